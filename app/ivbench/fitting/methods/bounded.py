"""Linear least squares within bounds, for columns of very different sizes."""

import numpy as np

from ivbench.curve import Array


def bounded_solve(matrix: Array, targets: Array, lower: Array, upper: Array) -> Array:
    """The x between `lower` and `upper` that brings matrix @ x nearest to `targets`. Equal bounds fix an element."""
    solution, free = lower.copy(), lower < upper
    if not free.any():
        return solution
    norms = np.abs(matrix[:, free]).max(axis=0) + 1e-300
    scaled, rest = matrix[:, free] / norms, targets - matrix[:, ~free] @ lower[~free]
    solution[free] = np.linalg.lstsq(scaled, rest, rcond=None)[0] / norms
    if (solution < lower).any() or (solution > upper).any():
        from scipy.optimize import lsq_linear

        with np.errstate(over="ignore"):
            low, high = lower[free] * norms, upper[free] * norms
        found = lsq_linear(scaled, rest, (low, np.maximum(high, np.nextafter(low, np.inf))), method="bvls", tol=1e-14)
        solution[free] = np.choose(found.active_mask.astype(int) + 1, [lower[free], found.x / norms, upper[free]])
    return np.clip(solution, lower, upper)
