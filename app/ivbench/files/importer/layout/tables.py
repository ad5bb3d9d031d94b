"""Finding the tables of numbers in a sheet, and the headings above them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby, zip_longest
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.errors import DataError
from ivbench.files.importer.layout.header_rows import MOST_RESULT_ROWS, find_names
from ivbench.files.importer.layout.sheets import Sheet, split_line
from ivbench.files.importer.layout.summary_rows import (
    heads_results,
    is_row_of_results,
    summary_rows,
    without_statements,
)
from ivbench.files.importer.notation.figures import parse_figure
from ivbench.files.importer.notation.headings import Heading, names_a_curve, parse_heading, parse_headings
from ivbench.files.importer.notation.numerals import (
    Numbers,
    decimal_mark,
    is_missing,
    is_number,
    parse_column,
    parse_number,
)
from ivbench.files.importer.notation.units import parse_unit
from ivbench.files.importer.options import DECIMALS, ImportOptions
from ivbench.short_arrays import span

MIN_ROWS = 3
_COLUMNS_FOLLOWED = 4
_TITLE = re.compile(r"[^\W\d_]|#")
_CONDITION = re.compile(r"temp|\bT\s*[=:]|\d\s*(°|K\b)|dark|light|curve|cell|pixel|sample|device|sun|area", re.I)
_SPOILT_NUMBER = re.compile(r"[^#=:(\[]*\b\d[^=:]*|\(\d\)")


@dataclass(eq=False)
class Column:
    index: int
    name: str
    cells: list[str]
    heading: Heading
    usual_mark: str | None
    forced_mark: str | None

    @cached_property
    def numbers(self) -> Numbers:
        return parse_column(self.cells, self.usual_mark, self.forced_mark)

    @property
    def values(self) -> Array:
        return self.numbers.values

    @cached_property
    def known(self) -> Array:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def varies(self) -> bool:
        return len(self.known) >= MIN_ROWS and bool(span(self.known) > 0)

    @property
    def mark(self) -> str:
        return self.forced_mark or self.usual_mark or "."

    @cached_property
    def is_full(self) -> bool:
        """Whether there is a number in each of the first rows, which sets data apart from remarks beside it."""
        return all(is_number(cell.strip()) for cell in set(self.cells[:40]))

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else f"column {self.index + 1}"


@dataclass(eq=False)
class NumberTable:
    """`rows` are the indices of its lines of numbers, and `summaries` those of the totals that were left out."""

    sheet: Sheet
    rows: list[int]
    columns: list[Column]
    dense: int
    summaries: Sequence[int] = ()


class _Run(NamedTuple):
    """Neighbouring lines of one layout: a bit for each cell that holds a number, and for each that holds text."""

    numbers: int
    texts: int
    rows: list[int]


def find_tables(sheet: Sheet, options: ImportOptions) -> list[NumberTable]:
    tables: list[NumberTable] = []
    for block, dense in _find_blocks(sheet):
        rows = without_statements(sheet, block)
        if (_counts_columns(sheet.cells(rows[0])) and not _counts_columns(sheet.cells(rows[1])[:2])) or (
            len(rows) > MIN_ROWS and is_row_of_results(sheet, rows[0])
        ):
            rows = rows[1:]
        elif damaged := _damaged_first_rows(sheet, rows[0]):
            rows = [*damaged, *rows]
            # Their other columns may have passed for a table of their own.
            while tables and tables[-1].rows[0] in damaged:
                tables.pop()
        if tables and _holds_results_for(tables[-1], rows[0], dense):
            tables.pop()
        if summaries := summary_rows(sheet, rows, dense):
            rows = sorted(set(rows) - set(summaries))
        tables.append(_make_table(sheet, rows, dense, tables[-1] if tables else None, options))
        tables[-1].summaries = summaries
    return tables


def _holds_results_for(table: NumberTable, first_row: int, dense: int) -> bool:
    """Whether the table is only rows such as "FF, 0.77, 0.76", between another table's headings and its numbers."""
    leftmost = dense & -dense
    is_above = not any(
        line.strip(f" {table.sheet.separator}") for line in table.sheet.lines[table.rows[-1] + 1 : first_row]
    )
    return is_above and len(table.rows) <= MOST_RESULT_ROWS and not table.dense & (leftmost | ~dense)


def long_rows(sheet: Sheet) -> list[int]:
    """The lines that could be whole columns written across the page."""
    return [row for row, line in enumerate(sheet.patterns) if _layout(line, sheet.separator)[0].bit_count() >= 8]


@lru_cache(maxsize=1024)
def _layout(pattern: str, separator: str) -> tuple[int, int]:
    cells = split_line(pattern, separator)[::-1]
    if cells and cells[-1].startswith(("#", "//")) and not is_missing(cells[-1]):
        return 0, (1 << len(cells)) - 1
    numbers = "".join("01"[is_number(cell)] for cell in cells)
    texts = "".join("01"[not (is_number(cell) or is_missing(cell))] for cell in cells)
    return int(numbers or "0", 2), int(texts or "0", 2)


