"""The lamp's brightness as time goes by."""

import math
import random

from ivbench_sim.spec import LampSpec


class Lamp:
    """It is at its nominal level when its light is first used, as if it had just been calibrated."""

    def __init__(self, spec: LampSpec, chance: random.Random) -> None:
        self._spec, self._chance = spec, chance
        self._flicker = chance.gauss(0.0, spec.flicker) if spec.flicker_time_s else 0.0
        self._sweep_scatter = 0.0
        self._in_use_s = 0.0
        self._measured = False

    @property
    def brightness(self) -> float:
        drift = self._spec.drift_per_min * self._in_use_s / 60
        return max((1 + self._sweep_scatter) * (1 + self._flicker), 0.0) * max(1 + drift, 0.0)

    def new_level(self) -> None:
        if self._spec.flicker and not self._spec.flicker_time_s:
            self._flicker = self._chance.gauss(0.0, self._spec.flicker)

    def new_sweep(self) -> None:
        self._measured = True
        self._sweep_scatter = self._chance.gauss(0.0, self._spec.sweep_scatter)

    def advance(self, seconds: float, shining: bool) -> None:
        if (shining and self._measured) or self._in_use_s:
            self._in_use_s += seconds
        if self._spec.flicker and self._spec.flicker_time_s:
            # The exact step of an Ornstein-Uhlenbeck process, whose statistics do not depend on the steps' lengths.
            kept = math.exp(-seconds / self._spec.flicker_time_s)
            self._flicker = kept * self._flicker + self._chance.gauss(0.0, self._spec.flicker * math.sqrt(1 - kept**2))
