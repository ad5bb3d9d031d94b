"""Fitting one sweep, and judging whether its parameters may be used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from ivbench.analysis.advice import suggestions
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.findings import Finding, FindingType, gravest_first, sentences
from ivbench.fitting import FitResult, fit
from ivbench.fitting.judging.agreement import MODEL_MISSES
from ivbench.fitting.key_points.plausibility import curve_figures, figure_findings
from ivbench.physics.diode import Diode
from ivbench.progress import Progress

if TYPE_CHECKING:
    from ivbench.files.run_folder import Sweep

SweepStatus = Literal["ok", "undetermined", "poor-fit", "left-out", "failed"]

NO_FIT = FindingType("sweep.failed", "problem", "A sweep could not be fitted. Its key points still hold.")
UNDETERMINED = FindingType("sweep.undetermined", "note", "A sweep alone leaves some parameters open.")


@dataclass(frozen=True, eq=False)
class SweepResult:
    """One sweep and what became of it.

    fit: None if it failed.
    metrics: Isc_A, Voc_V, ... from the points, each with .value and .sigma, or None. A failed fit has them too.
    status:
        ok            every parameter enters its law
        undetermined  the curve leaves some parameters open; it enters the laws with wide error bars
        poor-fit      the model does not describe the curve, so it enters no law
        left-out      fitted, but not comparable with the other sweeps, so it enters no law
        failed        there is no fit
    reason: why the status is not ok. For a failed fit, the error.
    last_resort: a poor fit that enters the laws after all, because there would be none without it.
    sweep: its place in the run; None for an imported curve.
    """

    curve: Curve
    fit: FitResult | None
    metrics: Mapping[str, Any]
    status: SweepStatus = "ok"
    reason: Finding | None = None
    last_resort: bool = False
    sweep: Sweep | None = None

    @property
    def step(self) -> SweepResult:
        """Released scripts reach the fit as `results.sweeps[0].step.fit`."""
        return self

    @property
    def temperature_K(self) -> float:
        return self.curve.mean_temperature_K

    @property
    def in_laws(self) -> bool:
        return self.status in ("ok", "undetermined") or self.last_resort

    @property
    def remark(self) -> str:
        return self.reason.message if self.reason else ""

    @property
    def findings(self) -> list[Finding]:
        """The fit's, or else the curve's, with the reason for the status where the fit cannot know it."""
        own = self.fit.findings if self.fit else [*self.curve.findings, *figure_findings(self.curve, self.metrics)]
        return gravest_first([self.reason, *own] if self.reason and self.status != "undetermined" else own)

    @cached_property
    def suggestions(self) -> list[Finding]:
        """What would make the parameters more precise, the most useful first."""
        return suggestions(self.fit) if self.fit and self.status != "poor-fit" else []

    @property
    def advice(self) -> list[str]:
        return sentences(self.suggestions)

    def to_dict(self, intervals: bool = True) -> dict[str, Any]:
        """The fit's own dictionary, or source and error, with the sweep's status and remark."""
        marks = {"status": self.status, "remark": self.remark, "in_laws": self.in_laws}
        marks |= {"findings": [finding.to_dict() for finding in self.findings]}
        if self.fit is not None:
            return self.fit.to_dict(intervals=intervals) | marks
        metrics = {name: m and {"value": m.value, "sigma": m.sigma} for name, m in self.metrics.items()}
        about = {"source": self.curve.source, "label": self.curve.label, "kind": self.curve.kind}
        return about | {"temperature_K": self.temperature_K, "error": self.remark, "metrics": metrics} | marks


def fit_sweep(
    curve: Curve,
    model: str = "auto",
    method: str = "chi2",
    *,
    fix: Mapping[str, float] | None = None,
    start: Diode | None = None,
) -> SweepResult:
    """A curve that cannot be fitted gives a failed result, which still has its metrics."""
    try:
        return judge_fit(fit(curve, model, method, fix=fix, start=start))
    except DataError as error:
        return SweepResult(curve, None, curve_figures(curve), "failed", NO_FIT(str(error)))


def fit_sweeps(
    curves: Sequence[Curve], model: str, method: str, fix: Mapping[str, float] | None, progress: Progress | None
) -> list[SweepResult]:
    results = []
    for curve in curves:
        results.append(fit_sweep(curve, model, method, fix=fix))
        if progress:
            progress("Fitting", len(results), len(curves))
    return results


def judge_fit(result: FitResult) -> SweepResult:
    """The result of a sweep that is already fitted."""
    return SweepResult(result.curve, result, result.metrics, *_status(result))


def refit(earlier: SweepResult, curve: Curve, model: str, method: str, fix: Mapping[str, float]) -> SweepResult:
    """Fit again, starting from the last fit. The metrics are kept."""
    start = earlier.fit if earlier.fit and earlier.fit.model == model else None
    try:
        result = fit(curve, model, method, fix=fix, start=start)
    except DataError as error:
        return SweepResult(curve, None, earlier.metrics, "failed", NO_FIT(str(error)), sweep=earlier.sweep)
    return SweepResult(curve, result, earlier.metrics, *_status(result), sweep=earlier.sweep)


def _status(result: FitResult) -> tuple[SweepStatus, Finding | None]:
    if not result.describes_data:
        return "poor-fit", MODEL_MISSES.among(result.findings)
    if names := ", ".join(name for name in result.free if result.parameters[name].status != "ok"):
        return "undetermined", UNDETERMINED(f"This curve alone does not determine {names}.", parameters=names)
    return "ok", None
