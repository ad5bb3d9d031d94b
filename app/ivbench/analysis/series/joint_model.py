"""The currents of a whole series as a function of its temperature laws."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.laws import COEFFICIENTS, GAP, PREFACTORS, log_growth
from ivbench.analysis.series.points import Points
from ivbench.curve import Array
from ivbench.physics.constants import BOLTZMANN_EV_K, REFERENCE_K
from ivbench.physics.diode import State, Values, jacobian, solve, thermal_voltage
from ivbench.physics.laws import Orders
from ivbench.physics.materials import Slopes
from ivbench.physics.uncertainty import temperature_derivative
from ivbench.quantities import PARAMETERS

# The unknowns, in the order of COEFFICIENTS. A straight line is given by its cold end and its warm end, so that plain
# bounds keep it physical. The shunt is G/(1 + tilt·z), where z runs from −1 to 1, so that it may vanish.
LINES = {"I_L": (0, 5), "n_1": (1, 6), "n_2": (2, 7), "R_s": (3, 8)}
SHUNT, TILT, GAP_INDEX = 4, 9, 12
LOG_PREFACTORS = {"I_01": 10, "I_02": 11}
LOWER = np.array([0.0, 0.4, 0.4, 0.0, 0.0, 0.0, 0.4, 0.4, 0.0, -0.98, -150.0, -150.0, 0.1])
UPPER = np.array([np.inf, 20, 20, np.inf, np.inf, np.inf, 20, 20, np.inf, 0.98, 150.0, 150.0, 6.0])


class JointModel:
    """`fitted` names the diode parameters whose laws are unknown, and GAP if the band gap is."""

    def __init__(self, points: Points, question: Question) -> None:
        fitted, band_gap = question.fitted, question.band_gap
        self.points, self.question, self.fitted, self.band_gap = points, question, fitted, band_gap
        self.by_ideality = question.by_ideality
        indices = {**LINES, "R_sh": (SHUNT, TILT), GAP: (GAP_INDEX,)} | {k: (i,) for k, i in LOG_PREFACTORS.items()}
        self.free = np.array(sorted(index for name in fitted for index in indices[name]))
        self.moving = [index for index, name in enumerate(PARAMETERS) if name in fitted]
        self.cold_K, self.span_K = float(points.temperature_K.min()), float(np.ptp(points.temperature_K))
        self.thermal_V = thermal_voltage(points.steady_K, points.cells)
        self.warmth = (points.steady_K - self.cold_K) / self.span_K
        self._without_gap = log_growth(question.saturation_law, replace(band_gap, at_zero_eV=0.0), points.steady_K)
        self._per_eV = -1.0 / (BOLTZMANN_EV_K * points.steady_K)

    def over(self, points: Points) -> "JointModel":
        return JointModel(points, self.question)

    def orders(self, n_1: Values, n_2: Values) -> Orders:
        """What the gap is divided by for each diode."""
        return n_1 if self.by_ideality[0] else 1.0, n_2 if self.by_ideality[1] else 2.0

    def unknowns(self, values: Mapping[str, float]) -> Array:
        """The unknowns for laws given by the names of COEFFICIENTS; slopes and prefactors default to zero."""
        x = np.zeros(len(COEFFICIENTS))
        offsets = np.array([self.cold_K, self.cold_K + self.span_K]) - REFERENCE_K
        for name, pair in LINES.items():
            x[list(pair)] = values[name] + values.get(f"alpha_{name}", 0.0) * offsets
        slope = values.get("alpha_R_sh", 0.0)
        middle = values["R_sh"] + slope * offsets.mean()
        x[SHUNT] = 1.0 / middle if middle > 0 else 0.0
        x[TILT] = slope * self.span_K / 2 * x[SHUNT]
        for name, index in LOG_PREFACTORS.items():
            prefactor = values.get(PREFACTORS[name], 0.0)
            x[index] = np.log(prefactor) if prefactor > 0 else -np.inf
        x[GAP_INDEX] = values.get(GAP, self.band_gap.at_zero_eV)
        return self.bounded(x)

    def bounded(self, x: Array) -> Array:
        inside = x.copy()
        inside[self.free] = np.clip(x, LOWER, UPPER)[self.free]
        return inside

    def coefficients(self, x: Array) -> tuple[Array, Array]:
        """The COEFFICIENTS, with ln C in place of C, and their derivatives by the unknowns."""
        warmth = (REFERENCE_K - self.cold_K) / self.span_K
        derivatives = np.eye(len(x))
        for pair in LINES.values():
            derivatives[np.ix_(pair, pair)] = [[1 - warmth, warmth], [-1 / self.span_K, 1 / self.span_K]]
        values = x.copy()
        values[:10] = derivatives[:10, :10] @ x[:10]
        if x[SHUNT] > 0:
            per_tilt = np.array([2 * warmth - 1, 2 / self.span_K]) / x[SHUNT]
            shunt = np.array([1 / x[SHUNT], 0.0]) + x[TILT] * per_tilt
            derivatives[[SHUNT, TILT], SHUNT], derivatives[[SHUNT, TILT], TILT] = -shunt / x[SHUNT], per_tilt
        else:
            shunt = np.array([np.inf, 0.0])
        values[[SHUNT, TILT]] = shunt
        return values, derivatives

    def vector(self, x: Array) -> tuple[Array, ...]:
        """The diode parameters at each point."""
        I_L, n_1, n_2, R_s = (x[cold] + (x[warm] - x[cold]) * self.warmth for cold, warm in LINES.values())
        activation, (first, second) = self._activation(x), self.orders(n_1, n_2)
        I_01 = np.exp(x[LOG_PREFACTORS["I_01"]] + activation / first)
        I_02 = np.exp(x[LOG_PREFACTORS["I_02"]] + activation / second)
        return I_L * self.points.light, I_01, n_1, I_02, n_2, np.maximum(R_s, 0.0), x[SHUNT] / self._shunt_shape(x)

    def solve(self, x: Array) -> State:
        return solve(self.vector(x), self.points.voltage, self.thermal_V, self.points.current)

    def jacobian(self, x: Array, state: State) -> Array:
        """∂I/∂x, with a row for each free unknown."""
        by = dict(zip(PARAMETERS, jacobian(state), strict=True))
        _, I_01, n_1, I_02, n_2, _, G_sh = state.vector
        by_log_1, by_log_2 = by["I_01"] * I_01, by["I_02"] * I_02
        by["I_L"] = by["I_L"] * self.points.light
        if self.by_ideality[0]:
            by["n_1"] = by["n_1"] - by_log_1 * self._activation(x) / n_1**2
        if self.by_ideality[1]:
            by["n_2"] = by["n_2"] - by_log_2 * self._activation(x) / n_2**2
        rows = np.empty((len(x), len(self.warmth)))
        for name, (cold, warm) in LINES.items():
            rows[cold], rows[warm] = by[name] * (1 - self.warmth), by[name] * self.warmth
        rows[SHUNT] = by["R_sh"] / self._shunt_shape(x)
        rows[TILT] = -rows[SHUNT] * G_sh * (2 * self.warmth - 1)
        rows[list(LOG_PREFACTORS.values())] = by_log_1, by_log_2
        first, second = self.orders(n_1, n_2)
        rows[GAP_INDEX] = (by_log_1 / first + by_log_2 / second) * self._per_eV
        return rows[self.free]

    def per_kelvin(self, x: Array, state: State) -> Array:
        """∂I/∂T along the laws."""
        I_L, n_1, n_2, R_s, R_sh = self.coefficients(x)[0][5:10]
        orders = self.orders(state.vector[2], state.vector[4])
        # The derivative allows for a factor T³, which the law of an activation energy lacks.
        less = 0.0 if self.question.saturation_law == "veissid" else 3 * BOLTZMANN_EV_K * self.points.steady_K
        gap = replace(self.band_gap, at_zero_eV=x[GAP_INDEX] - less)
        change = temperature_derivative(state, self.points.steady_K, gap, Slopes(0.0, n_1, n_2, R_s, R_sh), orders)
        more = I_L * self.points.light
        if self.by_ideality[0]:
            more = more + state.vector[1] * (state.exp_1 - 1) * self._activation(x) * n_1 / orders[0] ** 2
        if self.by_ideality[1]:
            more = more + state.vector[3] * (state.exp_2 - 1) * self._activation(x) * n_2 / orders[1] ** 2
        return change + more * state.gain

    def _activation(self, x: Array) -> Array:
        return self._without_gap + x[GAP_INDEX] * self._per_eV

    def _shunt_shape(self, x: Array) -> Array:
        return np.maximum(1.0 + x[TILT] * (2 * self.warmth - 1), 1e-3)
