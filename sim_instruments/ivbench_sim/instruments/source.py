"""What the source-measure units share: channels, digital lines, and the SCPI commands that all of them take."""

import math
from collections import deque
from functools import partial
from typing import ClassVar

from ivbench_sim.instruments.base import Instrument, Refusal
from ivbench_sim.instruments.channel import Channel, Figures, Function, Sample, Sweep
from ivbench_sim.instruments.meter import Meter
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import FLAG, OVERLOAD, Choice, Number, decimal, quoted, scientific
from ivbench_sim.rig import Rig

LONGEST_LIST = 2500
KEYWORDS = {"voltage": "VOLTage", "current": "CURRent"}
SHORT_NAMES = {"voltage": "VOLT", "current": "CURR"}

_FUNCTIONS = Choice("VOLTage[:DC]", "CURRent[:DC]", "RESistance")


class SourceMeter(Instrument):
    """`lines` holds the levels of the digital outputs, line 1 in the lowest bit."""

    address = "GPIB0::24::INSTR"
    figures: ClassVar[Figures]
    channel_count: ClassVar[int] = 1
    line_count: ClassVar[int]

    def __init__(self, rig: Rig, role: str) -> None:
        wired = rig.spec.wiring.smu_channel
        if not 1 <= wired <= self.channel_count:
            raise ValueError(f"The {rig.spec.instruments[role]} has no channel {wired}.")
        meter = Meter(rig, role)
        self.channels = [Channel(rig, meter, self.figures, n == wired) for n in range(1, self.channel_count + 1)]
        self.wired = self.channels[wired - 1]
        self.lines = 0
        super().__init__(rig, role)

    def leave_on(self, voltage: float, limit_A: float) -> None:
        self.wired.reset()
        self.wired.current.set_limit(limit_A)
        self.wired.set_level(self.wired.voltage, voltage)
        self.wired.switch(True)
        self.wired.apply()

    def _write_lines(self, lines: int) -> None:
        self.lines = lines & (1 << self.line_count) - 1
        for line in range(1, self.line_count + 1):
            self.rig.set_line(self.role, line, self._line(line))

    def _write_line(self, line: int, high: bool) -> None:
        self._write_lines(self.lines & ~(1 << line - 1) | high << line - 1)

    def _line(self, line: int) -> bool:
        return bool(self.lines >> line - 1 & 1)

    def _settle(self) -> None:
        for channel in self.channels:
            channel.apply()

    def _wait(self) -> None:
        for channel in self.channels:
            self.time_s = channel.wait(self.time_s)


