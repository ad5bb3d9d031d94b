"""What the temperature controllers share. None is ever reset: that would drop its loop and its sensor's curve."""

from ivbench_drivers.driver import Driver
from ivbench_drivers.errors import SensorFault
from ivbench_drivers.roles import TemperatureSetup

ZERO_CELSIUS_K = 273.15
FOUND_RUNNING = "temperature control was found on, and is left running."


class TemperatureDriver(Driver):
    _setup: TemperatureSetup | None = None

    @property
    def _active(self) -> TemperatureSetup:
        return self._set_up(self._setup)

    def _check_limits(self, setup: TemperatureSetup) -> None:
        if not 0 <= setup.min_K < setup.max_K < float("inf"):
            raise self._error(f"the limits {setup.min_K:g} K and {setup.max_K:g} K must be finite, and in that order.")

    def _check_target(self, kelvin: float) -> None:
        low, high = self._active.min_K, self._active.max_K
        if not low <= kelvin <= high:
            raise self._error(f"the target {kelvin:g} K is outside the limits, {low:g} K to {high:g} K.")

    def _sensor_fault(self, text: str) -> SensorFault:
        return SensorFault(f"{self.link.name}: {text}")
