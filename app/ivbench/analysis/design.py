"""Adaptive sweeps: where to measure next, and when to stop."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ivbench.analysis.information import Knowledge, Prospects, prospects
from ivbench.curve import Array, Flag
from ivbench.errors import NotApplicable, UsageError, suggest
from ivbench.fitting.result import FitResult
from ivbench.quantities import PARAMETERS

_CANDIDATES = 160
# No gap along the curve stays wider than if this share of the points were evenly spread.
_SPREAD = 0.25
# A predicted current keeps this many of its standard deviations, and this share, clear of a limit.
_MARGIN_SIGMAS, _MARGIN = 4.0, 0.005
# With fewer degrees of freedom, a wrong model or underrated noise can pass for precision.
_FEWEST_SPARE_POINTS = 10
_AT_A_LIMIT = Flag.COMPLIANCE | Flag.OVERFLOW | Flag.CLIPPED


def coarse_points(budget: int) -> int:
    """How many of `budget` points to spread evenly, for a first fit."""
    return min(budget, max(12, min(budget // 6, 40)))


def precision_reached(result: FitResult, targets: Mapping[str, float]) -> bool:
    """Whether a sound fit has each parameter to its relative standard deviation. False with no targets."""
    _check_targets(targets)
    if not (targets and result.converged and result.dof >= _FEWEST_SPARE_POINTS and result.within_noise):
        return False
    for name, target in targets.items():
        if name not in result.parameters:
            return False
        value, sigma, _, status = result.parameters[name]
        if status != "fixed" and not (status == "ok" and sigma <= target * value):
            return False
    return True


def next_voltages(
    result: FitResult,
    low_V: float,
    high_V: float,
    count: int,
    *,
    max_current: float = math.inf,
    max_power: float = math.inf,
    targets: Mapping[str, float] | None = None,
) -> Array:
    """The `count` voltages, in rising order, that most lower the product of the parameters' variances.

    With `targets`, they serve the parameters that are furthest from their relative standard deviations.
    Wide gaps are filled first, so that a wrong model shows; once it does, all points go to the gaps.
    The limits are on the magnitudes of the current (A) and the power (W), and `NotApplicable` is raised if
    no voltage is within them.
    """
    _check_targets(targets or {})
    if not (-math.inf < low_V <= high_V < math.inf and count >= 0):
        raise UsageError(f"Cannot place {count} points from {low_V} V to {high_V} V. Give a finite, rising range.")
    with np.errstate(all="ignore"):
        candidates = prospects(result, np.linspace(low_V, high_V, _CANDIDATES))
        safe = _within_limits(result, candidates, max_current, max_power)
        # Most of a wide range may be beyond the limits, so finer grids are laid over what is left of it.
        for _ in range(2):
            candidates = prospects(result, _regrid(candidates, safe))
            safe = _within_limits(result, candidates, max_current, max_power)
        candidates = Prospects(*(values[..., safe] for values in candidates))
        return np.sort(candidates.voltage[_choose(result, candidates, count, targets or {})])


def _check_targets(targets: Mapping[str, float]) -> None:
    for name, target in targets.items():
        if name not in PARAMETERS:
            raise UsageError(f"There is no parameter '{name}'. {suggest(name, PARAMETERS)}")
        if not target > 0:
            raise UsageError(f"The precision of {name} is {target}. Give a fraction above zero, such as 0.01.")


def _within_limits(result: FitResult, candidates: Prospects, max_current: float, max_power: float) -> NDArray[np.bool_]:
    """Judged by the model and by the measured points, whichever is worse."""
    curve, problem, voltage = result.curve, result.problem, candidates.voltage
    order = np.argsort(problem.voltage)
    measured_V, missed = problem.voltage[order], (problem.current - result.trial.current)[order]
    spread = candidates.sigma * np.hypot(1.0, Knowledge(result, candidates).prediction_error)
    worst = np.maximum(np.abs(candidates.current), np.abs(candidates.current + np.interp(voltage, measured_V, missed)))
    worst = (1 + _MARGIN) * worst + _MARGIN_SIGMAS * spread
    safe = (worst <= max_current) & (worst * np.abs(voltage) <= max_power) & np.isfinite(candidates.rows).all(axis=0)
    # Past the last good point, trust neither a model that fails nor a range in which an instrument met its limit.
    limited, trusted = curve.voltage[curve.flags & _AT_A_LIMIT != 0], result.within_noise
    if not trusted or (limited > measured_V[-1]).any():
        safe &= voltage <= max(measured_V[-1], voltage[0])
    if not trusted or (limited < measured_V[0]).any():
        safe &= voltage >= min(measured_V[0], voltage[-1])
    if not safe.any():
        raise NotApplicable("No voltage in the range keeps the current and the power within their limits.")
    return safe


def _regrid(candidates: Prospects, safe: NDArray[np.bool_]) -> Array:
    """Evenly along the safe part of the curve, and on to the next voltage that is not, so as to find the edge."""
    first, last = np.flatnonzero(safe)[[0, -1]]
    span = slice(max(first - 1, 0), last + 2)
    voltage, largest = candidates.voltage[span], 2 * np.abs(candidates.current[safe]).max()
    path = _path(voltage, np.clip(candidates.current[span], -largest, largest))
    return np.clip(np.interp(np.linspace(0, path[-1], _CANDIDATES), path, voltage), voltage[0], voltage[-1])


def _path(voltage: Array, current: Array) -> Array:
    """The distance along the curve, with each axis scaled to its range."""
    steps = [np.diff(x, prepend=x[0]) / (np.ptp(x) or 1.0) for x in (voltage, np.nan_to_num(current))]
    return np.cumsum(np.hypot(*steps))


def _choose(result: FitResult, candidates: Prospects, count: int, targets: Mapping[str, float]) -> list[int]:
    knowledge, goals = Knowledge(result, candidates), _goals(result, targets)
    path = _path(candidates.voltage, candidates.current)
    taken = np.sort(np.interp(result.problem.voltage, candidates.voltage, path))
    after = np.searchsorted(taken, path)
    distance = np.minimum(*(np.abs(path - taken[np.clip(side, 0, len(taken) - 1)]) for side in (after - 1, after)))
    spread = _SPREAD if result.within_noise and result.free else math.inf
    chosen: list[int] = []
    for number in range(len(taken), len(taken) + count):
        best = int(np.argmax(distance))
        if 2 * distance[best] * spread * number < path[-1] or not distance[best]:
            # The higher power gives nearly all the weight to the parameter that is furthest from its goal.
            weights = np.ones(len(result.free)) if goals is None else (knowledge.variances / goals) ** 2
            best = int(np.argmax(weights @ -np.log1p(-np.minimum(knowledge.reductions(), 0.999))))
        knowledge.add(best)
        distance = np.minimum(distance, np.abs(path - path[best]))
        chosen.append(best)
    return chosen


def _goals(result: FitResult, targets: Mapping[str, float]) -> Array | None:
    """The variance wanted of each free parameter. A value of zero can have no relative precision."""
    values = result.trial.vector[result.problem.free]
    goals = np.array([(targets.get(name, math.inf) * x) ** 2 for name, x in zip(result.free, values, strict=True)])
    goals = np.where(goals > 0, goals, math.inf)
    return goals if np.isfinite(goals).any() else None
