"""How much two columns look like the voltage and the current of a diode, and how columns depend on each other."""

from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.files.importer.columns.shape import median, noise, split_sweeps
from ivbench.files.importer.layout.tables import MIN_ROWS, Column

# A shape shows as well in this many points as in a million.
_MOST_POINTS = 2000
_LEAST_SWEEP_V = 0.15
_MOST_CELL_V = 2.5
# Columns that were computed from each other agree this well, even when rounded to three digits.
_ROUNDING = 6e-3
# No measured curve is this straight, unless the cell is shorted.
_STRAIGHT = 0.01


class Shape(NamedTuple):
    """What the first sweep of two columns looks like.

    follows: the second is a smooth function of the first.
    is_power: it has a hump, as a lit cell's power or a spectrum has.
    bend: the share of the first over which the second is level, less the reverse. It is positive for a diode.
    """

    follows: bool
    is_straight: bool = False
    is_power: bool = False
    bend: float = 0.0

    @property
    def is_diode(self) -> bool:
        return self.follows and not (self.is_straight or self.is_power)


def shape_of(voltage: Column, current: Column) -> Shape:
    x, y = _common(voltage, current)
    if len(x) < MIN_ROWS:
        return Shape(False)
    first = split_sweeps(x)[0]
    x, y = (values[first][:: len(x[first]) // _MOST_POINTS + 1] for values in (x, y))
    order = np.argsort(x)
    x, y = x[order], y[order]
    span = np.ptp(y)
    if not (span and np.ptp(x)):
        return Shape(False)
    follows = len(y) < 10 or bool(noise(y) < 0.1 * span and abs(y[-1] - y[0]) > 0.02 * span)
    line = np.interp(x, x[[0, -1]], y[[0, -1]])
    is_straight = bool(np.abs(y - line).max() < _STRAIGHT * span + (4 * noise(y - line) if len(y) >= 10 else 0))
    return Shape(follows, is_straight, _has_hump(x, y) or _is_peaked(y), _plateau(x, y) - _plateau(y, x))


def weight_as_curve(voltage: Column, current: Column) -> float:
    """The evidence that the first column is a voltage and the second its current. Zero is even odds."""
    shape = shape_of(voltage, current)
    if not shape.follows:
        return -6.0
    size = np.abs(voltage.known).max()
    return (
        5 * shape.bend
        - 3 * shape.is_straight
        - 5 * shape.is_power
        + 0.7 * is_ramp(voltage)
        + (1.0 if voltage.index < current.index else 0.0)
        + (-5.0 if size < _LEAST_SWEEP_V else 1.0 if size < _MOST_CELL_V else 0.0)
    )


def _plateau(x: Array, y: Array) -> float:
    """The widest share of x over which y stays near its highest or lowest value."""
    band = 0.03 * np.ptp(y)
    return float(max(np.ptp(x[y <= y.min() + band]), np.ptp(x[y >= y.max() - band])) / np.ptp(x))


def _has_hump(x: Array, y: Array) -> bool:
    if x[0] > 0.05 * x[-1] or x[-1] <= 0:
        return False
    at_zero = np.interp(0.0, x, y)
    for sign in (1, -1):
        peak = int((sign * y).argmax())
        height = sign * y[peak]
        is_clear = height > max(0.03 * np.ptp(y), 8 * noise(y)) and abs(at_zero) < 0.1 * height
        # Power grows in proportion to the voltage at first. One wild reading does not.
        halfway = sign * np.interp(x[peak] / 2, x, y)
        if is_clear and x[peak] > 0 and sign * y[-1] < 0.8 * height and 0.4 * height < halfway < 0.9 * height:
            return True
    return False


def _is_peaked(y: Array) -> bool:
    """Whether much of the middle stands well above both ends. The size of a current has a dip, and not a peak."""
    return bool(y.min() >= 0 and noise(y) < 0.05 * np.ptp(y) and np.mean(y > max(y[0], y[-1]) + 0.3 * np.ptp(y)) > 0.15)


def is_ramp(column: Column) -> bool:
    """Whether the values move in even steps, as those of a swept source do."""
    steps = np.abs(np.diff(column.known[:_MOST_POINTS]))
    usual = median(steps)
    return usual > 0 and float(np.mean(np.abs(steps - usual) < 0.2 * usual)) > 0.75


def is_level(column: Column) -> bool:
    """A temperature or a monitor signal."""
    return bool(np.ptp(column.known) < 0.1 * np.abs(column.known).min())


def is_counter(column: Column) -> bool:
    """A row number, or the number of the curve that the row belongs to."""
    known = column.known
    return bool((known == known.round()).all() and np.isin(np.diff(known), (0, 1)).mean() > 0.85 and known.min() >= 0)


def could_be_time(column: Column) -> bool:
    return bool(column.known[0] >= 0 and (np.diff(column.known) > 0).all())


def proportion(first: Column, second: Column) -> float | None:
    """The ratio of the first column to the second, if it is the same in every row."""
    return _ratio(*_common(first, second))


def product_ratio(column: Column, first: Column, second: Column) -> float | None:
    """The size of the column over that of the product of two others, if it is the same in every row."""
    rows = slice(None, None, len(column.cells) // _MOST_POINTS + 1)
    own, product = np.abs(column.values[rows]), np.abs(first.values[rows] * second.values[rows])
    both = np.isfinite(own + product)
    return _ratio(own[both], product[both])


def _ratio(x: Array, y: Array) -> float | None:
    if len(x) < MIN_ROWS or not 0 < np.dot(y, y) < np.inf:
        return None
    ratio = float(np.dot(x, y) / np.dot(y, y))
    return ratio if ratio and np.abs(x - ratio * y).max() < _ROUNDING * np.abs(x).max() else None


def _common(first: Column, second: Column) -> tuple[Array, Array]:
    both = np.isfinite(first.values + second.values)
    return first.values[both], second.values[both]
