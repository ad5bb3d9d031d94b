"""The curve's systematic errors: how they move the parameters, and how much of a large χ² they can explain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array, Mask, Systematic
from ivbench.fitting.solving.noise import Noise
from ivbench.fitting.solving.problem import Problem, Trial
from ivbench.fitting.solving.solver import Minimum


class Recalibrated(NamedTuple):
    """χ² and the residuals with each systematic error fitted too, and the error that explains the most."""

    cost: float
    residuals: Array
    main_error: str


def current_shifts(problem: Problem, trial: Trial, errors: Sequence[Systematic]) -> dict[str, Array]:
    """How far one standard deviation of each error moves each point off the model, in A."""
    if not errors:
        return {}
    state = trial.state
    return shifts_by_name(errors, problem.used, state.slope, problem.per_kelvin(trial), state.vector[0] * state.gain)


def shifts_by_name(
    errors: Sequence[Systematic], points: Mask | NDArray[np.intp], per_volt: Array, per_kelvin: Array, per_light: Array
) -> dict[str, Array]:
    """The same from any derivatives of the current, which are given at these `points` of the curve."""
    shifts: dict[str, Array] = {}
    for name, *moves in errors:
        voltage, current, temperature, light = (np.asarray(x)[points] if np.ndim(x) else x for x in moves)
        while name in shifts:
            name += "′"
        shifts[name] = np.nan_to_num(current - per_volt * voltage - per_kelvin * temperature + per_light * light)
    return shifts


def recalibrate(noise: Noise, minimum: Minimum) -> Recalibrated:
    """A dark model cannot absorb an offset or a step between ranges, however well within its limits a meter is."""
    problem, vector = minimum.problem, minimum.trial.vector
    shifts = current_shifts(problem, minimum.trial, problem.curve.systematics)
    errors = noise.whiten(np.array(list(shifts.values())), problem, minimum.trial, minimum.weights)
    inside = ((problem.lower < vector) & (vector < problem.upper))[problem.free]
    design = np.nan_to_num(np.vstack([errors, minimum.rows[inside]]).T)
    with_priors = np.vstack([design, np.eye(len(errors), design.shape[1])])
    scale = np.abs(with_priors).max(axis=0) + 1e-300
    target = np.append(minimum.residuals, np.zeros(len(errors)))
    sizes = np.linalg.lstsq(with_priors / scale, target, rcond=None)[0] / scale
    left = target - with_priors @ sizes
    main_error = list(shifts)[int(np.argmax(np.abs(sizes[: len(errors)] * (errors @ minimum.residuals))))]
    return Recalibrated(float(left @ left), left[: len(design)], main_error)
