"""Leaving points out of the fit, and bringing them back."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame

from ivbench.errors import UsageError
from ivbench.gui.numbers import parse_number
from ivbench.gui.widgets import ElidedLabel, button, label, line_edit, row


class ExclusionBar(QFrame):
    range_typed = Signal(float, float)
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "notice")
        self.low, self.high = (line_edit(end, placeholder=end, width=70) for end in ("from", "to"))
        self.exclude = button("Exclude", self._read_range)
        self.undo, self.restore = button("Undo"), button("Include all")
        hint = ElidedLabel("Click a point to exclude it or bring it back, or drag across a range of voltage.")
        typed = self.low, self.high, label("V"), self.exclude
        self.setLayout(row((hint, 1), *typed, label("   "), self.undo, self.restore, margin=5))
        self.setContentsMargins(7, 0, 0, 0)
        self.high.returnPressed.connect(self._read_range)

    def _read_range(self) -> None:
        try:
            self.range_typed.emit(*sorted(parse_number(end.text(), "V") for end in (self.low, self.high)))
        except UsageError as error:
            self.failed.emit(f"{error} Type both ends of the range, in volts.")
