"""Tables that have a row for each curve that another program measured, and hold none of its points."""

import numpy as np

from ivbench.errors import DataError
from ivbench.files.importer.layout.sheets import Sheet
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.notation.figures import result_named
from ivbench.files.importer.options import BOTH_COLUMNS

_LEAST_RESULTS = 2


def lists_results(table: NumberTable) -> bool:
    """Results beside a curve's points are few, or the same in row after row. These differ all the way down."""
    if any(column.heading.role == "voltage" and column.varies for column in table.columns):
        return False
    results = _result_columns(table)
    return len(results) >= _LEAST_RESULTS and any(np.mean(np.diff(one.known) != 0) > 0.5 for one in results)


def without_results(sheet: Sheet, rows: list[int]) -> list[int]:
    """Leave out the rows that follow a line of headings such as Voc and Jsc."""
    kept, is_result, previous = [], False, -1
    for row in rows:
        if row != previous + 1:
            is_result = len(set(map(result_named, sheet.cells(row - 1))) - {None}) >= _LEAST_RESULTS
        if not is_result:
            kept.append(row)
        previous = row
    return kept


def no_points(table: NumberTable) -> DataError:
    names = ", ".join(map(str, _result_columns(table)))
    return DataError(
        f"The table lists results ({names}), and not the points of a curve. Open the curves' own files. If its rows "
        "are light levels of one cell, analyse it as light levels. If it does hold a curve, choose the columns.",
        *BOTH_COLUMNS,
    )


def _result_columns(table: NumberTable) -> list[Column]:
    """One for each kind of result."""
    named = ((result_named(one.name), one) for one in table.columns if one.heading.role in ("other", ""))
    return list({kind: one for kind, one in named if kind and 2 * len(one.known) > len(table.rows)}.values())
