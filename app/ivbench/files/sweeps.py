"""A sweep's place in a run, and the curve that its points make."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ivbench.config import Config
from ivbench.config.conditions import Condition
from ivbench.config.measurement import Column, Direction, Measurement
from ivbench.curve import Array, Curve, Flag, Systematic
from ivbench.errors import DataError
from ivbench.files.calibrations import traceability_of
from ivbench.files.drift import CHECK_COLUMNS
from ivbench.files.light_levels import at_true_level
from ivbench.files.points import COLUMNS, MONITOR_COLUMNS, Points
from ivbench.findings import Finding
from ivbench.provenance import Identity

SweepState = Literal["measuring", "complete", "partial", "spoilt"]
_NAME = re.compile(r"\d+_step(\d+)_sweep(\d+)_[\w-]+_(forward|reverse)")
_UNIFORM = 1 / np.sqrt(3)


@dataclass(frozen=True)
class Sweep:
    """One scan, in one file. `index` is its measurement's place in `plan.sweeps`, from 0.

    A sweep that is `spoilt`, by that cause, is never `complete`.
    """

    path: Path
    condition: Condition
    index: int
    direction: Direction
    label: str
    measurement: Measurement = field(compare=False, repr=False)
    columns: tuple[Column, ...] = field(compare=False, repr=False)
    complete: bool = False
    spoilt: Finding | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def number(self) -> int:
        """Its place among the run's files, from 1."""
        return int(self.name.partition("_")[0])

    @property
    def kind(self) -> str:
        return self.measurement.kind

    @property
    def step(self) -> int:
        return self.condition.step

    @property
    def setpoint_K(self) -> float | None:
        return self.condition.setpoint_K

    @property
    def irradiance_W_m2(self) -> float | None:
        return self.condition.irradiance_W_m2 if self.measurement.lit else None

    @property
    def checks_path(self) -> Path:
        return self.path.parent.with_name("checks") / self.path.name

    @property
    def check_columns(self) -> tuple[Column, ...]:
        return (*(column for column in self.columns if column not in self.measurement.columns), *CHECK_COLUMNS)

    def no_checks(self) -> Points:
        return Points(column.name for column in self.check_columns)

    def no_points(self) -> Points:
        """An empty table with its columns."""
        return Points(column.name for column in self.columns)


class SweepNames:
    """The files and labels of one config's sweeps."""

    def __init__(self, run_folder: Path, config: Config) -> None:
        self._folder, self._config = run_folder / "sweeps", config
        self._conditions, self._plans = config.conditions, config.plan.sweeps
        self._labels = Counter(condition.label for condition in self._conditions)
        self._kinds = Counter(plan.kind for plan in self._plans)

    def planned(self, number: int, step: int, index: int, direction: Direction) -> Sweep:
        """`number` counts the run's files, so that a sweep measured again gets a new one."""
        name = f"{number:04d}_step{step + 1:02d}_sweep{index + 1}_{self._plans[index].kind}_{direction}.csv"
        return self.stored(name, complete=False)

    def stored(self, name: str, complete: bool) -> Sweep:
        path = self._folder / Path(name).name
        match = _NAME.fullmatch(path.stem)
        step, index = (int(match[1]) - 1, int(match[2]) - 1) if match else (-1, -1)
        if not (match and 0 <= step < len(self._conditions) and 0 <= index < len(self._plans)):
            raise DataError(f"{path.name} is not a sweep of this run's plan. Restore run.json from a backup.")
        plan, condition = self._plans[index], self._conditions[step]
        direction: Direction = "forward" if match[3] == "forward" else "reverse"
        words = [plan.kind, condition.label if plan.lit else condition.label_in_the_dark]
        if plan.directions != ("forward",):
            words.append(direction)
        if self._labels[condition.label] > 1:
            words.append(f"step {step + 1}")
        if self._kinds[plan.kind] > 1:
            words.append(f"sweep {index + 1}")
        monitored = plan.lit and self._config.bench.monitor
        columns = (*COLUMNS, *(MONITOR_COLUMNS if monitored else ()), *plan.columns)
        return Sweep(path, condition, index, direction, ", ".join(filter(None, words)), plan, columns, complete)


class RangeAccuracy(NamedTuple):
    """Limits of the systematic error of one range of one instrument, ±(gain·reading + offset), in V or A."""

    role: str
    quantity: str
    range: float
    gain: float
    offset: float
    assumed: bool


def make_curve(
    points: Points,
    sweep: Sweep,
    config: Config,
    accuracy: Sequence[RangeAccuracy] = (),
    excluded: Collection[int] = (),
) -> Curve:
    """The points with all that the config says of them. Without `accuracy` the instruments add no systematic error."""
    columns = {name: points.column(name) for name in points.names}
    flags = columns["flags"].astype(int)
    flags[[index for index in excluded if 0 <= index < len(flags)]] |= Flag.EXCLUDED
    sample, stated, lit = config.sample, config.uncertainty, sweep.measurement.lit
    monitored = lit and config.bench.monitor is not None
    flicker = stated.flicker if lit and stated.flicker else None
    curve = Curve(
        columns["voltage_V"],
        columns["current_A"],
        columns["temperature_K"],
        columns["s_voltage_V"],
        columns["s_current_A"],
        columns["s_temperature_K"],
        sample.cells,
        kind="light" if lit else "dark",
        area_cm2=sweep.condition.area_cm2,
        irradiance_W_m2=sweep.irradiance_W_m2 and sweep.irradiance_W_m2 * sample.mismatch_factor,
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
        identity=identity_of(config, sweep.condition, sweep.direction),
        traceability=traceability_of(config),
        slopes=config.fit.known_slopes,
        keep_outliers=config.fit.keep_outliers,
    )
    return at_true_level(curve, config, sweep.condition, len(sweep.measurement.directions) > 1) if lit else curve


def identity_of(config: Config, condition: Condition, direction: str = "") -> Identity:
    return Identity(config.sample.name, condition.pixel, config.sample.group, direction)


def _systematics(
    columns: dict[str, Array], sweep: Sweep, config: Config, accuracy: Sequence[RangeAccuracy]
) -> list[Systematic]:
    roles = dict(zip(("voltage", "current"), config.meters(sweep.measurement), strict=True))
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
