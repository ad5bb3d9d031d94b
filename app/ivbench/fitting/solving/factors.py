"""A weighted Jacobian, split into the directions that a fit absorbs and what they mean for its parameters."""

from typing import NamedTuple

import numpy as np

from ivbench.curve import Array

# A direction that the points do not constrain at all gets this singular value, and so a huge but finite variance.
_UNCONSTRAINED = 1e-14
# The largest factor by which correlations may multiply a variance before the quick factorisation loses digits.
_WELL_CONDITIONED = 1e9


class Factors(NamedTuple):
    """`root @ basis` is the pseudo-inverse of rows.T, and the rows of `basis` are orthonormal."""

    root: Array
    basis: Array

    @property
    def inverse_curvature(self) -> Array:
        """(rows @ rows.T)⁻¹: the covariance, if the rows are weighted with the true errors."""
        return self.root.dot(self.root.T)

    @property
    def leverage(self) -> Array:
        """The share of each point's error that the fit absorbs."""
        return np.einsum("ij,ij->j", self.basis, self.basis)


def factors(rows: Array) -> Factors:
    """A row of zeros gets zeros in `root`."""
    normal = rows.dot(rows.T)
    scale = np.sqrt(normal.diagonal()) + 1e-150
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(normal / scale / scale[:, None]))
        if np.vdot(inverse, inverse) < _WELL_CONDITIONED:
            inverse = inverse / scale
            return Factors(inverse.T, inverse.dot(rows))
    except np.linalg.LinAlgError:
        pass
    return singular_factors(rows)


def singular_factors(rows: Array) -> Factors:
    """Slower, and accurate for rows that nearly repeat each other."""
    rows = np.nan_to_num(rows, posinf=0.0, neginf=0.0)
    scale = np.abs(rows).max(axis=1, keepdims=True, initial=0.0)
    live = scale[:, 0] > 1e-140
    left, sizes, basis = np.linalg.svd(rows[live] / scale[live], full_matrices=False)
    root = np.zeros((len(rows), len(sizes)))
    root[live] = left / np.maximum(sizes, _UNCONSTRAINED) / scale[live]
    return Factors(root, basis)
