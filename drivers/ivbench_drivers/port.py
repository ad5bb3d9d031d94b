"""One VISA resource as a pipe for bytes. pyvisa is imported late, so that the catalog loads quickly."""

import contextlib
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ivbench_drivers.errors import InstrumentError

OPTIONS = ("baud_rate", "framing", "flow_control", "termination", "timeout_s")
_TERMINATIONS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}
_PARITIES = {"N": "none", "E": "even", "O": "odd"}
_FLOW_CONTROLS = ("none", "xon-xoff", "dtr-dsr", "rts-cts")
_BITS_PER_BYTE = 11
_OPEN_TIMEOUT_MS = 5000


@dataclass(frozen=True)
class LinkSettings:
    """How a model talks. `timeout_s` is allowed for every reply, on top of the time that a measurement takes.

    `prompt` ends a reply in place of the termination. `pause_s` is the silence needed between messages.
    With a `small_buffer`, commands on a serial link go a few at a time.
    """

    termination: str = "\n"
    serial_termination: str = "\n"
    prompt: str = ""
    baud_rate: int = 9600
    framing: str = "8N1"
    flow_control: str = "none"
    small_buffer: bool = False
    pause_s: float = 0.0
    timeout_s: float = 3.0

    def with_options(self, options: Mapping[str, Any]) -> "LinkSettings":
        changes = dict(options)
        if unknown := changes.keys() - set(OPTIONS):
            raise InstrumentError(f"Unknown link option {min(unknown)!r}. Use channel, {', '.join(OPTIONS)}.")
        if "termination" in changes:
            ending = _TERMINATIONS.get(str(changes["termination"]).upper(), changes["termination"])
            if ending not in _TERMINATIONS.values():
                raise InstrumentError(f"The termination must be LF, CR or CRLF, not {ending!r}.")
            changes.update(termination=ending, serial_termination=ending)
        settings = replace(self, **changes)
        if not re.fullmatch("[78][NEO][12]", str(settings.framing)):
            raise InstrumentError(f"The framing must be written like 8N1 or 7E2, not {settings.framing!r}.")
        if settings.flow_control not in _FLOW_CONTROLS:
            raise InstrumentError(
                f"The flow control is one of {', '.join(_FLOW_CONTROLS)}, not {settings.flow_control!r}."
            )
        for name in ("baud_rate", "timeout_s"):
            value = getattr(settings, name)
            if not (isinstance(value, int | float) and 0 < value < float("inf")):
                raise InstrumentError(f"{name} must be a finite number above 0, not {value!r}.")
        return settings

    @property
    def serial_panel(self) -> str:
        """What the instrument's panel must say."""
        ending = next(name for name, text in _TERMINATIONS.items() if text == self.serial_termination)
        return f"{self.baud_rate} baud, {self.framing}, the terminator {ending} and flow control {self.flow_control}"


class Port:
    """Passes on whatever the VISA back end raises."""

    def __init__(self, manager: Any, address: str, settings: LinkSettings) -> None:
        from pyvisa.constants import InterfaceType

        self._settings = settings
        self._timeout_s = 0.0
        self._resource = manager.open_resource(address, open_timeout=_OPEN_TIMEOUT_MS)
        try:
            info = self._resource.resource_info
            self.is_serial = info.interface_type == InterfaceType.asrl
            self._is_socket = info.resource_class == "SOCKET"
            termination = settings.serial_termination if self.is_serial else settings.termination
            self._ending = termination.encode("ascii")
            self._resource.read_termination = self._read_termination = settings.prompt or termination[-1]
            self._set_timeout(settings.timeout_s)
            if self.is_serial:
                self._set_up_serial()
            if self._is_socket:
                self._send_without_delay()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()

    def transfer_time(self, size: int) -> float:
        return size * _BITS_PER_BYTE / self._settings.baud_rate if self.is_serial else 0.0

    def send(self, message: str) -> None:
        self._resource.write_raw(message.encode("ascii") + self._ending)

    def receive_line(self, timeout_s: float) -> bytes:
        self._set_timeout(timeout_s)
        return self._resource.read_raw()

    def receive_exactly(self, size: int, timeout_s: float) -> bytes:
        """Binary data, which may hold the termination character. One more byte is taken where that costs no wait."""
        self._set_timeout(timeout_s)
        spare = 0 if self.is_serial or self._is_socket else 1
        self._resource.read_termination = None
        try:
            data = b""
            while len(data) < size:
                chunk = self._resource.read_bytes(size + spare - len(data), break_on_termchar=True)
                if not chunk:
                    break
                data += chunk
            return data
        finally:
            self._resource.read_termination = self._read_termination

    def _set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout_s:
            self._resource.timeout = max(1, round(seconds * 1000))
            self._timeout_s = seconds

    def _set_up_serial(self) -> None:
        from pyvisa.constants import ControlFlow, Parity, StopBits

        bits, parity, stops = tuple(self._settings.framing)
        self._resource.baud_rate = int(self._settings.baud_rate)
        self._resource.data_bits = int(bits)
        self._resource.parity = Parity[_PARITIES[parity]]
        self._resource.stop_bits = StopBits.two if stops == "2" else StopBits.one
        self._resource.flow_control = ControlFlow[self._settings.flow_control.replace("-", "_")]

    def _send_without_delay(self) -> None:
        """Nagle's algorithm holds a query back for 40 ms after a write. Vendor VISA turns it off; pyvisa-py doesn't."""
        with contextlib.suppress(AttributeError, KeyError, OSError):
            connection = self._resource.visalib.sessions[self._resource.session].interface
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def is_timeout(error: Exception) -> bool:
    from pyvisa.constants import StatusCode

    return isinstance(error, TimeoutError) or getattr(error, "error_code", None) == StatusCode.error_timeout
