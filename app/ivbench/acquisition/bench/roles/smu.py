"""The source-measure unit, which drives the cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ivbench.acquisition.bench.roles.role import Ending, Role, Undo
from ivbench.acquisition.errors import Spoilt
from ivbench.config import Config
from ivbench.config.bench import Smu
from ivbench.files import spoilage
from ivbench.files.sweeps import RangeAccuracy
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.roles import SourceMeter, SourceSetup

_RELAY_S = 0.05


class SmuRole(Role[Smu, SourceMeter]):
    name = "smu"
    protocol = SourceMeter
    setup: SourceSetup | None = None

    @classmethod
    def wiring(cls, settings: Smu, config: Config) -> dict[str, Any]:
        return {"smu_channel": settings.channel, "lead_resistance_ohm": config.simulation.lead_resistance_ohm}

    def after_reset(self, role: str) -> None:
        if role == self.name:
            self.setup = None
            self.bench.note(output_on=False)

    def drive(self, setup: SourceSetup, level: float) -> None:
        """Switch on at `level`. Each new setup costs a cycle of the output relay, so an unchanged one is kept."""
        self.bench.pace.checkpoint()
        if setup != self.setup:
            self.setup = None
            self.output_off()
            self.bench.retry(partial(self.driver.configure, setup))
            self.setup = setup
        self.driver.set_level(level)
        if not self.bench.state.output_on:
            self._output_on()

    def check_still_on(self) -> None:
        """Whoever switched it off may have a hand on the probes, so the run must not switch it on again."""
        if self.bench.state.output_on and not self.bench.retry(self.driver.output_is_on):
            self.bench.note(output_on=False)
            text = (
                "The output was switched off at the SMU, by its key, its interlock or another program. "
                "Resume the run when the bench is clear."
            )
            raise Spoilt(spoilage.OUTPUT(text), ends_run=True)

    def output_off(self) -> None:
        self.check_still_on()
        self.driver.output_off()
        if self.bench.retry(self.driver.output_is_on):
            raise InstrumentError("The SMU did not switch its output off. Check that no other program controls it.")
        self.bench.note(output_on=False)

    def undo(self, ending: Ending | None) -> list[Undo]:
        if self.name not in self.bench.instruments:
            return []
        smu = self.driver
        warning = "The SOURCE MAY STILL BE ON. Switch its output off on the front panel."
        return [Undo(smu, smu.output_off, lambda: not smu.output_is_on(), warning, "output_on")]

    @contextmanager
    def suspended(self) -> Iterator[None]:
        was_on = self.bench.state.output_on
        self.output_off()
        yield
        if was_on:
            self._output_on()

    def accuracy(self) -> list[RangeAccuracy]:
        voltage, current = self.driver.accuracy("voltage"), self.driver.accuracy("current")
        return self._ranges("voltage", voltage) + self._ranges("current", current)

    def _output_on(self) -> None:
        self.bench.note(output_on=None)
        self.bench.retry(self.driver.output_on)
        self.bench.note(output_on=True)
        self.bench.pace.clock.sleep(_RELAY_S)
