"""Starting Qt, and ending it with the bench safe."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from ivbench.acquisition.signals import STOP_SIGNALS, freeze
from ivbench.gui.settings import Settings
from ivbench.gui.theme import ICONS
from ivbench.gui.window import MainWindow
from ivbench.gui.worker import explain

INTERRUPTED = 130
# Python's default lets a busy thread keep the interpreter for 5 ms, which is a whole point of a fast sweep.
SWITCH_INTERVAL_S = 0.0002


def run_window(path: Path | None, simulate: bool, explain_failed_start: Callable[[str], str]) -> int:
    """Returns the exit status, once the window is closed and no run is left going."""
    app = _start_qt(explain_failed_start)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    window = MainWindow(Settings.load())
    _stop_if_qt_dies(window)
    interruptions = _shut_down_on_signals(window)

    def report(_kind: type[BaseException], error: BaseException, _traceback: TracebackType | None) -> None:
        window.notice.fail(explain(error))

    sys.excepthook = report
    window.show()
    if path is not None:
        window.open_paths([path])
    if simulate:
        window.setup.simulate.setChecked(True)
    QTimer.singleShot(200, window, window.warm_up)
    try:
        app.exec()
    finally:
        window.control.stop_and_wait()
        qInstallMessageHandler(None)
    return INTERRUPTED if interruptions else 0


def _start_qt(explain_failed_start: Callable[[str], str]) -> QApplication:
    """Qt aborts the process if it cannot reach a screen, so its last words are replaced with useful ones."""
    messages: list[str] = []

    def listen(kind: QtMsgType, _context: object, message: str) -> None:
        messages.append(message)
        if kind == QtMsgType.QtFatalMsg:
            print(f"Error: {explain_failed_start(os.linesep.join(messages))}", file=sys.stderr, flush=True)
            os._exit(1)

    qInstallMessageHandler(listen)
    app = QApplication(["ivbench"])
    qInstallMessageHandler(None)
    app.setWindowIcon(QIcon(str(ICONS / "ivbench.svg")))
    return app


def _stop_if_qt_dies(window: MainWindow) -> None:
    """Qt ends the process straight after a fatal message, or when the display goes, as with a dropped `ssh -X`."""

    def listen(kind: QtMsgType, _context: object, message: str) -> None:
        dying = kind == QtMsgType.QtFatalMsg or "connection broke" in message
        if dying:
            window.control.stop_and_wait()
        with suppress(OSError):
            print(message, file=sys.stderr, flush=True)
        if dying:
            os._exit(1)

    qInstallMessageHandler(listen)


def _shut_down_on_signals(window: MainWindow) -> list[int]:
    """The list gains each signal that arrives."""
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        received.append(number)
        QTimer.singleShot(0, window, window.shut_down)

    def suspend(_number: int, _frame: object) -> None:
        if session := window.runner.session:
            session.freeze()
        else:
            freeze()

    for name, handler in (dict.fromkeys(STOP_SIGNALS, handle) | {"SIGTSTP": suspend}).items():
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handler)
    # Python handles a signal only while it runs code of its own, which an idle event loop does not.
    pulse = QTimer(window, interval=100)
    pulse.timeout.connect(lambda: None)
    pulse.start()
    return received
