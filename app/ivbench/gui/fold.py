"""A heading that opens to show more."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QWidget

from ivbench.gui.theme import ICONS
from ivbench.gui.widgets import ElidedLabel, button, column, frame, row


class Fold(QWidget):
    """Its body is built when first opened, which keeps a long form quick. `tools` stand at the right of the heading."""

    def __init__(self, title: str, build: Callable[[], QWidget], *tools: QWidget, minor: bool = False) -> None:
        super().__init__()
        self._build = build
        self.body: QWidget | None = None
        self.heading = button(title, lambda: self.set_open(not self.is_open), "more" if minor else "fold")
        self.summary = ElidedLabel(role="small")
        self.summary.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._layout = column(row(self.heading, (frame(row(self.summary)), 1), *tools, spacing=4), spacing=4)
        self.setLayout(self._layout)
        self.set_open(False)

    @property
    def is_open(self) -> bool:
        return self.body is not None and not self.body.isHidden()

    def set_open(self, opened: bool) -> None:
        if opened and self.body is None:
            self.body = self._build()
            self._layout.addWidget(self.body)
        if self.body is not None:
            self.body.setVisible(opened)
        self.summary.setVisible(not opened)
        self.heading.setIcon(QIcon(str(ICONS / f"chevron-{'down' if opened else 'right'}.svg")))
