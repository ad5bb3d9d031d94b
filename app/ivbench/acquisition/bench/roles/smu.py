"""The source-measure unit, which drives the cell."""

import math
from collections.abc import Callable, Iterator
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

# From the command, and at least from its confirmation: the makers give 15 ms.
_RELAY_S, _CONTACT_S = 0.05, 0.015
# With the output off for longer, somebody may have touched the probes, or the stage may have moved under them.
_UNTOUCHED_S = 5.0


class SmuRole(Role[Smu, SourceMeter]):
    """`check_sense` is called before the sense leads are relied on. `hookup` counts the times that the cell, or what
    is known of it, was changed."""

    name = "smu"
    protocol = SourceMeter
    setup: SourceSetup | None = None
    check_sense: Callable[[], None] | None = None
    hookup = 0
    _sense_checked = False
    _last_on_s = -math.inf

    @classmethod
    def wiring(cls, settings: Smu, config: Config) -> dict[str, Any]:
        return {"smu_channel": settings.channel, "lead_resistance_ohm": config.simulation.lead_resistance_ohm}

    def after_reset(self, role: str) -> None:
        if role == self.name:
            self.setup = None
            self.contacts_changed()
            self.bench.note(output_on=False)

    def contacts_changed(self) -> None:
        """Another cell, or other leads: all is checked anew."""
        self.hookup += 1
        self._sense_checked, self._last_on_s = False, -math.inf

    def trust_sense(self) -> None:
        self._sense_checked = True

    @property
    def untouched(self) -> bool:
        return bool(self.bench.state.output_on) or self.bench.pace.clock.now() - self._last_on_s < _UNTOUCHED_S

    @property
    def sense_in_doubt(self) -> bool:
        return self.settings.four_wire and not (self._sense_checked and self.untouched)

    def drive(self, setup: SourceSetup, level: float, on_trial: bool = False) -> None:
        """Switch on at `level`. Each new setup costs a cycle of the output relay, so an unchanged one is kept.

        Only the check of the sense leads may use them `on_trial`.
        """
        self.bench.pace.checkpoint()
        if self.sense_in_doubt:
            self._sense_checked = False
            if setup.four_wire and not on_trial and self.check_sense:
                self.check_sense()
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
        if self.bench.state.output_on:
            self._last_on_s = self.bench.pace.clock.now()
        self.driver.output_off()
        if self.bench.retry(self.driver.output_is_on):
            raise InstrumentError("The SMU did not switch its output off. Check that no other program controls it.")
        self.bench.note(output_on=False)

    def undo(self, ending: Ending | None) -> list[Undo]:
        if self.name not in self.bench.instruments:
            return []
        smu = self.driver
        warning = "The SOURCE MAY STILL BE ON. Switch its output off on the front panel."
        if not smu.identity:
            warning = "The SOURCE never answered, so nothing was switched on. If it was left on before, switch it off."
        return [Undo(smu, smu.output_off, lambda: not smu.output_is_on(), warning, "output_on")]

    @contextmanager
    def suspended(self) -> Iterator[None]:
        was_on, setup, level = self.bench.state.output_on, self.setup, self.driver.level
        self.output_off()
        yield
        if was_on and setup:
            self.driver.expire_zero()
            self.drive(setup, level)

    def accuracy(self) -> list[RangeAccuracy]:
        voltage, current = self.driver.accuracy("voltage"), self.driver.accuracy("current")
        return self._ranges("voltage", voltage) + self._ranges("current", current)

    def _output_on(self) -> None:
        clock = self.bench.pace.clock
        with self.bench.pace.only_stop():
            self.bench.pace.wait(self.bench.still_at - clock.now())
        self.bench.note(output_on=None)
        started = clock.now()
        self.bench.retry(self.driver.output_on)
        self.bench.note(output_on=True)
        clock.sleep(max(started + _RELAY_S - clock.now(), _CONTACT_S))
