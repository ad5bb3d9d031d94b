"""A model laid over a curve's points: what every fitting method is given.

A *vector* is (I_L, I_01, n_1, I_02, n_2, R_s, 1/R_sh) at the curve's mean temperature and nominal light.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array, Curve, Mask
from ivbench.fitting.excess.rounding import rounding_sigma
from ivbench.fitting.solving.thermometer import smooth_temperature
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import State, Values, Vector, jacobian, solve, thermal_voltage
from ivbench.physics.laws import TWO_DIODE_ORDERS, Orders, carry, log_saturation
from ivbench.physics.uncertainty import temperature_derivative

I_L, I_01, N_1, I_02, N_2, R_S, G_SH = range(7)
DIODES = ((I_01, N_1), (I_02, N_2))
# A change of the current by this share of its size is rounding.
_ROUNDING = 1e-10


class Trial(NamedTuple):
    """A vector, and the model solved with it at each point's own temperature and light.

    log_growth: the change of `log_saturation` from the mean temperature; None if all points are at the mean.
    """

    vector: Array
    state: State
    temperature_K: Values
    log_growth: Array | None

    @property
    def current(self) -> Array:
        return self.state.current


class Problem:
    """The `used` points of a curve, in the order measured, and the vector's limits. Equal limits fix an element."""

    def __init__(self, curve: Curve, used: Mask, model: str, lower: Array, upper: Array) -> None:
        self.curve, self.used, self.model = curve, used, model
        self.voltage, self.current = curve.voltage[used], curve.current[used]
        self.temperature_K = curve.mean_temperature_K
        self.thermal_V = thermal_voltage(self.temperature_K, curve.cells)
        self._warming, self._reading_noise = _warming(curve, used, self.temperature_K)
        self._light = None if curve.light is None else curve.light[used]
        self.rounding_sigma = rounding_sigma(self.voltage, self.current)
        self._set_limits(lower, upper)

    def _set_limits(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper
        self.free: list[int] = (lower < upper).nonzero()[0].tolist()

    def within(self, lower: Array, upper: Array) -> "Problem":
        """The same points and model with other limits."""
        narrowed = copy(self)
        narrowed._set_limits(lower, upper)
        return narrowed

    def carried(self, trial: Trial) -> "Problem":
        """With each current carried from its noisy temperature reading to where the model is solved."""
        if self._reading_noise is None:
            return self
        moved = copy(self)
        moved.current = self.curve.current[self.used] - self.per_kelvin(trial) * self._reading_noise
        return moved

    @property
    def turns_back(self) -> bool:
        """Whether the voltage both rises and falls in the order measured."""
        voltage = self.voltage
        return bool(np.count_nonzero(voltage[1:] < voltage[:-1]) and np.count_nonzero(voltage[1:] > voltage[:-1]))

    @property
    def has_two_diodes(self) -> bool:
        return "I_02" in MODEL_PARAMETERS[self.model]

    def orders(self, vector: Vector) -> Orders:
        """The i of each saturation current's temperature law."""
        return TWO_DIODE_ORDERS if self.has_two_diodes else (vector[N_1], 2.0)

    def evaluate(
        self, vector: Array, guess: Array | None = None, *, voltage: Array | None = None, offsets_K: Array | None = None
    ) -> Trial:
        """Solve the model at the points, or at other voltages or temperatures. A `guess` of the currents saves time."""
        curve, warming = self.curve, self._warming
        if offsets_K is not None:
            warming = offsets_K if warming is None else warming + offsets_K
        local: Vector = vector.tolist()
        kelvin: Values = self.temperature_K
        growth = None
        if warming is not None:
            kelvin = kelvin + warming
            growth = log_saturation(curve.band_gap, kelvin) - log_saturation(curve.band_gap, self.temperature_K)
            local = carry(local, warming, growth, curve.slopes, self.orders(local))
        if curve.kind == "dark":
            local = (0.0, *local[1:])
        elif self._light is not None:
            local = (local[I_L] * self._light, *local[1:])
        volts = self.voltage if voltage is None else voltage
        return Trial(vector, solve(local, volts, thermal_voltage(kelvin, curve.cells), guess), kelvin, growth)

    def jacobian(self, trial: Trial) -> Array:
        """∂I/∂vector, with a row for each of `free` and a column for each point."""
        rows = jacobian(trial.state, self.free)
        if self._light is not None and I_L in self.free:
            rows[0] *= self._light
        if trial.log_growth is not None:
            self._add_laws(rows, trial, trial.log_growth)
        return rows

    def _add_laws(self, rows: Array, trial: Trial, log_growth: Array) -> None:
        state, orders = trial.state, self.orders(trial.vector)
        for row, index in zip(rows, self.free, strict=True):
            if index in (I_01, I_02):
                row *= np.exp(log_growth / orders[index == I_02])
            elif index == N_1 and not self.has_two_diodes:
                row += state.vector[I_01] * (state.exp_1 - 1.0) * state.gain * log_growth / orders[0] ** 2
            elif index == G_SH and trial.vector[G_SH]:
                row *= (state.vector[G_SH] / trial.vector[G_SH]) ** 2

    def snapped_to_limits(self, vector: Array) -> Array:
        """With each element on a limit from which only rounding parts it, so that no status rests on last digits."""
        trial, snapped = self.evaluate(vector), vector.copy()
        rounding = _ROUNDING * (np.abs(trial.current) + vector[I_L])
        for index, row in zip(self.free, self.jacobian(trial), strict=True):
            for limit in (self.lower[index], self.upper[index]):
                if row.any() and (np.abs((vector[index] - limit) * row) <= rounding).all():
                    snapped[index] = limit
        return snapped

    def per_kelvin(self, trial: Trial) -> Array:
        """∂I/∂T at each point, in A/K."""
        curve, orders = self.curve, self.orders(trial.vector)
        change = temperature_derivative(trial.state, trial.temperature_K, curve.band_gap, curve.slopes, orders)
        return change - curve.slopes.I_L * trial.state.gain if curve.kind == "dark" and curve.slopes.I_L else change


def _warming(curve: Curve, used: Mask, mean_K: float) -> tuple[Array | None, Array | None]:
    """How far above the mean each point is taken to be, and how much more its reading says. None for all zeros."""
    warming = curve.temperature_K[used] - mean_K
    if not np.count_nonzero(warming):
        return None, None
    numbers = curve.temperature_reading
    # The error of a reading that several points share is fitted instead.
    if curve.s_temperature is None or (numbers is not None and len(np.unique(numbers[used])) < len(warming)):
        return warming, None
    smooth = smooth_temperature(warming, curve.s_temperature[used])
    return smooth, warming - smooth
