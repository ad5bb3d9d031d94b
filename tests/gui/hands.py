"""Working the window as an operator does: by clicking and typing."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QFileDialog, QLineEdit, QListView, QMessageBox

from ivbench.gui.window import PAGES

PATIENCE_S = 120

SMALL_SETUP = """
[sample]
name = "cell 07"
area_cm2 = 4.0
limits = { max_voltage_V = 0.9, max_current_A = 0.25 }

[bench]
temperature = { model = "lakeshore-336" }
shutter = { model = "line" }

[plan]
temperatures_C = [25.0]
settle = { hold_s = 1.0, drift_K_min = 2.0 }
sweeps = [{ kind = "light", points = 40 }]

[fit]
model = "two-diode"

[simulation]
stage_time_constant_s = 2.0
"""


def click(widget):
    assert widget.isVisible() and widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=widget.rect().center() / 4)


def type_into(widget, text):
    assert widget.isVisible() and widget.isEnabled()
    line = widget.lineEdit() if isinstance(widget, QComboBox) else widget
    line.selectAll()
    QTest.keyClick(line, Qt.Key.Key_Delete)
    QTest.keyClicks(line, text)


def choose(choice, text):
    """With the arrow keys, in the open list."""
    assert choice.isVisible() and choice.findText(text) >= 0
    choice.showPopup()
    QTest.keyClick(choice.view(), Qt.Key.Key_Home)
    for _ in range(choice.findText(text)):
        QTest.keyClick(choice.view(), Qt.Key.Key_Down)
    QTest.keyClick(choice.view(), Qt.Key.Key_Return)
    assert choice.currentText() == text
    choice.window().activateWindow()  # With no desktop, nothing gives the keys back after a list has closed.
    QApplication.processEvents()


def pick(menu_button, text):
    assert menu_button.isVisible() and menu_button.isEnabled()
    menu = menu_button.menu()
    menu.popup(menu_button.mapToGlobal(menu_button.rect().bottomLeft()))
    action = next(action for action in menu.actions() if action.text().partition("\t")[0] == text)
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())


def turn_to(window, page):
    QTest.mouseClick(window.tabs, Qt.MouseButton.LeftButton, pos=window.tabs.tabRect(PAGES.index(page)).center())
    QApplication.processEvents()


def field(window, key):
    return window.setup.draft.editors[key].widget


def in_file_dialog(act):
    """Call `act(dialog)` in the file dialog that opens next."""

    def attempt():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QFileDialog):
            try:
                act(dialog)
            finally:  # A dialog left open would hang the test.
                if dialog.isVisible():
                    dialog.reject()
        else:
            QTimer.singleShot(10, attempt)

    QTimer.singleShot(0, attempt)


def answer_file_dialog(path):
    def type_the_name(dialog):
        dialog.findChild(QListView, "listView").clearSelection()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        QTimer.singleShot(500, dialog, lambda: [box.close() for box in dialog.findChildren(QMessageBox)])
        dialog.accept()

    in_file_dialog(type_the_name)


def wait_until(condition):
    """QTest.qWait would keep the interpreter from the bench's thread."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        time.sleep(0.005)
        QApplication.processEvents()


def press(window, key, modifier=Qt.KeyboardModifier.NoModifier):
    """Wherever the keys go at this moment."""
    QTest.keyClick(window.focusWidget() or window, key, modifier)


def start(window, speed="Fastest"):
    choose(window.control.speed, speed)
    click(window.control.start_button)
    return window.runner.session.simulated_bench


def finish(window):
    wait_until(lambda: not window.runner.running)


def points_drawn(window):
    return len(window.live.sweep.curves.points.x)


def message(notice):
    return notice.message.text() if notice.isVisible() else ""


def cause(window):
    """Why the run ended as it did."""
    line = window.control.next_cell.cause
    return line.text() if line.isVisible() else ""
