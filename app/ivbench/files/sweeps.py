"""A sweep's place in a run, and the curve that its points make."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ivbench.config import Config
from ivbench.config.plan import Direction
from ivbench.curve import Array, Curve, Flag, Systematic
from ivbench.errors import DataError
from ivbench.files.sweep_file import Point
from ivbench.physics.constants import ZERO_CELSIUS_K

SweepState = Literal["measuring", "complete", "partial"]
_NAME = re.compile(r"\d+_step(\d+)_sweep(\d+)_[a-z]+_(forward|reverse)")
_UNIFORM = 1 / np.sqrt(3)


@dataclass(frozen=True)
class Sweep:
    """One scan. `step` and `index` count the plan's temperatures and sweeps from 0."""

    path: Path
    step: int
    index: int
    kind: Literal["dark", "light", "track"]
    direction: Direction
    setpoint_K: float | None
    label: str
    complete: bool = False

    @property
    def name(self) -> str:
        return self.path.stem

    @classmethod
    def planned(cls, folder: Path, number: int, config: Config, step: int, index: int, direction: Direction) -> "Sweep":
        """`number` counts the run's files, so that a sweep measured again gets a new one."""
        kind = config.plan.sweeps[index].kind
        name = f"{number:04d}_step{step + 1:02d}_sweep{index + 1}_{kind}_{direction}.csv"
        return cls.stored(folder / "sweeps" / name, config, complete=False)

    @classmethod
    def stored(cls, path: Path, config: Config, complete: bool) -> "Sweep":
        match = _NAME.fullmatch(path.stem)
        step, index = (int(match[1]) - 1, int(match[2]) - 1) if match else (-1, -1)
        temperatures, sweeps = config.plan.temperatures_C, config.plan.sweeps
        if not (match and 0 <= step < max(len(temperatures), 1) and 0 <= index < len(sweeps)):
            raise DataError(f"{path.name} is not a sweep of this run's plan. Restore run.json from a backup.")
        plan = sweeps[index]
        direction: Direction = "forward" if match[3] == "forward" else "reverse"
        words = [plan.kind, f"{temperatures[step]:g} °C" if temperatures else ""]
        if plan.directions != ("forward",):
            words.append(direction)
        if temperatures and temperatures.count(temperatures[step]) > 1:
            words.append(f"step {step + 1}")
        if sum(other.kind == plan.kind for other in sweeps) > 1:
            words.append(f"sweep {index + 1}")
        setpoint_K = temperatures[step] + ZERO_CELSIUS_K if temperatures else None
        return cls(path, step, index, plan.kind, direction, setpoint_K, ", ".join(filter(None, words)), complete)


class RangeAccuracy(NamedTuple):
    """Limits of the systematic error of one range of one instrument, ±(gain·reading + offset), in V or A."""

    role: str
    quantity: str
    range: float
    gain: float
    offset: float
    assumed: bool


def make_curve(
    points: Sequence[Point],
    sweep: Sweep,
    config: Config,
    accuracy: Sequence[RangeAccuracy] = (),
    excluded: Collection[int] = (),
) -> Curve:
    """The points with all that the config says of them. Without `accuracy` the instruments add no systematic error."""
    columns = dict(zip(Point._fields, np.array(points, dtype=float).reshape(-1, len(Point._fields)).T, strict=True))
    flags = columns["flags"].astype(int)
    flags[[index for index in excluded if 0 <= index < len(flags)]] |= Flag.EXCLUDED
    sample, stated, lit = config.sample, config.uncertainty, sweep.kind != "dark"
    monitored = lit and config.bench.monitor is not None
    flicker = stated.flicker if lit and stated.flicker else None
    return Curve(
        columns["voltage_V"],
        columns["current_A"],
        columns["temperature_K"],
        columns["s_voltage_V"],
        columns["s_current_A"],
        columns["s_temperature_K"],
        sample.cells,
        kind="light" if lit else "dark",
        area_cm2=sample.area_cm2,
        irradiance_W_m2=sample.irradiance_W_m2 if lit else None,
        label=sweep.label,
        source=str(sweep.path),
        flags=flags,
        time_s=columns["time_s"],
        temperature_reading=columns["temperature_reading"],
        light=columns["light"] if monitored else None,
        s_light=columns["s_light"] if monitored else flicker,
        s_light_sweep=stated.sweep_scatter if lit and not monitored else 0.0,
        systematics=_systematics(columns, sweep, config, accuracy),
        band_gap=sample.band_gap,
        slopes=config.fit.known_slopes,
    )


def _systematics(
    columns: dict[str, Array], sweep: Sweep, config: Config, accuracy: Sequence[RangeAccuracy]
) -> list[Systematic]:
    roles = dict(zip(("voltage", "current"), config.meters(config.plan.sweeps[sweep.index]), strict=True))
    found = []
    for entry in accuracy:
        if roles[entry.quantity] != entry.role:
            continue
        unit = "V" if entry.quantity == "voltage" else "A"
        on_range = np.isclose(columns[f"{entry.quantity}_range_{unit}"], entry.range, rtol=1e-4, atol=0)
        if on_range.any():
            values = np.nan_to_num(columns[f"{entry.quantity}_{unit}"])
            for error, limit in (("gain", entry.gain * values), ("offset", entry.offset)):
                name = f"{entry.role.upper()} {error} on {entry.range:.3g} {unit}"
                found.append(Systematic(name, **{entry.quantity: on_range * limit * _UNIFORM}))
    if roles["current"] == "daq" and config.bench.daq:
        tolerance = config.bench.daq.shunt_tolerance * _UNIFORM
        found.append(Systematic("shunt tolerance", current=tolerance * np.nan_to_num(columns["current_A"])))
    if offset := config.uncertainty.thermometer_offset_K:
        found.append(Systematic("thermometer offset", temperature=offset * _UNIFORM))
    return found
