"""Keithley 2600B series, as a 2602B with two channels. It speaks TSP, and replies only to what it is told to print."""

import math
import struct
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ivbench_sim.circuit import DISCONNECTED, Drive
from ivbench_sim.instruments.base import Refusal, SerialPort
from ivbench_sim.instruments.channel import Channel, Figures, Function, Sample, Sweep
from ivbench_sim.instruments.lua import Attribute, Interpreter, runtime_error
from ivbench_sim.instruments.meter import ranges
from ivbench_sim.instruments.source import SourceMeter, bounded
from ivbench_sim.instruments.values import NOT_A_NUMBER
from ivbench_sim.rig import Rig

_CONSTANTS = {
    **{"OUTPUT_DCAMPS": 0, "OUTPUT_DCVOLTS": 1, "OUTPUT_NORMAL": 0, "OUTPUT_ZERO": 1, "OUTPUT_HIGH_Z": 2},
    **{"OUTPUT_OFF": 0, "OUTPUT_ON": 1, "SENSE_LOCAL": 0, "SENSE_REMOTE": 1, "AUTORANGE_OFF": 0, "AUTORANGE_ON": 1},
    **{"DISABLE": 0, "ENABLE": 1, "SOURCE_IDLE": 0, "SOURCE_HOLD": 1},
    **{"AUTOZERO_OFF": 0, "AUTOZERO_ONCE": 1, "AUTOZERO_AUTO": 2, "OE_NONE": 0, "OE_OUTPUT_OFF": 1},
}
_OFF_MODES = ("NORM", "ZERO", "HIGH_Z")
_BOOLEAN = (False, True)
_COMPLIANCE = 0x40
_ASCII, _REAL32, _REAL64 = 1, 2, 3


def _off_drive(channel: Channel) -> Drive:
    state = channel.source.off_state
    if state == "HIGH_Z":
        return DISCONNECTED
    return Drive("voltage", 0.0, 1e-3 if state == "NORM" else channel.current.limit)


def _number(value: Any, low: float = -1e30, high: float = 1e30) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise runtime_error("a number is expected")
    if not low <= value <= high:
        raise Refusal(-222)
    return value


def _numeric(get: Callable[[], float], put: Callable[[float], None], *limits: float) -> Attribute:
    return Attribute(get, lambda value: put(_number(value, *limits)))


def _numbered(options: Sequence[Any], get: Callable[[], Any], put: Callable[[Any], None]) -> Attribute:
    """A setting that takes the place of its value among the options."""
    return Attribute(lambda: options.index(get()), lambda value: put(options[int(_number(value, 0, len(options) - 1))]))


def _access(owner: object, name: str) -> tuple[Callable[[], Any], Callable[[Any], None]]:
    return partial(getattr, owner, name), partial(setattr, owner, name)


class _Buffer:
    def __init__(self) -> None:
        self.entries: list[tuple[float, int, float]] = []
        self.timestamped = False

    def names(self, prefix: str) -> dict[str, Any]:
        return {
            prefix: self,
            f"{prefix}.clear": lambda: self.entries.clear(),
            f"{prefix}.n": Attribute(lambda: len(self.entries)),
            f"{prefix}.collecttimestamps": _numbered(_BOOLEAN, *_access(self, "timestamped")),
            f"{prefix}.readings": Attribute(lambda: [entry[0] for entry in self.entries]),
            f"{prefix}.statuses": Attribute(lambda: [entry[1] for entry in self.entries]),
            f"{prefix}.timestamps": Attribute(self._timestamps),
        }

    def _timestamps(self) -> list[float]:
        return [entry[2] - self.entries[0][2] for entry in self.entries] if self.timestamped else []


