"""The quick look that suffices for most curves: whether residuals are plain noise, and what could hide in it."""

import math
from functools import lru_cache

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.excess.errors import Excess, Residuals

_WAVES = 20
# The variance that slow noise has in each of the slowest cosines of a sweep, over that of independent noise.
_SPECTRUM = 1.0 / (1.0 + (np.arange(_WAVES) / 12.0) ** 2)
_STRENGTHS = np.array([0.0, 0.4, 1.0, 2.5, 8.0])
_PRIOR = np.array([0.6, 0.2, 0.12, 0.06, 0.02])
_VARIANCES = _STRENGTHS[:, None] * _SPECTRUM
# Independent noise passes each of these about 99 times in 100.
_LEAST_CHANCE_OF_NONE = 0.12
_MOST_DEVIATIONS = 2.8
# Stated flicker that makes this share of χ² would show in the residuals if it were slow.
_FLICKER_IN_VIEW = 0.4


@lru_cache(maxsize=4)
def _cosines(points: int) -> Array:
    """Orthonormal rows."""
    waves = np.cos(np.arange(min(_WAVES, points // 2))[:, None] * ((np.arange(points) + 0.5) * (math.pi / points)))
    waves[0] = math.sqrt(0.5)
    return waves * math.sqrt(2 / points)


def faint_excess(residuals: Residuals, leverage: Array, sigma: Array | None = None) -> Excess | None:
    """The slow noise that may hide in residuals which look independent and as large as stated. None if they do not.

    sigma: of the points that the result is for, if these are more than those of the residuals.
    """
    values, dof = residuals.normalised, residuals.dof
    squares = float(values @ values)
    if not squares - dof < _MOST_DEVIATIONS * math.sqrt(2 * dof):
        return None
    if values[1:] @ values[:-1] > _MOST_DEVIATIONS * squares / math.sqrt(len(values)):
        return None
    # The few points that settle a parameter may scatter too much, or together, without the totals showing it.
    telling, expected = values * np.sqrt(leverage), leverage - leverage * leverage
    if telling @ telling - expected.sum() > (_MOST_DEVIATIONS + 1) * math.sqrt(2 * (expected @ expected)):
        return None
    if telling[1:] @ telling[:-1] > (_MOST_DEVIATIONS - 1) * math.sqrt(abs(expected[1:] @ expected[:-1])):
        return None
    waves = _cosines(len(values))
    variances = _VARIANCES[:, : len(waves)]
    taken = residuals.absorbed @ waves.T
    # Each cosine is treated alone, with the share of it that the fit leaves in the residuals.
    widened = 1.0 + variances * (1.0 - (taken * taken).sum(axis=0))
    evidence = (variances / widened) @ np.square(waves @ values) - np.log(widened).sum(axis=1)
    chances = _PRIOR * np.exp((evidence - evidence.max()) / 2)
    total = chances.sum()
    if not chances[0] > _LEAST_CHANCE_OF_NONE * total:
        return None
    sigma = residuals.sigma if sigma is None else sigma
    return Excess(shared=np.sqrt(chances @ variances / total)[:, None] * _cosines(len(sigma))[: len(waves)] * sigma)


def flicker_in_view(flicker: Array, residuals: Residuals) -> bool:
    """Whether the residuals hold stated flicker as independent noise would. Slow flicker leaves χ² too low."""
    share = float(np.mean(np.square(flicker / residuals.sigma)))
    seen = float(residuals.normalised @ residuals.normalised) / residuals.dof
    return share > _FLICKER_IN_VIEW and seen > 1 - share / 2
