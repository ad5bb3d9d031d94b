"""Taking the steps that leave the bench safe. Nothing here raises, waits on the operator or touches the disk."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from ivbench.acquisition.bench.roles.role import Undo
from ivbench.acquisition.clock import RealClock
from ivbench_drivers.errors import ConnectionLost

_FEWEST_ROUNDS = 3
# Long enough for a USB or network link to come back.
_PATIENCE_S = 12.0
_PAUSE_S = 0.5


@dataclass
class Outcome:
    step: Undo
    confirmed: bool = False
    failure: str = "It did not follow the command."

    @property
    def warning(self) -> str:
        return f"{self.step.warning} ({self.failure})"


Report = Callable[[Outcome], object]


def carry_out(steps: Sequence[Undo], clock: RealClock, report: Report = lambda outcome: None) -> list[Outcome]:
    """Every command is written before any is confirmed, so that a dead link delays no other instrument.

    report: is told how each try went, since the last may come a minute after the first.
    """
    for step in steps:
        if not step.needs_replies:
            # No reconnecting yet: opening a dead link takes seconds.
            with contextlib.suppress(BaseException):
                step.act()
    outcomes = [Outcome(step) for step in steps]
    _confirm_all(outcomes, clock, report)
    instead = [one.step.otherwise for one in outcomes if one.step.otherwise and not one.confirmed]
    return outcomes + (carry_out(instead, clock, report) if instead else [])


def _confirm_all(outcomes: list[Outcome], clock: RealClock, report: Report) -> None:
    """An instrument that has never answered gets one try. The others get several, over some seconds."""
    deadline, pending = clock.now() + _PATIENCE_S, outcomes
    for attempt in count():
        for outcome in pending:
            _attempt(outcome, act_first=attempt > 0 or outcome.step.needs_replies)
            with contextlib.suppress(BaseException):
                report(outcome)
        pending = [outcome for outcome in pending if not outcome.confirmed and outcome.step.instrument.identity]
        if not pending or (attempt + 1 >= _FEWEST_ROUNDS and clock.now() > deadline):
            return
        if attempt:
            with contextlib.suppress(KeyboardInterrupt):
                clock.sleep(_PAUSE_S)


def _attempt(outcome: Outcome, act_first: bool) -> None:
    """Even a second Ctrl-C must not keep the other steps from being taken."""
    try:
        try:
            _confirm(outcome, act_first)
        except ConnectionLost:
            outcome.step.instrument.reconnect()
            _confirm(outcome, act_first=True)
    except BaseException as error:
        outcome.failure = str(error) or type(error).__name__


def _confirm(outcome: Outcome, act_first: bool) -> None:
    if act_first:
        outcome.step.act()
    outcome.confirmed = outcome.step.took_effect()
