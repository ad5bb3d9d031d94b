"""Proving that a point at which no current flowed is the cell's own.

An open contact reads as no current, and so does a sound cell near Voc or in a dark curve's foot. So each such point
must be vouched for by its neighbours, or else give the same when it is read again.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import cycle
from statistics import fmean, stdev
from typing import NamedTuple

# In standard deviations: a point must be shown to lie within the first, with the second to spare for the evidence.
_WITHIN, _SURE = 5.5, 3.0
# Among more null points than this, chance alone reaches further.
_FEW, _WIDER = 10, 0.25
_MOST_READINGS = 6
# A change or a scatter of over so many standard deviations is not the meter's noise.
_REAL = 2.0
# As a share of the photocurrent. Neighbours cannot place a point on the curve's steep part any better.
_BETWEEN_NEIGHBOURS = 1e-3


class Spot(NamedTuple):
    """The mean of a point's readings. Forward current is positive, and it `is_null` if any of them was nothing.

    zero: what the ammeter reads of no current, where that is known. expected: by the survey.
    """

    level: float
    voltage: float
    current: float
    zero: float
    expected: float
    sigma: float
    readings: int
    is_null: bool

    @property
    def residual(self) -> float:
        return self.current - self.expected


Read = Callable[[float, int], Spot]
"""Takes so many readings at a level."""


class NullPoints:
    """Of one scan. It keeps the null points and those next to them. In the dark, `photocurrent` is 0."""

    def __init__(self, photocurrent: float) -> None:
        self._photocurrent = photocurrent
        self._nulls: list[Spot] = []
        self._sound: dict[float, Spot] = {}
        self._last: Spot | None = None

    def see(self, spot: Spot) -> None:
        if not math.isfinite(spot.residual):
            return
        if spot.is_null and not (spot.level or self._photocurrent):
            # A dark cell at 0 V reads the same with its contact open.
            self._sound.setdefault(0.0, spot)
            return
        if spot.is_null:
            self._nulls.append(spot)
        if self._last and self._last.is_null != spot.is_null:
            beside = self._last if spot.is_null else spot
            self._sound.setdefault(beside.level, beside)
        self._last = spot

    def first_disproved(self, read: Read) -> Spot | None:
        within = _WITHIN + _WIDER * math.log(max(len(self._nulls) / _FEW, 1.0))
        levels = sorted(self._sound)
        proven: dict[bool, Spot] = {}
        # From the outside in, so that a point which was read again vouches for those nearer to 0 V.
        for null in sorted(self._nulls, key=lambda spot: -abs(spot.level)):
            places = bisect_left(levels, null.level) - 1, bisect_right(levels, null.level)
            sides = [self._sound[levels[place]] for place in places if 0 <= place < len(levels)]
            if self._photocurrent:
                doubt = _off_line(null, sides) - _BETWEEN_NEIGHBOURS * self._photocurrent
            else:
                doubt = _below_chord(null, [*sides, *proven.values()])
            if doubt > (within - _SURE) * null.sigma:
                again = self._confirmed(null, sides, within, read)
                if again is None:
                    return null
                proven[null.level > 0] = again
        return None

    def _confirmed(self, null: Spot, sides: list[Spot], within: float, read: Read) -> Spot | None:
        """A new reading of the point, unless the point is shown to be wrong.

        If one reading leaves doubt, the level is approached from either side in turn. Drift then shows in the
        neighbours, and flicker, capacitance or a slow cell in the scatter.
        """
        again = read(null.level, null.readings)
        if abs(again.current - null.current) <= (within - _SURE) * null.sigma:
            return again
        currents: list[float] = []
        changes: dict[Spot, list[float]] = {}
        turns = cycle(sides)
        while len(currents) < _MOST_READINGS:
            if side := next(turns, None):
                changes.setdefault(side, []).append(read(side.level, side.readings).current - side.current)
            again = read(null.level, null.readings)
            currents.append(again.current)
            if not math.isfinite(again.current):
                return None
            again, sigma = again._replace(current=fmean(currents)), max(null.sigma, again.sigma)
            if len(currents) == _MOST_READINGS and stdev(currents) > _REAL * sigma:
                sigma = stdev(currents)
            drift = max((self._drift(again, *entry) for entry in changes.items()), default=0.0)
            if abs(again.current - null.current) <= (within - _SURE / math.sqrt(len(currents))) * sigma + drift:
                return again
        return None

    def _drift(self, point: Spot, side: Spot, changes: list[float]) -> float:
        """How far the point may have moved, given a neighbour's changes. A dark current drifts in proportion."""
        real = max(0.0, abs(fmean(changes)) - _REAL * side.sigma * math.sqrt(1 + 1 / len(changes)))
        own, other = abs(point.current - point.zero), abs(side.current - side.zero)
        return 2 * real * (1.0 if self._photocurrent or other <= own else own / other)


def _off_line(null: Spot, sides: list[Spot]) -> float:
    """From the line between its neighbours, each less the surveyed curve."""
    if len(sides) < 2:
        return math.inf
    low, high = sides
    share = (null.level - low.level) / (high.level - low.level)
    return abs(null.residual - low.residual - share * (high.residual - low.residual))


def _below_chord(null: Spot, sound: list[Spot]) -> float:
    """The most current that it can lack: a dark curve runs below its chord from the origin to any point beyond."""
    beyond = [spot for spot in sound if spot.level / null.level >= 1]
    if not beyond:
        return math.inf
    nearest = min(beyond, key=lambda spot: abs(spot.level))
    chord = (nearest.current - nearest.zero) * null.level / nearest.level
    return math.copysign(1.0, null.level) * (chord - (null.current - null.zero))
