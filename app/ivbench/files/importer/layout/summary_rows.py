"""Rows that look like points and are not: totals, means, and results between the headings and the data."""

import re
from functools import lru_cache
from itertools import pairwise, takewhile

import numpy as np

from ivbench.curve import Array
from ivbench.files.importer.layout.header_rows import MOST_RESULT_ROWS
from ivbench.files.importer.layout.sheets import Sheet, split_line
from ivbench.files.importer.notation.figures import RESULTS, parse_figure
from ivbench.files.importer.notation.headings import names_a_curve
from ivbench.files.importer.notation.numerals import decimal_mark, is_number, parse_column

_SUMMARY = re.compile(
    r"(?:.*\s)?(?:(?:sub|grand ?)?total[es]?|sum|summe|gesamt\w*|somme|suma|mean|average|avg|mittel\w*|moyenne|"
    r"promedio|median|min(?:imum)?|max(?:imum)?|st\.?d\.? ?(?:dev)?|stdev|sd|count|ergebnis|合计|合計|总计)\W*",
    re.I,
)
_ROWS_AT_AN_END = 8
_MOST_ROWS_SUMMED = 20_000
# A spreadsheet may show a sum with fewer digits than its terms.
_ROUNDING = 2e-3


def summary_rows(sheet: Sheet, rows: list[int], dense: int) -> list[int]:
    """Those of a block's rows that sum up the others."""
    first_number = (dense & -dense).bit_length() - 1
    labelled: list[int] = []
    if first_number:
        labelled = [row for row in rows if _is_labelled(sheet.patterns[row], sheet.separator, first_number)]
    # Further right a label may be a remark beside a point, unless its row ends the table.
    for row in reversed(rows[max(_ROWS_AT_AN_END, len(rows) - _ROWS_AT_AN_END) :]):
        if not _is_labelled(sheet.patterns[row], sheet.separator, None):
            break
        labelled.append(row)
    # Every row of an averaged curve may be labelled "mean".
    if labelled and 3 * len(set(labelled)) <= len(rows):
        return sorted(set(labelled))
    return rows[-1:] if _ends_in_a_sum(sheet, rows, dense) else []


@lru_cache(maxsize=1024)
def _is_labelled(pattern: str, separator: str, before: int | None) -> bool:
    return any(_SUMMARY.fullmatch(cell[:60]) for cell in split_line(pattern, separator)[:before])


def _ends_in_a_sum(sheet: Sheet, rows: list[int], dense: int) -> bool:
    """Whether each of the first two columns that vary ends in the sum, or the mean, of the cells above."""
    if not _ROWS_AT_AN_END <= len(rows) <= _MOST_ROWS_SUMMED:
        return False
    found = 0
    end = [sheet.cells(row) for row in rows[-4:]]
    numeric = [index for index, cell in enumerate(end[-1]) if dense >> index & 1 and is_number(cell)][:4]
    jumping = [index for index in numeric if _jumps(_values(end, index))]
    if len(jumping) < 2:
        return False
    whole = [sheet.cells(row) for row in rows]
    for index in jumping:
        values = _values(whole, index)
        total = np.nansum(values[:-1])
        mean = total / max(1, np.isfinite(values[:-1]).sum())
        # Any reading of a steady signal is near its mean.
        sums = (total, mean) if np.nanmax(values) - np.nanmin(values) > 0.5 * abs(mean) else (total,)
        found += any(abs(values[-1] - one) <= _ROUNDING * abs(one) for one in sums if one)
    return found >= 2


def _jumps(values: Array) -> bool:
    """Whether the last step is unlike those before it. It is cheap, and spares most files the sum."""
    first, second, last = (later - earlier for earlier, later in pairwise(values.tolist()))
    return bool(last * second < 0 or (abs(last) > 2.5 * abs(first) and abs(last) > 2.5 * abs(second)))


def _values(rows: list[list[str]], index: int) -> Array:
    cells = [row[index] if index < len(row) else "" for row in rows]
    return parse_column(cells, decimal_mark(cells[:50]) if "," in "".join(cells) else ".").values


def without_statements(sheet: Sheet, rows: list[int]) -> list[int]:
    """Rows such as "20.7, Jsc" at either end of a block look like points with an unreadable current."""

    def names(row: int) -> list[str]:
        cells = [cell for cell in sheet.phrases(row) if cell]
        return cells[1:] if len(cells) > 1 and not any(map(is_number, cells[1:])) else []

    for _ in range(2):
        end = list(takewhile(names, rows[:MOST_RESULT_ROWS]))
        if len(end) + 2 < len(rows) and any(parse_figure(name) for row in end for name in names(row)):
            rows = rows[len(end) :]
        rows = rows[::-1]
    return rows


def heads_results(sheet: Sheet, row: int) -> bool:
    """Whether the line names results, as "Voc, Jsc, FF" does, and no curve."""
    if row < 0 or names_a_curve(names := sheet.phrases(row)):
        return False
    return sum(bool(figure and figure.quantity in RESULTS) for figure in map(parse_figure, names[:20])) >= 2


def is_row_of_results(sheet: Sheet, row: int) -> bool:
    """Whether a block's first row belongs to the names above it, and the rest to earlier headings or to none."""
    if not heads_results(sheet, row - 1):
        return False
    is_set_off = not sheet.lines[row + 1].strip(f" {sheet.separator}")
    return is_set_off or any(names_a_curve(sheet.cells(above)) for above in range(max(0, row - 5), row - 1))
