"""Lake Shore 335 and 336. Every input reads the stage, and either heater output can hold it."""

from dataclasses import dataclass, field
from typing import ClassVar

from ivbench_sim.instruments.base import Refusal, SerialPort
from ivbench_sim.instruments.meter import ZERO_CELSIUS_K, Meter, read_stage
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import Count, Number, decimal

_NOISE_K = 0.01
_CLOSED_LOOP = 1
_CELSIUS = 2
_SENSOR_OVER_RANGE = 128
_BIT = Count(0, 1)
_KELVIN = Number(0, 2999)


@dataclass
class _Input:
    """`kind` is the sensor type, autorange, range, compensation and preferred units."""

    limit_K: float = 0.0
    kind: list[int] = field(default_factory=lambda: [2, 1, 0, 1, 1])


@dataclass
class _Loop:
    """`mode` is the control mode, the number of the input, and whether it starts at power-on."""

    mode: list[int]
    target_K: float
    heater_range: int = 0
    ramps: bool = False
    rate_K_min: float = 10.0
    pid: tuple[float, ...] = (50.0, 20.0, 0.0)


class LakeShore336(ScpiInstrument):
    """The stage sits on a cold finger, so a heater can also hold it below the room's temperature."""

    identity = "LSCI,MODEL336,0000000/0000000,2.9"
    serial_port = SerialPort(57600, "7O1", "\n", "\r\n")
    pause_s = 0.05
    has_tree = False
    input_names: ClassVar[str] = "ABCD"

    def _reset(self) -> None:
        super()._reset()
        self._inputs = {name: _Input() for name in self.input_names}
        self._loops = [_Loop([_CLOSED_LOOP, number, 0], self.rig.spec.stage.ambient_K) for number in (1, 2)]
        self._stage_loop = self._loops[0]

    def _define(self) -> None:
        self._meter = Meter(self.rig, self.role)
        self.rig.protections.append(self._protect)
        self.command(":KRDG?", lambda name: self._reading(name, 0.0))
        self.command(":CRDG?", lambda name: self._reading(name, ZERO_CELSIUS_K))
        self.command(":RDGST?", self._reading_status)
        self.command(":INTYPE", self._set_input_kind)
        self.command(":INTYPE?", lambda name: ",".join(map(str, self._input(name).kind)))
        self.command(":TLIMIT", lambda name, kelvin: setattr(self._input(name), "limit_K", _KELVIN.parse(kelvin)))
        self.command(":TLIMIT?", lambda name: f"{self._input(name).limit_K:+.2f}")
        self.command(":SETP", self._set_target)
        self.command(":SETP?", self._setpoint)
        self.command(":RAMP", self._set_ramp)
        self.command(":RAMP?", lambda number: "{0.ramps:d},{0.rate_K_min:+.1f}".format(self._loop(number)))
        self.command(":RAMPST?", lambda number: f"{self._is_ramping(self._loop(number)):d}")
        self.command(":RANGE", self._set_heater_range)
        self.command(":RANGE?", lambda number: str(self._loop(number).heater_range))
        self.command(":HTR?", lambda number: "+050.0" if self._loop(number).heater_range else "+000.0")
        self.command(":HTRST?", self._heater_status)
        self.command(":OUTMODE", self._set_mode)
        self.command(":OUTMODE?", lambda number: ",".join(map(str, self._loop(number).mode)))
        self.command(":PID", lambda number, p, i, d: setattr(self._loop(number), "pid", tuple(map(decimal, (p, i, d)))))
        self.command(":PID?", lambda number: ",".join(f"{term:+.1f}" for term in self._loop(number).pid))

    def _settle(self) -> None:
        stage, loop = self.rig.stage, self._stage_loop
        stage.controlled = loop.heater_range > 0 and loop.mode[0] == _CLOSED_LOOP and loop.mode[1] > 0
        stage.aim(loop.target_K - self.rig.spec.noise.thermometer_offset_K, loop.ramps * loop.rate_K_min / 60)

    def _protect(self) -> None:
        shown_K = self.rig.stage.temperature_K + self.rig.spec.noise.thermometer_offset_K
        if self.rig.stage.controlled and any(0 < each.limit_K < shown_K for each in self._inputs.values()):
            for loop in self._loops:
                loop.heater_range = 0
            self._settle()

    def _input(self, name: str) -> _Input:
        if name.upper() not in self._inputs:
            raise Refusal(-224)
        return self._inputs[name.upper()]

    def _loop(self, number: str) -> _Loop:
        return self._loops[Count(1, 2).parse(number) - 1]

    def _reading(self, name: str, zero_K: float) -> str:
        self._input(name)
        kelvin = 0.0 if self.rig.mishaps.sensor_fault else read_stage(self.rig, self._meter, _NOISE_K)
        return f"{kelvin - zero_K:+08.3f}"

    def _reading_status(self, name: str) -> str:
        self._input(name)
        return f"{_SENSOR_OVER_RANGE * self.rig.mishaps.sensor_fault:03d}"

    def _set_input_kind(self, name: str, sensor: str, autorange: str, span: str, compensation: str, units: str) -> None:
        fields = Count(0, 5).parse(sensor), _BIT.parse(autorange), Count(0, 8).parse(span), _BIT.parse(compensation)
        self._input(name).kind = [*fields, Count(1, 3).parse(units)]

    def _zero_K(self, loop: _Loop) -> float:
        """A setpoint is in the preferred units of the loop's input."""
        units = self._inputs[self.input_names[loop.mode[1] - 1]].kind[4]
        return ZERO_CELSIUS_K if units == _CELSIUS else 0.0

    def _set_target(self, number: str, value: str) -> None:
        loop = self._loop(number)
        zero_K = self._zero_K(loop)
        loop.target_K = Number(1 - zero_K, 1500 - zero_K).parse(value) + zero_K
        if not self.rig.stage.controlled:
            self._stage_loop = loop

    def _is_ramping(self, loop: _Loop) -> bool:
        return loop is self._stage_loop and self.rig.stage.setpoint_K != self.rig.stage.target_K

    def _setpoint(self, number: str) -> str:
        loop, stage = self._loop(number), self.rig.stage
        to_go_K = stage.target_K - stage.setpoint_K if loop is self._stage_loop else 0.0
        return f"{loop.target_K - to_go_K - self._zero_K(loop):+08.3f}"

    def _set_ramp(self, number: str, on: str, rate: str) -> None:
        loop = self._loop(number)
        loop.ramps, loop.rate_K_min = bool(_BIT.parse(on)), Number(0, 100).parse(rate)

    def _set_heater_range(self, number: str, level: str) -> None:
        loop = self._loop(number)
        loop.heater_range = Count(0, 3).parse(level)
        if loop.heater_range:
            self._stage_loop = loop

    def _heater_status(self, number: str) -> str:
        self._loop(number)
        return "0"

    def _set_mode(self, number: str, mode: str, sensor: str, at_power_on: str) -> None:
        inputs = Count(0, len(self.input_names))
        self._loop(number).mode = [Count(0, 5).parse(mode), inputs.parse(sensor), _BIT.parse(at_power_on)]


class LakeShore335(LakeShore336):
    identity = "LSCI,MODEL335,0000000/0000000,1.8"
    input_names = "AB"

    def _define(self) -> None:
        super()._define()
        self.stored(":EMUL", Count(0, 0), 0)
