"""What still speaks against the best reading: the file's own results, or physics."""

import math
from collections.abc import Sequence

from ivbench.files.importer.meaning import plausibility
from ivbench.files.importer.meaning.readings import Check, Clues, Reading
from ivbench.findings import Finding, FindingType

# Programs correct their results for light and temperature, but seldom by more than this.
_MOST_CORRECTION = 1.15
_WRONG_UNIT = 1.8
_CURRENTS = ("isc", "jsc")

CURRENT_UNIT_CONFLICT = FindingType(
    "current_unit.conflict", "problem", "The current disagrees with the file, or with physics.", "current_unit"
)
AREA_CONTRADICTED = FindingType(
    "area.contradicted", "problem", "The area disagrees with the file's results, or with physics.", "area_cm2"
)
IRRADIANCE_CONTRADICTED = FindingType(
    "irradiance.contradicted", "warning", "The current is as stated, but the efficiency is not.", "irradiance_W_m2"
)
VOC_CONTRADICTED = FindingType(
    "voltage.contradicted", "warning", "The points do not give the stated Voc.", "voltage_column"
)
STATED_DIFFERS = FindingType("stated.differs", "warning", "A result in the file is somewhat off that of its points.")


def against_stated(curves: Sequence[tuple[Clues, Reading]]) -> list[Finding]:
    """For the lit curves of one table. A stated result holds if any of them gives it."""
    nearest: dict[str, tuple[float, Check]] = {}
    for clues, reading in curves:
        for check in clues.checks:
            is_sure = check.stated.unit or check.quantity in ("jsc", "efficiency")
            ratio = check.ratio(reading) if is_sure and clues.sizes.is_lit else None
            if ratio and _off(ratio) < _off(nearest.get(check.quantity, (math.inf,))[0]):
                nearest[check.quantity] = ratio, check
    agreeing = {quantity for quantity, (ratio, _) in nearest.items() if _off(ratio) < _MOST_CORRECTION}
    for quantity in (*_CURRENTS, "voc", "efficiency"):
        if quantity in nearest.keys() - agreeing and (finding := _blame(*nearest[quantity], agreeing, curves[0][1])):
            return [finding]
    return []


def _off(ratio: float) -> float:
    return max(ratio, 1 / ratio)


def _blame(ratio: float, check: Check, agreeing: set[str], reading: Reading) -> Finding | None:
    stated, quantity = check.stated, check.quantity
    if not stated.unit and abs(math.log10(ratio) - round(math.log10(ratio))) < math.log10(_MOST_CORRECTION):
        # It may be a fraction, or in A/cm².
        return None
    found = f"{abs(stated.value) * ratio:.4g} {stated.unit.text if stated.unit else ''}".strip()
    said = f"The file states '{stated.text}', but the points give {found}"
    if quantity == "efficiency" and not reading.irradiance.value:
        # It was worked out for one sun, which the file does not claim. Only a higher one shows a fault.
        if agreeing & {*_CURRENTS} or ratio < 1:
            return None
        said += " at one sun"
    if _off(ratio) < _WRONG_UNIT:
        return STATED_DIFFERS(f"{said}. Check the area and the irradiance.", ratio=ratio)
    if quantity == "voc":
        return VOC_CONTRADICTED(f"{said}. Check the voltage's column and unit.", ratio=ratio)
    if quantity == "efficiency" and "jsc" in agreeing:
        return IRRADIANCE_CONTRADICTED(f"{said}. Check the irradiance.", ratio=ratio)
    if agreeing & {*_CURRENTS, "pmp"} and reading.area.value:
        return AREA_CONTRADICTED(f"{said}. Check the area.", ratio=ratio)
    return CURRENT_UNIT_CONFLICT(f"{said}. Check the unit and the area.", ratio=ratio)


def against_physics(clues: Clues, reading: Reading) -> list[Finding]:
    density = reading.to_density
    if not (clues.sizes.is_lit and density):
        return []
    excess = plausibility.excess(clues.scaled(reading, density), reading.irradiance.value)
    cause = CURRENT_UNIT_CONFLICT if reading.amperes.quantity == "density" else AREA_CONTRADICTED
    return [cause(f"The points give {excess}. Check the area, the unit and the irradiance.")] if excess else []
