"""Lamps whose brightness can be set. Connecting changes nothing, since a lamp may be on to warm up."""

import math
from typing import Protocol, runtime_checkable

from ivbench_drivers import replies
from ivbench_drivers.driver import Driver, ModelInfo, Setting, scpi
from ivbench_drivers.link import Link
from ivbench_drivers.roles import Instrument

# Neither maker's resolution is known here. A setting that reads back this near is taken as made.
_READ_BACK = 0.02
_HEAD_UNPLUGGED, _HEAD_COLD, _HEAD_HOT = 1 << 2, 1 << 3, 1 << 4
# Assumed: an LED that is connected takes at least half of its current.
_LEAST_SHARE_FLOWING = 0.5
_CURRENT_RESOLUTION_A = 1e-3


@runtime_checkable
class Lamp(Instrument, Protocol):
    def set_drive(self, drive: float) -> None:
        """In the model's own unit, to which its light is about proportional. Reads it back."""

    def switch(self, on: bool) -> None:
        """Only writes, so that it works on a link that is out of step."""

    def is_on(self) -> bool: ...

    def cautions(self) -> list[str]:
        """Of a lamp that is on: what may make its light other than it was set."""


class VeraSolLink(Link):
    """It may end a reply with ETX after the LF, and is not known to have *OPC?."""

    def _receive(self, command: str) -> str:
        return super()._receive(command).strip("\x03 \r\n")

    def _marker(self, number: int) -> tuple[str, str]:
        """A late identity may pass for this one. But no parser takes the second, so the link then tries again."""
        return super()._marker(0)


class OrielVeraSol(Driver):
    """The drive is the amplitude, and 1 is 100 %."""

    info = ModelInfo("Oriel VeraSol LSS-7120")
    identity_pattern = r"LSS-?7120"
    link_class = VeraSolLink

    def set_drive(self, drive: float) -> None:
        if not 0 < drive <= 1:
            raise self._error(f"the amplitude must be above 0 and at most 1, not {drive:g}.")
        self._apply([Setting("amplitude", f"AMPL {drive:.4f}", "AMPL?", drive, _READ_BACK)])

    def switch(self, on: bool) -> None:
        self.link.write("OUTP ON" if on else "OUTP OFF")

    def is_on(self) -> bool:
        return self.link.query("OUTP?", replies.flag)

    def cautions(self) -> list[str]:
        status = self._status()
        states = {_HEAD_COLD: "has not warmed up yet", _HEAD_HOT: "is too hot"}
        return [f"{self.link.name}: its head {state}." for bit, state in states.items() if status & bit]

    def check_errors(self) -> None:
        """It has no error queue that is known here, so every setting is read back."""
        # A second look tells a fault from a reply that was garbled into another valid one.
        if self._status() & _HEAD_UNPLUGGED and self._status() & _HEAD_UNPLUGGED:
            raise self._error("its head is not connected. Check the cable between the controller and the head.")

    def _status(self) -> int:
        return self.link.query("STATUS?", replies.integer)

    def _prepare(self) -> None:
        """It is not known to have *CLS."""


class ThorlabsDC2200(Driver):
    """The drive is the current of the LED at terminal 1, in A."""

    info = ModelInfo("Thorlabs DC2200")
    identity_pattern = r"DC2200"
    _drive_A = 0.0

    def set_drive(self, drive: float) -> None:
        if not 0 < drive < math.inf:
            raise self._error(f"the LED's current must be above 0 A, not {drive:g} A.")
        # CCURENT is the maker's own spelling.
        current = scpi("current_A", "SOURCE1:CCURENT:CURRENT", drive, _READ_BACK)
        with self.link.lock:
            if self.link.query("SOURCE1:MODE?", replies.word) != "CC":
                # It would otherwise shine at once with whatever current that mode last had.
                self.switch(False)
                self._apply([scpi("mode", "SOURCE1:MODE", "CC")])
            self._apply([current])
        self._drive_A = drive

    def switch(self, on: bool) -> None:
        self.link.write("OUTPUT1:STATE ON" if on else "OUTPUT1:STATE OFF")

    def is_on(self) -> bool:
        return self.link.query("OUTPUT1:STATE?", replies.flag)

    def cautions(self) -> list[str]:
        flowing = self.link.query("SENSE3:CURRENT:DATA?", replies.number)
        if flowing + _CURRENT_RESOLUTION_A >= _LEAST_SHARE_FLOWING * self._drive_A:
            return []
        return [f"{self.link.name}: the LED takes {flowing:.3g} A, not {self._drive_A:.3g} A. Check its cable."]
