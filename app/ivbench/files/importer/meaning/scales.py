"""The units of voltage and current, where the headings leave them out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivbench.curve import Kind
from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.columns.unnamed import proportion
from ivbench.files.importer.layout.context import Stated
from ivbench.files.importer.notation.units import Unit, known_unit
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding, FindingType

_CURRENT_UNITS = tuple(map(known_unit, ("A", "mA", "uA", "nA")))
_DENSITY_UNITS = tuple(map(known_unit, ("A/cm2", "mA/cm2", "uA/cm2", "A/m2")))
_VOLT, _MILLIVOLT = known_unit("V"), known_unit("mV")

# No cell gives more than this at one sun, and no single module more than this.
MOST_A_CM2 = 0.075
_MOST_A = 20.0
_MOST_MODULE_V = 200.0
_MOST_CELL_V = 10.0

VOLTAGE_UNIT_INFERRED = FindingType(
    "voltage_unit.inferred", "note", "The heading of the voltage has no unit.", "voltage_unit"
)
VOLTAGE_UNIT_DOUBTFUL = FindingType(
    "voltage_unit.doubtful", "warning", "The voltage is unlikely in its unit.", "voltage_unit"
)
CURRENT_UNIT_INFERRED = FindingType(
    "current_unit.inferred", "note", "The current has no unit, but the file settles it.", "current_unit"
)
CURRENT_UNIT_ASSUMED = FindingType(
    "current_unit.assumed", "warning", "The current has no unit, and the likeliest was taken.", "current_unit"
)
CURRENT_UNIT_CONFLICT = FindingType(
    "current_unit.conflict", "problem", "The current disagrees with the file, or with physics.", "current_unit"
)


class Clues(NamedTuple):
    """What else the file says about one curve."""

    trace: Trace
    kind: Kind
    area_cm2: float | None
    isc: Sequence[Stated]
    voc: Stated | None
    units: Sequence[Unit]


def voltage_unit(clues: Sequence[Clues], options: ImportOptions, cells: int | None) -> tuple[Unit, list[Finding]]:
    """For curves that share their headings. Gives the notes on what was assumed."""
    if options.voltage_unit:
        return known_unit(options.voltage_unit), []
    column = clues[0].trace.pair.voltage
    highest = float(np.median([one.trace.voltage.max() for one in clues]))
    if unit := column.heading.unit:
        if unit.scale < 1 and 0 < highest < 5:
            return unit, [
                VOLTAGE_UNIT_DOUBTFUL(f"The voltage reaches only {highest:.3g} {unit.text}. Is the unit right?")
            ]
        return unit, []
    if unit := _declared(clues[0], ("voltage",)):
        return unit, [
            VOLTAGE_UNIT_INFERRED(f"The voltage's unit, {unit.text}, was taken from the text above the table.")
        ]
    unit = _MILLIVOLT if highest > (_MOST_CELL_V * cells if cells else _MOST_MODULE_V) else _VOLT
    if (voc := clues[0].voc) and voc.unit and voc.value:
        unit = _MILLIVOLT if highest > 30 * abs(voc.value) * voc.unit.scale else _VOLT
    return unit, [VOLTAGE_UNIT_INFERRED(f"The file gives no unit for the voltage: {unit.text} was assumed.")]


def current_unit(clues: Sequence[Clues], options: ImportOptions) -> tuple[Unit, list[Finding]]:
    if options.current_unit:
        return known_unit(options.current_unit), []
    lit = [one for one in clues if one.kind == "light"]
    heading = clues[0].trace.pair.current.heading
    if heading.unit:
        return heading.unit, []
    if lit and (found := _from_stated_isc(lit[0])):
        return found[0], [CURRENT_UNIT_INFERRED(f"The current has no unit: {found[0].text} agrees with '{found[1]}'.")]
    if unit := _declared(clues[0], ("density",) if heading.role == "density" else ("current", "density")):
        return unit, [
            CURRENT_UNIT_INFERRED(f"The current's unit, {unit.text}, was taken from the text above the table.")
        ]
    size = float(np.median([_short_circuit(one.trace) for one in lit] or [np.abs(clues[0].trace.current).max()]))
    if heading.role == "density":
        unit = _likely_density(size, bool(lit))
    else:
        unit = _likely_current(size, clues[0].area_cm2 if lit else None)
    return unit, [CURRENT_UNIT_ASSUMED(f"The file gives no unit for the current: {unit.text} was assumed.")]


def _declared(clues: Clues, quantities: Sequence[str]) -> Unit | None:
    units = [unit for unit in clues.units if unit.quantity in quantities]
    return units[0] if len(units) == 1 else None


def _likely_density(size: float, lit: bool) -> Unit:
    if size < (MOST_A_CM2 if lit else 1.0):
        return known_unit("A/cm2")
    return known_unit("A/m2" if lit and 1e3 * MOST_A_CM2 < size < 1e4 * MOST_A_CM2 else "mA/cm2")


def _likely_current(size: float, area_cm2: float | None) -> Unit:
    most = min(_MOST_A, MOST_A_CM2 * area_cm2) if area_cm2 else _MOST_A
    return next((unit for unit in _CURRENT_UNITS if size * unit.scale <= most), _CURRENT_UNITS[0])


def _short_circuit(trace: Trace) -> float:
    return abs(float(np.interp(0.0, *trace.by_voltage())))


def _from_stated_isc(clues: Clues) -> tuple[Unit, str] | None:
    """The unit in which the curve has the Isc or Jsc that the file states."""
    size = _short_circuit(clues.trace)
    is_density = clues.trace.pair.current.heading.role == "density"
    for stated in clues.isc:
        if stated.unit is None:
            continue
        value = abs(stated.value) * stated.unit.scale
        as_density = stated.unit.quantity == "density"
        ways = [(unit, value) for unit in (_DENSITY_UNITS if as_density else _CURRENT_UNITS)]
        if clues.area_cm2:
            other = value * clues.area_cm2 if as_density else value / clues.area_cm2
            ways += [(unit, other) for unit in (_CURRENT_UNITS if as_density else _DENSITY_UNITS)]
        for unit, expected in ways:
            if abs(size * unit.scale - expected) < 0.05 * expected and (unit.quantity == "density" or not is_density):
                return unit, stated.text
    return None


def check_against_stated(clues: Clues, unit: Unit) -> list[Finding]:
    """A heading can be wrong too. The trace is still in the file's unit."""
    size = _short_circuit(clues.trace) * unit.scale
    for stated in clues.isc if clues.kind == "light" else ():
        comparable = stated.value and stated.unit and stated.unit.quantity == unit.quantity
        if comparable and stated.unit and not 0.2 < size / abs(stated.value * stated.unit.scale) < 5:
            found = f"{size / stated.unit.scale:.4g} {stated.unit.text}"
            return [
                CURRENT_UNIT_CONFLICT(f"The file states '{stated.text}', but the points give {found}. Check the unit.")
            ]
    return []


def area_from_twin(trace: Trace) -> float | None:
    """A current beside its density gives away the area."""
    current, twin = trace.pair.current, trace.pair.twin
    if not (twin and current.heading.unit and twin.heading.unit):
        return None
    if (current.heading.role, twin.heading.role) != ("current", "density"):
        return None
    ratio = abs(proportion(current, twin) or 0.0) * current.heading.unit.scale / twin.heading.unit.scale
    return float(f"{ratio:.5g}") or None
