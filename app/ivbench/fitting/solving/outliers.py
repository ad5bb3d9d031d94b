"""Spikes: single points that lie far from the fit of all the others, and far from their own neighbours too.

The second condition keeps a stretch that the model misses, and slow noise, from passing for spikes.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array
from ivbench.fitting.solving.noise import initial_noise
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.pattern import by_voltage
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.search import search, settle

Indices = NDArray[np.intp]

MOST_SET_ASIDE = 0.04
_FAR_SIGMAS = 4.0
# An estimated σ is itself uncertain, so a point has to lie further out.
_FURTHER_IF_ESTIMATED = 1.15
# But a spike inflates the σ that is estimated with it, so a point is worth a trial at this share of the limit.
_TRIAL_IF_ESTIMATED = 0.55
# At least this share of the points goes into each estimated term, so in a long sweep one spike hardly inflates it.
_FEWEST_OF_A_TERM = 0.06
# How far a spike stands out from its neighbours, over the scatter among these; and to be tried though it is not far.
_JUMP, _GLARING_JUMP = 3.0, 5.5
_NEIGHBOURS = 4
_FEWEST_SPARE = 12
# One spike can hide another.
_ROUNDS = 3
# The tolerance of a fit that only serves to judge suspects.
_ROUGH = 0.01
_NONE: Indices = np.empty(0, dtype=np.intp)


def without_spikes(optimum: Optimum) -> Optimum:
    """The same model's fit of the points that are no spikes. `optimum` itself if there are none."""
    room = max(int(MOST_SET_ASIDE * len(optimum.leverage)), 1)
    for _ in range(_ROUNDS):
        suspects = _suspects(optimum)[:room] if room and optimum.dof >= _FEWEST_SPARE else _NONE
        while len(suspects):
            if not np.ptp(np.delete(optimum.problem.current, suspects)):
                return optimum
            confirmed = _are_spikes(optimum.problem, _refit(optimum, suspects), suspects)
            if confirmed.all():
                break
            suspects = suspects[confirmed]
        if not len(suspects):
            break
        optimum, room = _refit(optimum, suspects, thorough=True), room - len(suspects)
    return optimum


def _limit(optimum: Optimum) -> float:
    """In σ. Among many points, chance alone reaches further."""
    sigmas = max(_FAR_SIGMAS, math.sqrt(2 * math.log(20 * len(optimum.leverage))))
    return sigmas * _FURTHER_IF_ESTIMATED if optimum.noise.estimated else sigmas


def _suspects(optimum: Optimum) -> Indices:
    """The points that are worth a fit without them, the furthest first."""
    residuals, limit = (optimum.recalibrated or optimum.minimum).residuals, _limit(optimum)
    freedom = np.maximum(1.0 - optimum.leverage, 1e-4)
    squares = residuals * residuals / freedom
    masked = max(limit * _TRIAL_IF_ESTIMATED, math.sqrt(_FEWEST_OF_A_TERM * len(residuals)))
    least = min(masked, limit) if optimum.noise.estimated else limit
    if not least**2 < squares.max() < math.inf:
        return _NONE
    distance = np.sqrt(squares)
    found = np.flatnonzero(distance > least)
    found = found[np.argsort(-distance[found])]
    jumps = _jumps(residuals, found, residuals[found] / freedom[found])
    far = distance[found] > limit
    worth = jumps > np.where(far, _JUMP, _GLARING_JUMP)
    if not worth[far].all():
        # Beside another spike, or where it bends the fit towards itself, a spike does not stand out yet.
        worth |= far & (distance[found] > limit * _typical(residuals))
    return found[worth] if worth.any() and not optimum.is_exact else _NONE


def _refit(optimum: Optimum, without: Indices, thorough: bool = False) -> Optimum:
    whole = optimum.problem
    used = whole.used.copy()
    used[np.flatnonzero(used)[without]] = False
    problem = Problem(whole.curve, used, whole.model, whole.lower, whole.upper)
    noise = initial_noise(problem)
    if thorough or optimum.noise.tied:
        return search(problem, noise, optimum.trial.vector)
    return settle(problem, noise, optimum.trial.vector, _ROUGH)


def _are_spikes(whole: Problem, rest: Optimum, suspects: Indices) -> NDArray[np.bool_]:
    """Judged by the fit of the `rest`, with its own uncertainty at each suspect."""
    offsets_K = None
    readings, numbers, offsets = rest.noise.readings, whole.curve.temperature_reading, rest.minimum.offsets
    if readings is not None and numbers is not None and offsets is not None:
        fitted = np.unique(numbers[rest.problem.used])
        offsets_K = np.interp(numbers[whole.used], fitted, readings.sigma * offsets)
    trial = whole.evaluate(rest.trial.vector, offsets_K=offsets_K)
    noise = rest.noise.at(rest.problem.used, whole.used)
    weights = (noise if readings is None else replace(noise, temperature=0.0)).own_variance(whole, trial) ** -0.5
    residuals = (whole.carried(trial).current - trial.current) * weights
    unknown = np.square(rest.factors.root.T @ (whole.jacobian(trial) * weights)[:, suspects]).sum(axis=0)
    scatter = max(_typical(np.diff(residuals)) / math.sqrt(2), 1.0)
    spikes = np.abs(residuals[suspects]) > _limit(rest) * scatter * np.sqrt(1.0 + unknown)
    spikes &= _jumps(residuals, suspects, residuals[suspects], suspects) > _JUMP
    if whole.turns_back:
        order = by_voltage(whole.voltage)
        places = order.argsort()[suspects]
        spikes &= _jumps(residuals[order], places, residuals[suspects], places) > _JUMP
    return spikes


def _jumps(residuals: Array, places: Indices, values: Array, ignored: Indices = _NONE) -> Array:
    """How far each of `values` lies outside the neighbours of its place, over the scatter among the next few."""
    others = np.delete(np.arange(len(residuals)), ignored) if len(ignored) else np.arange(len(residuals))
    before, after = np.searchsorted(others, places) - 1, np.searchsorted(others, places, side="right")
    reach = np.arange(_NEIGHBOURS + 1)
    window = np.concatenate([before[:, None] - reach[::-1], after[:, None] + reach], axis=1)
    inside = (window >= 0) & (window < len(others))
    near = residuals[others[np.clip(window, 0, len(others) - 1)]]
    left = np.where(inside[:, _NEIGHBOURS], near[:, _NEIGHBOURS], near[:, _NEIGHBOURS + 1])
    right = np.where(inside[:, _NEIGHBOURS + 1], near[:, _NEIGHBOURS + 1], left)
    counted = inside[:, 1:] & inside[:, :-1]
    steps = np.abs(near[:, 1:] - near[:, :-1]) * counted
    # At an end of the sweep, a miss that grows quickly looks like a spike, so there the largest step counts.
    between = inside[:, _NEIGHBOURS] & inside[:, _NEIGHBOURS + 1]
    scatter = np.where(between, steps.sum(axis=1) / np.maximum(counted.sum(axis=1), 1), steps.max(axis=1))
    return np.maximum(values - np.maximum(left, right), np.minimum(left, right) - values) / (scatter + 1e-300)


def _typical(values: Array) -> float:
    """A standard deviation that a few wild values do not move."""
    return float(np.median(np.abs(values))) / 0.6745
