"""Numbers as operators type them."""

import math
import re

from ivbench.errors import UsageError
from ivbench.quantities import units

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_TAKE_PREFIXES = ("A", "V", "W", "Ω", "s", "K", "V/s", "A/cm²", "Ω·cm²")
_MOST_STEPS = 10_000
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}(?!\d)")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d{1,3}))?\s*(\S*)")


def parse_number(text: str, unit: str = "") -> float:
    """Takes a decimal comma too. Where the unit is A, V, W, Ω, s or K, `150 mA` and `150m` both give 0.15."""
    text = text.strip().replace("−", "-")
    if text in ("inf", "∞"):
        return math.inf
    if _THOUSANDS.match(text):
        raise UsageError(f"'{text}' could be read in two ways. Use a decimal point, or leave the comma out.")
    found = _NUMBER.fullmatch(text.replace(",", "."))
    prefix = found[3].removesuffix(unit) if found else ""
    if not found or (prefix and not (prefix in _PREFIXES and unit in _TAKE_PREFIXES)):
        raise UsageError(f"'{text}' is not a number{f' in {unit}' if unit else ''}.")
    return float(f"{found[1]}e{int(found[2] or 0) + _PREFIXES.get(prefix, 0)}")


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return re.sub(r"e(-?)\+?0*(?=\d)", r"e\1", repr(value)).removesuffix(".0")


def parse_numbers(text: str) -> list[float]:
    """A list such as `15, 25, 35`, in which `15 to 65 step 10` stands for all its values."""
    if re.search(r"(?<![\d,.])\d+,\d+(?![\d,.])", text):
        raise UsageError("A comma could be read in two ways here. Write 25.5 for one number, or 25, 5 for two.")
    values: list[float] = []
    for first, last, step, single in re.findall(r"([^\s,;]+)\s+to\s+(\S+)\s+step\s+([^\s,;]+)|([^\s,;]+)", text):
        values += [parse_number(single)] if single else _steps(*map(parse_number, (first, last, step)))
    return values


def _steps(first: float, last: float, step: float) -> list[float]:
    count = abs(last - first) / abs(step) if step else math.inf
    if not count < _MOST_STEPS:
        raise UsageError(f"That is more than {_MOST_STEPS:,} steps. Make the step larger.")
    return [round(first + n * math.copysign(step, last - first), 9) for n in range(int(count + 1e-9) + 1)]


def parse_assignments(text: str) -> dict[str, float]:
    """`R_s = 0.01, n_1 = 1`."""
    values = {}
    for part in filter(str.strip, re.split(r"[,;](?!\d)", text)):
        name, equals, number = part.partition("=")
        if not equals:
            raise UsageError(f"'{part.strip()}' has no value. Write it as R_s = 0.01.")
        values[name.strip()] = parse_number(number, units().get(name.strip(), ""))
    return values
