"""A χ² fit, and what is needed to judge it against others."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ivbench.fitting.finding.noise import Noise
from ivbench.fitting.finding.problem import DIODES, I_L, Problem, Trial
from ivbench.fitting.finding.solver import Minimum
from ivbench.fitting.judging.residuals import Pattern, pattern
from ivbench.fitting.uncertainty.systematics import Excuse, excuse
from ivbench.physics.uncertainty import Budget

# Standard deviations of correlation between neighbouring residuals that call for a wider search.
_DOUBTFUL = 2.7
# The rise of the deviance that rules a rival out.
_RULED_OUT = 9.0
# How many times steeper a curve must get for its diode to be in plain view.
_CLEAR_BEND = 20.0
# Of the photocurrent.
_CLOSE = 0.005


@dataclass(frozen=True)
class Optimum:
    """A χ² fit, with the noise that weighted it.

    rivals: other fits that the search met, and that the points do not rule out.
    """

    noise: Noise
    minimum: Minimum
    rivals: tuple["Optimum", ...] = ()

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
    def excuse(self) -> Excuse | None:
        """Only where χ² is high, and the curve states systematic errors that might be why."""
        high = self.dof + 2.0 * math.sqrt(2.0 * self.dof) < self.minimum.cost < math.inf
        if not high or self.noise.estimated or not self.problem.curve.systematics:
            return None
        return excuse(self.noise, self.minimum)

    @property
    def unexplained(self) -> float:
        """χ², less what the systematic errors explain."""
        return (self.excuse or self.minimum).cost

    @cached_property
    def pattern(self) -> Pattern:
        return pattern(self.problem.voltage, (self.excuse or self.minimum).residuals, self.minimum.weights)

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
            return self.minimum.cost < 0.01 * self.dof or self.pattern.significance < _DOUBTFUL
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
