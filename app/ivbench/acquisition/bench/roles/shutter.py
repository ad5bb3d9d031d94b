"""The shutter: a controller, a digital line of another instrument, the operator, or none at all."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from ivbench.acquisition.bench.roles.role import Ending, Role, Undo
from ivbench.config import Config, bench
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.roles import Shutter
from ivbench_drivers.shutters import LineShutter, PromptShutter


class ShutterRole(Role[bench.Shutter, Shutter]):
    """`moved_at` and `first_lit_at` are times on the bench's clock."""

    name = "shutter"
    protocol = Shutter
    moved_at = -math.inf
    first_lit_at = math.inf

    @classmethod
    def wiring(cls, settings: bench.Shutter, config: Config) -> dict[str, Any]:
        return {
            "shutter": "instrument" if settings.is_instrument else "line" if settings.model == "line" else "manual",
            "shutter_host": settings.host,
            "shutter_line": settings.line,
            "shutter_opens_high": settings.opens_high,
        }

    @property
    def is_automatic(self) -> bool:
        return self.settings.is_instrument or self.settings.model == "line"

    @property
    def blade(self) -> Shutter | None:
        settings = self.settings
        if settings.model == "line":
            return LineShutter(self.bench.instruments[settings.host], settings.line, settings.opens_high)
        if settings.model == "manual":
            return self._by_hand
        return self.driver if settings.is_instrument else None

    def after_reset(self, role: str) -> None:
        if role == self._moved_by:
            # A reset releases the digital lines, so the shutter may have moved.
            self.bench.note(shutter_open=None)
            self.set_light(False)

    def set_light(self, lit: bool) -> None:
        bench, blade = self.bench, self.blade
        if bench.state.shutter_open == lit:
            return
        if blade:
            bench.note(shutter_open=None)
            bench.retry(blade.open if lit else blade.close)
            if not lit and bench.retry(blade.is_open):
                raise InstrumentError("The shutter did not close. Check its wiring and its controller.")
        if bench.access.simulated and not self.is_automatic:
            bench.access.simulated.set_shutter(lit)
        if blade or self.moved_at == -math.inf:
            self.moved_at = bench.pace.clock.now()
        if lit:
            self.first_lit_at = min(self.first_lit_at, self.moved_at)
        if blade:
            bench.note(shutter_open=lit)
            if lit or bench.state.output_on:
                bench.pace.wait(self.settings.delay_s)
            else:
                bench.still_at = max(bench.still_at, bench.pace.clock.now() + self.settings.delay_s)

    def undo(self, ending: Ending | None) -> list[Undo]:
        """A manual shutter is left to the operator."""
        host = self.bench.instruments.get(self._moved_by)
        if host is None or (blade := self.blade) is None:
            return []
        warning = "The SHUTTER MAY STILL BE OPEN. Close it, or switch the lamp off."
        needs_replies = self.settings.is_instrument
        return [Undo(host, blade.close, lambda: not blade.is_open(), warning, "shutter_open", needs_replies)]

    @contextmanager
    def suspended(self) -> Iterator[None]:
        shaded = self.is_automatic and self.bench.state.shutter_open
        if shaded:
            self.set_light(False)
        yield
        if shaded:
            self.set_light(True)

    @property
    def _moved_by(self) -> str:
        """The role of the instrument that moves it, if one does."""
        return self.settings.host if self.settings.model == "line" else self.name

    @cached_property
    def _by_hand(self) -> PromptShutter:
        return PromptShutter(self.bench.ask)
