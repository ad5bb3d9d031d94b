"""Keithley 2400 SourceMeter."""

import math
from functools import partial
from typing import ClassVar

from ivbench_sim.circuit import DISCONNECTED, Drive
from ivbench_sim.instruments.base import Refusal, SerialPort
from ivbench_sim.instruments.channel import Channel, Figures, Function, Sample
from ivbench_sim.instruments.meter import ranges
from ivbench_sim.instruments.source import (
    LONGEST_LIST,
    ScpiSourceMeter,
    bounded,
    function_names,
    resistance,
    show_functions,
)
from ivbench_sim.instruments.values import FLAG, NOT_A_NUMBER, Choice, Count, Number, scientific

_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
_ELEMENT = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_OVERFLOW, _FRONT, _COMPLIANCE, _RANGE_COMPLIANCE, _FOUR_WIRE = 1, 1 << 2, 1 << 3, 1 << 16, 1 << 22
_MEASURED = {"VOLT": 1 << 11, "CURR": 1 << 12, "RES": 1 << 13}
_SOURCED = {"voltage": 1 << 14, "current": 1 << 15}
_ASSUMED_INPUT_BUFFER = 256
_SOURCE, _SENSE = ":SOURce[1]", "[:SENSe[1]]"

OFF_STATES = Choice("HIMPedance", "NORMal", "ZERO", "GUARd")
TERMINALS = Choice("FRONt", "REAR")


def off_drive(share: float, channel: Channel) -> Drive:
    """The off states of the 2400 family, whose limits are a share of the present range."""
    state = channel.source.off_state
    if state == "HIMP":
        return DISCONNECTED
    if state == "ZERO":
        return Drive("voltage", 0.0, channel.current.limit)
    held = channel.current if state == "NORM" else channel.voltage
    span = (held.source_range if held is channel.source else held.sense_range).span
    return Drive("voltage" if state == "NORM" else "current", 0.0, share * span)


