"""Levenberg-Marquardt within limits, with the weights iterated and shared temperature errors fitted alongside."""

import math
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.gauss_newton import LEAST_DAMPING, Quadratic
from ivbench.fitting.solving.noise import Noise, Readings
from ivbench.fitting.solving.problem import DIODES, N_1, N_2, R_S, Problem, Trial

# Weights that still move after this many steps are chasing a model that does not fit, and are frozen.
_REWEIGHED_STEPS = 25
_ROUNDING = 4e-15
# In points' shares of the cost; and a share of the gain. What is then left to gain is about the square of that share.
_SHORT_STEP, _AS_PROMISED = 4.0, 0.003


class Minimum(NamedTuple):
    """Where the solver stopped.

    problem: with the currents that were fitted, as carried to the model's temperatures.
    weights: 1/σ of each point's own error.
    offsets: of each shared thermometer reading, in its standard deviations.
    residuals, rows: the weighted residuals and Jacobian, with the errors of shared readings decorrelated.
    """

    problem: Problem
    trial: Trial
    weights: Array
    offsets: Array | None
    cost: float
    residuals: Array
    rows: Array
    converged: bool


class _Place(NamedTuple):
    trial: Trial
    offsets: Array | None


def minimise(
    problem: Problem,
    weights: Array | Noise,
    start: Array,
    *,
    offsets: Array | None = None,
    tolerance: float = 1e-4,
    iterations: int = 100,
    warm: bool = False,
) -> Minimum:
    """Minimise Σ(weights·residual)², until a step promises less than `tolerance` of one point's share of that sum.

    Given a `Noise`, the weights are 1/σ_total and follow the parameters.
    From a `warm` start, a short step that gains just what it promised is taken to have arrived.
    """
    noise = weights if isinstance(weights, Noise) else None
    descent = _Descent(problem, None if noise is None else noise.readings)
    if descent.readings is not None and offsets is None:
        offsets = np.zeros(len(descent.readings.sigma))
    place = descent.place(np.minimum(np.maximum(start, problem.lower), problem.upper), offsets, problem.current)
    if not isinstance(weights, Noise):
        descent.weights = weights
    stalled, converged = 0, False
    for iteration in range(iterations + 1):
        if noise is not None and iteration < _REWEIGHED_STEPS:
            descent.problem = problem.carried(place.trial)
            fresh = noise.own_variance(problem, place.trial) ** -0.5
            descent.weights = fresh if iteration < 10 else np.sqrt(fresh * descent.weights)
        local = _Linearised(descent, place)
        if converged:
            break
        step, gain = local.quadratic.step(LEAST_DAMPING)
        gain += local.offset_gain
        share = local.cost / len(problem.current)
        converged = gain <= tolerance * share or (share < 1e-3 and gain <= descent.rounding(place))
        # In a long, flat valley each step promises a little and gives less, and the end of it is no better a fit.
        converged = converged or stalled >= (3 if gain < share else 8)
        if converged or iteration == iterations or not math.isfinite(gain):
            break
        if (better := descent.improve(local, step, gain)) is None:
            converged = gain <= 0.1 * share or gain <= descent.rounding(place)
            break
        place, cost = better
        converged = warm and gain < _SHORT_STEP * share and abs(local.cost - cost - gain) < _AS_PROMISED * gain
        stalled = stalled + 1 if local.cost - cost < min(100 * tolerance, 0.01) * share else 0
    cost = local.cost if math.isfinite(local.cost) else math.inf
    return Minimum(
        descent.problem, place.trial, descent.weights, place.offsets, cost, local.residuals, local.rows, converged
    )


