"""The small parts that every view is made of. Whatever text they are given stays plain text."""

from collections.abc import Callable, Iterable, Mapping
from html import escape

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ivbench.names import without_flags

# In `row` and `column`: a widget or layout, one with its stretch factor, or None for a gap that stretches.
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def restyle(widget: QWidget, **properties: str) -> None:
    """Change the "role" or "tone" (accent, good, warn, bad) by which style.qss picks a widget's look."""
    for name, value in properties.items():
        if (widget.property(name) or "") != value:
            widget.setProperty(name, value)
            widget.style().unpolish(widget)
            widget.style().polish(widget)


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so make it HTML that shows `text` as it is."""
    return f"<p style='white-space: pre-wrap'>{escape(text)}</p>" if text else ""


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Roles: title, heading, figure, muted, small, chip."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    return widget


def symbol_label(name: str, role: str = "") -> QLabel:
    """`R_sh` with its subscript lowered."""
    letter, _, subscript = escape(name).partition("_")
    widget = QLabel(f"{letter}<sub>{subscript}</sub>", textFormat=Qt.TextFormat.RichText)
    widget.setProperty("role", role)
    return widget


def button(text: str, clicked: Callable[[], object] | None = None, role: str = "", tip: str = "") -> QPushButton:
    """Roles: primary, danger, quiet."""
    widget = QPushButton(text.replace("&", "&&"), autoDefault=False)
    widget.setProperty("role", role)
    widget.setToolTip(tooltip(tip))
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if clicked:
        widget.clicked.connect(lambda: clicked())
    return widget


def line_edit(name: str, text: str = "", placeholder: str = "", width: int = 0) -> QLineEdit:
    """`name` is what a screen reader calls it."""
    widget = QLineEdit(text, placeholderText=placeholder)
    widget.setAccessibleName(name)
    if width:
        widget.setMaximumWidth(width)
    return widget


def check_box(text: str, checked: bool) -> QCheckBox:
    widget = QCheckBox(text)
    widget.setChecked(checked)
    return widget


def menu_button(text: str, actions: Mapping[str, Callable[[], object]], role: str = "") -> QPushButton:
    widget = button(f"{text} ▾", role=role)
    menu = QMenu(widget)
    for name, action in actions.items():
        menu.addAction(name.replace("&", "&&")).triggered.connect(lambda _checked=False, action=action: action())
    widget.setMenu(menu)
    return widget


def row(*parts: Part, spacing: int = 8, margin: int = 0) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts, spacing, margin)


def column(*parts: Part, spacing: int = 8, margin: int = 0) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, spacing, margin)


def _fill(layout: QBoxLayout, parts: Iterable[Part], spacing: int, margin: int) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def empty_out(layout: QLayout) -> None:
    """Remove and delete its widgets."""
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def frame(layout: QLayout, role: str = "content") -> QFrame:
    widget = QFrame()
    widget.setProperty("role", role)
    widget.setLayout(layout)
    return widget


def card(*parts: Part, spacing: int = 8, margin: int = 12) -> QFrame:
    return frame(column(*parts, spacing=spacing, margin=margin), "card")


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(frame(layout))
    return area


def empty_state(title: str, text: str, *actions: QWidget) -> QFrame:
    """What a view shows before it has data: what it is for, and how to begin."""
    heading, body = label(title, "title"), label(text, "muted", wrap=True)
    for widget in (heading, body):
        widget.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return card(None, heading, body, row(None, *actions, None, margin=8), None)


class ElidedLabel(QLabel):
    """One line that ends in … where it has no room, and has the whole text as its tooltip."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.splitlines()))
        self.setToolTip(tooltip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Choice(QComboBox):
    """A drop-down list that the mouse wheel leaves alone, so that scrolling a form cannot change a setting."""

    def __init__(self, choices: Iterable[str] = ()) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(16)
        self.addItems(list(choices))

    @classmethod
    def for_typing(cls, suggestions: Iterable[str] = ()) -> "Choice":
        choice = cls(suggestions)
        choice.setEditable(True)
        choice.setInsertPolicy(cls.InsertPolicy.NoInsert)
        choice.setCompleter(None)  # type: ignore[arg-type]
        return choice

    def suggest(self, choices: Iterable[str]) -> None:
        """Change what an editable list offers, and keep what is typed."""
        with QSignalBlocker(self):
            typed = self.currentText()
            self.clear()
            self.addItems(list(choices))
            self.setEditText(typed)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Segments(QWidget):
    """A few buttons side by side, of which one is chosen."""

    chosen = Signal(str)

    def __init__(self, *names: str) -> None:
        super().__init__()
        self.buttons = {name: button(name, role="segment") for name in names}
        group = QButtonGroup(self)
        for widget in self.buttons.values():
            widget.setCheckable(True)
            group.addButton(widget)
        self.choose(names[0])
        group.buttonClicked.connect(lambda: self.chosen.emit(self.current))
        self.setLayout(row(*self.buttons.values(), spacing=2))

    @property
    def current(self) -> str:
        return next(name for name, widget in self.buttons.items() if widget.isChecked())

    def choose(self, name: str) -> None:
        self.buttons[name].setChecked(True)


class Notice(QFrame):
    """A message across a view, with buttons for what to do next. Hidden while it has nothing to say."""

    def __init__(self, *, closable: bool = True) -> None:
        super().__init__()
        self.setProperty("role", "notice")
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons: dict[str, QPushButton] = {}
        self._actions = row()
        layout = row((self.message, 1), self._actions)
        if closable:
            layout.addWidget(button("✕", self.hide, "quiet", "Dismiss"))
        layout.setContentsMargins(12, 7, 8, 7)
        self.setLayout(layout)
        self.hide()

    def say(self, text: str, tone: str = "accent", actions: Mapping[str, Callable[[], object]] | None = None) -> None:
        empty_out(self._actions)
        self.buttons = {name: button(name, action) for name, action in (actions or {}).items()}
        for widget in self.buttons.values():
            self._actions.addWidget(widget)
            widget.show()
        self.message.setText(without_flags(text))
        restyle(self, tone=tone)
        for part in (self.message, *self.buttons.values()):  # Their look may depend on this frame's tone.
            part.style().polish(part)
        self.setVisible(bool(text))

    def fail(self, text: str) -> None:
        self.say(text, "bad")
