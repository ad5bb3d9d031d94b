"""Oriel VeraSol LSS-7120 and Thorlabs DC2200. Both start switched off, and shine in proportion to their drive."""

from ivbench_sim.instruments.base import Instrument, Refusal
from ivbench_sim.instruments.scpi import ScpiInstrument
from ivbench_sim.instruments.values import FLAG, Choice, Number, decimal
from ivbench_sim.rig import Rig


class OrielVeraSol(Instrument):
    """It knows only the few commands that working drivers use, and passes over any other in silence.

    Drivers disagree on its replies, so `answers_in_words` and `reply_end` can be set either way.
    """

    identity = "Newport Corporation,LSS-7120,000000,1.0"
    address = "USB0::0x1FDE::0x000A::000000::INSTR"

    def __init__(self, rig: Rig, role: str) -> None:
        super().__init__(rig, role)
        self.amplitude, self.is_on = 1.0, False
        self.head_unplugged = self.head_cold = self.head_hot = False
        self.answers_in_words = True
        self._shine()

    def _execute(self, message: str) -> str | None:
        header, _, value = message.upper().partition(" ")
        status = self.is_on | self.head_unplugged << 2 | self.head_cold << 3 | self.head_hot << 4
        answers = {
            "*IDN?": self.identity,
            "AMPL?": f"{self.amplitude:.3f}",
            "OUTP?": (("OFF", "ON") if self.answers_in_words else ("0", "1"))[self.is_on],
            "STATUS?": str(status),
        }
        if header in answers and not value:
            return answers[header]
        try:
            self._set(header, value)
        except Refusal as refusal:
            self._report(refusal)
        self._shine()
        return None

    def _set(self, header: str, value: str) -> None:
        if header == "OUTP" and value in ("ON", "OFF"):
            self.is_on = value == "ON"
        elif header == "AMPL" and 0 <= decimal(value) <= 1:
            self.amplitude = round(decimal(value), 3)
        else:
            raise Refusal(-113)

    def _shine(self) -> None:
        self.rig.set_lamp(self.amplitude * (self.is_on and not self.head_unplugged) / self.rig.spec.wiring.lamp_drive)


class ThorlabsDC2200(ScpiInstrument):
    """Only constant current gives light here. It starts in another mode, as its last user may have left it."""

    identity = "Thorlabs,DC2200,M00000000,1.0.0"
    address = "USB0::0x1313::0x80C8::M00000000::INSTR"
    no_error = '+0,"No error"'

    def _define(self) -> None:
        self.limit_A = 1.2 * self.rig.spec.wiring.lamp_drive
        self.setting(":SOURce1:MODE", Choice("CC", "PWM", "TTL"), lambda: self.mode, self._set_mode)
        self.setting(":SOURce1:CCURENT:CURRent", Number(0, 10), lambda: self.current_A, self._set_current)
        self.attribute(":OUTPut1:STATe", FLAG, self, "is_on")
        self.command(":SENSe3:CURRent:DATA?", lambda: f"{self._flowing_A:.6E}")

    def _reset(self) -> None:
        super()._reset()
        self.mode, self.current_A, self.is_on = "PWM", 0.0, False

    def _set_mode(self, mode: str) -> None:
        if self.is_on:
            raise Refusal(-221)
        self.mode = mode

    def _set_current(self, amperes: float) -> None:
        if amperes > self.limit_A:
            raise Refusal(-222)
        self.current_A = amperes

    @property
    def _flowing_A(self) -> float:
        return self.current_A * (self.is_on and self.mode == "CC" and not self.rig.mishaps.lamp_off)

    def _settle(self) -> None:
        self.rig.set_lamp(self.current_A * (self.is_on and self.mode == "CC") / self.rig.spec.wiring.lamp_drive)
