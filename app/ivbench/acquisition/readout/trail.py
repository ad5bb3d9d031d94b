"""What an earlier survey of the same cell says of where its curve runs now."""

import math
from dataclasses import dataclass

import numpy as np

from ivbench.curve import Array

# Below this share of the curve's span, noise and the lamp's flicker rule.
_FOOT = 2e-3
_SAME_TEMPERATURE_K = 1.0


@dataclass(frozen=True)
class Trail:
    """A survey's points. `through` is the current through the diode and the shunt, which light hardly changes."""

    voltage: Array
    through: Array
    temperature_K: float
    low_currents: bool

    def at(self, temperature_K: float, gap_V: float, span: float, low_currents: bool) -> "Trail | None":
        """At a given current, a diode's voltage falls straight from the gap at 0 K. None if it cannot tell."""
        same = abs(temperature_K - self.temperature_K) < _SAME_TEMPERATURE_K
        if low_currents and not (same and self.low_currents):
            return None
        kept = (self.voltage > 0) & (self.through > (0.0 if low_currents else _FOOT * span))
        voltage, through = self.voltage[kept], self.through[kept]
        if len(through) < 2 or np.any(np.diff(through) <= 0):
            return None
        shifted = gap_V - (gap_V - voltage) * temperature_K / self.temperature_K
        # The shunt's part of the current follows the voltage.
        through = through + (through / voltage).min() * (shifted - voltage)
        kept = (shifted > 0) & (through > 0)
        return Trail(shifted[kept], through[kept], temperature_K, self.low_currents) if kept.sum() > 1 else None

    def voltage_at(self, through: float) -> float:
        """Beyond its end it goes on straight in the logarithm, which series resistance makes fall short."""
        heights = np.log(self.through)
        slope = (self.voltage[-1] - self.voltage[-2]) / (heights[-1] - heights[-2])
        height = math.log(through)
        return float(np.interp(height, heights, self.voltage) + slope * max(height - heights[-1], 0.0))
