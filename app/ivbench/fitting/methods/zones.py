"""APTIV, the two-zone fit of Haouari-Merbah, Belhamel, Tobías and Ruiz (2005), on plain arrays.

    zone 1   I = Isc − G_S·V − a3·(1 − R_s·G_S)·Σ A_i·h((V − (Isc − I)·R_s)/a_i)     A_i = I_0i·exp(Isc·R_s/a_i)
    zone 2   V = Voc − R_O·I − b3·(R_O − R_s)·Σ B_i·h(−(Voc − V − I·R_s)/a_i)        B_i = I_0i·exp(Voc/a_i)

with h(x) = exp(x) − 1 − x. The *coefficients* are Isc, G_S, Voc, R_O, and the fitted currents of the two
points between which the zones meet.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.errors import NotApplicable
from ivbench.fitting.methods.bounded import bounded_solve
from ivbench.fitting.solving.problem import G_SH, I_01, I_02, I_L, N_1, N_2, R_S

_FEWEST_IN_ZONE = 4
_PLAIN_ROUNDS, _MOST_ROUNDS = 3, 60
_SCANNED_ROUNDS = (1, 2, 4)
_LINEAR, _SATURATIONS, _IDEALITIES = [I_L, I_01, I_02, G_SH], [I_01, I_02], [N_1, N_2]
# Trial values of R_s as shares of R_O. They crowd towards 1, where a resistive cell has its solution.
_SHARES = 1 - np.geomspace(0.02, 1, 14)


class ZoneFit(NamedTuple):
    """error is the paper's ε_1/Isc + ε_2/Voc. equations is how the five weighted equations change with each current."""

    vector: Array
    a3: float
    b3: float
    error: float
    rounds: int
    converged: bool
    equations: Array


class _Regression(NamedTuple):
    coefficients: Array
    residuals: Array
    basis: Array
    inverse: Array


class _Zones(NamedTuple):
    """rows: how each coefficient changes with each current. spread: its error. scatter: ε_1 in A and ε_2 in V."""

    coefficients: Array
    rows: Array
    spread: Array
    scatter: Array
    a3: float
    b3: float


class _Relaxation:
    """Aitken's choice of how much of each round's change to take. It ends a swing, and does not move the answer."""

    def __init__(self) -> None:
        self._share, self._last = 1.0, 0.0

    def share(self, change: float) -> float:
        if self._last and change != self._last:
            estimate = self._share * self._last / (self._last - change)
            self._share = min(max(estimate, 0.1), 1.0) if estimate > 0 else min(2 * self._share, 1.0)
        self._last = change
        return self._share


