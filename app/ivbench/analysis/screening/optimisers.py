"""The general-purpose optimisers that Appelbaum compares, and the starts that they need."""

import math
from collections.abc import Sequence

import numpy as np

from ivbench.analysis.screening.cells import points
from ivbench.analysis.screening.consistency import objective
from ivbench.curve import Array, Curve
from ivbench.fitting import fit
from ivbench.names import MODEL_PARAMETERS, PARAMETERS
from ivbench.physics.diode import Diode, solve, thermal_voltage, voltage

OPTIMISERS = ("ivbench", "quasi-Newton", "simplex")

_EVALUATIONS_PER_PARAMETER = 120
# A step of 1 in the search is this factor's logarithm, so that steps in all directions bend the curve about as much.
_SCALES = np.array([0.01, 0.1, 0.1, 0.1, 0.1, 0.5, 0.3])
_REACH = 12.0


def optimise(
    curve: Curve, model: str, criterion: str, optimiser: str, start: Diode, evaluations: int | None = None
) -> Diode:
    """Minimise "least-squares" or "area" from `start`, whose fixed parameters must be the model's."""
    from scipy.optimize import minimize

    space = _Space(curve, start, MODEL_PARAMETERS[model])
    volts, amperes = points(curve)

    def cost(x: Array) -> float:
        modelled = solve(space.vector(x), volts, space.thermal_V, amperes).current
        error = objective(criterion, volts, amperes, modelled)
        return math.log(error + 1e-12) if math.isfinite(error) else 100.0

    size = len(space.free)
    budget = evaluations or _EVALUATIONS_PER_PARAMETER * size
    with np.errstate(all="ignore"):
        if optimiser == "simplex":
            simplex = np.vstack([np.zeros(size), np.eye(size)])
            options = {"maxfev": budget, "initial_simplex": simplex, "xatol": 1e-2, "fatol": 1e-4, "adaptive": True}
            found = minimize(cost, np.zeros(size), method="Nelder-Mead", options=options)
        else:
            options = {"maxiter": budget // (size + 1), "gtol": 1e-3, "eps": 1e-6, "xrtol": 1e-4}
            found = minimize(cost, np.zeros(size), method="BFGS", options=options)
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
        self._start = np.array(start.vector)
        # A parameter that starts at zero could never leave it.
        small = 1e-3 * start.I_L
        least_1, least_2 = (small * math.exp(-self._reduced_V / n) for n in (start.n_1, start.n_2))
        floors = np.array([0, least_1, 0, least_2, 0, 1e-3 * volts / start.I_L, small / volts])
        self._start[self.free] = np.where(self._start > 0, self._start, floors)[self.free]

    def vector(self, x: Array) -> list[float]:
        logs = np.zeros(7)
        logs[self.free] = x
        vector = self._start * np.exp(np.clip(logs * _SCALES, -_REACH, _REACH))
        for n in (2, 4):
            vector[n] = min(max(vector[n], 0.5), 50.0)
            vector[n - 1] *= np.exp(self._reduced_V * (1 / self._start[n] - 1 / vector[n]))
        return vector.tolist()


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
