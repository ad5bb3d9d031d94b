"""The methods `analytic` and `five-point`: read a curve's characteristic values, and solve for one diode."""

from contextlib import suppress

import numpy as np

from ivbench.curve import Array, Flag
from ivbench.errors import NotApplicable
from ivbench.fitting.key_points.metrics import Landmarks, landmarks
from ivbench.fitting.key_points.scatter import sorted_points
from ivbench.fitting.methods.phang import Characteristics, conditions_for, extract, misfits
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.solution import Solution
from ivbench.physics.diode import reciprocal


def solve_characteristic(problem: Problem, chi2: Optimum, *, exact: bool) -> Solution:
    """`exact` solves the paper's equations in full. Without it, their difference counts as an uncertainty."""
    values, influence, biases = _read(problem, "five-point" if exact else "analytic")

    def solve(given: Array, exact: bool = exact) -> Array:
        return extract(Characteristics(*given), problem.thermal_V, problem.lower, problem.upper, exact=exact)

    vector = solve(values)
    approximation_errors = [np.zeros(len(vector))]
    # Vm and Im are in doubt together, along the curve, where any point serves as well.
    shifts = [(values + shift, exact) for shift in np.diag(biases * [1, 1, 0, 0, 1, 1]) if shift.any()]
    for given, in_full in shifts if exact else [*shifts, (values, True)]:
        with suppress(NotApplicable):
            approximation_errors.append(solve(given, in_full) - vector)
    equations = (_sensitivity(vector, values, problem.thermal_V, exact) @ influence)[conditions_for(problem.free)]
    extras = {"R_so_ohm": float(values[4]), "R_sho_ohm": reciprocal(max(values[5], 0.0))}
    return Solution(vector, equations, approximation_errors=np.array(approximation_errors), extras=extras)


def _read(problem: Problem, method: str) -> tuple[Array, Array, Array]:
    """The characteristic values, how they change with each point's current, and their interpolation errors."""
    curve = problem.curve
    if curve.kind == "dark":
        raise NotApplicable(
            f"{method} works from Isc, Voc and the maximum-power point, which a dark curve does not have. "
            "Use chi2, area or odr."
        )
    points = sorted_points(curve.replace(flags=np.where(problem.used, 0, Flag.EXCLUDED)), problem.temperature_K)
    marks = landmarks(points) if points else Landmarks()
    found = [x for x in (marks.Voc, marks.Isc, marks.Vmp, marks.Imp, marks.R_oc, marks.G_sc) if x]
    if points is None or len(found) < len(Characteristics._fields):
        places = {"short circuit": marks.Isc, "maximum power": marks.Pmp, "open circuit": marks.Voc}
        missing = " or ".join(name for name, mark in places.items() if not mark)
        raise NotApplicable(f"{method} needs the whole curve, and this one does not reach {missing}. Use chi2.")
    influence = np.zeros((len(found), len(curve)))
    influence[:, points.index] = [x.influence for x in found]
    return np.array([x.value for x in found]), influence[:, problem.used], np.array([x.bias for x in found])


def _sensitivity(vector: Array, values: Array, thermal_V: float, exact: bool) -> Array:
    """∂misfits/∂values, by central differences."""
    steps = 1e-6 * np.append(values[:-1], values[1] / values[0])
    above, below = (
        np.array([misfits(vector, Characteristics(*(values + h)), thermal_V, exact=exact) for h in np.diag(side)])
        for side in (steps, -steps)
    )
    return (above - below).T / (2 * steps)
