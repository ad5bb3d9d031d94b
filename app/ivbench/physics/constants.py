"""Exact SI constants."""

BOLTZMANN_EV_K = 1.380649e-23 / 1.602176634e-19
ZERO_CELSIUS_K = 273.15
REFERENCE_K = 300.0
"""The temperature at which the temperature laws are stated."""
