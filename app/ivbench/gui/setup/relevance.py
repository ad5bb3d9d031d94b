"""Which fields apply, where that depends on another part of the config. A key's own `when` covers the rest."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from ivbench.config.connection import Connection
from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError

if TYPE_CHECKING:
    from ivbench.gui.setup.form import Place

Rule = Callable[["Place"], object]


def _has(*roles: str) -> Rule:
    return lambda place: any(role in place.draft.data.get("bench", {}) for role in roles)


def _is_real(place: "Place") -> bool:
    return place.draft.needs_addresses


def _is_serial(place: "Place") -> bool:
    return _is_real(place) and str(place.get("address")).upper().startswith(("ASRL", "COM"))


def _is_lake_shore(place: "Place") -> bool:
    return str(place.get("model")).startswith("lakeshore")


def _smu_has(feature: Callable[[catalog.ModelInfo], object]) -> Rule:
    def rule(place: "Place") -> object:
        try:
            return feature(catalog.describe("smu", place.get("model")))
        except InstrumentError:
            return True

    return rule


# Each is asked about the table that holds the key.
_RULES: dict[str, Rule] = {
    "simulation": lambda place: not _is_real(place),
    "bench.visa_library": _is_real,
    "bench.gpib_adapter": _is_real,
    "bench.*.flow_control": _is_serial,
    "bench.*.address": _is_real,
    "bench.*.baud_rate": _is_serial,
    "bench.*.framing": _is_serial,
    "bench.voltage": _has("dvm", "daq"),
    "bench.current": _has("daq"),
    "bench.monitor": _has("dvm", "daq", "monitor"),
    "bench.monitor.channel": lambda place: place.get("instrument") == "daq",
    "bench.smu.channel": _smu_has(lambda model: model.channels > 1),
    "bench.smu.lid_switch": _smu_has(lambda model: model.lid_switch),
    "bench.smu.low_terminal": _smu_has(lambda model: model.floating_low),
    "bench.shutter.host": _has("daq"),
    "bench.shutter.delay_s": lambda place: place.get("model") != "none",
    "bench.temperature.park_C": lambda place: place.get("at_end") == "park",
    "bench.temperature.sensor": _is_lake_shore,
    "bench.temperature.loop": _is_lake_shore,
    "bench.temperature.heater_range": _is_lake_shore,
    "sample.limits.m??_temperature_C": _has("temperature"),
    "plan.irradiances_W_m2": _has("lamp"),
    "plan.settle": _has("temperature"),
    "plan.sweeps.*.voltage_from": _has("dvm", "daq"),
    "plan.sweeps.*.current_from": _has("daq"),
    "plan.sweeps.*.precision": lambda place: place.get("spacing") == "adaptive",
    "plan.sweeps.*.bias_V": lambda place: place.get("bias_s"),
    "simulation.*pixel*": lambda place: place.draft.data["sample"].get("pixels"),
    "simulation.ambient_C": _has("temperature"),
    "simulation.stage_time_constant_s": _has("temperature"),
    "simulation.lamp_heating_K": _has("temperature"),
}


def applies(place: "Place", name: str) -> bool:
    """Whether the key means anything, given the others."""
    hints = place.model.model_fields[name].json_schema_extra
    when = hints.get("when") if isinstance(hints, dict) else None
    if isinstance(when, dict) and any(place.get(key) not in values for key, values in when.items()):  # type: ignore[operator]
        return False
    is_link = issubclass(place.model, Connection) and name in Connection.model_fields and name != "model"
    if is_link and place.get("model") in getattr(place.model, "plain_models", ()):
        return False
    return all(rule(place) for pattern, rule in _RULES.items() if fnmatchcase(place.key_of(name), pattern))
