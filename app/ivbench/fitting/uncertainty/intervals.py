"""95 % intervals: linear where that holds, and otherwise from the profile likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.factors import factors
from ivbench.fitting.solving.gauss_newton import ideality_for, pivot_rate, pivoted
from ivbench.fitting.solving.noise import Noise
from ivbench.fitting.solving.problem import DIODES, N_1, N_2, Problem
from ivbench.fitting.solving.solver import Minimum, minimise

# While every parameter is known to this share of its value, the model is linear over the whole interval.
_LINEAR_BELOW = 0.04
_MOST_STEPS = 24
_CLOSE_ENOUGH = 0.02
# A saturation current that may change by e to this power, or any other parameter by this factor, is unbounded.
_ENDLESS_LOG, _ENDLESS_FACTOR = 120.0, 1e6


@dataclass(frozen=True)
class Intervals:
    """For the free elements of a vector. `quantile` is the half-width in standard deviations, if the model is linear.

    minimum: of the sum of squares that was minimised; None for other methods, which get linear intervals.
    noise: from which the weights of that sum follow; None if they are constants.
    rivals: other minima that lie within the intervals.
    """

    problem: Problem
    vector: Array
    covariance: Array
    quantile: float
    minimum: Minimum | None
    noise: Noise | None = None
    rivals: tuple[Minimum, ...] = ()

    def all(self) -> list[tuple[float, float]]:
        free, sigma = self.problem.free, np.sqrt(self.covariance.diagonal())
        values = self.vector[free]
        room = np.minimum(values - self.problem.lower[free], self.problem.upper[free] - values)
        alone = all((np.abs(rival.trial.vector[free] - values) < 3 * sigma).all() for rival in self.rivals)
        if self.minimum is None or (alone and ((sigma < _LINEAR_BELOW * values) & (3 * sigma < room)).all()):
            return [self._linear(k, float(s)) for k, s in zip(free, sigma, strict=True)]
        return [self.profile(k) for k in free]

    def profile(self, index: int) -> tuple[float, float]:
        assert self.minimum is not None
        row = self.problem.free.index(index)
        target = self.quantile * math.sqrt(self._cost_units[row])
        profile = _Profile(self, self.minimum, index, math.sqrt(self.covariance[row, row]), target)
        return profile.limit(-1), profile.limit(+1)

    @cached_property
    def _cost_units(self) -> Array:
        """The rise of the cost at one standard deviation of each parameter: 1 if the weights are the true errors."""
        assert self.minimum is not None
        unit = self.covariance.diagonal() / factors(self.minimum.rows).inverse_curvature.diagonal()
        known = np.isfinite(unit) & (unit > 0)
        return np.where(known, unit, np.median(unit[known]) if known.any() else 1.0)

    def is_logarithmic(self, index: int) -> bool:
        """A saturation current whose ideality factor is free is uncertain by a factor, not by an amount."""
        return any(index == I_0 and n in self.problem.free for I_0, n in DIODES) and self.vector[index] > 0

    def _linear(self, index: int, sigma: float) -> tuple[float, float]:
        value, reach = float(self.vector[index]), self.quantile * sigma if sigma > 0 else math.inf
        low, high = value - reach, value + reach
        if self.is_logarithmic(index):
            factor = math.exp(reach / value) if reach < _ENDLESS_LOG * value else math.inf
            low, high = value / factor, value * factor
        return max(low, float(self.problem.lower[index])), min(high, float(self.problem.upper[index]))


class _Profile:
    """√(rise of the cost) as one parameter is moved away and the others are fitted again; `target` is the limit."""

    def __init__(self, owner: Intervals, minimum: Minimum, index: int, sigma: float, target: float) -> None:
        self.problem, self.noise, self.quantile = owner.problem, owner.noise, owner.quantile
        self.minimum, self.index, self.target = minimum, index, target
        self.rivals = owner.rivals
        self.logarithmic = owner.is_logarithmic(index)
        self.value = float(owner.vector[index])
        self.sigma = sigma / self.value if self.logarithmic else sigma

    def limit(self, side: int) -> float:
        bound = float((self.problem.upper if side > 0 else self.problem.lower)[self.index])
        last = max((self.minimum, *self.rivals), key=lambda found: side * found.trial.vector[self.index])
        if last.trial.vector[self.index] == bound:
            return bound
        furthest = self._distance_to(bound)
        inside, inner = self._distance_to(float(last.trial.vector[self.index])), 0.0
        outside, outer = math.inf, math.inf
        distance = min(max(self._first_distance(), 1.1 * inside), furthest)
        for _ in range(_MOST_STEPS):
            found = self._refit(self._value_at(side * distance), last)
            height = math.sqrt(max(self._rise(found), 0.0)) / self.target
            if abs(height - 1) < _CLOSE_ENOUGH:
                return self._value_at(side * min(distance / height, furthest))
            if height < 1:
                if distance >= furthest:
                    return bound
                inside, inner, last = distance, height, found
            else:
                outside, outer = distance, height
            if outside == math.inf:
                distance = min(distance * min(1.02 / max(height, 1e-9), 3.0), inside + self._stride(inside), furthest)
            elif outside - inside < 0.02 * outside:
                break
            else:
                distance = inside + (outside - inside) * min(max((1 - inner) / (outer - inner), 0.15), 0.95)
        return bound if outside == math.inf else self._value_at(side * outside)

    def _rise(self, found: Minimum) -> float:
        """Over the best fit, both weighted as if `found` were true. The best fit's own weights may be far from true."""
        residuals, offsets = (found.problem.current - self.minimum.trial.current) * found.weights, self.minimum.offsets
        return found.cost - float(residuals @ residuals + (0.0 if offsets is None else offsets @ offsets))

    def _first_distance(self) -> float:
        linear = self.quantile * self.sigma if 0 < self.sigma < math.inf else math.inf
        if self.logarithmic or self.index in (N_1, N_2):
            return min(linear, self._stride(0.0))
        return min(linear, 10 * self.value or math.inf, 1e30)

    def _stride(self, distance: float) -> float:
        """Long strides along a curved valley lose it."""
        if self.logarithmic:
            return 4.0 + distance
        return 0.25 * self.value + distance if self.index in (N_1, N_2) else math.inf

    def _distance_to(self, bound: float) -> float:
        if self.logarithmic:
            return abs(math.log(bound / self.value)) if 0 < bound < math.inf else _ENDLESS_LOG
        return min(abs(bound - self.value), _ENDLESS_FACTOR * max(self.value, self._first_distance()))

    def _value_at(self, shift: float) -> float:
        value = self.value * math.exp(shift) if self.logarithmic else self.value + shift
        return float(min(max(value, self.problem.lower[self.index]), self.problem.upper[self.index]))

    def _refit(self, value: float, last: Minimum) -> Minimum:
        lower, upper = self.problem.lower.copy(), self.problem.upper.copy()
        lower[self.index] = upper[self.index] = value
        if self.index == N_1 and N_2 in self.problem.free:
            lower[N_2] = min(max(lower[N_2], value), upper[N_2])
        if self.index == N_2 and N_1 in self.problem.free:
            upper[N_1] = max(min(upper[N_1], value), lower[N_1])
        return minimise(
            self.problem.within(lower, upper),
            self.noise or self.minimum.weights,
            self._start(value, last),
            offsets=last.offsets,
            tolerance=3e-3 * self.target**2 * len(last.weights) / max(self.minimum.cost, self.target**2),
            iterations=30,
        )

    def _start(self, value: float, last: Minimum) -> Array:
        """The last fit, with the diode that is being moved pivoted so that it keeps its current."""
        vector, free = last.trial.vector.copy(), self.problem.free
        for I_0, n in DIODES:
            if self.index in (I_0, n) and I_0 in free and n in free and vector[I_0] > 0:
                rows = self.problem.jacobian(last.trial) * last.weights
                pivot = pivot_rate(rows[free.index(I_0)] * vector[I_0], rows[free.index(n)]) * vector[n] ** 2
                if self.index == n:
                    vector[I_0] = pivoted(vector[I_0], vector[n], value, pivot)
                else:
                    vector[n] = ideality_for(value / vector[I_0], vector[n], pivot)
        vector[self.index] = value
        return vector
