"""Whether normalised residuals look like independent noise."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array

# Independent residuals give fewer runs than this many standard deviations once in 4,000 curves.
_TOO_FEW_RUNS = -3.5
_FEWEST = 8
# Voltages that are closer than this share of the mean step are repeats of one setting.
_SAME_SETTING = 0.5


class Pattern(NamedTuple):
    """The Wald-Wolfowitz runs test, and the correlation of each residual with the next."""

    runs: int
    expected_runs: float
    runs_z: float
    correlation: float
    points: int

    @property
    def significance(self) -> float:
        """The correlation, in standard deviations of what independent residuals give."""
        return self.correlation * math.sqrt(self.points)

    @property
    def is_systematic(self) -> bool:
        return self.runs_z < _TOO_FEW_RUNS or self.significance > -_TOO_FEW_RUNS

    @property
    def redundancy(self) -> float:
        """How many points count as one independent point."""
        if not self.is_systematic or self.correlation <= 0:
            return 1.0
        return min((1 + self.correlation) / (1 - self.correlation), self.points / 4)


def pattern(voltage: Array, residuals: Array, weights: Array) -> Pattern:
    """The clearest pattern: along the voltage or in the order measured, in all points or in the noisiest.

    Hysteresis shows only in the order measured. A misfit of the steep part hides among the plateau's noise.
    """
    orders = [np.arange(len(voltage))]
    steps = np.diff(voltage)
    if steps.min() < 0 < steps.max():
        orders.append(by_voltage(voltage))
    noisy = weights < weights.max() / 3
    if _FEWEST <= np.count_nonzero(noisy) <= 0.8 * len(noisy):
        orders += [order[noisy[order]] for order in orders]
    found = [_pattern(residuals[order]) for order in orders]
    return max(found, key=lambda one: (one.is_systematic, one.significance))


def by_voltage(voltage: Array) -> NDArray[np.intp]:
    """An order in which repeats stay as measured. Sorted by their own noise, they would show a pattern."""
    order = voltage.argsort()
    rising = voltage[order]
    setting = np.zeros(len(order), dtype=np.intp)
    setting[order[1:]] = (np.diff(rising) > _SAME_SETTING * (rising[-1] - rising[0]) / len(order)).cumsum()
    return setting.argsort(kind="stable")


def _pattern(residuals: Array) -> Pattern:
    count, above = len(residuals), residuals > 0
    runs, positive = 1 + int(np.count_nonzero(above[1:] != above[:-1])), int(np.count_nonzero(above))
    expected = 1 + 2 * positive * (count - positive) / count
    variance = (expected - 1) * (expected - 2) / (count - 1)
    steps = residuals[1:] - residuals[:-1]
    squares = float(residuals @ residuals)
    correlation = min(1 - float(steps @ steps) / (2 * squares), 1 - 1e-9) if 0 < squares < math.inf else 0.0
    return Pattern(runs, expected, (runs - expected) / math.sqrt(variance) if variance > 0 else 0.0, correlation, count)
