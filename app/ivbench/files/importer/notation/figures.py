"""What the name of a stated figure means: a condition of the measurement, or a result that another program got."""

import re
from functools import lru_cache
from typing import NamedTuple

from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.units import Unit, parse_unit

RESULTS = ("isc", "jsc", "voc", "pmp", "efficiency")

_NAMES = {
    "area": r"area|área|\w*fl(?:ä|ae)che|surface|aperture|superficie|size|面积|面積|площадь",
    "temperature": r"\w*temp[eé]ratur[ea]?|temp|(?-i:T)\d?|t (?:cell|mod|module|sample|meas)(?=.*°)|温度",
    "jsc": r"j ?sc|short.circuit (?:current )?density",
    "isc": r"i ?sc|i ?short|short.circuit current|kurzschlussstrom",
    "voc": r"[vu] ?oc|v ?open|open.circuit voltage|leerlaufspannung",
    "pmp": r"p ?(?:mpp?|max|m)|(?:max\w*\.?|peak|mpp|output) power(?: density)?|mpp",
    "efficiency": r"eff|effic\w+|pce|eta|η|wirkungsgrad|rendement|eficiencia",
    "irradiance": r"irr|irrad\w*|intensity|illumination|insolation|(?:light|input|incident|lamp) power|power density"
    r"|light level|p ?in|suns?|einstrahlung|bestrahlungsstärke|(?-i:G)",
    "cells": r"(?:number|no\.?|n) ?(?:of )?(?:cells|junctions)|cells|junctions|(?-i:N ?s)|zellen",
}
_PATTERNS = {quantity: re.compile(rf"(?<![\w/°])(?:{name})(?!\w)", re.I) for quantity, name in _NAMES.items()}
_UNIT_KINDS = {
    "isc": ("current", "density"),
    "jsc": ("density",),
    "voc": ("voltage",),
    "pmp": ("power", "irradiance"),
    "efficiency": ("share",),
}
_KNOWN_BY_UNIT = ("area", "temperature", "irradiance")
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\(-?2\))*)[)\]}]")
# Words that may follow a name, and leave its meaning as it is.
_FILLER = re.compile(
    r"\b(?:start|end|of|the|cell|sample|device|module|set|setpoint|point|mean|avg|average|actual|measured|meas|in|"
    r"series|am|is|was|active|light|value|sensor|thermocouple|fwd?|rv|rev|for|forward|reverse|\w|\d+g?)\b|\W",
    re.I,
)
_NOT_THIS_CURVES = re.compile(
    r"±|\b(?:ref\w*|set\w*|dev|coef\w*|err\w*|std|rated|nominal|stc|expected|target|temp\w*|delta|quantum|eqe|"
    r"pseudo|implied|limit|integrated|monitor|at [ijuv] ?[os]c)\b",
    re.I,
)


class Figure(NamedTuple):
    """`standing` is the weight of the name as evidence that the figure is the cell's: see `qualifiers`."""

    quantity: str
    unit: Unit | None
    standing: float


@lru_cache(maxsize=4096)
def parse_figure(name: str, written_after: Unit | None = None) -> Figure | None:
    """The unit may be in the name, or written after the value. A unit such as cm² tells the quantity by itself."""
    name = qualifiers.spaced(name).strip(" \t:=~#%;,*\"'" if not name.rstrip(" \t:=").endswith("%") else " \t:=#")
    if len(name) > 1 and not written_after and not name.lower().startswith("sun") and parse_unit(name):
        return None
    bare, in_name = _split_unit(name)
    units = [unit for unit in (written_after, in_name) if unit]
    for quantity, pattern in _PATTERNS.items():
        if key := pattern.search(bare):
            suitable = [unit for unit in units if unit.quantity in _UNIT_KINDS.get(quantity, (quantity,))]
            if suitable:
                return _named(quantity, bare, suitable[0])
            # The A of "Temp A" is a label.
            if not written_after and (not in_name or re.search(r" \w$", name)) and _ends_with(bare, key):
                return _named(quantity, bare, parse_unit(key[0]) if key[0].lower().startswith("sun") else None)
    # The last letter of a name is a kelvin or a degree only if the name is that of a temperature.
    unit = written_after or (None if re.search(r"[^°]\b[a-z]$", name, re.I) else in_name)
    unit = unit if unit and unit.quantity in _KNOWN_BY_UNIT else None
    weight = qualifiers.standing(unit.quantity, bare, qualifiers.MENTIONED) if unit else None
    return Figure(unit.quantity, unit, weight) if unit and weight is not None else None


def result_named(name: str) -> str | None:
    """Which of `RESULTS` a heading names. Its first word serves where the unit is spelt in an unknown way."""
    figure = parse_figure(name) or parse_figure(re.split(r"[\W_]", name)[0])
    return figure.quantity if figure and figure.quantity in RESULTS else None


def _named(quantity: str, name: str, unit: Unit | None) -> Figure | None:
    if quantity in RESULTS:
        is_density = quantity == "isc" and unit and unit.quantity == "density"
        return None if _NOT_THIS_CURVES.search(name) else Figure("jsc" if is_density else quantity, unit, 0.0)
    weight = qualifiers.standing(quantity, name)
    if weight is not None and quantity == "area" and unit is None and "size" in name.lower():
        # With no unit, a size may be a length or a count.
        weight -= qualifiers.OWN - qualifiers.MENTIONED
    return None if weight is None else Figure(quantity, unit, weight)


def _ends_with(name: str, key: re.Match[str]) -> bool:
    """With no unit to confirm it, "Temperature controller" is no temperature, and a lone letter must stand alone."""
    before = _FILLER.sub("", name[: key.start()]) if len(key[0]) == 1 else ""
    after = _FILLER.sub("", name[key.end() :])
    says_whose = qualifiers.standing(
        "temperature", name[key.end() :], qualifiers.ENCLOSING
    ) != qualifiers.ENCLOSING and key[0].lower().startswith("t")
    return not before and (not after or says_whose)


def _split_unit(name: str) -> tuple[str, Unit | None]:
    for match in reversed(list(_BRACKETS.finditer(name))):
        if unit := unit_in(match[1]):
            return f"{name[: match.start()]} {name[match.end() :]}".strip(), unit
    for gap in list(re.finditer(r"(?:\s+in\s|[\s/,])+|(?=%$)", name))[-4:]:
        if gap.start() and (unit := unit_in(name[gap.end() :])):
            return name[: gap.start()], unit
    return name, None


def unit_in(text: str) -> Unit | None:
    if text.strip() in ("of", "OF", "oc"):
        return None
    # A degree sign that was lost in the wrong code page leaves a stray character.
    return parse_unit(text) or (parse_unit(text.encode("ascii", "ignore").decode()) if len(text) < 8 else None)
