"""Start values from the points alone.

With R_s and the ideality factors given, the model is linear in I_L, I_01, I_02 and 1/R_sh. So a grid of those is
scanned, all at once, with bounded linear least squares.
"""

from itertools import product

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.noise import Noise, Readings
from ivbench.fitting.solving.problem import DIODES, G_SH, I_01, I_02, I_L, N_1, N_2, R_S, Problem
from ivbench.fitting.solving.solver import Minimum

_MOST_POINTS = 40
# Trial values of R_s, as shares of the curve's lowest slope resistance. A resistive cell has its answer near 1.
_SHARES = np.array([0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.88, 0.93, 0.965, 0.99])
# Trial values of the exponent u/(n·kT/q) at the top of the curve.
_EXPONENTS = np.geomspace(70, 3, 8)
_FINE_EXPONENTS = np.geomspace(120, 2, 26)
_GRID_ERROR, _OF_NEIGHBOUR = 0.02, 0.1


def scan(problem: Problem, noise: Noise) -> Array:
    """Vectors, best first, with the junction voltage taken from the measured points."""
    order = problem.voltage.argsort()
    order = order[:: -(1 + (len(order) - 1) // _MOST_POINTS)]
    voltage, current = problem.voltage[order], problem.current[order]
    plateau = max(float(current.max()), 0.0) if problem.curve.kind == "light" else 0.0
    drawn = np.abs(plateau - current)
    s_current = noise.current[order] if isinstance(noise.current, np.ndarray) else noise.current
    size = drawn + 0.02 * plateau
    if not plateau:
        # At 0 V a fine range reads next to nothing, though the voltage's error is worth a share of the next point.
        size[1:] = np.maximum(size[1:], _OF_NEIGHBOUR * drawn[:-1])
    weights = 1.0 / (3 * s_current + _GRID_ERROR * size)

    vectors = _grid(problem, _resistances(problem, voltage, drawn), _EXPONENTS)
    junction = voltage + vectors[:, R_S, None] * current
    return _solve_linear(problem, vectors, _columns(problem, vectors, junction, weights), current * weights)


def rescan(problem: Problem, minimum: Minimum, readings: Readings | None, coarse: bool = False) -> Array:
    """Vectors, best first, from a fine grid of ideality factors with the model linearised about `minimum`."""
    state, R_s = minimum.trial.state, minimum.trial.vector[R_S]
    order = problem.voltage.argsort()[:: -(1 + len(problem.voltage) // (4 * _MOST_POINTS))]
    weights = minimum.weights
    if readings is not None:
        shared = problem.per_kelvin(minimum.trial) * readings.sigma[readings.index]
        weights = 1.0 / np.hypot(1.0 / weights, 0.1 * shared)
    per_ohm = -state.conductance * state.current
    target = (problem.current - state.current + state.gain * (state.current + per_ohm * R_s)) * weights
    weights = (weights * state.gain)[order]
    vectors = _grid(problem, np.array([R_s]), _FINE_EXPONENTS[:: 1 + coarse])
    columns = _columns(problem, vectors, state.junction[None, order], weights)
    columns[R_S] = per_ohm[order] * weights
    return _solve_linear(problem, vectors, columns, target[order])


def _resistances(problem: Problem, voltage: Array, drawn: Array) -> Array:
    """Trial values of R_s, for points by falling voltage. R_s is less than the slope resistance at the top."""
    low, high = problem.lower[R_S], problem.upper[R_S]
    if low == high:
        return np.array([low])
    top = int(drawn[: len(drawn) // 2].argmax())
    below = top + max(int((drawn[top:] < 0.6 * drawn[top]).argmax()), 1)
    rise = drawn[top] - drawn[below]
    ceiling = (voltage[top] - voltage[below]) / rise if rise > 0 else 0.0
    return low + _SHARES * (min(max(ceiling, low), high) - low)


def _grid(problem: Problem, resistances: Array, exponents: Array) -> Array:
    idealities = []
    for _, k in DIODES:
        low, high = problem.lower[k], problem.upper[k]
        if low < high:
            trials = (problem.voltage.max() / problem.thermal_V / exponents).tolist()
            idealities.append(sorted({*(n for n in trials if low < n < high), *_near_edges(low, high)}))
        else:
            idealities.append([low])
    pairs = list(product(*idealities))
    if N_1 in problem.free and N_2 in problem.free:
        pairs = [pair for pair in pairs if pair[0] < pair[1]] or pairs
    vectors = np.zeros((len(pairs), len(resistances), 7))
    vectors[:, :, N_1 : N_2 + 1 : 2] = np.array(pairs)[:, None]
    vectors[:, :, R_S] = resistances
    return vectors.reshape(-1, 7)


def _near_edges(low: float, high: float) -> list[float]:
    """Narrow limits may hold no value of the grid."""
    return [low, (low * high) ** 0.5, high] if high < 4 * low else [low * 2]


def _columns(problem: Problem, vectors: Array, junction: Array, weights: Array) -> dict[int, Array]:
    """The weighted current for a unit of each linear parameter that the model has."""
    columns = {}
    if problem.upper[I_L]:
        columns[I_L] = weights
    for saturation, ideality in DIODES:
        if problem.upper[saturation]:
            exponent = junction / (vectors[:, ideality, None] * problem.thermal_V)
            columns[saturation] = (1.0 - np.exp(np.minimum(exponent, 300.0))) * weights
    if problem.upper[G_SH]:
        columns[G_SH] = junction * -weights
    return columns


def _solve_linear(problem: Problem, vectors: Array, columns: dict[int, Array], target: Array) -> Array:
    """Fill in the linear parameters of each vector, and sort the vectors by their misfit."""
    linear = list(columns)
    design = np.empty((len(vectors), len(linear), len(target)))
    for row, column in enumerate(columns.values()):
        design[:, row] = column
    normal = design @ design.transpose(0, 2, 1)
    scale = np.sqrt(normal.diagonal(axis1=1, axis2=2)) + 1e-150
    identity = np.eye(len(linear))
    normal = normal / scale[:, :, None] / scale[:, None, :] + 1e-13 * identity
    pull = design @ target / scale
    low, high = problem.lower[linear] * scale, problem.upper[linear] * scale
    held = low == high
    x = low
    for _ in range(3):
        matrix = np.where(held[:, :, None], identity, normal)
        wanted = np.linalg.solve(matrix, np.where(held, x, pull)[:, :, None])[:, :, 0]
        x = np.minimum(np.maximum(np.where(held, x, wanted), low), high)
        outside = (x != wanted) & ~held
        if not np.count_nonzero(outside):
            break
        held = held | outside
    vectors[:, linear] = x = x / scale
    misfit = np.square((x[:, None, :] @ design)[:, 0] - target).sum(axis=1)
    # A start with no diode at all could not find one.
    misfit[vectors[:, I_01] + vectors[:, I_02] == 0] *= 1e3
    return vectors[misfit.argsort()]
