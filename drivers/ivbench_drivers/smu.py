"""What the source-measure units share. A model supplies its commands and its figures."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ivbench_drivers import replies
from ivbench_drivers.driver import LINE_PERIOD_S, Driver, Setting, Value, measured
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.link import Link
from ivbench_drivers.roles import Accuracy, Corner, Quantity, Reading, SourceReading, SourceSetup, Status
from ivbench_drivers.smu_models import Figures

OTHER: dict[Quantity, Quantity] = {"voltage": "current", "current": "voltage"}
UNIT: dict[Quantity, str] = {"voltage": "V", "current": "A"}
SCPI_NAME: dict[Quantity, str] = {"voltage": "VOLT", "current": "CURR"}
# A range may read back as its full scale, such as 2.1 for 2 V.
RANGE_TOLERANCE = 0.07

_AUTORANGE_S = 1.0
_OVERHEAD_S = 0.005
_BYTES_PER_POINT = 60
# A zero drifts over minutes, so a long sweep or track renews it this often.
_ZERO_LASTS_S = 30.0


def level_list(levels: Sequence[float]) -> str:
    return ",".join(f"{level:.7g}" for level in levels)


@dataclass(frozen=True)
class Plan:
    """A setup with its ranges chosen. `wider` says that the source range is no lower than the one it replaces."""

    setup: SourceSetup
    source_range: float
    sense_range: float
    wider: bool

    @property
    def sensed(self) -> Quantity:
        return OTHER[self.setup.source]

    def protection(self, figures: Figures) -> float | None:
        """The lowest step of the over-voltage protection that leaves room for the drop in the leads."""
        setup = self.setup
        volts = abs(setup.max_level) if setup.source == "voltage" else setup.limit
        return next((step for step in figures.protection if step >= volts + setup.lead_drop_V), None)

    def within_envelope(self, source_range: Setting, limit: Setting) -> list[Setting]:
        """The order that never pairs a high source range with a high limit, which the instrument would refuse."""
        return [limit, source_range] if self.wider else [source_range, limit]


class SourceMeterDriver(Driver, ABC):
    figures: Figures
    longest_list: ClassVar[int] = 2500

    def __init__(self, link: Link, channel: int = 1) -> None:
        super().__init__(link, channel)
        self._active: Plan | None = None
        self._source_ranges: dict[Quantity, float] = {}
        self.level = 0.0
        self._switched_on = False
        self._zeroed = (-math.inf, 0.0)

    def envelope(self) -> list[Corner]:
        return list(self.figures.envelope)

    def accuracy(self, quantity: Quantity) -> list[Accuracy]:
        return list(self.figures.ranges[quantity])

    def configure(self, setup: SourceSetup) -> None:
        with self.link.lock:
            self.output_off()
            self._active = None
            plan = self._choose_ranges(setup)
            self._settings.clear()
            self._apply(self._setup_steps(plan))
            if self.output_is_on():
                raise self._error("the output did not switch off. Switch it off on the front panel.")
            self._source_ranges[setup.source] = plan.source_range
            self._active, self.level = plan, 0.0

    def rehearse(self, setup: SourceSetup, buffered: bool) -> None:
        with self.link.lock:
            self.configure(setup)
            steps = [] if setup.auto_zero else self._zero_commands()
            self._apply([*steps, *self._load_list([0.0, 0.0], 0.0), *self._leave_list()] if buffered else steps)

    def expire_zero(self) -> None:
        self._zeroed = (-math.inf, 0.0)

    def set_level(self, level: float) -> None:
        self._check_level(level)
        self.link.write(self._level_command(level))
        self.level = level

    def output_on(self) -> None:
        self._set_up(self._active)
        with self.link.lock:
            self.link.write(self._on_command())
            # The relay has to settle in any case.
            self._keep_zero()
            if not self.output_is_on():
                if self.settings().get("lid_switch"):
                    raise self._error("the output did not switch on, and its lid switch is armed. Close the lid.")
                self.check_errors()
                raise self._error("the output did not switch on. Check the interlock and the front panel.")
            self._switched_on = True

    def output_off(self) -> None:
        self._switched_on = False
        failure = None
        with self.link.lock:
            for command in self._off_commands():
                try:
                    self.link.write(command)
                except InstrumentError as error:
                    failure = error
        if failure:
            raise failure

    def read(self) -> SourceReading:
        with self.link.lock:
            self._check_on()
            self._keep_zero()
            plan = self._plan
            if not plan.setup.autorange:
                return self._read(self._point_time())
            return self._on_range(self._read(self._point_time() + _AUTORANGE_S), self._range_in_use())

    def run_list(self, levels: Sequence[float], delay_s: float) -> list[SourceReading]:
        for level in levels:
            self._check_level(level)
        if not 0 <= delay_s < math.inf:
            raise self._error(f"the delay must be 0 s or more, not {delay_s:g} s.")
        # No buffer records the range of each point, so under autorange the points are taken one by one.
        size, run = (1, self._step) if self._plan.setup.autorange else (self.longest_list, self._buffered)
        points: list[SourceReading] = []
        with self.link.lock:
            self._check_on()
            for first in range(0, len(levels), size):
                self._keep_zero()
                started, part = run(levels[first : first + size], delay_s)
                points += [point._replace(time_s=started + point.time_s - part[0].time_s) for point in part]
        return [point._replace(time_s=point.time_s - points[0].time_s) for point in points]

    @abstractmethod
    def output_is_on(self) -> bool: ...

    @abstractmethod
    def _reset(self) -> None:
        """Reset, and choose the high-impedance off state in the same message."""

    @abstractmethod
    def _setup_steps(self, plan: Plan) -> list[Setting | str]: ...

    @abstractmethod
    def _level_command(self, level: float) -> str: ...

    @abstractmethod
    def _on_command(self) -> str: ...

    @abstractmethod
    def _off_commands(self) -> list[str]: ...

    @abstractmethod
    def _measure_range(self) -> float: ...

    @abstractmethod
    def _read(self, busy_s: float) -> SourceReading: ...

    @abstractmethod
    def _load_list(self, levels: Sequence[float], delay_s: float) -> list[str]: ...

    @abstractmethod
    def _run_list(self, count: int, busy_s: float) -> list[SourceReading]: ...

    @abstractmethod
    def _leave_list(self) -> list[str]:
        """The commands that stop a list sweep and return to single readings."""

    def _zero_commands(self) -> list[str]:
        """Those that renew the zero once, on a model that has an auto-zero."""
        return []

    def _keep_zero(self) -> None:
        """A zero holds for one integration time only."""
        setup, now, (taken_s, nplc) = self._plan.setup, self.link.clock.now(), self._zeroed
        if not setup.auto_zero and (now - taken_s > _ZERO_LASTS_S or nplc != setup.nplc):
            self._write(*self._zero_commands())
            self._zeroed = (now, setup.nplc)

    def _prepare(self) -> None:
        self._active = None
        self._source_ranges.clear()
        self.expire_zero()
        if self.output_is_on():
            self._note("the output was found on, and has been switched off.", "found_on")
        self.output_off()
        self._reset()
        self._facts["line_frequency_Hz"] = self._line_frequency()

    def _line_frequency(self) -> float:
        """An integration time is counted in its cycles."""
        return self._query_whole(":SYST:LFR?", replies.number)

    def _as_found(self, name: str, read: Callable[[], Value]) -> Value:
        """A setting to restore after the reset. It is read only once: at a second try it may be lost already."""
        if name not in self._facts:
            self._facts[name] = read()
        return self._facts[name]

    @property
    def _plan(self) -> Plan:
        return self._set_up(self._active)

    def _choose_ranges(self, setup: SourceSetup) -> Plan:
        if setup.source not in OTHER or setup.terminals not in ("front", "rear"):
            raise self._error("the source must be voltage or current, and the terminals front or rear.")
        if (setup.lid_switch and not self.info.lid_switch) or (setup.low_terminal and not self.info.floating_low):
            raise self._error("has no setting for a lid switch or for its LO terminal. Leave that key out.")
        self._check_nplc(setup.nplc)
        source, sensed = setup.source, OTHER[setup.source]
        ranges, headroom = self.figures.ranges, self.figures.headroom
        level = abs(setup.max_level)
        if not setup.limit > 0:
            raise self._error(f"the {sensed} limit must be above 0, not {setup.limit:g}.")
        source_range = self._lowest_range(ranges[source], level, headroom, f"the {source}", UNIT[source])
        sense_range = self._lowest_range(ranges[sensed], setup.limit, headroom, f"the {sensed} limit", UNIT[sensed])
        volts, amperes = (level, setup.limit) if source == "voltage" else (setup.limit, level)
        if not any(max(volts / most_V, amperes / most_A) <= 1 + 1e-9 for most_V, most_A in self.figures.envelope):
            corners = " or ".join(f"{most_V:g} V at {most_A:g} A" for most_V, most_A in self.figures.envelope)
            raise self._error(f"cannot give {volts:g} V at {amperes:g} A. It reaches {corners}.")
        return Plan(setup, source_range, sense_range, source_range >= self._source_ranges.get(source, 0.0))

    def _check_level(self, level: float) -> None:
        plan = self._plan
        if not abs(level) <= plan.source_range * self.figures.headroom * (1 + 1e-9):
            unit = UNIT[plan.setup.source]
            raise self._error(f"{level:g} {unit} is outside the {plan.source_range:g} {unit} range. Raise max_level.")

    def _check_on(self) -> None:
        # On some models a measurement would switch the output on by itself.
        if not self._switched_on:
            raise self._error("cannot measure with the output off. Call output_on() first.")

    def _point_time(self) -> float:
        """Two quantities, each of three conversions under auto-zero."""
        return 6 * self._plan.setup.nplc * LINE_PERIOD_S + _OVERHEAD_S

    def _step(self, levels: Sequence[float], delay_s: float) -> tuple[float, list[SourceReading]]:
        started = self.link.clock.now()
        self.set_level(levels[0])
        self.link.clock.sleep(delay_s)
        return started, [self.read()]

    def _buffered(self, levels: Sequence[float], delay_s: float) -> tuple[float, list[SourceReading]]:
        count = len(levels)
        try:
            # A list that was refused must not run: the one before it would.
            self._apply(self._load_list(levels, delay_s))
            started = self.link.clock.now()
            busy_s = count * (delay_s + self._point_time()) + self.link.transfer_time(count * _BYTES_PER_POINT)
            points = self._run_list(count, busy_s)
        except BaseException:
            with contextlib.suppress(InstrumentError):
                self._write(*self._leave_list())
            raise
        self._write(self._level_command(levels[-1]), *self._leave_list())
        self.level = levels[-1]
        self.check_errors()
        return started, points

    def _sigma(self, quantity: Quantity, full_scale: float) -> float:
        figures = self.figures
        return full_scale * math.sqrt(figures.noise**2 / self._plan.setup.nplc + figures.step[quantity] ** 2 / 12)

    def _point(self, voltage: str, current: str, limited: bool, overflow: bool, time_s: float = 0.0) -> SourceReading:
        """Both readings carry the compliance flag, because the source is then off its level too."""
        plan = self._plan
        status = Status.COMPLIANCE if limited else Status.OK

        def reading(quantity: Quantity, text: str) -> Reading:
            value = replies.scientific(text)
            if quantity == plan.setup.source:
                # In compliance a cell can push the sourced quantity far beyond its range.
                beyond = limited and abs(value) > 1.25 * plan.source_range
                full_scale = plan.source_range
            else:
                beyond, full_scale = overflow, plan.sense_range
            return measured(math.inf if beyond else value, self._sigma(quantity, full_scale), full_scale, status)

        return SourceReading(reading("voltage", voltage), reading("current", current), time_s)

    def _range_in_use(self) -> float:
        value = self._measure_range()
        for entry in self.figures.ranges[self._plan.sensed]:
            if math.isclose(value, entry.range, rel_tol=RANGE_TOLERANCE):
                return entry.range
        raise self._error(f"measures on a range of {value:g}, which this model lacks. Switch autorange off.")

    def _on_range(self, point: SourceReading, full_scale: float) -> SourceReading:
        sensed = self._plan.sensed
        reading = getattr(point, sensed)._replace(sigma=self._sigma(sensed, full_scale), range=full_scale)
        return point._replace(voltage=reading) if sensed == "voltage" else point._replace(current=reading)
