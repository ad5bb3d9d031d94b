"""What every simulated instrument has: a link, an error queue and a time of its own."""

from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar, NamedTuple

from ivbench_sim.rig import Rig

_BITS_PER_BYTE = 10
_ERROR_QUEUE_LENGTH = 20
_STANDARD_ERRORS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -300: "Device-specific error",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    -440: "Query UNTERMINATED after indefinite response",
}


class Refusal(Exception):
    """A command that the instrument does not carry out. It goes to the error queue."""

    def __init__(self, code: int, text: str = "") -> None:
        self.code = code
        self.text = text or _STANDARD_ERRORS[code]


class Block(str):
    """A binary reply, one character for each byte. It is sent with no terminator."""


class SerialPort(NamedTuple):
    """`input_buffer` is how many bytes can wait to be worked off, or 0 for any number."""

    baud_rate: int
    framing: str
    message_end: str = "\n"
    reply_end: str = "\n"
    input_buffer: int = 0


class Instrument(ABC):
    """A measurement moves `time_s` on, and its reply is due then. So no instrument holds up another.

    A model without an `address` has only its `serial_port`.
    """

    identity: ClassVar[str]
    address: ClassVar[str] = ""
    serial_port: ClassVar[SerialPort | None] = None
    pause_s: ClassVar[float] = 0.0

    def __init__(self, rig: Rig, role: str) -> None:
        if role in rig.spec.serial and self.serial_port is None:
            raise ValueError(f"The {rig.spec.instruments[role]} has no serial port.")
        self.rig = rig
        self.role = role
        self.time_s = rig.time_s
        self.port = self.serial_port if role in rig.spec.serial or not self.address else None
        self.message_end = self.port.message_end if self.port else "\n"
        self.reply_end = self.port.reply_end if self.port else "\n"
        self.errors: deque[tuple[int, str]] = deque()

    def receive(self, message: str, now: float) -> str | None:
        self.time_s = max(self.time_s, now)
        self.rig.catch_up(self.time_s)
        return self._execute(message)

    def refuse(self, message: str) -> str | None:
        self._report(Refusal(-300))
        return None

    def overrun(self) -> None:
        self._report(Refusal(-363))

    def answers(self, message: str) -> bool:
        return "?" in message

    def transfer_time(self, size: int) -> float:
        return size * _BITS_PER_BYTE / self.port.baud_rate if self.port else 0.0

    @abstractmethod
    def _execute(self, message: str) -> str | None: ...

    def _report(self, refusal: Refusal) -> None:
        if len(self.errors) == _ERROR_QUEUE_LENGTH:
            self.errors.pop()
            refusal = Refusal(-350)
        self.errors.append((refusal.code, refusal.text))
