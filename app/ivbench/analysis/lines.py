"""Least squares through uncertain numbers."""

from collections.abc import Sequence

import numpy as np

from ivbench.analysis.series.laws import Z95
from ivbench.analysis.series.statistics import chi2_tail, student_95
from ivbench.analysis.uncertain import Uncertain, weighted_sum
from ivbench.curve import Array

# Scatter that is less likely than this widens a line's uncertainty.
_SCATTER_P = 0.01


def line(
    x: Sequence[Uncertain], y: Sequence[Uncertain], weights: Array | None = None, straight: bool = True
) -> tuple[Uncertain, Uncertain]:
    """The value at x = 0 and the slope, by least squares.

    straight: the points should lie on the line, so scatter beyond their errors widens both. Otherwise the line is only
        a summary of a curve.
    """
    xs, ys = np.array([one.value for one in x]), np.array([one.value for one in y])
    root = np.ones(len(x)) if weights is None else np.sqrt(weights / weights.max())
    design = np.stack([np.ones(len(x)), xs - xs.mean()], axis=1)
    gain = np.linalg.pinv(design * root[:, None]) * root
    gain[0] -= xs.mean() * gain[1]
    slope = float(gain[1] @ ys)
    # An error of x is one of y, by the slope.
    moved = [up - (along - along.value) * slope for along, up in zip(x, y, strict=True)]
    found = _with_scatter(moved, ys - gain[0] @ ys - slope * xs, len(x) - 2) if straight else moved
    return weighted_sum(gain[0], found), weighted_sum(gain[1], found)


def regressed(design: Array, y: Sequence[Uncertain]) -> list[Uncertain]:
    """The coefficient of each column of `design`. Scatter beyond the errors of `y` widens them."""
    gain = np.linalg.pinv(design)
    values = np.array([one.value for one in y])
    y = _with_scatter(y, values - design @ gain @ values, len(y) - len(gain))
    return [weighted_sum(row, y) for row in gain]


def _with_scatter(y: Sequence[Uncertain], residuals: Array, dof: int) -> Sequence[Uncertain]:
    variances = np.array([one.sigma**2 + (1e-12 * one.value) ** 2 for one in y]) + 1e-300
    if dof < 1 or chi2_tail(float((residuals**2 / variances).sum()), dof) > _SCATTER_P:
        return y
    return [one.widened(scatter(residuals, dof)) for one in y]


def scatter(residuals: Array, dof: int) -> float:
    """A standard deviation, raised so that twice it holds 95 % although few points show it."""
    return float(np.sqrt(residuals @ residuals / dof)) * student_95(dof) / Z95
