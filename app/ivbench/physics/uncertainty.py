"""The total uncertainty of a point, as a current (Veissid, Bonnet and Richter 1995, with lamp flicker added).

σ_total² = S_I² + (S_V·∂I/∂V)² + (S_T·∂I/∂T)² + (S_L·I_L·∂I/∂I_L)²
"""

from typing import NamedTuple

import numpy as np

from ivbench.physics.diode import Array, State, Values
from ivbench.physics.laws import TWO_DIODE_ORDERS, Orders, log_saturation_slope
from ivbench.physics.materials import BandGap, Slopes


class Budget(NamedTuple):
    """What each source of noise adds to each point's uncertainty, in A."""

    current: Array
    voltage: Array
    temperature: Array
    light: Array

    @property
    def total(self) -> Array:
        """σ_total."""
        return np.sqrt(self.current**2 + self.voltage**2 + self.temperature**2 + self.light**2)


def temperature_derivative(
    state: State, temperature_K: Values, gap: BandGap, slopes: Slopes, orders: Orders = TWO_DIODE_ORDERS
) -> Array:
    """∂I/∂T at constant voltage, in A/K, with the parameters following their laws."""
    _, I_01, n_1, I_02, n_2, _, G_sh = state.vector
    growth = log_saturation_slope(gap, temperature_K)
    reduced = state.junction / state.thermal_V
    change: Values = slopes.I_L
    for I_0, n, exponential, order, slope in (
        (I_01, n_1, state.exp_1, orders[0], slopes.n_1),
        (I_02, n_2, state.exp_2, orders[1], slopes.n_2),
    ):
        softening = (1.0 / temperature_K + slope / n) / n
        change = change + I_0 * (exponential * reduced * softening - (exponential - 1.0) * (growth / order))
    if slopes.R_s:
        change = change - slopes.R_s * state.conductance * state.current
    if slopes.R_sh:
        change = change + slopes.R_sh * G_sh**2 * state.junction
    return change * state.gain


def budget(
    state: State, per_kelvin: Values, s_current: Values, s_voltage: Values, s_temperature: Values, s_light: Values = 0.0
) -> Budget:
    """The terms of σ_total, where `per_kelvin` is ∂I/∂T and `s_light` is relative."""
    zero = np.zeros_like(state.current)
    return Budget(
        zero + s_current,
        np.abs(s_voltage * state.slope),
        zero + np.abs(s_temperature * per_kelvin),
        np.abs(s_light * state.vector[0] * state.gain),
    )
