"""Cells with known answers, and noisy sweeps of them, for the tests of metrics, methods and analysis."""

import numpy as np

from ivbench.curve import Curve
from ivbench.physics.diode import Diode, current, solve, thermal_voltage, voltage
from ivbench.physics.laws import NO_SLOPES, TWO_DIODE_ORDERS, carry, log_saturation
from ivbench.physics.materials import SILICON

ROOM_K = 298.15
GOOD = Diode(0.15, 4e-11, 1.0, 4e-7, 2.0, 0.1, 1e3)
DARK = Diode(0.0, 4e-11, 1.0, 4e-7, 2.0, 0.1, 1e3)
DEFECTIVE = Diode(0.136, 0.0, 1.0, 1.2e-5, 2.0, 0.43, 200.0)
ONE_DIODE = Diode(0.15, 2e-8, 1.4, 0.0, 2.0, 0.15, 150.0)


def open_circuit(diode, cells=1):
    return float(voltage(diode, 0.0, ROOM_K, cells))


def true_metrics(diode):
    voc = open_circuit(diode)
    grid = np.linspace(0, voc, 50_001)
    amperes = current(diode, grid, ROOM_K)
    best = np.argmax(grid * amperes)
    pmp = grid[best] * amperes[best]
    values = [amperes[0], voc, pmp, grid[best], amperes[best], pmp / voc / amperes[0]]
    return dict(zip(["Isc_A", "Voc_V", "Pmp_W", "Vmp_V", "Imp_A", "FF"], values, strict=True))


def true_current(diode, volts, kelvin=ROOM_K, light=1.0, cells=1):
    growth = log_saturation(SILICON, kelvin) - log_saturation(SILICON, ROOM_K)
    I_L, *rest = carry(diode.vector, kelvin - ROOM_K, growth, NO_SLOPES, TWO_DIODE_ORDERS)
    return solve((I_L * light, *rest), np.asarray(volts, dtype=float), thermal_voltage(kelvin, cells)).current


def sweep(diode, rng, volts=100, s_i=1e-4, s_v=2e-4, s_t=0.0, *, stated=True, lamp=1.0, cells=1, **more):
    """`volts` is the voltages, or a number of even steps to just past open circuit. `lamp` is the true light."""
    if np.ndim(volts) == 0:
        volts = np.linspace(0, 1.02 * open_circuit(diode, cells) if diode.I_L else 0.6, volts)
    noise = rng.normal(size=(3, len(volts)))
    amperes = true_current(diode, volts, ROOM_K + s_t * noise[2], lamp, cells)
    sigmas = {"s_current": s_i, "s_voltage": s_v, "s_temperature": s_t} if stated else {}
    settings = {"cells": cells, "kind": "light" if diode.I_L else "dark", **sigmas, **more}
    return Curve(volts + s_v * noise[0], amperes + s_i * noise[1], ROOM_K, **settings)