class ScpiSourceMeter(SourceMeter, ScpiInstrument):
    """`source` and `sense` are the notations of a channel's subsystems."""

    levels_per_command: ClassVar[int] = 100
    # A range reads back as this multiple of its nominal value.
    range_readback: ClassVar[float] = 1.0

    def _define_common(self) -> None:
        super()._define_common()
        self.command(":SYSTem:LFRequency?", lambda: f"{self.rig.spec.line_frequency_Hz:.0f}")

    def _reset(self) -> None:
        super()._reset()
        for channel in self.channels:
            channel.reset()

    def _define_channel(self, channel: Channel, source: str, sense: str, output: str) -> None:
        def choose(name: str) -> None:
            channel.source = channel.voltage if name == "VOLT" else channel.current

        kinds = Choice(*KEYWORDS.values())
        self.setting(f"{source}:FUNCtion[:MODE]", kinds, lambda: SHORT_NAMES[channel.source.quantity], choose)
        self.setting(f"{output}[:STATe]", FLAG, lambda: channel.is_on, channel.switch)
        for function in (channel.voltage, channel.current):
            self._define_source(channel, function, source)
            self._define_sense(channel, function, f"{sense}:{KEYWORDS[function.quantity]}[:DC]")

    def _define_source(self, channel: Channel, function: Function, source: str) -> None:
        keyword, span = KEYWORDS[function.quantity], signed_span(function)
        self.setting(
            f"{source}:{keyword}[:LEVel][:IMMediate][:AMPLitude]",
            span,
            lambda: function.level,
            partial(channel.set_level, function),
        )
        self.setting(
            f"{source}:{keyword}:RANGe",
            span,
            lambda: function.source_range.span * self.range_readback,
            partial(channel.set_source_range, function),
        )
        self.attribute(f"{source}:{keyword}:RANGe:AUTO", FLAG, function, "source_autorange")
        self.command(f"{source}:LIST:{keyword}", partial(self._load_list, function, False))
        self.command(f"{source}:LIST:{keyword}:APPend", partial(self._load_list, function, True))
        self.command(f"{source}:LIST:{keyword}?", lambda: scientific(function.levels or [0.0]))
        self.command(f"{source}:LIST:{keyword}:POINts?", lambda: str(len(function.levels)))

    def _define_sense(self, channel: Channel, function: Function, sense: str) -> None:
        self.setting(
            f"{sense}:RANGe[:UPPer]",
            signed_span(function),
            lambda: function.sense_range.span * self.range_readback,
            partial(self._set_sense_range, channel, function),
        )
        self.attribute(f"{sense}:RANGe:AUTO", FLAG, function, "sense_autorange")

    def _define_limit(self, channel: Channel, function: Function, notation: str) -> None:
        put = partial(channel.set_limit, function)
        self.setting(f"{notation}[:LEVel]", signed_span(function), lambda: function.limit, put)
        self.command(f"{notation}:TRIPped?", lambda: FLAG.show(function is channel.sensed and channel.is_limited))

    def _define_classic(self, channel: Channel, source: str, sense: str, nplc: Number) -> None:
        """The commands of the 2400 that the B2900 took over and the 2450 did not."""
        for function in (channel.voltage, channel.current):
            keyword = KEYWORDS[function.quantity]
            self.attribute(f"{source}:{keyword}:MODE", Choice("FIXed", "LIST"), function, "mode")
            self._define_limit(channel, function, f"{sense}:{keyword}[:DC]:PROTection")
        for keyword in ("VOLTage[:DC]", "CURRent[:DC]", "RESistance"):
            self.setting(f"{sense}:{keyword}:NPLCycles", nplc, lambda: channel.measured.nplc, channel.set_nplc)
        self.attribute(f"{source}:SWEep:RANGing", Choice("BEST", "FIXed"), channel, "list_ranging")

    def _set_sense_range(self, channel: Channel, function: Function, value: float) -> None:
        function.set_sense_range(value)

    def _load_list(self, function: Function, append: bool, first: str, *rest: str) -> None:
        levels = [decimal(text) for text in (first, *rest)]
        kept = function.levels if append else []
        if len(levels) > self.levels_per_command or len(kept) + len(levels) > LONGEST_LIST:
            raise Refusal(-223)
        function.range_for(max(map(abs, levels)))
        function.levels = kept + levels

    def _trigger(self, channel: Channel, samples: list[Sample], holds: bool) -> None:
        """Start the channel's count of readings, which replace `samples`. It `holds` the last level, or steps back."""
        levels = deque(channel.triggered_levels(channel.count))
        channel.range_for_list()
        hold = partial(setattr, channel.source, "level", levels[-1]) if holds else None
        channel.start(Sweep(levels, channel.delay_s, self.time_s, samples.append, hold, channel.source.mode == "LIST"))
        samples.clear()


def signed_span(function: Function) -> Number:
    most = function.highest * (1 + 1e-9)
    return Number(-most, most)


def function_names(texts: tuple[str, ...]) -> set[str]:
    """VOLT, CURR or RES for each of the quoted names."""
    return {_FUNCTIONS.parse(quoted(text)) for text in texts}


def show_functions(names: set[str]) -> str:
    listed = [name for name in ("VOLT:DC", "CURR:DC", "RES") if name.removesuffix(":DC") in names]
    return ",".join(f'"{name}"' for name in listed) or '""'


def bounded(value: float, overflow: float = OVERLOAD) -> float:
    return value if math.isfinite(value) else overflow


def resistance(sample: Sample) -> float:
    return sample.voltage / sample.current if sample.current and not sample.overflow else math.inf
