"""Fitting a long series. A few of its sweeps show the model and the slopes, so that the rest need one short descent."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ivbench.analysis.series.comparable import typical_curve
from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.laws import Laws
from ivbench.analysis.series.pooling import best_model, commonest_model, pool
from ivbench.analysis.series.sampling import is_long, spread
from ivbench.analysis.series.veissid import clear_slopes
from ivbench.analysis.sweep import SweepResult, fit_sweep
from ivbench.curve import Curve
from ivbench.physics.diode import Diode
from ivbench.progress import Progress


def fit_series(
    curves: Sequence[Curve], model: str, method: str, fix: Mapping[str, float], progress: Progress
) -> list[SweepResult]:
    """Each curve's fit, in order. They all have one band gap."""
    question = Question.about(typical_curve(curves), model, fix)
    pilots: dict[str, Laws | None] = {}
    for kind in ("light", "dark"):
        if is_long(members := [curve for curve in curves if curve.kind == kind]) and method == "chi2":
            progress("Fitting a sample", 0, 1)
            pilots[kind] = _pilot(members, replace(question, illuminated=kind == "light"))
    results = []
    for curve in curves:
        if laws := pilots.get(curve.kind):
            curve = curve.replace(slopes=clear_slopes(laws, curve.slopes))
            results.append(fit_sweep(curve, laws.model, fix=fix, start=_start(laws, curve, question)))
        else:
            results.append(fit_sweep(curve, model, method, fix=fix))
        progress("Fitting", len(results), len(curves))
    return results


def _pilot(curves: Sequence[Curve], question: Question) -> Laws | None:
    """None unless the sample follows its laws."""
    sample = [fit_sweep(one, question.model, fix=question.fix) for one in spread(curves, _temperature)]
    if question.model == "auto":
        if (commonest := commonest_model(sample)) is None:
            return None
        question = replace(question, model=best_model([(sample, question)], commonest))
    joint = pool(sample, question)
    return joint.estimate.to_laws("joint", question, False) if joint and not joint.lack_of_fit.rejects else None


def _temperature(curve: Curve) -> float:
    return curve.mean_temperature_K


def _start(laws: Laws, curve: Curve, question: Question) -> Diode | None:
    diode = laws.diode_at(curve.mean_temperature_K)
    usable = all(value >= 0 for value in diode.vector)
    return replace(diode, I_L=diode.I_L * question.brightness(curve)) if usable else None
