"""A temperature series from its curves to its laws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, get_args

from ivbench.analysis.series.agreement import agreement
from ivbench.analysis.series.cautions import series_findings
from ivbench.analysis.series.comparable import differences, typical_curve, under_the_same_light
from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.groups import Analysed, analyse_kind, analyse_together
from ivbench.analysis.series.laws import SaturationLaw
from ivbench.analysis.series.long_series import fit_series
from ivbench.analysis.series.pooling import Kinds, best_law, best_model, commonest_model
from ivbench.analysis.series.result import Agreement, SeriesResult
from ivbench.analysis.series.sampling import spread
from ivbench.analysis.series.statistics import LEAST_SPAN_K, spans
from ivbench.analysis.series.trends import temperature_coefficients, warm_voc
from ivbench.analysis.sweep import SweepResult, refit
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError, suggest
from ivbench.findings import Finding
from ivbench.physics.materials import BandGap
from ivbench.progress import Progress, no_progress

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
    law: SaturationLaw | None = None,
) -> SeriesResult:
    """Fit each curve, then find the temperature laws by regression and by a joint fit.

    model: one for all sweeps. "auto" picks it by the information criterion of the sweeps and of the joint fit.
    method: for the single sweeps. The joint fit always minimises χ² with σ_total.
    together: also analyse the dark and the illuminated curves as one group.
    band_gap: in place of the curves' own, or "fit" to make its value at 0 K a coefficient.
    fix: parameters held at one value at every temperature.
    law: of the saturation currents, "veissid" (E_g/i) or "activation" (E_a/n_i).
        By default the fit chooses, where the ideality factors of two diodes are free.
    """
    if not is_series(curves):
        raise DataError(NOT_A_SERIES)
    fitted = fit_series(with_one_band_gap(curves, band_gap), model, method, fix or {}, progress or no_progress)
    return find_laws(fitted, model, method, together, band_gap == "fit", fix or {}, progress or no_progress, law)


def with_one_band_gap(curves: Sequence[Curve], choice: GapChoice) -> list[Curve]:
    """The curves with the gap that was chosen, or else with that of the most typical."""
    if not (choice is None or choice == "fit" or isinstance(choice, BandGap)):
        raise UsageError(f"band_gap is {choice!r}. Give a BandGap, 'fit', or nothing.")
    gap = choice if isinstance(choice, BandGap) else typical_curve(curves).band_gap
    return [curve.replace(band_gap=gap) for curve in curves]


def find_laws(
    sweeps: Sequence[SweepResult],
    model: str,
    method: str,
    together: bool,
    fit_band_gap: bool,
    fix: Mapping[str, float],
    report: Progress,
    law: SaturationLaw | None = None,
) -> SeriesResult:
    """The series of sweeps that are fitted already, all with one band gap."""
    if law not in (None, *get_args(SaturationLaw)):
        raise UsageError(f"There is no law '{law}'. {suggest(str(law), get_args(SaturationLaw))}", "law")
    curves = [one.curve for one in sweeps]
    typical = typical_curve(curves)
    gap = typical.band_gap
    apart = differences(sweeps, typical)
    sweeps = [_left_out(sweep, apart.get(index)) for index, sweep in enumerate(sweeps)]
    question = Question.about(typical, model, fix, fit_band_gap)
    places = {kind: found for kind in _KINDS if (found := [i for i, c in enumerate(curves) if c.kind == kind])}
    if model == "auto":
        report("Choosing the model", 0, 1)
        question = replace(question, model=_choose_model(sweeps, places, question, method))

    by_chi2 = [_by_chi2(sweep, question) for sweep in sweeps]
    if law is None and question.model == "two-diode-free":
        report("Choosing the law", 0, 1)
        law = best_law(_kinds(by_chi2, places, question))
    question = question.with_law(law or "veissid")

    analysed: dict[str, Analysed] = {}
    for kind, indices in places.items():
        report("Finding the laws", len(analysed), len(places))
        members = [by_chi2[index] for index in indices]
        analysed[kind] = analyse_kind(members, replace(question, illuminated=kind == "light"), method)
        for index, sweep in zip(indices, analysed[kind].group.steps, strict=True):
            sweeps[index] = sweep
    agreed = _agreement(*analysed.values()) if len(analysed) == 2 else None
    if together and len(analysed) == 2:
        analysed["together"] = analyse_together(*analysed.values())
    report("Finding the laws", len(places), len(places))

    comparable = [sweep for i, sweep in enumerate(sweeps) if i not in apart and sweep.status != "left-out"]
    groups = {kind: one.group for kind, one in analysed.items()}
    in_trends = under_the_same_light(comparable, question.irradiance_W_m2)
    result = SeriesResult(
        question.model,
        sweeps,
        groups,
        agreed,
        gap,
        question.fit_band_gap,
        temperature_coefficients(in_trends, question),
        irradiance_W_m2=question.irradiance_W_m2,
        in_trends=in_trends,
        warm_voc=warm_voc(in_trends, question),
    )
    return replace(result, findings=series_findings(result, list(analysed.values()), model == "auto", together))


def _agreement(light: Analysed, dark: Analysed) -> Agreement | None:
    if light.joint and dark.joint:
        return agreement(light.joint.estimate, dark.joint.estimate, dark.question.known)
    return None


def _left_out(sweep: SweepResult, reason: Finding | None) -> SweepResult:
    return replace(sweep, status="left-out", reason=reason) if reason and sweep.fit else sweep


def _choose_model(
    sweeps: Sequence[SweepResult], places: Mapping[str, list[int]], question: Question, method: str
) -> str:
    commonest = commonest_model(sweeps)
    if commonest is None:
        return "one-diode"
    if method != "chi2":
        return commonest
    return best_model(_kinds(sweeps, places, question), commonest)


def _kinds(sweeps: Sequence[SweepResult], places: Mapping[str, list[int]], question: Question) -> Kinds:
    """What the model and the law are chosen on."""
    return [
        (spread([sweeps[i] for i in found], lambda one: one.temperature_K), replace(question, illuminated=k == "light"))
        for k, found in places.items()
    ]


def _by_chi2(sweep: SweepResult, question: Question) -> SweepResult:
    """The sweep as a chi2 fit of the series' model, from which the laws are worked out whatever the method."""
    if sweep.fit is None or (sweep.fit.model, sweep.fit.method) == (question.model, "chi2"):
        return sweep
    again = refit(sweep, sweep.curve, question.model, "chi2", question.fix)
    return _left_out(again, sweep.reason if sweep.status == "left-out" else None)
