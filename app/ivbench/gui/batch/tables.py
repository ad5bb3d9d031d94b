"""The tables and findings of a screened batch, as tabs."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QTabWidget

from ivbench.gui.findings_list import FindingsList
from ivbench.gui.table_view import TablePane
from ivbench.gui.widgets import column, scrolling
from ivbench.present import batch

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult

_TITLES = ("Ranking", "Mean cell", "Selection", "Set aside", "Methods", "Restarts")
_MOST_SET_ASIDE = 500


class BatchTables(QTabWidget):
    """A tab appears when the result has something for it."""

    cell_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.panes, self.findings = {title: TablePane() for title in _TITLES}, FindingsList()
        for title, pane in self.panes.items():
            self.addTab(pane, title)
        self._findings_tab = self.addTab(scrolling(column(self.findings, None, margin=6)), "Findings")
        self.panes["Ranking"].view.selectionModel().currentRowChanged.connect(self._row_changed)

    def _row_changed(self, index: QModelIndex) -> None:
        if index.isValid():
            self.cell_picked.emit(index.row())

    def show_result(self, result: "ScreeningResult") -> None:
        tables = {"Ranking": batch.ranking_table(result), "Mean cell": batch.mean_cell_table(result)}
        tables |= batch.optional_tables(result, _MOST_SET_ASIDE)
        for place, (title, pane) in enumerate(self.panes.items()):
            self.setTabVisible(place, title in tables)
            if title in tables:
                pane.show_table(tables[title])
        self.setTabText(_TITLES.index("Set aside"), f"Set aside ({len(result.set_aside)})")
        self.findings.show_findings(result.findings)
        self.setTabVisible(self._findings_tab, bool(result.findings))

    def pick(self, place: int) -> None:
        self.panes["Ranking"].view.selectRow(place)

    def bring_up(self, title: str) -> None:
        """With no table of that title, the findings say why."""
        shown = title in _TITLES and self.isTabVisible(_TITLES.index(title))
        self.setCurrentIndex(_TITLES.index(title) if shown else self._findings_tab)
