"""A temperature series from its curves to its laws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ivbench.analysis.series.agreement import agreement
from ivbench.analysis.series.cautions import series_warnings
from ivbench.analysis.series.comparable import differences, typical_curve
from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.groups import Analysed, analyse_kind, analyse_together
from ivbench.analysis.series.pooling import best_model, commonest_model
from ivbench.analysis.series.result import Agreement, SeriesResult, Step
from ivbench.analysis.series.statistics import LEAST_SPAN_K, spans
from ivbench.analysis.series.steps import Progress, fit_steps, refit
from ivbench.analysis.series.trends import temperature_coefficients
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError
from ivbench.physics.materials import BandGap

GapChoice = BandGap | Literal["fit"] | None
_KINDS = ("light", "dark")

NOT_A_SERIES = (
    f"A temperature series needs curves of one kind, dark or illuminated, at least {LEAST_SPAN_K:g} K apart. "
    "State each curve's temperature in its file (a column temperature_K, or a header line),"
    " or in its name (cell_250K.csv)."
)


def is_series(curves: Sequence[Curve]) -> bool:
    """Whether the curves cover enough temperatures for a law."""
    return any(spans([curve.mean_temperature_K for curve in curves if curve.kind == kind]) for kind in _KINDS)


def analyse_series(
    curves: Sequence[Curve],
    model: str = "auto",
    method: str = "chi2",
    *,
    together: bool = False,
    band_gap: GapChoice = None,
    fix: Mapping[str, float] | None = None,
    progress: Progress | None = None,
) -> SeriesResult:
    """Fit each curve, then find the temperature laws by regression and by a joint fit.

    model: one for all steps. "auto" picks it by the information criterion of the steps and of the joint fit.
    method: for the single steps. The joint fit always minimises χ² with σ_total.
    together: also analyse the dark and the illuminated curves as one group.
    band_gap: in place of the curves' own, or "fit" to make its value at 0 K a coefficient.
    fix: parameters held at one value at every temperature.
    """
    if not (band_gap is None or band_gap == "fit" or isinstance(band_gap, BandGap)):
        raise UsageError(f"band_gap is {band_gap!r}. Give a BandGap, 'fit', or nothing.")
    if not is_series(curves):
        raise DataError(NOT_A_SERIES)
    report = progress or (lambda stage, done, total: None)
    typical = typical_curve(curves)
    gap = band_gap if isinstance(band_gap, BandGap) else typical.band_gap
    steps = fit_steps([curve.replace(band_gap=gap) for curve in curves], model, method, fix, progress)
    apart = differences(steps, typical)
    steps = [_left_out(step, apart.get(index)) for index, step in enumerate(steps)]
    about = typical.area_cm2 if not typical.per_area else None, typical.per_area, typical.irradiance_W_m2
    question = Question(model, gap, band_gap == "fit", dict(fix or {}), True, *about)
    places = {kind: found for kind in _KINDS if (found := [i for i, c in enumerate(curves) if c.kind == kind])}
    if model == "auto":
        report("Choosing the model", 0, 1)
        question = replace(question, model=_choose_model(steps, places, question, method))

    analysed: dict[str, Analysed] = {}
    for kind, indices in places.items():
        report("Finding the laws", len(analysed), len(places))
        members = [_by_chi2(steps[index], question) for index in indices]
        analysed[kind] = analyse_kind(members, replace(question, illuminated=kind == "light"), method)
        for index, step in zip(indices, analysed[kind].group.steps, strict=True):
            steps[index] = step
    agreed = _agreement(*analysed.values()) if len(analysed) == 2 else None
    if together and len(analysed) == 2:
        analysed["together"] = analyse_together(*analysed.values())
    report("Finding the laws", len(places), len(places))

    comparable = [step for i, step in enumerate(steps) if i not in apart and step.status != "left-out"]
    groups = {kind: one.group for kind, one in analysed.items()}
    trends = temperature_coefficients(comparable, question)
    result = SeriesResult(question.model, steps, groups, agreed, gap, question.fit_band_gap, trends)
    return replace(result, warnings=series_warnings(result, list(analysed.values()), model == "auto", together))


def _agreement(light: Analysed, dark: Analysed) -> Agreement | None:
    if light.joint and dark.joint:
        return agreement(light.joint.estimate, dark.joint.estimate, dark.question.known)
    return None


def _left_out(step: Step, reason: str | None) -> Step:
    return replace(step, status="left-out", remark=reason) if reason and step.fit else step


def _choose_model(steps: Sequence[Step], places: Mapping[str, list[int]], question: Question, method: str) -> str:
    commonest = commonest_model(steps)
    if commonest is None:
        return "one-diode"
    if method != "chi2":
        return commonest
    kinds = [([steps[i] for i in found], replace(question, illuminated=k == "light")) for k, found in places.items()]
    return best_model(kinds, commonest)


def _by_chi2(step: Step, question: Question) -> Step:
    """The step as a chi2 fit of the series' model, from which the laws are worked out whatever the method."""
    if step.fit is None or (step.fit.model, step.fit.method) == (question.model, "chi2"):
        return step
    again = refit(step, step.curve, question.model, "chi2", question.fix)
    return _left_out(again, step.remark if step.status == "left-out" else None)
