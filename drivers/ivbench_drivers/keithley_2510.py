"""Keithley 2510 TEC SourceMeter. The sensor, the PID values and the TEC's limits stay as set on the instrument."""

from ivbench_drivers import replies
from ivbench_drivers.driver import ModelInfo, Setting, scpi
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.roles import Reading, TemperatureSetup
from ivbench_drivers.temperature import FOUND_RUNNING, ZERO_CELSIUS_K, TemperatureDriver

_ASSUMED_NOISE_K = 0.005
_LOWEST_C, _HIGHEST_C = -50.0, 225.0
_READING_S = 0.2


class Keithley2510(TemperatureDriver):
    info = ModelInfo("Keithley 2510")
    identity_pattern = r"KEITHLEY.*MODEL 2510\b"
    link_settings = LinkSettings(serial_termination="\r", small_buffer=True)
    _controlling = False
    # Whether a reading switches the output on. No manual at hand says, so it is found out.
    _reading_switches_on: bool | None = None

    def configure(self, setup: TemperatureSetup) -> None:
        self._check_limits(setup)
        if setup.read_only:
            return
        if setup.ramp_K_min:
            raise self._error("cannot ramp its setpoint. Set the ramp to 0, and use more temperature steps.")
        # Limits beyond the instrument's span protect nothing more than its ends do.
        low, high = max(_celsius(setup.min_K), _LOWEST_C), min(_celsius(setup.max_K), _HIGHEST_C)
        if low >= high:
            raise self._error(f"works from {_LOWEST_C:g} to {_HIGHEST_C:g} °C, which is outside the sample's limits.")
        with self.link.lock:
            self._setup = None
            if not self.link.query(":SOUR:FUNC:MODE?", replies.word).startswith("TEMP"):
                self.control_off()
                self._apply([scpi("function", ":SOUR:FUNC:MODE", "TEMP")])
            limits = [scpi("low_C", ":SOUR:TEMP:PROT:LOW", low), scpi("high_C", ":SOUR:TEMP:PROT:HIGH", high)]
            if low >= self.link.query(":SOUR:TEMP:PROT:HIGH?", replies.number):
                limits.reverse()
            self._apply([*limits, scpi("protection", ":SOUR:TEMP:PROT:STAT", True)])
            self._setup = setup

    def set_target(self, kelvin: float) -> None:
        self._check_target(kelvin)
        celsius = _celsius(kelvin)
        if not _LOWEST_C <= celsius <= _HIGHEST_C:
            raise self._error(f"the target must be from {_LOWEST_C:g} to {_HIGHEST_C:g} °C, not {celsius:g} °C.")
        self._apply([scpi("target_C", ":SOUR:TEMP", celsius, 1e-4)])

    def control_on(self) -> None:
        self._set_up(self._setup)
        self._apply([Setting("output", ":OUTP ON", ":OUTP?", True)])
        self._controlling = True

    def control_off(self) -> None:
        self._controlling = False
        self.link.write(":OUTP OFF")

    def control_is_on(self) -> bool:
        return self.link.query(":OUTP?", replies.flag)

    def read(self) -> Reading:
        with self.link.lock:
            celsius = self._measure()
            if not -ZERO_CELSIUS_K < celsius < replies.SENTINEL:
                raise self._sensor_fault("its sensor gives no valid reading. Check the sensor and its wiring.")
            if self._controlling and not self.control_is_on():
                raise self._sensor_fault(
                    f"switched its output off at {celsius:.1f} °C. Check its temperature limits and the TEC's wiring."
                )
        return Reading(celsius + ZERO_CELSIUS_K, _ASSUMED_NOISE_K, 0.0)

    def _measure(self) -> float:
        """A reading must not start the TEC. Before control begins it is stopped again; a mere reader is refused."""
        watched = not self._controlling and self._reading_switches_on is not False and not self.control_is_on()
        try:
            celsius = self.link.query(":MEAS:TEMP?", replies.scientific, _READING_S)
            if watched:
                self._reading_switches_on = self.control_is_on()
        finally:
            if watched and self._reading_switches_on is not False:
                self.control_off()
        if watched and self._reading_switches_on and self._setup is None:
            raise self._error(
                "switches its output on whenever it is read, so it was switched off again. It cannot serve as a "
                "mere thermometer: give plan.temperatures_C, or switch it on at its panel first."
            )
        return celsius

    def _prepare(self) -> None:
        self._apply(["*CLS", ":FORM:ELEM TEMP", scpi("units", ":UNIT:TEMP", "CEL")._replace(expected="C")])
        if self.control_is_on():
            self._note(FOUND_RUNNING, "left_on")


def _celsius(kelvin: float) -> float:
    return round(kelvin - ZERO_CELSIUS_K, 3) + 0.0
