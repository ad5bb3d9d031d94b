"""Numbers as people read them: rounded to their uncertainty, with SI prefixes."""

import math

_PREFIXES = dict(zip(range(-15, 13, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))


def _scale(magnitude: float, unit: str) -> tuple[int, str, str]:
    """The power of ten to divide by, and the exponent and unit to write after the digits."""
    power = math.floor(math.log10(magnitude)) if magnitude else 0
    thousands = power // 3 * 3
    if unit[:1] in ("A", "V", "W", "Ω", "S") and thousands in _PREFIXES:
        return thousands, "", f" {_PREFIXES[thousands]}{unit}"
    suffix = f" {unit}" if unit else ""
    return (0, "", suffix) if -4 <= power < 6 else (power, f"e{power}", suffix)


def format_value(value: float | None, unit: str = "", digits: int = 4) -> str:
    """`0.01234, "A"` gives `12.34 mA`."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    rounded = float(f"{value:.{digits}g}")
    power, exponent, suffix = _scale(abs(rounded), unit)
    return f"{rounded / 10.0**power:.{max(digits, 6)}g}{exponent}{suffix}"


def format_measurement(value: float | None, sigma: float | None, unit: str = "") -> str:
    """`0.012345, 0.000067, "A"` gives `12.345 ± 0.067 mA`: two digits of sigma, and the value to match."""
    if value is None or not math.isfinite(value) or sigma is None or not 0 < sigma < math.inf:
        return format_value(value, unit)
    power, exponent, suffix = _scale(max(abs(value), sigma), unit)
    last_digit = math.floor(math.log10(float(f"{sigma:.2g}"))) - 1 - power
    decimals = min(max(0, -last_digit), 12)
    text = " ± ".join(f"{round(x / 10.0**power, -last_digit) + 0.0:.{decimals}f}" for x in (value, sigma))
    return f"({text}){exponent}{suffix}" if exponent else text + suffix


def format_rounded(value: float, sigma: float | None = None, unit: str = "", digits: int = 4) -> str:
    """`0.0192, None, "A"` gives `19.20 mA`: no error bar, and no digit finer than the second of `sigma`."""
    if not (value and math.isfinite(value)):
        return format_value(value, unit)
    if sigma and math.isfinite(sigma):
        digits = max(1, min(digits, math.floor(math.log10(abs(value))) - math.floor(math.log10(sigma)) + 2))
    rounded = float(f"{value:.{digits}g}")
    power, exponent, suffix = _scale(abs(rounded), unit)
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))) + power)
    return f"{rounded / 10.0**power:.{decimals}f}{exponent}{suffix}"


def format_age(hours: float) -> str:
    """`0.5` gives `30 min`, and `72` gives `3 days`."""
    if hours < 1.5:
        return f"{max(hours, 0) * 60:.0f} min"
    return f"{hours:.0f} h" if hours < 48 else f"{hours / 24:.0f} days"


def format_duration(seconds: float) -> str:
    """`3725` gives `1 h 02 min`."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
