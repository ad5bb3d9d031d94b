"""The method `area`: the least area between the measured and the modelled curve (Phang and Chan 1986).

With straight lines between the points, the area is a convex function of the residuals. Its gradient is continuous
and all its curvature lies at the places where the two curves cross, so Newton's method applies.
"""

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.criteria import unsigned_area
from ivbench.fitting.problem import Problem, Solution, Trial
from ivbench.fitting.search import Optimum
from ivbench.fitting.steps import LEAST_DAMPING, Quadratic

_MOST_STEPS = 300
_TOLERANCE = 1e-8
# For Gaussian noise, the variance of ∫sign(residual)·dV over that of its linear part. Separate points would give π/2.
_VARIANCE_FACTOR = 1.216
_NODES = (np.arange(8) + 0.5) / 8


def solve_area(problem: Problem, chi2: Optimum) -> Solution:
    order = np.argsort(problem.voltage, kind="stable")
    trial, converged = _descend(problem, chi2.trial, order) if problem.free else (chi2.trial, True)
    rows = problem.jacobian(trial)[:, order]
    equations = _expected_equations(rows, np.diff(problem.voltage[order]), chi2.budget.total[order])
    return Solution(trial.vector, equations[:, np.argsort(order)], converged, _VARIANCE_FACTOR)


def _descend(problem: Problem, trial: Trial, order: Array) -> tuple[Trial, bool]:
    voltage = problem.voltage[order]
    floor = 1e-14 * unsigned_area(voltage, problem.current[order])

    def area(candidate: Trial) -> float:
        return unsigned_area(voltage, (candidate.current - problem.current)[order])

    least, damping = area(trial), 0.1
    for _ in range(_MOST_STEPS):
        if least <= floor:
            return trial, True
        residuals, rows = (trial.current - problem.current)[order], problem.jacobian(trial)[:, order]
        model = Quadratic(problem, trial.vector, *_newton_system(rows, residuals, np.diff(voltage), damping), ())
        step, promised = model.step(LEAST_DAMPING)
        moved = problem.evaluate(model.move(step)[0], trial.current)
        saving = least - area(moved)
        if saving > 0:
            trial, least = moved, least - saving
        if promised <= _TOLERANCE * least + floor:
            return trial, True
        damping = max(damping / 4, 1e-9) if saving > promised / 4 else damping * 5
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
