"""Keithley 2450 SourceMeter, in its own SCPI command set. The commands of the 2400 give -113."""

import math
from collections import deque
from functools import partial
from typing import ClassVar, NamedTuple

from ivbench_sim.instruments.base import Refusal
from ivbench_sim.instruments.channel import Figures, Function, Sample, Sweep
from ivbench_sim.instruments.keithley_2400 import OFF_STATES, TERMINALS, off_drive
from ivbench_sim.instruments.meter import ranges
from ivbench_sim.instruments.source import (
    KEYWORDS,
    SHORT_NAMES,
    ScpiSourceMeter,
    bounded,
    function_names,
    show_functions,
    signed_span,
)
from ivbench_sim.instruments.trigger_model import Program, TriggerModel
from ivbench_sim.instruments.values import FLAG, Choice, Count, Number, Word, quoted

_SOURCE, _SENSE = ":SOURce[1]", "[:SENSe[1]]"
_BUFFER = '"defbuffer1"'
_BUFFER_SIZE = 100_000
_ELEMENT = Choice("READing", "SOURce", "SOURSTATus", "RELative")
_READBACK, _COMPLIANCE, _FOUR_WIRE, _OUTPUT_ON = 8, 32, 64, 128
_DELAY = Number(-1, 10_000)
_SHORTEST_DELAY_S = 50e-6
_LONGEST_SWEEP = 1_000_000


class _Entry(NamedTuple):
    reading: float
    source: float
    status: int
    time_s: float


