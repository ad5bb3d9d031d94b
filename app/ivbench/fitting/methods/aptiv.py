"""The method `aptiv`: the two-zone fit, applied to a problem."""

import numpy as np

from ivbench.errors import NotApplicable
from ivbench.fitting.methods.zones import TwoZones
from ivbench.fitting.problem import Problem, Solution
from ivbench.fitting.search import Optimum
from ivbench.physics.diode import solve

_TOLERATED = 0.1


def solve_aptiv(problem: Problem, chi2: Optimum) -> Solution:
    """The chi2 fit gives no start values here. It only carries the points to one temperature and one light level."""
    if problem.curve.kind == "dark":
        raise NotApplicable("aptiv works from Isc and Voc, which a dark curve does not have. Use chi2, area or odr.")
    steady = solve(chi2.trial.vector.tolist(), problem.voltage, problem.thermal_V).current
    current = problem.current + (steady - chi2.trial.current)
    order = np.argsort(problem.voltage, kind="stable")
    found = TwoZones(problem.voltage[order], current[order], problem.thermal_V, problem.lower, problem.upper).fit()
    warnings = []
    if max(abs(found.a3 - 1), abs(found.b3 - 1)) > _TOLERATED:
        warnings.append(
            f"APTIV's test coefficients should be 1, and are a3 = {found.a3:.2f} and b3 = {found.b3:.2f}. "
            "The model does not have the curve's bend, or the noise hides it."
        )
    extras = {"a3": found.a3, "b3": found.b3, "zone_error": found.error, "rounds": found.rounds}
    equations = found.equations[:, np.argsort(order)]
    return Solution(found.vector, equations, found.converged, extras=extras, warnings=tuple(warnings))
