"""A simulated batch, scattered about the mean cell of Appelbaum, Chait and Thompson."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ivbench.curve import Curve
from ivbench.physics.diode import Diode, current, voltage

MEAN_CELL = Diode(I_L=2.614, I_01=4.09e-11, n_1=0.99, I_02=1.77e-5, n_2=2.06, R_s=6.13e-3, R_sh=3.49)
TEMPERATURE_K, AREA_CM2 = 298.15, 64.0

# The paper gives neither the scatter nor the noise. These are assumed, and keep the cells within about 4 % as it found.
_SCATTER = {"I_L": 0.012, "I_01": 0.10, "I_02": 0.12, "R_s": 0.10, "R_sh": 0.15}
_NOISE_A, _NOISE_V = 1e-3, 1e-4
FAULTS = {
    "high series resistance": ("R_s", 7.0),
    "low shunt resistance": ("R_sh", 0.2),
    "high photocurrent": ("I_L", 1.09),
    "low photocurrent": ("I_L", 0.88),
}


def example_cells(count: int = 50, seed: int = 0, points: int = 100) -> Iterator[tuple[Curve, Diode, str]]:
    """Each cell's noisy curve, its true parameters, and its planted fault or "". Four cells have one."""
    random = np.random.default_rng(seed)
    faults = dict(zip(random.permutation(count).tolist(), FAULTS, strict=False))
    for index in range(count):
        factors = {name: float(np.exp(share * random.normal())) for name, share in _SCATTER.items()}
        fault = faults.get(index, "")
        if fault:
            faulty, factor = FAULTS[fault]
            factors[faulty] = factor
        diode = replace(MEAN_CELL, **{name: getattr(MEAN_CELL, name) * factor for name, factor in factors.items()})
        volts = np.linspace(0.0, 1.005 * float(voltage(diode, 0.0, TEMPERATURE_K)), points)
        curve = Curve(
            volts + random.normal(0, _NOISE_V, points),
            current(diode, volts, TEMPERATURE_K) + random.normal(0, _NOISE_A, points),
            TEMPERATURE_K,
            s_voltage=_NOISE_V,
            s_current=_NOISE_A,
            area_cm2=AREA_CM2,
            label=f"simulated_{index + 1:0{len(str(count))}d}",
        )
        yield curve, diode, fault
