"""Voc against the logarithm of Isc: the curve that the cell would have with no series resistance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivbench.analysis.intensity.levels import Level, distinct
from ivbench.analysis.lines import line
from ivbench.analysis.uncertain import Uncertain, weighted_sum
from ivbench.curve import Array

# The levels within this many e-folds of a current are regressed for its Voc; more, if they are not two on each side.
_REACH = 0.75
# Assumed between just two levels: how much the ideality factor changes for each e-fold of light.
_IDEALITY_CHANGE = 0.15
_MOST_LOCAL_VALUES = 40


class Ideality(NamedTuple):
    """Of the straight line Voc = n·V_t·ln(Isc/I_0) through the levels from `low_A` to `high_A`."""

    n: Uncertain
    log_saturation: Uncertain
    low_A: float
    high_A: float


class PseudoPeak(NamedTuple):
    """`isc_A` is that of the level at which the pseudo curve has its maximum power."""

    power: Uncertain
    voltage_V: float
    isc_A: float


class SunsVoc:
    """`levels` are at one temperature, by rising Isc, and each has a Voc."""

    def __init__(self, levels: Sequence[Level], thermal_V: float) -> None:
        self.thermal_V = thermal_V
        self._logs = [level.isc.log() for level in levels]
        self._vocs = [level.voc for level in levels if level.voc]
        self.x = np.array([one.value for one in self._logs])
        self.y = np.array([one.value for one in self._vocs])
        self.places = np.array(distinct(self.x))
        rough = np.polyfit(self.x, self.y, 1)[0]
        sigmas = np.hypot([one.sigma for one in self._vocs], [rough * one.sigma for one in self._logs])
        # One level that claims a far smaller error than the rest is not to bend the line through them.
        self._weights = 1 / np.maximum(sigmas, max(np.median(sigmas) / 3, 1e-9))

    def reaches(self, isc_A: float) -> bool:
        return bool(self.x[0] - 1e-6 <= math.log(isc_A) <= self.x[-1] + 1e-6)

    def voc_at(self, isc_A: float) -> Uncertain:
        place = math.log(isc_A)
        voc = self._term(place, 0)
        if len(self.places) > 2:
            return voc
        return voc.widened(abs(_IDEALITY_CHANGE * self.thermal_V * (place - self.x[0]) * (self.x[-1] - place) / 2))

    def ideality(self) -> Ideality:
        at_one_ampere, slope = line(self._logs, self._vocs, straight=False)
        return Ideality(slope / self.thermal_V, -at_one_ampere / slope, math.exp(self.x[0]), math.exp(self.x[-1]))

    def local_ideality(self) -> list[tuple[float, Uncertain]]:
        """Isc and n at each level, from the slope there."""
        places = self.places[:: math.ceil(len(self.places) / _MOST_LOCAL_VALUES)] if len(self.places) > 2 else ()
        return [(math.exp(place), self._term(place, 1) / self.thermal_V) for place in places]

    def peak(self, one_sun: Uncertain) -> PseudoPeak | None:
        """None if the power is still rising at the lowest level."""
        if self.x[0] >= (top := math.log(one_sun.value)):
            return None
        grid = np.linspace(self.x[0], top, 1001)
        best = int(np.argmax(np.interp(grid, self.x, self.y) * (one_sun.value - np.exp(grid))))
        place = float(grid[best])
        volts = np.polynomial.polynomial.polyval(grid - place, self._gains(place)[0] @ self.y)
        best = int(np.argmax(np.where(np.abs(grid - place) <= _REACH, volts * (one_sun.value - np.exp(grid)), -np.inf)))
        if best == 0:
            return None
        voc = self.voc_at(isc_A := math.exp(grid[best]))
        return PseudoPeak(voc * (one_sun - isc_A), voc.value, isc_A)

    def _term(self, place: float, order: int) -> Uncertain:
        """The value (0) or the slope (1). What a polynomial of one degree less would change is part of its error."""
        gain, simpler = self._gains(place)
        slope = float(gain[1] @ self.y)
        term = weighted_sum(gain[order], self._vocs)
        shifts = weighted_sum(gain[order], self._logs)
        shape = abs(float(simpler[order] @ self.y) - term.value) / 2 if len(simpler) > 1 else 0.0
        return (term - (shifts - shifts.value) * slope).widened(shape)

    def _gains(self, place: float) -> tuple[Array, Array]:
        """From the Voc of each level to the coefficients of a cubic about `place`, and to those of one degree less."""
        after = int(np.searchsorted(self.places, place, side="right"))
        first = max(min(after - 2, len(self.places) - 4), 0)
        beyond = self.places[first + 4] if first + 4 < len(self.places) else math.inf
        near = (np.abs(self.x - place) <= _REACH) | ((self.x >= self.places[first]) & (self.x < beyond))
        terms = min(len(self.places), 4)
        design = np.vander(self.x[near] - place, terms, increasing=True) * self._weights[near, None]
        gains = np.zeros((terms, len(self.x))), np.zeros((terms - 1, len(self.x)))
        for gain in gains:
            gain[:, near] = np.linalg.pinv(design[:, : len(gain)]) * self._weights[near]
        return gains
