"""The method `odr`: orthogonal distance regression, which lets each point's voltage move as well as its current."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.methods.weights import point_sigma
from ivbench.fitting.solving.gauss_newton import Quadratic
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.solution import Solution

# ODRPACK is Fortran that makes no promise of being re-entrant.
_ONE_AT_A_TIME = Lock()
_ATTEMPTS = 4


class _Errors(NamedTuple):
    voltage: Array
    current: Array


def solve_odr(problem: Problem, chi2: Optimum) -> Solution:
    """Distances are in units of S_V and of the rest of σ_total, so noise in temperature and light counts as current.

    ODRPACK stalls on a bound. A parameter that presses against one is therefore held, and the result checked.
    """
    errors, vector, shifts = _errors(problem, chi2), chi2.trial.vector, np.zeros(len(problem.voltage))
    if not problem.free:
        return Solution(vector, np.zeros((0, len(shifts))))
    for attempt in range(_ATTEMPTS + 1):
        nearest = problem.evaluate(vector, voltage=problem.voltage + shifts)
        sigma = np.hypot(errors.current, errors.voltage * nearest.state.slope)
        rows = problem.jacobian(nearest) / sigma
        distances = (problem.current - nearest.current + nearest.state.slope * shifts) / sigma
        model = Quadratic(problem, vector, rows, distances, ())
        step, promised = model.step(1e-8)
        converged = promised < 0.01 * max(float(np.mean(distances**2)), 1.0)
        if attempt == _ATTEMPTS or (attempt and converged):
            break
        ahead = model.move(step)[0]
        held = (ahead == problem.lower) | (ahead == problem.upper)
        vector = ahead if held[problem.free].any() and promised < 1 else vector
        held &= vector == ahead
        narrowed = problem.within(np.where(held, vector, problem.lower), np.where(held, vector, problem.upper))
        if narrowed.free:
            vector, shifts = _regress(narrowed, errors, vector, sigma)
    return Solution(vector, rows / sigma, converged)


def _errors(problem: Problem, chi2: Optimum) -> _Errors:
    """A distance needs two finite weights, so neither error may vanish."""
    total = point_sigma(chi2)
    s_current = np.sqrt(np.maximum(total**2 - chi2.budget.voltage**2, 1e-6 * total**2))
    negligible = np.minimum(1e-3 * total / np.abs(chi2.trial.state.slope), 1e-6 * problem.thermal_V)
    return _Errors(np.maximum(chi2.noise.voltage, negligible), s_current)


def _regress(problem: Problem, errors: _Errors, start: Array, sigma: Array) -> tuple[Array, Array]:
    """The vector, and the shift of each voltage."""
    from odrpack import odr_fit

    free = problem.free
    unit = 1 / (np.linalg.norm(problem.jacobian(problem.evaluate(start)) / sigma, axis=1) + 1e-150)

    def vector(scaled: Array) -> Array:
        full = start.copy()
        full[free] = scaled * unit
        for limit in (problem.lower, problem.upper):
            full = np.where(np.abs(full - limit) <= 1e-12 * full, limit, full)
        return np.clip(full, problem.lower, problem.upper)

    with _ONE_AT_A_TIME:
        found = odr_fit(
            lambda volts, x: problem.evaluate(vector(x), voltage=volts).current,
            problem.voltage,
            problem.current,
            start[free] / unit,
            weight_x=errors.voltage**-2,
            weight_y=errors.current**-2,
            bounds=(problem.lower[free] / unit, problem.upper[free] / unit),
            jac_beta=lambda volts, x: problem.jacobian(problem.evaluate(vector(x), voltage=volts)) * unit[:, None],
            jac_x=lambda volts, x: problem.evaluate(vector(x), voltage=volts).state.slope,
            scale_beta=np.ones(len(free)),
            scale_delta=1 / errors.voltage,
        )
    return vector(found.beta), found.delta
