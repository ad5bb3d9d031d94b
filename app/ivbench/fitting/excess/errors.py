"""A description of the errors beyond σ_total, which can be carried to anything that is worked out from the points."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array
from ivbench.fitting.excess import kernels

# Influences are smooth along a sweep, so this many bins carry them with no visible loss.
_MOST_BINS = 128
WAVES, _MOST_WAVE_BINS = 20, 160
# With fewer degrees of freedom, residuals show their size and nothing more.
FEWEST_SPARE = 4


class Residuals(NamedTuple):
    """What a fit leaves of some points, in the order measured.

    normalised: each residual over its `sigma`.
    absorbed: orthonormal rows, which span the normalised errors that the fit takes up.
    estimated: `sigma` comes from these same points.
    """

    normalised: Array
    absorbed: Array
    sigma: Array
    estimated: bool

    @property
    def dof(self) -> int:
        return len(self.normalised) - len(self.absorbed)


class Waves(NamedTuple):
    """Slow errors in proportion to `sigma`, a row of `rows` each. Long sweeps have a column for each bin of points."""

    rows: Array
    sigma: Array

    def moved(self, influence: Array) -> Array:
        return pooled(influence * self.sigma, self.rows.shape[1]).dot(self.rows.T)


def cosines(points: int) -> Array:
    """The slowest of a sweep, as orthonormal rows. Long sweeps have a column for each bin of points."""
    return _cosines(min(points, _MOST_WAVE_BINS))


@lru_cache(maxsize=_MOST_WAVE_BINS)
def _cosines(points: int) -> Array:
    count = min(WAVES, points // 2)
    # A live sweep has a new length each time, and powers of a complex number are quicker than cosines.
    turns = np.empty((count, points), dtype=complex)
    angles = (np.arange(points) + 0.5) * (math.pi / points)
    # Wine's C library has no complex exponential.
    turns[0], turns[1:] = math.sqrt(2 / points), np.cos(angles) + 1j * np.sin(angles)
    waves = turns.cumprod(axis=0).real.copy()
    waves[0] = math.sqrt(1 / points)
    return waves


def pooled(values: Array, bins: int) -> Array:
    """Sums over about equal numbers of neighbours, scaled so that independent noise keeps its variance."""
    if values.shape[-1] == bins:
        return values
    edges = np.arange(bins + 1) * values.shape[-1] // bins
    return np.add.reduceat(values, edges[:-1], axis=-1) / np.sqrt(np.diff(edges))


@dataclass(frozen=True, eq=False)
class Excess:
    """What has to be added to the covariance of independent points. All arrays have a column for each point, in A.

    scatter: the standard deviation of further independent noise.
    shared: a row for each error that points have in common, such as a drift, at one standard deviation.
    shapes, variances: noise that is `shapes[i]` times a series in the order measured, or in `order`. It has the
        variance `variances[i, k]` in kernel k.
    waves: noise that is too faint to show, in the same order.
    """

    scatter: Array | None = None
    shared: Array | None = None
    shapes: Array | None = None
    variances: Array | None = None
    order: NDArray[np.intp] | None = None
    waves: Waves | None = None

    def covariance(self, influence: Array) -> Array:
        """Of quantities that each change by a row of `influence` for a unit change of each current."""
        ordered = influence if self.order is None else influence[:, self.order]
        moved = influence[:, :0] if self.waves is None else self.waves.moved(ordered)
        if self.shared is not None:
            moved = np.hstack([moved, influence @ self.shared.T])
        total: Array = moved.dot(moved.T)
        if self.scatter is not None:
            spread = influence * self.scatter
            total += spread @ spread.T
        if self.shapes is not None and self.variances is not None:
            edges, between = self._bins
            sizes = np.diff(edges)
            for shape, variance, matrix in zip(self.shapes, self.variances.sum(axis=1), between, strict=True):
                spread = ordered * (shape if self.order is None else shape[self.order])
                sums = np.add.reduceat(spread, edges[:-1], axis=1)
                total += sums @ matrix @ sums.T
                if len(sizes) < edges[-1]:
                    within = spread - np.repeat(sums / sizes, sizes, axis=1)
                    total += within * np.repeat(np.maximum(variance - matrix.diagonal(), 0.0), sizes) @ within.T
        return total

    def sharing(self, errors: list[Array]) -> "Excess":
        """With more errors that points have in common."""
        if not errors:
            return self
        return replace(self, shared=np.vstack(errors if self.shared is None else [self.shared, *errors]))

    @cached_property
    def _bins(self) -> tuple[kernels.Edges, Array]:
        assert self.shapes is not None
        edges = kernels.bin_edges(np.ones(self.shapes.shape[1]), _MOST_BINS)
        return edges, kernels.between_bins(edges, self.variances)
