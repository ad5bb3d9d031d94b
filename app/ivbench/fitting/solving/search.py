"""The lowest χ² of one problem: a quick descent, and a wider search where its answer leaves doubt."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.noise import Noise, for_misfit, reestimate
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import DIODES, I_01, I_02, N_1, N_2, R_S, Problem
from ivbench.fitting.solving.solver import minimise
from ivbench.fitting.solving.starts import rescan, scan

_MOST_SEARCHED = 600
_THINNING = 30
_GOLDEN = (math.sqrt(5) - 1) / 2
_WORST_VOLTMETER = 0.01
_NOISE_ROUNDS = 12
_TOLERANCE = 1e-4
_STEPS, _WARM_STEPS, _FIRST_STEPS = 60, 15, 6
_SWAPPED = [0, I_02, N_2, I_01, N_1, 5, 6]


def search(problem: Problem, noise: Noise, warm: Array | None = None, tolerance: float = _TOLERANCE) -> Optimum:
    """Fit with no start values. A `warm` start is tried first, and suffices if it leads to a plausible fit."""
    best = None if warm is None else settle(problem, noise, warm, tolerance, _WARM_STEPS)
    if best is None or not best.is_plausible:
        best = _explore(problem, noise, best, tolerance)
    if "voltage" in noise.estimated and _hides_misfit(best) and (tied := for_misfit(best.noise, problem)):
        rival = search(problem, tied, best.trial.vector, tolerance)
        return rival if rival.pattern.correlation > 0.5 else best
    return best


def first_look(problem: Problem, noise: Noise, near: Optimum | None = None, steps: int = _FIRST_STEPS) -> Optimum:
    """A rough descent from the best start alone, with the noise as it is. `near` is another model's fit."""
    if near is not None and N_2 in problem.free:
        start = rescan(problem, near.minimum, noise.readings, coarse=True)[0]
    else:
        start = scan(problem, noise)[0]
    return Optimum(noise, minimise(problem, noise, start, tolerance=0.5, iterations=steps))


def _explore(problem: Problem, noise: Noise, resumed: Optimum | None, tolerance: float) -> Optimum:
    many = len(problem.current) > _MOST_SEARCHED
    starts = _thinned_search(problem, noise) if many else scan(problem, noise)
    best = settle(problem, noise, starts[0], tolerance)
    if resumed is not None and resumed.minimum.converged and resumed.beats(best):
        best = resumed
    if R_S in problem.free and best.is_short:
        best = best.against(_least_resistance(best, tolerance))
    free_idealities = sum(n in problem.free for _, n in DIODES)
    if not best.is_plausible:
        best = _challenge(best, _distinct(starts[1:], best.trial.vector, 2), tolerance)
    if free_idealities and (problem.has_two_diodes or not best.is_plausible):
        starts = rescan(problem, best.minimum, noise.readings)
        best = _challenge(best, _distinct(starts, best.trial.vector, 1 + free_idealities), tolerance)
    if free_idealities == 2 and np.any(noise.temperature) and not best.fits_within_noise:
        best = _first_diode_leading(best, tolerance)
    if not best.minimum.converged:
        further = _descend(problem, best.noise, best.trial.vector, best.minimum.offsets, tolerance, 3 * _STEPS)
        best = replace(further, rivals=best.rivals)
    return best


