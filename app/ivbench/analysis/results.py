"""Everything that is learnt from a run, or from imported curves: what exports, reports and the window show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

from ivbench.analysis.series import SeriesResult
from ivbench.analysis.sweep import SweepResult
from ivbench.analysis.tracking import NO_POWER, Stabilised
from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType, gravest_first, sentences

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.files.importer import Failure
    from ivbench.files.run_folder import RunFolder

UNREADABLE = FindingType("run.unreadable", "problem", "An input could not be read, so the results lack it.")


@dataclass(frozen=True, eq=False)
class HysteresisPair:
    """A forward and a reverse scan of the same step."""

    forward: Curve
    reverse: Curve
    result: Hysteresis

    @property
    def findings(self) -> list[Finding]:
        return self.result.findings

    def to_dict(self) -> dict[str, Any]:
        labels = {"forward": self.forward.label, "reverse": self.reverse.label}
        return labels | self.result.to_dict() | {"findings": [finding.to_dict() for finding in self.findings]}


class Record(Protocol):
    """What a measurement that is no I-V curve makes of one scan."""

    @property
    def curve(self) -> Curve: ...

    @property
    def findings(self) -> Sequence[Finding]: ...

    def to_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class TrackingRecord:
    """A maximum-power track, as a curve with `time_s`. `result` is None if it is too short; `error` says so."""

    curve: Curve
    result: Stabilised | None
    error: str = ""

    @property
    def findings(self) -> list[Finding]:
        return self.result.findings if self.result else [NO_POWER(self.error)]

    def to_dict(self) -> dict[str, Any]:
        about = {"label": self.curve.label, "findings": [finding.to_dict() for finding in self.findings]}
        return about | (self.result.to_dict() if self.result else {"error": self.error})


@dataclass(frozen=True, eq=False)
class RunResults:
    """The analysis of a run folder or of imported curves.

    folder: the run, with its config (sample, operator, settings) and manifest (instruments); None for imported files.
    model, method, fix: as asked for. Each fit says which model `auto` picked.
    sweeps: the complete I-V sweeps, in the order measured.
    series: None unless there are enough temperatures. Its steps are the same objects as those of `sweeps`.
    records: of the other kinds of measurement, in the order measured.
    failures: inputs that could not be read, each with .source and .error.
    own_findings: about the run itself. `findings` adds those of its parts.
    """

    folder: RunFolder | None
    model: str
    method: str
    sweeps: Sequence[SweepResult]
    series: SeriesResult | None = None
    hysteresis: Sequence[HysteresisPair] = ()
    records: Sequence[Record] = ()
    failures: Sequence[Failure] = ()
    own_findings: Sequence[Finding] = ()
    fix: Mapping[str, float] = field(default_factory=dict)

    @property
    def findings(self) -> list[Finding]:
        """About the whole, gravest first. Each sweep holds its own."""
        unread = [
            UNREADABLE(f"{one.source} could not be read: {one.error}", source=one.source) for one in self.failures
        ]
        of_parts = [
            *(_about(pair.forward, finding) for pair in self.hysteresis for finding in pair.findings),
            *(_about(record.curve, finding) for record in self.records for finding in record.findings),
        ]
        return gravest_first([*self.own_findings, *unread, *(self.series.findings if self.series else ()), *of_parts])

    @property
    def tracking(self) -> list[TrackingRecord]:
        return [record for record in self.records if isinstance(record, TrackingRecord)]

    @property
    def warnings(self) -> list[str]:
        return sentences(self.findings)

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
            "sweeps": [one.to_dict(intervals) | {"advice": one.advice} for one in self.sweeps],
            "series": self.series and self.series.laws_to_dict(),
            "hysteresis": [pair.to_dict() for pair in self.hysteresis],
            "tracking": [track.to_dict() for track in self.tracking],
            "records": [record.to_dict() for record in self.records if not isinstance(record, TrackingRecord)],
            "failures": [{"source": failure.source, "error": str(failure.error)} for failure in self.failures],
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
        }


def _about(curve: Curve, finding: Finding) -> Finding:
    return replace(finding, message=f"{curve.label}: {finding.message}") if curve.label else finding
