"""Fitting one step, and judging whether it may enter the laws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ivbench.analysis.series.result import Step
from ivbench.analysis.series.statistics import chi2_tail
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.fitting import FitResult, fit
from ivbench.fitting.key_points.metrics import curve_metrics

Progress = Callable[[str, int, int], object]

# A model that misses a curve by more than its noise, and by this share of the current, does not describe it.
_POOR_SHARE = {"light": 0.005, "dark": 0.05}
_CLEAR_OF_NOISE = 20.0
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


def worse_than_the_rest(steps: Sequence[Step]) -> dict[int, str]:
    """The steps that fit far worse than their fellows, each with a remark. Uncertainties too low for all name none."""
    tested = {
        i: step.fit for i, step in enumerate(steps) if step.in_laws and step.fit and not step.fit.weights_estimated
    }
    if len(tested) < 3:
        return {}
    usual = max(float(np.median([result.chi2_red for result in tested.values()])), 1.0)
    return {
        index: f"Its χ²_red is {result.chi2_red:.3g}, where the other steps have about {usual:.2g}."
        for index, result in tested.items()
        if result.chi2_red > _POOR_RATIO * usual and chi2_tail(result.chi2, result.dof) < _POOR_P
    }


def _judged(step: Step) -> Step:
    assert step.fit is not None
    if _misses_the_shape(step.fit):
        remark = f"The {step.fit.model} model does not describe this curve: it misses by {100 * _miss(step.fit):.2g} %."
        return replace(step, status="poor-fit", remark=remark)
    if names := [name for name in step.fit.free if step.fit.parameters[name].status != "ok"]:
        return replace(step, status="undetermined", remark=f"This curve alone does not determine {', '.join(names)}.")
    return step


def _misses_the_shape(result: FitResult) -> bool:
    """More noise than was stated, such as a lamp's flicker, raises χ² too. But it does not come in runs."""
    if result.weights_estimated and not result.describes_data:
        return True
    beyond_noise = result.weights_estimated or (not result.describes_data and result.chi2_red > _POOR_RATIO)
    if not beyond_noise or _miss(result) < _POOR_SHARE[result.kind]:
        return False
    residuals = result.residuals[result.used][np.argsort(result.curve.voltage[result.used])]
    return bool(residuals[1:] @ residuals[:-1] > 0.5 * (residuals @ residuals))


def _miss(result: FitResult) -> float:
    """As a share of the current. In the dark, a long reverse branch must not dilute a miss of the diodes."""
    measured, modelled = result.problem.current, result.trial.current
    forward = measured < -_CLEAR_OF_NOISE * result.noise.current
    if result.kind == "light" or not forward.any():
        return result.misfit
    shares = (measured - modelled)[forward] / np.minimum(measured, modelled)[forward]
    return max(result.misfit, float(np.sqrt(np.mean(shares**2))))
