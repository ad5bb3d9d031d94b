"""Weighted linear least squares, for points that may scatter more than their error bars say."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ivbench.curve import Array

LEAST_SPAN_K = 3.0
MISFIT_P = 0.001
"""A χ² less likely than this is no longer put down to chance."""


class Solution(NamedTuple):
    """`gain` turns observations into coefficients. `squares` are the terms of χ², by the stated variances.

    extra: the variance that was added to each observation to explain their scatter, or zero.
    """

    coefficients: Array
    gain: Array
    squares: Array
    extra: float


def chi2_tail(chi2: float, dof: int) -> float:
    return float(special.chdtrc(dof, chi2))


def variance_ratio_tail(ratio: float, dof: int, reference_dof: int) -> float:
    return float(special.fdtrc(dof, reference_dof, ratio))


def student_95(dof: int) -> float:
    return float(special.stdtrit(dof, 0.975))


def inverse_normal_matrix(rows: Array) -> Array:
    """(J·Jᵀ)⁻¹ for a Jacobian with a row for each unknown. What the data do not constrain gets a vast variance."""
    norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-100)
    _, singular, directions = np.linalg.svd((rows / norms[:, None]).T, full_matrices=rows.shape[1] < len(rows))
    singular = np.pad(singular, (0, len(rows) - len(singular)))
    half = directions.T / np.maximum(singular, 1e-12) / norms[:, None]
    return half @ half.T


def solve_weighted(design: Array, values: Array, variances: Array, extra: float = 0.0) -> Solution:
    """`design` has a row for each coefficient and a column for each observation."""
    weights = 1.0 / np.sqrt(variances + extra)
    norms = np.maximum(np.linalg.norm(design * weights, axis=1), 1e-100)[:, None]
    gain = np.linalg.pinv((design * weights / norms).T) * weights / norms
    coefficients = gain @ values
    return Solution(coefficients, gain, (values - coefficients @ design) ** 2 / (variances + extra), extra)


def solve_with_scatter(design: Array, values: Array, variances: Array) -> Solution:
    """If χ² is too large for chance, add the one variance to all points that makes it equal its degrees of freedom.

    This is the method of Paule and Mandel. Unlike a common factor, it stops one precise point from ruling the rest.
    """
    stated = solve_weighted(design, values, variances)
    dof = len(values) - len(design)
    if dof < 1 or chi2_tail(stated.squares.sum(), dof) > MISFIT_P:
        return stated
    # Newton's method on a convex, falling function: from zero it approaches the root from below.
    widened = stated
    for _ in range(200):
        excess = widened.squares.sum() - dof
        if excess < 1e-4 * dof:
            break
        step = excess / (widened.squares / (variances + widened.extra)).sum()
        widened = solve_weighted(design, values, variances, widened.extra + step)
    return widened._replace(squares=stated.squares)


def median_line(x: Array, y: Array) -> Array:
    """Intercept and slope by repeated medians, which a minority of wild points cannot move."""
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = (y - y[:, None]) / (x - x[:, None])
    counts = np.isfinite(slopes).sum(axis=1)
    rows = np.flatnonzero(counts)
    ordered = np.sort(np.where(np.isfinite(slopes), slopes, np.inf), axis=1)
    medians = (ordered[rows, (counts[rows] - 1) // 2] + ordered[rows, counts[rows] // 2]) / 2
    slope = float(np.median(medians)) if len(rows) else 0.0
    return np.array([np.median(y - slope * x), slope])


def spans(temperatures_K: ArrayLike) -> bool:
    """Whether the temperatures differ enough to give a slope."""
    known = np.asarray(temperatures_K, dtype=float)
    known = known[np.isfinite(known)]
    return len(known) > 1 and bool(np.ptp(known) >= LEAST_SPAN_K)
