"""The activation energy of recombination, from Isc and Voc at several levels and several temperatures.

With I_0 = I_00·exp(−E_a/(n·kT)), each cell's Voc is E_a − n·kT·ln(I_00/Isc).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ivbench.analysis.intensity.levels import SAME_LEVEL, Level, distinct
from ivbench.analysis.intensity.suns_voc import Ideality
from ivbench.analysis.lines import line
from ivbench.analysis.series.statistics import spans
from ivbench.analysis.uncertain import Uncertain
from ivbench.analysis.warming import WARM_FROM_K, saturation_unit
from ivbench.physics.constants import BOLTZMANN_EV_K

_MOST_LEVELS = 20


@dataclass(frozen=True)
class Isotherm:
    """The levels of one temperature, and the line through them."""

    temperature_K: float
    levels: Sequence[Level]
    ideality: Ideality

    @property
    def saturation_A(self) -> float:
        return math.exp(self.ideality.log_saturation.value)

    def to_dict(self) -> dict[str, Any]:
        saturation = {"value": self.saturation_A, "sigma": self.saturation_A * self.ideality.log_saturation.sigma}
        return {"temperature_K": self.temperature_K, "ideality": self.ideality.n.to_dict(), "I_0": saturation}


@dataclass(frozen=True)
class Activation:
    """From the isotherms above WARM_FROM_K.

    corrected_eV: minus the slope of n·ln I_0 against 1/kT. It depends on the unit of I_0, which is `unit`.
    corrected_at_zero: that line's value at 1/kT = 0.
    unit_free_eV: minus the slope of ln I_0 against 1/(n·kT). It magnifies errors of n.
    voc_at_0K: Isc and the extrapolated Voc of each level.
    """

    corrected_eV: Uncertain
    corrected_at_zero: float
    unit: str
    per_unit: float
    unit_free_eV: Uncertain
    voc_at_0K: Sequence[tuple[float, Uncertain]]

    def ordinate(self, isotherm: Isotherm) -> Uncertain:
        return _ordinate(isotherm, self.per_unit)

    def to_dict(self) -> dict[str, Any]:
        return {
            "from_K": WARM_FROM_K,
            "corrected_eV": self.corrected_eV.to_dict() | {"unit_of_I_0": self.unit},
            "unit_free_eV": self.unit_free_eV.to_dict(),
            "Voc_at_0K_V": [voc.to_dict() | {"Isc_A": isc} for isc, voc in self.voc_at_0K],
        }


def activation(isotherms: Sequence[Isotherm]) -> Activation | None:
    warm = [one for one in isotherms if one.temperature_K >= WARM_FROM_K and one.ideality.n.value > 0]
    if len(warm) < 3 or not spans([one.temperature_K for one in warm]):
        return None
    origin = warm[0].levels[0].origin
    unit, per_unit = saturation_unit(origin.area_cm2, origin.per_area)
    coldness = [Uncertain(1 / (BOLTZMANN_EV_K * one.temperature_K)) for one in warm]
    at_zero, corrected = line(coldness, [_ordinate(one, per_unit) for one in warm])
    scaled = [cold / one.ideality.n for cold, one in zip(coldness, warm, strict=True)]
    unit_free = line(scaled, [one.ideality.log_saturation for one in warm])[1]
    return Activation(-corrected, at_zero.value, unit, per_unit, -unit_free, _voc_at_zero(warm))


def _ordinate(isotherm: Isotherm, per_unit: float) -> Uncertain:
    return isotherm.ideality.n * (isotherm.ideality.log_saturation + math.log(per_unit))


def _voc_at_zero(warm: Sequence[Isotherm]) -> list[tuple[float, Uncertain]]:
    places = distinct([level.log_isc for level in max(warm, key=lambda one: len(one.levels)).levels])
    found = []
    for place in places[:: -math.ceil(len(places) / _MOST_LEVELS)][::-1]:
        nearest = [(one, min(one.levels, key=lambda level: abs(level.log_isc - place))) for one in warm]
        same = [(one, level.voc) for one, level in nearest if level.voc and abs(level.log_isc - place) < SAME_LEVEL]
        if len(same) >= 3:
            voc = line([Uncertain(one.temperature_K) for one, _ in same], [voc for _, voc in same])[0]
            found.append((math.exp(place), voc))
    return found