def _thinned_search(problem: Problem, noise: Noise) -> Array:
    """The one start that a search on a share of the points finds. A very long sweep is thinned in stages."""
    index, voltage = problem.used.nonzero()[0], problem.voltage
    count = max(_MOST_SEARCHED // 2, len(index) // _THINNING)
    # Steps of the golden ratio spread evenly, and cannot fall in time with a sweep that repeats.
    spread = (np.arange(count) * _GOLDEN % 1.0 * len(index)).astype(int)
    used = np.zeros_like(problem.used)
    used[index[spread]] = used[index[[voltage.argmin(), voltage.argmax()]]] = True
    thinned = Problem(problem.curve, used, problem.model, problem.lower, problem.upper)
    return search(thinned, noise.at(problem.used, used), tolerance=1e-2).trial.vector[None]


def _hides_misfit(optimum: Optimum) -> bool:
    """Few points show no pattern, but no voltmeter scatters as much as a misfit makes it seem to."""
    return not optimum.fits_within_noise or optimum.noise.voltage > _WORST_VOLTMETER * optimum.problem.voltage.max()


def settle(problem: Problem, noise: Noise, start: Array, tolerance: float, iterations: int = _STEPS) -> Optimum:
    """Descend from `start`. Estimated noise and the fit are improved in turn, until they agree."""
    offsets = None
    for _ in range(_NOISE_ROUNDS if noise.estimated else 0):
        rough = minimise(problem, noise, start, offsets=offsets, tolerance=0.1, iterations=min(iterations, 25))
        if not math.isfinite(rough.cost):
            break
        start, offsets = rough.trial.vector, rough.offsets
        noise = reestimate(noise, problem, rough.trial, rough.residuals, rough.rows)
        if np.abs(np.log(noise.own_variance(problem, rough.trial) * rough.weights**2)).max() < 0.1:
            break
    return _descend(problem, noise, start, offsets, tolerance, iterations)


def _descend(
    problem: Problem, noise: Noise, start: Array, offsets: Array | None, tolerance: float, iterations: int
) -> Optimum:
    """To a minimum with n_1 ≤ n_2. The diodes' temperature laws differ, so one that changes places is fitted again."""
    warm = iterations == _WARM_STEPS and tolerance >= _TOLERANCE
    minimum = minimise(problem, noise, start, offsets=offsets, tolerance=tolerance, iterations=iterations, warm=warm)
    for steps in (iterations, 0):
        ordered = in_order(problem, minimum.trial.vector)
        if ordered is minimum.trial.vector:
            break
        swapped = minimise(problem, noise, ordered, offsets=minimum.offsets, tolerance=tolerance, iterations=steps)
        minimum = swapped if steps else swapped._replace(converged=minimum.converged)
    return Optimum(noise, minimum)


def _challenge(best: Optimum, starts: Iterator[Array], tolerance: float) -> Optimum:
    for start in starts:
        rival = _descend(best.problem, best.noise, start, None, tolerance, _STEPS)
        if best.noise.estimated and rival.beats(best):
            rival = settle(best.problem, best.noise, rival.trial.vector, tolerance)
        best = best.against(rival)
    return best


def _least_resistance(best: Optimum, tolerance: float) -> Optimum:
    """The best fit with R_s at its lower limit, or the minimum that leads to if it is better than `best`."""
    problem, noise = best.problem, best.noise
    upper = problem.upper.copy()
    upper[R_S] = problem.lower[R_S]
    held = problem.within(problem.lower, upper)
    found = _released(_descend(held, noise, scan(held, noise)[0], None, tolerance, _STEPS), problem)
    return settle(problem, noise, found.trial.vector, tolerance) if found.beats(best) else found


def _released(found: Optimum, problem: Problem) -> Optimum:
    """A fit within narrower limits, as it stands within those of `problem`."""
    minimum = minimise(problem, found.noise, found.trial.vector, offsets=found.minimum.offsets, iterations=0)
    return Optimum(found.noise, minimum._replace(converged=found.minimum.converged))


def _first_diode_leading(best: Optimum, tolerance: float) -> Optimum:
    """Try the fits in which the first diode carries most of the current.

    A needless steep diode can push the real one into second place, whose law gives S_T far too little weight.
    """
    problem, noise = best.problem, best.noise
    lower, upper = problem.lower.copy(), problem.upper.copy()
    upper[[I_02, N_2]] = lower[[I_02, N_2]] = problem.lower[I_02], problem.upper[N_2]
    alone = search(problem.within(lower, upper), noise, tolerance=tolerance)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[N_2] = min(max(1.3 * alone.trial.vector[N_1], lower[N_2]), upper[N_2])
    apart = problem.within(lower, upper)
    for found in (alone, settle(apart, noise, rescan(apart, alone.minimum, noise.readings)[0], tolerance)):
        if found.trial.vector[N_1] <= found.trial.vector[N_2]:
            best = best.against(_released(found, problem))
    return best


def _distinct(starts: Array, tried: Array, count: int) -> Iterator[Array]:
    """The best `count` of `starts` that are unlike each other and unlike the vector already `tried`."""
    for _ in range(count + 1):
        alike = np.abs(starts[:, R_S] - tried[R_S]) <= 0.3 * np.maximum(starts[:, R_S], tried[R_S])
        for I_0, n in DIODES:
            alike &= (starts[:, I_0] > 0) == (tried[I_0] > 0)
            alike &= (starts[:, I_0] == 0) | (np.abs(np.log(starts[:, n] / tried[n])) < 0.25)
        starts = starts[~alike]
        if not len(starts) or not count:
            return
        tried, count = starts[0], count - 1
        yield tried


def in_order(problem: Problem, vector: Array) -> Array:
    """The same two diodes with n_1 ≤ n_2, if the limits allow them to change places; else `vector` itself."""
    if N_1 not in problem.free or N_2 not in problem.free or vector[N_1] <= vector[N_2]:
        return vector
    ordered = vector.copy()
    if not vector[I_02]:
        ordered[N_2] = min(2 * vector[N_1], problem.upper[N_2])
    elif not vector[I_01]:
        ordered[N_1] = max(vector[N_2] / 2, problem.lower[N_1])
    else:
        ordered = vector[_SWAPPED]
    return ordered if ((problem.lower <= ordered) & (ordered <= problem.upper)).all() else vector
