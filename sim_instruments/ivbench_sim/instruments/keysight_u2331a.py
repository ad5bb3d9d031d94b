"""Keysight U2331A, a multiplexed 12-bit digitizer. Its noise and its accuracy are assumptions."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ivbench_sim.instruments.base import Block, Refusal
from ivbench_sim.instruments.meter import Meter, Range
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import FLAG, Choice, Count, Kind, Number, channel_list, scientific

_INPUTS = range(101, 165)
_LAST_DIFFERENTIAL = 132
_PORT_WIDTHS = {501: 8, 502: 8, 503: 4, 504: 4}
_SPANS = {"BIP": (0.05, 0.2, 0.25, 0.5, 1, 1.25, 2, 2.5, 5, 10), "UNIP": (0.1, 0.4, 0.5, 1, 2, 2.5, 4, 5, 10)}
_CODES = 4096
_MOST_SAMPLES = 8_000_000
_NOISE_LSB = 0.7
_GAIN_PERCENT = 0.05
_VOLTS = Number(0.05, 10)
_POLARITY = Choice("BIPolar", "UNIPolar")
_WIRING = Choice("SINGle", "DIFFerential", "NRSe")
_DIRECTION = Choice("INPut", "OUTPut")


@dataclass
class _Input:
    span: float = 10.0
    polarity: str = "BIP"
    wiring: str = "SING"

    @property
    def lsb(self) -> float:
        return self.span * (2 if self.polarity == "BIP" else 1) / _CODES

    @property
    def centre(self) -> float:
        return 0.0 if self.polarity == "BIP" else self.span / 2


class KeysightU2331A(ScpiInstrument):
    identity = "Agilent Technologies,U2331A,TW00000000,A.2008.11.04"
    no_error = '+0,"No error"'
    address = "USB0::0x0957::0x1518::TW00000000::INSTR"

    def _reset(self) -> None:
        super()._reset()
        # Scans and single values each have their own settings.
        self._inputs: dict[tuple[str, int], _Input] = {}
        self._scan = [101]
        self._rate_Hz = 1000.0
        self._points = 500
        self._averages = 1
        self._block: Block | None = None
        self._complete_s = self.time_s
        self._output_ports: set[int] = set()
        self._ports = dict.fromkeys(_PORT_WIDTHS, 0)
        self._write_port(501, 0)

    def _define(self) -> None:
        self._meter = Meter(self.rig, self.role)
        self._random = np.random.default_rng(self._meter.random.getrandbits(64))
        self.command(":ROUTe:SCAN", lambda where: setattr(self, "_scan", sorted(set(channel_list(where, _INPUTS)))))
        self.command(":ROUTe:SCAN?", lambda: ",".join(map(str, self._scan)))
        for use, prefix in (("scan", ":ROUTe:CHANnel"), ("single", "[:SENSe]:VOLTage")):
            for keyword, name, kind in (("RANGe", "span", _VOLTS), ("POLarity", "polarity", _POLARITY)):
                self._define_routing(f"{prefix}:{keyword}", use, name, kind)
            self._define_routing(f"{prefix}:STYPe", use, "wiring", _WIRING)
        self.attribute("[:SENSe]:VOLTage:AVERage", Count(1, 1000), self, "_averages")
        self.attribute(":ACQuire:SRATe", Number(3, 3e6), self, "_rate_Hz")
        self.attribute(":ACQuire:POINts", Count(1, _MOST_SAMPLES), self, "_points")
        self.stored(":ACQuire:BURSt", FLAG, False)
        self.stored(":TRIGger:SOURce", Choice("NONE"), "NONE")
        self.command(":DIGitize", self._digitize)
        self.command(":STOP", self._stop)
        self.command(":WAVeform:COMPlete?", lambda: "NO" if self._is_busy else "YES")
        self.command(":WAVeform:DATA?", self._data)
        self.command(":MEASure[:VOLTage][:DC]?", self._single_values)
        self.command(":CONFigure:DIGital:DIRection", self._set_direction)
        self.command(":SOURce:DIGital:DATA[:BYTE]", self._set_byte)
        self.command(":SOURce:DIGital:DATA[:BYTE]?", lambda where: str(self._ports[_port(where)]))
        self.command(":SOURce:DIGital:DATA:BIT", self._set_bit)
        self.command(":SOURce:DIGital:DATA:BIT?", self._bit)

    def _define_routing(self, notation: str, use: str, name: str, kind: Kind) -> None:
        def show(where: str) -> str:
            return ",".join(kind.show(getattr(self._input(use, n), name)) for n in channel_list(where, _INPUTS))

        self.command(notation, partial(self._route, use, name, kind))
        self.command(f"{notation}?", show)

    def _input(self, use: str, number: int) -> _Input:
        return self._inputs.setdefault((use, number), _Input())

    def _route(self, use: str, name: str, kind: Kind, text: str, where: str) -> None:
        value = kind.parse(text)
        for number in channel_list(where, _INPUTS):
            settings = self._input(use, number)
            if name == "span" and value not in _SPANS[settings.polarity]:
                raise Refusal(-224)
            if value == "DIFF" and number > _LAST_DIFFERENTIAL:
                raise Refusal(-221)
            setattr(settings, name, value)
            settings.span = min(span for span in _SPANS[settings.polarity] if span >= settings.span)

    @property
    def _is_busy(self) -> bool:
        return self.time_s < self._complete_s - 1e-9

    def _digitize(self) -> None:
        count = len(self._scan)
        too_fast = count > 1 and self._rate_Hz * count > 1e6 + count
        if self._is_busy or too_fast or self._points * count > _MOST_SAMPLES:
            raise Refusal(-221)
        codes = self._convert("scan", self._scan, self._points)
        data = (codes.T.astype("<i2") << 4).tobytes()
        self._block = Block(f"#8{len(data):08d}{data.decode('latin-1')}")
        self._complete_s = self.time_s + self._points / self._rate_Hz

    def _stop(self) -> None:
        if self._is_busy:
            self._block, self._complete_s = None, self.time_s

    def _data(self) -> str:
        if self._block is None or self._is_busy:
            raise Refusal(-230)
        return self._block

    def _single_values(self, where: str) -> str:
        numbers = channel_list(where, _INPUTS)
        means = self._convert("single", numbers, self._averages).mean(axis=1)
        inputs = [self._input("single", number) for number in numbers]
        return scientific([each.centre + mean * each.lsb for each, mean in zip(inputs, means, strict=True)], 8)

    def _signals(self) -> dict[int, tuple[str, float, float]]:
        """For each wired input: its quantity, the true value, and the volts for each unit of that."""
        wiring, point = self.rig.spec.wiring, self.rig.operating_point()
        # Where two claim one input, the later wins: the cell's voltage before all.
        signals = {wiring.daq_monitor_channel: ("monitor", self.rig.monitor_voltage, 1.0)}
        mishaps, inputs = self.rig.mishaps, (wiring.daq_voltage_channel, wiring.daq_current_channel)
        on_cell, on_shunt = inputs[::-1] if mishaps.swapped_daq else inputs
        if wiring.shunt_ohm and not mishaps.open_shunt:
            signals[on_shunt] = (
                "current",
                -point.current if mishaps.reversed_shunt else point.current,
                wiring.shunt_ohm,
            )
        return signals | {on_cell: ("voltage", point.cell_voltage, 1.0)}

    def _convert(self, use: str, numbers: list[int], samples: int) -> np.ndarray:
        """The codes, a row for each input. An input with nothing on it is grounded."""
        signals = self._signals()
        codes = self._random.standard_normal((len(numbers), samples))
        for row, number in zip(codes, numbers, strict=True):
            settings = self._input(use, number)
            quantity, true_value, scale = signals.get(number, ("ground", 0.0, 1.0))
            lsb = settings.lsb
            volts = self._meter.disturbed(quantity, true_value) * scale
            volts = self._meter.miscalibrated("voltage", volts, Range(settings.span, _GAIN_PERCENT, lsb))
            stated = self._meter.stated_noise(quantity, settings.span / scale)
            # A stated noise is that of the block's mean, and includes the rounding.
            row *= _NOISE_LSB if stated is None else math.sqrt(max(samples * (stated * scale / lsb) ** 2 - 1 / 12, 0))
            row += (volts - settings.centre) / lsb
            np.minimum(np.maximum(np.rint(row, row), -_CODES // 2, out=row), _CODES // 2 - 1, out=row)
            if self.rig.readings is not None:
                self.rig.record(self.role, quantity, true_value, (settings.centre + float(row.mean()) * lsb) / scale)
        return codes

    def _set_direction(self, direction: str, where: str) -> None:
        port = _port(where)
        if _DIRECTION.parse(direction) == "OUTP":
            self._output_ports.add(port)
        else:
            self._output_ports.discard(port)
            self._write_port(port, 0)

    def _output_port(self, where: str) -> int:
        if (port := _port(where)) not in self._output_ports:
            raise Refusal(-221)
        return port

    def _set_byte(self, value: str, where: str) -> None:
        port = self._output_port(where)
        self._write_port(port, Count(0, 2 ** _PORT_WIDTHS[port] - 1).parse(value))

    def _set_bit(self, value: str, bit: str, where: str) -> None:
        port = self._output_port(where)
        place = Count(0, _PORT_WIDTHS[port] - 1).parse(bit)
        self._write_port(port, self._ports[port] & ~(1 << place) | Count(0, 1).parse(value) << place)

    def _bit(self, bit: str, where: str) -> str:
        port = _port(where)
        return str(self._ports[port] >> Count(0, _PORT_WIDTHS[port] - 1).parse(bit) & 1)

    def _write_port(self, port: int, value: int) -> None:
        self._ports[port] = value
        if port == 501:
            for bit in range(_PORT_WIDTHS[port]):
                self.rig.set_line(self.role, bit + 1, bool(value >> bit & 1))


def _port(where: str) -> int:
    ports = channel_list(where, list(_PORT_WIDTHS))
    if len(ports) > 1:
        raise Refusal(-224)
    return ports[0]
