"""Every method on one sweep, side by side."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialog, QWidget

from ivbench.fitting.comparison import Compared
from ivbench.gui.field_names import with_titles
from ivbench.gui.table_view import TableView
from ivbench.gui.widgets import ElidedLabel, button, card, column, row
from ivbench.present.fits import comparison_table


class ComparisonDialog(QDialog):
    def __init__(self, parent: QWidget, name: str, compared: Sequence[Compared]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare methods")
        self._compared, self._caption = compared, (table := comparison_table(compared)).caption
        self.table, self._hint = TableView(), ElidedLabel(self._caption, "muted")
        self.table.show_table(table)
        self.use = button("Use this method", self.accept, "primary")
        self.use.setEnabled(False)
        self.table.selectionModel().currentRowChanged.connect(self._explain_row)
        self.table.doubleClicked.connect(self.use.click)
        foot = row((self._hint, 1), button("Close", self.reject), self.use)
        self.setLayout(column(ElidedLabel(name, "title"), card(self.table, margin=6), foot, margin=12))
        self.resize(min(1280, parent.width()), 400)

    @property
    def method(self) -> str:
        return self._compared[self.table.currentIndex().row()].method

    def _explain_row(self) -> None:
        one = self._compared[self.table.currentIndex().row()]
        self.use.setEnabled(one.result is not None)
        self._hint.setText(self._caption if one.result else with_titles(str(one.error)))
