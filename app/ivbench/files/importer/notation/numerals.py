"""Numbers as people and programs write them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.files.importer.notation.units import PREFIXES

_NUMBER = re.compile(
    r"""'?(?P<sign>[-+]?)\ ?
    (?P<digits>\d{1,3}(?P<group>[,.'’ \xa0\u202f\u2009])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?
        |\d+[.,]?\d*|[.,]\d+)
    (?:(?:[eEdD]|\ ?[x×*]\ ?10\^)(?P<exponent>[-+]?\d{1,4}))?
    (?:\s?(?P<prefix>[kmuµμnpf]?)(?P<unit>[VA]?))""",
    re.VERBOSE | re.ASCII,
)
_MISSING = re.compile(r"[-+]?(?:nan|inf(?:inity)?|1\.#\w+|0\.#\w+)|n/?a|null|none|#[\w/]+[!?]?|[-?*]*", re.IGNORECASE)
# Spreadsheets can show -1.5 as (1.5) or 1.5-. A single digit in brackets is more often a label.
_ACCOUNTING = re.compile(r"\((\d[\d.,eE+-]+)\)|(\d[\d.,eE+-]*)-")
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPING = str.maketrans("", "", "'’ \xa0\u202f\u2009")
_LONGEST_NUMBER = 64

# SCPI instruments send 9.9e37 for an overflow, and 9.91e37 for no reading.
_OVERFLOW = 1e30


class Numbers(NamedTuple):
    """A column's values, NaN where a cell holds none.

    unit: "V" or "A", if the cells spell it out.
    ambiguous: a cell such as 1,234, if nothing shows whether its mark is the decimal one.
    """

    values: Array
    unit: str = ""
    ambiguous: str = ""
    mark: str = "."


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    return _match(cell) is not None


@lru_cache(maxsize=4096)
def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark, if the cells show it: 1,234 alone could be either."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        match = _match(cell.strip())
        if not match or (_EITHER_MARK.fullmatch(digits := match["digits"]) and not match["exponent"]):
            continue
        mark = max(".,", key=digits.rfind)
        if digits.count(mark) == 1:
            votes[mark] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_column(cells: Sequence[str], usual_mark: str | None, forced_mark: str | None = None) -> Numbers:
    """Each column may have its own decimal mark. `usual_mark`, the table's, settles a column that does not show it."""
    sample = cells[:: len(cells) // 200 + 1]
    has_comma = "," in "".join(cells)
    mark = forced_mark or (decimal_mark(sample) if has_comma or usual_mark == "," else ".")
    ambiguous = ""
    if mark is None:
        mark = usual_mark or ","
        ambiguous = next((cell for cell in sample if _EITHER_MARK.fullmatch(cell.strip("+- "))), "")
    values, unit, *_ = _parse_plain(cells, mark) or _parse_each(cells, mark)
    values[np.abs(values) >= _OVERFLOW] = np.nan
    return Numbers(values, unit, ambiguous, mark)


def parse_number(cell: str, mark: str) -> float:
    match = _match(cell.strip())
    return _value(match, mark) if match else np.nan


def _parse_plain(cells: Sequence[str], mark: str) -> Numbers | None:
    if mark == ",":
        if any("." in cell for cell in cells):
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return Numbers(np.array([float(cell or "nan") for cell in cells]))
    except ValueError:
        return None


def _parse_each(cells: Sequence[str], mark: str) -> Numbers:
    values = np.full(len(cells), np.nan)
    units = set()
    for row, cell in enumerate(cells):
        if match := _match(cell.strip()):
            values[row] = _value(match, mark)
            units.add(match["unit"])
    return Numbers(values, units.pop() if len(units) == 1 else "")


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if negative := _ACCOUNTING.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    return _NUMBER.fullmatch(cell)


def _value(match: re.Match[str], mark: str) -> float:
    digits = match["digits"].translate(_GROUPING)
    group = match["group"]
    marks_thousands = group != mark or digits.count(".") + digits.count(",") > 1
    if group in (".", ",") and marks_thousands and not digits.startswith("0"):
        digits = digits.replace(group, "")
    if digits.count(".") + digits.count(",") > 1:
        return np.nan
    value = float(f"{match['sign']}{digits.replace(',', '.')}e{match['exponent'] or 0}")
    return value * PREFIXES.get(match["prefix"], PREFIXES["u"])
