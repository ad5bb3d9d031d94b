"""`fit`: from a curve to a result, by any model and method."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ivbench.curve import Array, Curve, Mask
from ivbench.errors import IvbenchError, NotApplicable, UsageError, suggest
from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.shape import check_direction, check_signal
from ivbench.fitting.methods import PLUG_INS
from ivbench.fitting.result import FitResult
from ivbench.fitting.selection import Selected, select
from ivbench.fitting.solving.arithmetic import guarded_arithmetic
from ivbench.fitting.solving.noise import initial_noise
from ivbench.fitting.solving.outliers import without_spikes
from ivbench.fitting.solving.preparation import (
    Bounds,
    Fixed,
    checked_constraints,
    prepare,
    reported_parameters,
    select_points,
)
from ivbench.fitting.solving.problem import Problem
from ivbench.fitting.solving.search import search
from ivbench.names import METHODS, MODEL_PARAMETERS, MODELS
from ivbench.physics.diode import Diode

CONSTRAINT_UNUSED = FindingType("constraint.unused", "warning", "A fixed value or a bound does not apply to this fit.")


def fit(
    curve: Curve,
    model: str = "auto",
    method: str = "chi2",
    *,
    fix: Fixed | None = None,
    bounds: Bounds | None = None,
    start: FitResult | Diode | None = None,
    keep_outliers: bool = False,
) -> FitResult:
    """Fit a diode model to a curve. No start values are needed.

    model: one of `names.MODELS`. "auto" picks by the Bayesian information criterion.
    method: one of `names.METHODS`.
    fix, bounds: values, and (low, high) pairs, by parameter name, in A and Ω.
    start: an earlier fit of much the same curve, which only saves time.
    keep_outliers: fit spikes too, as the curve may also ask. Otherwise `chi2` lists them as `outliers`.

    Raises `DataError` (or its `TooFewPoints` or `NotApplicable`) for a curve that cannot be fitted, and
    `UsageError` for a wrong argument.
    """
    _check_arguments(curve, model, method)
    fix, bounds = checked_constraints(fix, bounds)
    other = PLUG_INS.get(method)
    models = _candidates(model, method, tuple(MODEL_PARAMETERS) if other is None else other.models, fix)

    def optimum_of(used: Mask) -> Selected:
        problems = _problems(curve, used, models, fix, bounds)
        check_direction(problems[0])
        noise = initial_noise(problems[0])
        noise = noise.current_only() if method == "chi2-current" else noise
        if model != "auto":
            return Selected(search(problems[0], noise, _warm_vector(start, problems[0])), {})
        return select(
            problems, noise, partial(_warm_vector, start), start.model if isinstance(start, FitResult) else None
        )

    with guarded_arithmetic():
        used = select_points(curve)
        best, scores = optimum_of(used)
        outliers: tuple[int, ...] = ()
        if (
            method == "chi2"
            and not (keep_outliers or curve.keep_outliers)
            and (rest := without_spikes(best)) is not best
        ):
            outliers = tuple(np.flatnonzero(used & ~rest.problem.used).tolist())
            best, scores = optimum_of(rest.problem.used) if model == "auto" else (rest, scores)
        check_signal(best)
        solution = None if other is None else other.solve(best.problem, best)
        return FitResult(best, method, solution, scores, list(_unused_constraints(best.problem, fix, bounds)), outliers)


def _check_arguments(curve: Curve, model: str, method: str) -> None:
    if not isinstance(curve, Curve):
        raise UsageError(
            f"fit takes one Curve, not a {type(curve).__name__}. `read` gives a list: fit each of its curves."
        )
    for what, name, valid in (("model", model, MODELS), ("method", method, METHODS)):
        if name not in valid:
            raise UsageError(f"There is no {what} '{name}'. {suggest(str(name), valid)}")


def _candidates(model: str, method: str, supported: Sequence[str], fix: Fixed) -> Sequence[str]:
    if model == "auto":
        return [name for name in supported if all(key in reported_parameters(name) for key in fix)] or supported
    if model not in supported:
        raise NotApplicable(f"The method {method} does not apply to the model {model}. Use {' or '.join(supported)}.")
    return [model]


def _problems(curve: Curve, used: Mask, models: Sequence[str], fix: Fixed, bounds: Bounds) -> list[Problem]:
    """A problem for each model that suits the curve. If none does, the simplest model's error is raised."""
    problems, errors = [], []
    for model in models:
        try:
            problems.append(prepare(curve, used, model, fix, bounds))
        except IvbenchError as error:
            errors.append(error)
    if not problems:
        raise errors[0]
    return problems


def _warm_vector(start: FitResult | Diode | None, problem: Problem) -> Array | None:
    if isinstance(start, FitResult):
        return start.trial.vector if start.model == problem.model and start.kind == problem.curve.kind else None
    return None if start is None else np.array(start.vector)


def _unused_constraints(problem: Problem, fix: Fixed, bounds: Bounds) -> Iterator[Finding]:
    if problem.curve.kind == "dark" and fix.get("I_L"):
        yield CONSTRAINT_UNUSED("The curve is dark, so I_L is zero and not the value given.")
    if unused := [name for name in bounds if name not in MODEL_PARAMETERS[problem.model] and name not in fix]:
        yield CONSTRAINT_UNUSED(
            f"The model {problem.model} does not fit {', '.join(unused)}, so the bounds given there have no effect."
        )
