"""Carrying each sweep's correlated noise and drift, as its own fit found them, into the joint fit."""

from collections.abc import Sequence

import numpy as np

from ivbench.curve import Array
from ivbench.fitting import FitResult


class SweepNoise:
    """The errors beyond σ_total of the `used` points of `fits`, end to end. They are independent between sweeps."""

    def __init__(self, fits: Sequence[FitResult], parts: Sequence[slice]) -> None:
        self._sweeps = list(zip(fits, parts, strict=False))

    def covariance(self, influence: Array) -> Array:
        """Of quantities that each change by a row of `influence` for a unit change of each current."""
        parts = (_covariance(fit, influence[:, part]) for fit, part in self._sweeps)
        return sum(parts, np.zeros((len(influence), len(influence))))

    def tempered(self, rows: Array, by_sweep: Array, per_ampere: Array) -> Array:
        """Whitened `rows`, shrunk along each sweep's own parameters as far as its noise exceeds σ_total there.

        by_sweep: the whitened derivatives by those parameters. per_ampere: the same, by the measured currents.
        """
        rows = rows.copy()
        for fit, part in self._sweeps:
            if fit.excess.shapes is None and fit.excess.shared is None:
                continue
            scale = np.linalg.norm(by_sweep[:, part], axis=1, keepdims=True) + 1e-300
            left, sizes, basis = np.linalg.svd(by_sweep[:, part] / scale, full_matrices=False)
            seen = sizes > 1e-8
            influence = (left[:, seen] / sizes[seen]).T @ (per_ampere[:, part] / scale)
            added, modes = np.linalg.eigh(_covariance(fit, influence))
            # The test of the laws allows for a high χ²_red by itself.
            shrunk = np.maximum((1 + added) / max(fit.chi2_red, 1.0), 1.0) ** -0.5
            directions = modes.T @ basis[seen]
            rows[:, part] += (rows[:, part] @ directions.T * (shrunk - 1)) @ directions
        return rows


def _covariance(fit: FitResult, influence: Array) -> Array:
    fitted = np.zeros((len(influence), len(fit.problem.current)))
    fitted[:, fit.used[fit.problem.used]] = influence
    return np.nan_to_num(fit.excess.covariance(fitted), posinf=0.0, neginf=0.0)
