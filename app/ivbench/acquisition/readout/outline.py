"""How far a measurement wants to go along the curve, and the rough curve that a survey finds there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from ivbench.curve import Array

# Where a dark sweep ends unless it says otherwise, which leaves room for drift below the compliance.
DARK_SHARE_OF_LIMIT = 0.9


class Reach(NamedTuple):
    """With no stop and no current it ends just past Voc. `low_currents` asks for detail in the curve's foot."""

    start_V: float = 0.0
    stop_V: float | None = None
    max_current_A: float | None = None
    low_currents: bool = False


@dataclass(frozen=True)
class Outline:
    """The curve between a sweep's ends, finely interpolated. Forward current is positive, and both arrays rise."""

    voltage: Array
    current: Array

    @property
    def maximum_power_V(self) -> float:
        return float(self.voltage[np.argmin(self.voltage * self.current)])

    @property
    def conductance(self) -> Array:
        """dI/dV at each voltage."""
        return np.gradient(self.current) / np.maximum(np.gradient(self.voltage), 1e-15)

    def current_at(self, voltage: Array | float) -> Array:
        return np.asarray(np.interp(voltage, self.voltage, self.current))

    def voltage_at(self, current: Array | float) -> Array:
        return np.asarray(np.interp(current, self.current, self.voltage))

    def above(self, lowest_current: float) -> Outline:
        """The part from this current up."""
        if lowest_current <= self.current[0]:
            return self
        voltage = np.linspace(self.voltage_at(lowest_current), self.voltage[-1], len(self.voltage))
        return Outline(voltage, self.current_at(voltage))