@dataclass(frozen=True)
class TwoZones:
    """Points by rising voltage. `lower` and `upper` bound the vector of physics.diode; where equal, they fix it."""

    voltage: Array
    current: Array
    thermal_V: float
    lower: Array
    upper: Array

    def fit(self) -> ZoneFit:
        """Start with every parameter at zero, and alternate the two zone fits with the five equations."""
        split = self._boundary()
        vector = np.array([0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 0.0])
        coefficients, converged, rounds = np.zeros(6), False, 0
        relaxation = _Relaxation()
        while not converged and rounds < _MOST_ROUNDS:
            rounds += 1
            zones = self._fit_zones(split, vector, coefficients)
            change = zones.coefficients - coefficients
            converged = bool((np.abs(change) <= 1e-2 * zones.spread).all())
            share = 1.0 if converged or rounds < _PLAIN_ROUNDS else relaxation.share(change[3] / coefficients[3])
            coefficients = coefficients + share * change
            weights = 1 / self._spread_of_equations(coefficients, zones.spread)
            vector = self._solve(split, coefficients, weights, vector, scan=rounds in _SCANNED_ROUNDS)
        error = float(zones.scatter @ (1 / coefficients[[0, 2]]))
        equations = weights[:, None] * self._response(split, vector, zones)
        return ZoneFit(vector, zones.a3, zones.b3, error, rounds, converged, equations)

    def _boundary(self) -> int:
        """The first point past the knee. On the straight part of a shunted cell, the fifth equation would be idle."""
        isc, voc = self.current.max(), self.voltage[self.current > 0].max(initial=0.0)
        if len(self.voltage) < 2 * _FEWEST_IN_ZONE:
            raise NotApplicable(f"aptiv needs {_FEWEST_IN_ZONE} points in each zone. Measure more, or use chi2.")
        if self.current.min() > 0.5 * isc or self.voltage[0] >= 0.5 * voc:
            raise NotApplicable("aptiv needs points near both short and open circuit. Sweep further, or use chi2.")
        before = int(np.argmax(np.where(self.current > 0, self.current / isc + self.voltage / voc, 0.0))) + 1
        return min(max(before, _FEWEST_IN_ZONE), len(self.voltage) - _FEWEST_IN_ZONE)

    def _curvature(self, vector: Array, origin: float, shift: Array) -> Array:
        """Σ I_0i·exp(origin/a_i)·h(shift/a_i)."""
        total = np.zeros(len(shift))
        for I_0, a in zip(vector[_SATURATIONS], vector[_IDEALITIES] * self.thermal_V, strict=True):
            total += I_0 * (_exp((origin + shift) / a) - _exp(origin / a) * (1 + shift / a))
        return total

    def _fit_zones(self, split: int, vector: Array, previous: Array) -> _Zones:
        isc, G_S, voc, R_O = previous[:4]
        R_s = vector[R_S]
        (V_1, V_2), (I_1, I_2) = np.split(self.voltage, [split]), np.split(self.current, [split])
        bend_1 = (1 - R_s * G_S) * self._curvature(vector, isc * R_s, V_1 - (isc - I_1) * R_s)
        bend_2 = (R_O - R_s) * self._curvature(vector, voc, V_2 + I_2 * R_s - voc)
        first, second = _regress(V_1, I_1, bend_1), _regress(I_2, V_2, bend_2)
        (isc, G_S, a3), (voc, R_O, b3) = first.coefficients, second.coefficients
        if min(isc, voc, R_O) <= 0:
            raise NotApplicable("aptiv finds no falling curve between short and open circuit. Use chi2.")
        per_current = self._per_current(split, vector, G_S, R_O)
        rows, edges = np.zeros((6, len(self.voltage))), slice(split - 1, split + 1)
        rows[[0, 1, 4], :split] = [*first.inverse[:2], first.basis[-1] @ first.inverse / per_current[split - 1]]
        rows[[2, 3, 5], split:] = [*second.inverse[:2], second.basis[0] @ second.inverse / per_current[split]]
        fitted = self.current[edges] - np.array([first.residuals[-1], second.residuals[0]]) / per_current[edges]
        scatter = np.array([np.sqrt(np.mean(zone.residuals**2)) for zone in (first, second)])
        spread = np.linalg.norm(rows, axis=1) * (scatter + 1e-9 * np.array([isc, voc]))[[0, 0, 1, 1, 0, 1]]
        return _Zones(
            np.array([isc, G_S, voc, R_O, *fitted]), rows * per_current, spread, scatter, float(a3), float(b3)
        )

    def _per_current(self, split: int, vector: Array, G_S: float, R_O: float) -> Array:
        """The change of each point's residual, in its own zone, with its current. That current also stands inside h."""
        R_s, a = vector[R_S], vector[_IDEALITIES] * self.thermal_V
        diodes = _exp((self.voltage + R_s * self.current)[:, None] / a) @ (vector[_SATURATIONS] / a)
        change = 1 + (vector[G_SH] + diodes) * R_s
        change[:split] *= max(1 - R_s * G_S, 0.01)
        change[split:] *= max(R_O - R_s, 0.01 * R_O)
        return change

    def _spread_of_equations(self, coefficients: Array, spread: Array) -> Array:
        """Weights matter only where a bound or a fixed parameter leaves the five equations with no exact solution."""
        isc, _, voc, R_O = coefficients[:4]
        conductance = max(1 / R_O, 10 * isc / voc)
        edge = np.hypot(spread[4], spread[5]) / 2
        return np.array([spread[0], spread[1], spread[2] * conductance, spread[3] * conductance, edge])

    def _equations(self, split: int, coefficients: Array, vector: Array) -> tuple[Array, Array]:
        """The paper's eqs. 16 to 20, as matrix @ (I_L, I_01, I_02, 1/R_sh) = targets."""
        isc, G_S, voc, R_O, *edges = coefficients
        R_s, a = vector[R_S], vector[_IDEALITIES] * self.thermal_V
        amperes = np.array([isc, 0.0, *edges])
        junction = np.array([0.0, voc, *self.voltage[split - 1 : split + 1]]) + R_s * amperes
        exponentials = _exp(junction[:, None] / a)
        on_curve = np.column_stack([np.ones(4), 1 - exponentials, -junction])
        conductance = np.column_stack([np.zeros(2), exponentials[:2] / a, np.ones(2)])
        # The boundary condition is the mean of the conditions at the last point of one zone and the first of the other.
        matrix = [on_curve[0], conductance[0] * (1 - R_s * G_S), on_curve[1], conductance[1] * (R_O - R_s)]
        return np.array([*matrix, on_curve[2:].mean(axis=0)]), np.array([isc, G_S, 0.0, 1.0, amperes[2:].mean()])

    def _solve(self, split: int, coefficients: Array, weights: Array, start: Array, *, scan: bool) -> Array:
        """Search R_s and any free ideality factor; the other parameters follow linearly, within their bounds."""
        from scipy.optimize import least_squares

        searched = [k for k in (*_IDEALITIES, R_S) if self.lower[k] < self.upper[k]]
        scale = np.array([coefficients[3] if k == R_S else 1.0 for k in searched])
        vector = np.clip(start, self.lower, self.upper)

        def misfit(x: Array) -> Array:
            vector[searched] = x * scale
            matrix, targets = self._equations(split, coefficients, vector)
            matrix, targets = matrix * weights[:, None], targets * weights
            vector[_LINEAR] = bounded_solve(matrix, targets, self.lower[_LINEAR], self.upper[_LINEAR])
            return matrix @ vector[_LINEAR] - targets

        def descend(x: Array) -> Any:
            return least_squares(misfit, x, bounds=bounds, method="dogbox", xtol=1e-11, gtol=None, max_nfev=40)

        best, bounds = vector[searched] / scale, (self.lower[searched] / scale, self.upper[searched] / scale)
        if searched:
            found = [descend(best)]
            if scan and found[0].cost > 1e-6:
                idealities = coefficients[2] / self.thermal_V / np.geomspace(4, 60, 6)
                grid = product(*(_SHARES if k == R_S else idealities for k in searched))
                trials = sorted((np.clip(x, *bounds) for x in grid), key=lambda x: float(np.linalg.norm(misfit(x))))
                found += map(descend, trials[:2])
            best = min(found, key=lambda one: one.cost).x
        misfit(best)
        return vector

    def _response(self, split: int, vector: Array, zones: _Zones) -> Array:
        """The change of each equation's misfit for a unit change of each measured current."""

        def misfit(coefficients: Array) -> Array:
            matrix, targets = self._equations(split, coefficients, vector)
            return matrix @ vector[_LINEAR] - targets

        change = [misfit(zones.coefficients + h) - misfit(zones.coefficients - h) for h in np.diag(zones.spread)]
        return (np.array(change).T / (2 * zones.spread)) @ zones.rows


def _regress(x: Array, y: Array, bend: Array) -> _Regression:
    """y = c_1 − c_2·x − c_3·bend."""
    basis = np.stack([x**0, -x, -bend], axis=1)
    norms = np.abs(basis).max(axis=0) + 1e-300
    inverse = np.linalg.pinv(basis / norms) / norms[:, None]
    coefficients = inverse @ y
    return _Regression(coefficients, y - basis @ coefficients, basis, inverse)


def _exp(x: Array) -> Array:
    return np.exp(np.minimum(x, 300.0))