class _Smu:
    """The table smua or smub."""

    def __init__(self, instrument: SourceMeter, channel: Channel) -> None:
        self._instrument = instrument
        self._channel = channel
        self.reset()

    def reset(self) -> None:
        self._channel.reset()
        self._sources = self._measures = self._holds = False
        self._targets: tuple[_Buffer, _Buffer] | None = None

    def names(self) -> dict[str, Any]:
        channel = self._channel
        return {
            **_CONSTANTS,
            **self._function_names(channel.voltage, "v"),
            **self._function_names(channel.current, "i"),
            **_Buffer().names("nvbuffer1"),
            **_Buffer().names("nvbuffer2"),
            "reset": self.reset,
            "abort": channel.abort,
            "sense": _numbered(_BOOLEAN, lambda: channel.measured.four_wire, channel.set_four_wire),
            "source.func": _numbered((channel.current, channel.voltage), *_access(channel, "source")),
            "source.output": _numbered(_BOOLEAN, lambda: channel.is_on, channel.switch),
            "source.offmode": _numbered(_OFF_MODES, lambda: channel.source.off_state, channel.set_off_state),
            "source.compliance": Attribute(lambda: channel.is_limited),
            "source.outputenableaction": _numbered(_BOOLEAN, *_access(channel, "lid_switch")),
            "measure.autozero": _numeric(lambda: 2 * channel.auto_zero, self._set_auto_zero, 0, 2),
            "measure.nplc": _numeric(lambda: channel.measured.nplc, channel.set_nplc, 0.001, 25),
            "measure.delay": _numeric(*_access(channel, "delay_s"), 0, 1e5),
            "measure.iv": self._measure,
            "measure.i": lambda: self._measure()[0],
            "measure.v": lambda: self._measure()[1],
            "trigger.count": _numeric(*_access(channel, "count"), 1, 100_000),
            "trigger.source.action": _numbered(_BOOLEAN, *_access(self, "_sources")),
            "trigger.measure.action": _numbered(_BOOLEAN, *_access(self, "_measures")),
            "trigger.endsweep.action": _numbered(_BOOLEAN, *_access(self, "_holds")),
            "trigger.measure.iv": self._set_targets,
            "trigger.initiate": self._initiate,
        }

    def _function_names(self, function: Function, letter: str) -> dict[str, Any]:
        return {
            f"source.level{letter}": _numeric(lambda: function.level, partial(self._channel.set_level, function)),
            f"source.limit{letter}": _numeric(lambda: function.limit, partial(self._channel.set_limit, function)),
            f"source.range{letter}": _numeric(
                lambda: function.source_range.span, partial(self._channel.set_source_range, function)
            ),
            f"source.autorange{letter}": _numbered(_BOOLEAN, *_access(function, "source_autorange")),
            f"measure.range{letter}": _numeric(lambda: function.sense_range.span, function.set_sense_range),
            f"measure.autorange{letter}": _numbered(_BOOLEAN, *_access(function, "sense_autorange")),
            f"trigger.source.list{letter}": lambda levels: setattr(function, "levels", list(map(_number, levels))),
        }

    def _set_auto_zero(self, mode: float) -> None:
        self._channel.set_auto_zero(mode == _CONSTANTS["AUTOZERO_AUTO"])
        if mode == _CONSTANTS["AUTOZERO_ONCE"]:
            self._instrument.time_s = self._channel.zero(self._instrument.time_s, 1)

    def _measure(self) -> tuple[float, float]:
        if self._channel.sweep:
            raise Refusal(-221)
        sample = self._channel.measure(self._instrument.time_s, self._channel.delay_s)
        self._instrument.time_s = sample.time_s
        return bounded(sample.current, NOT_A_NUMBER), bounded(sample.voltage, NOT_A_NUMBER)

    def _set_targets(self, currents: Any, voltages: Any) -> None:
        if not (isinstance(currents, _Buffer) and isinstance(voltages, _Buffer)):
            raise runtime_error("two reading buffers are expected")
        self._targets = currents, voltages

    def _initiate(self) -> None:
        channel, source = self._channel, self._channel.source
        if not channel.is_on:
            raise Refusal(-221)
        source.mode = "LIST" if self._sources else "FIX"
        levels = deque(channel.triggered_levels(int(channel.count)))
        hold = partial(setattr, source, "level", levels[-1]) if self._holds else None
        channel.start(Sweep(levels, channel.delay_s, self._instrument.time_s, self._store, hold, self._sources))

    def _store(self, sample: Sample) -> None:
        if self._measures and self._targets:
            for buffer, value in zip(self._targets, (sample.current, sample.voltage), strict=True):
                buffer.entries.append((bounded(value, NOT_A_NUMBER), _COMPLIANCE * sample.limited, sample.time_s))


