"""The random uncertainty of a reading: as the config states it, or else as the driver assumes and the data allows."""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ivbench.acquisition.errors import Spoilt
from ivbench.config.evaluation import Uncertainty
from ivbench_drivers.roles import Quantity, Reading

# The normal deviate for a chance of one in a thousand.
_CONTRADICTS = 3.3
# One in two hundred, on the high side. A false alarm costs only a second.
_SUSPICIOUS = 2.6
_FEWEST_DEGREES = 10
_FEWEST_FOR_DRIFT = 5
_POOL_SIZES = 3
_NEXT_RANGE = 10.5
# Readings that repeat to the last digit show no scatter, yet they are rounded.
_LOWEST_SHARE = 0.3


class Signal(NamedTuple):
    """Readings that share their noise. A lamp adds to that of a current, so `light` is its level, or 0."""

    quantity: Quantity
    role: str
    light: float = 0.0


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

    def as_now(self) -> "Noise":
        """A copy that later readings do not change."""
        frozen = copy.copy(self)
        frozen._pools = dict(self._pools)
        return frozen

    @contextmanager
    def unless_spoilt(self) -> Iterator[None]:
        """A fault between a point's repeated readings is no noise, and must not widen the next sweeps' error bars."""
        before = dict(self._pools)
        try:
            yield
        except Spoilt:
            self._pools = before
            raise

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

    def readings_wanted(self, signal: Signal, reading: Reading, count: int) -> int:
        """How many more readings of one level the noise test needs now, if a whole test has `count`.

        One test that bears the driver's figure out is enough. Where it does not, the weights rest on the pool.
        """
        squares, degrees = self._pools.get((signal, reading.range), (0.0, 0))
        whole, chi2_red = max(count - 2, 1), squares / max(degrees, 1) / reading.sigma**2
        if degrees >= whole and not self.stated(signal.quantity, reading.range):
            return count if degrees < _POOL_SIZES * whole and _contradicts(chi2_red, degrees) else 0
        if self.is_known(signal, reading, count):
            return 0
        # Once the meter itself has passed, a few quiet readings let the lamp's test be finished in later sweeps.
        if degrees and self._passed(signal, reading, whole) and _deviate(chi2_red, degrees) < _SUSPICIOUS:
            return 0
        return min(max(whole - degrees + 2, _FEWEST_FOR_DRIFT), count)

    def is_known(self, signal: Signal, reading: Reading, count: int) -> bool:
        """A meter that kept its figure under the lamp, or on the next finer range, keeps it without them too."""
        whole = max(count - 2, 1)
        if self.stated(signal.quantity, reading.range) or self._pools.get((signal, reading.range), (0, 0))[1] >= whole:
            return True
        return any(
            tested.light >= signal.light and reading.range / _NEXT_RANGE <= span <= reading.range
            for tested, span in self._passed(signal, reading, whole)
        )

    def _passed(self, signal: Signal, reading: Reading, whole: int) -> list[tuple[Signal, float]]:
        """The whole tests of this meter, on any range and under any light, that bore its figure out."""
        return [
            (tested, span)
            for (tested, span), (squares, degrees) in self._pools.items()
            if (tested.quantity, tested.role) == (signal.quantity, signal.role)
            and degrees >= whole
            and not _contradicts(squares / degrees / (reading.sigma * span / reading.range) ** 2, degrees)
        ]

    def observe(self, signal: Signal, readings: Sequence[Reading]) -> None:
        """Pool the scatter of readings of one level. From five readings on, a steady drift is taken out."""
        if len(readings) < 2 or any(one.status or one.range != readings[0].range for one in readings):
            return
        deviations = np.array([one.value for one in readings])
        deviations -= deviations.mean()
        degrees = len(readings) - 1
        if len(readings) >= _FEWEST_FOR_DRIFT:
            order = np.arange(len(readings)) - degrees / 2
            deviations -= order * (order @ deviations) / (order @ order)
            degrees -= 1
        key = (signal, readings[0].range)
        squares, before = self._pools.get(key, (0.0, 0))
        self._pools[key] = (squares + float(deviations @ deviations), before + degrees)


def _contradicts(chi2_red: float, degrees: int) -> bool:
    return abs(_deviate(chi2_red, degrees)) > _CONTRADICTS


def _deviate(chi2_red: float, degrees: int) -> float:
    """By Wilson and Hilferty's approximation, in which the cube root of χ²_red is normal."""
    variance = 2 / (9 * degrees)
    return (chi2_red ** (1 / 3) - (1 - variance)) / math.sqrt(variance)
