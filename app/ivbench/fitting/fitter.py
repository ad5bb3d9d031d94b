"""`fit`: from a curve to a result, by any model and method."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.errors import IvbenchError, NotApplicable, UsageError, suggest
from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.shape import check_direction, check_signal
from ivbench.fitting.methods import PLUG_INS
from ivbench.fitting.result import FitResult
from ivbench.fitting.solving.noise import initial_noise
from ivbench.fitting.solving.optimum import Optimum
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
) -> FitResult:
    """Fit a diode model to a curve. No start values are needed.

    model: one of `names.MODELS`. "auto" picks by the Bayesian information criterion.
    method: one of `names.METHODS`.
    fix, bounds: values, and (low, high) pairs, by parameter name, in A and Ω.
    start: an earlier fit of much the same curve, which only saves time.

    Raises `DataError` (or its `TooFewPoints` or `NotApplicable`) for a curve that cannot be fitted, and
    `UsageError` for a wrong argument.
    """
    _check_arguments(curve, model, method)
    fix, bounds = checked_constraints(fix, bounds)
    other = PLUG_INS.get(method)
    models = _candidates(model, method, tuple(MODEL_PARAMETERS) if other is None else other.models, fix)
    with np.errstate(all="ignore"):
        problems = _problems(curve, models, fix, bounds)
        check_direction(problems[0])
        optima = [_optimum(problem, method, _warm_vector(start, problem)) for problem in problems]
        best, selection = _select(optima) if model == "auto" else (optima[0], {})
        check_signal(best)
        solution = None if other is None else other.solve(best.problem, best)
        return FitResult(best, method, solution, selection, list(_unused_constraints(best.problem, fix, bounds)))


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


def _problems(curve: Curve, models: Sequence[str], fix: Fixed, bounds: Bounds) -> list[Problem]:
    """A problem for each model that suits the curve. If none does, the simplest model's error is raised."""
    used, problems, errors = select_points(curve), [], []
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


def _optimum(problem: Problem, method: str, warm: Array | None) -> Optimum:
    noise = initial_noise(problem)
    return search(problem, noise.current_only() if method == "chi2-current" else noise, warm)


def _select(optima: list[Optimum]) -> tuple[Optimum, dict[str, float]]:
    """By the Bayesian information criterion.

    Where even the closest model misses the points, free ideality factors for two diodes would always win by soaking
    up that misfit. They are then charged in proportion to it, as is usual for overdispersed data.
    """
    closest = min(optima, key=_deviance)
    if closest.noise.estimated:
        dispersion = 1.0 if closest.is_exact else closest.pattern.redundancy
    else:
        dispersion = max(closest.unexplained / closest.dof, 1.0)
    scores = [_deviance(optimum) + _penalty(optimum.problem, dispersion) for optimum in optima]
    best = int(np.argmin(np.nan_to_num(scores, nan=np.inf)))
    return optima[best], {o.problem.model: score - scores[best] for o, score in zip(optima, scores, strict=True)}


def _deviance(optimum: Optimum) -> float:
    """No model is to win by imitating an instrument's offset."""
    return (
        optimum.deviance
        if optimum.recalibrated is None
        else optimum.deviance - optimum.minimum.cost + optimum.unexplained
    )


def _penalty(problem: Problem, dispersion: float) -> float:
    count, free = len(problem.current), len(problem.free)
    charged = free + (2 * (dispersion - 1) if problem.model == "two-diode-free" else 0)
    # The second term is the small-sample correction of Hurvich and Tsai (1989).
    return charged * math.log(count) + 2 * free * (free + 1) / (count - free - 1)


def _unused_constraints(problem: Problem, fix: Fixed, bounds: Bounds) -> Iterator[Finding]:
    if problem.curve.kind == "dark" and fix.get("I_L"):
        yield CONSTRAINT_UNUSED("The curve is dark, so I_L is zero and not the value given.")
    if unused := [name for name in bounds if name not in MODEL_PARAMETERS[problem.model] and name not in fix]:
        yield CONSTRAINT_UNUSED(
            f"The model {problem.model} does not fit {', '.join(unused)}, so the bounds given there have no effect."
        )
