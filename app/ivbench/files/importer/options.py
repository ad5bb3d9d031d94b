"""What a user can tell the importer, so that it need not guess."""

import math
from dataclasses import dataclass
from typing import Literal

from ivbench.curve import Curve, Kind
from ivbench.errors import UsageError
from ivbench.files.importer.notation.units import parse_unit
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.text import check_encoding

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
BOTH_COLUMNS = ("voltage_column", "current_column")
# Anything larger was meant as a percentage.
_LARGEST_RELATIVE = 0.3
DECIMALS = {"point": ".", "comma": ","}

# The choices to offer for each option. The unit options also take any other spelling or prefix.
CHOICES = {
    "voltage_unit": ("V", "mV"),
    "current_unit": ("A", "mA", "µA", "nA", "mA/cm²", "A/cm²", "A/m²"),
    "forward_voltage": ("positive", "negative"),
    "photocurrent": ("positive", "negative", "magnitude"),
    "kind": ("light", "dark"),
    "separator": tuple(SEPARATORS),
    "decimal": tuple(DECIMALS),
}


@dataclass(frozen=True)
class ImportOptions:
    """Each field overrides what the file says or the importer would guess. None leaves it to the file.

    s_current, s_voltage, s_temperature: standard deviations in A (A/cm² for a density with no area), V and K.
    voltage_column, current_column, temperature_column, curve_column: a name, or a number counted from 1.
        The first two may list several, with commas between them.
    forward_voltage, photocurrent: the sign that each has in the file. A dark curve's forward current has
        the sign opposite to the photocurrent's. "magnitude" means that the file holds |I|.
    sheet: the one worksheet to read, by name or number.
    curve: the one curve to keep, by label or number.
    split: whether a sweep that turns round or starts again becomes several curves.
    keep_clipped: whether points that look clipped at compliance are fitted all the same.
    keep_outliers: whether spikes are fitted too, which `chi2` otherwise sets aside.
    u_irradiance, u_area: relative standard uncertainties, for the budget of the figures. 0.01 is 1 %.
    """

    temperature_C: float | None = None
    cells: int | None = None
    area_cm2: float | None = None
    irradiance_W_m2: float | None = None
    s_current: float | None = None
    s_voltage: float | None = None
    s_temperature: float | None = None
    voltage_column: str | int | None = None
    current_column: str | int | None = None
    temperature_column: str | int | None = None
    curve_column: str | int | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    forward_voltage: Literal["positive", "negative"] | None = None
    photocurrent: Literal["positive", "negative", "magnitude"] | None = None
    kind: Kind | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    curve: str | int | None = None
    split: bool = True
    keep_clipped: bool = False
    u_irradiance: float | None = None
    u_area: float | None = None
    keep_outliers: bool = False

    def __post_init__(self) -> None:
        self._check_numbers()
        if self.encoding:
            check_encoding(self.encoding)
        for name, marks in (("separator", SEPARATORS), ("decimal", DECIMALS)):
            for word, mark in marks.items():
                if getattr(self, name) == mark:
                    object.__setattr__(self, name, word)
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices and not self._is_unit(name):
                raise UsageError(f"'{value}' is not a choice. Choose from: {', '.join(choices)}.", name)

    def for_analysis(self, curve: Curve) -> Curve:
        """The curve, with the options that do not bear on how it is read."""
        if self.keep_outliers:
            curve = curve.replace(keep_outliers=True)
        told = {"irradiance": self.u_irradiance, "area": self.u_area}
        known = {name: value for name, value in told.items() if value is not None}
        return curve.replace(traceability=curve.traceability._replace(**known)) if known else curve

    def _is_unit(self, name: str) -> bool:
        quantities = {"voltage_unit": ("voltage",), "current_unit": ("current", "density")}.get(name, ())
        unit = parse_unit(str(getattr(self, name)))
        return unit is not None and unit.quantity in quantities

    def _check_numbers(self) -> None:
        if self.temperature_C is not None and not -ZERO_CELSIUS_K < self.temperature_C < math.inf:
            raise UsageError(
                f"The temperature is {self.temperature_C:g}. Give it in °C, above absolute zero.", "temperature_C"
            )
        if self.cells is not None and not (self.cells >= 1 and float(self.cells).is_integer()):
            raise UsageError(f"There cannot be {self.cells} cells in series. Give a whole number from 1 up.", "cells")
        for name in ("area_cm2", "irradiance_W_m2"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise UsageError(f"The {name.partition('_')[0]} is {value:g}. Give a positive number.", name)
        for name in ("u_irradiance", "u_area"):
            if (value := getattr(self, name)) is not None and not 0 <= value <= _LARGEST_RELATIVE:
                raise UsageError(f"A relative uncertainty of {value:g} cannot be. Give a fraction: 2 % is 0.02.", name)
        for name in ("s_current", "s_voltage", "s_temperature"):
            if (value := getattr(self, name)) is not None and not 0 <= value < math.inf:
                raise UsageError(f"An uncertainty cannot be negative or endless, and this is {value:g}.", name)
