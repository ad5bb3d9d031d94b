"""A χ² fit, and what is needed to judge it against others."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.calibration import Recalibrated, recalibrate
from ivbench.fitting.solving.factors import Factors, factors
from ivbench.fitting.solving.noise import Noise, misfit_resistance
from ivbench.fitting.solving.pattern import Pattern, pattern
from ivbench.fitting.solving.problem import DIODES, I_L, Problem, Trial
from ivbench.fitting.solving.solver import Minimum
from ivbench.physics.diode import Values
from ivbench.physics.uncertainty import Budget

# Standard deviations of correlation between neighbouring residuals that call for a wider search.
_SUSPECT_CORRELATION = 2.7
# The rise of the deviance that rules a rival out.
_RULED_OUT = 9.0
# How many times steeper a curve must get for its diode to be in plain view.
_CLEAR_BEND = 20.0
# Of the photocurrent.
_CLOSE = 0.005
# A dark current of this many S_I has a relative error worth the name.
_CLEAR_OF_NOISE = 20.0


@dataclass(frozen=True, eq=False)
class Optimum:
    """A χ² fit, with the noise that weighted it.

    rivals: other fits that the search met, and that the points do not rule out.
    other_models: for each model that `auto` found nearly as good, one standard deviation of the vector towards it.
    """

    noise: Noise
    minimum: Minimum
    rivals: tuple["Optimum", ...] = ()
    other_models: tuple[Array, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.minimum.problem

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
    def factors(self) -> Factors:
        return factors(self.minimum.rows)

    @cached_property
    def leverage(self) -> Array:
        return self.factors.leverage

    @cached_property
    def recalibrated(self) -> Recalibrated | None:
        """Only where χ² is high, and the curve states systematic errors that might be why."""
        high = self.dof + 2.0 * math.sqrt(2.0 * self.dof) < self.minimum.cost < math.inf
        if not high or self.noise.estimated or not self.problem.curve.systematics:
            return None
        return recalibrate(self.noise, self.minimum)

    @property
    def unexplained(self) -> float:
        """χ², less what the systematic errors explain."""
        return (self.recalibrated or self.minimum).cost

    @cached_property
    def pattern(self) -> Pattern:
        return pattern(self.problem.voltage, (self.recalibrated or self.minimum).residuals, self.minimum.weights)

    @cached_property
    def misfit(self) -> float:
        """A typical residual, as a share of Isc or, in the dark, of the current."""
        measured, modelled = self.problem.current, self.trial.current
        if self.problem.curve.kind == "dark":
            return _dark_misfit(measured, modelled, self.noise.current)
        # On the steep part, a large error in current is only a small distance from the curve.
        distance = (measured - modelled) / np.hypot(1.0, self.trial.state.slope * misfit_resistance(self.problem))
        largest = max(np.abs(measured).max(), np.abs(modelled).max())
        return float(np.sqrt(np.mean(distance**2)) / max(measured.max(), 1e-3 * largest))

    @property
    def is_exact(self) -> bool:
        """Residuals far below any uncertainty are rounding, whose patterns mean nothing."""
        return self.minimum.cost < 1e-3 * self.dof or self.misfit < 1e-10

    @cached_property
    def deviance(self) -> float:
        """−2·ln(likelihood), up to a constant. Unlike χ², it compares fits whose weights differ."""
        total = self.minimum.cost - 2.0 * float(np.log(self.minimum.weights).sum())
        if (readings := self.noise.readings) is not None:
            shared = self.budget.temperature * self.minimum.weights
            total += float(np.log1p(readings.total(shared**2)).sum())
        return total if math.isfinite(total) else math.inf

    @property
    def fits_within_noise(self) -> bool:
        if self.noise.estimated:
            # Estimated weights give a χ² this low only where the residuals are rounding.
            return self.minimum.cost < 0.01 * self.dof or self.pattern.significance < _SUSPECT_CORRELATION
        return self.unexplained < self.dof + 3.0 * math.sqrt(2.0 * self.dof)

    @cached_property
    def is_short(self) -> bool:
        """Whether the sweep shows so little of the diode that a large R_s could imitate its bend."""
        slope, current = self.trial.state.slope, self.trial.current
        top, bottom = self.problem.voltage.argmax(), self.problem.voltage.argmin()
        return bool(slope[top] > _CLEAR_BEND * slope[bottom] or current[top] > 0.5 * current[bottom] > 0)

    @property
    def is_plausible(self) -> bool:
        """Whether no other minimum is likely to be as good. A diode that has lost its current may hide one."""
        has_diodes = all(self.trial.vector[I_0] for I_0, _ in DIODES if I_0 in self.problem.free)
        return (
            self.minimum.converged and has_diodes and not self.is_short and (self.fits_within_noise or self._is_close)
        )

    @property
    def _is_close(self) -> bool:
        """Precise points nearly always show a pattern. A close fit of few parameters, all inside limits, will do."""
        problem, vector = self.problem, self.trial.vector
        inside = np.count_nonzero((problem.lower < vector) & (vector < problem.upper))
        few_and_inside = len(problem.free) <= 5 and inside == len(problem.free)
        if not (self.noise.estimated and problem.curve.kind != "dark" and few_and_inside):
            return False
        return bool(np.std(problem.current - self.trial.current) < _CLOSE * vector[I_L])

    def against(self, other: "Optimum") -> "Optimum":
        """The better of two fits, with the other among its rivals."""
        best, rest = (other, self) if other.beats(self) else (self, other)
        met = (*self.rivals, *other.rivals, Optimum(rest.noise, rest.minimum))
        return replace(best, rivals=tuple(rival for rival in met if rival.deviance < best.deviance + _RULED_OUT))

    def beats(self, other: "Optimum") -> bool:
        return self.deviance < other.deviance - 0.01 * min(other.minimum.cost / other.dof, 1.0)


def _dark_misfit(measured: Array, modelled: Array, s_current: Values) -> float:
    size = np.maximum(np.abs(measured), np.abs(modelled)) + 1e-300
    errors = (measured - modelled)[size.argsort()]
    # Currents that are lost in the noise have no relative error worth the name.
    noise = np.median(np.abs(np.diff(errors[: max(len(size) // 3, 3)])))
    typical = float(np.quantile(np.abs(errors) / np.maximum(np.sort(size), 50 * noise), 0.7))
    # A long reverse branch must not dilute a miss of the diodes.
    shares = ((measured - modelled) / size)[measured < -_CLEAR_OF_NOISE * s_current]
    return max(typical, float(np.sqrt(np.mean(shares**2)))) if len(shares) else typical
