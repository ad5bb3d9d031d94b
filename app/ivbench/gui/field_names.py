"""The window's names for the config's keys and for the options of findings and errors."""

import re
from collections.abc import Iterator
from functools import cache

from pydantic import BaseModel

from ivbench.config import Config
from ivbench.config.problems import table_in
from ivbench.names import without_flags
from ivbench.quantities import QUANTITIES

# The options whose key has another name.
_KEYS = {
    "band_gap": "sample.band_gap_eV",
    "model": "fit.model",
    "temperature_C": "plan.temperatures_C",
    "s_current": "uncertainty.current_A",
    "s_voltage": "uncertainty.voltage_V",
    "s_temperature": "uncertainty.temperature_K",
    "u_irradiance": "uncertainty.irradiance",
    "u_area": "uncertainty.area",
}
# A dotted key, or a bare one with an underscore, that is not part of a path or a quoted name.
_KEY = re.compile(r"(?<![\w./\\'-])[a-z]\w*[._][\w.]*\w(?![\w/\\'-])")


def key_and_title(option: str) -> tuple[str, str] | None:
    """Of the first key with that name, or with that dotted path. None if the config has none."""
    return _ending_in(_KEYS.get(option, option))


def title_of(key: str) -> str:
    """Whatever stands in a list goes by the list's title: `sample.pixels.1.name` gives "Pixels"."""
    found = _ending_in(re.split(r"\.\d", key)[0])
    return found[1] if found else key


def with_titles(text: str) -> str:
    """Each key of the config is written as the title of its field, which is how the operator knows it."""

    def titled(key: re.Match[str]) -> str:
        found = _ending_in(key[0])
        return f"“{found[1]}”" if found and key[0] not in QUANTITIES and not key[0].startswith("alpha_") else key[0]

    return _KEY.sub(titled, without_flags(text))


def _ending_in(name: str) -> tuple[str, str] | None:
    return next(((key, title) for key, title in _all_titles() if f".{key}".endswith(f".{name}")), None)


@cache
def _all_titles() -> list[tuple[str, str]]:
    return list(_titles(Config))


def _titles(table: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in table.model_fields.items():
        yield prefix + name, field.title or name
        if inner := table_in(field.annotation):
            yield from _titles(inner, f"{prefix}{name}.")
