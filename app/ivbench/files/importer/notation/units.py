"""Units as laboratories spell them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ivbench.physics.constants import ZERO_CELSIUS_K

PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_AREAS_CM2 = {"cm": 1.0, "mm": 1e-2, "um": 1e-8, "m": 1e4}
_SPELLINGS = {
    r"[\s^*·⋅._{}$\\]|\+(?=\()|vs\b.*|dc$": "",
    "micro|μ|мк": "u",
    "milli|м(?=[ав])": "m",
    "nano": "n",
    "watts?": "w",
    "^(?:pct|percent)$": "%",
    "amp[eè]res?|amps?|^а$|(?<=[mu])а": "a",
    "volts?|^в$|(?<=m)в": "v",
    "−|–": "-",
    "per": "/",
    r"sq(cm|mm|m)": r"\g<1>2",
    r"\((-?2)\)": r"\1",
    r"deg(?:rees?)?|grad|['˚◦]|^o(?=[cf]$)|^\ufffd(?=c$)": "°",
}
_ELECTRIC = re.compile(r"(?:[x×]?(?:10|1e)(-\d\d?))?([kmunpf]?)([avw])(?:/?(cm|mm|um|m)-?[2\ufffd?])?")
_OTHER = re.compile(
    r"[km]?(?:ohms?|ω).*|[kmunp]?(?:f|hz|ah|wh|lux|lx|lm|cd|pa|bar|torr)(?:/.+)?"
    r"|[kmunp]?[aw]/(?:lux|lx|[wvsk])|[mu]?v/(?:[sk]|dec|°c)"
    r"|bits|#|[nuc]m|mm|ev|min|h|hrs?|hours?|counts?|rpm|ppm|db|°|%rh"
)


class Unit(NamedTuple):
    """A value times `scale`, plus `offset`, is in V, A, A/cm², W, K, W/m², cm² or s."""

    quantity: str
    scale: float = 1.0
    offset: float = 0.0
    text: str = ""


_NAMED = {
    **dict.fromkeys(("c", "°c", "celsius", "°celsius"), Unit("temperature", 1.0, ZERO_CELSIUS_K, "°C")),
    **dict.fromkeys(("k", "°k", "kelvin"), Unit("temperature", text="K")),
    **dict.fromkeys(("°f", "fahrenheit"), Unit("temperature", 5 / 9, ZERO_CELSIUS_K - 160 / 9, "°F")),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), Unit("time", text="s")),
    **dict.fromkeys(("sun", "suns"), Unit("irradiance", 1000.0, text="suns")),
    **{f"{length}2": Unit("area", scale, text=f"{length}²") for length, scale in _AREAS_CM2.items()},
    "ms": Unit("time", 1e-3, text="ms"),
    "%sun": Unit("irradiance", 10.0, text="% of a sun"),
    "%": Unit("share", 0.01, text="%"),
}


def plain(text: str) -> str:
    """Text without typographic variants: ² becomes 2, and ℃ becomes °C."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of `text` spells. Letter case is ignored: no cell gives megaamperes."""
    key = plain(text).lower().strip()
    for spelling, standard in _SPELLINGS.items():
        key = re.sub(spelling, standard, key)
    if key in _NAMED:
        return _NAMED[key]
    if match := _ELECTRIC.fullmatch(key):
        return _electric_unit(*match.groups())
    return Unit("other") if _OTHER.fullmatch(key) else None


def known_unit(text: str) -> Unit:
    """For spellings that are known to be valid."""
    unit = parse_unit(text)
    assert unit is not None
    return unit


def _electric_unit(power: str | None, prefix: str, base: str, length: str | None) -> Unit:
    scale = PREFIXES[prefix] * 10.0 ** int(power or 0)
    text = (f"1e{power} " if power else "") + prefix.replace("u", "µ") + base.upper()
    if length is None:
        return Unit({"a": "current", "v": "voltage", "w": "power"}[base], scale, text=text)
    scale /= _AREAS_CM2[length]
    if base == "w":
        return Unit("irradiance", scale * 1e4, text=f"{text}/{length}²")
    return Unit("density" if base == "a" else "other", scale, text=f"{text}/{length}²")
