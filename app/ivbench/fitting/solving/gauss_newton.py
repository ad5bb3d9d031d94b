"""One damped Gauss-Newton step within limits.

A saturation current and its ideality factor trade off along a narrow, exponentially curved valley. A step in the
ideality factor therefore *pivots* the diode about the voltage at which the points pin it down best.
"""

import math

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.problem import DIODES, Problem

LEAST_DAMPING = 1e-14
# No step multiplies or divides an ideality factor by more than this.
_IDEALITY_REACH = 1.5


class Quadratic:
    """|residuals − step @ rows|², in pivoted coordinates that are scaled to unit curvature."""

    def __init__(self, problem: Problem, vector: Array, rows: Array, residuals: Array, hold: tuple[int, ...]) -> None:
        self._problem, self._values = problem, vector.tolist()
        self._lower, self._upper = problem.lower.tolist(), problem.upper.tolist()
        free, values = problem.free, self._values
        low, high = [self._lower[k] - values[k] for k in free], [self._upper[k] - values[k] for k in free]
        self._pivots: list[tuple[int, int, float]] = []
        for saturation, ideality in DIODES:
            if ideality not in free:
                continue
            j, I_0, n = free.index(ideality), values[saturation], values[ideality]
            low[j], high[j] = max(low[j], n / _IDEALITY_REACH - n), min(high[j], n * _IDEALITY_REACH - n)
            if self._lower[saturation] < I_0 < self._upper[saturation] and ideality not in hold:
                rate = pivot_rate(rows[j - 1] * I_0, rows[j])
                rows = rows.copy()
                rows[j] += rate * I_0 * rows[j - 1]
                low[j - 1], high[j - 1] = -I_0, math.inf
                self._pivots.append((j - 1, j, rate))
        normal = rows.dot(rows.T)
        self._scale = np.sqrt(normal.diagonal()) + 1e-150
        self._normal = normal / self._scale / self._scale[:, None]
        self._gradient = rows.dot(residuals) / self._scale
        scale = self._scale.tolist()
        idle = [k in hold or not size > 1e-149 for k, size in zip(free, scale, strict=True)]
        self._low = [0.0 if held else x * size for x, size, held in zip(low, scale, idle, strict=True)]
        self._high = [0.0 if held else x * size for x, size, held in zip(high, scale, idle, strict=True)]

    def step(self, damping: float) -> tuple[Array, float]:
        """The best step within the limits, and the decrease of the cost that it promises."""
        matrix = self._normal.copy()
        matrix.flat[:: len(matrix) + 1] = 1.0 + damping
        step = bounded_minimum(matrix, self._gradient, self._low, self._high)
        return step, float(step.dot(2.0 * self._gradient - self._normal.dot(step)))

    def move(self, step: Array) -> tuple[Array, Array]:
        """The vector after a step, and the change of the free parameters that is the same to first order."""
        free, lower, upper = self._problem.free, self._lower, self._upper
        change, values = step / self._scale, list(self._values)
        for k, delta in zip(free, change.tolist(), strict=True):
            moved = values[k] + delta
            # A step to zero must arrive there exactly, whatever the rounding.
            values[k] = moved if abs(moved) > 1e-13 * values[k] else 0.0
        for i, j, rate in self._pivots:
            saturation, ideality = free[i], free[j]
            before = self._values[ideality]
            change[i] += rate * self._values[saturation] * change[j]
            values[saturation] = pivoted(values[saturation], before, values[ideality], rate * before**2)
            allowed = min(max(values[saturation], lower[saturation]), upper[saturation])
            if allowed != values[saturation] and values[saturation] > 0:
                values[ideality] = ideality_for(allowed / values[saturation], values[ideality], rate * before**2)
        return np.array([_within(x, low, high) for x, low, high in zip(values, lower, upper, strict=True)]), change


def pivot_rate(per_log_saturation: Array, per_ideality: Array) -> float:
    """The change of ln I_0 for a unit change of n that disturbs the weighted points least."""
    size = float(per_log_saturation @ per_log_saturation)
    return -float(per_log_saturation @ per_ideality) / size if size > 0 else 0.0


def pivoted(saturation: float, ideality: float, new_ideality: float, pivot: float) -> float:
    """The saturation current that keeps the diode's current at u = pivot·kT/q."""
    return saturation * math.exp(min(pivot * (1.0 / ideality - 1.0 / new_ideality), 300.0))


def ideality_for(growth: float, ideality: float, pivot: float) -> float:
    """The ideality factor that keeps the diode's current at the pivot when I_0 is multiplied by `growth`."""
    if not pivot > 0 or not growth > 0:
        return ideality
    return 1.0 / max(1.0 / ideality - math.log(growth) / pivot, 0.1 / ideality)


def bounded_minimum(matrix: Array, gradient: Array, low: list[float], high: list[float]) -> Array:
    """The x in [low, high], which holds zero, that minimises x·matrix·x − 2·gradient·x (an active-set method)."""
    size = len(low)
    pull = gradient.tolist()
    held = [k for k in range(size) if (low[k] >= 0 and not pull[k] > 0) or (high[k] <= 0 and not pull[k] < 0)]
    x = np.zeros(size)
    for _ in range(3 * size):
        target = _solve_holding(matrix, gradient, held, x)
        wanted, now = target.tolist(), x.tolist()
        blocked = [
            (((low[k] if wanted[k] < low[k] else high[k]) - now[k]) / (wanted[k] - now[k]), k)
            for k in range(size)
            if (wanted[k] < low[k] or wanted[k] > high[k]) and k not in held and wanted[k] != now[k]
        ]
        if blocked:
            share, k = min(blocked)
            x = x + share * (target - x)
            x[k] = low[k] if wanted[k] < low[k] else high[k]
            held.append(k)
            continue
        x = target
        if not held:
            break
        pull = (gradient - matrix @ x).tolist()
        inward = [(abs(pull[k]), k) for k in held if (now[k] < high[k] if pull[k] > 0 else now[k] > low[k])]
        if not inward or not max(inward)[0] > 1e-12 * np.abs(gradient).max():
            break
        held.remove(max(inward)[1])
    return x


def _solve_holding(matrix: Array, gradient: Array, held: list[int], x: Array) -> Array:
    if held:
        matrix, gradient = matrix.copy(), gradient.copy()
        for k in held:
            matrix[k], gradient[k] = 0.0, x[k]
            matrix[k, k] = 1.0
    try:
        solution: Array = np.linalg.solve(matrix, gradient).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return x
    for k in held:
        solution[k] = x[k]
    return solution


def _within(value: float, low: float, high: float) -> float:
    """Clip, and snap to a limit that is missed only by rounding."""
    return low if value <= low * (1 + 1e-13) else high if value >= high * (1 - 1e-13) else value
