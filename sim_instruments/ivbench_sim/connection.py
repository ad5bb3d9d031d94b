"""One client's stream of bytes to and from an instrument, with the faults that strike it."""

import math
from collections import deque
from dataclasses import dataclass

from ivbench_sim.faults import Fault, Faults
from ivbench_sim.instruments.base import Block, Instrument

_LONGEST_MESSAGE = 1 << 20


@dataclass(slots=True)
class Reply:
    ready_s: float
    data: bytes


class Connection:
    """Raises ConnectionError while the instrument is away, and for good once it has been.

    The caller takes each of `replies` when the clock has reached its time. With `paced`, a message that comes sooner
    than the instrument allows is lost.
    """

    def __init__(self, instrument: Instrument, faults: Faults, paced: bool = False) -> None:
        if not faults.reachable(instrument.role):
            raise ConnectionRefusedError(f"the {instrument.role} is disconnected")
        self.replies: deque[Reply] = deque()
        self._instrument = instrument
        self._faults = faults
        self._generation = faults.disconnections[instrument.role]
        self._pause_s = instrument.pause_s if paced else 0.0
        self._deaf_until_s = -math.inf
        self._unfinished = ""

    @property
    def is_broken(self) -> bool:
        return self._faults.disconnections[self._instrument.role] != self._generation

    def check(self) -> None:
        if self.is_broken:
            raise ConnectionResetError(f"the {self._instrument.role} was disconnected")

    def write(self, data: bytes, end: bool = False) -> None:
        """`end` is the signal with which GPIB and USB close a message."""
        instrument = self._instrument
        with instrument.rig.lock:
            self.check()
            *messages, rest = (self._unfinished + data.decode("latin-1")).split(instrument.message_end)
            self._unfinished = "" if end else rest[:_LONGEST_MESSAGE]
            for message in [*messages, rest] if end else messages:
                if message := message.strip():
                    self._deliver(message)

    def _deliver(self, message: str) -> None:
        instrument = self._instrument
        now = instrument.rig.clock.now()
        if now < self._deaf_until_s:
            return
        if self._pause_s:
            self._deaf_until_s = now + 0.98 * self._pause_s
        strike = self._faults.strike(instrument.role, message, instrument.answers(message))
        fault = strike and strike.fault
        if fault is Fault.DISCONNECT:
            self.check()
        reply = instrument.refuse(message) if fault is Fault.ERROR else instrument.receive(message, now)
        if reply is None or fault is Fault.TIMEOUT:
            return
        binary = isinstance(reply, Block)
        if fault is Fault.GARBLED:
            reply = self._faults.garble(reply, binary)
        data = (reply if binary else reply + instrument.reply_end).encode("latin-1", "replace")
        delay_s = strike.duration_s if strike and fault is Fault.LATE else 0.0
        self.replies.append(Reply(max(instrument.time_s, now) + instrument.transfer_time(len(data)) + delay_s, data))
        if self._faults.doubles(instrument.role, message):
            self.replies.append(Reply(self.replies[-1].ready_s, data))
