"""What the text round a table states: area, temperature, irradiance, cells in series and earlier results."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ivbench.files.importer.notation.numerals import is_number, parse_number
from ivbench.files.importer.notation.units import Unit, parse_unit, plain

_KEYS = {
    "area": r"area|\w*fl(?:ä|ae)che|surface|aperture|superficie|área|(?:cell|device|pixel) size",
    "temperature": r"\w*temp[eé]ratur[ea]?|temp|t(?:cell|mod|module|sample|meas)|(?-i:T)",
    "irradiance": r"irradiance|irradiation|intensity|illumination|insolation|power density|light power|pin|suns"
    r"|einstrahlung|bestrahlungsstärke|(?-i:G)",
    "cells": r"(?:number|no\.?|n) ?(?:of )?(?:cells|junctions)|series cells|cells|junctions|(?-i:N ?s)|zellen",
    "isc": r"[ij] ?sc|short.circuit current(?: density)?",
    "voc": r"[vu] ?oc|open.circuit voltage",
}
_UNIT_KINDS = {"isc": ("current", "density"), "voc": ("voltage",)}
_KEY = re.compile(rf"(?<![\w/°])(?:{'|'.join(f'(?P<{name}>{key})' for name, key in _KEYS.items())})(?![\w/])", re.I)
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
_VALUE = re.compile(
    rf"(?P<between>(?:[^\d]|(?<=[mM])\^?-?2){{0,50}}?)(?<![\w^])(?<![mM^]-)(?P<number>{_NUMBER})(?![\d:]|[./-]\d)(?P<after>.*)"
)
_SENSOR_NUMBER = re.compile(r"(?: thermocouple)? \d(?=[\t:=]+ ?[-+]?\d)", re.I)
_FURTHER = re.compile(rf"(?:\t|[,;]? +)({_NUMBER})(?![^\s,;\]])")
_SPREAD = re.compile(rf"^\s*(?:±|\+/?-)\s*{_NUMBER}\)?")
_IN_PROSE = re.compile(rf"(?<![\w.,])({_NUMBER}) ?([cm]m\^?2|(?:°|deg) ?C|K|m?W/c?m\^?2|%? ?[sS]uns?)(?![\w/])")
_FILLER = re.compile(
    r"\b(?:start|end|of|the|cell|sample|device|module|chuck|stage|set|setpoint|point|mean|avg|average|actual|"
    r"measured|in|series|is|was|active|light|value)\b|[\t:=,;\"'()\[\]~]|^\s*[./]",
    re.I,
)
# Figures that have the right unit, and belong to something other than the cell under test.
_FOREIGN = re.compile(
    r"\b(?:ref|reference|monitor|anneal\w*|colou?r|coef\w*|delta|lamp|max|min|sigma|s|std|noct|p ?m\w*|output|"
    r"deposition|substrate|growth|drift|band|tolerance|step|stc|corrected)\b",
    re.I,
)
_SECOND_BEST = re.compile(r"\b(?:amb\w*|room|air|set\w*|target|nominal|total|electrode|susi)\b", re.I)
_UNITS_LINE = re.compile(r"\b(?:units?|einheit(?:en)?)\b", re.I)
_ASIDE = re.compile(r"\([^()]*[:=][^()]*\)")
_WORD_BREAK = re.compile(r"_|(?<=[a-z]{2})(?=[A-Z][a-z])")
_MOST_ROWS_BELOW = 200


class Statement(NamedTuple):
    """One figure, or one for each of several curves, which `titles` may name. A higher rank is more to be trusted."""

    quantity: str
    values: list[float]
    unit: Unit | None
    text: str
    rank: int = 0
    titles: Sequence[str] = ()


def find_statements(rows: Sequence[list[str]], mark: str) -> list[Statement]:
    """Read "name: value" along the rows, names with their values below, and figures with units in sentences."""
    found: list[Statement] = []
    titles: list[str] = []
    for index, cells in enumerate(rows):
        line = _tidy("\t".join(_name_first(cells)))
        along = list(_along(line, mark))
        found += [one._replace(titles=titles[-len(one.values) :]) for one in along]
        if not along:
            found += _downwards(cells, rows[index + 1 : index + _MOST_ROWS_BELOW], mark)
            found += _in_prose(line, mark)
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and not any(re.fullmatch(_NUMBER, cell) for cell in filled[1:]):
            titles = filled
    return found


def find_units(rows: Sequence[list[str]]) -> list[Unit]:
    """From lines such as "Units: mV, mA" or "Current unit = mA"."""
    lines = (line for cells in rows if _UNITS_LINE.search(line := _tidy("\t".join(cells))))
    units = (
        parse_unit(word) for line in lines for word in re.split(r"[\s,;:=()\[\]]+", line) if word not in ("a", "v")
    )
    return list(dict.fromkeys(unit for unit in units if unit))


def _in_prose(line: str, mark: str) -> list[Statement]:
    figures = (match for match in _IN_PROSE.finditer(line) if not _FOREIGN.search(line, 0, match.start()))
    found = ((match, parse_unit(match[2])) for match in figures)
    return [Statement(unit.quantity, [_number(match[1], mark)], unit, match[0], -2) for match, unit in found if unit]


def _name_first(cells: list[str]) -> list[str]:
    """Some programs write the value, and then its name."""
    filled = [cell for cell in cells if cell]
    return filled[1::-1] if len(filled) > 1 and is_number(filled[0]) and not any(map(is_number, filled[1:])) else cells


def _tidy(text: str) -> str:
    return _WORD_BREAK.sub(" ", _ASIDE.sub("", plain(text[:4000]).replace("−", "-")))


def _number(text: str, mark: str) -> float:
    return parse_number(text, mark if "," in text else ".")


def _along(line: str, mark: str) -> Iterator[Statement]:
    for key in _KEY.finditer(line):
        quantity = str(key.lastgroup)
        before = re.split(r"[\t:=,;\d]", line[: key.start()])[-1]
        numbered = _SENSOR_NUMBER.match(line, key.end())
        value = _VALUE.match(line, (numbered or key).end())
        if not value or _FOREIGN.search(before):
            continue
        between = _FILLER.sub(" ", value["between"]).strip(" /")
        unit = _unit_in(between) or (parse_unit(key[0]) if key[0].lower() == "suns" else None)
        # A lone letter is a name only in front of "=" or a unit.
        if (between and not unit) or (len(key[0]) == 1 and not unit and not re.search("[:=\t]", value["between"])):
            continue
        numbers, after = [value["number"]], _SPREAD.sub("", value["after"])
        while further := _FURTHER.match(after):
            numbers.append(further[1])
            after = after[further.end() :]
        unit = _leading_unit(after) or unit
        if _suits(quantity, unit):
            text = " ".join(line[key.start() - len(before) : value.end("number")].strip("#%; ").split())
            rank = -1 if _SECOND_BEST.search(before + value["between"]) else 0
            yield Statement(quantity, [_number(number, mark) for number in numbers], unit, text, rank)


def _unit_in(text: str) -> Unit | None:
    # A degree sign that was lost in the wrong code page leaves a stray character.
    return parse_unit(text) or parse_unit(text.encode("ascii", "ignore").decode()) if text else None


def _leading_unit(text: str) -> Unit | None:
    words = re.split(r"[\t,;:=)\]]", text.lstrip("\t ([]"))[0].split()[:3]
    return next(filter(None, (_unit_in(" ".join(words[:count]).rstrip(".")) for count in (3, 2, 1))), None)


def _suits(quantity: str, unit: Unit | None) -> bool:
    return unit is None or unit.quantity in _UNIT_KINDS.get(quantity, (quantity,))


def _downwards(names: list[str], below: Sequence[list[str]], mark: str) -> Iterator[Statement]:
    if sum(map(bool, names)) < 2 or not _KEY.search(_tidy("\t".join(names))):
        return
    for index, name in enumerate(names):
        rows = []
        for cells in below:
            if index >= len(cells) or not re.fullmatch(_NUMBER, cells[index]):
                break
            rows.append(cells)
        for one in _along(_tidy(f"{name}\t{rows[0][index]}"), mark) if rows and name else ():
            yield one._replace(values=[_number(row[index], mark) for row in rows], titles=[row[0] for row in rows])
