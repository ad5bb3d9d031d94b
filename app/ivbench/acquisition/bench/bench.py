"""The connected instruments of one config, each in its role, and what is known of their state."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from ivbench.acquisition.bench.found import finding_from
from ivbench.acquisition.bench.roles import ROLES, LampRole, ShutterRole, SmuRole
from ivbench.acquisition.bench.roles.role import Ending, Role, Undo
from ivbench.acquisition.bench.shutdown import Outcome, carry_out
from ivbench.acquisition.bench.tracing import Trace, Tracer
from ivbench.acquisition.events import BenchState, Listener, Notice, SafetyStep
from ivbench.acquisition.pace import Pace
from ivbench.config import Config
from ivbench.files.sweeps import RangeAccuracy
from ivbench.findings import Finding
from ivbench_drivers import catalog
from ivbench_drivers.errors import ConnectionLost, InstrumentError, ReplyError
from ivbench_drivers.roles import SourceMeter, SourceSetup

if TYPE_CHECKING:
    from ivbench_sim.bench import SimulatedBench

T = TypeVar("T")
RoleT = TypeVar("RoleT", bound=Role[Any, Any])

_TRIES = 3


@dataclass(frozen=True)
class Access:
    """How to reach the instruments. On a `simulated` bench, a role does by itself what an operator would do by hand."""

    open_manager: Callable[[], Any]
    addresses: Mapping[str, str]
    trace: Trace | None = None
    simulated: SimulatedBench | None = None


class Bench:
    """`instruments` are the drivers that are connected. `taken_over` names the roles that are ours to switch off.

    `still_at` is when everything that was moved will have come to rest. The source is not switched on before that.
    """

    def __init__(self, config: Config, access: Access, pace: Pace, emit: Listener, ask: Callable[[str], None]) -> None:
        self.config = config
        self.access = access
        self.pace = pace
        self.emit = emit
        self.ask = ask
        self.instruments: dict[str, Any] = {}
        self.taken_over: set[str] = set()
        self.on_take_over: Callable[[], object] = lambda: None
        self._trace = Tracer(access.trace, emit) if access.trace else None
        self.state = BenchState()
        self.still_at = pace.clock.now()
        self.roles = {kind.name: kind(self, table) for kind in ROLES if (table := getattr(config.bench, kind.name))}

    def role(self, kind: type[RoleT]) -> RoleT:
        """Of a bench that has it: see `roles`."""
        role = self.roles[kind.name]
        assert isinstance(role, kind)
        return role

    @property
    def smu(self) -> SourceMeter:
        return self.role(SmuRole).driver

    @property
    def setup(self) -> SourceSetup | None:
        return self.role(SmuRole).setup

    @property
    def shutter_is_automatic(self) -> bool:
        """Whether the cell can be shaded without the operator."""
        return self.role(ShutterRole).is_automatic or (LampRole.name in self.roles and self.role(LampRole).is_shutter)

    def drive(self, setup: SourceSetup, level: float, on_trial: bool = False) -> None:
        self.role(SmuRole).drive(setup, level, on_trial)

    def output_off(self) -> None:
        self.role(SmuRole).output_off()

    def set_light(self, lit: bool) -> None:
        if LampRole.name in self.roles:
            self.role(LampRole).set_light(lit)
        self.role(ShutterRole).set_light(lit)

    def connect(self) -> None:
        """Also after a fault. The source comes first, so that an output found on is off before anything can fail."""
        for name in self.config.bench.instruments:
            for finding in self.initialise(name):
                self.emit(Notice("warning", finding.message))
            for role in self.roles.values():
                role.after_reset(name)

    def open(self, name: str) -> None:
        """Only the link. That changes nothing in the instrument, and is enough for `shut_down`."""
        if name in self.instruments:
            self.instruments[name].reconnect()
            return
        settings, access = self.config.bench.instruments[name], self.access
        driver = catalog.connect(
            name,
            settings.model,
            access.addresses[name],
            manager=access.open_manager(),
            clock=self.pace.clock,
            trace=partial(self._trace, name) if self._trace else None,
            options=settings.link_options,
        )
        if not isinstance(driver, protocol := self.roles[name].protocol):
            driver.disconnect()
            raise InstrumentError(
                f"The driver for {settings.model!r} lacks a method of {protocol.__module__}.{protocol.__name__}. "
                "Repair or update its package."
            )
        self.instruments[name] = driver

    def initialise(self, name: str) -> list[Finding]:
        """Returns what the operator should know about the state that the instrument was found in."""
        self.open(name)
        instrument = self.instruments[name]
        try:
            return [finding_from(note, name) for note in self.retry(instrument.initialise)]
        except (ReplyError, ConnectionLost):
            raise
        except InstrumentError:
            if not instrument.identity:
                # Some other instrument answered. It must get no more commands, not even those that make safe.
                self.instruments.pop(name).disconnect()
            raise

    def disconnect(self) -> None:
        for instrument in self.instruments.values():
            instrument.disconnect()

    def retry(self, action: Callable[[], T]) -> T:
        """Only for what is safe to repeat. The link resynchronises before each new try."""
        for _ in range(_TRIES - 1):
            try:
                return action()
            except ReplyError as error:
                self.emit(Notice("warning", f"Trying again. {error}"))
                with self.pace.only_stop():
                    self.pace.checkpoint()
        return action()

    def check_errors(self) -> None:
        for instrument in self.instruments.values():
            self.retry(instrument.check_errors)

    def note(self, **changes: bool | None) -> None:
        if (state := replace(self.state, **changes)) != self.state:
            self.state = state
            self.emit(state)

    def take_over(self, name: str) -> None:
        """Call it before the first command that starts something which others may have running too."""
        if name not in self.taken_over:
            self.taken_over.add(name)
            self.on_take_over()

    def instruments_to_undo(self) -> list[str]:
        """Those that a `shut_down` might now send a command to, the source first."""
        steps = [step for role in self.roles.values() for step in role.undo(Ending())]
        return [name for name, one in self.instruments.items() if any(step.instrument is one for step in steps)]

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        """Harmless for a pause. Afterwards all is as it was, the source last, unless the run is ending."""
        with contextlib.ExitStack() as stack:
            for role in self.roles.values():
                stack.enter_context(role.suspended())
            yield

    def make_safe(self) -> list[str]:
        """For a run that will go on. Never raises, and returns a sentence for each step that was not confirmed."""
        return self._undo(None)

    def shut_down(self, cause: BaseException | None = None) -> list[str]:
        """As `make_safe`, for a run that is complete or was ended by `cause`."""
        return self._undo(Ending(cause))

    def records(self) -> dict[str, dict[str, Any]]:
        """Model, address and identity of each instrument, for run.json."""
        wanted = self.config.bench.instruments
        return {
            name: {"model": wanted[name].model, "address": self.access.addresses[name], "identity": one.identity}
            for name, one in self.instruments.items()
        }

    def accuracy(self) -> list[RangeAccuracy]:
        return [entry for role in self.roles.values() for entry in role.accuracy()]

    def _undo(self, ending: Ending | None) -> list[str]:
        steps = [step for role in self.roles.values() for step in role.undo(ending)]
        warnings = self._carry_out([step for step in steps if not step.needs_source_off])
        if self.state.output_on is False:
            warnings += self._carry_out([step for step in steps if step.needs_source_off])
        return warnings

    def _carry_out(self, steps: list[Undo]) -> list[str]:
        outcomes = carry_out(steps, self.pace.clock, self._report)
        for outcome in outcomes:
            if outcome.step.state:
                self.note(**{outcome.step.state: False if outcome.confirmed else None})
        for outcome in outcomes:
            self._report(outcome)
        return [outcome.warning for outcome in outcomes if not outcome.confirmed]

    def _report(self, outcome: Outcome) -> None:
        step = outcome.step
        self.emit(SafetyStep(step.instrument.identity, step.state, outcome.confirmed, outcome.warning))
