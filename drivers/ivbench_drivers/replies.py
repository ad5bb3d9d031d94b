"""Strict parsers for replies. Each raises ValueError on anything else, which the link turns into a ReplyError."""

import re
from collections.abc import Callable

# SCPI sends ±9.9E37 for an overload and 9.91E37 for not-a-number.
SENTINEL = 9.9e37

_SCIENTIFIC = re.compile(r"[+-]?\d\.\d+[Ee][+-]\d{2,3}")
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([Ee][+-]?\d{1,3})?")
_WORD = re.compile(r'"?([A-Za-z][A-Za-z0-9:]*)"?')
_ERROR = re.compile(r'([+-]?\d+), ?"(.*)"')
_FLAGS = {"0": False, "+0": False, "OFF": False, "FALSE": False, "1": True, "+1": True, "ON": True, "TRUE": True}


def _matched(pattern: re.Pattern[str], text: str, expected: str) -> re.Match[str]:
    match = pattern.fullmatch(text)
    if match is None:
        raise ValueError(f"expected {expected}")
    return match


def scientific(text: str) -> float:
    """A measured value. It must have its whole exponent, or a reply cut short would still be a number."""
    return float(_matched(_SCIENTIFIC, text, "a number such as +1.234567E-03")[0])


def number(text: str) -> float:
    return float(_matched(_DECIMAL, text, "a number")[0])


def integer(text: str) -> int:
    """Also takes a whole number written as a float, as Keithley's status words are."""
    value = number(text)
    if not value.is_integer():
        raise ValueError("expected a whole number")
    return int(value)


def flag(text: str) -> bool:
    if text.upper() not in _FLAGS:
        raise ValueError("expected 0 or 1")
    return _FLAGS[text.upper()]


def word(text: str) -> str:
    return _matched(_WORD, text, "a keyword")[1].upper()


def error_entry(text: str) -> tuple[int, str]:
    match = _matched(_ERROR, text, 'an entry such as 0,"No error"')
    return int(match[1]), match[2]


def fields(text: str, count: int, separator: str = ",") -> list[str]:
    parts = text.split(separator)
    if len(parts) != count:
        raise ValueError(f"expected {count} fields, not {len(parts)}")
    return [part.strip() for part in parts]


def rows(text: str, count: int, width: int) -> list[list[str]]:
    parts = fields(text, count * width)
    return [parts[start : start + width] for start in range(0, len(parts), width)]


def integers(count: int) -> Callable[[str], list[int]]:
    return lambda text: [integer(part) for part in fields(text, count)]
