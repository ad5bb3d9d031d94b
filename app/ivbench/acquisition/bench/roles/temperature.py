"""The temperature controller. A plan with no temperatures only reads it."""

from functools import partial

from ivbench.acquisition.bench.roles.role import Ending, Role, Undo
from ivbench.acquisition.errors import TemperatureAlarm
from ivbench.config.bench import Temperature
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench_drivers.errors import ReplyError, SensorFault
from ivbench_drivers.roles import TemperatureController, TemperatureSetup


class TemperatureRole(Role[Temperature, TemperatureController]):
    name = "temperature"
    protocol = TemperatureController

    def configure(self) -> None:
        """Choose the sensor. For a plan that sets temperatures, also take over the loop, within the sample's limits."""
        controls = bool(self.bench.config.plan.temperatures_C)
        if controls:
            self.bench.take_over(self.name)
        self._send_setup(read_only=not controls)

    def rehearse(self) -> None:
        """A loop that is running is somebody else's, and is only read."""
        running = self.bench.retry(self.driver.control_is_on)
        self._send_setup(read_only=running or not self.bench.config.plan.temperatures_C)
        self.bench.retry(self.driver.read)

    def _send_setup(self, read_only: bool) -> None:
        settings, limits = self.settings, self.bench.config.sample.limits
        setup = TemperatureSetup(
            limits.min_temperature_C + ZERO_CELSIUS_K,
            limits.max_temperature_C + ZERO_CELSIUS_K,
            settings.sensor,
            settings.loop,
            settings.heater_range,
            settings.ramp_K_min,
            read_only,
        )
        self.bench.retry(partial(self.driver.configure, setup))

    def control_at(self, kelvin: float) -> None:
        self.bench.retry(partial(self.driver.set_target, kelvin))
        self.bench.retry(self.driver.control_on)
        self.bench.note(control_on=True)

    def adopt(self) -> None:
        if self.settings.at_end == "park":
            self.configure()

    def undo(self, ending: Ending | None) -> list[Undo]:
        """Through an interruption the temperature is held."""
        if ending is None or self.name not in self.bench.taken_over or self.name not in self.bench.instruments:
            return []
        controller, settings = self.driver, self.settings
        warning = "TEMPERATURE CONTROL MAY STILL BE ON. Switch it off on the controller."
        off = Undo(controller, controller.control_off, lambda: not controller.control_is_on(), warning, "control_on")
        if settings.at_end == "off" or self._is_untrusted(ending.cause):
            return [off]
        if settings.at_end == "hold":
            return []
        park = partial(controller.set_target, settings.park_C + ZERO_CELSIUS_K)
        warning = f"The stage could not be sent to {settings.park_C:g} °C. Check the controller."
        return [Undo(controller, park, lambda: True, warning, needs_replies=True, otherwise=off)]

    def _is_untrusted(self, cause: BaseException | None) -> bool:
        """A controller that nobody can read, or whose sensor is in doubt, is not left heating."""
        unreadable = isinstance(cause, ReplyError) and cause.address == self.bench.access.addresses[self.name]
        return unreadable or isinstance(cause, SensorFault | TemperatureAlarm)
