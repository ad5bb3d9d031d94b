"""Keithley 2510 TEC SourceMeter, in its temperature mode."""

from ivbench_sim.instruments.base import Refusal, SerialPort
from ivbench_sim.instruments.meter import ZERO_CELSIUS_K, Meter, read_stage
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import FLAG, OVERLOAD, Choice, Number, scientific

_NOISE_K = 0.005
_READING_S = 0.02
_CELSIUS = Number(-50, 225)
_ASSUMED_INPUT_BUFFER = 256
_ELEMENT = Choice("VOLTage", "CURRent", "TEMPerature")
_SETPOINT = ":SOURce[1]:TEMPerature"


class Keithley2510(ScpiInstrument):
    """Whether a reading switches the real one on is not known, so `reading_switches_on` can be set."""

    reading_switches_on = False
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2510,0000000,A09"
    address = "GPIB0::15::INSTR"
    serial_port = SerialPort(9600, "8N1", "\r", "\r", _ASSUMED_INPUT_BUFFER)

    def _reset(self) -> None:
        super()._reset()
        self._is_on = False
        self._target_C = 25.0
        self._low_C, self._high_C = 0.0, 50.0
        self._protects = True
        self._elements = {"VOLT", "CURR", "TEMP"}

    def _define(self) -> None:
        self._meter = Meter(self.rig, self.role)
        self.rig.protections.append(self._settle)
        self.attribute(":OUTPut[:STATe]", FLAG, self, "_is_on")
        self.attribute(f"{_SETPOINT}[:SPOint]", _CELSIUS, self, "_target_C")
        self.attribute(f"{_SETPOINT}:PROTection:STATe", FLAG, self, "_protects")
        self.setting(f"{_SETPOINT}:PROTection:LOW[:LEVel]", _CELSIUS, lambda: self._low_C, self._set_low)
        self.setting(f"{_SETPOINT}:PROTection[:HIGH][:LEVel]", _CELSIUS, lambda: self._high_C, self._set_high)
        self.command(f"{_SETPOINT}:PROTection[:HIGH]:TRIPped?", lambda: FLAG.show(self._shown_C > self._high_C))
        self.command(f"{_SETPOINT}:PROTection:LOW:TRIPped?", lambda: FLAG.show(self._shown_C < self._low_C))
        self.command(":MEASure:TEMPerature?", self._measure)
        self.command(":FORMat:ELEMents", self._set_elements)
        self.stored(":UNIT:TEMPerature", Choice("Cel"), "C")
        self.stored(":SOURce[1]:FUNCtion[:MODE]", Choice("TEMPerature"), "TEMP")
        self.stored(":SOURce[1]:VOLTage:PROTection[:LEVel]", Number(0.5, 10.5), 10.5)
        self.stored(":SENSe[1]:CURRent:PROTection[:LEVel]", Number(1, 5.25), 2.0)
        self.stored(":SENSe[1]:TEMPerature:TRANsducer", Choice("THERmistor", "RTD"), "THER")
        self.stored(":SENSe[1]:TEMPerature:THERmistor:RANGe", Number(100, 1e5), 1e4)
        for coefficient in "ABC":
            self.stored(f":SENSe[1]:TEMPerature:THERmistor:{coefficient}", Number(-10, 10), 0.0)
        for term in ("GAIN", "INTegral", "DERivative"):
            self.stored(f"{_SETPOINT}:LCONstants:{term}", Number(0, 1e5), 0.0)

    @property
    def _shown_C(self) -> float:
        return self.rig.stage.temperature_K + self.rig.spec.noise.thermometer_offset_K - ZERO_CELSIUS_K

    def _settle(self) -> None:
        if self._protects and not self._low_C <= self._shown_C <= self._high_C:
            self._is_on = False
        self.rig.stage.controlled = self._is_on
        self.rig.stage.aim(self._target_C + ZERO_CELSIUS_K - self.rig.spec.noise.thermometer_offset_K)

    def _set_low(self, celsius: float) -> None:
        if celsius >= self._high_C:
            raise Refusal(-221)
        self._low_C = celsius

    def _set_high(self, celsius: float) -> None:
        if celsius <= self._low_C:
            raise Refusal(-221)
        self._high_C = celsius

    def _set_elements(self, first: str, *rest: str) -> None:
        self._elements = {_ELEMENT.parse(text) for text in (first, *rest)}

    def _measure(self) -> str:
        """The TEC's own voltage and current are not simulated, and read 0."""
        self.time_s += _READING_S
        if self.reading_switches_on:
            self._is_on = True
            self._settle()
        faulty = self.rig.mishaps.sensor_fault
        celsius = OVERLOAD if faulty else read_stage(self.rig, self._meter, _NOISE_K) - ZERO_CELSIUS_K
        values = {"VOLT": 0.0, "CURR": 0.0, "TEMP": celsius}
        return scientific([value for name, value in values.items() if name in self._elements])
