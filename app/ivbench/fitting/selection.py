"""The model `auto`: fit each candidate as far as it can still win, and pick by the Bayesian information criterion."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.noise import Noise
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import DIODES, Problem
from ivbench.fitting.solving.search import first_look, search
from ivbench.fitting.uncertainty.residual_noise import residual_noise

# A model whose first look leaves it this far behind one that fits within the noise cannot win.
_HOPELESS = 5.0
# Under slow noise a second diode has to gain this much more, since that noise is only roughly known.
_SECOND_DIODE_MARGIN = 4.0
_SHUNT_MARGIN = 1.0
# So that a 95 % interval takes in the value of a model that is nearly as good.
_SIGMAS_TO_OTHER_MODEL = 2.0
_USUAL_WINNERS = ("one-diode", "two-diode")


class Selected(NamedTuple):
    """scores: each model's information criterion, less that of the one picked."""

    optimum: Optimum
    scores: dict[str, float]


def select(
    problems: Sequence[Problem], noise: Noise, warm: Callable[[Problem], Array | None], likely: str | None = None
) -> Selected:
    """`warm` gives a problem's start, if there is one. The `likely` model is fitted first."""
    optima: dict[str, Optimum] = {}
    leader = None
    for problem in _usual_winners(problems, noise, likely):
        found = optima[problem.model] = search(problem, noise, warm(problem))
        if found.is_plausible and found.fits_within_noise and not found.is_exact:
            leader = found
            break
    scores = {}
    for problem in (problem for problem in problems if problem.model not in optima):
        if leader and (score := _score_at_first_look(problem, leader)) > _score(leader) + _HOPELESS:
            scores[problem.model] = score
        elif problem.model == "one-diode-no-shunt" and (shunted := _hiding_a_shunt(optima)):
            scores[problem.model] = max(_score_at_first_look(problem, shunted), _score(shunted) + _SHUNT_MARGIN)
        else:
            optima[problem.model] = search(problem, noise, warm(problem))
    scores |= _scores({problem.model: optima[problem.model] for problem in problems if problem.model in optima})
    best = min(optima, key=lambda model: (scores[model], len(optima[model].problem.free)))
    behind = {problem.model: scores[problem.model] - scores[best] for problem in problems}
    close = [model for model in _USUAL_WINNERS if model != best and model in optima and behind[model] < _HOPELESS]
    if not close:
        return Selected(optima[best], behind)
    doubts = tuple(_difference(optima[best], optima[model]) / _SIGMAS_TO_OTHER_MODEL for model in close)
    return Selected(replace(optima[best], other_models=doubts), behind)


def _difference(picked: Optimum, other: Optimum) -> Array:
    """In the parameters that mean the same in both models."""
    difference = other.trial.vector - picked.trial.vector
    if picked.problem.has_two_diodes or other.problem.has_two_diodes:
        difference[np.ravel(DIODES)] = 0.0
    return difference


def _usual_winners(problems: Sequence[Problem], noise: Noise, likely: str | None) -> list[Problem]:
    """The likeliest first."""
    usual = [problem for problem in problems if problem.model in (*_USUAL_WINNERS, likely)]
    if likely is not None or len(usual) < 2:
        return sorted(usual, key=lambda problem: problem.model != likely)
    return sorted(usual, key=lambda problem: first_look(problem, noise, steps=3).deviance)


def _hiding_a_shunt(optima: dict[str, Optimum]) -> Optimum | None:
    """The one-diode fit, if its residuals have a pattern. Slow noise can cancel a shunt, so R_sh then has to stay."""
    shunted = optima.get("one-diode")
    return shunted if shunted and shunted.pattern.is_systematic and not shunted.is_exact else None


def _score_at_first_look(problem: Problem, leader: Optimum) -> float:
    found = first_look(problem, leader.noise, near=leader)
    if not leader.noise.estimated:
        return _score(found)
    # With weights of its own, it would have a χ² like the leader's and larger σ.
    change = len(problem.current) * math.log((found.minimum.cost + 1e-300) / leader.minimum.cost)
    return leader.deviance + change + _penalty(problem)


def _scores(optima: dict[str, Optimum]) -> dict[str, float]:
    """Simplest first. Slow noise, or a misfit that no model cures, can imitate a second diode."""
    scores = {model: _score(optimum) for model, optimum in optima.items()}
    if "two-diode-free" in scores:
        scores["two-diode-free"] += _charge_for_misfit(optima)
    holder = None
    for model, optimum in optima.items():
        if holder and optimum.problem.has_two_diodes and scores[model] < scores[holder]:
            scores[model] = max(scores[model], scores[holder] + _change_under_noise(optima[holder], optimum))
        if holder is None or scores[model] < scores[holder]:
            holder = model
    return scores


def _change_under_noise(simpler: Optimum, richer: Optimum) -> float:
    """Of the criterion, with the gain in χ² divided by the excess of noise where the two fits differ."""
    excess = residual_noise(richer)
    gain = _deviance(simpler) - _deviance(richer)
    if excess.shapes is None or not math.isfinite(gain):
        return -math.inf
    weights = richer.minimum.weights
    direction = (richer.trial.current - simpler.trial.current) * weights
    direction /= np.linalg.norm(direction) + 1e-300
    inflation = 1.0 + float(excess.covariance((direction * weights)[None])[0, 0])
    if richer.noise.estimated:
        gain = len(weights) * math.expm1(min(gain / len(weights), 100.0))
    margin = min(inflation - 1.0, _SECOND_DIODE_MARGIN)
    return _penalty(richer.problem) - _penalty(simpler.problem) + margin - gain / inflation


def _charge_for_misfit(optima: dict[str, Optimum]) -> float:
    """Where even the closest model misses the points, two free ideality factors would win by soaking that up."""
    closest = min(optima.values(), key=_deviance)
    if closest.noise.estimated:
        dispersion = 1.0 if closest.is_exact else closest.pattern.redundancy
    else:
        dispersion = max(closest.unexplained / closest.dof, 1.0)
    return 2 * (dispersion - 1) * math.log(len(closest.problem.current))


def _score(optimum: Optimum) -> float:
    score = _deviance(optimum) + _penalty(optimum.problem)
    return math.inf if math.isnan(score) else score


def _deviance(optimum: Optimum) -> float:
    """No model is to win by imitating an instrument's offset."""
    if optimum.recalibrated is None:
        return optimum.deviance
    return optimum.deviance - optimum.minimum.cost + optimum.unexplained


def _penalty(problem: Problem) -> float:
    count, free = len(problem.current), len(problem.free)
    # The second term is the small-sample correction of Hurvich and Tsai (1989).
    return free * math.log(count) + 2 * free * (free + 1) / (count - free - 1)
