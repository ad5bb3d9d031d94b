"""Series resistance with no model, from points at which the junction carries the same current D = Isc − I.

At equal D and temperature the junction has the same voltage, so what the terminals differ by is lost in R_s.

    levels      minus the slope of V against I, over the curves   (Wolf and Rauschenbach 1963)
    suns_voc    (Voc at Isc = D, less V)/I
    dark_light  (V of the dark curve at forward current D, less V)/Isc
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ivbench.analysis.intensity.levels import Level, count_levels
from ivbench.analysis.intensity.suns_voc import SunsVoc
from ivbench.analysis.lines import line
from ivbench.analysis.readings import UNSEEN_WARMING, Readings
from ivbench.analysis.uncertain import Uncertain, weighted_sum
from ivbench.analysis.warming import Warming
from ivbench.findings import Finding, FindingType
from ivbench.formatting import format_value

METHODS = ("levels", "suns_voc", "dark_light")
# Where the levels do not reach down to maximum power, Suns-Voc is read at the lowest, if it is below this share of Isc.
_HIGHEST_JUNCTION_SHARE = 0.25

NO_RESISTANCE = FindingType("intensity.no_resistance", "note", "The data do not allow one of the ways to R_s.")
ACROSS_A_GAP = FindingType("intensity.across_a_gap", "warning", "A curve has no point near where R_s is read.")


@dataclass(frozen=True)
class Resistance:
    """junction_A: the junction current at which it was read."""

    ohms: Uncertain
    junction_A: float

    def to_dict(self, area_cm2: float | None) -> dict[str, Any]:
        per_area = area_cm2 and self.ohms.value * area_cm2
        return self.ohms.to_dict() | {"junction_current_A": self.junction_A, "value_ohm_cm2": per_area}


class _Point(NamedTuple):
    """`shaped_V` is the voltage if a gap between points is bridged as a diode would; else the same."""

    current: Uncertain
    voltage: Uncertain
    shaped_V: float


class Resistances:
    """Each way that the data allow, in `found`; and why the others do not, in `findings`."""

    def __init__(
        self, one_sun: Level, levels: Sequence[Level], dark: Sequence[Readings], suns: SunsVoc | None, warming: Warming
    ) -> None:
        self._warming, self._kelvin = warming, one_sun.temperature_K.value
        self.found: dict[str, Resistance] = {}
        self.findings: list[Finding] = []
        imp = one_sun.readings.landmarks.Imp if one_sun.readings else None
        junction_A = one_sun.isc.value - imp.value if imp else 0.0
        if not (junction_A > 0 and (lit := self._point(one_sun, junction_A))):
            self.findings.append(NO_RESISTANCE("R_s takes an illuminated curve that passes its maximum power."))
            return
        self.findings += self._by_levels(levels, junction_A)
        self.findings += self._by_suns_voc(one_sun, suns, junction_A)
        self.findings += self._by_dark_curve(one_sun, lit, dark, junction_A)

    def _point(self, measured: Level | Readings, junction_A: float) -> _Point | None:
        readings = measured.readings if isinstance(measured, Level) else measured
        if not (readings and (crossing := readings.at_junction_current(junction_A))):
            return None
        voltage = self._warming.carry(crossing.voltage, measured.temperature_K, self._kelvin)
        bend = 0.0 if crossing.diode_shaped_V is None else crossing.diode_shaped_V - crossing.voltage.value
        return _Point((readings.isc or Uncertain(0.0)) - junction_A, voltage, voltage.value + bend)

    def _by_levels(self, levels: Sequence[Level], junction_A: float) -> Iterator[Finding]:
        points = {level: point for level in levels if (point := self._point(level, junction_A))}
        if count_levels(list(points)) < 2:
            yield NO_RESISTANCE("R_s from light levels takes whole curves at two levels or more.", method="levels")
            return
        currents, voltages, shaped = zip(*points.values(), strict=True)
        # An error that grows with the light is no reason to trust the dim curves more.
        weights = 1 / np.array([one.sigma**2 - one.parts.get(UNSEEN_WARMING, 0.0) ** 2 + 1e-14 for one in voltages])
        ohms = -line(currents, voltages, weights)[1]
        self.found["levels"] = Resistance(ohms, junction_A)
        if sparse := [level.origin.label for level, point in points.items() if point.shaped_V != point.voltage.value]:
            other = -line(currents, list(map(Uncertain, shaped)), weights)[1].value
            if abs(other - ohms.value) > ohms.sigma / 2:
                unit = "Ω·cm²" if levels[0].origin.per_area else "Ω"
                yield ACROSS_A_GAP(
                    f"R_s from light levels is read on a straight line across a gap in the points of {sparse[0]}. "
                    f"A diode's shape there would give {format_value(other, unit, 3)} in place of "
                    f"{format_value(ohms.value, unit, 3)}, and the uncertainty allows for that. "
                    "Measure more points between maximum power and Voc.",
                    diode_shaped=other,
                )

    def _by_suns_voc(self, one_sun: Level, suns: SunsVoc | None, junction_A: float) -> Iterator[Finding]:
        junction_A = max(junction_A, float(np.exp(suns.x[0]))) if suns else np.inf
        low_enough = junction_A <= _HIGHEST_JUNCTION_SHARE * one_sun.isc.value
        if suns and low_enough and suns.reaches(junction_A) and (lit := self._point(one_sun, junction_A)):
            self.found["suns_voc"] = Resistance((suns.voc_at(junction_A) - lit.voltage) / lit.current, junction_A)
        else:
            yield NO_RESISTANCE("R_s from Suns-Voc takes levels down to a quarter of a sun or less.", method="suns_voc")

    def _by_dark_curve(
        self, one_sun: Level, lit: _Point, dark: Sequence[Readings], junction_A: float
    ) -> Iterator[Finding]:
        if volts := [point.voltage for one in dark if (point := self._point(one, junction_A))]:
            mean = weighted_sum([1 / len(volts)] * len(volts), volts)
            self.found["dark_light"] = Resistance((mean - lit.voltage) / one_sun.isc, junction_A)
        else:
            unit = "A/cm²" if one_sun.origin.per_area else "A"
            yield NO_RESISTANCE(
                "R_s from dark against light takes a dark curve at the same temperature, with a forward current of "
                f"{format_value(junction_A, unit, 2)} or more.",
                method="dark_light",
            )