class Keithley2600B(SourceMeter):
    identity = "Keithley Instruments Inc., Model 2602B, 0000000, 3.0.0"
    serial_port = SerialPort(9600, "8N1")
    channel_count = 2
    line_count = 14
    figures = Figures(
        ranges={
            "voltage": ranges((0.1, 0.015, 150e-6), (1, 0.015, 200e-6), (6, 0.015, 1e-3), (40, 0.015, 8e-3)),
            "current": ranges(
                (100e-9, 0.1, 500e-12),
                (1e-6, 0.025, 500e-12),
                (10e-6, 0.025, 1.5e-9),
                (100e-6, 0.02, 25e-9),
                (1e-3, 0.02, 200e-9),
                (10e-3, 0.02, 2.5e-6),
                (100e-3, 0.02, 20e-6),
                (1, 0.03, 1.5e-3),
                (3, 0.05, 3.5e-3),
            ),
        },
        source_headroom=1.01,
        reading_headroom=1.02,
        default_limits={"voltage": 40.0, "current": 1.0},
        noise=4e-6,
        step={"voltage": 0.5e-6, "current": 1e-6},
        conversions=1,
        range_compliance=False,
        off_drive=_off_drive,
        envelope=((6.06, 3.03), (40.4, 1.01)),
    )

    def __init__(self, rig: Rig, role: str) -> None:
        super().__init__(rig, role)
        self._smus = [_Smu(self, channel) for channel in self.channels]
        self._printed: list[str] = []
        self._lua = Interpreter()
        self._lua.names = {
            "print": lambda *values: self._printed.append("\t".join(map(self._show, values))),
            "printbuffer": self._print_buffer,
            "reset": self._reset,
            "waitcomplete": self._wait,
            "format.asciiprecision": _numeric(*_access(self, "_precision"), 1, 16),
            "format.data": _numeric(*_access(self, "_format"), _ASCII, _REAL64),
            **{"format.ASCII": _ASCII, "format.REAL32": _REAL32, "format.REAL64": _REAL64},
            "localnode.linefreq": rig.spec.line_frequency_Hz,
            "errorqueue.clear": self.errors.clear,
            "errorqueue.count": Attribute(lambda: len(self.errors)),
            "errorqueue.next": lambda: (*self.errors.popleft(), 20, 1) if self.errors else (0, "Queue Is Empty", 0, 1),
        }
        if self.line_count:
            self._lua.names |= {
                "digio.writebit": lambda line, level: self._write_line(self._line_number(line), _number(level) != 0),
                "digio.readbit": lambda line: int(self._line(self._line_number(line))),
            }
        for table, smu in zip(("smua", "smub"), self._smus, strict=False):
            self._lua.names.update({f"{table}.{name}": value for name, value in smu.names().items()})
        self._reset()
        self._settle()

    def answers(self, message: str) -> bool:
        return "print" in message or message.endswith("?")

    def _reset(self) -> None:
        for smu in self._smus:
            smu.reset()
        self._precision, self._format = 6, _ASCII
        self._write_lines(2**self.line_count - 1)

    def _execute(self, message: str) -> str | None:
        self._printed = []
        try:
            if message.startswith("*"):
                self._common(message.upper())
            else:
                self._lua.run(message)
        except Refusal as refusal:
            self._report(refusal)
        self._settle()
        return self.reply_end.join(self._printed) if self._printed else None

    def _common(self, command: str) -> None:
        lines = {
            "*IDN?": f'print("{self.identity}")',
            "*OPC?": 'waitcomplete() print("1")',
            "*WAI": "waitcomplete()",
            "*RST": "reset()",
            "*CLS": "errorqueue.clear()",
        }
        if command not in lines:
            raise Refusal(-113)
        self._lua.run(lines[command])

    def _line_number(self, line: Any) -> int:
        return int(_number(line, 1, self.line_count))

    def _show(self, value: Any) -> str:
        if value is None or isinstance(value, bool):
            return "nil" if value is None else str(value).lower()
        if isinstance(value, int | float):
            return f"{value if math.isfinite(value) else NOT_A_NUMBER:.{int(self._precision) - 1}e}"
        return value if isinstance(value, str) else "table"

    def _print_buffer(self, first: Any, last: Any, *columns: Any) -> None:
        if not columns or not all(isinstance(column, list) for column in columns):
            raise runtime_error("a buffer's readings, statuses or timestamps are expected")
        start = int(_number(first, 1))
        rows = range(start - 1, int(_number(last, start, min(map(len, columns)))))
        values = [column[row] for row in rows for column in columns]
        if self._format == _ASCII:
            self._printed.append(", ".join(map(self._show, values)))
        else:
            packed = struct.pack(f"<{len(values)}{'f' if self._format == _REAL32 else 'd'}", *values)
            self._printed.append("#0" + packed.decode("latin-1"))
