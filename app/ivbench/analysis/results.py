"""Everything that is learnt from a run, or from imported curves: what exports, reports and the window show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ivbench.analysis.series import SeriesResult, Step
from ivbench.curve import Curve

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.tracking import Stabilised
    from ivbench.files.importer import Failure
    from ivbench.files.run_folder import RunFolder, Sweep


@dataclass(frozen=True, eq=False)
class SweepResult:
    """One sweep. `step` has its curve, fit or error, metrics and status; `sweep` is None for an imported curve."""

    step: Step
    sweep: Sweep | None = None
    advice: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class HysteresisPair:
    """A forward and a reverse scan of the same step."""

    forward: Curve
    reverse: Curve
    result: Hysteresis


@dataclass(frozen=True, eq=False)
class TrackingRecord:
    """A maximum-power track, as a curve with `time_s`. `result` is None if it is too short; `error` says so."""

    curve: Curve
    result: Stabilised | None
    error: str = ""


@dataclass(frozen=True, eq=False)
class RunResults:
    """The analysis of a run folder or of imported curves.

    folder: the run, with its config (sample, operator, settings) and manifest (instruments); None for imported files.
    model, method, fix: as asked for. Each fit says which model `auto` picked.
    sweeps: the complete I-V sweeps, in the order measured.
    series: None unless there are enough temperatures. Its steps are the same objects as those of `sweeps`.
    failures: inputs that could not be read, each with .source and .error.
    warnings: about the whole, the series' included. Each fit holds its own.
    """

    folder: RunFolder | None
    model: str
    method: str
    sweeps: Sequence[SweepResult]
    series: SeriesResult | None = None
    hysteresis: Sequence[HysteresisPair] = ()
    tracking: Sequence[TrackingRecord] = ()
    failures: Sequence[Failure] = ()
    warnings: Sequence[str] = ()
    fix: Mapping[str, float] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return self.folder is not None and self.folder.simulated

    @property
    def truth(self) -> Mapping[str, Any] | None:
        """The simulated cell, for comparison. No fit reads it."""
        return None if self.folder is None else self.folder.truth

    def to_dict(self, intervals: bool = True) -> dict[str, Any]:
        """Everything, with covariances. `intervals=False` leaves out the costly profile intervals."""
        return {
            "run": None if self.folder is None else self.folder.manifest,
            "simulated": self.simulated,
            "model": self.model,
            "method": self.method,
            "fix": dict(self.fix),
            "sweeps": [one.step.to_dict(intervals) | {"advice": list(one.advice)} for one in self.sweeps],
            "series": self.series and self.series.laws_to_dict(),
            "hysteresis": [
                {"forward": pair.forward.label, "reverse": pair.reverse.label} | pair.result.to_dict()
                for pair in self.hysteresis
            ],
            "tracking": [
                {"label": track.curve.label} | (track.result.to_dict() if track.result else {"error": track.error})
                for track in self.tracking
            ],
            "failures": [{"source": failure.source, "error": str(failure.error)} for failure in self.failures],
            "warnings": list(self.warnings),
        }
