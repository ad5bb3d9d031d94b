"""The two-diode cell. It shares no code with the fitter, so that a mistake there cannot cancel out.

Photocurrent is positive.
"""

import math

from ivbench_sim.spec import CellSpec

_BOLTZMANN_EV_K = 8.617333262145e-5
# No insulator is perfect, and so every current has a voltage.
_LEAST_CONDUCTANCE_S = 1e-15
_LEAST_RESISTANCE_OHM = 1e-12
_GOLDEN = (math.sqrt(5) - 1) / 2


def parameters(spec: CellSpec, kelvin: float) -> dict[str, float]:
    """The seven parameters at a temperature (Veissid, Bonnet and Richter 1995)."""
    warming = kelvin - spec.reference_K
    growth = _log_saturation(spec, kelvin) - _log_saturation(spec, spec.reference_K)
    return {
        "I_L": spec.I_L + spec.alpha_I_L * warming,
        "I_01": spec.I_01 * math.exp(growth if spec.I_02 else growth / spec.n_1),
        "n_1": spec.n_1 + spec.alpha_n_1 * warming,
        "I_02": spec.I_02 * math.exp(growth / 2),
        "n_2": spec.n_2 + spec.alpha_n_2 * warming,
        "R_s": max(spec.R_s + spec.alpha_R_s * warming, 0.0),
        "R_sh": max(spec.R_sh + spec.alpha_R_sh * warming, spec.R_sh / 1000),
    }


def _log_saturation(spec: CellSpec, kelvin: float) -> float:
    at_zero, alpha, beta = spec.band_gap
    gap_eV = at_zero - alpha * kelvin * kelvin / (kelvin + beta)
    return 3 * math.log(kelvin) - gap_eV / (_BOLTZMANN_EV_K * kelvin)


class Cell:
    """I = photocurrent − conductance·u − Σ I_0·(exp(u/a) − 1), with u = V + I·R_s. `diodes` holds (I_0, a)."""

    def __init__(self, photocurrent: float, diodes: list[tuple[float, float]], R_s: float, conductance: float) -> None:
        self._photocurrent = photocurrent
        self._diodes = diodes
        self._R_s = R_s
        self._conductance = max(conductance, _LEAST_CONDUCTANCE_S)

    @classmethod
    def at(
        cls, spec: CellSpec, kelvin: float, light: float, memory_V: float | None = None, load_S: float = 0.0
    ) -> "Cell":
        """`memory_V` is the state w of the slow response, None if settled. `load_S` is a meter across the cell."""
        values = parameters(spec, kelvin)
        thermal_V = spec.cells * _BOLTZMANN_EV_K * kelvin
        photocurrent, conductance, scale = values["I_L"] * light, 1 / values["R_sh"] + load_S, 1.0
        if memory_V is not None and spec.slow_per_V:
            # The term I_L·slow·(w − V) is linear in u and I, so the equation keeps its form.
            slow_S = photocurrent * spec.slow_per_V
            scale = 1 / max(1 - slow_S * values["R_s"], 1e-3)
            photocurrent += slow_S * memory_V
            conductance += slow_S
        pairs = ((values["I_01"], values["n_1"]), (values["I_02"], values["n_2"]))
        diodes = [(scale * I_0, n * thermal_V) for I_0, n in pairs if I_0 > 0]
        return cls(scale * photocurrent, diodes, values["R_s"], scale * conductance)

    def current_at(self, voltage: float, lead_ohm: float = 0.0) -> float:
        resistance = max(self._R_s + lead_ohm, _LEAST_RESISTANCE_OHM)
        u = self._junction_voltage(self._conductance + 1 / resistance, self._photocurrent + voltage / resistance)
        current = self._photocurrent - self._conductance * u
        for I_0, a in self._diodes:
            current -= I_0 * math.expm1(u / a)
        return current

    def voltage_at(self, current: float) -> float:
        return self._junction_voltage(self._conductance, self._photocurrent - current) - current * self._R_s

    def max_power(self) -> float:
        """By golden-section search between short and open circuit."""
        low, high = 0.0, self.voltage_at(0.0)
        for _ in range(45):
            left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            if left * self.current_at(left) < right * self.current_at(right):
                low = left
            else:
                high = right
        return low * self.current_at(low)

    def _junction_voltage(self, conductance: float, current: float) -> float:
        """Solves conductance·u + Σ I_0·(exp(u/a) − 1) = current. It is convex, so Newton falls from any upper bound."""
        u = 0.0
        if current > 0:
            u = current / conductance
            for I_0, a in self._diodes:
                u = min(u, a * math.log1p(current / I_0))
        for _ in range(200):
            excess, slope = conductance * u - current, conductance
            for I_0, a in self._diodes:
                forward = I_0 * math.expm1(u / a)
                excess += forward
                slope += (forward + I_0) / a
            step = excess / slope
            u -= step
            if step <= 1e-9 * abs(u):
                break
        return u


OPEN_CIRCUIT = Cell(0.0, [], 0.0, 1e-12)
