"""The random uncertainty of a reading: as the config states it, or else as the driver assumes and the data allows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivbench.config.evaluation import Uncertainty
from ivbench_drivers.roles import Quantity, Reading

# The normal deviate for a chance of one in a thousand.
_CONTRADICTS = 3.3
_FEWEST_DEGREES = 10
# Readings that repeat to the last digit show no scatter, yet they are rounded.
_LOWEST_SHARE = 0.3


class Signal(NamedTuple):
    """Readings that share their noise. A lamp adds to that of a current, so `lit` tells those apart."""

    quantity: Quantity
    role: str
    lit: bool = False


class Noise:
    """A driver's figure stands until the pooled scatter of repeated readings contradicts it.

    An estimate from a few readings is a worse weight than a fair assumption, and a wrong assumption is worse than both.
    """

    def __init__(self, stated: Uncertainty) -> None:
        self._stated = {
            "voltage": (stated.voltage_V, stated.voltage_fs),
            "current": (stated.current_A, stated.current_fs),
        }
        self._pools: dict[tuple[Signal, float], tuple[float, int]] = {}

    def stated(self, quantity: Quantity, full_scale: float) -> float | None:
        absolute, share = self._stated[quantity]
        return absolute or (share and share * full_scale)

    def sigma(self, signal: Signal, reading: Reading) -> float:
        if stated := self.stated(signal.quantity, reading.range):
            return stated
        squares, degrees = self._pools.get((signal, reading.range), (0.0, 0))
        if degrees >= _FEWEST_DEGREES and _contradicts(squares / degrees / reading.sigma**2, degrees):
            return max(math.sqrt(squares / degrees), _LOWEST_SHARE * reading.sigma)
        return reading.sigma

    def degrees(self, signal: Signal, reading: Reading) -> float:
        """How many readings are behind `sigma`. A stated figure needs none."""
        if self.stated(signal.quantity, reading.range):
            return math.inf
        return self._pools.get((signal, reading.range), (0.0, 0))[1]

    def observe(self, signal: Signal, readings: Sequence[Reading]) -> None:
        """Pool the scatter of readings of one level. From five readings on, a steady drift is taken out."""
        if len(readings) < 2 or any(one.status or one.range != readings[0].range for one in readings):
            return
        deviations = np.array([one.value for one in readings])
        deviations -= deviations.mean()
        degrees = len(readings) - 1
        if len(readings) >= 5:
            order = np.arange(len(readings)) - degrees / 2
            deviations -= order * (order @ deviations) / (order @ order)
            degrees -= 1
        key = (signal, readings[0].range)
        squares, before = self._pools.get(key, (0.0, 0))
        self._pools[key] = (squares + float(deviations @ deviations), before + degrees)


def _contradicts(chi2_red: float, degrees: int) -> bool:
    """By Wilson and Hilferty's approximation, in which the cube root of χ²_red is normal."""
    variance = 2 / (9 * degrees)
    return abs(chi2_red ** (1 / 3) - (1 - variance)) > _CONTRADICTS * math.sqrt(variance)
