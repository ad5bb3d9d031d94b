"""Slow noise that lies beneath the voltmeter's, and shows once the readings' own errors are taken out.

Over most of a dark curve, S_V is nearly all of σ_total. A wandering gain of half that size leaves no trace in the
residuals, and still moves the parameters by as much as the voltmeter does.
"""

import math

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.excess.errors import FEWEST_SPARE, Residuals
from ivbench.fitting.excess.ramp import Effect, Ramp

# The share of the voltmeter's variance that is always taken to stay.
_LEAST_LEFT = 0.001
_FEWEST_RULED = 12
# Second differences of independent noise: their variance, and the relative variance of the mean of their squares.
_OF_DIFFERENCE, _OF_SQUARES = 6.0, 3.9
_ROUGH, _ALIKE = 3.0, 2.3


def patterned_beneath(residuals: Residuals, ramp: Ramp, effect: Effect, share: Array) -> Residuals | None:
    """The residuals less the readings' errors, if these explain most of them and leave a pattern.

    share: the voltmeter's, of each point's variance.
    """
    ruled = (share[1:-1] > 0.5).nonzero()[0]
    if len(ruled) < _FEWEST_RULED:
        return None
    left = residuals.normalised - effect(ramp.off)
    squares = np.square(left[2:] + left[:-2] - 2 * left[1:-1])[ruled] / _OF_DIFFERENCE
    weights = 1 / (1 + _LEAST_LEFT - share[ruled + 1])
    if not squares.dot(weights) > len(ruled) + _ROUGH * math.sqrt(_OF_SQUARES * len(ruled)):
        return None
    # What is rough may be the source's own noise, which is no error. Only what neighbours have in common counts.
    rough = float(squares @ weights / weights.sum())
    if not rough < 0.5:
        return None
    kept = np.sqrt(1 - (1 - max(rough, _LEAST_LEFT)) * share)
    absorbed = np.linalg.qr((np.vstack([residuals.absorbed, effect(ramp.terms)]) / kept).T)[0].T
    left = left / kept - (absorbed @ (left / kept)) @ absorbed
    beneath = Residuals(left, absorbed, residuals.sigma * kept, residuals.estimated)
    seen = left[ruled + 1]
    alike = float(seen[1:] @ seen[:-1] / (seen @ seen + 1e-300))
    return beneath if beneath.dof >= FEWEST_SPARE and alike > _ALIKE / math.sqrt(len(seen)) else None
