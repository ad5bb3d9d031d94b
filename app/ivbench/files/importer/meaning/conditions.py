"""The conditions of a measurement: its temperature, and the cells in series."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array, Kind
from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.evidence import weigh
from ivbench.files.importer.layout.context import IN_LABEL, Stated
from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.units import Unit, known_unit, plain
from ivbench.findings import Finding, FindingType
from ivbench.physics.constants import ZERO_CELSIUS_K

STANDARD_K = ZERO_CELSIUS_K + 25
_COLDEST_K, _HOTTEST_K = 2.0, 800.0
# A number without a unit is in kelvin from here up: far more cells are measured at 100 K than at 100 °C.
_LEAST_BARE_KELVIN = 100.0
_IN_NAME = re.compile(
    r"(?:(?<![\w.])(?P<minus>-)|(?<=_)(?P<m>[-m])|(?<![\d.a-z])|(?<=t))(?P<number>\d{1,3}(?:[.p]\d+)?)[ _]?"
    r"(?:(?P<degree>°|deg_?)?c|(?P<kelvin>k))(?![a-z\d])"
)
# Sensors on one cell agree this well, and a name gives a setpoint no better.
_SAME_K, _SAME_AS_NAME_K = 2.0, 5.0
# The lead of the cell's own sensor over one on its holder.
_CLEAR_LEAD = qualifiers.OWN - qualifiers.NEARBY
_MOST_SINGLE_CELL_V = {"light": 1.7, "dark": 2.2}
_SILICON_VOC_V = 0.62
_USUAL_MODULES = (36, 60, 72, 96, 144)

TEMPERATURE_ASSUMED = FindingType(
    "temperature.assumed", "warning", "The file gives no temperature, so 25 °C was taken.", "temperature_C"
)
TEMPERATURE_SOURCE = FindingType(
    "temperature.source", "note", "The temperature comes from a name, or is one of several.", "temperature_C"
)
TEMPERATURE_UNIT_ASSUMED = FindingType(
    "temperature.unit_assumed", "note", "The temperature has no unit.", "temperature_C"
)
TEMPERATURE_UNUSABLE = FindingType(
    "temperature.unusable", "warning", "The stated temperature is impossible.", "temperature_C"
)
TEMPERATURE_CONFLICT = FindingType(
    "temperature.conflict", "warning", "It is open whether the temperature is the cell's.", "temperature_C"
)
ONE_CELL_ASSUMED = FindingType(
    "cells.assumed_one", "note", "The file does not count its cells, and the voltage suits one.", "cells"
)
CELLS_GUESSED = FindingType(
    "cells.guessed", "warning", "The number of cells in series was guessed from the voltage.", "cells"
)


def to_kelvin(values: Array, unit: Unit | None, where: str, findings: list[Finding]) -> Array | None:
    """None if they cannot be the temperature of a cell, as when no sensor was connected."""
    guessed = unit is None
    if unit is None:
        if not values.any():
            return None
        unit = known_unit("K" if np.median(values) >= _LEAST_BARE_KELVIN else "°C")
    kelvin = values * unit.scale + unit.offset
    if not (kelvin.min() > _COLDEST_K and kelvin.max() < _HOTTEST_K):
        findings.append(TEMPERATURE_UNUSABLE(f"The temperature in {where} cannot be right, and was not used."))
        return None
    if guessed:
        findings.append(TEMPERATURE_UNIT_ASSUMED(f"The temperature in {where} has no unit: {unit.text} was assumed."))
    return kelvin


def temperature_in_name(name: str) -> float | None:
    """As in "cell_283K" or "-20 °C". A name with two temperatures, or a high one, tells how the cell was made."""
    found = set()
    for match in _IN_NAME.finditer(plain(name).lower()):
        value = float(match["number"].replace("p", ".")) * (-1 if match["minus"] or match["m"] else 1)
        if match["kelvin"] and 50 <= abs(value) <= 500:
            found.add(abs(value))
        elif not match["kelvin"] and abs(value) < 100 and (match["degree"] or abs(value) >= 10 or value <= 0):
            found.add(value + ZERO_CELSIUS_K)
    return found.pop() if len(found) == 1 and "anneal" not in name.lower() else None


class Temperature(NamedTuple):
    """One that may be the cell's, with what must be said if it is used. `stated` is None for one in a name."""

    kelvin: Array | float
    where: str
    stated: Stated | None = None
    findings: Sequence[Finding] = ()

    @property
    def mean(self) -> float:
        return float(np.mean(self.kelvin))


