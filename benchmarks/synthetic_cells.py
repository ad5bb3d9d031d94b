"""Cells with known parameters and noisy sweeps of them, for the fitter's benchmarks and tests."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ivbench import Curve, fit
from ivbench.physics.diode import Diode, solve, thermal_voltage, voltage
from ivbench.physics.laws import NO_SLOPES, carry, diode_at, log_saturation
from ivbench.physics.materials import SILICON
from ivbench.physics.uncertainty import budget, temperature_derivative

# Veissid, Bonnet and Richter (1995): their simulated cell at 298.15 K, and their measured one at 300 K.
SILICON_CELL = Diode(0.15, 4e-11, 1.0, 4e-7, 2.0, 0.1, 1e3)
_GROWTH = log_saturation(SILICON, 300.0)
VEISSID_CELL = Diode(9.292e-3, 0.065 * np.exp(_GROWTH), 1.049, 0.0245 * np.exp(_GROWTH / 2), 2.13, 1.21, 1.7e4)


class Experiment(NamedTuple):
    """A cell, the voltages that it is swept over, and the noise.

    per_reading: how many points share a thermometer reading. With 0, the cell's temperature wanders instead.
    stated: whether the curve carries its uncertainties.
    """

    cell: Diode
    volts: np.ndarray
    s_current: float | np.ndarray
    s_voltage: float
    s_temperature: float = 0.0
    model: str = "two-diode"
    kelvin: float = 298.15
    cells: int = 1
    per_reading: int = 0
    stated: bool = True

    @property
    def orders(self):
        return (1.0, 2.0) if self.model.startswith("two") else (self.cell.n_1, 2.0)

    def state(self, volts, kelvin):
        growth = log_saturation(SILICON, kelvin) - log_saturation(SILICON, self.kelvin)
        vector = carry(self.cell.vector, kelvin - self.kelvin, growth, NO_SLOPES, self.orders)
        return solve(vector, volts, thermal_voltage(kelvin, self.cells))

    def measure(self, rng):
        noise = rng.normal(size=(3, len(self.volts)))
        actual, read, reading = self.kelvin + self.s_temperature * noise[2], self.kelvin, None
        if self.per_reading:
            reading = np.arange(len(self.volts)) // self.per_reading
            actual, read = self.kelvin, actual[reading]
        amperes = self.state(self.volts, actual).current + self.s_current * noise[1]
        sigmas = (self.s_voltage, self.s_current, self.s_temperature) if self.stated else ()
        about = {"cells": self.cells, "kind": "light" if self.cell.I_L else "dark", "temperature_reading": reading}
        return Curve(self.volts + self.s_voltage * noise[0], amperes, read, *sigmas, **about)

    def true_chi2(self, curve, modelled=None):
        """χ² of the true parameters, or of `modelled` currents with the true σ_total. For independent errors."""
        state = self.state(curve.voltage, curve.temperature_K)
        per_kelvin = temperature_derivative(state, curve.temperature_K, SILICON, NO_SLOPES, self.orders)
        sigma = budget(state, per_kelvin, self.s_current, self.s_voltage, self.s_temperature).total
        return float((((curve.current - (state.current if modelled is None else modelled)) / sigma) ** 2).sum())


def sweep_to_open_circuit(cell, points, kelvin=298.15, cells=1):
    return np.linspace(0, float(voltage(cell, 0.0, kelvin, cells)), points)


LIGHT = Experiment(SILICON_CELL, sweep_to_open_circuit(SILICON_CELL, 100), 1e-4, 2e-4)
DARK = LIGHT._replace(cell=replace(SILICON_CELL, I_L=0.0), volts=np.linspace(0, 0.58, 100), s_current=1e-5)
AUTORANGED = DARK._replace(s_current=1e-5 * 10 ** np.ceil(np.log10(1e-6 - DARK.state(DARK.volts, 298.15).current)))
VEISSID = Experiment(
    VEISSID_CELL, sweep_to_open_circuit(VEISSID_CELL, 50, 300.0), 1e-6, 1e-4, 0.5, "two-diode-free", 300.0
)


def coverage(experiment, count, method="chi2", seed=0):
    """For each free parameter, the share of 95 % intervals that hold the truth, and the share with a status not ok."""
    rng, held, marked = np.random.default_rng(seed), Counter(), Counter()
    for _ in range(count):
        result = fit(experiment.measure(rng), experiment.model, method)
        truth = diode_at(experiment.cell, experiment.kelvin, result.temperature_K, orders=experiment.orders)
        for name in result.free:
            low, high = result.intervals()[name]
            held[name] += low <= getattr(truth, name) <= high
            marked[name] += result.parameters[name].status != "ok"
    return tuple({name: tally[name] / count for name in result.free} for tally in (held, marked))


def random_experiment(rng, model):
    """0.1 mA to 10 A, 0.4 to 1.1 V a cell, 1 to 72 cells, 200 to 360 K; some shunted, resistive or short of a diode."""

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    amperes, kelvin = between(1e-4, 10), rng.uniform(200, 360)
    cells = int(rng.choice([1, 1, 2, 12, 36, 60, 72]))
    open_circuit = rng.uniform(0.4, 1.1) * cells
    n_1, n_2 = (rng.uniform(0.9, 1.4), rng.uniform(1.7, 3)) if model == "two-diode-free" else (1.0, 2.0)
    second = rng.choice([between(1e-6, 1e-3), 1 - between(1e-6, 1e-3), rng.uniform(0.02, 0.9)], p=[0.2, 0.2, 0.6])
    if model.startswith("one"):
        n_1, second = rng.uniform(1, 2.5), 0.0
    ohms = open_circuit / amperes
    R_s, R_sh = ohms * between(1e-3, 0.5), np.inf if model.endswith("no-shunt") else ohms * between(1.5, 1e5)
    through_diodes = amperes - open_circuit / R_sh
    exponent = open_circuit / thermal_voltage(kelvin, cells)
    I_01, I_02 = (through_diodes * share / np.expm1(exponent / n) for share, n in [(1 - second, n_1), (second, n_2)])
    cell = Diode(amperes if rng.random() < 0.6 else 0.0, I_01, n_1, I_02, n_2, R_s, R_sh)
    last = voltage(cell, -amperes * rng.uniform(0, 0.3) if cell.I_L else -amperes, kelvin, cells)
    volts = np.linspace(rng.choice([0, -0.2]) * open_circuit, float(last), rng.integers(30, 151))
    noise = amperes * between(1e-6, 3e-3), open_circuit * between(1e-5, 1e-3), rng.choice([0, 0.05, 0.3])
    return Experiment(cell, volts, *noise, model, kelvin, cells)
