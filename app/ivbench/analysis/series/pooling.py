"""Putting the usable sweeps into a joint fit: their weights, the model that suits them all, and those that stray."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.joint import JointFit, fit_jointly
from ivbench.analysis.series.joint_model import GAP_INDEX
from ivbench.analysis.series.laws import GAP, SaturationLaw
from ivbench.analysis.series.observations import lamp_scatter
from ivbench.analysis.series.regression import unstated_lamp_scatter
from ivbench.analysis.series.statistics import MISFIT_P, chi2_tail, spans
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Curve, Flag
from ivbench.findings import Finding, FindingType
from ivbench.fitting import FitResult
from ivbench.names import MODEL_PARAMETERS

Kinds = Sequence[tuple[Sequence[SweepResult], Question]]

_MOST_STRAYS = 2
_FEWEST_TEMPERATURES_LEFT = 4
# How badly the laws must fit before a sweep is suspected, as a multiple of the χ² that chance gives.
_STRAY_RATIO = 8.0
# A sweep is poorly fitted if its χ²_red is this many times that of the series' others, and this far beyond chance.
_WORSE_RATIO, _WORSE_P = 4.0, 1e-6

WORSE_THAN_THE_REST = FindingType("sweep.worse_than_the_rest", "problem", "A sweep fits far worse than its series.")
OFF_THE_LAWS = FindingType("sweep.off_the_laws", "warning", "One sweep breaks the laws that the others follow.")


def pool(sweeps: Sequence[SweepResult], question: Question) -> JointFit | None:
    """The joint fit of the sweeps that enter the laws; None if they are too few."""
    fits = [sweep.fit for sweep in sweeps if sweep.in_laws and sweep.fit]
    lit = [fit for fit in fits if fit.kind == "light"]
    if not question.fitted or not spans([fit.temperature_K for fit in (lit if question.illuminated else fits)]):
        return None
    lamp = unstated_lamp_scatter(sweeps, question)
    return fit_jointly([_weighted(fit, question, lamp) for fit in fits], [fit.diode for fit in fits], question, fits)


def _weighted(fit: FitResult, question: Question, unstated_lamp: float) -> Curve:
    """The curve with the points and the uncertainties that its own fit used."""
    curve, noise = fit.curve, fit.noise
    return curve.replace(
        flags=~fit.used * Flag.EXCLUDED,
        s_current=fit.budget.current,
        s_voltage=curve.s_voltage if np.ndim(noise.voltage) else noise.voltage,
        light=question.brightness(curve) * (1.0 if curve.light is None else curve.light),
        s_light_sweep=math.hypot(lamp_scatter(curve), unstated_lamp),
    )


def mark_poor_fits(sweeps: Sequence[SweepResult], question: Question) -> list[SweepResult]:
    """Mark the sweeps that fit far worse than the rest, unless the laws describe their points.

    A sweep with too many free parameters can settle where its own σ_total is too small. Its points are sound.
    """
    poor = _worse_than_the_rest(sweeps)
    if poor and (joint := pool(sweeps, question)):
        pooled = [index for index, sweep in enumerate(sweeps) if sweep.in_laws]
        for index, part in zip(pooled, joint.model.points.parts, strict=True):
            residuals = joint.lack_of_fit.residuals[part]
            if chi2_tail(float(residuals @ residuals), len(residuals)) > MISFIT_P:
                poor.pop(index, None)
    return [replace(sweep, status="poor-fit", reason=poor[i]) if i in poor else sweep for i, sweep in enumerate(sweeps)]


def _worse_than_the_rest(sweeps: Sequence[SweepResult]) -> dict[int, Finding]:
    """The sweeps that fit far worse than their fellows. Uncertainties that are too low for all of them name none."""
    tested = {i: one.fit for i, one in enumerate(sweeps) if one.in_laws and one.fit and not one.fit.weights_estimated}
    if len(tested) < 3:
        return {}
    usual = max(float(np.median([fit.chi2_red for fit in tested.values()])), 1.0)
    return {
        index: WORSE_THAN_THE_REST(
            f"Its χ²_red is {fit.chi2_red:.3g}, where the other sweeps have about {usual:.2g}.",
            chi2_red=fit.chi2_red,
            usual=usual,
        )
        for index, fit in tested.items()
        if fit.chi2_red > _WORSE_RATIO * usual and chi2_tail(fit.chi2, fit.dof) < _WORSE_P
    }


def pool_without_strays(sweeps: Sequence[SweepResult], question: Question) -> tuple[JointFit | None, list[SweepResult]]:
    """Leave out a sweep or two if they alone break laws that all the others obey, as a wrong temperature does."""
    first = joint = pool(sweeps, question)
    kept = list(sweeps)
    for _ in range(_MOST_STRAYS):
        if joint is None or joint.lack_of_fit.ratio < _STRAY_RATIO or not joint.lack_of_fit.significant:
            break
        worst = [index for index, sweep in enumerate(kept) if sweep.in_laws][joint.worst_sweep]
        remark = "It lies far off the laws that the other sweeps follow. Check its temperature and the contacts."
        kept[worst] = replace(kept[worst], status="left-out", reason=OFF_THE_LAWS(remark))
        if len({round(sweep.temperature_K / 2) for sweep in kept if sweep.in_laws}) < _FEWEST_TEMPERATURES_LEFT:
            break
        joint = pool(kept, question)
        if joint and not joint.lack_of_fit.significant:
            return joint, kept
    return first, list(sweeps)


def commonest_model(sweeps: Sequence[SweepResult]) -> str | None:
    """Among the sweeps that their model describes, if any. A tie goes to the richer model."""
    fits = [sweep.fit for sweep in sweeps if sweep.fit and sweep.in_laws] or [
        sweep.fit for sweep in sweeps if sweep.fit
    ]
    votes = Counter(fit.model for fit in fits)
    return max(reversed(MODEL_PARAMETERS), key=lambda model: votes[model]) if votes else None


def best_model(kinds: Kinds, commonest: str) -> str:
    """A series can show what no single sweep does. Take another model if its laws hold and its BIC is better."""
    scores = {}
    for model in MODEL_PARAMETERS:
        joints = [joint for sweeps, question in kinds if (joint := pool(sweeps, replace(question, model=model)))]
        if joints and (model == commonest or not any(joint.lack_of_fit.significant for joint in joints)):
            scores[model] = sum(map(_information, joints))
    return min(scores, key=lambda model: scores[model], default=commonest)


def best_law(kinds: Kinds) -> SaturationLaw:
    """Veissid's, unless the sweeps reject it and the other has the better BIC, or it needs a gap below Voc."""
    own = [joint for sweeps, question in kinds if (joint := pool(sweeps, question))]
    possible = not any(_gap_below_voc(joint, kinds) for joint in own)
    if possible and not any(joint.lack_of_fit.significant for joint in own):
        return "veissid"
    other = [joint for sweeps, question in kinds if (joint := pool(sweeps, question.with_law("activation")))]
    if len(other) < len(own) or any(_gap_below_voc(joint, kinds) for joint in other):
        return "veissid"
    return "veissid" if possible and sum(map(_information, own)) <= sum(map(_information, other)) else "activation"


def _gap_below_voc(joint: JointFit, kinds: Kinds) -> bool:
    measured = (one for sweeps, _ in kinds for one in sweeps if one.in_laws)
    highest = max((voc.value / one.curve.cells for one in measured if (voc := one.metrics.get("Voc_V"))), default=0.0)
    return GAP in joint.model.fitted and joint.x[GAP_INDEX] < highest


def _information(joint: JointFit) -> float:
    return joint.lack_of_fit.chi2 + len(joint.model.free) * math.log(len(joint.residuals))
