"""A two-diode silicon cell with known values, solved for its voltage by code that the product does not share."""

import numpy as np
from scipy.optimize import brentq

from ivbench.curve import Curve
from ivbench.isc_voc import IscVoc

K, T0 = 8.617333262e-5, 298.15
SIX_LEVELS = (100, 200, 400, 600, 800, 1000)


def _intrinsic(kelvin):
    return kelvin**3 * np.exp(-(1.17 - 4.73e-4 * kelvin**2 / (kelvin + 636)) / (K * kelvin))


def at_junction(u, irradiance, celsius):
    """Terminal voltage and current at junction voltage u."""
    kelvin = celsius + 273.15
    growth = _intrinsic(kelvin) / _intrinsic(T0)
    diodes = 4e-11 * growth * np.expm1(u / (K * kelvin)) + 4e-7 * growth**0.5 * np.expm1(u / (2 * K * kelvin))
    current = irradiance / 1000 * (0.15 + 8e-5 * (celsius - 25)) - diodes - u / 1000
    return u - current * (0.1 + 1e-3 * (celsius - 25)), current


def current_at(volts, irradiance, celsius):
    u = np.array(volts, dtype=float)
    for _ in range(30):
        here, further = (at_junction(u + step, irradiance, celsius)[0] for step in (0.0, 1e-7))
        u = u - (here - volts) * 1e-7 / (further - here)
    return at_junction(u, irradiance, celsius)[1]


def voc(irradiance, celsius=25.0):
    return brentq(lambda u: at_junction(u, irradiance, celsius)[1], 0, 1, xtol=1e-14)


def pmp(irradiance, celsius=25.0):
    return float(np.prod(at_junction(np.linspace(0, 0.7, 70001), irradiance, celsius), axis=0).max())


def curve(irradiance, celsius=25.0, points=200, rng=None, end_V=None, **more):
    """With `rng`, the currents have a noise of 20 µA and the voltages one of 50 µV."""
    volts = np.linspace(0, end_V or voc(irradiance or 1000, celsius) + 0.01, points)
    amperes = current_at(volts, irradiance, celsius)
    if rng:
        volts, amperes = volts + rng.normal(0, 5e-5, points), amperes + rng.normal(0, 2e-5, points)
        more = {"s_voltage": 5e-5, "s_current": 2e-5} | more
    about = {"temperature_K": celsius + 273.15, "irradiance_W_m2": irradiance or None, "area_cm2": 4.0}
    about |= {"label": f"{irradiance:g} W/m², {celsius:g} °C", "kind": "light" if irradiance else "dark"}
    return Curve(volts, amperes, **about | more)


def pair(irradiance, celsius=25.0, **more):
    isc = float(current_at(0.0, irradiance, celsius))
    return IscVoc(isc, voc(irradiance, celsius), celsius + 273.15, irradiance_W_m2=irradiance, **more)
