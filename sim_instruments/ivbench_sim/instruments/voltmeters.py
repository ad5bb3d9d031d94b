"""Keysight 34401A, 34461A and 34465A, and Keithley 2000. Only their DC voltage function is simulated."""

import math
from abc import abstractmethod
from typing import ClassVar

from ivbench_sim.instruments.base import Refusal, SerialPort
from ivbench_sim.instruments.meter import Meter, Range, best_range, chosen_range
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import FLAG, OVERLOAD, Choice, Count, Number, Text, quoted, scientific

_HEADROOM = 1.2
_OVERHEAD_S = 0.001
_DIVIDER_S = 1 / 10e6
_VOLTS = "[:SENSe[1]]:VOLTage[:DC]"
_RANGE = Number(-1200, 1200, 10)


def _ranges(*ppm: tuple[float, float]) -> tuple[Range, ...]:
    """From ppm of the reading and of the range, up to 100 V. The 1000 V range takes the figures of that."""
    rows = zip((0.1, 1.0, 10.0, 100.0, 1000.0), (*ppm, ppm[-1]), strict=True)
    return tuple(Range(span, gain / 1e4, offset * span / 1e6) for span, (gain, offset) in rows)


class Voltmeter(ScpiInstrument):
    address = "GPIB0::22::INSTR"
    ranges: ClassVar[tuple[Range, ...]]
    memory: ClassVar[int] = 512
    function_name: ClassVar[str] = "VOLT"
    default_nplc: ClassVar[float] = 10
    high_impedance_by_default: ClassVar[bool] = True

    @abstractmethod
    def _noise(self) -> float:
        """The assumed rms noise, as a share of the range."""

    def _reset(self) -> None:
        super()._reset()
        self._readings: list[float] = []
        self._configure()

    def _define(self) -> None:
        self._meter = Meter(self.rig, self.role)
        self.command("[:SENSe[1]]:FUNCtion[:ON]", self._check_function)
        self.command("[:SENSe[1]]:FUNCtion[:ON]?", lambda: f'"{self.function_name}"')
        self.setting(f"{_VOLTS}:RANGe[:UPPer]", _RANGE, lambda: self._range.span, self._set_range)
        self.attribute(f"{_VOLTS}:RANGe:AUTO", FLAG, self, "_autorange")
        self.attribute(":SAMPle:COUNt", Count(1, self.memory), self, "_count")
        self.command(":CONFigure[:VOLTage][:DC]", self._configure)
        self.command(":MEASure[:VOLTage][:DC]?", self._measure)
        self.command(":INITiate[:IMMediate]", self._initiate)
        self.command(":FETCh?", self._fetch)
        self.command(":READ?", self._read)
        self.command(":ABORt", lambda: None)
        self.stored(":TRIGger:SOURce", Choice("IMMediate"), "IMM")
        self.stored(":TRIGger:COUNt", Count(1, 1), 1)
        self.stored(":TRIGger:DELay", Number(0, 3600), 0.0)
        self.stored(":TRIGger:DELay:AUTO", FLAG, True)
        self.stored(":SYSTem:BEEPer:STATe", FLAG, True)

    def _settle(self) -> None:
        if self.rig.spec.wiring.dvm_reads == "cell":
            self.rig.meter_load_S = 0.0 if self._high_impedance and self._range.span <= 10 else _DIVIDER_S

    def _check_function(self, name: str) -> None:
        Choice("VOLTage[:DC]").parse(quoted(name))

    def _set_range(self, volts: float) -> None:
        self._range, self._autorange = chosen_range(self.ranges, volts, _HEADROOM), False

    def _configure(self, volts: str = "DEF", resolution: str = "DEF") -> None:
        automatic = volts.upper() in ("DEF", "DEFAULT", "AUTO")
        self._set_range(10 if automatic else _RANGE.parse(volts))
        self._autorange = automatic
        self._nplc = self.default_nplc
        self._high_impedance = self.high_impedance_by_default
        self._auto_zero = True
        self._count = 1

    def _measure(self, volts: str = "DEF", resolution: str = "DEF") -> str:
        self._configure(volts, resolution)
        self._settle()
        return self._read()

    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    def _fetch(self) -> str:
        if not self._readings:
            raise Refusal(-230)
        return scientific(self._readings, 8)

    def _initiate(self) -> None:
        self._readings = [self._convert() for _ in range(self._count)]

    def _convert(self) -> float:
        rig = self.rig
        self.time_s += _OVERHEAD_S + (2 if self._auto_zero else 1) * self._nplc / rig.spec.line_frequency_Hz
        rig.catch_up(self.time_s)
        on_cell = rig.spec.wiring.dvm_reads == "cell"
        volts = rig.operating_point().cell_voltage if on_cell else rig.monitor_voltage
        volts *= 0 if rig.mishaps.open_dvm else -1 if rig.mishaps.reversed_dvm else 1
        if self._autorange:
            self._range = best_range(self.ranges, volts, _HEADROOM)
        span = self._range.span
        value = self._meter.read("voltage" if on_cell else "monitor", volts, self._range, span * self._noise())
        return value if abs(value) <= _HEADROOM * span else math.copysign(OVERLOAD, value)


