"""A known cell, and ways to write it down."""

import numpy as np

AREA_CM2 = 0.5


def cell(photocurrent=0.018, n=1.5, voc=0.65, shunt=2e3, points=41, low=-0.1, high=0.7):
    """Volts and amperes with photocurrent positive. It is explicit in V, so it needs no solver."""
    voltage = np.linspace(low, high, points)
    saturation = 0.018 / np.expm1(voc / (n * 0.025693))
    return voltage, photocurrent - saturation * np.expm1(voltage / (n * 0.025693)) - voltage / shunt


V, LIGHT = cell()
_, DARK = cell(photocurrent=0.0)
_, DIM = cell(photocurrent=0.009)
J = 1e3 * LIGHT / AREA_CM2
COUNT = np.arange(len(V))


def rows(*columns, sep=","):
    """A line for each point. A column may be one value, which is repeated."""
    length = max(len(column) for column in columns if np.ndim(column))
    full = [column if np.ndim(column) else [column] * length for column in columns]
    return "".join(sep.join(_cell(column, row) for column in full) + "\n" for row in range(length))


def _cell(column, row):
    if row >= len(column):
        return ""
    return column[row] if isinstance(column[row], str) else f"{column[row]:.8g}"


CLEAN = "voltage_V,current_A\n" + rows(V, LIGHT)


def assert_points(curve, current=LIGHT, voltage=V):
    np.testing.assert_allclose(curve.voltage, voltage, rtol=1e-5, atol=1e-9)
    np.testing.assert_allclose(curve.current, current, rtol=1e-5, atol=1e-10)


def notes(curve):
    return " ".join(curve.notes)


def codes(curve):
    return {finding.code for finding in curve.findings}
