"""Telling columns apart by their numbers, where the headings do not."""

from itertools import combinations, pairwise

import numpy as np

from ivbench.curve import Array
from ivbench.errors import DataError
from ivbench.files.importer.columns.shape import median, noise, split_sweeps
from ivbench.files.importer.layout.sheets import numbered
from ivbench.files.importer.layout.tables import MIN_ROWS, Column, NumberTable
from ivbench.files.importer.options import BOTH_COLUMNS

_MOST_COLUMNS_COMPARED = 12
_LEAST_SWEEP_V = 0.15


def candidates(table: NumberTable) -> list[Column]:
    """The columns that could be a voltage or a current, and that no heading claims for something else."""
    unclaimed = (one for one in table.columns if one.heading.role in ("", "curve") and not one.heading.uncertain)
    return [column for column in unclaimed if column.varies and not _is_counter(column) and not is_level(column)]


def partners(known: list[Column], others: list[Column], *, as_current: bool) -> list[Column]:
    """The columns that make a curve with the nearest of the known ones."""
    found: list[Column] = []
    only_two = len(known) + len(others) == 2
    for column in _without_products(others, known):
        partner = next((one for one in reversed(known) if one.index < column.index), known[0])
        voltage, current = (partner, column) if as_current else (column, partner)
        # A current that is as even as the voltage is the time, unless the table holds nothing else.
        if traces_a_curve(voltage, current) and (only_two or not (is_ramp(column) and is_ramp(partner))):
            found.append(column)
    return found


def guess_columns(table: NumberTable) -> list[tuple[Column, Column]]:
    """Voltage and current columns, for the layouts that can be meant in only one way."""
    columns = _without_products(candidates(table), [])
    if len(columns) > 2:
        columns = _without_clocks(_without_copies(columns))
    if len(columns) < 2:
        return []
    layout = "".join("r" if is_ramp(column) else "-" for column in columns)
    if len(columns) == 2 or layout in ("r-" * (len(columns) // 2), "-r" * (len(columns) // 2)):
        pairs = [_ordered(*two) for two in zip(columns[::2], columns[1::2], strict=True)]
    elif layout == "r" + "-" * (len(columns) - 1):
        pairs = [(columns[0], column) for column in columns[1:]]
    else:
        pairs = []
    good = [pair for pair in pairs if traces_a_curve(*pair)]
    if len(columns) > 2 and (not pairs or len(good) < len(pairs)):
        raise DataError(
            "The headings do not say which columns are the voltage and the current, and the numbers leave it open. "
            f"Choose them from: {numbered([one.name for one in table.columns])}.",
            *BOTH_COLUMNS,
        )
    return good


def traces_a_curve(voltage: Column, current: Column) -> bool:
    """Whether the current follows the voltage, at least within the first sweep."""
    x, y = _common(voltage, current)
    if len(x) < MIN_ROWS:
        return False
    first = split_sweeps(x)[0]
    y = y[first][np.argsort(x[first])]
    return len(y) < 10 or bool(noise(y) < 0.1 * np.ptp(y) and abs(y[-1] - y[0]) > 0.02 * np.ptp(y))


def is_ramp(column: Column) -> bool:
    """Whether the values move in even steps, as those of a swept source do."""
    steps = np.abs(np.diff(column.known))
    usual = median(steps)
    return usual > 0 and float(np.mean(np.abs(steps - usual) < 0.2 * usual)) > 0.75


def proportion(first: Column, second: Column) -> float | None:
    """The ratio of the first column to the second, if it is the same in every row."""
    return _ratio(*_common(first, second))


def _ratio(x: Array, y: Array) -> float | None:
    if len(x) < MIN_ROWS or not np.dot(y, y):
        return None
    ratio = float(np.dot(x, y) / np.dot(y, y))
    return ratio if ratio and np.abs(x - ratio * y).max() < 3e-3 * np.abs(x).max() else None


def _common(first: Column, second: Column) -> tuple[Array, Array]:
    both = np.isfinite(first.values + second.values)
    return first.values[both], second.values[both]


def _is_counter(column: Column) -> bool:
    """A row number, or the number of the curve that the row belongs to."""
    known = column.known
    steps = np.diff(known)
    return bool((known == known.round()).all() and np.isin(steps, (0, 1)).mean() > 0.85 and known.min() >= 0)


def is_level(column: Column) -> bool:
    """A temperature or a monitor signal."""
    return bool(np.ptp(column.known) < 0.1 * np.abs(column.known).min())


def _without_products(columns: list[Column], known: list[Column]) -> list[Column]:
    """Leave out the power, which is the product of two other columns."""
    every = known + columns
    if not 3 <= len(every) <= _MOST_COLUMNS_COMPARED:
        return columns

    def is_product(column: Column) -> bool:
        for first, second in combinations((other for other in every if other is not column), 2):
            product = np.abs(first.values * second.values)
            both = np.isfinite(product + column.values)
            if _ratio(np.abs(column.values[both]), product[both]) is not None:
                return True
        return False

    return [column for column in columns if not is_product(column)]


def _without_copies(columns: list[Column]) -> list[Column]:
    """Leave out a column that repeats its neighbour: a density after a current, or a measured after a set voltage."""
    return columns[:1] + [column for before, column in pairwise(columns) if not _is_copy(before, column)]


def _is_copy(first: Column, second: Column) -> bool:
    ratio = proportion(first, second)
    return ratio is not None and (abs(ratio - 1) < 0.02 if is_ramp(first) else not 0.3 < ratio < 3)


def _without_clocks(columns: list[Column]) -> list[Column]:
    """Time only rises. If another column is swept and cannot be the time, that one is the voltage."""
    ramps = [column for column in columns if is_ramp(column)]
    clocks = [column for column in ramps if column.known[0] >= 0 and (np.diff(column.known) > 0).all()]
    if len(clocks) == 1 and len(ramps) == 2 and len(columns) == 3:
        return [column for column in columns if column is not clocks[0]]
    return columns


def _ordered(first: Column, second: Column) -> tuple[Column, Column]:
    """The voltage is usually first and swept, and a diode's current is level over much of it."""
    x, y = _common(first, second)
    if len(x) < MIN_ROWS:
        return first, second
    evidence = 0.2 + _plateau(x, y) - _plateau(y, x) + 0.15 * (is_ramp(first) - is_ramp(second))
    evidence += int(np.abs(x).max() > _LEAST_SWEEP_V) - int(np.abs(y).max() > _LEAST_SWEEP_V)
    return (first, second) if evidence >= 0 else (second, first)


def _plateau(x: Array, y: Array) -> float:
    """The widest share of x over which y stays near its highest or lowest value."""
    band = 0.03 * np.ptp(y)
    return float(max(np.ptp(x[y <= y.min() + band]), np.ptp(x[y >= y.max() - band])) / (np.ptp(x) or 1.0))
