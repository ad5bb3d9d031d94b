"""Least squares with weights that ignore the points' uncertainties. Their error bars still allow for those."""

import numpy as np

from ivbench.curve import Array
from ivbench.errors import TooFewPoints
from ivbench.fitting.solving.noise import Noise
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.search import in_order, search
from ivbench.fitting.solving.solution import METHOD_LEFT_OUT, Solution
from ivbench.fitting.solving.solver import Minimum, minimise

_TOLERANCE = 1e-8
_NO_WEIGHT = 1e100


def solve_least_squares(problem: Problem, chi2: Optimum) -> Solution:
    """The lowest root-mean-square error of the current."""
    scale = float(np.sqrt(np.mean(chi2.budget.total**2)))
    minimum = _minimum(problem, np.full(len(problem.current), scale), chi2)
    return Solution(minimum.trial.vector, minimum.rows * minimum.weights, minimum.converged, minimum=minimum)


def solve_relative(problem: Problem, chi2: Optimum) -> Solution:
    """The lowest root-mean-square of error/current."""
    size = np.abs(problem.current)
    zero = size <= 1e-13 * size.max()
    if np.count_nonzero(~zero) <= len(problem.free):
        raise TooFewPoints("Too few points have a current other than zero for the method relative. Use chi2.")
    scale = float(np.median((chi2.budget.total / size)[~zero]))
    minimum = _minimum(problem, np.where(zero, _NO_WEIGHT, scale * size), chi2)
    note = f"{np.count_nonzero(zero)} point(s) with zero current were left out, since they have no relative error."
    return Solution(
        minimum.trial.vector,
        minimum.rows * minimum.weights,
        minimum.converged,
        left_out=zero,
        findings=(METHOD_LEFT_OUT(note),) if zero.any() else (),
        minimum=minimum,
    )


def _minimum(problem: Problem, sigma: Array, chi2: Optimum) -> Minimum:
    found = [
        search(problem, Noise(sigma), tolerance=_TOLERANCE).minimum,
        minimise(problem, 1 / sigma, chi2.trial.vector, tolerance=_TOLERANCE, iterations=200),
    ]
    best = min(found, key=lambda minimum: minimum.cost)
    return minimise(problem, 1 / sigma, in_order(problem, best.trial.vector), tolerance=_TOLERANCE)
