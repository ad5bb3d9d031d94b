"""How far the points scatter about a fitted curve."""

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.optimum import Optimum


def point_sigma(chi2: Optimum) -> Array:
    """σ_total, but for the error of a sweep's only thermometer reading, which moves the whole curve."""
    readings = chi2.noise.readings
    if readings is not None and len(readings.sigma) == 1:
        return np.sqrt(chi2.noise.own_variance(chi2.problem, chi2.trial))
    return chi2.budget.total
