"""The ways in which noise may be correlated along a sweep, and their averages over bins of neighbouring points."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array

Edges = NDArray[np.intp]
"""Where each bin starts, and where the last one ends."""

# Correlation times, as shares of the sweep. The last stands for a lamp that hardly changes within one.
_TIMES = (0.02, 0.08, 0.3, 1.2, 20.0)
# Equal parts at times a factor of four apart add up to 1/f noise.
_PINK_TIMES = (0.005, 0.02, 0.08, 0.32, 1.28)
# Of noise with no sharp turns, such as a beat with the mains or a small error of the model.
_SMOOTH_TIME = 0.055

COUNT = len(_TIMES) + 3
"""The kernels, in order: independent noise, each of the times, 1/f noise, and smooth noise."""


@lru_cache(maxsize=4)
def _variances_of_sums(points: int) -> Array:
    """For each kernel, the variance of the sum of 0, 1, ... `points` neighbours of unit variance."""
    lag = np.arange(points) / points
    decays = np.exp(-lag / np.array([*_TIMES, *_PINK_TIMES])[:, None])
    pink, smooth = decays[len(_TIMES) :].mean(axis=0), np.exp(-np.square(lag / _SMOOTH_TIME) / 2)
    correlations = np.vstack([lag == 0, decays[: len(_TIMES)], pink, smooth])
    sums = np.zeros((COUNT, points + 1))
    sums[:, 1:] = np.cumsum(2 * np.cumsum(correlations, axis=1) - 1, axis=1)
    return sums


def between_bins(edges: Edges, mixtures: Array | None = None) -> Array:
    """The mean correlation between the points of any two bins: a matrix for each kernel, or each row of `mixtures`."""
    sums = _variances_of_sums(int(edges[-1]))
    at = (sums if mixtures is None else mixtures @ sums).take(np.abs(edges - edges[:, None]), axis=1)
    sizes, steps = np.diff(edges), at[:, 1:] - at[:, :-1]
    return (steps[:, :, :-1] - steps[:, :, 1:]) / (2 * sizes * sizes[:, None])


def bin_edges(importance: Array, most: int) -> Edges:
    """Up to `most` bins of about equal importance. Few points get a bin each."""
    if len(importance) <= most:
        return np.arange(len(importance) + 1)
    before = np.cumsum(importance) - importance
    number = (before * (most / importance.sum())).astype(np.intp)
    return np.append(np.flatnonzero(np.diff(number, prepend=-1)), len(importance))
