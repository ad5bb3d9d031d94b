"""The laws of the sweeps of one kind, and of both kinds together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ivbench.analysis.series.estimate import Estimate, Question
from ivbench.analysis.series.joint import JointFit
from ivbench.analysis.series.laws import Laws, LawsMethod
from ivbench.analysis.series.pooling import mark_poor_fits, pool, pool_without_strays
from ivbench.analysis.series.regression import regress
from ivbench.analysis.series.result import Comparison, Group, GroupKind
from ivbench.analysis.series.sampling import is_long, spread
from ivbench.analysis.series.trends import activation_energies, corrected_arrhenius
from ivbench.analysis.series.veissid import Iteration, clear_slopes, iterate, mean_and_spread
from ivbench.analysis.sweep import SweepResult, refit


class Analysed(NamedTuple):
    """A group, with the working that its warnings and the test of agreement need."""

    group: Group
    question: Question
    joint: JointFit | None


def analyse_kind(sweeps: Sequence[SweepResult], question: Question, method: str) -> Analysed:
    """`sweeps` are chi2 fits of one kind. Another method is applied last, with the slopes that they yield."""
    stated = sweeps[0].curve.slopes
    # A long series has its first slopes from a sample of its sweeps.
    first = (
        Iteration(list(sweeps), [], True) if is_long(sweeps) else iterate(sweeps, question, stated, question.band_gap)
    )
    joint, kept = pool_without_strays(mark_poor_fits(first.sweeps, question), question)
    slopes, gap = stated, question.band_gap
    if joint and not joint.lack_of_fit.significant:
        laws = joint.estimate.to_laws("joint", question, testable=False)
        slopes, gap = clear_slopes(laws, stated), laws.band_gap
    last = iterate(kept, question, slopes, gap)
    # The second pass opens by regressing the fits with which the first one closed.
    last = last._replace(rounds=first.rounds[:-1] + last.rounds)
    if [sweep.in_laws for sweep in last.sweeps] != [sweep.in_laws for sweep in kept]:
        joint = pool(last.sweeps, question)
    if joint is None:
        admitted = [replace(sweep, last_resort=sweep.status == "poor-fit") for sweep in last.sweeps]
        if joint := pool(admitted, question):
            last = last._replace(sweeps=admitted)
    chi2_sweeps = [replace(sweep, metrics=sweep.fit.metrics) if sweep.fit else sweep for sweep in last.sweeps]
    final = chi2_sweeps if method == "chi2" else _by_method(chi2_sweeps, question, method)
    kind: GroupKind = "light" if question.illuminated else "dark"
    group = _group(kind, last._replace(sweeps=final), question, joint, _current_only(chi2_sweeps, question))
    return Analysed(group, question, joint)


def analyse_together(light: Analysed, dark: Analysed) -> Analysed:
    sweeps, question = [*light.group.steps, *dark.group.steps], light.question
    joint = pool(sweeps, question)
    iteration = Iteration(sweeps, [], light.group.settled and dark.group.settled)
    return Analysed(_group("together", iteration, question, joint, None), question, joint)


def _by_method(sweeps: Sequence[SweepResult], question: Question, method: str) -> list[SweepResult]:
    """Whether a sweep may enter the laws is a matter of the curve and the model, so χ² decides it for every method."""
    results = []
    for sweep in sweeps:
        other = refit(sweep, sweep.curve, question.model, method, question.fix) if sweep.fit else sweep
        keeps_mark = other.fit and (sweep.status in ("poor-fit", "left-out") or other.status == "poor-fit")
        results.append(replace(sweep, fit=other.fit) if keeps_mark else other)
    return results


def _current_only(sweeps: Sequence[SweepResult], question: Question) -> Comparison | None:
    curves = [sweep.curve for sweep in sweeps if sweep.in_laws]
    others = (sigma for curve in curves for sigma in (curve.s_voltage, curve.s_temperature, curve.s_light))
    if any(curve.s_current is None for curve in curves) or not any(s is not None and s.any() for s in others):
        return None
    sample = spread([sweep for sweep in sweeps if sweep.in_laws], lambda sweep: sweep.temperature_K)
    conventional = _by_method(sample, question, "chi2-current")
    laws = _laws("regression", regress(conventional, question, widen=False), question, conventional)
    return Comparison(conventional, laws, mean_and_spread(conventional)[0])


def _group(
    kind: GroupKind, iteration: Iteration, question: Question, joint: JointFit | None, comparison: Comparison | None
) -> Group:
    sweeps, rounds, settled = iteration
    regression = _laws("regression", regress(sweeps, question), question, sweeps)
    laws = _laws("joint", joint.estimate if joint else None, question, sweeps)
    mean, scatter = mean_and_spread(sweeps)
    energies = activation_energies(sweeps, question)
    corrected, light = corrected_arrhenius(sweeps, question), question.irradiance_W_m2
    return Group(kind, sweeps, regression, laws, rounds, settled, mean, scatter, comparison, energies, corrected, light)


def _laws(
    method: LawsMethod, estimate: Estimate | None, question: Question, sweeps: Sequence[SweepResult]
) -> Laws | None:
    stated = all(not sweep.fit.weights_estimated for sweep in sweeps if sweep.in_laws and sweep.fit)
    return estimate.to_laws(method, question, testable=stated) if estimate else None
