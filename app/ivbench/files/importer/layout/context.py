"""Which of a file's statements apply to which curve."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from ivbench.files.importer.layout.sheets import Sheet, split_line
from ivbench.files.importer.layout.statements import Statement, find_statements, find_units
from ivbench.files.importer.layout.tables import NumberTable
from ivbench.files.importer.notation.headings import names_a_curve
from ivbench.files.importer.notation.units import Unit

_LINES_READ = 1000
_ROWS_BESIDE = 100
_KIND = re.compile(r"\W*(?:kind|mode|type|illumination|condition|measurement(?: type)?)\W+(\w+)\W*", re.I)


class Stated(NamedTuple):
    value: float
    unit: Unit | None
    text: str
    rank: int


class Context(NamedTuple):
    """The statements about one table, the most trusted first. `title` is the text that heads it, among several."""

    statements: list[Statement]
    title: str = ""
    kind: str = ""
    units: Sequence[Unit] = ()

    def find(self, quantity: str, label: str, position: int, count: int) -> Iterator[Stated]:
        """The figures for the curve with this label, which is at `position` among the table's `count` curves."""
        for one in [*_in_label(label), *self.statements]:
            if one.quantity == quantity and (value := _value_for(one, label, position, count)) is not None:
                yield Stated(value, one.unit, one.text, one.rank)


@lru_cache(maxsize=16)
def _in_label(label: str) -> list[Statement]:
    """A curve may be named after its conditions, as in "0.5 sun", or be a translation to standard ones."""
    return find_statements([[re.sub(r"\bSTC\b", "25 °C, 1000 W/m2", label)]], ".")


def _value_for(statement: Statement, label: str, position: int, count: int) -> float | None:
    values = statement.values
    if len(statement.titles) == len(values) > 1 and label in statement.titles:
        return values[statement.titles.index(label)]
    if len(values) == count:
        return values[position]
    low, high = min(values), max(values)
    if low == high:
        return low
    agree = high - low <= (2.0 if statement.quantity == "temperature" else 0.01 * abs(high))
    return sum(values) / len(values) if agree else None


def contexts_of(
    tables: Sequence[NumberTable], used: Sequence[set[int]], elsewhere: Sequence[Statement]
) -> list[Context]:
    """For the tables of curves in one sheet. `used` are the columns of each that hold its curves."""
    sheet, mark = tables[0].sheet, tables[0].columns[0].mark
    starts = [0] + [table.rows[-1] + 1 for table in tables]
    stops = [table.rows[0] for table in tables] + [len(sheet.lines)]
    gaps = [rows_of_text(sheet, range(start, stop)) for start, stop in zip(starts, stops, strict=True)]
    stated = [find_statements(gap, mark) for gap in gaps]
    # What is stated after the last table and not before the first is written below each table.
    in_footers = {one.quantity for one in stated[-1]} - {one.quantity for one in stated[0]}
    units = find_units(gaps[0])
    contexts = []
    for index, table in enumerate(tables):
        own = [one for one in stated[index] if one.quantity not in in_footers]
        own += find_statements(_beside(table, used[index]), mark)
        own += [one for one in stated[index + 1] if one.quantity in in_footers]
        shared = [*stated[0], *stated[-1]] if len(tables) > 1 else stated[-1]
        lines = [" ".join(filter(None, cells)) for cells in gaps[index] if not names_a_curve(cells)]
        title = lines[-1].strip("#%;*=-[] ")[:60] if lines and len(tables) > 1 else ""
        kind = next((match[1] for line in lines if (match := _KIND.fullmatch(line[:80]))), "")
        contexts.append(Context([*_ranked(own), *_ranked(shared), *_ranked(elsewhere)], title, kind, units))
    return contexts


def _ranked(statements: Sequence[Statement]) -> list[Statement]:
    return sorted(statements, key=lambda one: (-one.rank, one.unit is None))


def rows_of_text(sheet: Sheet, rows: range) -> list[list[str]]:
    near = rows if len(rows) <= 2 * _LINES_READ else [*rows[:_LINES_READ], *rows[-_LINES_READ:]]
    lines = (line[:4000] for row in near if re.search(r"[^\W_]", line := sheet.lines[row]))
    return [_cells(line, sheet.separator) for line in lines]


def _cells(line: str, separator: str) -> list[str]:
    """Text is not always separated as the table is."""
    if (
        separator == " "
        or separator not in line
        or (separator == "," and re.search(r"[;:=\t] ?\d+,\d+\b(?![.,])", line))
    ):
        return re.split(r"[\t;]|\s\s+", line.strip())
    return split_line(line, separator)


def _beside(table: NumberTable, used: set[int]) -> list[list[str]]:
    """The text to the side of the numbers."""
    spare = [column for column in table.columns if column.index not in used and not column.is_full]
    if not spare:
        return []
    rows = [[column.name for column in spare]]
    rows += [[column.cells[row].strip() for column in spare] for row in range(min(len(table.rows), _ROWS_BESIDE))]
    return rows
