"""The tables of a screened batch, as tabs."""

from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTableView, QTabWidget, QWidget

from ivbench.gui.theme import look
from ivbench.gui.widgets import column, label, tooltip
from ivbench.gui.wording import without_flags
from ivbench.output.reports.document import Table

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_TITLES = ("Ranking", "Mean cell", "Selection", "Set aside", "Methods", "Restarts", "Warnings")
_WIDEST_PX = 230


class _Rows(QAbstractTableModel):
    """A model, so that ten thousand rows cost no more than those in sight."""

    table = Table("", (), ())

    def show(self, table: Table) -> None:
        self.beginResetModel()
        self.table = table
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.table.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.table.header)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role in (Role.DisplayRole, Role.ToolTipRole):
            text = self.table.rows[index.row()][index.column()]
            return text if role == Role.DisplayRole else tooltip(text)
        if role == Role.ForegroundRole and index.row() in self.table.marked:
            return look.colour("accent")
        return self._alignment(index.column()) if role == Role.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        if role == Role.DisplayRole:
            return self.table.header[section]
        return self._alignment(section) if role == Role.TextAlignmentRole else None

    def _alignment(self, place: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignLeft if place in self.table.text_columns else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


class TablePane(QWidget):
    """A table under its caption."""

    def __init__(self) -> None:
        super().__init__()
        self.caption, self.rows, self.view = label(role="small", wrap=True), _Rows(self), QTableView()
        self.view.setModel(self.rows)
        self.view.setShowGrid(False)
        self.view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(26)
        self.view.horizontalHeader().setHighlightSections(False)
        self.setLayout(column(self.caption, (self.view, 1), margin=4))

    def show_table(self, table: Table, *, wrap: bool = False) -> None:
        self.caption.setText(table.caption)
        self.rows.show(table)
        self.view.setWordWrap(wrap)
        self.view.setAlternatingRowColors(wrap)
        header = self.view.horizontalHeader()
        header.setStretchLastSection(False)
        header.setResizeContentsPrecision(50)
        self.view.resizeColumnsToContents()
        for place in range(len(table.header)):
            header.resizeSection(place, min(header.sectionSize(place), _WIDEST_PX))
        header.setStretchLastSection(len(table.header) - 1 in table.text_columns)
        mode = QHeaderView.ResizeMode.ResizeToContents if wrap else QHeaderView.ResizeMode.Fixed
        self.view.verticalHeader().setSectionResizeMode(mode)


class BatchTables(QTabWidget):
    """A tab appears when the result has something for it."""

    cell_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.panes = {title: TablePane() for title in _TITLES}
        for title, pane in self.panes.items():
            self.addTab(pane, title)
        ranking = self.panes["Ranking"].view.selectionModel()
        ranking.currentRowChanged.connect(self._row_changed)

    def _row_changed(self, index: QModelIndex) -> None:
        if index.isValid():
            self.cell_picked.emit(index.row())

    def show_result(self, result: "ScreeningResult") -> None:
        from ivbench.output.reports import batch_tables

        tables = {"Ranking": batch_tables.ranking_table(result), "Mean cell": batch_tables.mean_cell_table(result)}
        tables |= batch_tables.optional_tables(result, most=500)
        if result.warnings:
            rows = [[without_flags(text)] for text in result.warnings]
            tables["Warnings"] = Table("What to know before trusting the ranking.", ["Warning"], rows)
        counts = {"Set aside": len(result.set_aside), "Warnings": len(result.warnings)}
        for place, (title, pane) in enumerate(self.panes.items()):
            self.setTabVisible(place, title in tables)
            self.setTabText(place, f"{title} ({counts[title]})" if title in counts else title)
            if title in tables:
                pane.show_table(tables[title], wrap=title in counts)

    def pick(self, place: int) -> None:
        self.panes["Ranking"].view.selectRow(place)

    def bring_up(self, title: str) -> None:
        """With nothing under that title, the warnings say why."""
        self.setCurrentWidget(self.panes[title if self.isTabVisible(_TITLES.index(title)) else "Warnings"])
