"""The two-diode equation, solved exactly on whole arrays. Photocurrent is positive.

    u = V + I·R_s        x_i = u/(cells·n_i·kT/q)
    I = I_L − Σ I_0i·(exp(x_i) − 1) − u/R_sh

`Diode`, `current` and `voltage` are for everyday use. Fitters use `solve` and `jacobian`, which take a *vector*:
(I_L, I_01, n_1, I_02, n_2, R_s, 1/R_sh), each a number or an array with a value for each point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ivbench.physics.constants import BOLTZMANN_EV_K

Array = NDArray[np.float64]
Values = Any
"""A number, or an array with a value for each point."""
Vector = Sequence[Values] | Array

_TINY = 1e-290
# Newton's error is the square of its last step, so this step (in units of n·kT/q) leaves only rounding.
_LAST_STEP = 2e-7


@dataclass(frozen=True)
class Diode:
    """A device's parameters at one temperature, in A and Ω. The ideality factors are per cell."""

    I_L: float
    I_01: float
    n_1: float = 1.0
    I_02: float = 0.0
    n_2: float = 2.0
    R_s: float = 0.0
    R_sh: float = math.inf

    @property
    def vector(self) -> tuple[float, ...]:
        """The parameters in order, with the shunt as a conductance."""
        return (self.I_L, self.I_01, self.n_1, self.I_02, self.n_2, self.R_s, reciprocal(self.R_sh))

    @classmethod
    def from_vector(cls, vector: Vector) -> "Diode":
        I_L, I_01, n_1, I_02, n_2, R_s, G_sh = map(float, vector)
        return cls(I_L, I_01, n_1, I_02, n_2, R_s, reciprocal(G_sh))


class State(NamedTuple):
    """The solved equation at each point, with what its derivatives are made of."""

    vector: Vector
    thermal_V: Values
    current: Array
    junction: Array
    """u, in V."""
    exp_1: Array
    exp_2: Array
    conductance: Array
    """λ = −∂I/∂u, in S."""
    gain: Array
    """1/(1 + λ·R_s): the share of a change in the junction's current that reaches the terminals."""

    @property
    def slope(self) -> Array:
        """∂I/∂V, in A/V."""
        return -self.conductance * self.gain


def reciprocal(value: float) -> float:
    """Resistance to conductance and back, where zero and infinity are both allowed."""
    return 1.0 / float(value) if value else math.inf


def thermal_voltage(temperature_K: Values, cells: int = 1) -> Values:
    """cells·kT/q, in V."""
    return cells * BOLTZMANN_EV_K * temperature_K


def current(diode: Diode, voltage: ArrayLike, temperature_K: ArrayLike, cells: int = 1) -> Array:
    """The current (A) at each voltage (V). The parameters are taken as they are at `temperature_K`."""
    thermal_V = thermal_voltage(np.asarray(temperature_K, dtype=float), cells)
    return solve(diode.vector, np.asarray(voltage, dtype=float), thermal_V).current


def voltage(diode: Diode, current: ArrayLike, temperature_K: ArrayLike, cells: int = 1) -> Array:
    """The voltage (V) at each current (A); −∞ for a reverse current that a device without a shunt cannot carry."""
    I_L, I_01, n_1, I_02, n_2, R_s, G_sh = diode.vector
    amperes = np.asarray(current, dtype=float)
    thermal_V = thermal_voltage(np.asarray(temperature_K, dtype=float), cells)
    diodes = [(I_0, 1.0 / (n * thermal_V)) for I_0, n in ((I_01, n_1), (I_02, n_2)) if I_0]
    blocked = (amperes - I_L >= I_01 + I_02) & (G_sh == 0)
    junction, _ = _junction(max(G_sh, _TINY), diodes, np.where(blocked, 0.0, I_L - amperes), None)
    return np.where(blocked, -np.inf, junction) - amperes * R_s


def solve(vector: Vector, voltage: Array, thermal_V: Values, guess: Array | None = None) -> State:
    """Solve for the current at each voltage. A `guess` of the currents saves time and does not change the answer."""
    I_L, I_01, n_1, I_02, n_2, R_s, G_sh = vector
    b_1, b_2 = 1.0 / (n_1 * thermal_V), 1.0 / (n_2 * thermal_V)
    has_1, has_2 = _present(I_01), _present(I_02)
    diodes = [(R_s * I_01, b_1)] * has_1 + [(R_s * I_02, b_2)] * has_2
    start = None if guess is None else voltage + R_s * guess
    u, exponentials = _junction(1.0 + R_s * G_sh, diodes, voltage + R_s * I_L, start)
    # An absent diode keeps its exponential, since that is the derivative by its saturation current.
    exp_1 = exponentials[0] if has_1 else np.exp(np.minimum(u * b_1, 300.0))
    exp_2 = exponentials[-1] if has_2 else np.exp(np.minimum(u * b_2, 300.0))
    amperes = (I_L + I_01 + I_02) - I_01 * exp_1 - G_sh * u
    conductance = G_sh + (I_01 * b_1) * exp_1
    if has_2:
        amperes = amperes - I_02 * exp_2
        conductance = conductance + (I_02 * b_2) * exp_2
    return State(vector, thermal_V, amperes, u, exp_1, exp_2, conductance, 1.0 / (1.0 + R_s * conductance))


def jacobian(state: State, indices: Sequence[int] = range(7)) -> Array:
    """∂I/∂vector, with a row for each of `indices` and a column for each point."""
    rows = np.empty((len(indices), *state.current.shape))
    for row, index in enumerate(indices):
        if index == 0:
            rows[row] = 1.0
        elif index in (1, 3):
            rows[row] = 1.0 - (state.exp_1 if index == 1 else state.exp_2)
        elif index in (2, 4):
            I_0, n = state.vector[index - 1], state.vector[index]
            rows[row] = I_0 / (n * n * state.thermal_V) * (state.exp_1 if index == 2 else state.exp_2) * state.junction
        elif index == 5:
            rows[row] = -state.conductance * state.current
        else:
            rows[row] = -state.junction
    rows *= state.gain
    return rows


def _present(saturation: Values) -> bool:
    return bool(saturation.any() if isinstance(saturation, np.ndarray) else saturation)


def _junction(
    linear: Values, diodes: list[tuple[Values, Values]], drive: Array, start: Array | None
) -> tuple[Array, list[Array]]:
    """The root u of linear·u + Σ c·(exp(b·u) − 1) = drive for `diodes` (c, b), and each exp(b·u).

    The left side is increasing and convex, so Newton's method under an upper bound cannot overflow or diverge.
    """
    target = drive + sum(c for c, _ in diodes)
    ceiling = target / linear
    if not diodes:
        return ceiling, []
    forward = np.maximum(drive, 0.0)
    for c, b in diodes:
        ceiling = np.minimum(ceiling, np.log1p(forward / (c + _TINY)) / b)
    u = ceiling if start is None else np.minimum(start, ceiling)
    small_step = _LAST_STEP / diodes[0][1]
    for _ in range(100):
        excess, derivative, exponentials = linear * u - target, linear, []
        for c, b in diodes:
            exponentials.append(np.exp(b * u))
            term = c * exponentials[-1]
            excess = excess + term
            derivative = derivative + b * term
        moved = np.minimum(u - excess / derivative, ceiling)
        step, u = moved - u, moved
        if not np.count_nonzero(np.abs(step) > small_step):
            break
    return u, [value + value * (b * step) for value, (_, b) in zip(exponentials, diodes, strict=True)]
