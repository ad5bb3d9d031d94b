"""Lake Shore 335 and 336. The PID values and the sensor's curve stay as they were set on the instrument."""

import re
from typing import ClassVar

from ivbench_drivers import replies
from ivbench_drivers.driver import ModelInfo, Setting
from ivbench_drivers.link import Link
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.roles import Reading, TemperatureSetup
from ivbench_drivers.temperature import FOUND_RUNNING, ZERO_CELSIUS_K, TemperatureDriver

_ASSUMED_NOISE_K = 0.01
_SETPOINT_TOLERANCE_K = 0.011
_CLOSED_LOOP = 1
_KELVIN, _CELSIUS = 1, 2
_EVENT_ERRORS = {32: "a command error", 16: "an execution error", 8: "a device error"}
_SENSOR_FAULTS = {
    1: "an invalid reading",
    16: "a temperature under range",
    32: "a temperature over range",
    64: "zero sensor units",
    128: "sensor units over range",
}
_HEATER_FAULTS = {1: "open", 2: "shorted"}


class LakeShore336(TemperatureDriver):
    info = ModelInfo("Lake Shore 336", channels=2)
    identity_pattern = r"LSCI,MODEL336\b"
    link_settings = LinkSettings(baud_rate=57600, framing="7O1", pause_s=0.05)
    sensors: ClassVar[tuple[str, ...]] = ("A", "B", "C", "D")

    def __init__(self, link: Link, channel: int = 1) -> None:
        """`channel` is the output that `control_off` acts on until a setup names one."""
        super().__init__(link, channel)
        self._sensor, self._loop, self._setpoint_zero_K = "A", channel, 0.0

    def configure(self, setup: TemperatureSetup) -> None:
        self._check(setup)
        sensor, loop = setup.sensor, setup.loop
        with self.link.lock:
            self._setup, self._sensor, self._loop = None, sensor, loop
            if setup.read_only:
                self._settings["sensor"] = sensor
                return
            self._setpoint_zero_K = self._zero_of_preferred_units()
            limit = Setting("limit_K", f"TLIMIT {sensor},{setup.max_K:.2f}", f"TLIMIT? {sensor}", setup.max_K)
            self._write(limit.command)
            self._confirm(limit)
            self._close_loop()
            self._set_ramp(setup.ramp_K_min)
            self._settings.update(sensor=sensor, loop=loop, pid=self.link.query(f"PID? {loop}", _pid))
            self._setup = setup

    def set_target(self, kelvin: float) -> None:
        self._check_target(kelvin)
        rate = self._active.ramp_K_min
        with self.link.lock:
            if rate and not self.control_is_on():
                # A ramp starts at the old setpoint, which may be far from where the idle stage is.
                self._set_ramp(0)
                self._write_setpoint(self.read().value)
                self._set_ramp(rate)
            self._write_setpoint(kelvin)
            # During a ramp, SETP? gives the setpoint of the moment.
            if not (rate and self.link.query(f"RAMPST? {self._loop}", replies.flag)):
                actual = self.link.query(f"SETP? {self._loop}", _decimal) + self._setpoint_zero_K
                if abs(actual - kelvin) > _SETPOINT_TOLERANCE_K:
                    raise self._error(f"the setpoint reads back as {actual:g} K, not {kelvin:g} K. Check its limit.")
            self._settings["target_K"] = kelvin

    def control_on(self) -> None:
        level = self._active.heater_range
        heater = Setting("heater_range", f"RANGE {self._loop},{level}", f"RANGE? {self._loop}", level)
        with self.link.lock:
            self._write(heater.command)
            self._confirm(heater)

    def control_off(self) -> None:
        self.link.write(f"RANGE {self._loop},0")

    def control_is_on(self) -> bool:
        return self._is_heating(self._loop)

    def read(self) -> Reading:
        # One message, because each costs 50 ms of silence. It ends in one digit, which cannot be cut short.
        query = f"RDGST? {self._sensor};KRDG? {self._sensor};HTRST? {self._loop}"
        sensor, heater, kelvin = self.link.query(query, _reading)
        if sensor or kelvin <= 0:
            faults = " and ".join(text for bit, text in _SENSOR_FAULTS.items() if sensor & bit) or "no valid reading"
            raise self._sensor_fault(f"input {self._sensor} reports {faults}. Check the sensor and its wiring.")
        if heater:
            state = _HEATER_FAULTS.get(heater, "faulty")
            raise self._sensor_fault(f"the heater on output {self._loop} is {state}. Check its wiring.")
        return Reading(kelvin, _ASSUMED_NOISE_K, 0.0)

    def check_errors(self) -> None:
        self._check_events("*ESR?")

    def _prepare(self) -> None:
        self.link.query("*ESR?", replies.integer)
        for loop in (1, 2):
            if self._is_heating(loop):
                self._note(f"on output {loop}, {FOUND_RUNNING}", "left_on")

    def _write(self, *commands: str) -> None:
        for command in commands:
            self._check_events(f"{command};*ESR?")

    def _check_events(self, query: str) -> None:
        events = self.link.query(query, replies.integer)
        if errors := [text for bit, text in _EVENT_ERRORS.items() if events & bit]:
            raise self._error(f"reports {' and '.join(errors)} at {query!r}. Check the settings against its manual.")

    def _check(self, setup: TemperatureSetup) -> None:
        self._check_limits(setup)
        if setup.sensor not in self.sensors:
            raise self._error(f"the sensor must be one of {', '.join(self.sensors)}, not {setup.sensor!r}.")
        if setup.loop not in (1, 2):
            raise self._error(f"the loop must be 1 or 2, the outputs with a heater, not {setup.loop!r}.")
        if setup.heater_range not in (1, 2, 3):
            raise self._error(f"the heater range must be 1, 2 or 3, not {setup.heater_range!r}.")
        if setup.ramp_K_min and not 0.1 <= setup.ramp_K_min <= 100:
            raise self._error(f"the ramp must be 0, or 0.1 to 100 K/min, not {setup.ramp_K_min:g}.")

    def _is_heating(self, loop: int) -> bool:
        return self.link.query(f"RANGE? {loop}", replies.integer) > 0

    def _zero_of_preferred_units(self) -> float:
        units = self.link.query(f"INTYPE? {self._sensor}", replies.integers(5))[4]
        if units not in (_KELVIN, _CELSIUS):
            raise self._error(
                f"input {self._sensor} takes its setpoint in sensor units. Under Input Setup, prefer kelvin or Celsius."
            )
        self._settings["setpoint_units"] = "K" if units == _KELVIN else "°C"
        return 0.0 if units == _KELVIN else ZERO_CELSIUS_K

    def _close_loop(self) -> None:
        """Leaves a loop alone that is already as wanted, so that a resumed run keeps its temperature."""
        wanted = [_CLOSED_LOOP, self.sensors.index(self._sensor) + 1]
        query = f"OUTMODE? {self._loop}"
        if self.link.query(query, replies.integers(3))[:2] != wanted:
            self._write(f"RANGE {self._loop},0", f"OUTMODE {self._loop},{wanted[0]},{wanted[1]},0")
            if self.link.query(query, replies.integers(3))[:2] != wanted:
                raise self._error(f"output {self._loop} does not follow input {self._sensor}. Check Output Setup.")

    def _set_ramp(self, rate: float) -> None:
        self._write(f"RAMP {self._loop},{bool(rate):d},{rate:g}")
        actual = self.link.query(f"RAMP? {self._loop}", _ramp)
        if abs(actual - rate) > 0.051:
            raise self._error(f"the ramp reads back as {actual:g} K/min, not {rate:g}. Check Output Setup.")
        self._settings["ramp_K_min"] = actual

    def _write_setpoint(self, kelvin: float) -> None:
        self._write(f"SETP {self._loop},{kelvin - self._setpoint_zero_K:.3f}")


class LakeShore335(LakeShore336):
    info = ModelInfo("Lake Shore 335", channels=2)
    identity_pattern = r"LSCI,MODEL335\b"
    sensors = ("A", "B")

    def _greet(self) -> None:
        # It may be emulating an older model, with other commands.
        self.link.write("EMUL 0")


def _decimal(text: str) -> float:
    if not re.fullmatch(r"[+-]?\d+\.\d{2,}(E[+-]\d+)?", text):
        raise ValueError("expected a number such as +298.150")
    return float(text)


def _reading(reply: str) -> tuple[int, int, float]:
    sensor, kelvin, heater = replies.fields(reply, 3, ";")
    status = replies.integer(sensor)
    # A faulty input may write its number in any way.
    return status, replies.integer(heater), replies.number(kelvin) if status else _decimal(kelvin)


def _ramp(reply: str) -> float:
    on, rate = replies.fields(reply, 2)
    return replies.flag(on) * replies.number(rate)


def _pid(reply: str) -> str:
    return ", ".join(f"{replies.number(part):g}" for part in replies.fields(reply, 3))
