"""Whether the points show a diode at all."""

import math

import numpy as np

from ivbench.curve import Array
from ivbench.errors import DataError, NoDiode, TooFewPoints
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import DIODES, Problem

# χ² that a few free parameters do not gain from noise alone.
_CLEAR = 25.0
# A current that changes by less than this share of itself is an offset, whatever its sign.
_OFFSET = 0.25


def check_direction(problem: Problem) -> None:
    """Refuse a curve whose current rises with its voltage."""
    voltage, current = problem.voltage, problem.current
    if current[voltage.argmax()] < current[voltage.argmin()]:
        return
    ranks = np.corrcoef(voltage.argsort().argsort(), current.argsort().argsort())[0, 1]
    if ranks > 0.5 and ranks * math.sqrt((len(voltage) - 2) / (1.0001 - ranks**2)) > 8:
        if np.ptp(current) < _OFFSET * np.abs(current).min():
            raise NoDiode("There is no diode in this curve: its current is little but an offset. Check the contacts.")
        raise DataError(
            "The current rises with the voltage, which no diode's does here: photocurrent counts as positive and "
            "forward current as negative. Change the sign of the current, or for reversed leads that of the voltage."
        )


def check_signal(optimum: Optimum) -> None:
    """Refuse a fit to noise, or to the flat part of an illuminated curve."""
    problem, minimum = optimum.problem, optimum.minimum
    if not math.isfinite(minimum.cost):
        raise DataError(f"The model {problem.model} overflows on these points. Check their units and the fixed values.")
    if problem.curve.kind == "light" and problem.current.min() > 0.5 * problem.current.max():
        if is_straight(optimum):
            raise TooFewPoints(
                "Too few points past the knee: the curve is flat or straight, and shows no diode. "
                "Sweep on towards open circuit."
            )
        return
    weights = minimum.weights * minimum.weights
    change = problem.current - weights @ problem.current / weights.sum()
    if weights @ change**2 < _CLEAR + 1.5 * len(change) and _is_erratic(optimum) and is_straight(optimum):
        raise TooFewPoints(
            "Too few points stand out of the noise: the current does not follow the voltage, and shows no diode. "
            "Check the contacts and the current range, or sweep further."
        )


def _is_erratic(optimum: Optimum) -> bool:
    """An estimated S_I can swallow a whole curve that the model cannot follow, but that curve is still smooth."""
    current = optimum.problem.current[optimum.problem.voltage.argsort()]
    return bool(np.diff(current).var() > 0.5 * current.var())


def is_straight(optimum: Optimum) -> bool:
    """Whether the model's diodes describe the points no better than a resistor does."""
    problem, minimum = optimum.problem, optimum.minimum
    if not any(I_0 in problem.free for I_0, _ in DIODES):
        return False
    weights, modelled = minimum.weights, minimum.trial.current
    if optimum.noise.readings is None and _least_bend(optimum) > _CLEAR * max(1.0, minimum.cost / optimum.dof):
        return False
    errors = (problem.current - modelled) * weights
    misfit, bend = float(errors @ errors), _cost_of_line(problem, modelled, weights)
    if bend > _CLEAR * max(1.0, misfit / optimum.dof):
        return False
    measured = _cost_of_line(problem, problem.current, weights)
    scale = 1.0 if optimum.noise.estimated else max(1.0, min(misfit / optimum.dof, measured / 100))
    return max(bend, measured - misfit) < _CLEAR * scale or bend < 1e-6 * measured


def _least_bend(optimum: Optimum) -> float:
    """A quick lower bound on the χ² by which a line misses the model: that of three of the points."""
    count = len(optimum.problem.voltage)
    three = [0, 2 * count // 3, count - 1]
    (a, b, c), current, weights = (
        [float(values[k]) for k in three]
        for values in (optimum.problem.voltage, optimum.trial.current, optimum.minimum.weights)
    )
    terms = list(zip((b - c, c - a, a - b), current, weights, strict=True))
    off = sum(share * amperes for share, amperes, _ in terms)
    return off * off / (sum(share * share / (weight * weight + 1e-300) for share, _, weight in terms) + 1e-300)


def _cost_of_line(problem: Problem, current: Array, weights: Array) -> float:
    """χ² of the best straight line, which in the dark passes through the origin."""
    x, y = problem.voltage * weights, current * weights
    if problem.curve.kind == "light":
        total = weights @ weights
        x, y = x - weights * (x @ weights / total), y - weights * (y @ weights / total)
    y = y - x * (x @ y / (x @ x))
    return float(y @ y)
