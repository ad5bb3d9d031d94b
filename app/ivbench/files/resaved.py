"""Sweep files that a spreadsheet has saved again: with its own separator and decimal mark, and with fewer digits."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from ivbench.files.points import Points
from ivbench.findings import Finding, FindingType

RESAVED = FindingType("sweep.resaved", "warning", "A spreadsheet has saved the sweep's file again.")

_LINES_SEARCHED = 60
# ivbench writes a small e. A spreadsheet writes a capital, and keeps only the digits that it shows: mostly three.
_ROUNDED = re.compile(r"-?\d(?:\.(\d*))?E([-+]\d{1,3})")
_UNCERTAINTIES = {"voltage_V": "s_voltage_V", "current_A": "s_current_A"}


def is_resaved(lines: Sequence[str]) -> bool:
    """A spreadsheet quotes the comments at the top, or pads them to the table's width."""
    return any(re.search(r'^"|[;\t]|^#.*,$|^[^#]*\dE[-+]', line) for line in lines[:_LINES_SEARCHED])


def as_written(lines: Sequence[str]) -> list[str]:
    """The lines with commas and decimal points again. Comments and empty rows become empty lines."""
    heading = next((line for line in lines if "voltage_V" in line and not line.lstrip('"').startswith("#")), "")
    separator = max(",;\t", key=heading.count)
    plain = []
    for line in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator), [])
        except csv.Error:
            cells = [line]
        is_data = any(cells) and not cells[0].startswith(("#", "sep="))
        plain.append(",".join(cell.replace(",", ".") for cell in cells) if is_data else "")
    return plain


def allow_for_rounding(points: Points, cells: Sequence[Sequence[str]]) -> None:
    """Add to each uncertainty that of the digits which were lost."""
    points.resaved = True
    for name, uncertainty in _UNCERTAINTIES.items():
        matches = (_ROUNDED.fullmatch(row[points.names.index(name)]) for row in cells)
        steps = [10.0 ** min(int(match[2]) - len(match[1] or ""), 0) if match else 0.0 for match in matches]
        points.column(uncertainty)[:] = np.hypot(points.column(uncertainty), np.array(steps) / np.sqrt(12))


def resaved_finding(name: str) -> Finding:
    return RESAVED(
        f"{name} was saved again by a spreadsheet, which may have rounded or changed its numbers. The uncertainties "
        "allow for the rounding that shows. Restore the file from a backup if you can."
    )
