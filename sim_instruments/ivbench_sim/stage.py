"""The temperature of the stage, and of the cell on it."""

import math

from ivbench_sim.spec import StageSpec


class Stage:
    """A first-order lag behind the setpoint, or behind the room when uncontrolled.

    The controller takes out the lamp's heat with the same time constant, so opening the shutter makes a bump.
    """

    def __init__(self, spec: StageSpec) -> None:
        self._spec = spec
        self.ambient_K = self.temperature_K = spec.ambient_K
        self.controlled = False
        self.setpoint_K = spec.ambient_K
        self.target_K = spec.ambient_K
        self._ramp_K_s = 0.0
        self._compensated_K = 0.0
        self._self_heating_K = 0.0

    @property
    def cell_temperature_K(self) -> float:
        return self.temperature_K + self._self_heating_K

    def aim(self, target_K: float, ramp_K_s: float = 0.0) -> None:
        self.target_K, self._ramp_K_s = target_K, ramp_K_s
        if not ramp_K_s:
            self.setpoint_K = target_K

    def advance(self, seconds: float, light: float) -> None:
        followed = -math.expm1(-seconds / self._spec.self_heating_time_s)
        self._self_heating_K += followed * (self._spec.self_heating_K * light - self._self_heating_K)
        distance = self.target_K - self.setpoint_K
        ramp_s = abs(distance) / self._ramp_K_s if self._ramp_K_s else 0.0
        if ramp_s:
            self._relax(min(seconds, ramp_s), math.copysign(self._ramp_K_s, distance), light)
        if seconds >= ramp_s:
            self.setpoint_K = self.target_K
            self._relax(seconds - ramp_s, 0.0, light)

    def _relax(self, seconds: float, rate_K_s: float, light: float) -> None:
        """The exact solution, so that the result does not depend on how often it is asked for."""
        tau = max(self._spec.time_constant_s, 1e-9)
        decay = math.exp(-seconds / tau)
        heat_K = self._spec.lamp_heating_K * light
        start_K, self.setpoint_K = self.setpoint_K, self.setpoint_K + rate_K_s * seconds
        if self.controlled:
            lag_K, surplus_K = rate_K_s * tau, heat_K - self._compensated_K
            error_K = self.temperature_K - start_K + lag_K + surplus_K * seconds / tau
            self.temperature_K = self.setpoint_K - lag_K + error_K * decay
            self._compensated_K = heat_K - surplus_K * decay
        else:
            final_K = self.ambient_K + heat_K
            self.temperature_K = final_K + (self.temperature_K - final_K) * decay
            self._compensated_K = 0.0