def _find_blocks(sheet: Sheet) -> list[tuple[list[int], int]]:
    """Grow a block up and down from each long run of like lines. Gives its lines, and its columns of numbers."""
    by_pattern = {pattern: _layout(pattern, sheet.separator) for pattern in set(sheet.patterns)}
    layouts = [by_pattern[pattern] for pattern in sheet.patterns]
    filled = (row for row, layout in enumerate(layouts) if layout != (0, 0))
    runs = [_Run(*layout, list(rows)) for layout, rows in groupby(filled, layouts.__getitem__)]
    free = [True] * len(runs)
    blocks = []
    for seed in sorted(range(len(runs)), key=lambda index: -len(runs[index].rows)):
        dense = runs[seed].numbers
        if not free[seed] or dense.bit_count() < 2:
            continue
        first = last = seed
        while first > 0 and free[first - 1] and _belongs(runs[first - 1], dense):
            first -= 1
        while last + 1 < len(runs) and free[last + 1] and _belongs(runs[last + 1], dense):
            last += 1
        while _is_a_statement(runs[first], dense):
            first += 1
        while _is_a_statement(runs[last], dense):
            last -= 1
        free[first : last + 1] = [False] * (last + 1 - first)
        blocks.append(([row for run in runs[first : last + 1] for row in run.rows], dense))
    return [block for block in _bridge(sheet, sorted(blocks)) if len(block[0]) >= MIN_ROWS]


def _belongs(run: _Run, dense: int) -> bool:
    leftmost = dense & -dense
    return not run.texts & leftmost and (run.numbers & dense).bit_count() >= max(1, (run.texts & dense).bit_count())


def _is_a_statement(run: _Run, dense: int) -> bool:
    """Beside rows that begin with a label, "Area, 0.25" looks like a point with no current."""
    return bool(run.texts & ((dense & -dense) - 1)) and (run.numbers & dense).bit_count() < 2


def _bridge(sheet: Sheet, blocks: list[tuple[list[int], int]]) -> list[tuple[list[int], int]]:
    """Join blocks that only a damaged line or a remark keeps apart. That line stays in, as a row with no numbers."""
    joined = blocks[:1]
    for rows, dense in blocks[1:]:
        above, above_dense = joined[-1]
        gap = [row for row in range(above[-1] + 1, rows[0]) if sheet.lines[row].strip()]
        if dense == above_dense and len(gap) == 1 and above[0] and sheet.lines[gap[0]] == sheet.lines[above[0] - 1]:
            # The headings again, as on a new page. If a new sweep starts here, its voltages will show it.
            above += rows
        elif dense == above_dense and len(gap) <= 3 and not _starts_a_curve(sheet, above, gap, rows):
            above += gap + rows
        else:
            joined.append((rows, dense))
    return joined


def _starts_a_curve(sheet: Sheet, above: list[int], gap: list[int], below: list[int]) -> bool:
    """Text between two blocks heads the second if it has headings, or if the sweep does not go on across it."""
    if any(parse_heading(cell).role == "voltage" for row in gap for cell in sheet.cells(row)):
        return True
    if any(_CONDITION.search(sheet.lines[row]) or heads_results(sheet, row) for row in gap):
        return True
    if min(len(above), len(below)) < MIN_ROWS:
        return bool(gap) and heads_results(sheet, above[0] - 1)
    if not any(_TITLE.search(sheet.lines[row]) and not is_number(sheet.cells(row)[0]) for row in gap):
        return False
    for cells in zip(*(sheet.cells(row)[:_COLUMNS_FOLLOWED] for row in above[-3:] + below[:3]), strict=False):
        mark = decimal_mark(cells) or "."
        *before, jump, first, second = np.diff([parse_number(cell, mark) for cell in cells])
        is_swept = before[0] * before[1] > 0 and first * second > 0 and 0.3 < abs(first / before[1]) < 3
        if is_swept and (first * before[1] < 0 or not -2 < jump / before[1] < 3 + len(gap)):
            return True
    return False


def _damaged_first_rows(sheet: Sheet, first: int) -> range:
    """Lines between the headings and the numbers, such as "ca. 0.1, 0.03". They are kept, so that they are reported."""
    for row in range(first - 1, -1, -1):
        cells = sheet.cells(row)
        is_result = bool(cells) and parse_figure(cells[0]) is not None
        if is_result or not (
            any(map(is_number, cells[1:])) and _SPOILT_NUMBER.fullmatch(cells[0]) and not is_number(cells[0])
        ):
            return range(row + 1, first) if names_a_curve(cells) and not is_result else range(0)
    return range(0)


