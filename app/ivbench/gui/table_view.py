"""Drawing a `present` table."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QTableView, QWidget

from ivbench.gui.theme import look
from ivbench.gui.widgets import column, label, tooltip
from ivbench.names import without_flags
from ivbench.present.table import Cell, Table

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_WIDEST_PX, _SHORTEST_TEXT_PX, _MOST_PADDING_PX = 260, 80, 48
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
    """If it `fills_its_width`, spare room is shared out, and long texts are cut short before it scrolls sideways."""

    def __init__(self) -> None:
        super().__init__()
        self.fills_its_width = False
        self._widths: list[int] = []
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
        self._rows.show(table)
        if not keep_widths:
            self._widths = [min(self.sizeHintForColumn(place), _WIDEST_PX) for place in range(len(table.header))]
        self._size_columns()
        header.setStretchLastSection(len(table.header) - 1 in table.text_columns)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.fills_its_width and event.size().width() != event.oldSize().width():
            self._size_columns()

    def _size_columns(self) -> None:
        header = self.horizontalHeader()
        headings = [header.sectionSizeHint(place) for place in range(len(self._widths))]
        widths = list(map(max, self._widths, headings))
        if self.fills_its_width and widths:
            least = [
                max(headings[place], min(width, _SHORTEST_TEXT_PX)) if place in self.table.text_columns else width
                for place, width in enumerate(widths)
            ]
            widths = _fitted(widths, least, self.viewport().width())
        for place, width in enumerate(widths):
            header.resizeSection(place, width)


def _fitted(widths: list[int], least: list[int], room: int) -> list[int]:
    if (spare := room - sum(widths)) >= 0:
        return [width + min(spare // len(widths), _MOST_PADDING_PX) for width in widths]
    kept = max(room - sum(least), 0) / max(sum(widths) - sum(least), 1)
    return [low + int(kept * (width - low)) for width, low in zip(widths, least, strict=True)]


class TablePane(QWidget):
    """A table under its caption."""

    def __init__(self) -> None:
        super().__init__()
        self.caption, self.view = label(role="small", wrap=True), TableView()
        self.setLayout(column(self.caption, (self.view, 1), margin=4))

    def show_table(self, table: Table) -> None:
        self.caption.setText(table.caption)
        self.view.show_table(table)
