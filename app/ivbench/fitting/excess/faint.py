"""The quick look that suffices for most curves: whether residuals are plain noise, and what could hide in it."""

import math

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.excess.errors import WAVES, Excess, Residuals, Waves, cosines, pooled

# The variance that slow noise has in each of the slowest cosines of a sweep, over that of independent noise.
_SPECTRUM = 1.0 / (1.0 + (np.arange(WAVES) / 12.0) ** 2)
_STRENGTHS = np.array([0.0, 0.4, 1.0, 2.5, 8.0])
_PRIOR = (0.6, 0.2, 0.12, 0.06, 0.02)
_VARIANCES = _STRENGTHS[:, None] * _SPECTRUM
# Independent noise passes each of these about 99 times in 100.
_LEAST_CHANCE_OF_NONE = 0.12
_MOST_DEVIATIONS, _MOST_TELLING, _MOST_ALIKE = 2.8, 5.4, 1.7
# Stated flicker that makes this share of χ² would show in the residuals if it were slow.
_FLICKER_IN_VIEW = 0.4


def faint_excess(residuals: Residuals, leverage: Array, sigma: Array | None = None) -> Excess | None:
    """The slow noise that may hide in residuals which look independent and as large as stated. None if they do not.

    sigma: what that noise is in proportion to, at each point that the result is for. By default, the residuals' σ.
    """
    values, dof = residuals.normalised, residuals.dof
    squares = float(values.dot(values))
    if not squares - dof < _MOST_DEVIATIONS * math.sqrt(2 * dof):
        return None
    if values[1:].dot(values[:-1]) > _MOST_DEVIATIONS * squares / math.sqrt(len(values)):
        return None
    # The few points that settle a parameter may scatter too much, or together, without the totals showing it.
    telling, expected = values * np.sqrt(leverage), leverage - leverage * leverage
    spread, mean = math.sqrt(expected.dot(expected)), len(residuals.absorbed) - leverage.dot(leverage)
    if telling.dot(telling) - mean > _MOST_TELLING * spread or telling[1:].dot(telling[:-1]) > _MOST_ALIKE * spread:
        return None
    waves = cosines(len(values))
    bins = waves.shape[1]
    seen, taken = waves.dot(pooled(values, bins)), pooled(residuals.absorbed, bins).dot(waves.T)
    variances = _VARIANCES[:, : len(waves)]
    # Each cosine is treated alone, with the share of it that the fit leaves in the residuals.
    widened = 1.0 + variances * (1.0 - np.einsum("ij,ij->j", taken, taken))
    evidence = ((variances / widened).dot(seen * seen) - np.log(widened.prod(axis=1))).tolist()
    chances = [prior * math.exp(min(one / 2, 100.0)) for prior, one in zip(_PRIOR, evidence, strict=True)]
    if not chances[0] > _LEAST_CHANCE_OF_NONE * (total := sum(chances)):
        return None
    if sigma is not None:
        waves = cosines(len(sigma))[: len(waves)]
    sizes = np.sqrt(np.dot([chance / total for chance in chances], variances))
    return Excess(waves=Waves(sizes[:, None] * waves, residuals.sigma if sigma is None else sigma))


def flicker_in_view(flicker: Array, residuals: Residuals) -> bool:
    """Whether the residuals hold stated flicker as independent noise would. Slow flicker leaves χ² too low."""
    share = float(np.mean(np.square(flicker / residuals.sigma)))
    seen = float(residuals.normalised @ residuals.normalised) / residuals.dof
    return share > _FLICKER_IN_VIEW and seen > 1 - share / 2
