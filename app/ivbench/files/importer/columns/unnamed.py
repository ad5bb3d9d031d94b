"""Telling columns apart by their numbers, where the headings do not: every layout is weighed."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from ivbench.errors import DataError
from ivbench.files.importer.columns import likeness
from ivbench.files.importer.evidence import Verdict, weigh
from ivbench.files.importer.layout.sheets import numbered
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.options import BOTH_COLUMNS

Layout = tuple[tuple[Column, Column], ...]

# A curve takes at most this many columns side by side, such as time, voltage, current and power.
_WIDEST_GROUP = 4
_MOST_PAIRS_WEIGHED = 6
_UNEXPLAINED_COLUMN = -2.5
_COULD_BE_TIME = -3.0
_REACHES_STATED_VOC = 4.0
# With a smaller lead, the user is asked which columns are meant.
_LEAD_TO_GO_ON = 2.0


def candidates(table: NumberTable) -> list[Column]:
    """The columns that could be a voltage or a current, and that no heading claims for something else."""
    unclaimed = (one for one in table.columns if one.heading.role in ("", "curve") and not one.heading.uncertain)
    return [column for column in unclaimed if column.varies and not likeness.is_counter(column)]


def without_products(columns: list[Column], known: list[Column]) -> list[Column]:
    """Leave out the powers. Each is the product of two columns near it, or of one and a voltage that they share."""
    every = sorted({*known, *columns}, key=lambda column: column.index)
    if len(every) < 3:
        return columns

    def is_product(column: Column) -> bool:
        at = every.index(column)
        near = [one for one in dict.fromkeys(every[:1] + every[max(0, at - 3) : at + 3]) if one is not column]
        factors = (pair for pair in combinations(near, 2) if likeness.product_ratio(column, *pair))
        return any(not any(map(likeness.is_level, pair)) for pair in factors)

    return [column for column in columns if not is_product(column)]


def guess_columns(table: NumberTable, stated_voc_V: list[float]) -> Verdict[Layout] | None:
    """The voltage and current columns, or None if no layout makes a curve. Raises if several do."""
    columns = without_products([one for one in candidates(table) if not likeness.is_level(one)], [])
    if len(columns) > 2:
        columns = _without_copies(columns)
    readings = [(layout, _weight(layout, columns, stated_voc_V)) for layout in _layouts(columns)]
    if not readings:
        return None
    verdict = weigh(readings, lambda first, second: set(first) != set(second))
    shapes = [likeness.shape_of(*pair) for pair in verdict.best[:_MOST_PAIRS_WEIGHED]]
    follows = [shape.follows and not shape.is_power for shape in shapes]
    if len(columns) == 2:
        is_humped = likeness.shape_of(*columns).is_power and likeness.is_ramp(columns[0])
        return verdict if all(follows) and not is_humped else None
    if verdict.lead < _LEAD_TO_GO_ON or 2 * sum(follows) <= len(follows):
        raise DataError(
            "The headings do not say which columns are the voltage and the current, and the numbers leave it open. "
            f"Choose them from: {numbered([one.name for one in table.columns])}.",
            *BOTH_COLUMNS,
        )
    return verdict


def _layouts(columns: list[Column]) -> Iterator[Layout]:
    """One voltage for all the currents, or the same few columns again and again."""
    for voltage in dict.fromkeys(columns[: _WIDEST_GROUP - 1] + columns[-1:]):
        others = [column for column in columns if column is not voltage]
        bent = [column for column in others if likeness.shape_of(voltage, column).is_diode]
        if currents := bent or others:
            yield tuple((voltage, current) for current in currents)
    for width in range(2, _WIDEST_GROUP + 1):
        if len(columns) > width and len(columns) % width == 0:
            for first, second in permutations(range(width), 2):
                yield tuple(zip(columns[first::width], columns[second::width], strict=True))


def _weight(layout: Layout, columns: list[Column], stated_voc_V: list[float]) -> float:
    some = layout[:: len(layout) // _MOST_PAIRS_WEIGHED + 1]
    weights = [
        likeness.weight_as_curve(*pair)
        + _REACHES_STATED_VOC * _crosses_at(*pair, stated_voc_V)
        + _COULD_BE_TIME * (len(columns) > 2 and likeness.could_be_time(pair[0]))
        for pair in some
    ]
    unexplained = len(columns) - len({column for pair in layout for column in pair})
    return float(np.median(weights)) + _UNEXPLAINED_COLUMN * unexplained


def _crosses_at(voltage: Column, current: Column, stated_voc_V: list[float]) -> bool:
    if not stated_voc_V:
        return False
    size = np.where(np.isfinite(voltage.values + current.values), np.abs(current.values), np.inf)
    crossing = abs(voltage.values[size.argmin()])
    return any(0.92 * voc < crossing * scale < 1.08 * voc for voc in stated_voc_V for scale in (1, 1e-3))


def _without_copies(columns: list[Column]) -> list[Column]:
    """Leave out a column that repeats its neighbour: a density after a current, or a measured after a set voltage."""
    kept = columns[:1]
    for column in columns[1:]:
        ratio = likeness.proportion(kept[-1], column)
        if ratio is None or not (abs(ratio - 1) < 0.02 if likeness.is_ramp(kept[-1]) else abs(ratio - 1) > 0.05):
            kept.append(column)
    return kept
