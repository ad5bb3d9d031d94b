"""The method `aptiv`: the two-zone fit, applied to a problem."""

from collections.abc import Iterator

import numpy as np

from ivbench.curve import Array
from ivbench.errors import NotApplicable
from ivbench.findings import Finding, FindingType
from ivbench.fitting.methods.zones import TwoZones, ZoneFit
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.solution import METHOD_LEFT_OUT, Solution
from ivbench.physics.diode import solve

COEFFICIENTS_OFF = FindingType("aptiv.coefficients", "warning", "APTIV's test coefficients a3 and b3 are not near 1.")

# How far a3 and b3 may be from 1; then, as shares of Isc, the most forward current and the typical miss of a failure.
_TOLERATED, _PAST_VOC, _FAILED = 0.1, 0.5, 0.1


def solve_aptiv(problem: Problem, chi2: Optimum) -> Solution:
    """The chi2 fit gives no start values here. It only carries the points to one temperature and one light level."""
    if problem.curve.kind == "dark":
        raise NotApplicable("aptiv works from Isc and Voc, which a dark curve does not have. Use chi2, area or odr.")
    steady = solve(chi2.trial.vector.tolist(), problem.voltage, problem.thermal_V).current
    current = problem.current + (steady - problem.evaluate(chi2.trial.vector).current)
    order = np.argsort(problem.voltage, kind="stable")
    order = order[: _reach(current[order])]
    found = TwoZones(problem.voltage[order], current[order], problem.thermal_V, problem.lower, problem.upper).fit()
    missed = (current - solve(found.vector.tolist(), problem.voltage, problem.thermal_V).current)[order]
    if not np.median(np.abs(missed)) < _FAILED * current.max() or not np.abs(missed).max() < current.max():
        raise NotApplicable("aptiv's iteration finds no diode that follows this curve. Use chi2, area or odr.")
    equations, left_out = np.zeros((len(found.equations), len(current))), np.ones(len(current), dtype=bool)
    equations[:, order], left_out[order] = found.equations, False
    extras = {"a3": found.a3, "b3": found.b3, "zone_error": found.error, "rounds": found.rounds}
    findings = tuple(_findings(found, int(left_out.sum())))
    return Solution(found.vector, equations, found.converged, left_out=left_out, extras=extras, findings=findings)


def _reach(current: Array) -> int:
    """How many of the points, by rising voltage, to use. Far past Voc, zone 2 would no longer measure R_O."""
    within = int(np.flatnonzero(current >= -_PAST_VOC * current.max()).max(initial=0)) + 1
    crossed = int(np.flatnonzero(current > 0).max(initial=0)) + 2
    return max(within, crossed)


def _findings(found: ZoneFit, left_out: int) -> Iterator[Finding]:
    if left_out:
        yield METHOD_LEFT_OUT(
            f"{left_out} point(s) far past open circuit were left out, since aptiv's second zone ends near Voc."
        )
    if max(abs(found.a3 - 1), abs(found.b3 - 1)) > _TOLERATED:
        yield COEFFICIENTS_OFF(
            f"APTIV's test coefficients should be 1, and are a3 = {found.a3:.2f} and b3 = {found.b3:.2f}. "
            "The model does not have the curve's bend, or the noise hides it.",
            a3=found.a3,
            b3=found.b3,
        )
