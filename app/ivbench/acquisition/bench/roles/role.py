"""What every role brings."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from ivbench.config import Config
from ivbench.config.connection import Connection
from ivbench.files.sweeps import RangeAccuracy
from ivbench_drivers.roles import Accuracy, Instrument

if TYPE_CHECKING:
    from ivbench.acquisition.bench.bench import Bench

SettingsT = TypeVar("SettingsT", bound=Connection)
DriverT = TypeVar("DriverT")


@dataclass(frozen=True)
class Ending:
    """The run is over. `cause` is None if it was completed."""

    cause: BaseException | None = None


@dataclass(frozen=True)
class Undo:
    """One step towards a safe bench. `act` only writes, unless it `needs_replies`; `took_effect` asks the instrument.

    warning: what the operator is told if it cannot be confirmed.
    state: the field of `BenchState` that it makes false.
    otherwise: the step to take if this one fails.
    needs_source_off: it is taken after the others, and only if the source is then known to be off.
    """

    instrument: Instrument
    act: Callable[[], object]
    took_effect: Callable[[], bool]
    warning: str
    state: str = ""
    needs_replies: bool = False
    otherwise: Undo | None = None
    needs_source_off: bool = False


class Role(Generic[SettingsT, DriverT]):
    """`name` is that of its table under [bench], and of its models in `ivbench_drivers.catalog`.

    A bench has an object for each role that its config fills.
    """

    name: ClassVar[str]
    protocol: ClassVar[type]

    def __init__(self, bench: Bench, settings: SettingsT) -> None:
        self.bench = bench
        self.settings = settings

    @classmethod
    def wiring(cls, settings: SettingsT, config: Config) -> dict[str, Any]:
        """Its fields of the simulator's `Wiring`."""
        return {}

    @property
    def driver(self) -> DriverT:
        return self.bench.instruments[self.name]

    def after_reset(self, role: str) -> None:
        """A run has initialised the instrument in `role`, at its start or after a fault."""

    def rehearse(self) -> None:
        """For a check: send the set-up that a run would, and switch nothing on."""

    def undo(self, ending: Ending | None) -> list[Undo]:
        """Of what the run has switched on. With no `ending`, the run is only interrupted.

        The guardian calls it too, in another process, which knows only the config and `bench.taken_over`.
        """
        return []

    def adopt(self) -> None:
        """In the guardian, whose driver is connected but not set up: whatever `undo` needs of a set-up."""

    def suspended(self) -> AbstractContextManager[object]:
        """Harmless during a pause, and afterwards as before."""
        return nullcontext()

    def accuracy(self) -> list[RangeAccuracy]:
        """Of every range that it may measure on."""
        return []

    def _ranges(self, quantity: str, table: list[Accuracy], divisor: float = 1.0) -> list[RangeAccuracy]:
        return [
            RangeAccuracy(self.name, quantity, entry.range / divisor, entry.gain, entry.offset / divisor, entry.assumed)
            for entry in table
        ]
