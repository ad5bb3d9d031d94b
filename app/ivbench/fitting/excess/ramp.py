"""What the recorded voltages say of their own errors.

Most sweeps are set in even steps. Where the readings stray from those steps, either the cell's voltage did, which does
no harm, or the meter erred. The currents tell which. A slow error of the meter is then in plain view, although a fit
would absorb nearly all of it.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array
from ivbench.fitting.excess.errors import Residuals, cosines, pooled

_FEWEST_POINTS = 16
# Of the voltages' spread: further off, the steps were not meant to be even; closer, the readings are the set values.
_UNEVEN, _EXACT = 0.035, 1e-9
# Standard deviations of the correlation between neighbours.
_PATTERNED = 3.0
# Slow is what changes over this many points or more.
_SLOW_POINTS = 5
# The slowest cosines of what is left show how much the even steps have taken.
_LIKE_THE_TAKEN = 10
_NEGLIGIBLE_CHANCE = 0.01

Effect = Callable[[Array], Array]
"""What rows of errors in the readings, in V, do to the normalised residuals."""


class Ramp(NamedTuple):
    """off: how far each voltage is from even steps, in the order measured.

    terms: a row for each thing that was fitted to find those steps.
    size: the root of the sum of the squares of `off`.
    is_patterned: whether neighbours are off together.
    """

    off: Array
    terms: Array
    size: float
    is_patterned: bool

    def slow_errors(self, residuals: Residuals, effect: Effect) -> Array:
        """Rows in V, each one σ of an error that the readings share. No rows if they are right."""
        count = len(self.off)
        width = min(_SLOW_POINTS, count // 8) | 1
        slow = np.convolve(self.off, np.full(width, 1 / width), mode="same")
        chance = _chance_of_first(residuals, effect(np.array([slow, self.off - slow])))
        if not chance > _NEGLIGIBLE_CHANCE:
            return np.empty((0, count))
        waves = cosines(count)[2:_LIKE_THE_TAKEN]
        hidden = math.sqrt(np.mean(np.square(waves @ pooled(self.off, waves.shape[1]))))
        # Where the residuals cannot tell, the error counts whole.
        return math.sqrt(min(2 * chance, 1.0)) * np.vstack([self.off, hidden * np.linalg.qr(self.terms.T)[0].T])


def ramp_of(position: NDArray[np.intp], voltage: Array, current: Array) -> Ramp | None:
    """`position` is each point's place in the sweep. None where the voltages have nothing to tell."""
    count = len(voltage)
    if count < _FEWEST_POINTS:
        return None
    if position[-1] - position[0] == count - 1:
        # Most sweeps end here, which a live fit needs to be quick.
        line = _line(count)
        parts = line.dot(voltage)
        ramp = _ramp(voltage - parts.dot(line), line)
        if ramp.size < _EXACT * abs(parts[1]):
            return None
        if not ramp.is_patterned and ramp.size < _UNEVEN * abs(parts[1]):
            return ramp
    top, bottom = int(voltage.argmax()), int(voltage.argmin())
    # The leads' drop, between a source and a separate voltmeter, is in proportion to the current.
    rows = [np.ones(count), position / count, current / (np.abs(current).max() + 1e-300)]
    if turn := next((k for k in (top, bottom) if count < 8 * k < 7 * count), 0):
        returning = position > position[turn]
        rows += [returning * rows[0], returning * rows[1]]
    terms = np.array(rows)
    try:
        ramp = _ramp(voltage - np.linalg.solve(terms.dot(terms.T), terms.dot(voltage)).dot(terms), terms)
    except np.linalg.LinAlgError:
        return None
    spread = (voltage[top] - voltage[bottom]) * math.sqrt(count / 12)
    return ramp if _EXACT * spread < ramp.size < _UNEVEN * spread else None


def _ramp(off: Array, terms: Array) -> Ramp:
    squares = float(off.dot(off))
    return Ramp(off, terms, math.sqrt(squares), off[1:].dot(off[:-1]) * math.sqrt(len(off)) > _PATTERNED * squares)


@lru_cache(maxsize=8)
def _line(count: int) -> Array:
    """Orthonormal rows: a level and a slope."""
    rows = np.full((2, count), count**-0.5)
    rows[1] = np.arange((1 - count) / 2, count / 2) * math.sqrt(12 / (count**3 - count))
    return rows


def _chance_of_first(residuals: Residuals, parts: Array) -> float:
    """That the first of two normalised errors is in the residuals, if each is as likely to be there as not."""
    first, second = parts - (parts @ residuals.absorbed.T) @ residuals.absorbed
    squares = np.square(residuals.normalised - np.array([first, first + second, 0 * first, second])).sum(axis=1)
    chances = np.exp((squares.min() - squares) / (2 * max(squares.min() / residuals.dof, 1.0)))
    return float(chances[:2].sum() / chances.sum())
