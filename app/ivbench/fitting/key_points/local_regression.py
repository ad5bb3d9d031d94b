"""Weighted regression around one place on a curve, over the widest window that a few terms describe."""

import math
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array

SPARE_TERMS = 2
# χ² that the two spare terms exceed by chance once in a hundred times.
_SIGNIFICANT = 9.2
_GROWTH = 1.35


class Estimate(NamedTuple):
    """A value, its change for a unit change of each point's current, and its uncertainty from interpolation."""

    value: float
    influence: Array
    bias: float


class LocalFit(NamedTuple):
    """`coefficients = gain @ y`, so errors of the points can be carried to anything read off the fit.

    shape_errors: rows of changes to the coefficients that the choice of terms leaves open.
    """

    coefficients: Array
    gain: Array
    shape_errors: Array

    def bias(self, row: Array) -> float:
        """The standard uncertainty of `row @ coefficients` that comes from the curve's unresolved shape."""
        errors = self.shape_errors @ row
        return math.sqrt(errors.dot(errors))


def local_fit(basis: Array, y: Array, sigma: Array, offset: Array, reach: float) -> LocalFit:
    """Regress y on the columns of `basis`, for points whose sorted offsets from the place of interest are given.

    The last two columns are spare: they test whether the others suffice in a window. Points that are too
    coarse for any window to pass are fitted with the spare terms too.
    """
    distance = np.abs(offset)
    after = int(offset.searchsorted(0.0))
    distance[max(after - 1, 0) : after + 1] = 0.0
    gap = max(offset[0], -offset[-1], 0.0)
    widths, distinct = _half_widths(offset, distance, max(reach / 20, 5 * gap), reach, basis.shape[1])
    inside = (distance <= widths[-1]).nonzero()[0]
    near = slice(inside[0], inside[-1] + 1)
    terms = min(basis.shape[1], distinct)
    weights = (distance[near] <= widths[:, None]) / sigma[near]
    q, r = np.linalg.qr(weights[:, :, None] * basis[near, :terms])
    scores = np.einsum("wpt,wp->wt", q, weights * y[near])

    needed = min(basis.shape[1] - SPARE_TERMS, terms)
    passed = _passed((scores[:, needed:] ** 2).sum(axis=1))
    # The widest window that passes may hide a bias as large as the noise. A step narrower, with a term more, does not.
    window = max(passed - 2, 0)
    kept = min(needed + 1, terms)
    if passed < 2:
        kept = terms if gap == 0 else kept if passed else needed
    inverse = np.zeros((basis.shape[1], terms))
    inverse[:terms] = _invert(r[window])
    gain = np.zeros((basis.shape[1], len(y)))
    gain[:, near] = inverse[:, :kept] @ (q[window, :, :kept].T * weights[window])
    # The last terms, where they stand out of the noise, are the only sign of what further terms would change.
    last = slice(max(terms - SPARE_TERMS, 1) if kept == terms else kept, terms)
    excess = np.sqrt(np.maximum(scores[window, last] ** 2 - 4, 0))
    return LocalFit(gain @ y, gain, (inverse[:, last] * excess).T / 2)


def _passed(chi2: Array) -> int:
    """How many windows the needed terms describe. A narrow one may fail by chance, but not by much."""
    plausible = takewhile(lambda one: one < 3 * _SIGNIFICANT, chi2.tolist())
    return max((count for count, one in enumerate(plausible, 1) if one < _SIGNIFICANT), default=0)


def _half_widths(offset: Array, distance: Array, least: float, reach: float, terms: int) -> tuple[Array, int]:
    """A ladder of windows, and the number of distinct places. Repeated readings count as one place."""
    apart, nearest = reach / 100, int(np.abs(offset).argmin())
    above = _places(offset, distance, nearest, apart, terms)
    below = _places(-offset[::-1], distance[::-1], len(offset) - 1 - nearest, apart, terms)
    places = sorted([max(above[0], below[0]), *above[1:], *below[1:]])
    narrowest = max(places[min(terms, len(places)) - 1], least)
    steps = max(int(np.log(reach / narrowest) / np.log(_GROWTH)), 0)
    return narrowest * _GROWTH ** np.arange(steps + 1), len(places)


def _places(offset: Array, distance: Array, start: int, apart: float, most: int) -> list[float]:
    """From `start` upwards, the distance that takes in each group of points that lie within `apart`."""
    found: list[float] = []
    while start < len(offset) and len(found) < most:
        end = int(offset.searchsorted(offset[start] + apart, "right"))
        found.append(float(max(distance[start], distance[end - 1])))
        start = end
    return found


def _invert(triangle: Array) -> Array:
    """A column that repeats earlier ones, as on a plateau of equal readings, gets no weight."""
    redundant = np.abs(triangle.diagonal()) <= 1e-11 * np.abs(triangle).max(axis=0)
    inverse = np.linalg.inv(np.where(redundant, np.eye(len(triangle)), triangle))
    return np.where(redundant, 0.0, inverse)
