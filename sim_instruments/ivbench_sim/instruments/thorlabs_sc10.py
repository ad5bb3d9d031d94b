"""Thorlabs SC10 shutter controller. It echoes every line, adds any answer, and ends with a prompt."""

from ivbench_sim.instruments.base import Instrument, SerialPort
from ivbench_sim.rig import Rig

_MANUAL = "1"
_MODES = ("1", "2", "3", "4", "5")


class ThorlabsSC10(Instrument):
    identity = "THORLABS SC10 VERSION 1.07"
    serial_port = SerialPort(9600, "8N1", "\r", "> ")

    def __init__(self, rig: Rig, role: str) -> None:
        super().__init__(rig, role)
        self._mode = _MANUAL
        self._enabled = False

    def answers(self, message: str) -> bool:
        return True

    def refuse(self, message: str) -> str:
        return f"{message}\rCommand error CMD_NOT_DEFINED\r"

    def _execute(self, message: str) -> str:
        command = message.lower()
        answers = {
            "id?": self.identity,
            "mode?": self._mode,
            "ens?": f"{self._enabled:d}",
            "closed?": f"{not self._is_open:d}",
            "interlock?": "0",
        }
        if command in answers:
            return f"{message}\r{answers[command]}\r"
        if command == "ens":
            self._enabled = not self._enabled
        elif command.startswith("mode=") and command.removeprefix("mode=") in _MODES:
            self._mode = command.removeprefix("mode=")
        else:
            return self.refuse(message)
        if self.rig.spec.wiring.shutter == "instrument":
            self.rig.shutter_is_open = self._is_open
        return f"{message}\r"

    @property
    def _is_open(self) -> bool:
        return self._enabled and self._mode == _MANUAL and not self.rig.mishaps.stuck_shutter
