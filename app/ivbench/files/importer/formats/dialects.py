"""Text formats that identify themselves. Each settles what the general reader would otherwise have to weigh."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ivbench.files.importer.evidence import weigh
from ivbench.files.importer.layout.sheets import Sheet, make_sheet
from ivbench.files.importer.options import ImportOptions

Dialect = Callable[[Sheet], tuple[Sheet, dict[str, Any]] | None]

_LINES_SEARCHED = 200
_PLAIN_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Instruments write a fixed count of digits and a signed exponent, and always in V and A.
_SCPI_NUMBER = re.compile(r"[-+]?\d\.\d{4,}E[-+]\d\d\d?", re.I)
_MOST_ELEMENTS = 6
_LEAST_READINGS = 5
_MOST_REPLIES = 6
_NO_READING = 1e30


def in_dialect(sheets: list[Sheet], options: ImportOptions) -> tuple[list[Sheet], ImportOptions]:
    """The sheets and options to go on with. What the user has said comes first."""
    for dialect in _DIALECTS if len(sheets) == 1 else ():
        if found := dialect(sheets[0]):
            sheet, known = found
            return [sheet], replace(options, **{name: known[name] for name in known if getattr(options, name) is None})
    return sheets, options


def _has_headings(sheet: Sheet, *names: str) -> bool:
    lines = [line for line in sheet.lines[:_LINES_SEARCHED] if names[0] in line]
    return any(line[:200].split()[: len(names)] == list(names) for line in lines)


def _scaps(sheet: Sheet) -> tuple[Sheet, dict[str, Any]] | None:
    """The simulator SCAPS: the terminal current is followed by its parts."""
    columns = {"voltage_column": "v(V)", "current_column": "jtot(mA/cm2)"}
    return (sheet, columns) if _has_headings(sheet, *columns.values()) else None


def _simsalabim(sheet: Sheet) -> tuple[Sheet, dict[str, Any]] | None:
    """The simulator SIMsalabim writes SI units and does not name them."""
    known = {"voltage_column": "Vext", "current_column": "Jext", "voltage_unit": "V", "current_unit": "A/m2"}
    return (sheet, known) if _has_headings(sheet, "Vext", "Jext") else None


def _reply_to_read(sheet: Sheet) -> tuple[Sheet, dict[str, Any]] | None:
    """An SMU's reply to :READ?, saved as it came: the elements of every reading in one line."""
    if len(sheet.lines) > _LINES_SEARCHED or not any(map(_has_many_cells, set(sheet.patterns))):
        return None
    replies = {row: cells for row, line in enumerate(sheet.lines) if (cells := _numbers_in(line))}
    # More such lines, or a line of as many headings, make a wide table.
    widths = {len(sheet.cells(row)) for row in range(min(replies, default=0))}
    if len(replies) > _MOST_REPLIES or any(len(cells) in widths for cells in replies.values()):
        return None
    if any(len(cells) < _LEAST_READINGS * (1 + len(replies)) for cells in replies.values()):
        return None
    # Two long lines may be a voltage and a current written across the page.
    elements = {_count_elements(cells) for cells in replies.values()}
    if len(elements) != 1 or (count := elements.pop()) < 2:
        return None
    lines = list(sheet.lines)
    for row, cells in replies.items():
        kept = _voltage_and_current(cells, count)
        lines[row] = "\n".join("\t".join(cells[at : at + kept]) for at in range(0, len(cells) - count + 1, count))
    is_scpi = all(_SCPI_NUMBER.fullmatch(cell) for cells in replies.values() for cell in cells[:2])
    return make_sheet(sheet.name, "\n".join(lines), "\t"), {"voltage_unit": "V", "current_unit": "A"} if is_scpi else {}


def _has_many_cells(line: str) -> bool:
    return sum(map(line.count, ",;\t ")) >= 2 * _LEAST_READINGS - 1


def _numbers_in(line: str) -> list[str]:
    if not _has_many_cells(line):
        return []
    # A script may have written it as Python shows bytes or a list.
    line = line.removeprefix("b'").removesuffix("\\n'").strip(" \t,;[]'\"")
    cells = [cell.strip() for cell in line.split(next((mark for mark in ";\t," if mark in line), None))]
    is_reply = len(cells) >= 2 * _LEAST_READINGS and all(re.fullmatch(_PLAIN_NUMBER, cell[:40]) for cell in cells)
    return cells if is_reply else []


def _count_elements(cells: list[str]) -> int:
    """The period at which each number is most like the one before it."""
    values = np.arcsinh(np.array(cells, float).clip(-_NO_READING, _NO_READING) * 1e3)
    counts = range(1, min(_MOST_ELEMENTS, len(values) // _LEAST_READINGS) + 1)
    return weigh((count, -float(np.abs(values[count:] - values[:-count]).mean())) for count in counts).best


def _voltage_and_current(cells: list[str], count: int) -> int:
    """How many elements to keep. The voltage and the current come first, unless the time was put before them."""
    first, second = (np.array(cells[at : len(cells) - len(cells) % count : count], float) for at in (0, 1))
    with np.errstate(all="ignore"):
        return count if abs(np.corrcoef(first, second)[0, 1]) > 0.999 else 2


_DIALECTS: tuple[Dialect, ...] = (_scaps, _simsalabim, _reply_to_read)
