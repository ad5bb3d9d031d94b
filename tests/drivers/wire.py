"""A VISA resource whose replies a test decides. Like a socket, it hands a late reply to whoever reads next."""

from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace
from typing import NamedTuple

from pyvisa import rname
from pyvisa.constants import StatusCode
from pyvisa.errors import VisaIOError

from ivbench_drivers import catalog

GPIB = "GPIB0::24::INSTR"
SERIAL = "ASRL3::INSTR"
SOCKET = "TCPIP0::127.0.0.1::5025::SOCKET"


class Clock:
    def __init__(self):
        self.time = 0.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds


class Late(NamedTuple):
    reply: str
    seconds: float


class Wire:
    """Its own resource manager. `answer(message)` gives text, raw bytes, a Late reply, or None for silence."""

    def __init__(self, answer):
        self.answer = answer
        self.clock = Clock()
        self.sent = []
        self.raw = []
        self.unplugged = False
        self._pending = deque()

    def open_resource(self, address, open_timeout):
        self._check_plug()
        name = rname.parse_resource_name(address)
        self.resource_info = SimpleNamespace(
            interface_type=name.interface_type_const, resource_class=name.resource_class
        )
        return self

    def close(self):
        pass

    def write_raw(self, data):
        self._check_plug()
        self.raw.append(data)
        self.sent.append(data.decode().rstrip("\r\n"))
        reply = self.answer(self.sent[-1])
        if reply is not None:
            reply, delay = reply if isinstance(reply, Late) else (reply, 0.0)
            self._pending.append((self.clock.time + delay, reply.encode() + b"\n" if isinstance(reply, str) else reply))

    def read_raw(self):
        data, ending = b"", self.read_termination.encode()
        while not data.endswith(ending):
            head, found, rest = self._next().partition(ending)
            data += head + found
            self._put_back(rest)
        return data

    def read_bytes(self, count, break_on_termchar):
        assert self.read_termination is None
        data = self._next()
        self._put_back(data[count:])
        return data[:count]

    def _put_back(self, data):
        if data:
            self._pending.appendleft((self.clock.time, data))

    def _next(self):
        self._check_plug()
        deadline = self.clock.time + self.timeout / 1000
        if not self._pending or self._pending[0][0] > deadline:
            self.clock.time = deadline
            raise VisaIOError(StatusCode.error_timeout)
        due, data = self._pending.popleft()
        self.clock.time = max(self.clock.time, due)
        return data

    def _check_plug(self):
        if self.unplugged:
            raise ConnectionResetError("unplugged")


class Dialogue:
    """A driver on a wire that allows only the exchanges listed."""

    def __init__(self, role, model, address=GPIB, **options):
        self._left = deque()
        self._strays = []
        self.wire = Wire(self._answer)
        self.driver = catalog.connect(role, model, address, manager=self.wire, clock=self.wire.clock, options=options)

    @contextmanager
    def expect(self, *exchanges):
        """Each exchange is a command, or a command and its reply."""
        self._left.extend((item, None) if isinstance(item, str) else item for item in exchanges)
        yield self.driver
        assert not self._strays, self._strays[0]
        assert not self._left, f"never sent: {self._left[0][0]!r}"

    def _answer(self, message):
        wanted, reply = self._left.popleft() if self._left else ("nothing", None)
        if message != wanted:
            self._strays.append(f"sent {message!r} in place of {wanted!r}")
            raise AssertionError(self._strays[-1])
        return reply


NO_ERROR = (":SYST:ERR?", '0,"No error"')


def identified(identity):
    """One exchange to get in step, and two that must agree."""
    return [("*IDN?", identity)] * 3


def applied(*steps, no_error=NO_ERROR, query=lambda command: command.split(" ")[0] + "?"):
    """The commands, the error queue, then the read-back of each step that is listed with a reply."""
    commands = [step if isinstance(step, str) else step[0] for step in steps]
    return [*commands, no_error, *((query(step[0]), step[1]) for step in steps if not isinstance(step, str))]
