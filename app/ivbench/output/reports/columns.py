"""Columns of measured values in the concise notation of metrology: 1.234(56) is 1.234 ± 0.056."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

NOTATION = "Digits in brackets are the standard uncertainty of the last digits: 1.234(56) is 1.234 ± 0.056."
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WIDE_RANGE = 1e3


def prefixed(magnitude: float, unit: str) -> tuple[float, str]:
    """The factor and the unit with which values of this size have a few digits: (1000, "mA") for 0.05 A."""
    if unit[:1] not in ("A", "V", "W", "Ω") or not 0 < abs(magnitude) < math.inf:
        return 1.0, unit
    power = min(max(math.floor(math.log10(abs(magnitude)) / 3), -4), 3)
    return 1000.0**-power, "pnµm kMG"[power + 4].strip() + unit


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


@dataclass(frozen=True)
class Column:
    """Values share a prefixed unit; or, where they span decades, each has its own power of ten."""

    factor: float
    unit: str
    powers: bool = False

    @classmethod
    def suiting(cls, values: Iterable[float], unit: str) -> "Column":
        sizes = sorted(abs(value) for value in values if 0 < abs(value) < math.inf)
        if sizes and (sizes[-1] > _WIDE_RANGE * sizes[0] or sizes[0] < 1e-13):
            return cls(1.0, unit, powers=True)
        return cls(*prefixed(sizes[-1] if sizes else 0.0, unit))

    def cell(self, value: float, sigma: float | None = None, digits: int = 4) -> str:
        """With no uncertainty, the value has `digits` significant digits."""
        if not math.isfinite(value):
            return "–" if math.isnan(value) else "∞"
        value, sigma = value * self.factor, sigma * self.factor if sigma and 0 < sigma < math.inf else 0.0
        if not (value or sigma):
            return "0"
        size = _decade(max(abs(value), sigma), digits)
        power = size if self.powers or not -4 <= size <= 5 else 0
        last = max(_decade(sigma, 2) - 1, size - 11) if sigma else size - digits + 1
        decimals = max(power - last, 0)
        text = f"{round(value / 10.0**power, power - last) + 0.0:.{decimals}f}".replace("-", "−")
        if sigma:
            error = round(sigma / 10.0**power, power - last)
            text += f"({error:.1f})" if decimals and error >= 1 else f"({error * 10**decimals:.0f})"
        return text + (f"×10{str(power).translate(_SUPERSCRIPTS)}" if power else "")

    def span(self, low: float, high: float) -> str:
        """The ends of an interval, as far as it has any. One that spans decades is rounded outwards to them."""
        ends = [self.cell(end, digits=2) for end in (low, high)]
        if not (low > 0 and high < math.inf):
            return f"> {ends[0]}" if low > 0 else f"< {ends[1]}" if high < math.inf else "unknown"
        if not any("×" in end for end in ends):
            return "–".join(ends)
        powers = math.floor(math.log10(low * self.factor)), math.ceil(math.log10(high * self.factor))
        return "–".join(f"10{str(power).translate(_SUPERSCRIPTS)}" for power in powers)


def _decade(size: float, digits: int) -> int:
    """The power of ten of `size`, once it is rounded to so many digits."""
    return int(f"{size:.{digits - 1}e}".split("e")[1])
