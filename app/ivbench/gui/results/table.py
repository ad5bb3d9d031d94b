"""The table of sweeps, which can be sorted and copied."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QItemSelection, QItemSelectionModel, QLocale, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication

from ivbench.analysis.summaries import Row
from ivbench.gui.table_view import TableView
from ivbench.output.exports.workbook import as_text
from ivbench.present.summary import RowColumn, row_columns
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.quantities import METRICS

_DESCENDING, _ASCENDING = Qt.SortOrder.DescendingOrder, Qt.SortOrder.AscendingOrder
# Padded to this many digits, "cell 9" sorts before "cell 10".
_DIGITS = 12
_IF_KNOWN = ("group", "time", "Jsc_mA_cm2", "efficiency", "hysteresis")
_LAST = ("problem", "R_s", "R_sh", "hysteresis")


class _Cells(Sequence[Sequence[str]]):
    """A row is written out when it first comes into sight, so that sorting thousands formats only a screenful."""

    def __init__(self, rows: Sequence[Row], columns: Sequence[RowColumn]) -> None:
        self._rows, self._columns = rows, columns
        self._written: dict[int, list[Cell]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, place: Any) -> Any:
        if place not in self._written:
            row = self._rows[place]
            cells = [Cell.of((column.bare or column.cell)(row)) for column in self._columns]
            self._written[place] = [Cell(one, "muted", one.hint) if row.superseded else one for one in cells]
        return self._written[place]


class SweepsTable(TableView):
    """Until a heading is clicked, `rows` keep the order given. Those of the run `newest` stand out."""

    chosen_changed = Signal()
    row_opened = Signal(object)
    copied = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.columns: list[RowColumn] = []
        self.newest = ""
        self._given: Sequence[Row] = ()
        self._sorted_by, self._order = "", _DESCENDING
        self.setAccessibleName("Sweeps")
        self.setProperty("role", "dense")
        self.fills_its_width = True
        self.setSelectionMode(TableView.SelectionMode.ExtendedSelection)
        self.horizontalHeader().sectionClicked.connect(self._heading_clicked)
        self.selectionModel().selectionChanged.connect(self.chosen_changed)
        self.doubleClicked.connect(lambda index: self.row_opened.emit(self.rows[index.row()]))

    @property
    def chosen(self) -> list[Row]:
        selection = self.selectionModel().selection()
        spans = [selection.at(place) for place in range(selection.count())]
        return [self.rows[at] for at in sorted({at for one in spans for at in range(one.top(), one.bottom() + 1)})]

    def show_rows(self, rows: Sequence[Row]) -> None:
        """What was chosen stays chosen."""
        self._given, self.columns = rows, _columns(rows)
        self._arrange(keep_widths=False)

    def choose(self, rows: Sequence[Row]) -> None:
        self.clearSelection()
        self._choose(places := [place for place, row in enumerate(self.rows) if row in rows])
        self.scrollTo(self.model().index(max(places, default=0), 0))

    def sort_by(self, name: str, order: Qt.SortOrder) -> None:
        self._sorted_by, self._order = name, order
        self._arrange(keep_widths=True)
        self.scrollToTop()

    def copy(self) -> None:
        """The chosen rows, or else all, as plain numbers under headings with units."""
        rows, point = self.chosen or self.rows, QLocale.system().decimalPoint()

        def text(value: object) -> str:
            if isinstance(value, int | float):
                return f"{value:.6g}".replace(".", point)
            return "" if value is None else as_text(" ".join(str(value).replace('"', "''").split()))

        lines = [[one.heading_with_unit for one in self.columns]]
        lines += [[text(one.read(row)) for one in self.columns] for row in rows]
        QApplication.clipboard().setText("".join("\t".join(line) + "\n" for line in lines))
        self.copied.emit(len(rows))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def _heading_clicked(self, place: int) -> None:
        column = self.columns[place]
        first = _ASCENDING if column.is_text and column.name != "time" else _DESCENDING
        other = _ASCENDING if self._order == _DESCENDING else _DESCENDING
        self.sort_by(column.name, other if column.name == self._sorted_by else first)

    def _arrange(self, keep_widths: bool) -> None:
        chosen, scrolled = set(map(_key, self.chosen)), self.verticalScrollBar().value()
        column = next((one for one in self.columns if one.name == self._sorted_by), None)
        self.rows = _in_order(self._given, column, self._order == _DESCENDING) if column else list(self._given)
        arrow = " ▾" if self._order == _DESCENDING else " ▴"
        table = Table(
            "",
            [(one.heading_with_unit if one.bare else one.heading) + arrow * (one is column) for one in self.columns],
            _Cells(self.rows, self.columns),
            [place for place, one in enumerate(self.columns) if one.is_text],
            frozenset(place for place, row in enumerate(self.rows) if row.run and row.run == self.newest),
        )
        with QSignalBlocker(self):
            self.show_table(table, keep_widths=keep_widths)
            self._choose([place for place, row in enumerate(self.rows) if _key(row) in chosen] if chosen else [])
        self.verticalScrollBar().setValue(scrolled)

    def _choose(self, places: Sequence[int]) -> None:
        selection, members, model = QItemSelection(), set(places), self.model()
        firsts, lasts = ([at for at in places if at + step not in members] for step in (-1, 1))
        for first, last in zip(firsts, lasts, strict=True):
            selection.select(model.index(first, 0), model.index(last, len(self.columns) - 1))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.Select)


def _columns(rows: Sequence[Row]) -> list[RowColumn]:
    """To fit a small screen, one day's times have no date, and what no row has takes no room."""
    columns = {column.name: column for column in row_columns(rows)}
    if len({row.identity.time[:10] for row in rows}) == 1:
        whole = columns["time"].cell
        columns["time"] = replace(
            columns["time"], cell=lambda row: Cell(row.identity.time[11:19] or NOTHING, hint=whole(row))
        )
    for name in _IF_KNOWN:
        if rows and all(columns[name].read(row) in (None, "") for row in rows):
            del columns[name]
    last = [columns.pop(name) for name in _LAST if name in columns]
    figures = [columns.pop(name) for name in list(columns) if name in METRICS]
    return [*columns.values(), *figures, *last]


def _key(row: Row) -> tuple[str, str]:
    return row.source, row.label


def _in_order(rows: Sequence[Row], column: RowColumn, descending: bool) -> list[Row]:
    """Rows with no value come last either way, and so do figures that are superseded or must not be used."""

    def value(row: Row) -> Any:
        found = column.read(row)
        if column.is_text:
            return re.sub(r"\d+", lambda digits: digits[0].zfill(_DIGITS), found.casefold()) if found else None
        return found if row.state == "ok" and not row.superseded else None

    values = {row: value(row) for row in rows}
    known = sorted((row for row in rows if values[row] is not None), key=values.__getitem__, reverse=descending)
    return known + [row for row in rows if values[row] is None]
