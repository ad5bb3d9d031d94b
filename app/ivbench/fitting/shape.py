"""Whether the points show a diode at all."""

import math

import numpy as np

from ivbench.errors import DataError, TooFewPoints
from ivbench.fitting.problem import DIODES, Problem
from ivbench.fitting.search import Optimum

# χ² that a few free parameters do not gain from noise alone.
_CLEAR = 25.0


def check_direction(problem: Problem) -> None:
    """Refuse a curve whose current rises with its voltage."""
    voltage, current = problem.voltage, problem.current
    if current[voltage.argmax()] < current[voltage.argmin()]:
        return
    ranks = np.corrcoef(voltage.argsort().argsort(), current.argsort().argsort())[0, 1]
    if ranks > 0.5 and ranks * math.sqrt((len(voltage) - 2) / (1.0001 - ranks**2)) > 8:
        raise DataError(
            "The current rises with the voltage, which no diode's does here: photocurrent counts as positive and "
            "forward current as negative. Change the sign of the current (or of the voltage, if the leads are reversed)."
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
    weights = minimum.weights**2
    change = problem.current - weights @ problem.current / weights.sum()
    if weights @ change**2 < _CLEAR + 1.5 * len(change) and is_straight(optimum):
        raise TooFewPoints(
            "Too few points stand out of the noise: the current does not follow the voltage, and shows no diode. "
            "Check the contacts and the current range, or sweep further."
        )


def is_straight(optimum: Optimum) -> bool:
    """Whether the model's diodes describe the points no better than a resistor does."""
    problem, minimum = optimum.problem, optimum.minimum
    if not any(I_0 in problem.free for I_0, _ in DIODES):
        return False
    weights, slope = minimum.weights, minimum.trial.state.slope
    if problem.curve.kind == "dark":
        basis = np.array([problem.voltage * weights])
    else:
        basis = np.array([weights, (problem.voltage - problem.voltage.mean()) * weights])

    def cost_of_line(current: np.ndarray) -> float:
        coefficients = np.linalg.solve(basis @ basis.T, basis @ (current * weights))
        return float(np.square(current * weights - coefficients @ basis).sum())

    if slope.min() > 1.001 * slope.max():
        return True
    misfit = float(np.square((problem.current - minimum.trial.current) * weights).sum())
    try:
        measured, modelled = cost_of_line(problem.current), cost_of_line(minimum.trial.current)
    except np.linalg.LinAlgError:
        return False
    scale = 1.0 if optimum.noise.estimated else min(max(1.0, misfit / optimum.dof), max(1.0, measured / 100))
    return max(modelled, measured - misfit) < _CLEAR * scale or measured < 0.1 * len(weights)
