"""One channel of a source-measure unit, whatever language commands it."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ivbench_sim.cell import OPEN_CIRCUIT
from ivbench_sim.circuit import DISCONNECTED, Drive, OperatingPoint, Quantity, solve
from ivbench_sim.instruments.base import Refusal
from ivbench_sim.instruments.meter import Meter, Range, best_range, chosen_range
from ivbench_sim.rig import Rig

_OVERHEAD_S = 0.001
# 50 µV on the 2 V range.
_VOLTAGE_SOURCE_STEP = 2.5e-5
# Assumed: how a reading wanders while the zero is not renewed, as a share of the range.
_ZERO_DRIFT_PER_S = 1e-6 / 60
# Assumed: how far beyond its highest level a source can go when nothing holds it back.
_SUPPLY = 1.1
_FAULTY_GAIN = 0.9


@dataclass(frozen=True)
class Figures:
    """A model's numbers. The headrooms, `noise` (rms at 1 PLC, assumed) and `step` are shares of the range.

    A reading takes `conversions` integration times. With `range_compliance`, a fixed measure range also limits the
    source; without, the reading overflows. `off_drive` says what the cell sees with the output off.
    `envelope` lists the corners of what it can give, as (V, A): on a source range, or `by_level` at a level.
    """

    ranges: Mapping[Quantity, tuple[Range, ...]]
    source_headroom: float
    reading_headroom: float
    default_limits: Mapping[Quantity, float]
    noise: float
    step: Mapping[Quantity, float]
    conversions: int
    range_compliance: bool
    off_drive: Callable[["Channel"], Drive]
    envelope: tuple[tuple[float, float], ...] = ((math.inf, math.inf),)
    by_level: bool = False


class Function:
    """The settings that belong to voltage, or to current. `limit` holds this quantity while the other is sourced."""

    def __init__(self, quantity: Quantity, figures: Figures) -> None:
        self.quantity = quantity
        self.figures = figures
        self.table = figures.ranges[quantity]
        self.highest = self.table[-1].span * self.figures.source_headroom
        self.reset()

    def reset(self) -> None:
        self.level = 0.0
        self.levels: list[float] = []
        self.mode = "FIX"
        self.limit = self.figures.default_limits[self.quantity]
        self.source_range, self.source_autorange = self.table[0], True
        self.sense_range, self.sense_autorange = self.limit_range, True
        self.nplc = 1.0
        self.four_wire = False
        self.off_state = "NORM"

    @property
    def limit_range(self) -> Range:
        return best_range(self.table, self.limit, self.figures.source_headroom)

    def range_for(self, value: float) -> Range:
        return chosen_range(self.table, value, self.figures.source_headroom)

    def check_level(self, level: float) -> None:
        needed = self.range_for(level)
        if needed.span > self.source_range.span and not self.source_autorange:
            raise Refusal(-222)

    def set_source_range(self, value: float) -> None:
        self.source_range, self.source_autorange = self.range_for(value), False
        most = self.source_range.span * self.figures.source_headroom
        self.level = min(max(self.level, -most), most)

    def set_sense_range(self, value: float) -> None:
        self.sense_range, self.sense_autorange = self.range_for(value), False

    def set_limit(self, value: float) -> None:
        if not 0 < abs(value) <= self.highest * (1 + 1e-9):
            raise Refusal(-222)
        self.limit = abs(value)
        if self.figures.range_compliance:
            self.sense_range = min(self.sense_range, self.limit_range)


class Sample(NamedTuple):
    """A value that overflows its range is infinite. `level` is the setpoint."""

    voltage: float
    current: float
    level: float
    time_s: float
    limited: bool
    range_limited: bool

    @property
    def overflow(self) -> bool:
        return math.isinf(self.voltage) or math.isinf(self.current)


@dataclass
class Sweep:
    """`take` gets each sample when its time has come, and `finish` is called after the last.

    `steps` is false for repeated readings at the fixed level.
    """

    levels: deque[float]
    delay_s: float
    time_s: float
    take: Callable[[Sample], None]
    finish: Callable[[], None] | None = None
    steps: bool = True


class Channel:
    """A channel that is not `wired` to the cell sees an open circuit.

    The integration time and the sensing are those of `measured`. Only a 2450 has them differ between the functions.
    """

    def __init__(self, rig: Rig, meter: Meter, figures: Figures, wired: bool) -> None:
        self.figures = figures
        self.voltage = Function("voltage", figures)
        self.current = Function("current", figures)
        self.sweep: Sweep | None = None
        self._rig = rig
        self._meter = meter
        self._wired = wired
        self._drive = DISCONNECTED
        self._swept_level: float | None = None
        rig.background.append(self.run_until)
        rig.protections.append(self._follow_lid)
        self.reset()

    def reset(self) -> None:
        self.abort()
        self.voltage.reset()
        self.current.reset()
        self.source, self.measured = self.voltage, self.current
        self.is_on = False
        self.conversions = self.figures.conversions
        self.delay_s = 0.0
        self.count = 1
        self.protection_V = math.inf
        self.lid_switch = False
        self.list_ranging = "BEST"
        self.zeroed_s: float | None = None

    @property
    def auto_zero(self) -> bool:
        return self.zeroed_s is None

    def set_auto_zero(self, on: bool) -> None:
        if on != self.auto_zero:
            self.zeroed_s = None if on else self._rig.time_s

    def zero(self, start_s: float, functions: int) -> float:
        """Two conversions for each function, a zero and a reference. Returns the time after them."""
        end_s = start_s + 2 * functions * self.measured.nplc / self._rig.spec.line_frequency_Hz
        if not self.auto_zero:
            self.zeroed_s = end_s
        return end_s

    def set_source_range(self, function: Function, value: float) -> None:
        if function is self.source:
            self._check_envelope(function.range_for(value).span, self.sensed.limit)
        function.set_source_range(value)

    def set_limit(self, function: Function, value: float) -> None:
        if function is self.sensed and not self.source.source_autorange and abs(value) <= function.highest:
            self._check_envelope(self.source.source_range.span, abs(value))
        function.set_limit(value)

    def range_for_list(self) -> None:
        """Unless told to keep its range, a list takes the best one for its own levels."""
        if self.source.mode == "LIST" and self.list_ranging == "BEST" and self.source.levels:
            self.source.source_range = self.source.range_for(max(map(abs, self.source.levels)))

    @property
    def sensed(self) -> Function:
        return self.current if self.source is self.voltage else self.voltage

    @property
    def is_limited(self) -> bool:
        return self.is_on and self._operating_point().limited

    def set_nplc(self, nplc: float) -> None:
        self.voltage.nplc = self.current.nplc = nplc

    def set_four_wire(self, on: bool) -> None:
        self.voltage.four_wire = self.current.four_wire = on

    def set_off_state(self, state: str) -> None:
        self.voltage.off_state = self.current.off_state = state

    def set_level(self, function: Function, level: float) -> None:
        function.check_level(level)
        if function is self.source and self.figures.by_level:
            self._check_envelope(function.source_range.span, self.sensed.limit, level)
        function.level = level
        if self._wired:
            self._rig.new_level()

    def switch(self, on: bool) -> None:
        if on and self._is_blocked:
            raise Refusal(802, "OUTPUT blocked by output enable")
        if on and not self.is_on and self._wired:
            self._rig.new_sweep()
        self.is_on = on

    def apply(self) -> None:
        """Make the source do what the settings say."""
        self._drive = self._on_drive() if self.is_on else self.figures.off_drive(self)
        if self._wired:
            self._rig.set_drive(self._drive)

    def measure(self, start_s: float, delay_s: float = 0.0) -> Sample:
        self.apply()
        time_s = start_s + self._duration(delay_s)
        self._rig.advance(time_s)
        point = self._operating_point()
        by_range = point.limited and self.is_on and self._drive.limit < self.sensed.limit
        return Sample(
            self._read(self.voltage, point.voltage),
            self._read(self.current, point.current),
            self._level,
            time_s,
            point.limited and not by_range,
            by_range,
        )

    def triggered_levels(self, count: int) -> Iterable[float]:
        """The source's list over and over, or its fixed level."""
        source = self.source
        levels = source.levels if source.mode == "LIST" else [source.level]
        if not levels:
            raise Refusal(-221)
        return (levels[index % len(levels)] for index in range(count))

    def start(self, sweep: Sweep) -> None:
        if self.sweep:
            raise Refusal(-213)
        for level in sweep.levels:
            self.source.check_level(level)
        self.sweep = sweep
        self._next_level(sweep)

    def run_until(self, time_s: float) -> None:
        while (sweep := self.sweep) and sweep.time_s + self._duration(sweep.delay_s) <= time_s:
            sample = self.measure(sweep.time_s, sweep.delay_s)
            sweep.time_s = sample.time_s
            sweep.take(sample)
            self._next_level(sweep)

    def wait(self, time_s: float) -> float:
        """Finish the sweep, if one is running. Returns the time after that."""
        sweep = self.sweep
        self.run_until(math.inf)
        return max(time_s, sweep.time_s) if sweep else time_s

    def abort(self) -> None:
        self.sweep = self._swept_level = None

    @property
    def _is_blocked(self) -> bool:
        return self.lid_switch and self._rig.mishaps.lid_open

    def _follow_lid(self) -> None:
        if self.is_on and self._is_blocked:
            self.is_on = False
            self.apply()

    def _check_envelope(self, source_span: float, limit: float, level: float | None = None) -> None:
        if self.figures.by_level:
            source_span = abs(self.source.level if level is None else level)
        volts, amperes = (source_span, limit) if self.source is self.voltage else (limit, source_span)
        if not any(volts <= V * (1 + 1e-6) and amperes <= A * (1 + 1e-6) for V, A in self.figures.envelope):
            raise Refusal(826, "Attempt to exceed power limit")

    def _next_level(self, sweep: Sweep) -> None:
        if sweep.levels:
            self._swept_level = sweep.levels.popleft()
            if self._wired and sweep.steps:
                self._rig.new_level()
        else:
            self.abort()
            if sweep.finish:
                sweep.finish()
        self.apply()

    @property
    def _level(self) -> float:
        return self.source.level if self._swept_level is None else self._swept_level

    def _on_drive(self) -> Drive:
        source, sensed, level = self.source, self.sensed, self._level
        headroom = self.figures.source_headroom
        if source.source_autorange:
            source.source_range = best_range(source.table, level, headroom)
        if source is self.voltage:
            step = _VOLTAGE_SOURCE_STEP * source.source_range.span
            level = step * round(level / step)
        limit = sensed.limit
        if self.figures.range_compliance and not sensed.sense_autorange:
            limit = min(limit, sensed.sense_range.span * headroom * (1 + 1e-9))
        ceiling_V = min(self.protection_V, _SUPPLY * self.voltage.highest)
        return Drive(source.quantity, level, limit, self.measured.four_wire, ceiling_V)

    def _duration(self, delay_s: float) -> float:
        return delay_s + _OVERHEAD_S + self.conversions * self.measured.nplc / self._rig.spec.line_frequency_Hz

    def _operating_point(self) -> OperatingPoint:
        return self._rig.operating_point() if self._wired else solve(OPEN_CIRCUIT, self._drive)

    def _read(self, function: Function, true_value: float) -> float:
        figures, quantity = self.figures, function.quantity
        if function is self.source:
            on = function.source_range
        else:
            if function.sense_autorange:
                function.sense_range = best_range(function.table, true_value, 1.0)
                function.sense_range = min(function.sense_range, function.limit_range)
            on = function.sense_range
        if function is self.current and on.span == self._rig.mishaps.faulty_range_A:
            true_value *= _FAULTY_GAIN
        noise = on.span * figures.noise / math.sqrt(self.measured.nplc)
        drift = 0.0 if self.zeroed_s is None else on.span * _ZERO_DRIFT_PER_S * (self._rig.time_s - self.zeroed_s)
        value = self._meter.read(quantity, true_value, on, noise, on.span * figures.step[quantity], drift)
        if function is not self.source and abs(true_value) > on.span * figures.reading_headroom:
            return math.inf
        return value