def _counts_columns(cells: list[str]) -> bool:
    """Whether the row is 0, 1, 2...: the headings that pandas gives to columns with no names."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and filled == [str(number) for number in range(len(filled))]


def _make_table(
    sheet: Sheet, rows: list[int], dense: int, previous: NumberTable | None, options: ImportOptions
) -> NumberTable:
    cells = _cells_by_column(sheet, rows)
    names = find_names(sheet, range(previous.rows[-1] + 1 if previous else 0, rows[0]), dense, len(cells))
    if previous and previous.dense == dense and not names_a_curve(names):
        earlier = [column.name for column in previous.columns]
        if names_a_curve(earlier):
            names = (earlier + [""] * len(cells))[: len(cells)]
    forced = DECIMALS.get(options.decimal or "")
    sample = [cell for column in cells[:50] for cell in column[:: len(column) // 20 + 1]]
    usual = decimal_mark(sample) if "," in "".join(sample) else "."
    columns = [
        Column(index, name, column, heading, usual, forced)
        for index, (name, column, heading) in enumerate(zip(names, cells, parse_headings(names), strict=True))
    ]
    _take_units_from_cells(columns)
    if sheet.separator == ",":
        _refuse_decimal_commas(columns)
    return NumberTable(sheet, rows, columns, dense)


def _cells_by_column(sheet: Sheet, rows: list[int]) -> list[list[str]]:
    lines = [sheet.lines[row] for row in rows]
    separator = sheet.separator
    if separator != " ":
        joined = separator.join(lines)
        widths = {pattern.count(separator) + 1 for pattern in {sheet.patterns[row] for row in rows}}
        if len(widths) == 1 and '"' not in joined:
            cells, width = joined.split(separator), widths.pop()
            return [cells[index::width] for index in range(width)]
    split = [split_line(line, separator) for line in lines]
    if separator == " ":
        _align_short_rows(lines, split)
    width = max(map(len, split))
    if width * len(split) > 20 * sum(map(len, split)):
        raise DataError("The rows differ too much in length to make a table. Check the separator.", "separator")
    return [list(column) for column in zip_longest(*split, fillvalue="")]


def _align_short_rows(lines: list[str], split: list[list[str]]) -> None:
    """In fixed-width text an empty cell leaves no trace but its place, so put each word under the nearest column."""
    widths = Counter(map(len, split))
    width = max((width for width, count in widths.items() if count >= MIN_ROWS), default=0)
    if len(widths) == 1 or not width:
        return
    full = next(line for line, cells in zip(lines, split, strict=True) if len(cells) == width)
    centres = _centres(full)
    for line, cells in zip(lines, split, strict=True):
        if len(cells) < width == len(centres) and "   " in line:
            places = [int(np.abs(centres - centre).argmin()) for centre in _centres(line)]
            if len(set(places)) == len(cells):
                placed = dict(zip(places, cells, strict=False))
                cells[:] = [placed.get(index, "") for index in range(width)]


def _centres(line: str) -> Array:
    return np.array([sum(word.span()) / 2 for word in re.finditer(r"\S+", line)])


def _take_units_from_cells(columns: list[Column]) -> None:
    """A unit may follow each number, in its own cell or in the next."""
    for column, following in zip_longest(columns, columns[1:]):
        first = column.cells[0].strip()
        if first[-1:] in ("V", "A") and is_number(first) and (unit := parse_unit(column.numbers.unit)):
            column.heading = column.heading._replace(role=unit.quantity, unit=unit)
        elif following and column.heading.unit is None and is_number(first):
            _take_unit_column(column, following)


def _take_unit_column(column: Column, units: Column) -> None:
    first = units.cells[0].strip()
    if (
        not first[:1].isalpha()
        or not (unit := parse_unit(first))
        or unit.quantity not in ("voltage", "current", "density")
    ):
        return
    if len(first) == 1 and units.name and not re.search("unit|einheit", units.name.lower()):
        return
    each = {text: parse_unit(text) for text in set(units.cells)}
    scales = {text: own.scale if own and own.quantity == unit.quantity else np.nan for text, own in each.items()}
    column.values[:] *= np.array([scales[text] for text in units.cells]) / unit.scale
    column.heading = Heading(unit.quantity, unit)
    units.heading = Heading("other")


def _refuse_decimal_commas(columns: list[Column]) -> None:
    """Unquoted decimal commas between commas cut each number in two."""
    filled = [column for column in columns if column.cells[0].strip()]
    named = sum(bool(column.name) for column in columns)
    if len(filled) >= 4 and named < len(filled) and not any("." in "".join(column.cells) for column in filled):
        raise DataError(
            f"The rows have {len(filled)} values without a decimal point, under {named} headings: commas seem to mark "
            "both columns and decimals. Save the file with semicolons between the columns, or with decimal points."
        )
