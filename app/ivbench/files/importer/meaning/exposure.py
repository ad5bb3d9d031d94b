"""The area and the irradiance of a curve: the values that the file offers, and the one of each that fits best."""

import math
from collections.abc import Sequence

from ivbench.files.importer.evidence import Verdict, weigh
from ivbench.files.importer.layout.context import Stated
from ivbench.files.importer.meaning import plausibility
from ivbench.files.importer.meaning.readings import AGREES, Check, Clues, Option, Reading
from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.units import Unit, known_unit
from ivbench.findings import Finding, FindingType

# A stated value is set aside only if it is impossible, or plainly not the cell's.
_UNUSED = Option(None, -4.0)
_AREA_UNITS = {known_unit("cm2"): 0.0, known_unit("mm2"): -2.0, known_unit("m2"): -3.0}
_IRRADIANCE_UNITS = tuple(map(known_unit, ("W/m2", "mW/cm2", "suns")))
_BRIGHTEST_USUAL_W_M2 = 1500
_SAME = 0.02
_MOST_OPTIONS = 6

AREA_SOURCE = FindingType("area.source", "note", "The area was chosen from several, or worked out.", "area_cm2")
AREA_CONFLICT = FindingType("area.conflict", "warning", "It is open which of the areas is the cell's.", "area_cm2")
AREA_UNIT_ASSUMED = FindingType("area.unit_assumed", "warning", "The area has no unit.", "area_cm2")
AREA_UNUSABLE = FindingType(
    "area.unusable", "warning", "The stated area is impossible, or is not the cell's.", "area_cm2"
)
IRRADIANCE_SOURCE = FindingType(
    "irradiance.source", "note", "The irradiance was chosen from several.", "irradiance_W_m2"
)
IRRADIANCE_CONFLICT = FindingType(
    "irradiance.conflict", "warning", "It is open which irradiance holds, or in which unit.", "irradiance_W_m2"
)
IRRADIANCE_UNIT_ASSUMED = FindingType(
    "irradiance.unit_assumed", "note", "The irradiance has no unit.", "irradiance_W_m2"
)
IRRADIANCE_UNUSABLE = FindingType(
    "irradiance.unusable", "warning", "The stated irradiance does not suit the curve.", "irradiance_W_m2"
)


def area_options(
    told: float | None, stated: Sequence[Stated], checks: Sequence[Check], unit: Unit | None
) -> list[Option]:
    """`unit` is the current's, if it is known."""
    if told:
        return [Option(told, 0.0)]
    options = [
        Option(one.value * scale.scale, one.standing + habit, one, "" if one.unit else scale.text)
        for one in _likeliest(stated)
        for scale, habit in ({one.unit: 0.0} if one.unit else _AREA_UNITS).items()
    ]
    has_own = any(option.weight > _UNUSED.weight for option in options)
    return [*options, *_implied_areas(checks, unit, has_own), _UNUSED]


def _implied_areas(checks: Sequence[Check], unit: Unit | None, has_own: bool) -> list[Option]:
    """A current beside its density gives away the area."""
    # Each is a current or a density, over the same current as the points have it.
    per_point: dict[str, tuple[float, Check]] = {}
    for check in checks:
        if check.stated.unit and check.quantity in ("isc", "jsc", "twin"):
            factor = abs(check.stated.value) * check.stated.unit.scale / check.raw
            kind = check.stated.unit.quantity
            is_single = sum(one.quantity == check.quantity for one in checks) == 1
            if is_single and (kind not in per_point or check.quantity == "twin"):
                per_point[kind] = factor, check
    factors = {kind: factor for kind, (factor, _) in per_point.items()}
    # The points themselves would agree with any area that was worked out from them, so that is the last resort.
    if unit and (not has_own or any(check.quantity == "twin" for _, check in per_point.values())):
        factors[unit.quantity] = unit.scale
    if len(factors) < 2 or not 0 < (area := float(f"{factors['current'] / factors['density']:.4g}")) < math.inf:
        return []
    text = next(check.stated.text for kind, (_, check) in per_point.items() if not unit or kind != unit.quantity)
    return [Option(area, qualifiers.MENTIONED, Stated(area, None, text, qualifiers.MENTIONED))]


