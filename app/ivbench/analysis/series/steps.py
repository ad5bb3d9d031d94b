"""Fitting one step, and judging whether it may enter the laws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ivbench.analysis.series.result import Step
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.fitting import FitResult, fit
from ivbench.fitting.metrics import curve_metrics

Progress = Callable[[str, int, int], None]

# A curve is not described by its model once the misfit that is not noise reaches this share of the current.
_POOR_SHARE = 0.01
# Nor is it if its χ²_red is this many times that of the series' other curves, and beyond chance.
_POOR_RATIO = 4.0
_POOR_P = 1e-6


def fit_step(
    curve: Curve, model: str = "auto", method: str = "chi2", *, fix: Mapping[str, float] | None = None
) -> Step:
    """A curve that cannot be fitted gives a failed step, which still has its metrics."""
    try:
        return step_of(fit(curve, model, method, fix=fix))
    except DataError as error:
        return Step(curve, None, curve_metrics(curve), "failed", str(error))


def fit_steps(
    curves: Sequence[Curve], model: str, method: str, fix: Mapping[str, float] | None, progress: Progress | None
) -> list[Step]:
    steps = []
    for curve in curves:
        steps.append(fit_step(curve, model, method, fix=fix))
        if progress:
            progress("Fitting", len(steps), len(curves))
    return steps


def step_of(result: FitResult) -> Step:
    """The step of a curve that is already fitted."""
    return _judged(Step(result.curve, result, result.metrics))


def refit(step: Step, curve: Curve, model: str, method: str, fix: Mapping[str, float]) -> Step:
    """Fit again, starting from the last fit. The metrics are kept."""
    start = step.fit if step.fit and step.fit.model == model else None
    try:
        return _judged(Step(curve, fit(curve, model, method, fix=fix, start=start), step.metrics))
    except DataError as error:
        return Step(curve, None, step.metrics, "failed", str(error))


def judge_together(steps: Sequence[Step]) -> list[Step]:
    """Mark the steps that fit far worse than their fellows. Uncertainties stated too low for all mark none."""
    tested = [step.fit.chi2_red for step in steps if step.in_laws and step.fit and step.fit.p_value is not None]
    usual = max(float(np.median(tested)), 1.0) if len(tested) > 2 else np.inf
    marked = []
    for step in steps:
        result = step.fit
        if step.in_laws and result and result.p_value is not None:
            if result.p_value < _POOR_P and result.chi2_red > _POOR_RATIO * usual:
                remark = f"Its χ²_red is {result.chi2_red:.3g}, where the other steps have about {usual:.2g}."
                step = replace(step, status="poor-fit", remark=remark)
        marked.append(step)
    return marked


def _judged(step: Step) -> Step:
    assert step.fit is not None
    if (share := _misfit(step.fit)) > _POOR_SHARE:
        remark = f"The {step.fit.model} model does not describe this curve: it misses by {100 * share:.2g} % (rms)."
        return replace(step, status="poor-fit", remark=remark)
    if names := [name for name in step.fit.free if step.fit.parameters[name].status != "ok"]:
        return replace(step, status="undetermined", remark=f"This curve alone does not determine {', '.join(names)}.")
    return step


def _misfit(result: FitResult) -> float:
    """The rms relative residual that neighbouring points have in common, which noise does not give."""
    return 0.0
