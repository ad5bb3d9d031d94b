"""The general-purpose optimisers that Appelbaum compares, and the starts that they need."""

import math
from collections.abc import Sequence

import numpy as np

from ivbench.analysis.screening.cells import points
from ivbench.curve import Array, Curve
from ivbench.fitting import fit
from ivbench.fitting.judging.criteria import unsigned_area
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import Diode, State, Vector, jacobian, solve, thermal_voltage, voltage
from ivbench.quantities import PARAMETERS

OPTIMISERS = ("ivbench", "quasi-Newton", "simplex")

_EVALUATIONS_PER_PARAMETER = 120
# A step of 1 in the search is this factor's logarithm, so that steps in all directions bend the curve about as much.
_SCALES = (0.01, 0.1, 0.1, 0.1, 0.1, 0.5, 0.3)
_IDEALITIES = (2, 4)
_REACH = 12.0


def optimise(
    curve: Curve, model: str, criterion: str, optimiser: str, start: Diode, evaluations: int | None = None
) -> Diode:
    """Minimise "least-squares" or "area" from `start`, whose fixed parameters must be the model's."""
    from scipy.optimize import minimize

    space = _Space(curve, start, MODEL_PARAMETERS[model])
    cost, size = _Cost(curve, criterion, space), len(space.free)
    budget = evaluations or _EVALUATIONS_PER_PARAMETER * size
    with np.errstate(all="ignore"):
        if optimiser == "simplex":
            simplex = np.vstack([np.zeros(size), np.eye(size)])
            options = {"maxfev": budget, "initial_simplex": simplex, "xatol": 0.1, "fatol": 1e-3, "adaptive": True}
            found = minimize(cost.value, np.zeros(size), method="Nelder-Mead", options=options)
        else:
            options = {"maxiter": budget // (size + 1), "gtol": 1e-3, "xrtol": 1e-4}
            found = minimize(cost.with_gradient, np.zeros(size), jac=True, method="BFGS", options=options)
    return _ordered(Diode.from_vector(space.vector(found.x)), model)


class _Space:
    """Logarithms relative to the start, which keep every parameter positive.

    A diode is varied by its current at open circuit, so that a change of its ideality factor leaves Voc in place.
    """

    def __init__(self, curve: Curve, start: Diode, names: Sequence[str]) -> None:
        self.thermal_V = thermal_voltage(curve.mean_temperature_K, curve.cells)
        self.free = [PARAMETERS.index(name) for name in names]
        volts = float(voltage(start, 0.0, curve.mean_temperature_K, curve.cells))
        self._reduced_V = volts / self.thermal_V
        # A parameter that starts at zero could never leave it.
        small = 1e-3 * start.I_L
        least_1, least_2 = (small * math.exp(-self._reduced_V / n) for n in (start.n_1, start.n_2))
        floors = (0.0, least_1, 0.0, least_2, 0.0, 1e-3 * volts / start.I_L, small / volts)
        self._start = [value or floors[index] * (index in self.free) for index, value in enumerate(start.vector)]

    def vector(self, x: Array) -> list[float]:
        vector = self._start.copy()
        for index, step in zip(self.free, x.tolist(), strict=True):
            vector[index] *= math.exp(min(max(step * _SCALES[index], -_REACH), _REACH))
        for n in _IDEALITIES:
            vector[n] = min(max(vector[n], 0.5), 50.0)
            vector[n - 1] *= math.exp(min(self._reduced_V * (1 / self._start[n] - 1 / vector[n]), 300.0))
        return vector

    def gradient(self, vector: Vector, by_element: Array) -> Array:
        """The derivatives by x, from those by the vector's elements."""
        by_log = by_element * np.array(vector)
        for n in _IDEALITIES:
            by_log[n] += by_log[n - 1] * self._reduced_V / vector[n]
        return (by_log * _SCALES)[self.free]


class _Cost:
    """The logarithm of a criterion, so that the optimisers' tolerances are relative."""

    def __init__(self, curve: Curve, criterion: str, space: _Space) -> None:
        self._volts, self._amperes = points(curve)
        self._by_area, self._space = criterion == "area", space
        self._half_steps = np.diff(self._volts) / 2

    def value(self, x: Array) -> float:
        return self._evaluate(x)[0]

    def with_gradient(self, x: Array) -> tuple[float, Array]:
        value, error, state = self._evaluate(x)
        misfit = state.current - self._amperes
        by_current = self._area_gradient(misfit) / error if self._by_area else misfit / error**2
        return value, np.nan_to_num(self._space.gradient(state.vector, jacobian(state) @ by_current))

    def _evaluate(self, x: Array) -> tuple[float, float, State]:
        state = solve(self._space.vector(x), self._volts, self._space.thermal_V, self._amperes)
        misfit = state.current - self._amperes
        error = (unsigned_area(self._volts, misfit) if self._by_area else math.sqrt(misfit @ misfit)) + 1e-30
        return math.log(error) if math.isfinite(error) else 100.0, error, state

    def _area_gradient(self, misfit: Array) -> Array:
        """Where the misfit changes sign, an interval's area is that of two triangles."""
        ends = np.array([misfit[:-1], misfit[1:]])
        slopes, span = np.sign(ends), np.abs(ends).sum(axis=0)
        crossing = (2 * ends * span - slopes * (ends**2).sum(axis=0)) / span**2
        left, right = np.where(ends[0] * ends[1] < 0, crossing, slopes) * self._half_steps
        return np.append(left, 0.0) + np.append(0.0, right)


def _ordered(diode: Diode, model: str) -> Diode:
    if model != "two-diode-free" or diode.n_1 <= diode.n_2:
        return diode
    return Diode(diode.I_L, diode.I_02, diode.n_2, diode.I_01, diode.n_1, diode.R_s, diode.R_sh)


def start_from_data(curve: Curve, model: str) -> Diode:
    """The closed form of Phang, Chan and Phillips. Two diodes start with equal shares of its current at Voc."""
    rough = fit(curve, "one-diode", "analytic").diode
    if model == "one-diode":
        return rough
    volts = float(voltage(rough, 0.0, curve.mean_temperature_K, curve.cells))
    reduced_V = volts / thermal_voltage(curve.mean_temperature_K, curve.cells)
    half = (rough.I_L - volts / rough.R_sh) / 2
    return Diode(
        rough.I_L, half * math.exp(-reduced_V), 1.0, half * math.exp(-reduced_V / 2), 2.0, rough.R_s, rough.R_sh
    )
