"""Where in the config a finding's or an error's option is set."""

from collections.abc import Iterator

from pydantic import BaseModel

from ivbench.config import Config
from ivbench.config.problems import table_in

# The options whose key has another name.
_KEYS = {
    "band_gap": "sample.band_gap_eV",
    "model": "fit.model",
    "temperature_C": "plan.temperatures_C",
    "s_current": "uncertainty.current_A",
    "s_voltage": "uncertainty.voltage_V",
    "s_temperature": "uncertainty.temperature_K",
}


def key_and_title(option: str) -> tuple[str, str] | None:
    """Of the first key with that name, or with that dotted path. None if the config has none."""
    ending = f".{_KEYS.get(option, option)}"
    return next(((key, title) for key, title in _titles(Config) if f".{key}".endswith(ending)), None)


def _titles(table: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, field in table.model_fields.items():
        yield prefix + name, field.title or name
        if inner := table_in(field.annotation):
            yield from _titles(inner, f"{prefix}{name}.")
