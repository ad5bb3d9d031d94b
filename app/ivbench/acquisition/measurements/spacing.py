"""Where along a curve the points of a sweep go."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ivbench.acquisition.readout.outline import Outline

if TYPE_CHECKING:
    from ivbench.curve import Array

SPACINGS = {
    "voltage": "even in voltage",
    "current": "even in current",
    "curve": "along the curve",
    "log-current": "even in log current",
    "adaptive": "adaptive",
}
_DECADES = 1e-4


def place(outline: Outline, spacing: str, count: int, min_current: float | None = None) -> Array:
    """`count` rising voltages, from one end of the outline to the other."""
    voltage, current = outline.voltage, outline.current
    if spacing == "voltage":
        return np.linspace(voltage[0], voltage[-1], count)
    if spacing == "current":
        return outline.voltage_at(np.linspace(current[0], current[-1], count))
    if spacing == "log-current" and current[-1] > 0:
        lowest = max(min(min_current or _DECADES * current[-1], current[-1] / 2), current[0])
        return outline.voltage_at(np.geomspace(lowest, current[-1], count))
    lengths = np.hypot(np.diff(voltage) / np.ptp(voltage), np.diff(current) / np.ptp(current))
    length = np.concatenate([[0.0], np.cumsum(lengths)])
    return np.interp(np.linspace(0, length[-1], count), length, voltage)
