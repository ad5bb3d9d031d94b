"""Averaging over the kinds of noise that could have left a fit's residuals.

Normalised errors are taken to have the covariance s²·(white + b·(d·dᵀ)∘K), for a *shape* d, such as the lamp's effect
on each point, and a *kernel* K. One curve hardly fixes s, b, d and K, so every choice counts by its restricted
likelihood. Neighbours are pooled into a few dozen bins first, so that the time hardly depends on their number.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.excess import kernels
from ivbench.fitting.excess.errors import Excess, Residuals

_MOST_BINS = 32
# The values of b: from a tenth of the independent noise, in amplitude, to where that no longer matters.
_STRENGTHS = np.geomspace(1e-2, 1e6, 17)
# The scatter within bins counts as no more points than this, so that it cannot outvote the slow noise that matters.
_MOST_WITHIN = 60
# Prior chances: that there is no other noise, and that a stated σ is right.
_NOTHING_MORE, _RIGHT_AS_STATED = 0.5, 0.8
# The relative prior chance of each kernel: for any added noise, a lamp's, and a suspect. Lamps are mostly slow.
_ADDED_PRIOR = np.array([1.0, 1.0, 1.0, 1.0, 2.0, 0.0, 1.0, 1.0])
LAMP_PRIOR = np.array([1.0, 0.5, 0.5, 1.0, 5.0, 0.0, 2.0, 1.0])
_SUSPECT_PRIOR = np.array([0.0, 1.0, 1.0, 1.0, 8.0, 0.0, 2.0, 1.0])
_FLICKER_PRIOR = np.array([0.0, 1.0, 1.0, 1.0, 2.0, 1.0, 2.0, 1.0])
# An estimated σ has taken up some of the slow noise, so its independent part may be this share of the variance.
_LEAST_OF_ESTIMATED = 0.7
# The range of ln s² over which a wrong σ is spread.
_SCALE_RANGE = 10.0
# How far the true flicker may lie below and above what is stated, as standard deviations of its logarithm.
_FLICKER_BELOW, _FLICKER_ABOVE = 0.3, 0.4
# The share of a suspect's variance that stays independent.
_LEFT_INDEPENDENT = 0.01


class Suspect(NamedTuple):
    """A term of σ_total that was weighted as independent, and may not be.

    share: of each point's variance.
    shape: which of the shapes causes it.
    stated: its size is known, and is that of the shape.
    """

    share: Array
    shape: int
    stated: bool


class Inferred(NamedTuple):
    """evidence: the logarithm of how much likelier the residuals are than under σ_total alone.

    scale: the factor on the independent variances, at least 1.
    variances: as in `Excess`.
    """

    evidence: float
    scale: float
    variances: Array

    def excess(self, sigma: Array, shapes: Array) -> Excess:
        return Excess(sigma * math.sqrt(self.scale - 1), None, shapes, self.variances)


def infer(
    residuals: Residuals, shapes: Array, suspects: Sequence[Suspect] = (), prior: Array = _ADDED_PRIOR
) -> Inferred:
    """`shapes` has a row, in A, for each way in which a disturbance could move the points."""
    bins = _Bins(residuals, shapes)
    least_scale = _LEAST_OF_ESTIMATED if residuals.estimated else 1.0
    families = [_Family(bins, np.ones(len(residuals.sigma)), range(len(shapes)), prior, least_scale)]
    logs = [families[0].log_likelihood + math.log((1 - _NOTHING_MORE) / len(_STRENGTHS))]
    for share, shape, stated in suspects:
        its_prior = _FLICKER_PRIOR if stated else _SUSPECT_PRIOR
        family = _Family(bins, 1 - (1 - _LEFT_INDEPENDENT) * share, [shape], its_prior, least_scale=1e-12)
        strength = _near_stated(family.variances) if stated else 1 / len(_STRENGTHS)
        families.append(family)
        logs.append(family.log_likelihood + np.log(strength))
    plain, plain_scale = families[0].without_more
    top = max(plain, *(float(one.max()) for one in logs))
    total = _NOTHING_MORE * math.exp(plain - top)
    variances, scale = np.zeros((len(shapes), kernels.COUNT)), total * max(plain_scale, 1.0)
    for family, log in zip(families, logs, strict=True):
        chances = np.exp(log - top)
        variances[np.ix_(family.shapes, family.kernels)] += (chances * family.variances).sum(axis=2)
        scale += float((chances * np.maximum(family.scale, 1.0)).sum())
        total += float(chances.sum())
    if not (np.isfinite(variances).all() and 0 < scale < math.inf):
        return Inferred(0.0, 1.0, np.zeros_like(variances))
    return Inferred(top + math.log(total) - plain, max(scale / total, 1.0), variances / total)


def _near_stated(variances: Array) -> Array:
    """The prior of each strength, where a variance of 1 is what was stated."""
    off = np.log(variances + 1e-300) / 2
    step = math.log(_STRENGTHS[1] / _STRENGTHS[0]) / 2
    density = np.exp(-np.square(off / np.where(off < 0, _FLICKER_BELOW, _FLICKER_ABOVE)) / 2)
    return density * step / (math.sqrt(math.pi / 2) * (_FLICKER_BELOW + _FLICKER_ABOVE)) + 1e-4


class _Bins:
    """Sums over neighbours, scaled so that independent noise keeps its variance. Telling points get small bins."""

    def __init__(self, residuals: Residuals, shapes: Array) -> None:
        values, absorbed = residuals.normalised, residuals.absorbed
        importance = 1 / len(values) + (absorbed * absorbed).sum(axis=0) / max(2 * len(absorbed), 1)
        self.edges = kernels.bin_edges(importance, _MOST_BINS)
        self.sizes = np.diff(self.edges)
        self.estimated = residuals.estimated
        self.values, self.absorbed = self.pooled(values), self.pooled(absorbed)
        self.within = values - np.repeat(self.values / np.sqrt(self.sizes), self.sizes)
        normalised = shapes / residuals.sigma
        self.mean_square = np.mean(normalised * normalised, axis=1) + 1e-300
        normalised = normalised / np.sqrt(self.mean_square)[:, None]
        self.shapes, self.shape_squares = self.pooled(normalised), self.mean(normalised * normalised)
        self.correlations = kernels.between_bins(self.edges)

    def pooled(self, values: Array) -> Array:
        return np.add.reduceat(values, self.edges[:-1], axis=-1) / np.sqrt(self.sizes)

    def mean(self, values: Array) -> Array:
        return np.add.reduceat(values, self.edges[:-1], axis=-1) / self.sizes


class _Family:
    """Noise of each shape, kernel and strength (the three axes of the results), on top of one `white` variance.

    `log_likelihood` includes the `prior` of the kernels. Letting s² fall far below 1 would take a small error of the
    model, which every sweep repeats, for strong noise: so only a suspect's `least_scale` is near 0.
    """

    def __init__(self, bins: _Bins, white: Array, shapes: Sequence[int], prior: Array, least_scale: float) -> None:
        self.shapes, self.kernels = np.array(shapes), prior.nonzero()[0]
        self._estimated, self._least = bins.estimated, least_scale
        level = bins.mean(white)
        root = np.sqrt(level)
        directions, triangle = np.linalg.qr((bins.absorbed / root).T, mode="complete")
        left = directions[:, len(bins.absorbed) :]
        values = (bins.values / root) @ left
        volume = float(np.log(level).sum() + 2 * np.log(np.abs(triangle.diagonal()) + 1e-150).sum())
        spread = ((bins.shapes[self.shapes] / root)[:, :, None] * left)[:, None]
        correlations = bins.correlations[self.kernels]
        sizes, modes = np.linalg.eigh(spread.swapaxes(2, 3) @ correlations @ spread)
        widened = 1 + _STRENGTHS[:, None] * np.maximum(sizes, 0.0)[:, :, None]
        squares = (np.square(values @ modes)[:, :, None] / widened).sum(axis=3)
        volumes = volume + np.log(widened).sum(axis=3)
        dof, plain_squares = float(len(values)), float(values @ values)
        if spare := int(bins.edges[-1]) - len(level):
            weight = min(spare, _MOST_WITHIN)
            scatter = weight * float(bins.mean(bins.within**2) @ (bins.sizes / level)) / spare
            unshared = (1 - correlations.diagonal(axis1=1, axis2=2)) * bins.sizes / level / spare
            noisier = 1 + _STRENGTHS * np.maximum(bins.shape_squares[self.shapes] @ unshared.T, 0.0)[:, :, None]
            level_volume = weight * float(np.log(level) @ (bins.sizes - 1)) / spare
            squares, volumes = squares + scatter / noisier, volumes + level_volume + weight * np.log(noisier)
            dof, plain_squares, volume = dof + weight, plain_squares + scatter, volume + level_volume
        self.log_likelihood, self.scale = self._over_scales(squares, volumes, dof)
        self.log_likelihood += np.log(prior[self.kernels] / prior.sum() / len(shapes))[:, None]
        self.variances = _STRENGTHS * self.scale / bins.mean_square[self.shapes, None, None]
        likelihood, scale = self._over_scales(np.array(plain_squares), np.array(volume), dof)
        self.without_more = float(likelihood), float(scale)

    def _over_scales(self, squares: Array, volume: Array, dof: float) -> tuple[Array, Array]:
        """The likelihood averaged over s², by Laplace's approximation, and the mean of s²."""
        mean = np.maximum(squares / max(dof - 2, 1.0), self._least)
        free = -(squares / mean + dof * np.log(mean)) / 2 + math.log(math.sqrt(4 * math.pi / dof) / _SCALE_RANGE)
        if self._estimated:
            return free - volume / 2, mean
        free, stated = free + math.log(1 - _RIGHT_AS_STATED), math.log(_RIGHT_AS_STATED) - squares / 2
        both = np.logaddexp(free, stated)
        return both - volume / 2, 1 + (mean - 1) * np.exp(free - both)
