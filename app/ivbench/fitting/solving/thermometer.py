"""Telling a cell's temperature from the noise of its thermometer.

A model solved at noisy readings has a Jacobian that correlates with the residuals, and the fit then drifts to
parameters that flatten ∂I/∂T. So the model is solved at a smooth temperature, and the measured current is carried
there from its reading, to first order.
"""

import numpy as np

from ivbench.curve import Array

# Readings may scatter by this many times S_T² before any of their scatter is taken to be real.
_NOISE_ALLOWANCE = 3.0


def smooth_temperature(readings: Array, s_temperature: Array) -> Array:
    """A parabola through readings in the order taken, plus whatever share of the rest S_T cannot explain."""
    basis = np.vander(np.linspace(-1.0, 1.0, len(readings)), min(3, 1 + len(readings) // 6))
    change = readings - readings.mean()
    rest = change - basis @ np.linalg.solve(basis.T @ basis, change @ basis)
    noise, scatter = _NOISE_ALLOWANCE * float(np.nansum(s_temperature**2)), float(rest @ rest)
    return readings - rest * (noise / scatter if noise < scatter else 1.0)