def irradiance_options(told: float | None, stated: Sequence[Stated]) -> list[Option]:
    if told:
        return [Option(told, 0.0)]
    options = []
    for one in _likeliest(stated):
        if one.unit:
            options.append(Option(one.value * one.unit.scale, one.standing, one))
            continue
        for unit in _IRRADIANCE_UNITS:
            # With no unit, it is most likely near one sun.
            value = one.value * unit.scale
            habit = -2 * abs(math.log10(value / plausibility.ONE_SUN_W_M2)) - 4 * (value > _BRIGHTEST_USUAL_W_M2)
            options.append(Option(value, one.standing - 1 + habit, one, unit.text))
    return [*options, _UNUSED]


def _likeliest(stated: Sequence[Stated]) -> list[Stated]:
    possible = dict.fromkeys(one for one in stated if 1e-12 < one.value < 1e12)
    return sorted(possible, key=lambda one: -one.standing)[:_MOST_OPTIONS]


def settle(clues: Clues, volts: Unit, amperes: Unit) -> tuple[Reading, list[Finding]]:
    readings = clues.readings(volts, amperes)
    area = weigh(readings, lambda best, other: _differ(best.area, other.area))
    light = weigh(readings, lambda best, other: _differ(best.irradiance, other.irradiance))
    return area.best, _about_area(area, clues) + _about_irradiance(light, clues)


def _differ(best: Option, other: Option) -> bool:
    return other.value is not None and not math.isclose(other.value, best.value or 0.0, rel_tol=_SAME)


def _about_area(verdict: Verdict[Reading], clues: Clues) -> list[Finding]:
    reading, rival = verdict.best, verdict.rival
    area, stated = reading.area.value, reading.area.stated
    if not (area and stated):
        if not (rival and rival.area.stated and (density := rival.to_density)):
            return []
        excess = clues.sizes.is_lit and plausibility.excess(clues.scaled(rival, density), rival.irradiance.value)
        why = f"it means {excess}" if excess else "it is unlikely to be the cell's"
        return [AREA_UNUSABLE(f"The area in '{rival.area.stated.text}' was not used: {why}.")]
    taken = f"The area, {area:g} cm², was taken from '{stated.text}'"
    if rival and rival.area.stated and rival.area.stated != stated:
        other = rival.area.stated
        # The file's results can show which area its program used, but not that it was right to.
        if not verdict.is_decisive or (stated.standing == qualifiers.MENTIONED < other.standing):
            return [AREA_CONFLICT(f"{taken}. Or is it '{other.text}'?", area_cm2=area)]
        taken += f", and not from '{other.text}'"
    elif not (reading.area.assumed_unit or stated.standing < qualifiers.PLAIN):
        return []
    is_confirmed = _weight(clues, reading) > _weight(clues, reading._replace(area=Option(10 * area, 0.0))) + AGREES / 2
    if reading.area.assumed_unit and not is_confirmed:
        return [AREA_UNIT_ASSUMED(f"The area in '{stated.text}' has no unit: {reading.area.assumed_unit} was assumed.")]
    if stated.standing < qualifiers.MENTIONED and not is_confirmed:
        return [AREA_CONFLICT(f"{taken}. Is that the area that gives the current?", area_cm2=area)]
    return [AREA_SOURCE(f"{taken}.", area_cm2=area)]


def _weight(clues: Clues, reading: Reading) -> float:
    return sum(weight for weight, _ in clues.support(reading).values())


def _about_irradiance(verdict: Verdict[Reading], clues: Clues) -> list[Finding]:
    chosen, rival = verdict.best.irradiance, verdict.rival.irradiance if verdict.rival else None
    if not clues.sizes.is_lit:
        return []
    if chosen.stated is None:
        if not (rival and rival.stated):
            return []
        return [
            IRRADIANCE_UNUSABLE(f"The irradiance in '{rival.stated.text}' does not suit the curve, and was not used.")
        ]
    taken = f"The irradiance, {chosen.value:g} W/m², was taken from '{chosen.stated.text}'"
    if rival and rival.stated and not verdict.is_decisive:
        return [IRRADIANCE_CONFLICT(f"{taken}. Or is it {rival.value:g} W/m²?")]
    if chosen.assumed_unit:
        return [IRRADIANCE_UNIT_ASSUMED(f"{taken}, which has no unit: {chosen.assumed_unit} was assumed.")]
    return [IRRADIANCE_SOURCE(f"{taken}.")] if rival else []