class Keysight34401A(Voltmeter):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    no_error = '+0,"No error"'
    serial_port: ClassVar[SerialPort | None] = SerialPort(9600, "7E2", "\n", "\r\n", input_buffer=100)
    ranges = _ranges((50, 35), (40, 7), (35, 5), (45, 6))
    high_impedance_by_default = False
    # By NPLC, as a share of the range.
    resolutions: ClassVar[dict[float, float]] = {0.02: 100e-6, 0.2: 10e-6, 1: 3e-6, 10: 1e-6, 100: 0.3e-6}

    def _define(self) -> None:
        super()._define()
        self._remote = self.port is None
        self.setting(f"{_VOLTS}:NPLCycles", Number(0.02, 100, 10), lambda: self._nplc, self._set_nplc)
        self.command(f"{_VOLTS}:RESolution", self._set_resolution)
        self.command(f"{_VOLTS}:RESolution?", lambda: scientific([self.resolutions[self._nplc] * self._range.span]))
        self.command("[:SENSe]:ZERO:AUTO", self._set_auto_zero)
        self.command("[:SENSe]:ZERO:AUTO?", lambda: FLAG.show(self._auto_zero))
        self.attribute(":INPut:IMPedance:AUTO", FLAG, self, "_high_impedance")
        self.command(":ROUTe:TERMinals?", lambda: "FRON")
        self.command(":DATA:POINts?", lambda: str(len(self._readings)))
        self.command(":SYSTem:REMote", lambda: setattr(self, "_remote", True))
        self.command(":SYSTem:RWLock", lambda: setattr(self, "_remote", True))
        self.command(":SYSTem:LOCal", lambda: setattr(self, "_remote", self.port is None))
        self.command(":SYSTem:BEEPer", lambda: None)
        self.stored(":DISPlay", FLAG, True)
        self.stored(":DISPlay:TEXT", Text(), "")

    def _noise(self) -> float:
        return 3e-6 / math.sqrt(self._nplc)

    def _set_nplc(self, nplc: float) -> None:
        self._nplc = min(choice for choice in self.resolutions if choice >= nplc)

    def _set_resolution(self, text: str) -> None:
        span, shares = self._range.span, self.resolutions
        wanted = Number(span * shares[100] * 0.999, span, span * shares[10]).parse(text)
        self._nplc = min(nplc for nplc, share in shares.items() if share * span * 0.999 <= wanted)

    def _set_auto_zero(self, text: str) -> None:
        self._auto_zero = text.upper() != "ONCE" and FLAG.parse(text)

    def _configure(self, volts: str = "DEF", resolution: str = "DEF") -> None:
        super()._configure(volts)
        self._set_resolution(resolution)

    def _initiate(self) -> None:
        if not self._remote:
            raise Refusal(550, "Command not allowed in local")
        super()._initiate()


class Keysight34461A(Keysight34401A):
    identity = "Keysight Technologies,34461A,MY00000000,A.03.00-02.40-03.00-00.52-01-01"
    serial_port = None
    memory = 10_000

    def _noise(self) -> float:
        return self.resolutions[self._nplc]


class Keysight34465A(Keysight34461A):
    identity = Keysight34461A.identity.replace("34461A", "34465A")
    ranges = _ranges((50, 35), (35, 4), (30, 4), (40, 6))
    memory = 50_000
    resolutions: ClassVar[dict[float, float]] = {0.02: 3e-6, 0.06: 1.5e-6, 0.2: 7e-7, 1: 3e-7, 10: 1e-7, 100: 3e-8}


class Keysight34460A(Keysight34461A):
    identity = Keysight34461A.identity.replace("34461A", "34460A")
    ranges = _ranges((90, 65), (80, 10), (75, 5), (85, 6))
    memory = 1000
    resolutions: ClassVar[dict[float, float]] = {0.02: 300e-6, 0.2: 100e-6, 1: 30e-6, 10: 10e-6, 100: 3e-6}


class Keysight34470A(Keysight34465A):
    identity = Keysight34461A.identity.replace("34461A", "34470A")
    ranges = _ranges((40, 35), (20, 4), (16, 2), (38, 6))


class Keysight34410A(Keysight34465A):
    identity = "Agilent Technologies,34410A,MY00000000,2.35-2.35-0.09-46-09"
    ranges = _ranges((50, 35), (35, 7), (30, 5), (40, 6))


class Keithley2000(Voltmeter):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,0000000,A19  /A02  "
    serial_port = SerialPort(4800, "8N1", "\r", "\r")
    ranges = _ranges((50, 35), (30, 7), (30, 5), (45, 6))
    memory = 1024
    function_name = "VOLT:DC"
    default_nplc = 1

    def _define(self) -> None:
        super()._define()
        # It runs free from power-on until it is reset or told otherwise.
        self._free_running = True
        self.command("*RST", self._stop_and_reset)
        self.attribute(":INITiate:CONTinuous", FLAG, self, "_free_running")
        self.attribute(f"{_VOLTS}:NPLCycles", Number(0.01, 10, 1), self, "_nplc")
        self.attribute(":SYSTem:AZERo[:STATe]", FLAG, self, "_auto_zero")
        self.stored(":FORMat:ELEMents", Choice("READing"), "READ")

    def _stop_and_reset(self) -> None:
        self._free_running = False
        self._reset()

    def _measure(self, volts: str = "DEF", resolution: str = "DEF") -> str:
        self._free_running = False
        return super()._measure(volts, resolution)

    def _noise(self) -> float:
        """Straight between the sister model's figures, on logarithmic axes."""
        decades = ((1, 0.4e-6, 0.15e-6), (0.1, 2.2e-6, 0.4e-6), (0.01, 15e-6, 2.2e-6))
        nplc, noise, next_noise = next(decade for decade in decades if decade[0] <= self._nplc)
        return noise * (self._nplc / nplc) ** math.log10(next_noise / noise)

    def _initiate(self) -> None:
        if self._free_running:
            raise Refusal(-213)
        super()._initiate()
