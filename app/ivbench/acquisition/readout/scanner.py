"""Taking the points of one scan."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ivbench.acquisition.bench.roles import SmuRole
from ivbench.acquisition.bench.thermostat import Thermostat
from ivbench.acquisition.events import Notice
from ivbench.acquisition.readout.meter import Meter, Sample
from ivbench.acquisition.readout.source import Source
from ivbench.acquisition.readout.timing import smu_time
from ivbench.config.measurement import Measurement
from ivbench.curve import Array
from ivbench.files.points import Point, Points
from ivbench.files.sweeps import Sweep
from ivbench_drivers.roles import SourceReading

# A list in the SMU cannot be stopped, checked or saved until it ends, so none runs for longer than this.
_LIST_S = 1.0
_SHORTEST_LIST = 2
_RATE_KEPT = 0.9


class Recording(NamedTuple):
    """An open sweep file. `keep` puts a point on disk, and then tells the listeners."""

    sweep: Sweep
    keep: Callable[[Point], None]
    keep_checks: Callable[[Points], None]


class Scanner:
    """`see` is shown each level and what was read there."""

    def __init__(
        self,
        source: Source,
        meter: Meter,
        thermostat: Thermostat,
        plan: Measurement,
        run_time: Callable[[], float],
        recording: Recording,
        see: Callable[[float, Sequence[Sample]], None],
    ) -> None:
        self.plan = plan
        self.bench = source.bench
        self._source, self._meter, self._thermostat = source, meter, thermostat
        self._run_time = run_time
        self.sweep, self._record, self._see = recording.sweep, recording.keep, see
        self._reading_s = 0.0
        source.watches_sense = True

    def point(self, level: float, delay_s: float, **own_columns: float) -> Point:
        """A point beyond the limits is saved too: it shows what happened to the sample."""
        samples, time_s = self.bench.retry(partial(self._take, level, delay_s))
        point = self._meter.point(samples, time_s, self._thermostat.for_point())
        vars(point).update(own_columns)
        self._record(point)
        for sample in samples:
            self._source.check_limits(sample.source)
        self._see(level, samples)
        return point

    def point_by(self, level: float, due: float) -> Point:
        """Dwell at the level so that its reading ends at the time `due`."""
        return self.point(level, max(due - self.bench.pace.now() - self._reading_s, 0.0))

    def scan(self, levels: Array, voltages: Array, rate: float | None = None, buffered: bool = False) -> None:
        """`voltages` are those expected at the levels, by which a `rate` in V/s is kept."""
        pace = self.bench.pace
        if not rate:
            if buffered and self._fits_a_list(self.plan.delay_s):
                self._buffered(levels.tolist(), self.plan.delay_s)
            else:
                for level in levels.tolist():
                    self.point(level, self.plan.delay_s)
            return
        dwells = np.abs(np.diff(voltages, prepend=2 * voltages[0] - voltages[1])) / rate
        buffered = buffered and self._fits_a_list(dwells[0] - smu_time(self.bench.config))
        delay_s = max(dwells[0] - self._listed_reading_time(float(levels[0])), 0.0) if buffered else 0.0
        started = pace.now()
        if buffered:
            self._buffered(levels.tolist(), delay_s)
        else:
            for level, due in zip(levels.tolist(), (started + np.cumsum(dwells)).tolist(), strict=True):
                self.point_by(level, due)
        if (achieved := rate * dwells.sum() / (pace.now() - started)) < _RATE_KEPT * rate:
            cure = "Use fewer points, a lower NPLC or a buffered sweep."
            self.bench.emit(Notice("warning", f"The scan ran at {achieved:.3g} V/s, not {rate:g} V/s. {cure}"))

    def _take(self, level: float, delay_s: float) -> tuple[list[Sample], float]:
        pace = self.bench.pace
        pace.checkpoint()
        self.bench.smu.set_level(level)
        pace.wait(delay_s)
        started = pace.now()
        samples = [self._meter.sample(level)]
        for _ in range(self.plan.repeats - 1):
            pace.checkpoint()
            samples.append(self._meter.sample(level))
        self._reading_s = pace.now() - started
        return samples, self._run_time() - self._reading_s / 2

    def _fits_a_list(self, delay_s: float) -> bool:
        """Slower points gain nothing from the SMU's own timing, and a stop would have to wait for them."""
        return _SHORTEST_LIST * (delay_s + smu_time(self.bench.config)) <= _LIST_S

    def _buffered(self, levels: list[float], delay_s: float) -> None:
        point_s = delay_s + smu_time(self.bench.config)
        lists = min(int(np.ceil(len(levels) * point_s / _LIST_S)), len(levels) // _SHORTEST_LIST)
        for part in np.array_split(levels, lists):
            self.bench.pace.checkpoint()
            temperature = self._thermostat.for_point()
            readings = self.bench.retry(partial(self._run_list, part.tolist(), delay_s))
            started = self._run_time() - readings[-1].time_s
            for one in readings:
                self._record(
                    self._meter.point([Sample(one, one.voltage, one.current)], started + one.time_s, temperature)
                )
            for level, one in zip(part.tolist(), readings, strict=True):
                self._source.check_limits(one)
                self._see(level, [Sample(one, one.voltage, one.current)])

    def _run_list(self, levels: list[float], delay_s: float) -> list[SourceReading]:
        # Some models switch their output on for a list.
        self.bench.role(SmuRole).check_still_on()
        readings = self.bench.smu.run_list(levels, delay_s)
        for level, reading in zip(levels, readings, strict=True):
            self._source.verify(level, reading)
        return readings

    def _listed_reading_time(self, level: float) -> float:
        return self.bench.retry(partial(self._run_list, [level] * 3, 0.0))[-1].time_s / 2
