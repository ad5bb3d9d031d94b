"""Fitting the rest of a config to the instruments that its bench has."""

from collections.abc import Iterator
from typing import Any

from ivbench.config.bench import Monitor
from ivbench.config.plan import Plan

_METERS = {"voltage": "voltage_from", "current": "current_from"}


def fit_to_bench(data: dict[str, Any]) -> list[str]:
    """Changes `data` so that nothing depends on an instrument that is absent. Returns a sentence for each change."""
    bench, plan = data.setdefault("bench", {}), data.setdefault("plan", {})
    return [
        *_meters(bench, plan),
        *_monitor(bench),
        *_shutter(bench),
        *_temperatures(bench, plan),
        *_light_levels(bench, plan),
        *_pixels(data),
    ]


def _is_absent(role: str, bench: dict[str, Any]) -> bool:
    return role != "smu" and role not in bench


def _meters(bench: dict[str, Any], plan: dict[str, Any]) -> Iterator[str]:
    for quantity, own_key in _METERS.items():
        places = [(bench, quantity), *((sweep, own_key) for sweep in plan.get("sweeps", ()))]
        lost = [(table, key) for table, key in places if _is_absent(table.get(key, "smu"), bench)]
        for table, key in lost:
            del table[key]
        if lost:
            yield f"The {bench.get(quantity, 'smu').upper()} now measures the {quantity}."


def _monitor(bench: dict[str, Any]) -> Iterator[str]:
    usual = Monitor.model_fields["instrument"].default
    if "monitor" in bench and _is_absent(bench["monitor"].get("instrument", usual), bench):
        del bench["monitor"]
        yield "Nothing reads the monitor cell now, so the lamp's flicker is not corrected."


def _shutter(bench: dict[str, Any]) -> Iterator[str]:
    shutter = bench.get("shutter", {})
    if _is_absent(shutter.get("host", "smu"), bench):
        del shutter["host"]
        # Moving it to the SMU's line would be a guess about the wiring.
        if shutter.get("model") == "line":
            shutter["model"] = "manual"
            yield "The shutter has lost its line, so you will be asked to move it."


def _light_levels(bench: dict[str, Any], plan: dict[str, Any]) -> Iterator[str]:
    if "lamp" not in bench and plan.pop("irradiances_W_m2", None):
        yield "With no lamp to set, the plan has one light level."


def _pixels(data: dict[str, Any]) -> Iterator[str]:
    names = [pixel.get("name") for pixel in data.get("sample", {}).get("pixels", ())]
    if names and "switch" not in data["bench"]:
        data["bench"]["switch"] = {}
        yield "The sample has pixels, so you will be asked to connect each by hand."
    for key in data.get("simulation", {}).keys() & {"dead_pixels", "shorted_pixels"}:
        data["simulation"][key] = [name for name in data["simulation"][key] if name in names]


def _temperatures(bench: dict[str, Any], plan: dict[str, Any]) -> Iterator[str]:
    wanted = plan.get("temperatures_C")
    if "temperature" not in bench and isinstance(wanted, list) and len(wanted) != 1:
        plan["temperatures_C"] = list(Plan.model_fields["temperatures_C"].default)
        yield f"With no controller, the cell is assumed to be at {plan['temperatures_C'][0]:g} °C."
