"""Keysight B2900 series, as a B2902B with two channels."""

from dataclasses import dataclass, field
from functools import partial

from ivbench_sim.circuit import DISCONNECTED, Drive
from ivbench_sim.instruments.base import Refusal
from ivbench_sim.instruments.channel import Channel, Figures, Sample
from ivbench_sim.instruments.meter import ranges
from ivbench_sim.instruments.source import (
    SHORT_NAMES,
    ScpiSourceMeter,
    bounded,
    function_names,
    resistance,
    show_functions,
)
from ivbench_sim.instruments.values import FLAG, NOT_A_NUMBER, Choice, Count, Number, channel_list, scientific

_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT", "SOUR")
_ELEMENT = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_CURRENT_SOURCE, _COMPLIANCE, _OVERFLOW = 1, 2, 1 << 13


def _off_drive(channel: Channel) -> Drive:
    return Drive("voltage", 0.0, 100e-6) if channel.source.off_state == "ZERO" else DISCONNECTED


@dataclass
class _State:
    """What a channel has beyond the common settings."""

    functions: set[str] = field(default_factory=lambda: {"VOLT", "CURR"})
    samples: list[Sample] = field(default_factory=list)
    started_s: float = 0.0
    automatic_on: bool = True
    off_at_limit: bool = False
    holds: bool = False
    low: str = "GRO"


