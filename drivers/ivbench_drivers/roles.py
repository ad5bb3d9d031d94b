"""The roles that an instrument can play on the bench.

Values are in V, A, K and s, with the instrument's own sign: current out of the SMU's HI terminal is positive.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal, NamedTuple, Protocol, runtime_checkable

Quantity = Literal["voltage", "current"]
Corner = tuple[float, float]
"""A voltage and a current that a source can give together."""


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class Status(IntFlag):
    OK = 0
    COMPLIANCE = 1
    OVERFLOW = 2
    CLIPPED = 4


class Reading(NamedTuple):
    """A value (NaN on overflow), its random standard deviation, and the range it was taken on (0 if none)."""

    value: float
    sigma: float
    range: float
    status: Status = Status.OK


class SourceReading(NamedTuple):
    """Both quantities as measured. In a list sweep, `time_s` counts from the first point."""

    voltage: Reading
    current: Reading
    time_s: float = 0.0


class Accuracy(NamedTuple):
    """Limits of the systematic error on one range: ±(gain·reading + offset). `assumed` if no datasheet gives them."""

    range: float
    gain: float
    offset: float
    assumed: bool = False


@dataclass(frozen=True)
class SourceSetup:
    """`max_level` picks the fixed source range. `limit` is the compliance on the other quantity.

    That quantity is measured on the lowest range that holds `limit`, or with `autorange` on the best range up to it.
    Without `auto_zero`, the zero is taken once, and again when it has expired. `lead_drop_V` is the room that the
    over-voltage protection leaves. `lid_switch` and `low_terminal` stay as they were found if they are None.
    """

    source: Quantity
    max_level: float
    limit: float
    autorange: bool = False
    nplc: float = 1.0
    four_wire: bool = True
    terminals: Literal["front", "rear"] = "front"
    auto_zero: bool = True
    lead_drop_V: float = 1.0
    lid_switch: bool | None = None
    low_terminal: Literal["floating", "grounded"] | None = None


@dataclass(frozen=True)
class Channel:
    """A digitizer input, on the lowest range that holds ±`max_voltage`."""

    number: int
    max_voltage: float
    differential: bool = True


@dataclass(frozen=True)
class TemperatureSetup:
    """`min_K` and `max_K` go into the controller's own protection, where it has one. A ramp of 0 is a step.

    With `read_only` the sensor is chosen, and nothing about the control is changed.
    """

    min_K: float
    max_K: float
    sensor: str = "A"
    loop: int = 1
    heater_range: int = 3
    ramp_K_min: float = 0.0
    read_only: bool = False


class Note(str):
    """A sentence on the state that an instrument was found in. Programs tell notes apart by their `topic`."""

    topic: str

    def __new__(cls, text: str, topic: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.topic = topic
        return note


class Instrument(Protocol):
    identity: str

    def initialise(self) -> list[str]:
        """Check the identity, switch off a source found on, and reach a known state. Returns what to report."""

    def settings(self) -> dict[str, str | float | bool | None]:
        """The settings last read back, for the record. Sends nothing."""

    def check_errors(self) -> None:
        """Empty the error queue, and raise if it held anything."""

    def reconnect(self) -> None:
        """Open the connection again after it was lost. Changes no setting."""

    def disconnect(self) -> None:
        """Release the connection. Changes no output and never raises."""


@runtime_checkable
class SourceMeter(Instrument, Protocol):
    level: float
    """The last that was set."""

    def configure(self, setup: SourceSetup) -> None:
        """Switch off, apply `setup` at level 0 with the high-impedance off state, and read it all back."""

    def rehearse(self, setup: SourceSetup, buffered: bool) -> None:
        """Send all that a sweep with this set-up would, with the output off."""

    def expire_zero(self) -> None:
        """Take a new zero before the next reading."""

    def envelope(self) -> list[Corner]:
        """The corners of what it can give, by rising voltage."""

    def set_level(self, level: float) -> None: ...

    def output_on(self) -> None:
        """Switch on, and confirm it."""

    def output_off(self) -> None:
        """Abort any sweep and switch off, into high impedance. Only writes, so it works when replies do not."""

    def output_is_on(self) -> bool: ...

    def read(self) -> SourceReading: ...

    def run_list(self, levels: Sequence[float], delay_s: float) -> list[SourceReading]:
        """A buffered sweep with the output already on. Afterwards the source holds the last level."""

    def accuracy(self, quantity: Quantity) -> list[Accuracy]:
        """One entry for each range, lowest first."""


@runtime_checkable
class Voltmeter(Instrument, Protocol):
    def configure(self, max_voltage: float, nplc: float) -> None:
        """Take the lowest fixed range that holds ±`max_voltage`, with high input impedance."""

    def read(self) -> Reading: ...

    def accuracy(self) -> list[Accuracy]: ...


@runtime_checkable
class Digitizer(Instrument, Protocol):
    def configure(self, channels: Sequence[Channel], samples: int, rate_Hz: float) -> None: ...

    def read(self) -> list[Reading]:
        """The mean of one block of samples, for each channel in the order configured."""

    def accuracy(self) -> list[Accuracy]: ...


@runtime_checkable
class TemperatureController(Instrument, Protocol):
    def configure(self, setup: TemperatureSetup) -> None: ...

    def set_target(self, kelvin: float) -> None:
        """Set the setpoint and read it back."""

    def control_on(self) -> None: ...

    def control_off(self) -> None:
        """Stop heating and cooling. Only writes."""

    def control_is_on(self) -> bool: ...

    def read(self) -> Reading:
        """The temperature. Raises `SensorFault` if the sensor is faulty."""


@runtime_checkable
class DigitalLines(Protocol):
    """An SMU or digitizer with digital outputs, numbered from 1."""

    def write_line(self, line: int, high: bool) -> None:
        """Only writes."""

    def line_is_high(self, line: int) -> bool | None:
        """None if the instrument cannot tell."""


@runtime_checkable
class Shutter(Protocol):
    def open(self) -> None: ...

    def close(self) -> None:
        """Only writes, where the hardware allows that."""

    def is_open(self) -> bool | None:
        """None if the shutter cannot tell."""
