"""Cells with known temperature laws, and noisy series of their curves."""

import numpy as np

from ivbench.curve import Curve
from ivbench.physics.diode import Diode, solve, thermal_voltage, voltage
from ivbench.physics.materials import SILICON

K = 8.617333262e-5
AREA_CM2 = 0.25
# The cell of Veissid, Bonnet and Richter (1995). C_1 and C_2 are in A/cm².
VEISSID = {
    "I_L": 37.167e-3 * AREA_CM2,
    "n_1": 1.049,
    "n_2": 2.13,
    "R_s": 1.21,
    "R_sh": 1.7e4,
    "alpha_I_L": 0.0259e-3 * AREA_CM2,
    "alpha_n_1": 4.7e-4,
    "alpha_n_2": -1.5e-3,
    "alpha_R_s": 6e-3,
    "alpha_R_sh": 11.0,
    "C_1": 0.26,
    "C_2": 0.098,
}
IDEAL = VEISSID | {"n_1": 1.0, "n_2": 2.0, "alpha_n_1": 0.0, "alpha_n_2": 0.0, "C_2": 0.02}
ONE_DIODE = IDEAL | {"n_1": 1.3, "alpha_n_1": -3e-4, "C_1": 2.0, "C_2": 0.0}
PAPER_K = np.linspace(198.15, 348.15, 7)
WARM_K = np.linspace(283.15, 343.15, 5)


def vector_at(cell, kelvin, light=1.0, gap=SILICON):
    """A cell without a second diode follows the one-diode law, which has n_1 in the exponent."""
    I_L, n_1, n_2, R_s, R_sh = (cell[name] + cell[f"alpha_{name}"] * (kelvin - 300) for name in list(VEISSID)[:5])
    energy = gap.at_zero_eV - gap.alpha_eV_K * kelvin**2 / (kelvin + gap.beta_K)
    I_01, I_02 = (
        AREA_CM2 * C * kelvin ** (3 / i) * np.exp(-energy / (i * K * kelvin))
        for C, i in ((cell["C_1"], 1 if cell["C_2"] else n_1), (cell["C_2"], 2))
    )
    return I_L * light, I_01, n_1, I_02, n_2, R_s, 1 / R_sh


def sweep(
    cell, kelvin, rng, *, kind="light", points=50, s_t=0.5, thermometer="noisy", flicker=0.0, lamp=1.0, gap=SILICON,
    **more,
):  # fmt: skip
    """`thermometer` is "noisy" (a steady cell, a reading for each point), "slow" (a reading for ten points),
    "single" (one reading) or "setpoint" (the cell wanders, and the setpoint is written down)."""
    s_i, s_v = 1e-6, 1e-4
    volts = np.linspace(0, voltage(Diode.from_vector(vector_at(cell, kelvin, gap=gap)), 0.0, kelvin), points)
    reading = np.arange(points) // {"slow": 10, "single": points}.get(thermometer, 1)
    noisy_K = kelvin + s_t * rng.normal(size=points)[reading]
    true_K, read_K = (noisy_K, kelvin) if thermometer == "setpoint" else (kelvin, noisy_K)
    light = lamp * (1 + flicker * (rng.normal(size=points) + rng.normal())) if kind == "light" else 0.0
    amperes = solve(vector_at(cell, true_K, light, gap), volts, thermal_voltage(true_K)).current
    settings = {"kind": kind, "area_cm2": AREA_CM2, "label": f"{kind} {kelvin:.0f} K", "s_light_sweep": flicker}
    settings |= {"s_light": flicker or None, "temperature_reading": reading if reading[1] == 0 else None}
    noise = rng.normal(size=(2, points))
    return Curve(volts + s_v * noise[0], amperes + s_i * noise[1], read_K, s_v, s_i, s_t, **settings | more)


def series(cell, seed, kelvins=WARM_K, kinds=("light",), **settings):
    rng = np.random.default_rng(seed)
    return [sweep(cell, kelvin, rng, kind=kind, **settings) for kelvin in kelvins for kind in kinds]
