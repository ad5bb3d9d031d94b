"""The lowest χ² of one problem: a quick descent, and a wider search where its answer leaves doubt."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.noise import Noise, reestimate
from ivbench.fitting.problem import DIODES, I_01, I_02, N_1, N_2, R_S, Problem, Trial
from ivbench.fitting.residuals import Pattern, pattern
from ivbench.fitting.solver import Minimum, minimise
from ivbench.fitting.starts import rescan, scan
from ivbench.physics.uncertainty import Budget

_NOISE_ROUNDS = 12
_WARM_STEPS = 15
_SWAPPED = [0, I_02, N_2, I_01, N_1, 5, 6]


@dataclass(frozen=True)
class Optimum:
    """A χ² fit, with the noise that weighted it."""

    problem: Problem
    noise: Noise
    minimum: Minimum

    @property
    def trial(self) -> Trial:
        return self.minimum.trial

    @property
    def dof(self) -> int:
        return len(self.problem.current) - len(self.problem.free)

    @cached_property
    def budget(self) -> Budget:
        return self.noise.budget(self.problem, self.trial)

    @cached_property
    def pattern(self) -> Pattern:
        return pattern(self.problem.voltage, self.minimum.residuals)

    @cached_property
    def deviance(self) -> float:
        """−2·ln(likelihood), up to a constant. Unlike χ², it compares fits whose weights differ."""
        total = self.minimum.cost - 2.0 * float(np.log(self.minimum.weights).sum())
        if (readings := self.noise.readings) is not None:
            shared = self.budget.temperature * self.minimum.weights
            total += float(np.log1p(readings.total(shared**2)).sum())
        return total if math.isfinite(total) else math.inf

    @property
    def is_plausible(self) -> bool:
        """Whether the fit is so good that no other minimum is likely to be much better."""
        vector, free = self.trial.vector, self.problem.free
        # A diode that has lost its current cannot move to the ideality at which it would be of use.
        if not self.minimum.converged or any(n in free and not vector[I_0] for I_0, n in DIODES):
            return False
        if self.noise.estimated:
            return self.pattern.runs_z > -2.5
        return self.minimum.cost < self.dof + 3.0 * math.sqrt(2.0 * self.dof)


def search(problem: Problem, noise: Noise, warm: Array | None = None, tolerance: float = 1e-4) -> Optimum:
    """Fit with no start values. A `warm` start is tried first, and kept only if it leads to a plausible fit."""
    if warm is not None:
        resumed = _settle(problem, noise, warm, tolerance, _WARM_STEPS)
        if resumed.is_plausible:
            return _ordered(resumed, tolerance)
    starts = scan(problem, noise)
    best = _settle(problem, noise, starts[0], tolerance)
    if warm is not None and resumed.deviance < best.deviance:
        best = resumed
    free_idealities = sum(n in problem.free for _, n in DIODES)
    if not best.is_plausible:
        best = _challenge(best, _distinct(starts[1:], best.trial.vector, 2), tolerance)
    if free_idealities and (problem.has_two_diodes or not best.is_plausible):
        starts = rescan(problem, best.minimum, noise.readings)
        best = _challenge(best, _distinct(starts, best.trial.vector, 1 + free_idealities), tolerance)
    return _ordered(best, tolerance)


def _settle(problem: Problem, noise: Noise, start: Array, tolerance: float, iterations: int = 100) -> Optimum:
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
    minimum = minimise(problem, noise, start, offsets=offsets, tolerance=tolerance, iterations=iterations)
    return Optimum(problem, noise, minimum)


def _challenge(best: Optimum, starts: Iterator[Array], tolerance: float) -> Optimum:
    for start in starts:
        problem, noise = best.problem, best.noise
        rival = Optimum(problem, noise, minimise(problem, noise, start, tolerance=tolerance, iterations=60))
        if rival.deviance < best.deviance - 0.01 * min(best.minimum.cost / best.dof, 1.0):
            best = _settle(problem, noise, rival.trial.vector, tolerance)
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
    """The same two diodes with n_1 ≤ n_2, if the limits allow them to change places. A lone diode is the first."""
    if N_1 not in problem.free or N_2 not in problem.free:
        return vector
    lone = not vector[I_01] or not vector[I_02]
    swapped = vector[_SWAPPED] if (vector[I_02] > 0 if lone else vector[N_1] > vector[N_2]) else vector.copy()
    if lone:
        swapped[N_2] = min(max(swapped[N_1], swapped[N_2]), problem.upper[N_2])
    return swapped if ((problem.lower <= swapped) & (swapped <= problem.upper)).all() else vector


def _ordered(best: Optimum, tolerance: float) -> Optimum:
    """The diodes' temperature laws differ, so after a change of places the fit is polished again."""
    vector = in_order(best.problem, best.trial.vector)
    if vector is best.trial.vector or np.array_equal(vector, best.trial.vector):
        return best
    polished = minimise(best.problem, best.noise, vector, tolerance=tolerance)
    if polished.trial.vector[N_1] > polished.trial.vector[N_2]:
        vector = in_order(best.problem, polished.trial.vector)
        polished = minimise(best.problem, best.noise, vector, offsets=polished.offsets, iterations=0)
    return Optimum(best.problem, best.noise, polished)
