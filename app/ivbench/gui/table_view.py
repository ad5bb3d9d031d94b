"""Drawing a `present` table."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QTableView, QWidget

from ivbench.gui.field_names import without_flags
from ivbench.gui.theme import look
from ivbench.gui.widgets import column, label, tooltip
from ivbench.present.table import Cell, Table

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_WIDEST_PX = 260
_ROWS_MEASURED = 50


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
        row = self.table.rows[index.row()]
        cell = Cell.of(row[index.column()] if index.column() < len(row) else "")
        match role:
            case Role.DisplayRole:
                return without_flags(cell)
            case Role.ToolTipRole:
                return tooltip(without_flags(f"{cell}\n{cell.hint}".strip()))
            case Role.ForegroundRole if cell.tone or index.row() in self.table.marked:
                return look.colour(cell.tone or "accent")
            case Role.TextAlignmentRole:
                return self._alignment(index.column())
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        if role == Role.DisplayRole:
            return str(self.table.header[section])
        return self._alignment(section) if role == Role.TextAlignmentRole else None

    def _alignment(self, place: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignLeft if place in self.table.text_columns else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


class TableView(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self._rows = _Rows(self)
        self.setModel(self._rows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(26)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(_ROWS_MEASURED)

    @property
    def table(self) -> Table:
        return self._rows.table

    def show_table(self, table: Table, *, keep_widths: bool = False) -> None:
        header = self.horizontalHeader()
        header.setStretchLastSection(False)
        before = [header.sectionSize(place) for place in range(header.count())]
        self._rows.show(table)
        for place in range(len(table.header)):
            width = before[place] if keep_widths else min(self.sizeHintForColumn(place), _WIDEST_PX)
            header.resizeSection(place, max(width, header.sectionSizeHint(place)))
        header.setStretchLastSection(len(table.header) - 1 in table.text_columns)


class TablePane(QWidget):
    """A table under its caption."""

    def __init__(self) -> None:
        super().__init__()
        self.caption, self.view = label(role="small", wrap=True), TableView()
        self.setLayout(column(self.caption, (self.view, 1), margin=4))

    def show_table(self, table: Table) -> None:
        self.caption.setText(table.caption)
        self.view.show_table(table)
