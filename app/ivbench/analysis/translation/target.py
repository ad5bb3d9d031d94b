"""Where curves are to be carried, and how."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ivbench.analysis.translation.equations import PROCEDURES, STANDARD_C, STANDARD_W_M2
from ivbench.analysis.uncertain import Uncertain
from ivbench.errors import UsageError, suggest

Given = Mapping[str, float | tuple[float, float]]

# A target above this was meant in kelvin.
_TEMPERATURES_C = (-200.0, 200.0)
# A relative slope above this was meant in per cent.
_MOST_RELATIVE_SLOPE = 0.02


@dataclass(frozen=True)
class Target:
    """The arguments of `translate`, checked before any work is done. What is None is as in standard conditions."""

    irradiance_W_m2: float | None = None
    temperature_C: float | None = None
    procedure: int | None = None
    coefficients: Given = field(default_factory=dict)

    def __post_init__(self) -> None:
        watts, celsius = self.conditions
        if not 0 < watts < math.inf:
            raise UsageError(f"The irradiance is {watts:g}. Give it in W/m², above zero.", "to_irradiance_W_m2")
        if not _TEMPERATURES_C[0] <= celsius <= _TEMPERATURES_C[1]:
            raise UsageError(f"The temperature is {celsius:g}. Give it in °C, from -200 to 200.", "to_temperature_C")
        if self.procedure is not None and self.procedure not in PROCEDURES:
            raise UsageError(f"There is no procedure {self.procedure} here. Choose 1, 2 or 4.", "procedure")
        self.given()

    @property
    def conditions(self) -> tuple[float, float]:
        watts, celsius = self.irradiance_W_m2, self.temperature_C
        return STANDARD_W_M2 if watts is None else watts, STANDARD_C if celsius is None else celsius

    def given(self) -> dict[str, Uncertain]:
        choices = [PROCEDURES[self.procedure]] if self.procedure else list(PROCEDURES.values())
        names = dict.fromkeys(name for one in choices for name in one.units)
        numbers = {}
        for name, entry in self.coefficients.items():
            if name not in names:
                whose = f"Procedure {self.procedure} has" if self.procedure else "There is"
                raise UsageError(f"{whose} no coefficient '{name}'. {suggest(name, names)}", "coefficients")
            value, sigma = entry if isinstance(entry, tuple | list) else (entry, 0.0)
            if not (math.isfinite(value) and 0 <= sigma < math.inf):
                raise UsageError(f"{name} is {value:g} ± {sigma:g}. Give a number, and no negative ±.", "coefficients")
            if name.endswith("_rel") and abs(value) > _MOST_RELATIVE_SLOPE:
                raise UsageError(f"{name} is {value:g}. Give it as a fraction: −0.4 %/K is -0.004.", "coefficients")
            numbers[name] = Uncertain.of(value, sigma)
        if not any(numbers.keys() <= one.units.keys() for one in choices):
            raise UsageError("These coefficients belong to different procedures. Give those of one.", "coefficients")
        return numbers


def parse_coefficients(texts: Iterable[str] | None) -> dict[str, tuple[float, float]]:
    """From texts such as "beta=-2.4e-3" or "alpha=8e-5, R_s=0.1±0.01"."""
    found: dict[str, tuple[float, float]] = {}
    tight = re.sub(r"\s*(=|±|\+/?-)\s*", r"\1", " ".join(texts or ()).replace("−", "-"))
    for text in re.split(r"[\s;]+|,(?!\d)", tight):
        name, _, figure = text.replace(",", ".").partition("=")
        value, *sigma = re.split(r"\+/?-|±", figure, maxsplit=1)
        try:
            found |= {name: (float(value), float(*sigma))} if text else {}
        except ValueError:
            raise UsageError(
                f"'{text}' is no coefficient. Give a name and a number in A, V, Ω and K, such as beta=-2.4e-3.",
                "coefficients",
            ) from None
    return found
