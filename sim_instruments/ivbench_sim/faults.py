"""Faults in the traffic with the instruments, planned or at random."""

import math
import random
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ivbench_sim.rig import Rig

_LINE_NOISE = "\x00\x7f\xff\xb5~$"
_BLOCK_HEADER = len("#800000000")


class Fault(StrEnum):
    TIMEOUT = "timeout"  # the query is carried out, and its reply is lost
    LATE = "late"  # the reply is held back, and later ones queue behind it
    GARBLED = "garbled"  # the reply is cut short, or has line noise in it
    DISCONNECT = "disconnect"  # the message is lost, every connection breaks, and none can be opened for a while
    ERROR = "error"  # the instrument refuses the message and reports a device error


_NEED_A_REPLY = (Fault.TIMEOUT, Fault.LATE, Fault.GARBLED)


class Strike(NamedTuple):
    time_s: float
    role: str
    fault: Fault
    message: str
    duration_s: float


@dataclass
class _Planned:
    role: str | None
    fault: Fault
    after: int
    matching: str
    duration_s: float
    times: float


class Faults:
    """`messages` counts what each role has been sent, and `struck` lists the faults that have happened."""

    def __init__(self, rig: Rig) -> None:
        self.messages: Counter[str] = Counter()
        self.struck: list[Strike] = []
        self.disconnections: Counter[str] = Counter()
        self._rig = rig
        self._random = rig.random("faults")
        self._planned: list[_Planned] = []
        self._probability = 0.0
        self._kinds: list[Fault] = []
        self._roles: Collection[str] = ()
        self._away_until: dict[str, float] = {}
        self._to_double: dict[str, str] = {}

    def inject(
        self,
        role: str | None,
        fault: Fault | str,
        *,
        after: int = 0,
        matching: str = "",
        duration_s: float = 5.0,
        times: float = 1,
    ) -> None:
        """Let `after` messages to `role` (None: to any) that contain `matching` pass, then strike the next `times`.

        A fault of the reply waits for a query. `duration_s` is how late a reply is, or how long the instrument stays
        away. It and `times` may be infinite.
        """
        if role is not None and role not in self._rig.spec.instruments:
            raise ValueError(f"This bench has no {role!r}. It has {', '.join(self._rig.spec.instruments)}.")
        with self._rig.lock:
            self._planned.append(_Planned(role, Fault(fault), after, matching.upper(), duration_s, times))

    def double_reply(self, role: str, matching: str = "") -> None:
        """The next reply to a message that contains `matching` arrives twice, as through a faulty adapter."""
        with self._rig.lock:
            self._to_double[role] = matching.upper()

    def doubles(self, role: str, message: str) -> bool:
        if due := role in self._to_double and self._to_double[role] in message.upper():
            del self._to_double[role]
        return due

    def at_random(
        self, probability: float, kinds: Collection[Fault | str] = tuple(Fault), roles: Collection[str] | None = None
    ) -> None:
        """Strike each message with this probability. Late replies and disconnections last from 0.1 to 10 s."""
        with self._rig.lock:
            self._probability, self._kinds = probability, sorted(Fault(kind) for kind in kinds)
            self._roles = self._rig.spec.instruments if roles is None else roles

    def clear(self) -> None:
        """No more faults, and every instrument can be reached again."""
        with self._rig.lock:
            self._planned.clear()
            self._away_until.clear()
            self._to_double.clear()
            self._probability = 0.0

    def reachable(self, role: str) -> bool:
        return self._rig.clock.now() >= self._away_until.get(role, -math.inf)

    def strike(self, role: str, message: str, answers: bool) -> Strike | None:
        """The fault that this message meets, if any."""
        self.messages[role] += 1
        if not (self._planned or self._probability):
            return None
        chosen = self._next_planned(role, message, answers) or self._next_random(role, answers)
        if chosen is None:
            return None
        fault, duration_s = chosen
        strike = Strike(self._rig.clock.now(), role, fault, message, duration_s)
        self.struck.append(strike)
        if fault is Fault.DISCONNECT:
            self.disconnections[role] += 1
            self._away_until[role] = strike.time_s + duration_s
        return strike

    def garble(self, reply: str, binary: bool) -> str:
        return _garble(reply, _BLOCK_HEADER if binary else len(reply), self._random)

    def _next_planned(self, role: str, message: str, answers: bool) -> tuple[Fault, float] | None:
        chosen = None
        for plan in self._planned:
            if plan.role not in (None, role) or plan.matching not in message.upper():
                continue
            if plan.after > 0:
                plan.after -= 1
            elif chosen is None and plan.times > 0 and (answers or plan.fault not in _NEED_A_REPLY):
                plan.times -= 1
                chosen = plan.fault, plan.duration_s
        return chosen

    def _next_random(self, role: str, answers: bool) -> tuple[Fault, float] | None:
        if role not in self._roles or self._random.random() >= self._probability:
            return None
        kinds = [kind for kind in self._kinds if answers or kind not in _NEED_A_REPLY]
        return (self._random.choice(kinds), 10 ** self._random.uniform(-1, 1)) if kinds else None


def _garble(reply: str, text_length: int, chance: random.Random) -> str:
    """Never turns a digit into another, nor touches binary data: without a checksum, nothing could notice that."""
    if len(reply) > 1 and chance.random() < 0.4:
        return reply[: chance.randrange(1, len(reply))]
    place = chance.randrange(max(text_length, 1))
    return reply[:place] + chance.choice(_LINE_NOISE) + reply[place + chance.randrange(2) :]
