"""What the text round a table states: area, temperature, irradiance, cells in series and earlier results."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.figures import Figure, parse_figure, unit_in
from ivbench.files.importer.notation.numerals import is_missing, is_number, parse_number
from ivbench.files.importer.notation.units import Unit, parse_unit, plain

# Every repeat is bounded, so that no line can make a search slow.
_NUMBER = r"[-+]?(?:\d{1,24}(?:[.,]\d{1,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,3})?"
_IS_NUMBER = re.compile(_NUMBER).fullmatch
_VALUE = re.compile(rf"(?<![\w^.])(?<!\d[,:/-])(?<![mM^]-)(?<![mM^]\(-){_NUMBER}(?![\d:]|[./-]\d)")
# Digits that belong to a name, as in "Sensor 2 = 25" and "Irradiance (AM 1.5): 1000".
_IN_A_NAME = re.compile(r"(?:(?<=[A-Za-z] )\d\d? ?)?(?:[(\[][^()\[\]\t]{0,60}[)\]] ?){0,3}(?=[\t:=]{1,9} ?[-+\[]?\d)")
# The same with no value after it, as in "Sensor 2 (°C):".
_UNSET = re.compile(r"(?<=[A-Za-z] )\d(?= ?[(\[][^()\[\]]*[)\]][\s:=]*$)")
_FURTHER = re.compile(rf"(?:\t+|[,;]? +)({_NUMBER})(?![^\s,;\]])")
_SPREAD = re.compile(rf"\s*(?:±|\+/?-)\s*{_NUMBER}\)?")
_SIDES = re.compile(rf"(?<![\d.,])({_NUMBER}) ?([cm]m)? ?[x×*] ?({_NUMBER}) ?([cm]m)(?:\^?2)?\b")
_DIAMETER = re.compile(rf"(?:diameter|durchmesser)\W{{0,9}}?(?:([cm]m)\W+({_NUMBER})|({_NUMBER})\s?([cm]m)\b)", re.I)
_UNITS_LINE = re.compile(r"\b(?:units?|einheit(?:en)?)\b", re.I)
_ASIDE = re.compile(r"(?<=\w )\([^()]{0,60}[:=][^()]{0,60}\)(?= ?[(\[\t:=])")
_NAME_WITH_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])*")
_MOST_ROWS_BELOW = 2000
_MOST_FIGURES_IN_A_LINE = 40


class Statement(NamedTuple):
    """One figure, or one for each of several curves, which `titles` may name."""

    figure: Figure
    values: Sequence[float]
    text: str
    titles: Sequence[str] = ()


def find_statements(rows: Sequence[list[str]], mark: str) -> list[Statement]:
    """Read "name: value" along the rows, names with their values below, and figures with units in sentences."""
    found: list[Statement] = []
    titles: list[str] = []
    for index, cells in enumerate(rows):
        along = _in_line("\t".join(_name_first(cells)), mark)
        found += [one._replace(titles=titles[-len(one.values) :]) for one in along]
        filled = [cell for cell in cells if cell]
        if filled and not any(map(_IS_NUMBER, filled)) and not (len(filled) == 2 and filled[0].endswith(":")):
            found += [] if along else _downwards(cells, rows[index + 1 : index + _MOST_ROWS_BELOW], mark)
            titles = filled if len(filled) > 1 else titles
    return found


def find_units(rows: Sequence[list[str]]) -> list[Unit]:
    """From lines such as "Units: mV, mA" or "Current unit = mA"."""
    return list(dict.fromkeys(unit for cells in rows for unit in _units_in("\t".join(cells))))


# The files of a batch have most of their lines of text in common.
@lru_cache(maxsize=256)
def _in_line(line: str, mark: str) -> tuple[Statement, ...]:
    return tuple(_along(_tidy(line), mark))


@lru_cache(maxsize=256)
def _units_in(line: str) -> tuple[Unit, ...]:
    line = qualifiers.spaced(_tidy(line))
    words = re.split(r"[\s,;:=()\[\]]+", line) if _UNITS_LINE.search(line) else []
    return tuple(unit for word in words if word not in ("a", "v") and (unit := parse_unit(word)))


def _name_first(cells: list[str]) -> list[str]:
    """Some programs write the value, and then its name."""
    filled = [cell for cell in cells if cell]
    return filled[1::-1] if len(filled) > 1 and is_number(filled[0]) and not any(map(is_number, filled[1:])) else cells


def _tidy(text: str) -> str:
    text = _ASIDE.sub("", plain(text[:4000]).replace("−", "-"))
    return _DIAMETER.sub(_area_of_circle, _SIDES.sub(_area_of_rectangle, text)) if "m" in text else text


def _area_of_rectangle(match: re.Match[str]) -> str:
    if match[2] not in (None, match[4]):
        return match[0]
    return f"{_number(match[1], ',') * _number(match[3], ','):.6g} {match[4]}2"


def _area_of_circle(match: re.Match[str]) -> str:
    diameter = _number(match[2] or match[3], ",")
    return f"area from its diameter: {math.pi / 4 * diameter * diameter:.6g} {match[1] or match[4]}2"


def _number(text: str, mark: str) -> float:
    return parse_number(text, mark if "," in text and not re.fullmatch(r"-?\d+,(?!\d{3}$)\d+", text) else ".")


def _along(line: str, mark: str) -> Iterator[Statement]:
    masked = _IN_A_NAME.sub(lambda match: re.sub(r"\d", "x", match[0]), _UNSET.sub("x", line))
    start = 0
    for _ in range(_MOST_FIGURES_IN_A_LINE):
        if not (value := _VALUE.search(masked, start)):
            return
        name = _name_before(line[start : value.start()])
        numbers, start = [value[0]], (_SPREAD.match(line, value.end()) or value).end()
        while further := _FURTHER.match(line, start):
            numbers.append(further[1])
            start = further.end()
        unit, length = _leading_unit(line[start : start + 40])
        figure = parse_figure(name, unit)
        if figure and _is_meant(figure, line[: value.start()], line[value.start() : start + length]):
            text = " ".join(f"{name} {value[0]}{line[start : start + length]}".strip("#; ").split())
            yield Statement(figure, tuple(_number(number, mark) for number in numbers), text[-60:])
        start += length if figure or len(name) > 1 else 0


def _name_before(text: str) -> str:
    """The last cell or clause, with the one before it if it holds only a unit."""
    parts = [part for part in re.split(r"[\t;]|,(?![^(\[]*[)\]])", text.rstrip("\t :=[(\"'")) if part.strip(" :=")]
    if len(parts) > 1 and (unit := parts[-1].strip(" ()[]:=")) and len(unit) < 12 and unit_in(unit):
        return f"{parts[-2].strip(' :=')[-80:]} ({unit})"
    return parts[-1][-80:].strip() if parts else ""


def _leading_unit(text: str) -> tuple[Unit | None, int]:
    """The unit at the start of the text, and how many characters it takes."""
    cell = re.match(r"[\t ]*[(\[]?([^\t,;:=)\]]*)([)\]]?)(\s*[:=]|\t[-+]?\d)?", text)
    assert cell is not None
    for word in reversed(list(re.finditer(r"[^\s_]+", cell[1]))[:3]):
        # In "Voc 0.6 A = 2", the letter begins the next statement.
        is_a_name = cell[3] and word.end() == len(cell[1].rstrip()) and re.fullmatch(r"[\t ]+\w ?", text[: cell.end(1)])
        if (unit := unit_in(cell[1][: word.end()].rstrip("."))) and not (is_a_name and cell[3].strip() in (":", "=")):
            return unit, cell.start(1) + word.end() + (word.end() == len(cell[1])) * len(cell[2])
    return None, 0


def _is_meant(figure: Figure, before: str, value: str) -> bool:
    """A figure in a sentence counts only if nothing before it speaks against it, and its unit is beyond doubt."""
    if figure.standing != qualifiers.MENTIONED:
        return True
    is_doubtful = figure.quantity == "temperature" and re.search(r"\d\s*[cCfFk]$|^-?\d\d?(\.\d+)?\s*K$", value)
    return not (is_doubtful or qualifiers.is_foreign(before))


def _downwards(names: list[str], below: Sequence[list[str]], mark: str) -> Iterator[Statement]:
    if len(names) == 1 and below and len(words := below[0][0].split()) > 1 and len(below[0]) == 1:
        # Single spaces part the columns.
        names = _NAME_WITH_UNIT.findall(names[0].lstrip("#% "))
        if len(names) != len(words) or not any(map(parse_figure, names[:_MOST_FIGURES_IN_A_LINE])):
            return
        below = [" ".join(row).split() for row in below]
    names = names[:_MOST_FIGURES_IN_A_LINE]
    units = [cell.strip("#()[] ") for cell in below[0]] if below else []
    if any(map(unit_in, units)) and all(is_missing(unit) or unit_in(unit) for unit in units[1:]):
        padded = units + [""] * len(names)
        names, below = [f"{name} ({unit})" for name, unit in zip(names, padded, strict=False)], below[1:]
    for index, name in enumerate(names):
        if not (figure := parse_figure(_tidy(name).removesuffix(" ()"))):
            continue
        rows = []
        for cells in below:
            cell = cells[index].lstrip("# ") if index < len(cells) else ""
            if not (_IS_NUMBER(cell) or (is_missing(cell) and cell)):
                break
            rows.append((cells[0], _number(cell, mark)))
        # Under "Mode, Isc", the row "Points, 50" is another setting, and not the value of Isc.
        if rows and (figure.unit or index == 0 or sum(map(bool, map(_IS_NUMBER, below[0]))) > 1):
            titles, values = zip(*rows, strict=True)
            yield Statement(figure, values, f"{name.lstrip('# ')} {values[0]:g}", titles)
