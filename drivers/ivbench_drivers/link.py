"""The conversation with one instrument: locked, paced, timed, and never out of step.

Replies come in the order of their queries. So once the reply to a marker query has been seen, no older reply can
follow. After any failed exchange the link sends a marker and drops all that comes before its reply. While a marker is
unanswered the next one differs from it, so a late marker cannot pass for the new one. VISA's clear and flush are not
used, because several back ends lack them.

A reply that arrives twice would put every later one behind by one. It shows as a measurement that repeats the last to
the digit, which a steady signal may do too, so a marker then finds out whether another reply is waiting.
"""

import re
import threading
from collections.abc import Callable
from typing import Any, Literal, TypeVar

from ivbench_drivers import replies
from ivbench_drivers.buses import missing_library
from ivbench_drivers.errors import ConnectionLost, InstrumentError, ReplyError
from ivbench_drivers.port import LinkSettings, Port, is_timeout
from ivbench_drivers.roles import Clock

T = TypeVar("T")
Trace = Callable[[Literal[">", "<", "!"], str], object]

# Two letters, or the E of an exponent would make four stale numbers pass for an identity.
_IDENTITY = r'[A-Za-z]{2}[\w .&-]*(?:,[^,;"\x00-\x1f\x7f-\xff]*){3,}'
_MARKERS = 16
_RESYNC_ATTEMPTS = 2
_MOST_STALE_LINES = 100_000
_TIME_MARGIN = 1.5
_POLL_INTERVAL_S = 0.002
# Shorter replies are flags and counts, which repeat all the time.
_SHORTEST_MEASUREMENT = 8
# A 34401A holds about 100 characters, and the query that follows must fit too.
_BURST_BYTES = 70


