"""Whether normalised residuals look like independent noise."""

import math
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array

# Independent residuals give fewer runs than this many standard deviations once in 4,000 curves.
_TOO_FEW_RUNS = -3.5


class Pattern(NamedTuple):
    """The Wald-Wolfowitz runs test, and the correlation of each residual with the next."""

    runs: int
    expected_runs: float
    runs_z: float
    correlation: float
    count: int

    @property
    def is_systematic(self) -> bool:
        return self.runs_z < _TOO_FEW_RUNS or self.correlation * math.sqrt(self.count) > -_TOO_FEW_RUNS

    @property
    def redundancy(self) -> float:
        """How many points count as one independent point."""
        if not self.is_systematic or self.correlation <= 0:
            return 1.0
        return min((1 + self.correlation) / (1 - self.correlation), self.count / 4)


def pattern(voltage: Array, residuals: Array) -> Pattern:
    """Along the voltage or in the order measured, whichever shows more. Hysteresis shows only in the second."""
    in_time = _pattern(residuals)
    steps = np.diff(voltage)
    if steps.min() >= 0 or steps.max() <= 0:
        return in_time
    return max(in_time, _pattern(residuals[voltage.argsort(kind="stable")]), key=lambda found: found.correlation)


def _pattern(residuals: Array) -> Pattern:
    count, above = len(residuals), residuals > 0
    runs, positive = 1 + int(np.count_nonzero(above[1:] != above[:-1])), int(np.count_nonzero(above))
    expected = 1 + 2 * positive * (count - positive) / count
    variance = (expected - 1) * (expected - 2) / (count - 1)
    steps = residuals[1:] - residuals[:-1]
    squares = float(residuals @ residuals)
    correlation = min(1 - float(steps @ steps) / (2 * squares), 1 - 1e-9) if 0 < squares < math.inf else 0.0
    return Pattern(runs, expected, (runs - expected) / math.sqrt(variance) if variance > 0 else 0.0, correlation, count)
