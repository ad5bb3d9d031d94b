"""Finding the names of a table's columns in the lines above it."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import dropwhile, islice

from ivbench.files.importer.layout.sheets import Sheet, split_line
from ivbench.files.importer.notation.headings import CURRENTS, names_a_curve, parse_heading
from ivbench.files.importer.notation.numerals import is_missing, is_number
from ivbench.files.importer.notation.units import parse_unit

_LINES_SEARCHED = 6
MOST_RESULT_ROWS = 40
_COMMENT = re.compile(r"^\s*(?:[#%!]+|//)[ ]*(?=[^\t,;])(?:(?:columns?|fields|data)\s*[:=]\s*)?", re.IGNORECASE)
_NUMBERED = re.compile(r"\W*(?:label|col(?:umn)?|spalte|colonne)[\s_]*(\d{1,3})\W*?[:=\t,;]+(.+)", re.IGNORECASE)
_STATES_A_VALUE = re.compile(r"^[^:=]*(?::\s|\s=\s)\s*[-+]?\d[^:=]*$")
_WORD_WITH_UNIT = re.compile(r"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?:/|in\s)\s*\S+))*")


def find_names(sheet: Sheet, above: range, dense: int, width: int) -> list[str]:
    """A name for each column, which is empty where there is none."""
    filled = [row for row in above[-200:] if re.search(r"[^\W_]", sheet.lines[row])]
    numeric = [index for index in range(width) if dense >> index & 1]
    near = (row for row in reversed(filled[-MOST_RESULT_ROWS:]) if not _holds_results(sheet, row, numeric))
    rows = [(row, [*_heading_cells(sheet.lines[row], sheet.separator, width)]) for row in islice(near, _LINES_SEARCHED)]
    rows = [(row, cells) for row, cells in rows if _spans(cells, numeric, width)]
    nearest = _padded(rows[0][1], width) if rows else []
    for position, (row, cells) in enumerate(rows):
        cells = _padded(cells, width)
        higher = rows[position + 1 : position + 3]
        if _holds_units([cells[index] for index in numeric]) and higher and not _is_setting(higher[0][1]):
            row, names = higher[0]
            cells = [_with_unit(*pair) for pair in zip(_padded(names, width), cells, strict=True)]
            nearest = nearest if position else cells
        if names_a_curve([cells[index] or "?" for index in numeric]) and not _is_setting(cells):
            lower = rows[position - 1][1] if position else []
            return _add_titles(sheet, row, cells, lower, above)
    if names := _numbered_names(sheet, filled, width):
        return names
    is_next = rows and all(_holds_results(sheet, row, numeric) for row in filled if row > rows[0][0])
    if is_next and not any(map(is_number, rows[0][1])):
        return nearest
    return [""] * width


def _holds_results(sheet: Sheet, row: int, numeric: list[int]) -> bool:
    """Whether the row is like "Jsc (mA/cm2), 21.3, 20.9": a name, and a figure for the columns beside it."""
    name, *values = [cell for cell in sheet.cells(row)[: len(numeric) * 2 + 2] if not is_missing(cell)] or [""]
    if sheet.separator == " ":
        words = [name, *values]
        values = list(dropwhile(lambda word: not is_number(word), words))
        name = " ".join(words[: len(words) - len(values)])
    # "U [V], 1, 2, 3" heads curves that are only numbered. "Step (mV), 20" does not.
    heading = parse_heading(name)
    is_voltage = heading.role == "voltage" and (not heading.label or len(values) == len(numeric) - 1 > 1)
    is_heading = is_voltage and not any(re.search(r"[.,]", value) for value in values)
    return bool(values) and all(map(is_number, values)) and not is_heading


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _spans(cells: list[str], numeric: list[int], width: int) -> bool:
    """Whether the cells stand over the table's numbers, and not over some other table's."""
    over = sum(bool(cells[index]) for index in numeric if index < len(cells))
    return over >= 2 and sum(map(bool, cells[width:])) <= 1


def _is_setting(cells: list[str]) -> bool:
    """Whether the row is like "Start voltage, 0.5"."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and (
        any(cell.endswith((":", "=")) for cell in filled[:-1])
        or (len(filled) <= 3 and "." in filled[1] and is_number(filled[1]))
    )


def _states_a_figure(cells: list[str]) -> bool:
    """Whether the row is a setting, or like "Area (mm2), 25"."""
    name, value, *_ = [*filter(None, cells), "", ""]
    return _is_setting(cells) or (is_number(value) and not is_number(name))


def _holds_units(cells: list[str]) -> bool:
    filled = [cell.strip("()[]") for cell in cells if not is_missing(cell)]
    units = [parse_unit(cell) for cell in filled]
    electric = any(unit and unit.quantity in ("voltage", *CURRENTS) for unit in units)
    return electric and sum(unit is not None for unit in units) > len(filled) / 2


def _with_unit(name: str, unit: str) -> str:
    unit = "" if is_missing(unit.strip("()[]")) else unit.strip("()[]")
    return f"{name} ({unit})" if name and unit else name or unit


@lru_cache(maxsize=64)
def _heading_cells(line: str, separator: str, width: int) -> Sequence[str]:
    """Headings are often separated in another way than the numbers below them."""
    line = _COMMENT.sub("", line[:100_000])
    if separator != " " and separator in line:
        return split_line(line, separator)
    ways = [re.split(gap, line.strip()) for gap in (r"\s*\t\s*", r"\s\s+", r"\s*[,;|]\s*")]
    ways += [_WORD_WITH_UNIT.findall(line), split_line(line, " "), _phrases(line)]
    fitting = (cells for cells in ways if len(cells) == width and not _STATES_A_VALUE.search(line))
    return next(([cell.strip('"') for cell in cells] for cells in fitting), [line])


def _phrases(line: str) -> list[str]:
    """Names of several words with single spaces between them: each ends at its unit."""
    return [phrase.strip() for phrase in re.findall(r"[^)\]]+[)\]]?", line) if phrase.strip()]


def _add_titles(sheet: Sheet, top: int, names: list[str], lower: list[str], above: range) -> list[str]:
    """Where names repeat, a row above or below them may tell the curves apart."""
    currents = [name for name in names if parse_heading(name).role in CURRENTS]
    if len(set(currents)) == len(currents):
        return names
    higher = sheet.phrases(top - 1) if top > above.start else []
    for titles in (lower, higher):
        if len(set(filter(None, titles))) >= max(Counter(currents).values()) and not _states_a_figure(titles):
            title, titled = "", []
            for name, cell in zip(names, _padded(titles, len(names)), strict=True):
                title = cell or title
                titled.append(f"{title} {name}".strip() if name else "")
            return titled
    return names


def _numbered_names(sheet: Sheet, rows: list[int], width: int) -> list[str]:
    """Names given one to a line, as in "Column 1: Voltage [V]"."""
    matches = filter(None, (_NUMBERED.fullmatch(sheet.lines[row][:200]) for row in rows))
    names = {int(match[1]): " ".join(re.sub(r'[,;"]', " ", match[2]).split()) for match in matches}
    first = 0 if 0 in names else 1
    return [names.get(first + index, "") for index in range(width)] if len(names) > 1 else []