class _Descent:
    """The objective, and the damping that the last steps on it needed."""

    weights: Array

    def __init__(self, problem: Problem, readings: Readings | None) -> None:
        self.problem, self.readings = problem, readings
        self.damping = 0.0

    def place(self, vector: Array, offsets: Array | None, guess: Array) -> _Place:
        kelvin = None
        if self.readings is not None and offsets is not None:
            limit = 0.2 * self.problem.temperature_K
            kelvin = np.clip(offsets * self.readings.sigma, -limit, limit)[self.readings.index]
        return _Place(self.problem.evaluate(vector, guess, offsets_K=kelvin), offsets)

    def cost(self, place: _Place) -> float:
        residuals = (self.problem.current - place.trial.current) * self.weights
        return float(residuals @ residuals + (0.0 if place.offsets is None else place.offsets @ place.offsets))

    def rounding(self, place: _Place) -> float:
        """The cost that floating-point errors alone would give."""
        state = place.trial.state
        size = np.abs(state.current) + place.trial.vector[0] + np.abs(state.conductance * state.junction)
        return float(np.square(_ROUNDING * size * self.weights).sum())

    def improve(self, local: "_Linearised", step: Array, gain: float) -> tuple[_Place, float] | None:
        """A better place and its cost, or None if even a tiny step finds none."""
        for _ in range(14):
            if self.damping:
                step, gain = local.quadratic.step(self.damping)
            place = local.move(step)
            cost = self.cost(place)
            if not cost < local.cost - 0.7 * gain:
                place, cost = self._back_to_valley(place, cost)
            curvature = gain / (float(step @ step) + 1e-300)
            if cost < local.cost:
                if cost < local.cost - 0.6 * gain:
                    self.damping = self.damping / 5 if self.damping > 0.02 * curvature else 0.0
                elif cost > local.cost - 0.2 * gain:
                    self.damping = max(2 * self.damping, 0.5 * curvature)
                return place, cost
            self.damping = max(4 * self.damping, curvature)
        return None

    def _back_to_valley(self, place: _Place, cost: float) -> tuple[_Place, float]:
        """A straight step leaves a curved valley. Solving again for the nearly linear parameters leads back to it."""
        if not math.isfinite(cost):
            return place, cost
        local = _Linearised(self, place, hold=(N_1, N_2) if self._has_free_ideality else (R_S,))
        corrected = local.move(local.quadratic.step(1e-11)[0])
        corrected_cost = self.cost(corrected)
        return (corrected, corrected_cost) if corrected_cost < cost else (place, cost)

    @property
    def _has_free_ideality(self) -> bool:
        return any(ideality in self.problem.free for _, ideality in DIODES)


class _Linearised:
    """The objective around one place, to first order in the parameters and in the readings' offsets."""

    def __init__(self, descent: _Descent, place: _Place, hold: tuple[int, ...] = ()) -> None:
        self._descent, self._place, self._hold = descent, place, hold
        self._quadratic: Quadratic | None = None
        problem, readings, trial = descent.problem, descent.readings, place.trial
        self.rows = self._own_rows = problem.jacobian(trial)
        self.rows *= descent.weights
        self.residuals = (problem.current - trial.current) * descent.weights
        self.cost = float(self.residuals.dot(self.residuals))
        self.offset_gain = 0.0
        if readings is not None and place.offsets is not None:
            self.cost += float(place.offsets @ place.offsets)
            self._shared = problem.per_kelvin(trial) * descent.weights * readings.sigma[readings.index]
            self._without_offsets = self.residuals + self._shared * place.offsets[readings.index]
            self.residuals = readings.decorrelate(self._without_offsets, self._shared)
            self.rows = readings.decorrelate(self._own_rows, self._shared)
            self.offset_gain = max(self.cost - float(self.residuals @ self.residuals), 0.0)

    @property
    def quadratic(self) -> Quadratic:
        if self._quadratic is None:
            vector = self._place.trial.vector
            self._quadratic = Quadratic(self._descent.problem, vector, self.rows, self.residuals, self._hold)
        return self._quadratic

    def move(self, step: Array) -> _Place:
        vector, change = self.quadratic.move(step)
        expected = change @ self._own_rows
        readings, offsets = self._descent.readings, None
        guess = self._place.trial.current + expected / (self._descent.weights + 1e-300)
        if readings is not None:
            left = self._without_offsets - expected
            offsets = readings.total(self._shared * left) / (1.0 + readings.total(self._shared**2))
            guess = self._descent.problem.current
        return self._descent.place(vector, offsets, guess)