class Link:
    """`lock` is re-entrant: hold it to keep several exchanges together."""

    identity_query = "*IDN?"

    def __init__(
        self, manager: Any, address: str, title: str, settings: LinkSettings, clock: Clock, trace: Trace | None = None
    ) -> None:
        if not (address.strip() and address.isprintable()):
            raise InstrumentError(f"{title}: {address!r} is not a VISA address. One looks like GPIB0::24::INSTR.")
        self.name = f"{title} at {address}"
        self.address = address
        self.clock = clock
        self.lock = threading.RLock()
        self._manager = manager
        self._settings = settings
        self._trace = trace
        self._port: Port | None = None
        self._in_step = False
        self._unanswered_markers = 0
        self._last_timeout_s = settings.timeout_s
        self._quiet_until = float("-inf")
        self._last_reply = ""
        self._unconfirmed_bytes = 0
        self._pads_with_nul = False
        self.open()

    def open(self) -> None:
        with self.lock:
            self.close()
            try:
                self._port = Port(self._manager, self.address, self._settings)
            except Exception as error:  # the back ends raise anything, down to a bare Exception
                cure = missing_library(self._manager, self.address) or (
                    "Check the address, the cable and the power, and that no other program holds it."
                )
                raise self._fault(ConnectionLost, f"cannot be opened ({error}). {cure}") from error

    def close(self) -> None:
        with self.lock:
            if self._port is not None:
                self._port.close()
            self._port = None
            self._in_step = False

    @property
    def is_serial(self) -> bool:
        return self._open_port().is_serial

    def transfer_time(self, size: int) -> float:
        return self._open_port().transfer_time(size)

    def write(self, command: str) -> None:
        """Never reads, so it also works while the link is out of step."""
        if not (command.isascii() and command.isprintable()):
            raise InstrumentError(f"{self.name}: {command!r} was not sent, because a command is one line of ASCII.")
        with self.lock:
            port = self._open_port()
            if self._settings.pause_s and (wait := self._quiet_until - self.clock.now()) > 0:
                self.clock.sleep(wait)
            if self._trace:
                self._trace(">", command)
            self._unconfirmed_bytes += len(command) + 1
            try:
                port.send(command)
            except Exception as error:
                raise self._failure(error, f"did not take {command!r} in time") from error
            finally:
                self._start_pause()

    def make_room(self, command: str) -> None:
        """On a serial line, let an instrument with a small input buffer catch up before it is sent this."""
        crowded = self._unconfirmed_bytes and self._unconfirmed_bytes + len(command) > _BURST_BYTES
        if crowded and self._settings.small_buffer and self.is_serial:
            self.query("*OPC?", replies.flag)

    def query(self, command: str, parse: Callable[[str], T], busy_s: float = 0.0) -> T:
        """`busy_s` is how long the instrument should need. A ValueError from `parse` marks the reply as garbled."""
        with self.lock:
            self._begin(command, busy_s)
            # An empty line is the optional LF after a binary block.
            reply = self._receive(command) or self._receive(command)
            try:
                value = parse(self._payload(command, reply))
            except ValueError as error:
                raise self._garbled(command, reply, str(error)) from None
            repeated, self._last_reply = reply == self._last_reply, reply
            if repeated and busy_s and len(reply) >= _SHORTEST_MEASUREMENT and self._resynchronise():
                raise self._fault(ReplyError, f"a reply came twice before {command!r}. Check the cable and adapter.")
            self._in_step = True
            return value

    def query_block(self, command: str, size: int) -> bytes:
        """The `size` bytes of a block that starts with `#8` and its length."""
        header = b"#8%08d" % size
        end = len(header) + size
        with self.lock:
            self._begin(command, size / 1e5 + self.transfer_time(size))
            port = self._open_port()
            try:
                block = port.receive_exactly(end, self._last_timeout_s)
            except Exception as error:
                raise self._failure(error, self._silence(command)) from error
            start = block[: len(header)].decode("latin-1")
            if self._trace:
                self._trace("<", f"{start!a} and {len(block) - len(start)} bytes")
            if not block.startswith(header) or len(block) < end or block[end:] not in (b"", b"\n"):
                raise self._garbled(command, start, f"expected a block of {size} bytes")
            self._in_step = True
            return block[len(header) : end]

    def identify(self) -> str:
        """Asks twice, so that a garbled identity is not taken for another instrument."""
        with self.lock:
            first = self.query(self.identity_query, self._identity)
            return self.query(self.identity_query, lambda reply: _same(first, reply))

    def wait_until(self, done: Callable[[], bool], busy_s: float, what: str) -> None:
        """Wait for something that should take `busy_s`, asking `done` at growing intervals."""
        allowed = self._allowed(busy_s)
        deadline = self.clock.now() + allowed
        interval = _POLL_INTERVAL_S
        while not done():
            if self.clock.now() >= deadline:
                raise self._fault(ReplyError, f"{what} did not finish within {allowed:.3g} s. Look at its front panel.")
            self.clock.sleep(interval)
            interval = min(1.5 * interval, 0.1)

    def _marker(self, number: int) -> tuple[str, str]:
        """A harmless query, and a pattern for the end of its reply. IEEE 488.2 wants *IDN? last in a message."""
        return "*OPC?;" * number + "*IDN?", r"\+?1; ?" * number + _IDENTITY

    def _identity(self, reply: str) -> str:
        if not re.fullmatch(_IDENTITY, reply):
            raise ValueError("expected maker, model, serial number and version")
        return reply

    def _payload(self, command: str, reply: str) -> str:
        return reply

    def _allowed(self, busy_s: float) -> float:
        return self._settings.timeout_s + _TIME_MARGIN * busy_s

    def _begin(self, command: str, busy_s: float) -> None:
        if not self._in_step:
            self._resynchronise()
        # Out of step until the reply has been parsed, whatever happens in between, Ctrl-C included.
        self._in_step = False
        self._last_timeout_s = self._allowed(busy_s)
        # The plain identity query is also the first marker.
        self._unanswered_markers = int(command == self.identity_query)
        self.write(command)

    def _resynchronise(self) -> bool:
        """Returns whether a stale reply was, or may have been, dropped."""
        for attempts_left in reversed(range(_RESYNC_ATTEMPTS)):
            count = self._unanswered_markers
            self._unanswered_markers += 1
            try:
                return self._skip_to(*self._marker(count and 1 + (count - 1) % _MARKERS)) + count > 0
            except ReplyError:
                if not attempts_left:
                    raise
        return True

    def _skip_to(self, marker: str, pattern: str) -> int:
        """Returns the number of lines dropped."""
        self.write(marker)
        deadline = self.clock.now() + 2 * self._last_timeout_s
        for dropped in range(_MOST_STALE_LINES):
            # Only the end counts: a stale block without its LF runs into the marker's reply.
            if re.search(f"(?:{pattern})$", self._receive(marker)[-300:]):
                return dropped
            if self.clock.now() > deadline:
                break
        raise self._fault(ReplyError, f"keeps sending, but no reply to {marker!r}. Check the address and baud rate.")

    def _receive(self, command: str) -> str:
        port = self._open_port()
        try:
            reply = port.receive_line(self._last_timeout_s).decode("latin-1").strip(" \r\n")
        except Exception as error:
            raise self._failure(error, self._silence(command)) from error
        finally:
            self._start_pause()
        if self._trace:
            self._trace("<", reply if reply.isprintable() else ascii(reply)[1:-1])
        self._unconfirmed_bytes = 0
        return self._without_nul(command, reply)

    def _without_nul(self, command: str, reply: str) -> str:
        """Some instruments and adapters pad with NUL. But before a digit it may be line noise in place of a sign."""
        text = reply.rstrip("\0 \r\n")
        bare = text.lstrip("\0 \r\n")
        if command == self.identity_query and bare:
            self._pads_with_nul = bare != text
        return bare if self._pads_with_nul or not re.match(r"[\d.]", bare) else text

    def _start_pause(self) -> None:
        if self._settings.pause_s:
            self._quiet_until = self.clock.now() + self._settings.pause_s

    def _open_port(self) -> Port:
        if self._port is None:
            raise ConnectionLost(f"{self.name}: the connection is closed. Reconnect first.")
        return self._port

    def _silence(self, command: str) -> str:
        # A marker's run of *OPC? says nothing to an operator.
        asked = re.sub(r"^(\*OPC\?;)+(?=\*IDN)", "", command)
        return f"gave no reply to {asked!r} within {self._last_timeout_s:.3g} s"

    def _failure(self, error: Exception, if_timeout: str) -> InstrumentError:
        self._in_step = False
        if not is_timeout(error):
            return self._fault(ConnectionLost, f"the connection is lost ({error}). Check the cable and the power.")
        cure = "Check the cable, the address and the power"
        if self._port is not None and self._port.is_serial:
            cure += f", and that it is set to {self._settings.serial_panel}"
        return self._fault(ReplyError, f"{if_timeout}. {cure}.")

    def _garbled(self, command: str, reply: str, reason: str) -> InstrumentError:
        return self._fault(ReplyError, f"garbled reply {reply[:80]!a} to {command!r}: {reason}. Check the cable.")

    def _fault(self, kind: type[InstrumentError], text: str) -> InstrumentError:
        if self._trace:
            self._trace("!", text)
        error = kind(f"{self.name}: {text}")
        error.address = self.address
        return error


def _same(first: str, second: str) -> str:
    if first != second:
        raise ValueError(f"it was {first!a} just before")
    return second
