"""How much less sure a parameter is where the noise that settles it was estimated from only a few points.

A short sweep may have three points on its steep part, and three parameters to take them up. Its S_V can then come out
ten times too small by chance, however many points the plateau has.
"""

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.optimum import Optimum

# Degrees of freedom. From the second on, the allowance for faint slow noise is enough.
_FEWEST, _ENOUGH = 1.7, 6.0
# What is known of each term's logarithm before any point, so that one which no point feels does no harm.
_PRIOR_INFORMATION = 0.1


def stretch_for_few_points(optimum: Optimum, gain: Array) -> Array:
    """A factor on each σ, for a row of `gain` each: Student's t at Satterthwaite's degrees of freedom."""
    weights, basis = optimum.minimum.weights, optimum.factors.basis
    shares = optimum.noise.estimated_variances(optimum.trial) * weights * weights
    taken = ((basis * shares[:, None]) @ basis.T).reshape(len(shares), -1)
    information = ((shares * (1 - 2 * optimum.leverage)) @ shares.T + taken @ taken.T) / 2
    information += _PRIOR_INFORMATION * np.eye(len(shares))
    by_point = np.square(gain / weights)
    by_term = shares @ by_point.T / (by_point.sum(axis=1) + 1e-300)
    doubt = np.nan_to_num((by_term * np.linalg.solve(information, by_term)).sum(axis=0))
    # The intervals already have Student's t for the fit's own degrees of freedom.
    enough = min(_ENOUGH, optimum.dof)
    if not doubt.max() * enough > 2:
        return np.ones(len(gain))
    from scipy.special import stdtrit

    return np.maximum(stdtrit(np.maximum(2 / (doubt + 1e-9), _FEWEST), 0.975) / stdtrit(enough, 0.975), 1.0)
