"""The random and systematic uncertainties of a fitted vector's free elements."""

import math
from functools import cached_property

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.excess.errors import Excess
from ivbench.fitting.excess.rounding import shared_rounding
from ivbench.fitting.solving.calibration import current_shifts
from ivbench.fitting.solving.factors import factors
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import I_01, N_1, R_S, Trial
from ivbench.fitting.solving.solution import Solution
from ivbench.fitting.uncertainty.covariance import gain_of_equations, gain_of_optimum, propagate
from ivbench.fitting.uncertainty.few_points import stretch_for_few_points
from ivbench.fitting.uncertainty.intervals import Intervals
from ivbench.fitting.uncertainty.residual_noise import residual_noise

_NORMAL_QUANTILE = 1.959964
# A relative σ of I_01 below this puts zero more than four standard deviations away, even to second order.
_FOLD_ABOVE = 0.12


class Uncertainties:
    """Of the χ² fit `optimum`, or of another method's `solution` given that fit's noise. `trial` is whichever it is.

    independent: take σ_total at its word, as the textbook does.
    """

    def __init__(self, optimum: Optimum, solution: Solution | None, trial: Trial, independent: bool = False) -> None:
        self._optimum, self._solution, self._trial = optimum, solution, trial
        self._problem, self._noise = optimum.problem, optimum.noise
        self._independent = independent

    @cached_property
    def excess(self) -> Excess:
        """The points' errors beyond σ_total."""
        if self._independent:
            return Excess()
        return self.noise_excess.sharing([*self.drifts, *self.rounding])

    @property
    def drifts(self) -> list[Array]:
        return list(current_shifts(self._problem, self._optimum.trial, self._problem.curve.drifts).values())

    @property
    def rounding(self) -> list[Array]:
        return shared_rounding(self._problem.voltage, self._problem.current, self._problem.rounding_sigma)

    @cached_property
    def noise_excess(self) -> Excess:
        """The part of `excess` that the residuals reveal."""
        return Excess() if self._independent else residual_noise(self._optimum)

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

    def widening(self, excess: Excess | None = None) -> Array:
        """The factor by which each linear σ exceeds the textbook's: for all reasons, or for `excess` alone."""
        textbook = Uncertainties(self._optimum, self._solution, self._trial, independent=True)._linear_covariance
        wider = self._linear_covariance if excess is None else textbook + excess.covariance(self._linear_gain)
        return np.nan_to_num(np.sqrt(wider.diagonal() / textbook.diagonal()), nan=1.0, posinf=1.0)

    @property
    def widening_for_few_points(self) -> float:
        """The largest factor."""
        return stretch_for_few_points(self._optimum, self._linear_gain).max() if self._noise_is_in_doubt else 1.0

    @property
    def widening_for_other_models(self) -> float:
        """The largest factor."""
        textbook = self._optimum.factors.inverse_curvature.diagonal()
        return max((float(np.sqrt(1 + shift**2 / textbook).max()) for shift in self._to_other_models), default=1.0)

    @property
    def _to_other_models(self) -> list[Array]:
        return [] if self._independent else [shift[self._problem.free] for shift in self._optimum.other_models]

    @cached_property
    def _noise_is_in_doubt(self) -> bool:
        return bool(self._noise.estimated) and not (self._independent or self._optimum.is_exact)

    @cached_property
    def systematic_shifts(self) -> dict[str, Array]:
        shifts = current_shifts(self._problem, self._trial, self._problem.curve.systematics)
        return {name: self.gain @ shift for name, shift in shifts.items()}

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
            return self._chi2_gain
        jacobian = self._problem.jacobian(self._trial)
        return gain_of_equations(self._solution.equations, jacobian, self._optimum.budget.total)

    @cached_property
    def _linear_covariance(self) -> Array:
        return self._chi2_covariance if self._solution is None else self._covariance_of(self._linear_gain)

    @cached_property
    def _chi2_gain(self) -> Array:
        return gain_of_optimum(self._optimum)

    @cached_property
    def _chi2_covariance(self) -> Array:
        return self._completed(self._optimum.factors.inverse_curvature, self._chi2_gain)

    def _covariance_of(self, gain: Array) -> Array:
        covariance = propagate(gain, self._problem, self._noise, self._trial)
        if self._solution is not None:
            covariance *= self._solution.variance_factor
            if self._solution.approximation_errors is not None:
                errors = self._solution.approximation_errors[:, self._problem.free]
                covariance += errors.T @ errors
        return self._completed(covariance, gain)

    def _completed(self, covariance: Array, gain: Array) -> Array:
        """The covariance of independent points, widened for all else."""
        least = covariance.diagonal() * self._least_inflation
        covariance = covariance + self.excess.covariance(gain)
        if self._least_inflation > 1:
            floor = np.sqrt(np.fmax(least / covariance.diagonal(), 1.0))
            covariance *= floor * floor[:, None]
        if self._noise_is_in_doubt:
            stretch = stretch_for_few_points(self._optimum, gain)
            covariance *= stretch * stretch[:, None]
        for shift in self._to_other_models:
            if (shift**2 > covariance.diagonal()).any():
                covariance += np.outer(shift, shift)
        for row, variance in enumerate(covariance.diagonal().tolist()):
            if not variance > 0:
                # The ideality factor of a diode that carries no current may lie anywhere.
                k = self._problem.free[row]
                covariance[row, row] = (self._problem.upper[k] - self._problem.lower[k]) ** 2
        return covariance

    @cached_property
    def _least_inflation(self) -> float:
        """χ²_red·(1 + ρ)/(1 − ρ), each factor only where it is significant. It covers noise of a kind not foreseen."""
        optimum = self._optimum
        if self._noise.estimated:
            return 1.0 if optimum.is_exact else optimum.pattern.redundancy
        if self.noise_excess.shapes is None or optimum.is_exact:
            return 1.0
        too_high = optimum.unexplained > optimum.dof + 3 * math.sqrt(2 * optimum.dof)
        return (optimum.unexplained / optimum.dof if too_high else 1.0) * optimum.pattern.redundancy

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
        best = factors(np.delete(self._optimum.minimum.rows, row, axis=0)).inverse_curvature
        return max(float(np.median(np.delete(own.diagonal(), row) / best.diagonal())), 1.0) ** 0.25

    @staticmethod
    def _holding(row: int, gain: Array, covariance: Array) -> Array:
        """The gain with one parameter held."""
        return gain - np.outer(covariance[:, row] / covariance[row, row], gain[row])
