"""One way to read a curve's numbers, and its weight: what physics and the file's own figures say of it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.layout.context import Stated
from ivbench.files.importer.meaning import plausibility
from ivbench.files.importer.meaning.plausibility import ONE_SUN_W_M2, Sizes
from ivbench.files.importer.notation.units import Unit, known_unit

# Units differ by factors of ten, so a figure seldom agrees by chance. Programs differ a little in their methods.
AGREES, NEARLY_AGREES = 7.0, 3.5
_AGREEMENT, _NEAR_AGREEMENT = 0.05, 0.15
# A stated figure with no unit of its own has several chances to agree.
_UNITLESS_SHARE = 0.7
_USUAL_UNITS = {
    "isc": (known_unit("A"), known_unit("mA")),
    "jsc": (known_unit("mA/cm2"),),
    "voc": (known_unit("V"), known_unit("mV")),
    "efficiency": (known_unit("%"),),
}
# With less photocurrent than this, beside its largest current, a curve tells its size as a dark one does.
_LEAST_LIT_SHARE = 0.01


class Option(NamedTuple):
    """A value that an area or an irradiance may have, in cm² or W/m². None means that none is to be used."""

    value: float | None
    weight: float
    stated: Stated | None = None
    assumed_unit: str = ""


class Reading(NamedTuple):
    volts: Unit
    amperes: Unit
    area: Option
    irradiance: Option

    @property
    def to_amperes(self) -> float | None:
        """The factor from the file's numbers, if the area allows it."""
        if self.amperes.quantity == "current":
            return self.amperes.scale
        return self.amperes.scale * self.area.value if self.area.value else None

    @property
    def to_density(self) -> float | None:
        if self.amperes.quantity == "density":
            return self.amperes.scale
        return self.amperes.scale / self.area.value if self.area.value else None


class Check(NamedTuple):
    """A figure that the file gives twice: as `stated`, and through the points, where it is `raw` in their units."""

    quantity: str
    raw: float
    stated: Stated

    def ratio(self, reading: Reading) -> float | None:
        """The points' figure over the stated one. None if the reading cannot tell."""
        units = [self.stated.unit] if self.stated.unit else _USUAL_UNITS.get(self.quantity, ())
        ratios = [
            self.raw * factor / (abs(self.stated.value) * unit.scale)
            for unit in units
            if (factor := self._factor(unit, reading))
        ]
        return min((one for one in ratios if 0 < one < math.inf), key=lambda one: abs(math.log(one)), default=None)

    def weight(self, reading: Reading) -> float:
        ratio = self.ratio(reading)
        off = math.inf if ratio is None else abs(math.log(ratio))
        weight = AGREES if off < _AGREEMENT else NEARLY_AGREES if off < _NEAR_AGREEMENT else 0.0
        return weight if self.stated.unit else weight * _UNITLESS_SHARE

    def _factor(self, unit: Unit, reading: Reading) -> float | None:
        volts, amperes, density = reading.volts.scale, reading.to_amperes, reading.to_density
        per_W_m2 = density and 1e4 * density * volts
        return {
            "voltage": volts,
            "current": amperes,
            "density": density,
            "power": amperes and amperes * volts,
            "irradiance": per_W_m2,
            "share": per_W_m2 and per_W_m2 / (reading.irradiance.value or ONE_SUN_W_M2),
        }[unit.quantity]


class Clues(NamedTuple):
    """All that bears on the reading of one curve. `sizes` are in the file's own units."""

    sizes: Sizes
    checks: Sequence[Check]
    areas: Sequence[Option]
    irradiances: Sequence[Option]
    cells: int | None

    def readings(self, volts: Unit, amperes: Unit) -> list[tuple[Reading, float]]:
        """Every reading with these units, and its weight."""
        every = (Reading(volts, amperes, area, light) for area in self.areas for light in self.irradiances)
        return [(one, one.area.weight + one.irradiance.weight + self._weight(one)) for one in every]

    def best(self, volts: Unit, amperes: Unit) -> tuple[Reading, float]:
        return max(self.readings(volts, amperes), key=lambda one: one[1])

    def support(self, reading: Reading) -> dict[str, tuple[float, Check]]:
        """For each quantity, the stated figure that agrees best, and its weight."""
        found: dict[str, tuple[float, Check]] = {}
        for check in self.checks:
            if (weight := check.weight(reading)) > found.get(check.quantity, (0.0,))[0]:
                found[check.quantity] = weight, check
        return found

    def scaled(self, reading: Reading, factor: float) -> Sizes:
        is_lit, highest, voc, current, power = self.sizes
        volts = reading.volts.scale
        return Sizes(is_lit, highest * volts, voc * volts, current * factor, power * volts * factor)

    def _weight(self, reading: Reading) -> float:
        if density := reading.to_density:
            physics = plausibility.weight_of_density(self.scaled(reading, density), reading.irradiance.value)
        else:
            physics = plausibility.weight_of_current(self.scaled(reading, reading.amperes.scale))
        physics += plausibility.weight_of_voltage(self.sizes.highest_V * reading.volts.scale, self.cells)
        return physics + sum(weight for weight, _ in self.support(reading).values())


def measure(trace: Trace) -> tuple[Sizes, dict[str, float]]:
    """The sizes of a trace, and its own value of each result. They rest on the points alone, whatever it is called."""
    voltage, current = trace.by_voltage()
    isc, largest = float(np.interp(0.0, voltage, current)), float(np.abs(current).max())
    is_lit = isc > _LEAST_LIT_SHARE * largest and bool(np.interp(0.2 * voltage[-1], voltage, current) > 0.3 * isc)
    highest = float(voltage[-1] if voltage[-1] > 0.05 * -voltage[0] else -voltage[0])
    results = {"isc": abs(isc), "jsc": abs(isc)}
    if not is_lit:
        return Sizes(False, highest, 0.0, largest, 0.0), results
    last = int(np.flatnonzero(current > 0)[-1])
    power = float((voltage * current)[voltage >= 0].max(initial=0.0))
    voc = float(np.interp(0.0, -current[last : last + 2], voltage[last : last + 2]))
    # A sweep that stops short of Voc cannot be held to the stated one.
    results |= {"voc": voc} if current[-1] < 0.2 * isc else {}
    results |= {"pmp": power, "efficiency": power} if current[-1] < 0.8 * isc else {}
    return Sizes(True, highest, voc, isc, power), results


def checks_of(quantity: str, raw: float, stated: Iterable[Stated]) -> list[Check]:
    return [Check(quantity, raw, one) for one in stated if one.value and raw > 0]