class Keithley2450(ScpiSourceMeter):
    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,00000000,1.6.7c"
    line_count = 6
    protection_steps: ClassVar[tuple[float, ...]] = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
    figures = Figures(
        ranges={
            "voltage": ranges(
                (0.02, 0.1, 200e-6), (0.2, 0.012, 200e-6), (2, 0.012, 300e-6), (20, 0.015, 1e-3), (200, 0.015, 10e-3)
            ),
            "current": ranges(
                (10e-9, 0.1, 300e-12),
                (100e-9, 0.1, 300e-12),
                (1e-6, 0.025, 300e-12),
                (10e-6, 0.025, 700e-12),
                (100e-6, 0.02, 6e-9),
                (1e-3, 0.02, 60e-9),
                (10e-3, 0.02, 600e-9),
                (100e-3, 0.025, 6e-6),
                (1, 0.03, 500e-6),
            ),
        },
        source_headroom=1.05,
        reading_headroom=1.055,
        default_limits={"voltage": 21.0, "current": 105e-6},
        noise=4e-6,
        step={"voltage": 0.5e-6, "current": 1e-6},
        conversions=6,
        range_compliance=True,
        off_drive=partial(off_drive, 0.1),
        envelope=((21, 1.05), (210, 0.105)),
    )

    def _reset(self) -> None:
        super()._reset()
        self._terminals = "FRON"
        self._readback = {"voltage": True, "current": True}
        self._buffer: deque[_Entry] = deque(maxlen=_BUFFER_SIZE)
        self._program: Program | None = None
        self._model.clear()
        self._auto_zero = {"voltage": True, "current": True}
        self._output_lines: set[int] = set()
        # The lines become inputs, which are pulled high.
        self._write_lines(0b111111)

    def _define(self) -> None:
        channel = self.wired
        self._define_channel(channel, _SOURCE, _SENSE, ":OUTPut[1]")
        self._define_limit(channel, channel.current, f"{_SOURCE}:VOLTage:ILIMit")
        self._define_limit(channel, channel.voltage, f"{_SOURCE}:CURRent:VLIMit")
        for function in (channel.voltage, channel.current):
            self._define_function(function, KEYWORDS[function.quantity])
        for line in range(1, self.line_count + 1):
            self.command(f":DIGital:LINE{line}:MODE", partial(self._set_line_mode, line))
            self.setting(f":DIGital:LINE{line}:STATe", FLAG, partial(self._line, line), partial(self._set_line, line))
        self._model = TriggerModel(self, channel)
        self.command(":TRIGger:LOAD", self._load_empty)
        self.setting(f"{_SOURCE}:VOLTage:PROTection[:LEVel]", Word(), self._protection, self._set_protection)
        self.command(f"{_SENSE}:AZERo:ONCE", self._zero)
        self.command("*LANG?", lambda: "SCPI")
        self.setting(":ROUTe:TERMinals", TERMINALS, lambda: self._terminals, self._set_terminals)
        self.command(f"{_SENSE}:FUNCtion[:ON]", self._choose_measured)
        self.command(f"{_SENSE}:FUNCtion[:ON]?", lambda: show_functions({SHORT_NAMES[channel.measured.quantity]}))
        self.command(":READ?", self._read)
        self.command(":MEASure?", self._read)
        self.command(":FETCh?", self._fetch)
        self.command(":INITiate[:IMMediate]", self._initiate)
        self.command(":ABORt", channel.abort)
        self.command(":TRACe:CLEar", lambda name=_BUFFER: self._named(name).clear())
        self.command(":TRACe:ACTual?", lambda name=_BUFFER: str(len(self._named(name))))
        self.command(":TRACe:DATA?", self._data)
        self.command(":SYSTem:BEEPer[:IMMediate]", lambda frequency, duration: None)

    def _define_function(self, function: Function, keyword: str) -> None:
        source, sense, quantity = f"{_SOURCE}:{keyword}", f"{_SENSE}:{keyword}[:DC]", function.quantity
        self.attribute(f":OUTPut[1]:{keyword}[:DC]:SMODe", OFF_STATES, function, "off_state")
        self.attribute(f"{sense}:RSENse", FLAG, function, "four_wire")
        self.attribute(f"{sense}:NPLCycles", Number(0.01, 10, 1), function, "nplc")
        self.setting(
            f"{source}:READ:BACK",
            FLAG,
            lambda: self._readback[quantity],
            lambda on: self._readback.update({quantity: on}),
        )
        self.command(f"{_SOURCE}:SWEep:{keyword}:LIST", partial(self._program_list, function))
        self.command(f"{_SOURCE}:SWEep:{keyword}:LINear", partial(self._program_linear, function))
        self.command(f":MEASure:{keyword}[:DC]?", partial(self._measure, function))
        self.stored(f"{source}:DELay", Number(0, 10_000), 0.0)
        self.stored(f"{source}:DELay:AUTO", FLAG, True)
        self.setting(
            f"{sense}:AZERo[:STATe]",
            FLAG,
            lambda: self._auto_zero[quantity],
            lambda on: self._auto_zero.update({quantity: on}),
        )
        self.stored(f"{sense}:AVERage[:STATe]", FLAG, False)
        self.stored(f"{sense}:AVERage:COUNt", Count(1, 100), 10)
        self.stored(f"{sense}:AVERage:TCONtrol", Choice("REPeat", "MOVing"), "REP")

    def _settle(self) -> None:
        """The source's read-back and the reading take a conversion each, or three under auto-zero."""
        channel = self.wired
        channel.set_auto_zero(self._auto_zero[channel.measured.quantity])
        channel.conversions = 6 if channel.auto_zero else 2
        super()._settle()

    def _zero(self) -> None:
        self.time_s = self.wired.zero(self.time_s, 2)

    def _protection(self) -> str:
        return "NONE" if math.isinf(volts := self.wired.protection_V) else f"PROT{volts:g}"

    def _set_protection(self, name: str) -> None:
        steps = {"NONE": math.inf} | {f"PROT{step:g}": step for step in self.protection_steps}
        if name not in steps:
            raise Refusal(-224)
        self.wired.protection_V = steps[name]

    def _load_empty(self, name: str) -> None:
        Choice("EMPTY").parse(quoted(name))
        self._program = None
        self._model.clear()

    def _set_terminals(self, terminals: str) -> None:
        self.wired.switch(False)
        self._terminals = terminals

    def _set_line_mode(self, line: int, use: str, direction: str) -> None:
        Choice("DIGital").parse(use)
        if Choice("IN", "OUT").parse(direction) == "OUT":
            self._output_lines.add(line)
        else:
            self._output_lines.discard(line)
            self._write_line(line, True)

    def _set_line(self, line: int, high: bool) -> None:
        if line not in self._output_lines:
            raise Refusal(-221)
        self._write_line(line, high)

    def _choose_measured(self, name: str) -> None:
        chosen = function_names((name,))
        if "RES" in chosen:
            raise Refusal(-224)
        self.wired.measured = self.wired.voltage if "VOLT" in chosen else self.wired.current

    def _program_list(
        self, function: Function, start: str, delay: str = "0", count: str = "1", abort: str = "ON", name: str = _BUFFER
    ) -> None:
        levels = function.levels[Count(1, len(function.levels)).parse(start) - 1 :]
        self._set_program(function, levels, count, delay, abort, name)

    def _program_linear(self, function: Function, start: str, stop: str, points: str, *options: str) -> None:
        defaults = ("0", "1", "BEST", "ON", "OFF", _BUFFER)
        if len(options) > len(defaults):
            raise Refusal(-108)
        delay, count, ranging, abort, dual, name = options + defaults[len(options) :]
        first, last = map(signed_span(function).parse, (start, stop))
        steps = Count(2, _BUFFER_SIZE).parse(points) - 1
        levels = [first + (last - first) * step / steps for step in range(steps + 1)]
        levels += levels[::-1] if FLAG.parse(dual) else []
        if Choice("AUTO", "BEST", "FIXed").parse(ranging) == "BEST":
            function.set_source_range(max(abs(first), abs(last)))
        self._set_program(function, levels, count, delay, abort, name)

    def _set_program(
        self, function: Function, levels: list[float], count: str, delay: str, abort: str, name: str
    ) -> None:
        self._named(name)
        if function is not self.wired.source or not levels:
            raise Refusal(-221)
        repeats = Count(1, _LONGEST_SWEEP // len(levels)).parse(count)
        if 0 < (delay_s := _DELAY.parse(delay)) < _SHORTEST_DELAY_S:
            raise Refusal(-222)
        self._program = Program(levels * repeats, max(delay_s, 0.0), FLAG.parse(abort), switches=True)

    def _initiate(self) -> None:
        channel, program = self.wired, self._program or self._model.program()
        if not program.levels:
            return

        def take(sample: Sample) -> None:
            self._store(sample)
            if program.stops_at_limit and sample.limited:
                sweep.levels.clear()

        hold = partial(setattr, channel.source, "level", program.levels[-1])
        finish = partial(channel.switch, False) if program.switches else hold
        sweep = Sweep(deque(program.levels), program.delay_s, self.time_s, take, finish)
        channel.start(sweep)
        if program.switches:
            channel.switch(True)

    def _measure(self, function: Function, name: str = _BUFFER, *elements: str) -> str:
        self.wired.measured = function
        return self._read(name, *elements)

    def _read(self, name: str = _BUFFER, *elements: str) -> str:
        if self.wired.sweep:
            raise Refusal(-221)
        sample = self.wired.measure(self.time_s)
        self.time_s = sample.time_s
        self._store(sample)
        return self._fetch(name, *elements)

    def _store(self, sample: Sample) -> None:
        channel = self.wired
        readback = self._readback[channel.source.quantity]
        status = _COMPLIANCE * (sample.limited or sample.range_limited) + _READBACK * readback
        status += _FOUR_WIRE * channel.measured.four_wire + _OUTPUT_ON * channel.is_on
        source = getattr(sample, channel.source.quantity) if readback else sample.level
        self._buffer.append(_Entry(bounded(getattr(sample, channel.measured.quantity)), source, status, sample.time_s))

    def _named(self, name: str) -> deque[_Entry]:
        if quoted(name) != quoted(_BUFFER):
            raise Refusal(-224)
        return self._buffer

    def _fetch(self, name: str = _BUFFER, *elements: str) -> str:
        if not self._named(name):
            raise Refusal(-230)
        return self._show([self._buffer[-1]], elements)

    def _data(self, first: str, last: str, name: str = _BUFFER, *elements: str) -> str:
        entries = list(self._named(name))
        start = Count(1, len(entries)).parse(first)
        return self._show(entries[start - 1 : Count(start, len(entries)).parse(last)], elements)

    def _show(self, entries: list[_Entry], elements: tuple[str, ...]) -> str:
        names = [_ELEMENT.parse(text) for text in elements] or ["READ"]
        rows = (
            {
                "READ": f"{entry.reading:.6E}",
                "SOUR": f"{entry.source:.6E}",
                "SOURSTAT": str(entry.status),
                "REL": f"{entry.time_s - self._buffer[0].time_s:.6f}",
            }
            for entry in entries
        )
        return ",".join([row[name] for row in rows for name in names])
