"""The method `odr`: orthogonal distance regression, which lets each point's voltage move as well as its current."""

from threading import Lock

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.problem import Problem, Solution
from ivbench.fitting.search import Optimum

# ODRPACK is Fortran that makes no promise of being re-entrant.
_ONE_AT_A_TIME = Lock()


def solve_odr(problem: Problem, chi2: Optimum) -> Solution:
    """Distances are in units of S_V and of the rest of σ_total, so noise in temperature and light counts as current."""
    from odrpack import odr_fit

    budget, free, start = chi2.budget, problem.free, chi2.trial.vector
    if not free:
        return Solution(start, np.zeros((0, len(problem.voltage))))
    # A distance needs two finite weights.
    least = 1e-3 * budget.total
    s_current = np.maximum(np.sqrt(budget.total**2 - budget.voltage**2), least)
    s_voltage = np.maximum(budget.voltage, least) / np.maximum(np.abs(chi2.trial.state.slope), 1e-30)
    s_voltage = np.minimum(s_voltage, np.maximum(chi2.noise.voltage, 1e-6 * problem.thermal_V))
    unit = 1 / (np.linalg.norm(problem.jacobian(chi2.trial) / budget.total, axis=1) + 1e-150)

    def vector(scaled: Array) -> Array:
        full = start.copy()
        full[free] = scaled * unit
        return np.clip(full, problem.lower, problem.upper)

    with _ONE_AT_A_TIME:
        found = odr_fit(
            lambda volts, x: problem.evaluate(vector(x), voltage=volts).current,
            problem.voltage,
            problem.current,
            start[free] / unit,
            weight_x=s_voltage**-2,
            weight_y=s_current**-2,
            bounds=(problem.lower[free] / unit, problem.upper[free] / unit),
            jac_beta=lambda volts, x: problem.jacobian(problem.evaluate(vector(x), voltage=volts)) * unit[:, None],
            jac_x=lambda volts, x: problem.evaluate(vector(x), voltage=volts).state.slope,
            scale_beta=np.ones(len(free)),
            scale_delta=1 / s_voltage,
            maxit=200,
        )
    nearest = problem.evaluate(vector(found.beta), voltage=found.xplusd)
    variance = s_current**2 + (s_voltage * nearest.state.slope) ** 2
    # The last digit says why ODRPACK stopped. Its doubts about rank and derivatives, in the others, are judged later.
    converged = found.info < 10_000 and found.info % 10 in (1, 2, 3)
    return Solution(nearest.vector, problem.jacobian(nearest) / variance, converged)
