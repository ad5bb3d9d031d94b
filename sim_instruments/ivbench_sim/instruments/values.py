"""The kinds of value in a SCPI command. Each parses strictly, and writes itself as a query returns it."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, Protocol

from ivbench_sim.instruments.base import Refusal

OVERLOAD = 9.9e37
NOT_A_NUMBER = 9.91e37

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([Ee][+-]?\d+)?")
_CHANNEL_LIST = re.compile(r"\(@ *\d{1,3}(:\d{1,3})?( *, *\d{1,3}(:\d{1,3})?)* *\)")


class Kind(Protocol):
    def parse(self, text: str) -> Any: ...

    def show(self, value: Any) -> str: ...


@cache
def keyword_pattern(notation: str) -> re.Pattern[str]:
    """From a manual's notation, such as [:SOURce]:VOLTage, to a pattern for the short and long forms in capitals."""
    text = notation.replace("[", "(?:").replace("]", ")?").replace("*", r"\*")
    return re.compile(re.sub("[a-z]+", lambda rest: f"(?:{rest[0].upper()})?", text))


def decimal(text: str) -> float:
    if not _DECIMAL.fullmatch(text):
        raise Refusal(-104)
    if not math.isfinite(value := float(text)):
        raise Refusal(-222)
    return value


def quoted(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise Refusal(-104)
    return text[1:-1]


def scientific(values: Sequence[float], digits: int = 6) -> str:
    return ",".join([f"{value:+.{digits}E}" for value in values])


def channel_list(text: str, allowed: Sequence[int]) -> list[int]:
    if not _CHANNEL_LIST.fullmatch(text):
        raise Refusal(-104)
    channels: list[int] = []
    for part in text[2:-1].split(","):
        first, _, last = part.partition(":")
        channels += range(int(first), int(last or first) + 1)
    if not channels or any(channel not in allowed for channel in channels):
        raise Refusal(-224)
    return channels


class Number(NamedTuple):
    low: float
    high: float
    default: float | None = None

    def parse(self, text: str) -> float:
        if text[:1].isalpha():
            value = {"MIN": self.low, "MAX": self.high, "DEF": self.default}[_LIMITS.parse(text)]
            if value is None:
                raise Refusal(-224)
            return value
        value = decimal(text)
        if not self.low <= value <= self.high:
            raise Refusal(-222)
        return value

    def show(self, value: float) -> str:
        return f"{value:+.6E}"


class Count(NamedTuple):
    low: int
    high: int

    def parse(self, text: str) -> int:
        return round(Number(self.low, self.high).parse(text))

    def show(self, value: int) -> str:
        return str(value)


class Flag:
    def parse(self, text: str) -> bool:
        word = text.upper()
        return word == "ON" if word in ("ON", "OFF") else round(decimal(text)) != 0

    def show(self, value: bool) -> str:
        return "1" if value else "0"


class Choice:
    """One of several keywords. The value is its short form."""

    def __init__(self, *notations: str) -> None:
        self._notations = notations

    def parse(self, text: str) -> str:
        for notation in self._notations:
            if keyword_pattern(notation).fullmatch(text.upper()):
                return re.sub(r"\[.*|[a-z]", "", notation)
        raise Refusal(-224)

    def show(self, value: str) -> str:
        return value


class Word:
    """Any keyword, for its command to judge."""

    def parse(self, text: str) -> str:
        return text.upper()

    def show(self, value: str) -> str:
        return value


class Text:
    def parse(self, text: str) -> str:
        return quoted(text)

    def show(self, value: str) -> str:
        return f'"{value}"'


FLAG = Flag()
_LIMITS = Choice("MINimum", "MAXimum", "DEFault")
