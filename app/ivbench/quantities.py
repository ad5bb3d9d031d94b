"""The one table of quantities: what each parameter and metric is called, its unit, and the values that it can take."""

import math
from dataclasses import dataclass

_PER_AREA_UNITS = {"A": "A/cm²", "W": "W/cm²", "Ω": "Ω·cm²"}


@dataclass(frozen=True)
class Quantity:
    """name: its key in results, JSON, exports and flags.

    symbol: for people. What follows an underscore is a subscript.
    unit: of the stored value. Empty for a pure number.
    limits: the range of a real device. A fit searches within it, unless the curve or the user asks for more.
    may_be_zero: whether 0 is a value that it can have.
    fraction: stored as a fraction, and shown in per cent.
    logarithmic: it ranges over decades, so plots give it a logarithmic axis.
    """

    name: str
    symbol: str
    unit: str
    meaning: str
    limits: tuple[float, float] = (0.0, math.inf)
    may_be_zero: bool = True
    fraction: bool = False
    logarithmic: bool = False

    @property
    def plain_symbol(self) -> str:
        """Where there are no subscripts: "R_sh" for a parameter, since flags spell it so, and "Voc" for a metric."""
        return self.symbol if self.symbol == self.name else self.symbol.replace("_", "")

    def unit_for(self, per_area: bool = False) -> str:
        """Where a curve's currents are densities, so are currents and powers, and resistances are times area."""
        return _PER_AREA_UNITS.get(self.unit, self.unit) if per_area else self.unit

    def shown(self, per_area: bool = False) -> tuple[float, str]:
        """The factor from the stored value to the one that people read, and its unit."""
        return (100.0, "%") if self.fraction else (1.0, self.unit_for(per_area))


_IDEALITY_LIMITS = (0.5, 10.0)
_PARAMETERS = (
    Quantity("I_L", "I_L", "A", "Photocurrent"),
    Quantity("I_01", "I_01", "A", "Saturation current 1", logarithmic=True),
    Quantity("n_1", "n_1", "", "Ideality factor 1", _IDEALITY_LIMITS, may_be_zero=False),
    Quantity("I_02", "I_02", "A", "Saturation current 2", logarithmic=True),
    Quantity("n_2", "n_2", "", "Ideality factor 2", _IDEALITY_LIMITS, may_be_zero=False),
    Quantity("R_s", "R_s", "Ω", "Series resistance"),
    Quantity("R_sh", "R_sh", "Ω", "Shunt resistance", may_be_zero=False),
)
_METRICS = (
    Quantity("Isc_A", "I_sc", "A", "Short-circuit current"),
    Quantity("Jsc_mA_cm2", "J_sc", "mA/cm²", "Short-circuit current density"),
    Quantity("Voc_V", "V_oc", "V", "Open-circuit voltage"),
    Quantity("Pmp_W", "P_mp", "W", "Maximum power"),
    Quantity("Vmp_V", "V_mp", "V", "Voltage at maximum power"),
    Quantity("Imp_A", "I_mp", "A", "Current at maximum power"),
    Quantity("FF", "FF", "", "Fill factor", (0.0, 1.0), fraction=True),
    Quantity("efficiency", "η", "", "Efficiency", (0.0, 1.0), fraction=True),
)

QUANTITIES = {quantity.name: quantity for quantity in (*_PARAMETERS, *_METRICS)}
PARAMETERS = tuple(quantity.name for quantity in _PARAMETERS)
"""Of the diode model, in the order of a fit's vector."""
METRICS = tuple(quantity.name for quantity in _METRICS)
"""Read off the measured points."""


def units(per_area: bool = False) -> dict[str, str]:
    """The unit of every parameter and metric, by name."""
    return {name: quantity.unit_for(per_area) for name, quantity in QUANTITIES.items()}
