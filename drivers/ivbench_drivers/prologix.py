"""GPIB through a Prologix adapter. pyvisa-py reaches its instruments only while the adapter itself is open."""

import contextlib
from typing import Any

from ivbench_drivers.port import is_timeout

# The longest that the adapter can wait for an instrument to talk. Sending it also makes pyvisa-py ask anew.
_PATIENCE_MS = 3000
_BE_PATIENT = b"++read_tmo_ms %d\n" % _PATIENCE_MS
_TRANSIT_MS = 200


class PrologixManager:
    """Stands in for a resource manager. `adapter` is such as PRLGX-TCPIP0::HOST::INTFC or PRLGX-ASRL0::3::INTFC."""

    def __init__(self, manager: Any, adapter: str) -> None:
        self._manager, self._address = manager, adapter
        self._adapter: Any = None
        self._users = 0

    def open_resource(self, address: str, open_timeout: int) -> Any:
        if not address.upper().startswith("GPIB"):
            return self._manager.open_resource(address, open_timeout=open_timeout)
        if not self._users:
            try:
                self._adapter = self._manager.open_resource(self._address, open_timeout=open_timeout)
                self._adapter.write_raw(_BE_PATIENT)
            except Exception as error:  # the back ends raise anything
                raise ConnectionError(f"its adapter {self._address} does not answer: {error}") from error
        self._users += 1
        try:
            return _Behind(self._manager.open_resource(address, open_timeout=open_timeout), self._adapter, self)
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        self._users -= 1
        if not self._users:
            with contextlib.suppress(Exception):
                self._adapter.close()


class _Behind:
    """An instrument's own session takes no attributes, so its time-out is applied to the adapter at each read."""

    timeout = _PATIENCE_MS
    read_termination: str | None = "\n"

    def __init__(self, instrument: Any, adapter: Any, manager: PrologixManager) -> None:
        self._instrument, self._adapter, self._manager = instrument, adapter, manager
        self.resource_info = instrument.resource_info
        self.write_raw = instrument.write_raw

    def read_raw(self) -> bytes:
        left_ms = self.timeout
        while True:
            self._adapter.timeout = min(left_ms, _PATIENCE_MS) + _TRANSIT_MS
            try:
                return self._instrument.read_raw()
            except Exception as error:
                left_ms -= _PATIENCE_MS
                if left_ms <= 0 or not is_timeout(error):
                    raise
            self._adapter.write_raw(_BE_PATIENT)

    def close(self) -> None:
        try:
            self._instrument.close()
        finally:
            self._manager.release()
