"""The random and systematic uncertainties of a fitted vector's free elements."""

import math
from functools import cached_property

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.calibration import current_shifts
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import I_01, N_1, R_S, Trial
from ivbench.fitting.solving.solution import Solution
from ivbench.fitting.uncertainty.covariance import (
    gain_of_equations,
    gain_of_minimum,
    inverse_curvature,
    propagate,
)
from ivbench.fitting.uncertainty.intervals import Intervals

_NORMAL_QUANTILE = 1.959964
# A relative σ of I_01 below this puts zero more than four standard deviations away, even to second order.
_FOLD_ABOVE = 0.12


class Uncertainties:
    """Of the χ² fit `optimum`, or of another method's `solution` given that fit's noise. `trial` is whichever it is."""

    def __init__(self, optimum: Optimum, solution: Solution | None, trial: Trial) -> None:
        self._optimum, self._solution, self._trial = optimum, solution, trial
        self._problem, self._noise = optimum.problem, optimum.noise

    @cached_property
    def covariance(self) -> Array:
        covariance = self._linear_covariance if self._fold is None else self._covariance_of(self.gain)
        for rise, rival in self._rivals:
            # A distant fit that is nearly as good disproves a small σ, whatever the local curvature says.
            shift = (rival.trial.vector - self._optimum.trial.vector)[self._problem.free] / math.sqrt(max(rise, 4.0))
            if (shift**2 > 4 * covariance.diagonal()).any():
                covariance = covariance + np.outer(shift, shift)
        return covariance

    @cached_property
    def gain(self) -> Array:
        if self._fold is None:
            return self._linear_gain
        row, sigma = self._fold
        held = self._holding(row, self._linear_gain, self._linear_covariance)
        share = sigma / math.sqrt(self._linear_covariance[row, row])
        return held + (self._linear_gain - held) * share

    @cached_property
    def systematic_shifts(self) -> dict[str, Array]:
        return {name: self.gain @ shift for name, shift in current_shifts(self._problem, self._trial).items()}

    def intervals(self, dof: int) -> list[tuple[float, float]]:
        from scipy.special import stdtrit

        quantile = float(stdtrit(dof, 0.975)) if self._noise.estimated else _NORMAL_QUANTILE
        problem, vector = self._problem, self._trial.vector
        if self._solution is None:
            rivals = tuple(rival.minimum for rise, rival in self._rivals if rise < quantile**2)
            minimum = self._optimum.minimum
            return Intervals(problem, vector, self._linear_covariance, quantile, minimum, self._noise, rivals).all()
        covariance = self.covariance if self._solution.minimum is None else self._linear_covariance
        return Intervals(problem, vector, covariance, quantile, self._solution.minimum).all()

    @property
    def _rivals(self) -> list[tuple[float, Optimum]]:
        return [(rival.deviance - self._optimum.deviance, rival) for rival in self._optimum.rivals]

    @cached_property
    def _linear_gain(self) -> Array:
        if self._solution is None:
            return gain_of_minimum(self._problem, self._noise, self._optimum.minimum)
        jacobian = self._problem.jacobian(self._trial)
        return gain_of_equations(self._solution.equations, jacobian, self._optimum.budget.total)

    @cached_property
    def _linear_covariance(self) -> Array:
        return self._chi2_covariance if self._solution is None else self._covariance_of(self._linear_gain)

    @cached_property
    def _chi2_covariance(self) -> Array:
        return self._completed(inverse_curvature(self._optimum.minimum.rows))

    def _covariance_of(self, gain: Array) -> Array:
        covariance = propagate(gain, self._problem, self._noise, self._trial)
        if self._solution is not None:
            covariance *= self._solution.variance_factor
            if self._solution.approximation_errors is not None:
                errors = self._solution.approximation_errors[:, self._problem.free]
                covariance += errors.T @ errors
        return self._completed(covariance)

    def _completed(self, covariance: Array) -> Array:
        if self._noise.estimated and not self._optimum.is_exact:
            covariance *= self._optimum.pattern.redundancy
        for row, variance in enumerate(covariance.diagonal().tolist()):
            if not variance > 0:
                # The ideality factor of a diode that carries no current may lie anywhere.
                k = self._problem.free[row]
                covariance[row, row] = (self._problem.upper[k] - self._problem.lower[k]) ** 2
        return covariance

    @cached_property
    def _fold(self) -> tuple[int, float] | None:
        """The row of I_01 and its σ from the profile, where the linear σ is wrong.

        To first order, R_s turns an n = 2 diode into a mixture with an n = 1 diode. So as I_01 tends to zero the
        linear covariance grows without limit, although the second order still holds both.
        """
        free, optimum, linear = self._problem.free, self._optimum, self._chi2_covariance
        if I_01 not in free or R_S not in free or N_1 in free or optimum.is_short:
            return None
        row, other = free.index(I_01), free.index(R_S)
        sigma = math.sqrt(linear[row, row])
        if sigma < _FOLD_ABOVE * optimum.trial.vector[I_01]:
            return None
        if not abs(linear[row, other]) > 0.98 * sigma * math.sqrt(linear[other, other]):
            return None
        profiled = Intervals(
            self._problem, optimum.trial.vector, linear, _NORMAL_QUANTILE, optimum.minimum, self._noise
        )
        low, high = profiled.profile(I_01)
        value = self._trial.vector[I_01]
        sigma = max(high - value, value - low) / _NORMAL_QUANTILE * self._inefficiency(row)
        return (row, sigma) if 0 < sigma < math.inf else None

    def _inefficiency(self, row: int) -> float:
        """How much wider this method's second-order spread is than that of χ²: the root of its first-order ratio."""
        if self._solution is None:
            return 1.0
        own = self._covariance_of(self._holding(row, self._linear_gain, self._linear_covariance))
        best = inverse_curvature(np.delete(self._optimum.minimum.rows, row, axis=0))
        return max(float(np.median(np.delete(own.diagonal(), row) / best.diagonal())), 1.0) ** 0.25

    @staticmethod
    def _holding(row: int, gain: Array, covariance: Array) -> Array:
        """The gain with one parameter held."""
        return gain - np.outer(covariance[:, row] / covariance[row, row], gain[row])
