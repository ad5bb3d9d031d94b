"""The laws of the steps of one kind, and of both kinds together."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

from ivbench.analysis.series.estimate import Estimate, Question
from ivbench.analysis.series.joint import JointFit
from ivbench.analysis.series.laws import Laws, LawsMethod
from ivbench.analysis.series.pooling import mark_poor_fits, pool, pool_without_strays
from ivbench.analysis.series.regression import regress
from ivbench.analysis.series.result import Comparison, Group, GroupKind
from ivbench.analysis.series.trends import activation_energies
from ivbench.analysis.series.veissid import Iteration, iterate, mean_and_spread
from ivbench.analysis.sweep import SweepResult, refit
from ivbench.physics.materials import Slopes


class Analysed(NamedTuple):
    """A group, with the working that its warnings and the test of agreement need."""

    group: Group
    question: Question
    joint: JointFit | None


def analyse_kind(steps: Sequence[SweepResult], question: Question, method: str) -> Analysed:
    """`steps` are chi2 fits of one kind. Another method is applied last, with the slopes that they yield."""
    stated = steps[0].curve.slopes
    first = iterate(steps, question, stated, question.band_gap)
    joint, kept = pool_without_strays(mark_poor_fits(first.steps, question), question)
    slopes, gap = stated, question.band_gap
    if joint and not joint.lack_of_fit.significant:
        laws = joint.estimate.to_laws("joint", question, testable=False)
        slopes, gap = _clear_slopes(laws, stated), laws.band_gap
    last = iterate(kept, question, slopes, gap)
    # The second pass opens by regressing the fits with which the first one closed.
    last = last._replace(rounds=first.rounds[:-1] + last.rounds)
    if [step.in_laws for step in last.steps] != [step.in_laws for step in kept]:
        joint = pool(last.steps, question)
    if joint is None:
        admitted = [replace(step, last_resort=step.status == "poor-fit") for step in last.steps]
        if joint := pool(admitted, question):
            last = last._replace(steps=admitted)
    chi2_steps = [replace(step, metrics=step.fit.metrics) if step.fit else step for step in last.steps]
    final = chi2_steps if method == "chi2" else _by_method(chi2_steps, question, method)
    kind: GroupKind = "light" if question.illuminated else "dark"
    group = _group(kind, last._replace(steps=final), question, joint, _current_only(chi2_steps, question))
    return Analysed(group, question, joint)


def analyse_together(light: Analysed, dark: Analysed) -> Analysed:
    steps, question = [*light.group.steps, *dark.group.steps], light.question
    joint = pool(steps, question)
    iteration = Iteration(steps, [], light.group.settled and dark.group.settled)
    return Analysed(_group("together", iteration, question, joint, None), question, joint)


def _clear_slopes(laws: Laws, stated: Slopes) -> Slopes:
    alphas = {name: laws.parameters[f"alpha_{name}"] for name in asdict(stated)}
    return replace(
        stated, **{name: a.value for name, a in alphas.items() if a.status == "ok" and abs(a.value) > a.sigma}
    )


def _by_method(steps: Sequence[SweepResult], question: Question, method: str) -> list[SweepResult]:
    """Whether a step may enter the laws is a matter of the curve and the model, so χ² decides it for every method."""
    results = []
    for step in steps:
        other = refit(step, step.curve, question.model, method, question.fix) if step.fit else step
        keeps_mark = other.fit and (step.status in ("poor-fit", "left-out") or other.status == "poor-fit")
        results.append(replace(step, fit=other.fit) if keeps_mark else other)
    return results


def _current_only(steps: Sequence[SweepResult], question: Question) -> Comparison | None:
    curves = [step.curve for step in steps if step.in_laws]
    others = (sigma for curve in curves for sigma in (curve.s_voltage, curve.s_temperature, curve.s_light))
    if any(curve.s_current is None for curve in curves) or not any(s is not None and s.any() for s in others):
        return None
    conventional = _by_method([step for step in steps if step.in_laws], question, "chi2-current")
    laws = _laws("regression", regress(conventional, question, widen=False), question, conventional)
    return Comparison(conventional, laws, mean_and_spread(conventional)[0])


def _group(
    kind: GroupKind, iteration: Iteration, question: Question, joint: JointFit | None, comparison: Comparison | None
) -> Group:
    steps, rounds, settled = iteration
    regression = _laws("regression", regress(steps, question), question, steps)
    laws = _laws("joint", joint.estimate if joint else None, question, steps)
    mean, spread = mean_and_spread(steps)
    energies = activation_energies(steps, question)
    return Group(kind, steps, regression, laws, rounds, settled, mean, spread, comparison, energies)


def _laws(
    method: LawsMethod, estimate: Estimate | None, question: Question, steps: Sequence[SweepResult]
) -> Laws | None:
    stated = all(not step.fit.weights_estimated for step in steps if step.in_laws and step.fit)
    return estimate.to_laws(method, question, testable=stated) if estimate else None
