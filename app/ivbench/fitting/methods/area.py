"""The method `area`: the least area between the measured and the modelled curve (Phang and Chan 1986).

With straight lines between the points, the area is a convex function of the residuals. Its gradient is continuous
and all its curvature lies at the places where the two curves cross, so Newton's method applies.
"""

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array
from ivbench.fitting.judging.criteria import area_error, unsigned_area
from ivbench.fitting.methods.least_squares import solve_least_squares
from ivbench.fitting.methods.weights import point_sigma
from ivbench.fitting.solving.gauss_newton import LEAST_DAMPING, Quadratic
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem, Trial
from ivbench.fitting.solving.search import in_order
from ivbench.fitting.solving.solution import Solution

_MOST_STEPS = 300
_TOLERANCE = 1e-8
# For Gaussian noise, the variance of ∫sign(residual)·dV over that of its linear part. Separate points would give π/2.
_VARIANCE_FACTOR = 1.216
_NODES = (np.arange(8) + 0.5) / 8


def solve_area(problem: Problem, chi2: Optimum) -> Solution:
    order = np.argsort(problem.voltage, kind="stable")
    starts = [chi2.trial.vector]
    if chi2.noise.estimated or not chi2.is_plausible:
        # Where the model may be wrong, the weights decide which minimum is found, and even ones are nearer the area's.
        starts.append(solve_least_squares(problem, chi2).vector)
    found = [_descend(problem, problem.evaluate(start), order) for start in starts]
    trial, converged = min(found, key=lambda one: area_error(problem.voltage, problem.current, one[0].current) or 0.0)
    if not np.array_equal(ordered := in_order(problem, trial.vector), trial.vector):
        trial, converged = _descend(problem, problem.evaluate(ordered), order)
    rows = problem.jacobian(trial)[:, order]
    equations = _expected_equations(rows, np.diff(problem.voltage[order]), point_sigma(chi2)[order])
    return Solution(trial.vector, equations[:, np.argsort(order)], converged, _VARIANCE_FACTOR)


def _descend(problem: Problem, trial: Trial, order: NDArray[np.intp]) -> tuple[Trial, bool]:
    """A step can fail because crossings come and go, or because the model bends. Each has a damping of its own."""
    voltage, measured = problem.voltage[order], problem.current[order]
    widths, floor = np.diff(voltage), 1e-14 * unsigned_area(voltage, measured)
    for_crossings, for_bends = 0.1, LEAST_DAMPING
    for _ in range(_MOST_STEPS):
        residuals, rows = trial.current[order] - measured, problem.jacobian(trial)[:, order]
        area = unsigned_area(voltage, residuals)
        if area <= floor or not problem.free:
            return trial, True
        model = Quadratic(problem, trial.vector, *_newton_system(rows, residuals, widths, for_crossings), ())
        step, promised = model.step(for_bends)
        if promised <= _TOLERANCE * area + floor:
            return trial, True
        vector, change = model.move(step)
        moved = problem.evaluate(vector, trial.current)
        if_straight = area - unsigned_area(voltage, residuals + change @ rows)
        saving = area - unsigned_area(voltage, moved.current[order] - measured)
        trial = moved if saving > 0 else trial
        if not if_straight > promised / 8:
            for_crossings *= 5
        elif not saving > if_straight / 4:
            for_bends = max(10 * for_bends, 1e-10)
        else:
            for_crossings, for_bends = max(for_crossings / 4, 1e-6), max(for_bends / 3, LEAST_DAMPING)
    return trial, False


def _newton_system(rows: Array, residuals: Array, widths: Array, damping: float) -> tuple[Array, Array]:
    """Rows whose square is the area's damped Hessian, and targets that make their least squares Newton's step."""
    left, right = residuals[:-1], residuals[1:]
    size = np.abs(left) + np.abs(right) + 1e-6 * np.abs(residuals).mean()
    crossed = left * right < 0
    place = np.where(crossed, np.abs(left) / size, 1.0)
    sign = np.where(crossed, np.sign(left), np.sign(left + right)) * widths
    by_residual = _to_points(sign * (0.5 - (1 - place) ** 2), sign * (place**2 - 0.5))
    at_crossings = (rows[:, :-1] * (1 - place) + rows[:, 1:] * place) * np.sqrt(2 * widths / size)
    # The damping is what reweighted least squares would use, so it has the right scale in every direction.
    weights = np.sqrt(damping * _to_points(widths / size, widths / size)) + 1e-150
    matrix = np.hstack([rows * weights, at_crossings[:, crossed]])
    return matrix, np.concatenate([-by_residual / weights, np.zeros(crossed.sum())])


def _expected_equations(rows: Array, widths: Array, sigma: Array) -> Array:
    """The jacobian times the area's Hessian, averaged over the noise: the curves cross most where it is least."""
    before, after = 1 - _NODES[:, None], _NODES[:, None]
    density = widths / np.hypot(before * sigma[:-1], after * sigma[1:])
    first, mixed, second = ((density * shape).sum(axis=0) for shape in (before**2, before * after, after**2))
    return _to_points(rows[:, :-1] * first + rows[:, 1:] * mixed, rows[:, :-1] * mixed + rows[:, 1:] * second)


def _to_points(to_left: Array, to_right: Array) -> Array:
    """Add up what each interval gives to the points at its two ends."""
    total = np.zeros((*to_left.shape[:-1], to_left.shape[-1] + 1))
    total[..., :-1] += to_left
    total[..., 1:] += to_right
    return total
