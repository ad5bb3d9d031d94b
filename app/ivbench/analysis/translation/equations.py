"""Procedures 1, 2 and 4, after IEC 60891:2021. The standard's text was not seen; see docs/translation.md.

Index 1 is measured and 2 is the target. The equations take arrays of points, and uncertain numbers too.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ivbench.analysis.uncertain import Uncertain
from ivbench.physics.constants import ZERO_CELSIUS_K

STANDARD_W_M2, STANDARD_C = 1000.0, 25.0
SILICON_GAP_V = 1.232
"""Procedure 4's constant: the voltage that a silicon cell's curve heads for at 0 K."""

Coefficients = Mapping[str, Any]


class Conditions(NamedTuple):
    """In W/m² and °C."""

    irradiance: Any
    celsius: Any


class Start(NamedTuple):
    """What the equations need to know of the measured curve."""

    conditions: Conditions
    isc: Any
    voc: Any
    cells: Any


def _first(V1: Any, I1: Any, start: Start, to: Conditions, c: Coefficients) -> tuple[Any, Any]:
    warming = to.celsius - start.conditions.celsius
    added = start.isc * (to.irradiance / start.conditions.irradiance - 1) + c["alpha"] * warming
    I2 = I1 + added
    return V1 - c["R_s"] * added - c["kappa"] * I2 * warming + c["beta"] * warming, I2


def _second(V1: Any, I1: Any, start: Start, to: Conditions, c: Coefficients) -> tuple[Any, Any]:
    (G1, t1), (G2, t2) = start.conditions, to
    above_1, above_2 = t1 - STANDARD_C, t2 - STANDARD_C
    f1, f2 = voc_ratio(G1, c), voc_ratio(G2, c)
    standard_voc = c["Voc_STC"] if "Voc_STC" in c else start.voc * f1 / (1 + c["beta_rel"] * above_1 * f1 * f1)
    I2 = I1 * (G2 / G1 * (1 + c["alpha_rel"] * above_2) / (1 + c["alpha_rel"] * above_1))
    resistive = (c["R_s"] + c["kappa"] * above_1) * (I2 - I1) + c["kappa"] * I2 * (t2 - t1)
    return V1 - resistive + standard_voc * (c["beta_rel"] * (f2 * above_2 - f1 * above_1) + 1 / f2 - 1 / f1), I2


def _fourth(V1: Any, I1: Any, start: Start, to: Conditions, c: Coefficients) -> tuple[Any, Any]:
    warming = to.celsius - start.conditions.celsius
    added = start.isc * (to.irradiance / start.conditions.irradiance - 1)
    brighter = V1 - c["R_s"] * added
    share = warming / (start.conditions.celsius + ZERO_CELSIUS_K)
    return brighter + share * (brighter - start.cells * SILICON_GAP_V), I1 + added + c["alpha"] * warming


def voc_ratio(irradiance: Any, c: Coefficients) -> Any:
    """f(G): Voc at one sun over Voc at this irradiance, both at 25 °C."""
    dimming = STANDARD_W_M2 / irradiance
    log = dimming.log() if isinstance(dimming, Uncertain) else math.log(dimming)
    return 1 + c["B1"] * log + c["B2"] * log * log


class Procedure(NamedTuple):
    """move: from V1 and I1 to V2 and I2. units: of each coefficient.

    error_per_K, error_per_fold: assumed for the procedure's own relative error of Pmp, for each kelvin and each e-fold
        of light. They are what it makes on a computed two-diode silicon cell.
    """

    move: Callable[[Any, Any, Start, Conditions, Coefficients], tuple[Any, Any]]
    units: Mapping[str, str]
    error_per_K: float
    error_per_fold: float


_RELATIVE = {"alpha_rel": "/K", "beta_rel": "/K", "B1": "", "B2": "", "Voc_STC": "V"}
PROCEDURES = {
    1: Procedure(_first, {"alpha": "A/K", "beta": "V/K", "R_s": "Ω", "kappa": "Ω/K"}, 1e-4, 2e-3),
    2: Procedure(_second, _RELATIVE | {"R_s": "Ω", "kappa": "Ω/K"}, 1e-4, 1e-2),
    4: Procedure(_fourth, {"alpha": "A/K", "R_s": "Ω"}, 4e-4, 2e-3),
}
