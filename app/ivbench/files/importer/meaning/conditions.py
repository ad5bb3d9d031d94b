"""The conditions of a measurement: temperature, area, irradiance and cells in series."""

import re
from collections.abc import Sequence

import numpy as np

from ivbench.curve import Array, Kind
from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.layout.context import Stated
from ivbench.files.importer.meaning.scales import MOST_A_CM2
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
_MOST_SINGLE_CELL_V = {"light": 1.7, "dark": 2.2}
_SILICON_VOC_V = 0.62
_USUAL_MODULES = (36, 60, 72, 96, 144)

TEMPERATURE_ASSUMED = FindingType(
    "temperature.assumed", "warning", "The file gives no temperature, so 25 °C was taken.", "temperature_C"
)
TEMPERATURE_SOURCE = FindingType(
    "temperature.source", "note", "The temperature comes from a name, or from a sensor off the cell.", "temperature_C"
)
TEMPERATURE_UNIT_ASSUMED = FindingType(
    "temperature.unit_assumed", "note", "The temperature has no unit.", "temperature_C"
)
TEMPERATURE_UNUSABLE = FindingType(
    "temperature.unusable", "warning", "The stated temperature is impossible.", "temperature_C"
)
TEMPERATURE_CONFLICT = FindingType(
    "temperature.conflict", "warning", "The file gives several temperatures.", "temperature_C"
)
AREA_SOURCE = FindingType("area.source", "note", "The area is not plainly the cell's.", "area_cm2")
AREA_UNIT_ASSUMED = FindingType("area.unit_assumed", "warning", "The area has no unit.", "area_cm2")
IRRADIANCE_UNIT_ASSUMED = FindingType(
    "irradiance.unit_assumed", "note", "The irradiance has no unit.", "irradiance_W_m2"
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


def temperature(stated: Stated | None, label: str, file_name: str, findings: list[Finding]) -> float:
    """For a curve with no column of temperatures."""
    if in_label := temperature_in_name(label):
        findings.append(TEMPERATURE_SOURCE(f"The temperature, {in_label:g} K, was taken from the curve's name."))
        return in_label
    in_name = temperature_in_name(file_name)
    if stated and stated.unit is None and in_name and abs(stated.value - in_name) < 3:
        return stated.value
    if (
        stated
        and (kelvin := to_kelvin(np.array([stated.value]), stated.unit, f"'{stated.text}'", findings)) is not None
    ):
        if stated.rank < 0:
            findings.append(TEMPERATURE_SOURCE(f"The cell's temperature was taken from '{stated.text}'."))
        if in_name and abs(kelvin[0] - in_name) > 5:
            findings.append(
                TEMPERATURE_CONFLICT(
                    f"The file states {kelvin[0]:g} K, which was used, but its name says {in_name:g} K."
                )
            )
        return float(kelvin[0])
    if in_name:
        findings.append(TEMPERATURE_SOURCE(f"The temperature, {in_name:g} K, was taken from the file's name."))
        return in_name
    findings.append(TEMPERATURE_ASSUMED("The file gives no temperature: 25 °C was assumed."))
    return STANDARD_K


def area(stated: Stated | None, findings: list[Finding]) -> float | None:
    if stated is None or not 0 < stated.value < np.inf:
        return None
    value = stated.value * (stated.unit.scale if stated.unit else 1.0)
    if stated.unit is None:
        findings.append(AREA_UNIT_ASSUMED(f"The area in '{stated.text}' has no unit: cm² was assumed."))
    elif stated.rank < 0:
        findings.append(AREA_SOURCE(f"The area, {value:g} cm², was taken from '{stated.text}'."))
    return value


def irradiance(stated: Stated | None, findings: list[Finding]) -> float | None:
    if stated is None or not 0 < stated.value < np.inf:
        return None
    if stated.unit:
        return stated.value * stated.unit.scale
    if stated.value < 150:
        # It could be suns, per cent or mW/cm².
        return None
    findings.append(IRRADIANCE_UNIT_ASSUMED(f"The irradiance in '{stated.text}' has no unit: W/m² was assumed."))
    return stated.value


def is_too_bright(short_circuit_A_cm2: float, irradiance_W_m2: float | None) -> bool:
    """Whether the current is beyond any cell's, so that the area or the unit must be wrong."""
    return short_circuit_A_cm2 > 3 * MOST_A_CM2 * max(1.0, (irradiance_W_m2 or 0.0) / 1000)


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
