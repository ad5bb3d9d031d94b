"""Which of a file's statements apply to which curve."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from ivbench.files.importer.layout.sheets import Sheet, split_line
from ivbench.files.importer.layout.statements import Statement, find_statements, find_units
from ivbench.files.importer.layout.tables import NumberTable
from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.figures import RESULTS
from ivbench.files.importer.notation.headings import names_a_curve
from ivbench.files.importer.notation.units import Unit

_LINES_READ = 1000
_ROWS_BESIDE = 100
# A curve's own name sets it apart from the others, so it outweighs what the file states for all.
IN_LABEL = qualifiers.OWN + 3
_MOST_VALUES_COMPARED = 24
_NAMING = re.compile(
    r"\W*(?:(?:sample|cell|pixel|device|curve|scan|sweep|channel|measurement)[ _]?(?:name|id|no\.?|number|direction)?"
    r"|name|label|title|id|direction)\s*[:=\t]\s*(\S.*)",
    re.I,
)


class Stated(NamedTuple):
    """A figure as the file gives it. `standing` is how far it can be trusted to be this cell's: see `qualifiers`."""

    value: float
    unit: Unit | None
    text: str
    standing: float


class Context(NamedTuple):
    """The text about one table.

    own, shared: the statements that stand with this table, and those that stand with the file's first or last.
    lines: the text above it.
    title: what names it, among several.
    place: its position among the sheet's tables, and their number.
    """

    own: list[Statement]
    shared: list[Statement]
    lines: Sequence[str] = ()
    title: str = ""
    place: tuple[int, int] = (0, 1)
    units: Sequence[Unit] = ()

    def find(self, quantity: str, label: str, place: tuple[int, int]) -> list[Stated]:
        """The figures that may be meant for the curve with this label, and this place among the table's curves."""
        own = [one for one in (*_in_label(label), *self.own) if one.figure.quantity == quantity]
        best = max((one.figure.standing for one in own), default=-math.inf)
        shared = [one for one in self.shared if one.figure.quantity == quantity and one.figure.standing > best]
        position, count = place
        in_sheet = self.place[0] * count + position, self.place[1] * count
        return [
            Stated(value, one.figure.unit, one.text, one.figure.standing)
            for statements, where in ((own, place), (shared, in_sheet))
            for one in statements
            for value in dict.fromkeys(_values_for(one, (label, self.title), *where))
            if math.isfinite(value)
        ]


@lru_cache(maxsize=16)
def _in_label(label: str) -> list[Statement]:
    """A curve may be named after its conditions, as in "0.5 sun", or be a translation to standard ones."""
    found = statements_in_name(re.sub(r"\bSTC\b", "25 °C, 1000 W/m2", label))
    return [one._replace(figure=one.figure._replace(standing=IN_LABEL)) for one in found]


def statements_in_name(name: str) -> list[Statement]:
    """Figures with their units, as in "cell3_0.16cm2_1sun"."""
    found = find_statements([[re.sub(r"(?<=\d)p(?=\d)", ".", name).replace("_", ", ")]], ".")
    return [one for one in found if one.figure.unit and one.figure.quantity not in RESULTS]


def _values_for(statement: Statement, names: Sequence[str], position: int, count: int) -> Sequence[float]:
    values = statement.values
    for name in names if len(statement.titles) == len(values) > 1 else ():
        if name and statement.titles.count(name) == 1:
            return [values[statement.titles.index(name)]]
    # A table of results need not have the order of the curves, and each curve can tell which result is its own.
    if statement.figure.quantity in RESULTS and len(values) <= _MOST_VALUES_COMPARED:
        return values
    if count % len(values) == 0:
        return [values[position * len(values) // count]]
    return values[:_MOST_VALUES_COMPARED]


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
    in_footers = {one.figure.quantity for one in stated[-1]} - {one.figure.quantity for one in stated[0]}
    *above, footer = (["\t".join(filter(None, cells)) for cells in gap if not _heads_a_table(cells)] for gap in gaps)
    # Where the last table has a footer, each of the others has one too.
    above[1:] = [
        lines[len(footer) :] if 0 < len(footer) < len(lines) and _alike(lines[0], footer[0]) else lines
        for lines in above[1:]
    ]
    titles = _titles(above) if len(tables) > 1 else [""]
    units = find_units(gaps[0])
    contexts = []
    for index, table in enumerate(tables):
        own = [one for one in stated[index] if one.figure.quantity not in in_footers]
        own += find_statements(_beside(table, used[index]), mark)
        own += [one for one in stated[index + 1] if one.figure.quantity in in_footers or len(tables) == 1]
        shared = [*stated[0], *stated[-1]] if len(tables) > 1 else []
        # A list with a value for each table is the sheet's, and another table's single result is only that table's.
        own = [one for one in own if not (len(one.values) == len(tables) > 1 and _is_only_list(one, stated))]
        shared = [one for one in shared if one.figure.quantity not in RESULTS or len(one.values) > 1]
        contexts.append(Context(own, [*shared, *elsewhere], above[index], titles[index], (index, len(tables)), units))
    return contexts


def _alike(first: str, second: str) -> bool:
    return SequenceMatcher(None, first[:80], second[:80]).ratio() > 0.6


def _is_only_list(statement: Statement, stated: Sequence[list[Statement]]) -> bool:
    return not any(one.figure == statement.figure for one in stated[1])


def _heads_a_table(cells: list[str]) -> bool:
    return names_a_curve(cells) and not _NAMING.fullmatch("\t".join(filter(None, cells))[:200])


def _titles(above: Sequence[list[str]]) -> list[str]:
    """What sets each table's text apart from the others': its names, or else its last words, or else its last line."""
    seen = Counter(line for lines in above for line in set(lines))
    # The first table's text begins with that of the whole file.
    most = max(map(len, above[1:]))
    titles = []
    for lines in above:
        own = [line[:200] for line in lines[-most:] if seen[line] < len(above)] if most else []
        names = [match[1] for line in own if (match := _NAMING.fullmatch(line))]
        words = [line for line in own if not re.search(r"[:=\t].*\d", line) and not find_statements([[line]], ".")]
        chosen = [*names, *(line for line in words[-2:] if not _NAMING.fullmatch(line))] or own[-1:]
        titles.append(" ".join(" ".join(line.strip("#%;*=-[] ") for line in chosen).split())[:60])
    return titles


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
