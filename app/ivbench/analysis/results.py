"""Everything that is learnt from a run, or from imported curves: what exports, reports and the window show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from ivbench.analysis.intensity import IntensityResult, analyse_intensity, is_light_series
from ivbench.analysis.series import SeriesResult
from ivbench.analysis.sweep import SweepResult
from ivbench.analysis.tracking import NO_POWER, Stabilised
from ivbench.analysis.translation import TranslationResult, translate
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError, suggest
from ivbench.findings import Finding, FindingType, gravest_first, sentences
from ivbench.fitting.key_points.plausibility import implausible
from ivbench.isc_voc import IscVoc, pairs_among

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.files.importer import Failure
    from ivbench.files.pixels import FailedPixel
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
        if self.result is None:
            return [NO_POWER(self.error)]
        return [*implausible(self.curve, {"efficiency": self.result.efficiency}), *self.result.findings]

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
    by_pixel: for a sample with pixels, each one's own results, with its series. `pixel` names it there.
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
    by_pixel: Mapping[str, RunResults] = field(default_factory=dict)
    pixel: str = ""

    @cached_property
    def intensity(self) -> IntensityResult | None:
        """What the light levels say with no model; None unless there are several, of one device."""
        measured: list[Curve | IscVoc] = [*(one.curve for one in self.sweeps), *pairs_among(self.records)]
        if len(self.parts) > 1 or not is_light_series(measured):
            return None
        fits = {id(one.curve): one.fit for one in self.sweeps}
        with suppress(DataError):
            return analyse_intensity(measured, fit_of=lambda curve: fits[id(curve)])
        return None

    @cached_property
    def translation(self) -> TranslationResult | None:
        """The curves at standard conditions, where they are a series in temperature or in light."""
        with suppress(DataError):
            return translate(one.curve for one in self.sweeps) if self.series or self.intensity else None
        return None

    @property
    def pixels(self) -> list[str]:
        return list(self.by_pixel)

    @property
    def parts(self) -> list[RunResults]:
        """The results of each cell: those of the pixels, or else these."""
        return list(self.by_pixel.values()) or [self]

    @property
    def failed_pixels(self) -> list[FailedPixel]:
        failed = self.folder.failed_pixels if self.folder else []
        return [one for one in failed if self.pixel in ("", one.condition.pixel)]

    def of_pixel(self, name: str) -> RunResults:
        if name not in self.by_pixel:
            cure = suggest(name, self.by_pixel) if self.by_pixel else "These curves are not of pixels."
            raise UsageError(f"There is no pixel {name!r}. {cure}")
        return self.by_pixel[name]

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
        of_parts += self.intensity.own_findings if self.intensity else ()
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
        truth = None if self.folder is None else self.folder.truth
        if not (truth and self.pixel in truth.get("pixels", ())):
            return truth
        return truth["pixels"][self.pixel] | {"steps": [one for one in truth["steps"] if one["pixel"] == self.pixel]}

    def _of_the_cell(self) -> dict[str, Any]:
        light = self.intensity and self.intensity.to_dict()
        return {"series": self.series and self.series.laws_to_dict(), "intensity": light}

    def to_dict(self, intervals: bool = True) -> dict[str, Any]:
        """Everything, with covariances. `intervals=False` leaves out the costly profile intervals."""
        return {
            "run": None if self.folder is None else self.folder.manifest,
            "simulated": self.simulated,
            "model": self.model,
            "method": self.method,
            "fix": dict(self.fix),
            "sweeps": [one.to_dict(intervals) | {"advice": one.advice} for one in self.sweeps],
            **self._of_the_cell(),
            "pixels": {name: one._of_the_cell() for name, one in self.by_pixel.items()},
            "failed_pixels": [one.to_dict() for one in self.failed_pixels],
            "hysteresis": [pair.to_dict() for pair in self.hysteresis],
            "tracking": [track.to_dict() for track in self.tracking],
            "records": [record.to_dict() for record in self.records if not isinstance(record, TrackingRecord)],
            "failures": [{"source": failure.source, "error": str(failure.error)} for failure in self.failures],
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
        }


def _about(curve: Curve, finding: Finding) -> Finding:
    return replace(finding, message=f"{curve.label}: {finding.message}") if curve.label else finding
