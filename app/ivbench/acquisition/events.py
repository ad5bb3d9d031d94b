"""What a run tells its listeners. Times are the bench's, in seconds since the run began."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.series import Step
    from ivbench.config import Config
    from ivbench.files.pixels import FailedPixel
    from ivbench.files.points import Point
    from ivbench.files.sweeps import Sweep
    from ivbench.fitting import FitResult


class Event:
    """The base of all events. A listener should ignore those that it does not know."""


Listener = Callable[[Event], object]


@dataclass(frozen=True)
class RunStarted(Event):
    """The instruments have answered and the folder exists. `identities` are by role."""

    folder: Path
    config: Config
    simulated: bool
    resumed: bool
    identities: Mapping[str, str]


@dataclass(frozen=True)
class StepStarted(Event):
    """The run turns to `config.conditions[step]`."""

    step: int
    steps: int
    setpoint_K: float | None


@dataclass(frozen=True)
class TemperatureRead(Event):
    """While `settling`, `held_s` is how long the temperature has been within its band."""

    time_s: float
    temperature_K: float
    setpoint_K: float | None
    settling: bool = False
    held_s: float = 0.0


@dataclass(frozen=True)
class BenchState(Event):
    """None where the state is not known, or the bench has no such part."""

    output_on: bool | None = None
    shutter_open: bool | None = None
    control_on: bool | None = None
    lamp_on: bool | None = None


@dataclass(frozen=True)
class SafetyStep(Event):
    """A step towards a safe bench was taken. If it is not `confirmed`, the operator must heed its `warning`.

    identity: the instrument's; empty if it never answered. state: the field of `BenchState` that it concerns.
    """

    identity: str
    state: str
    confirmed: bool
    warning: str


@dataclass(frozen=True)
class SweepStarted(Event):
    """`points` is the number planned. `files.sweeps.make_curve` turns the points so far into a curve."""

    sweep: Sweep
    points: int
    low_V: float
    high_V: float


@dataclass(frozen=True)
class PointMeasured(Event):
    """The point is already in the sweep's file."""

    sweep: Sweep
    point: Point


@dataclass(frozen=True)
class SweepFinished(Event):
    """`sweep.complete` is false if it broke off, or if it is spoilt. `sweep.spoilt` then says by what."""

    sweep: Sweep


@dataclass(frozen=True)
class PixelFailed(Event):
    """The rest of its step is left out, and the run goes on."""

    pixel: FailedPixel


@dataclass(frozen=True)
class FitUpdated(Event):
    """The live fit. Without a `result`, `message` says why.

    The last one of each complete sweep has `step` and `advice`. It may arrive after the next sweep has started.
    """

    sweep: Sweep
    result: FitResult | None
    message: str = ""
    step: Step | None = None
    advice: Sequence[str] = ()


@dataclass(frozen=True)
class Progress(Event):
    fraction: float
    remaining_s: float
    activity: str


@dataclass(frozen=True)
class Notice(Event):
    """A sentence for the operator. `details` are for a log."""

    level: Literal["info", "warning", "error"]
    text: str
    details: str = ""


@dataclass(frozen=True)
class PromptRequested(Event):
    """The run waits until `Session.confirm` or `Session.stop` is called."""

    text: str


@dataclass(frozen=True)
class Paused(Event):
    """Sent when the pause takes hold, with the output off, and again when it ends."""

    paused: bool


@dataclass(frozen=True)
class RunFinished(Event):
    """The last event.

    message: why the run stopped or failed, and what to do.
    unconfirmed: a sentence for each safety step that the operator must check. Empty if the bench is known to be safe.
    folder: None if the run ended before its folder was made.
    results: the analysis of a complete run.
    """

    state: Literal["complete", "stopped", "failed"]
    message: str
    unconfirmed: Sequence[str]
    folder: Path | None
    results: RunResults | None = None
