"""What sets the light's level: a lamp, or the operator with filters. With no shutter, a lamp also makes the dark."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ivbench.acquisition.bench.roles.role import Ending, Role, Undo
from ivbench.acquisition.bench.roles.shutter import ShutterRole
from ivbench.acquisition.events import Notice
from ivbench.config import Config, lamp
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.lamps import Lamp


class LampRole(Role[lamp.Lamp, Lamp]):
    """A level is a share of the sample's irradiance. It is asked for with `choose`, and made when light is needed."""

    name = "lamp"
    protocol = Lamp
    _wanted = 1.0
    _made: float | None = None
    _said: frozenset[str] = frozenset()

    @classmethod
    def wiring(cls, settings: lamp.Lamp, config: Config) -> dict[str, Any]:
        return {"lamp_drive": settings.drive, "lamp_level_error": settings.level_uncertainty}

    @property
    def is_shutter(self) -> bool:
        return self.settings.is_instrument and self.bench.config.bench.shutter.model == "none"

    def after_reset(self, role: str) -> None:
        if role == self.name:
            self._made = None
            self.bench.note(lamp_on=None)

    def choose(self, share: float) -> None:
        self._wanted = share

    def set_light(self, lit: bool) -> None:
        """Behind a shutter the lamp stays on for a dark sweep, which keeps it steady."""
        if not lit:
            if self.is_shutter:
                self._switch(False)
        elif self.settings.is_instrument:
            self._shine()
        elif self._wanted != self._made:
            self._ask()

    def undo(self, ending: Ending | None) -> list[Undo]:
        if self.name not in self.bench.taken_over or self.name not in self.bench.instruments:
            return []
        driver, warning = self.driver, "The LAMP MAY STILL BE ON. Switch it off on its front panel."
        return [Undo(driver, lambda: driver.switch(False), lambda: not driver.is_on(), warning, "lamp_on")]

    @contextmanager
    def suspended(self) -> Iterator[None]:
        darkened = self.bench.state.lamp_on and not self.bench.role(ShutterRole).is_automatic
        if darkened:
            self._switch(False)
        yield
        if darkened:
            self._shine()

    def _shine(self) -> None:
        bench = self.bench
        if self._wanted == self._made and bench.state.lamp_on:
            return
        bench.take_over(self.name)
        if self._wanted != self._made:
            self._made = None
            bench.retry(lambda: self.driver.set_drive(self._wanted * self.settings.drive))
            bench.note(lamp_on=None)
        self._switch(True)
        self._settle()
        cautions = frozenset(bench.retry(self.driver.cautions))
        for caution in sorted(cautions - self._said):
            bench.emit(Notice("warning", f"{caution} The light may not be as it was set."))
        self._said = cautions

    def _ask(self) -> None:
        bench, full = self.bench, self.bench.config.sample.irradiance_W_m2
        how = "with no filter" if self._wanted == 1 else f"{100 * self._wanted:.3g} % of the full light"
        bench.ask(f"Set the light to {self._wanted * full:g} W/m², {how}. The source is off.")
        if bench.access.simulated:
            bench.access.simulated.set_lamp(self._wanted)
        self._settle()

    def _switch(self, on: bool) -> None:
        bench = self.bench
        if bench.state.lamp_on == on:
            return
        bench.take_over(self.name)
        bench.note(lamp_on=None)
        # A second try tells a lamp that will not follow from a command or a reply that was garbled.
        for _ in range(2):
            bench.retry(lambda: self.driver.switch(on))
            if bench.retry(self.driver.is_on) == on:
                bench.note(lamp_on=on)
                bench.role(ShutterRole).moved_at = bench.pace.clock.now()
                return
        raise InstrumentError(f"The lamp did not switch {'on' if on else 'off'}. Check its front panel and interlock.")

    def _settle(self) -> None:
        self._made = self._wanted
        self.bench.role(ShutterRole).moved_at = self.bench.pace.clock.now()
        self.bench.pace.wait(self.settings.delay_s)