class Keithley2400(ScpiSourceMeter):
    """Set `protocol_488_1` as the panel would, and `old_firmware` for one that calls its lid switch an interlock."""

    protocol_488_1 = old_firmware = False
    protection_steps: ClassVar[tuple[float, ...]] = (20, 40, 60, 80, 100, 120, 160)
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,C30   Mar 17 2006 09:29:29/A02  /K/J"
    serial_port = SerialPort(9600, "8N1", "\r", "\r", _ASSUMED_INPUT_BUFFER)
    line_count = 4
    range_readback = 1.05
    figures = Figures(
        ranges={
            "voltage": ranges((0.2, 0.012, 300e-6), (2, 0.012, 300e-6), (20, 0.015, 1.5e-3), (200, 0.015, 10e-3)),
            "current": ranges(
                (1e-6, 0.029, 300e-12),
                (10e-6, 0.027, 700e-12),
                (100e-6, 0.025, 6e-9),
                (1e-3, 0.027, 60e-9),
                (10e-3, 0.035, 600e-9),
                (100e-3, 0.055, 6e-6),
                (1, 0.22, 570e-6),
            ),
        },
        source_headroom=1.05,
        reading_headroom=1.055,
        default_limits={"voltage": 21.0, "current": 105e-6},
        noise=10e-6,
        step={"voltage": 5e-6, "current": 10e-6},
        conversions=3,
        range_compliance=True,
        off_drive=partial(off_drive, 0.005),
        envelope=((21, 1.05), (210, 0.105)),
    )

    def _execute(self, message: str) -> str | None:
        if self.protocol_488_1 and "?" in message and ";" in message:
            self._report(Refusal(-440))
            return None
        return super()._execute(message)

    def _run(self, header: str, parameters: list[str]) -> str | None:
        if (":ENAB" if self.old_firmware else ":INT") in header and header.startswith(":OUTP"):
            raise Refusal(-113)
        return super()._run(header, parameters)

    def _reset(self) -> None:
        super()._reset()
        self._functions = {"CURR"}
        self._concurrent = True
        self._elements = list(_ELEMENTS)
        self._terminals = "FRON"
        self._auto_off = False
        self._samples: list[Sample] = []
        self._write_lines(0b1111)

    def _define(self) -> None:
        channel = self.wired
        self._time_zero_s = self.time_s
        self._define_channel(channel, _SOURCE, _SENSE, ":OUTPut[1]")
        self._define_classic(channel, _SOURCE, _SENSE, Number(0.01, 10, 1))
        self.setting(":OUTPut[1]:SMODe", OFF_STATES, lambda: channel.source.off_state, channel.set_off_state)
        self.setting(":SYSTem:RSENse", FLAG, lambda: channel.measured.four_wire, channel.set_four_wire)
        self.setting(":ROUTe:TERMinals", TERMINALS, lambda: self._terminals, self._set_terminals)
        self.attribute(f"{_SOURCE}:DELay", Number(0, 9999.999, 0), channel, "delay_s")
        self.attribute(f"{_SOURCE}:CLEar:AUTO", FLAG, self, "_auto_off")
        self.attribute(":TRIGger[:SEQuence[1]]:COUNt", Count(1, LONGEST_LIST), channel, "count")
        self.setting(
            f"{_SOURCE}:VOLTage:PROTection[:LEVel]",
            Number(0, 1100),
            lambda: min(channel.protection_V, channel.voltage.highest),
            self._set_protection,
        )
        self.attribute(":OUTPut[1]:ENABle[:STATe]", FLAG, channel, "lid_switch")
        self.attribute(":OUTPut[1]:INTerlock:STATe", FLAG, channel, "lid_switch")
        self.command(":SYSTem:MEP[:STATe]?", lambda: FLAG.show(not self.protocol_488_1))
        if self.line_count:
            self.setting(":SOURce2:TTL[:LEVel][:DEFault]", Count(0, 15), lambda: self.lines, self._write_lines)
            self.command(":SOURce2:TTL[:LEVel]:ACTual?", lambda: str(self.lines))
        self._define_readings()
        self._define_stored()

    def _define_readings(self) -> None:
        self.command(f"{_SENSE}:FUNCtion[:ON]", self._enable)
        self.command(f"{_SENSE}:FUNCtion[:ON]?", lambda: show_functions(self._functions))
        self.command(f"{_SENSE}:FUNCtion[:ON]:ALL", lambda: self._functions.update(_MEASURED))
        self.command(f"{_SENSE}:FUNCtion:OFF", lambda *names: self._functions.difference_update(function_names(names)))
        self.command(f"{_SENSE}:FUNCtion:OFF:ALL", lambda: self._functions.clear())
        self.setting(f"{_SENSE}:FUNCtion:CONCurrent", FLAG, lambda: self._concurrent, self._set_concurrent)
        self.command(":FORMat:ELEMents[:SENSe[1]]", self._set_elements)
        self.command(":FORMat:ELEMents[:SENSe[1]]?", lambda: ",".join(self._elements))
        self.command(":SYSTem:AZERo[:STATe]", self._set_auto_zero)
        self.command(":SYSTem:AZERo[:STATe]?", lambda: FLAG.show(self.wired.auto_zero))
        self.command(":SYSTem:TIME:RESet", lambda: setattr(self, "_time_zero_s", self.time_s))
        self.command(":INITiate[:IMMediate]", self._initiate)
        self.command(":ABORt", self.wired.abort)
        self.command(":FETCh?", self._fetch)
        self.command(":READ?", self._read)
        self.command(":MEASure?", partial(self._measure, None))
        for name, keyword in (("VOLT", "VOLTage[:DC]"), ("CURR", "CURRent[:DC]"), ("RES", "RESistance")):
            self.command(f":CONFigure:{keyword}", partial(self._configure, name))
            self.command(f":MEASure:{keyword}?", partial(self._measure, name))

    def _define_stored(self) -> None:
        self.stored(f"{_SOURCE}:DELay:AUTO", FLAG, True)
        self.stored(f"{_SOURCE}:SWEep:CABort", Choice("NEVer"), "NEV")
        self.stored(f"{_SENSE}:RESistance:MODE", Choice("MANual"), "MAN")
        self.stored(f"{_SENSE}:RESistance:RANGe:AUTO", FLAG, True)
        self.stored(f"{_SENSE}:AVERage[:STATe]", FLAG, False)
        self.stored(f"{_SENSE}:AVERage:COUNt", Count(1, 100), 10)
        self.stored(f"{_SENSE}:AVERage:TCONtrol", Choice("REPeat", "MOVing"), "REP")
        self.stored(":TRIGger[:SEQuence[1]]:DELay", Number(0, 999.9999, 0), 0.0)
        self.stored(":TRIGger[:SEQuence[1]]:SOURce", Choice("IMMediate"), "IMM")
        self.stored(":ARM:COUNt", Count(1, 1), 1)
        self.stored(":ARM:SOURce", Choice("IMMediate"), "IMM")
        self.stored(":FORMat[:DATA]", Choice("ASCii"), "ASC")
        self.stored(":DISPlay:ENABle", FLAG, True)
        self.stored(":SYSTem:BEEPer:STATe", FLAG, True)
        self.command(":SYSTem:BEEPer[:IMMediate]", lambda frequency, duration: None)

    def _set_protection(self, volts: float) -> None:
        """Between two steps it takes the lower, and above the highest there is none."""
        steps = self.protection_steps
        lower = max([step for step in steps if step <= volts], default=steps[0])
        self.wired.protection_V = math.inf if volts > steps[-1] else lower

    def _set_sense_range(self, channel: Channel, function: Function, value: float) -> None:
        if function is channel.source:
            raise Refusal(823, "Invalid with source read-back on")
        if function.range_for(value).span > function.limit_range.span:
            raise Refusal(824, "Cannot exceed compliance range")
        function.set_sense_range(value)

    def _set_terminals(self, terminals: str) -> None:
        if terminals != self._terminals:
            self.wired.switch(False)
        self._terminals = terminals

    def _enable(self, first: str, *rest: str) -> None:
        names = function_names((first, *rest))
        if not self._concurrent and len(names) > 1:
            raise Refusal(-221)
        self._functions = self._functions | names if self._concurrent else names

    def _set_concurrent(self, on: bool) -> None:
        if self._concurrent and not on:
            self._functions = {"VOLT"}
        self._concurrent = on

    def _set_elements(self, first: str, *rest: str) -> None:
        chosen = {_ELEMENT.parse(text) for text in (first, *rest)}
        self._elements = [name for name in _ELEMENTS if name in chosen]

    def _set_auto_zero(self, text: str) -> None:
        once = text.upper() == "ONCE"
        self.wired.set_auto_zero(not once and FLAG.parse(text))
        if once:
            self.time_s = self.wired.zero(self.time_s, self._function_count)

    @property
    def _function_count(self) -> int:
        return max(len(self._functions - {"RES"}), 1)

    def _configure(self, name: str | None) -> None:
        """Like the real one, it puts the function's limit and range back to their defaults, and switches on."""
        channel = self.wired
        self._functions = {name} if name else self._functions
        for short_name, function in (("VOLT", channel.voltage), ("CURR", channel.current)):
            if short_name in self._functions:
                function.limit, function.sense_autorange = self.figures.default_limits[function.quantity], True
        channel.set_nplc(1.0)
        channel.count = 1
        channel.switch(True)

    def _measure(self, name: str | None) -> str:
        self._configure(name)
        return self._read()

    def _initiate(self) -> None:
        channel = self.wired
        if not (channel.is_on or self._auto_off):
            raise Refusal(803, "Not permitted with OUTPUT off")
        channel.switch(True)
        channel.conversions = self._function_count * (3 if channel.auto_zero else 1)
        self._trigger(channel, self._samples, holds=True)
        if self._auto_off and channel.sweep:
            channel.sweep.finish = partial(channel.switch, False)

    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    def _fetch(self) -> str:
        self._wait()
        if not self._samples:
            raise Refusal(-230)
        rows = map(self._values, self._samples)
        return scientific([row[name] for row in rows for name in self._elements])

    def _values(self, sample: Sample) -> dict[str, float]:
        channel, functions = self.wired, self._functions
        status = _SOURCED[channel.source.quantity] + sum([_MEASURED[name] for name in functions])
        status += _OVERFLOW * sample.overflow + _COMPLIANCE * sample.limited + _RANGE_COMPLIANCE * sample.range_limited
        status += _FRONT * (self._terminals == "FRON") + _FOUR_WIRE * channel.measured.four_wire
        values = {"VOLT": NOT_A_NUMBER, "CURR": NOT_A_NUMBER, "RES": NOT_A_NUMBER, "STAT": status}
        values["VOLT" if channel.source is channel.voltage else "CURR"] = sample.level
        values["TIME"] = sample.time_s - self._time_zero_s
        for name in functions:
            value = sample.voltage if name == "VOLT" else sample.current if name == "CURR" else resistance(sample)
            values[name] = bounded(value)
        return values
