"""Relay mainframes that connect one pixel at a time. Their own meters are never connected or set up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Protocol, runtime_checkable

from ivbench_drivers import replies
from ivbench_drivers.driver import Driver, ModelInfo
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.roles import Instrument

# Assumed: far longer than any relay of these cards takes.
_RELAYS_S = 0.5


@runtime_checkable
class Switch(Instrument, Protocol):
    """`initialise` moves no relay, since the source may still be on. Channels are numbered as 101: slot, then relay."""

    def check_channels(self, channels: Sequence[int]) -> None:
        """Raise if the instrument lacks one. Moves nothing."""

    def open_channels(self, channels: Sequence[int]) -> None:
        """It may open others too."""

    def close_channels(self, channels: Sequence[int]) -> None:
        """Returns when the relays have moved."""

    def closed_channels(self, among: Sequence[int]) -> set[int]:
        """As the instrument reports them."""


class Mainframe(Driver, ABC):
    slots: ClassVar[int]
    state_query: ClassVar[str]

    def check_channels(self, channels: Sequence[int]) -> None:
        for slot, channel in {channel // 100: channel for channel in reversed(channels)}.items():
            if not 1 <= slot <= self.slots:
                raise self._error(f"has no channel {channel}. Its channels run from 101, in {self.slots} slots.")
            if not self._has_card(slot):
                raise self._error(f"has no card in slot {slot}, for channel {channel}. Correct the pixel's channels.")
        # A query of a channel that the card lacks gets no reply, so another one follows it.
        reply = self.link.query(f"{self.state_query} {_listed(channels)};*OPC?", str)
        if ";" not in reply:
            self._write("*CLS")
            raise self._error(f"its cards lack one of the channels {_listed(channels)}. Correct the pixels' channels.")

    def closed_channels(self, among: Sequence[int]) -> set[int]:
        states = self._query_whole(
            f"{self.state_query} {_listed(among)}",
            lambda reply: [replies.flag(state) for state in replies.fields(reply, len(among))],
        )
        return {channel for channel, closed in zip(among, states, strict=True) if closed}

    @abstractmethod
    def _has_card(self, slot: int) -> bool: ...

    def _move(self, *commands: str) -> None:
        with self.link.lock:
            self._write(*commands)
            self.link.wait_until(self._has_settled, _RELAYS_S, "moving the relays")
            self.check_errors()

    def _has_settled(self) -> bool:
        return self.link.query("*OPC?", replies.flag, _RELAYS_S)


class Keithley2700(Mainframe):
    """The plain :ROUT:CLOS would also connect its meter, so only the MULT commands are used."""

    info = ModelInfo("Keithley 2700")
    identity_pattern = r"KEITHLEY.*MODEL 270[01]\b"
    link_settings = LinkSettings(serial_termination="\r")
    slots = 2
    state_query = ":ROUT:MULT:STAT?"

    def open_channels(self, channels: Sequence[int]) -> None:
        self._move(":ROUT:OPEN:ALL")

    def close_channels(self, channels: Sequence[int]) -> None:
        self._move(f":ROUT:MULT:CLOS {_listed(channels)}")

    def _has_card(self, slot: int) -> bool:
        cards = self._query_whole("*OPT?", lambda reply: replies.fields(reply, self.slots))
        return cards[slot - 1].strip().upper() != "NONE"


class Keysight34970A(Mainframe):
    info = ModelInfo("Keysight 34970A")
    identity_pattern = r",\s*3497[02]A\b"
    link_settings = LinkSettings(baud_rate=57600)
    slots = 3
    state_query = ":ROUT:CLOS?"

    def open_channels(self, channels: Sequence[int]) -> None:
        # A multiplexer with channels in the scan list closes only one at a time.
        self._move(":ROUT:SCAN (@)", f":ROUT:OPEN {_listed(channels)}")

    def close_channels(self, channels: Sequence[int]) -> None:
        """Any other relay of the same card is opened, since it would put something beside the pixel."""
        self._move(f":ROUT:CLOS:EXCL {_listed(channels)}")

    def _has_card(self, slot: int) -> bool:
        card = self._query_whole(f":SYST:CTYP? {slot}00", lambda reply: replies.fields(reply, 4))
        return card[1].strip() != "0"

    def _has_settled(self) -> bool:
        return self.link.query(":ROUT:DONE?", replies.flag)


def _listed(channels: Sequence[int]) -> str:
    return f"(@{','.join(f'{channel:d}' for channel in channels)})"