def temperature(
    stated: Sequence[tuple[Stated, Array | None]], label: str, file_name: str, findings: list[Finding]
) -> Temperature:
    """The likeliest of the curve's temperatures. Each that comes from a column has its values beside it."""
    in_name, in_label = temperature_in_name(file_name), temperature_in_name(label)
    readings = [(Temperature(in_label, "the curve's name"), IN_LABEL)] if in_label else []
    unusable: list[Finding] = []
    for one, values in stated:
        said: list[Finding] = []
        unit = known_unit("K") if one.unit is None and in_name and abs(one.value - in_name) < _SAME_K else one.unit
        kelvin = to_kelvin(np.array([one.value]) if values is None else values, unit, f"'{one.text}'", said)
        if kelvin is None:
            unusable += said
        else:
            found = Temperature(kelvin if values is not None else float(kelvin[0]), f"'{one.text}'", one, said)
            readings.append((found, one.standing))
    readings += [(Temperature(in_name, "the file's name"), qualifiers.NEARBY)] if in_name else []
    if not readings:
        findings += [*unusable[:1], TEMPERATURE_ASSUMED("The file gives no temperature: 25 °C was assumed.")]
        return Temperature(STANDARD_K, "")
    best, rival, lead = weigh(readings, _differ)
    findings += [*best.findings, *_about_temperature(best, rival, lead)]
    return best


def _differ(first: Temperature, second: Temperature) -> bool:
    return abs(first.mean - second.mean) > (_SAME_K if first.stated and second.stated else _SAME_AS_NAME_K)


def _about_temperature(best: Temperature, rival: Temperature | None, lead: float) -> list[Finding]:
    taken = f"The temperature, {best.mean - ZERO_CELSIUS_K:.4g} °C, was taken from {best.where}"
    standing = best.stated.standing if best.stated else qualifiers.NEARBY
    if rival and (lead < _CLEAR_LEAD or rival.stated is None):
        other = f"{rival.mean - ZERO_CELSIUS_K:.4g} °C, as in {rival.where}"
        return [TEMPERATURE_CONFLICT(f"{taken}. Or is it {other}?", temperature_K=best.mean, rival_K=rival.mean)]
    if standing <= qualifiers.MENTIONED:
        return [TEMPERATURE_CONFLICT(f"{taken}. Is that the cell's?", temperature_K=best.mean)]
    if rival:
        return [TEMPERATURE_SOURCE(f"{taken}, and not from {rival.where}.", temperature_K=best.mean)]
    return [TEMPERATURE_SOURCE(f"{taken}.", temperature_K=best.mean)] if standing < qualifiers.PLAIN else []


def guess_cells(traces: Sequence[Trace], kinds: Sequence[Kind]) -> tuple[int, Finding]:
    """One count for the curves of a table, which are in volts by now, and the note that says so."""
    kind: Kind = "light" if "light" in kinds else "dark"
    knee = float(np.median([_knee(one, kind) for one, its in zip(traces, kinds, strict=True) if its == kind]))
    if not _MOST_SINGLE_CELL_V[kind] < knee < 2000:
        return 1, ONE_CELL_ASSUMED("One cell was assumed, not several in series.")
    usual = min(_USUAL_MODULES, key=lambda count: abs(knee / count - _SILICON_VOC_V))
    cells = usual if 0.45 < knee / usual < 0.75 else round(knee / _SILICON_VOC_V)
    return cells, CELLS_GUESSED(
        f"{knee:.3g} V is too much for one cell: {cells} silicon cells in series were assumed. "
        "The ideality factors are per cell, so give the true number.",
        cells=cells,
    )


def _knee(trace: Trace, kind: Kind) -> float:
    """Voc, or for a dark curve the voltage at which the current takes off."""
    below = trace.voltage[trace.current > (0.0 if kind == "light" else 0.05 * trace.current.min())]
    return float(below.max()) if len(below) else 0.0
