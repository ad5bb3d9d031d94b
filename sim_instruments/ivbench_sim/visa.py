"""The instruments as a pyvisa-sim library. This is the only file that uses pyvisa-sim's internals.

Its sessions keep the attributes. Reading is done here, because theirs goes byte by byte and waits in wall time.
"""

import itertools
from collections.abc import Mapping
from typing import Any

from pyvisa import ResourceManager, rname
from pyvisa.constants import ControlFlow, ResourceAttribute, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from ivbench_sim.connection import Connection
from ivbench_sim.faults import Faults
from ivbench_sim.instruments.base import Instrument

_library_numbers = itertools.count(1)
_PARITY_LETTERS = "NOEMS"


def open_manager(instruments: Mapping[str, Instrument], faults: Faults) -> ResourceManager:
    """A manager of its own for these instruments, by address."""
    # pyvisa keeps one library for each path, so a new path shares nothing with other benches.
    library = _Library(f"simulated bench {next(_library_numbers)}")
    for address, instrument in instruments.items():
        library.devices.add_device(rname.to_canonical_name(address), _Device(address, instrument, faults))
    return ResourceManager(library)


class _Device(Device):
    def __init__(self, address: str, instrument: Instrument, faults: Faults) -> None:
        super().__init__(instrument.role, b"")
        parsed = rname.parse_resource_name(address)
        self.add_eom(f"{parsed.interface_type} {parsed.resource_class}", instrument.message_end, instrument.reply_end)
        self.instrument = instrument
        self.faults = faults


class _Stream:
    """A session's connection."""

    def __init__(self, session: Any) -> None:
        self._session = session
        self._instrument: Instrument = session.device.instrument
        self._clock = self._instrument.rig.clock
        self._connection = Connection(self._instrument, session.device.faults, paced=True)
        self._backlog = self._written_s = 0.0

    def write(self, data: bytes) -> None:
        port = self._instrument.port
        if port is None or ((port.baud_rate, port.framing) == self._serial_settings() and self._has_room(len(data))):
            self._connection.write(data, end=port is None)

    def _has_room(self, size: int) -> bool:
        """Without XON/XOFF, what comes faster than it is worked off is lost. pyserial honours DSR on Windows only."""
        instrument, now = self._instrument, self._clock.now()
        if not (instrument.port and instrument.port.input_buffer):
            return True
        if self._attribute(ResourceAttribute.asrl_flow_control) == ControlFlow.xon_xoff:
            return True
        worked_off = (now - self._written_s) / instrument.transfer_time(1)
        self._backlog, self._written_s = max(self._backlog - worked_off, 0.0), now
        if self._backlog + size > instrument.port.input_buffer:
            instrument.overrun()
            return False
        self._backlog += size
        return True

    def read(self, count: int) -> tuple[bytes, StatusCode]:
        self._connection.check()
        deadline_s = self._clock.now() + self._attribute(ResourceAttribute.timeout_value) / 1000
        is_serial = self._instrument.port is not None
        stops = self._attribute(ResourceAttribute.termchar_enabled)
        terminator = self._attribute(ResourceAttribute.termchar)
        replies, received = self._connection.replies, b""
        while replies and replies[0].ready_s <= deadline_s:
            reply = replies[0]
            self._wait_until(reply.ready_s)
            self._backlog = 0.0
            room = count - len(received)
            through_terminator = reply.data.find(terminator, 0, room) + 1 if stops else 0
            size = through_terminator or room
            received, reply.data = received + reply.data[:size], reply.data[size:]
            if not reply.data:
                replies.popleft()
                if not is_serial:
                    return received, StatusCode.success
            if through_terminator:
                return received, StatusCode.success_termination_character_read
            if len(received) == count:
                return received, StatusCode.success_max_count_read
        self._wait_until(deadline_s)
        raise VisaIOError(StatusCode.error_timeout)

    def _wait_until(self, time_s: float) -> None:
        if (seconds := time_s - self._clock.now()) > 0:
            self._clock.sleep(seconds)

    def _attribute(self, attribute: ResourceAttribute) -> int:
        value = self._session.attrs.get(attribute)
        return self._session.get_attribute(attribute)[0] if value is None else value

    def _serial_settings(self) -> tuple[int, str]:
        bits = self._attribute(ResourceAttribute.asrl_data_bits)
        parity = _PARITY_LETTERS[self._attribute(ResourceAttribute.asrl_parity)]
        stop_bits = self._attribute(ResourceAttribute.asrl_stop_bits) / 10
        return self._attribute(ResourceAttribute.asrl_baud_rate), f"{bits}{parity}{stop_bits:g}"


class _Library(SimVisaLibrary):
    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()
        self._streams: dict[int, _Stream] = {}

    def open(self, *args: Any, **kwargs: Any) -> tuple[int, StatusCode]:
        session, status = super().open(*args, **kwargs)
        if status != StatusCode.success:
            raise VisaIOError(status)
        try:
            self._streams[session] = _Stream(self.sessions[session])
        except ConnectionError:
            super().close(session)
            raise VisaIOError(StatusCode.error_resource_not_found) from None
        return session, status

    def close(self, session: int) -> StatusCode:
        self._streams.pop(session, None)
        return super().close(session)

    def write(self, session: int, data: bytes) -> tuple[int, StatusCode]:
        try:
            self._streams[session].write(data)
        except ConnectionError:
            raise VisaIOError(StatusCode.error_connection_lost) from None
        return len(data), StatusCode.success

    def read(self, session: int, count: int) -> tuple[bytes, StatusCode]:
        try:
            return self._streams[session].read(count)
        except ConnectionError:
            raise VisaIOError(StatusCode.error_connection_lost) from None
