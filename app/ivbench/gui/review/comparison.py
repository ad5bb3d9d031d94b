"""Every method on one sweep, side by side."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialog, QWidget

from ivbench.fitting.comparison import Compared
from ivbench.formatting import format_value
from ivbench.gui.widgets import ElidedLabel, Table, button, card, column, label, row
from ivbench.gui.wording import parameter_text
from ivbench.names import PARAMETERS


class ComparisonDialog(QDialog):
    def __init__(self, parent: QWidget, name: str, compared: Sequence[Compared]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare methods")
        self._methods = [one.method for one in compared]
        names = [name for name in PARAMETERS if any(one.result and name in one.result.free for one in compared)]
        self.table = Table()
        self.table.fill(["Method", "Model", *names, "RMSE", "Reduced χ²"], [_cells(one, names) for one in compared])
        for number, one in enumerate(compared):
            if one.result is None:
                self.table.explain_row(number, str(one.error))
        self.use = button("Use this method", self.accept, "primary")
        self.use.setEnabled(False)
        self.table.itemSelectionChanged.connect(lambda: self.use.setEnabled(True))
        self.table.doubleClicked.connect(self.accept)
        hint = label(
            "Where the methods differ by more than their uncertainties, the choice of method matters.", "muted"
        )
        foot = row(hint, None, button("Close", self.reject), self.use)
        self.setLayout(column(ElidedLabel(name, "title"), card(self.table, margin=6), foot, margin=12))
        self.resize(min(1280, parent.width()), 390)

    @property
    def method(self) -> str:
        return self._methods[self.table.currentRow()]


def _cells(one: Compared, names: Sequence[str]) -> list[str]:
    if (result := one.result) is None:
        return [one.method]
    values = [parameter_text(result, name) if name in result.free else "–" for name in names]
    rmse = format_value(result.rmse_A, "A/cm²" if result.curve.per_area else "A")
    return [one.method, result.model, *values, rmse, format_value(result.chi2_red, digits=3)]
