"""What was measured, with what, and how: a run's config and manifest, or what imported files say."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from ivbench.config import Config
from ivbench.config.pixels import Pixel
from ivbench.curve import Curve
from ivbench.files.resuming import Change
from ivbench.files.run_folder import RunFolder
from ivbench.formatting import counted, format_value
from ivbench.present.budget import record_facts
from ivbench.present.document import Block, Facts
from ivbench.present.table import Table

_METHOD_KEYS = ("model", "method")
_ALWAYS_SHOWN = ("nplc", "four_wire", "samples", "rate_Hz")
_MOST_ROWS = 40
_NOT_RECORDED = "Not recorded: the curves were imported, not measured with ivbench."


def run_conditions(folder: RunFolder) -> list[Block]:
    config, sample = folder.corrected, folder.corrected.sample
    plan, bench = config.plan, config.bench
    meters = f"Voltage by the {bench.voltage.upper()}, current by the {bench.current.upper()}"
    facts = [
        ("Sample", sample.name),
        ("Notes", sample.notes),
        (
            "Device",
            _settings(sample, always=("area_cm2", "cells", "irradiance_W_m2"), skip=("name", "notes", "pixels")),
        ),
        ("Pixels", "; ".join(map(_pixel, sample.pixels))),
        *record_facts(folder),
        ("Limits", _settings(sample.limits, always=type(sample.limits).model_fields)),
        ("Temperatures", _shown(plan.temperatures_C, "°C") if plan.temperatures_C else "As found"),
        ("Settling", _settings(plan.settle, always=("band_K", "drift_K_min", "hold_s")) if bench.temperature else ""),
        *_sweeps(config),
        ("Wiring", meters + ("" if "shutter" in bench.instruments else f"; shutter: {bench.shutter.model}")),
        ("Monitor cell", _settings(bench.monitor, always=("instrument",)) if bench.monitor else ""),
        ("Stated uncertainties", _settings(config.uncertainty, always=("thermometer_offset_K",))),
        ("Fit settings", _settings(config.fit, skip=_METHOD_KEYS)),
        ("Simulation", _simulation(folder) if folder.simulated else ""),
        ("Software", _shown(folder.manifest.get("versions", ""))),
        *(("Resumed", _resume(one, folder.manifest)) for one in folder.manifest.get("resumes", ())),
    ]
    return [Facts([(name, text) for name, text in facts if text]), _instruments(folder)]


def _pixel(pixel: Pixel) -> str:
    channels = f"channels {_shown(pixel.channels)}" if pixel.channels else ""
    details = ", ".join(filter(None, [_shown(pixel.area_cm2, "cm²") if pixel.area_cm2 else "", channels]))
    return f"{pixel.name} ({details})" if details else pixel.name


def _resume(entry: Mapping[str, Any], first: Mapping[str, Any]) -> str:
    """With whatever was not as at the run's start."""
    by = f" by {entry['operator']}" if entry["operator"] else ""
    parts = [f"{entry['time'][:16].replace('T', ' at ')}{by}, after {counted(entry['sweeps_before'], 'sweep')}"]
    parts += [str(Change(**change)) for change in entry["changes"]]
    parts += [_shown(entry["versions"])] * (entry["versions"] != first.get("versions"))
    for role, instrument in entry["instruments"].items():
        if instrument["identity"] != first.get("instruments", {}).get(role, {}).get("identity"):
            parts.append(f"another {role}: {instrument['identity']}")
    return "; ".join(parts)


def _simulation(folder: RunFolder) -> str:
    seed = folder.manifest.get("seed")
    return "; ".join(filter(None, ["" if seed is None else f"Seed {seed}", _settings(folder.config.simulation)]))


def _sweeps(config: Config) -> Iterator[tuple[str, str]]:
    for number, sweep in enumerate(config.plan.sweeps[:_MOST_ROWS], 1):
        yield f"Plan {number}: {sweep.kind}", _settings(sweep, always=sweep.main_keys, skip=("kind",))


def _instruments(folder: RunFolder) -> Table:
    recorded = folder.manifest.get("instruments", {})
    rows = []
    for role, connection in folder.config.bench.instruments.items():
        entry = recorded.get(role, {})
        settings = _settings(connection, always=_ALWAYS_SHOWN, skip=("model", "address"))
        identity = str(entry.get("identity", "")).replace(",", ", ")
        rows.append([role, connection.model, identity, str(entry.get("address", connection.address)), settings])
    caption = "The instruments, as they identified themselves. Settings that are not listed had their default values."
    if folder.simulated:
        caption += " All were simulated."
    return Table(caption, ["Role", "Model", "Identity", "Address", "Settings"], rows, range(5))


def _settings(table: BaseModel, always: Collection[str] = (), skip: Collection[str] = ()) -> str:
    """The values of a config table that differ from their defaults, and those of `always`."""
    parts: list[str] = []
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        if key in skip or value is None or isinstance(value, BaseModel):
            continue
        if key in always or value != field.default:
            hints = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
            title = field.title or key
            title = title[0].lower() + title[1:] if parts and title[1:].islower() else title
            parts.append(f"{title}: {_shown(value, str(hints.get('unit', '')))}")
    return "; ".join(parts)


def _shown(value: Any, unit: str = "") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_shown(one)}" for key, one in value.items())
    if isinstance(value, list):
        return f"{', '.join(map(_shown, value))} {unit}".strip()
    if isinstance(value, float):
        return format_value(value, unit, 6) if unit in ("A", "V", "W", "Ω") else f"{value:g} {unit}".strip()
    return f"{value} {unit}".strip()


def import_conditions(curves: Sequence[Curve]) -> list[Block]:
    files = list(dict.fromkeys(PurePath(curve.source).name for curve in curves if curve.source))
    facts = [
        ("Samples", ", ".join(dict.fromkeys(curve.identity.sample for curve in curves if curve.identity.sample))),
        ("Files", ", ".join(files) if len(files) <= 4 else f"{len(files)}, from {files[0]} to {files[-1]}"),
        ("Area", _range([curve.area_cm2 for curve in curves], "cm²")),
        ("Cells in series", _range([curve.cells for curve in curves], "")),
        ("Irradiance", _range([curve.irradiance_W_m2 for curve in curves], "W/m²")),
        ("Instruments", "See each run's own report." if all(one.identity.sample for one in curves) else _NOT_RECORDED),
    ]
    return [Facts([(name, text) for name, text in facts if text])]


def _range(values: Sequence[float | None], unit: str) -> str:
    known = sorted({value for value in values if value})
    return f"{' to '.join(f'{end:g}' for end in sorted({known[0], known[-1]}))} {unit}" if known else "Not stated"