class KeysightB2900(ScpiSourceMeter):
    identity = "Keysight Technologies,B2902B,MY00000000,5.0.2029.1911"
    no_error = '+0,"No error"'
    channel_count = 2
    line_count = 14
    levels_per_command = 2500
    figures = Figures(
        ranges={
            "voltage": ranges((0.2, 0.015, 225e-6), (2, 0.02, 350e-6), (20, 0.015, 5e-3), (200, 0.015, 50e-3)),
            "current": ranges(
                (100e-9, 0.1, 500e-12),
                (1e-6, 0.025, 500e-12),
                (10e-6, 0.025, 1.5e-9),
                (100e-6, 0.02, 25e-9),
                (1e-3, 0.02, 200e-9),
                (10e-3, 0.02, 2.5e-6),
                (100e-3, 0.02, 20e-6),
                (1, 0.03, 1.5e-3),
                (1.5, 0.4, 7e-3),
                (3, 0.4, 7e-3),
            ),
        },
        source_headroom=1.05,
        reading_headroom=1.06,
        default_limits={"voltage": 2.0, "current": 100e-6},
        noise=5e-6,
        step={"voltage": 0.5e-6, "current": 1e-6},
        conversions=1,
        range_compliance=False,
        off_drive=_off_drive,
        envelope=((6, 3.03), (21, 1.515), (210, 0.105)),
        by_level=True,
    )

    def _reset(self) -> None:
        super()._reset()
        self._elements = list(_ELEMENTS)
        for channel, state in self._states.items():
            vars(state).update(vars(_State()))
            channel.set_off_state("ZERO")
        self._write_lines(0)

    def _define(self) -> None:
        self._states = {channel: _State() for channel in self.channels}
        self._define_numbered(self.channels[0], "[1]", optional=True)
        self._define_numbered(self.channels[1], "2", optional=False)
        self.command(":FORMat:ELEMents:SENSe", self._set_elements)
        self.command(":FORMat:ELEMents:SENSe?", lambda: ",".join(self._elements))
        self.command(":INITiate[:IMMediate][:ALL]", self._initiate)
        self.command(":ABORt[:ALL]", self._abort)
        self.command(":MEASure?", partial(self._measure, None))
        self.command(":MEASure:VOLTage[:DC]?", partial(self._measure, "VOLT"))
        self.command(":MEASure:CURRent[:DC]?", partial(self._measure, "CURR"))
        self.command(":FETCh[:SCALar]?", partial(self._fetch, -1))
        self.command(":FETCh:ARRay?", partial(self._fetch, 0))
        self.command(":READ[:SCALar]?", partial(self._read, -1))
        self.command(":READ:ARRay?", partial(self._read, 0))
        self.setting("[:SOURce]:DIGital:DATA", Count(0, 2**self.line_count - 1), lambda: self.lines, self._write_lines)
        for line in range(1, self.line_count + 1):
            self.stored(f"[:SOURce]:DIGital:EXTernal{line}:FUNCtion", Choice("DIO", "DINPut"), "DINP")

    def _define_numbered(self, channel: Channel, suffix: str, optional: bool) -> None:
        state = self._states[channel]
        source = f"[:SOURce{suffix}]" if optional else f":SOURce{suffix}"
        sense, output, trigger = f":SENSe{suffix}", f":OUTPut{suffix}", f":TRIGger{suffix}"
        self._define_channel(channel, source, sense, output)
        self._define_classic(channel, source, sense, Number(0.0004, 100, 0.1))
        off_states = Choice("ZERO", "HIZ", "NORMal")
        self.setting(f"{output}:OFF:MODE", off_states, lambda: channel.source.off_state, channel.set_off_state)
        self.attribute(f"{output}:ON:AUTO", FLAG, state, "automatic_on")
        self.attribute(f"{output}:PROTection[:STATe]", FLAG, state, "off_at_limit")
        self.attribute(f"{source}:FUNCtion:TRIGgered:CONTinuous", FLAG, state, "holds")
        self.setting(f"{output}:LOW", Choice("FLOat", "GROund"), lambda: state.low, partial(self._set_low, channel))
        self.setting(f"{sense}:REMote", FLAG, lambda: channel.measured.four_wire, channel.set_four_wire)
        self.command(f"{sense}:FUNCtion[:ON]", lambda *names: state.functions.update(function_names(names)))
        self.command(f"{sense}:FUNCtion:OFF", lambda *names: state.functions.difference_update(function_names(names)))
        self.command(f"{sense}:FUNCtion[:ON]?", lambda: show_functions(state.functions))
        self.attribute(f"{trigger}[:ALL]:COUNt", Count(1, 100_000), channel, "count")
        self.attribute(f"{trigger}:ACQuire:DELay", Number(0, 100_000, 0), channel, "delay_s")

    def _settle(self) -> None:
        super()._settle()
        for channel, state in self._states.items():
            if state.off_at_limit and channel.is_limited:
                channel.switch(False)
                channel.apply()

    def _set_low(self, channel: Channel, low: str) -> None:
        if channel.is_on:
            raise Refusal(-221)
        self._states[channel].low = low

    def _set_elements(self, first: str, *rest: str) -> None:
        chosen = {_ELEMENT.parse(text) for text in (first, *rest)}
        self._elements = [name for name in _ELEMENTS if name in chosen]

    def _listed(self, text: str) -> list[Channel]:
        return [self.channels[number - 1] for number in channel_list(text, (1, 2))]

    def _switch_on_if_automatic(self, channel: Channel) -> None:
        if not (channel.is_on or self._states[channel].automatic_on):
            raise Refusal(-221)
        channel.switch(True)

    def _initiate(self, where: str = "(@1)") -> None:
        for channel in self._listed(where):
            self._switch_on_if_automatic(channel)
            self._trigger(channel, self._states[channel].samples, self._states[channel].holds)
            self._states[channel].started_s = self.time_s

    def _abort(self, where: str = "(@1)") -> None:
        for channel in self._listed(where):
            channel.abort()

    def _measure(self, only: str | None, where: str = "(@1)") -> str:
        values = []
        for channel in self._listed(where):
            self._switch_on_if_automatic(channel)
            sample = channel.measure(self.time_s)
            values += self._values(channel, sample, [only] if only else self._elements, self.time_s)
            self.time_s = sample.time_s
        self._settle()
        return scientific(values)

    def _read(self, first: int, where: str = "(@1)") -> str:
        self._initiate(where)
        return self._fetch(first, where)

    def _fetch(self, first: int, where: str = "(@1)") -> str:
        channels = self._listed(where)
        self._wait()
        values = []
        for channel in channels:
            state = self._states[channel]
            for sample in state.samples[first:]:
                values += self._values(channel, sample, self._elements, state.started_s)
        return scientific(values or [NOT_A_NUMBER])

    def _values(self, channel: Channel, sample: Sample, elements: list[str], started_s: float) -> list[float]:
        status = _CURRENT_SOURCE * (channel.source is channel.current)
        status += _COMPLIANCE * sample.limited + _OVERFLOW * sample.overflow
        values = {"TIME": sample.time_s - started_s, "STAT": status, "SOUR": sample.level}
        values[SHORT_NAMES[channel.source.quantity]] = sample.level
        measured = {"VOLT": sample.voltage, "CURR": sample.current, "RES": resistance(sample)}
        values.update({name: bounded(measured[name]) for name in self._states[channel].functions})
        return [values.get(name, NOT_A_NUMBER) for name in elements]
