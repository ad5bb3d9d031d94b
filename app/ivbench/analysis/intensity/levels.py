"""Isc and Voc at each light level, from curves or from pairs, sorted by temperature and carried to one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ivbench.analysis.lines import scatter
from ivbench.analysis.readings import UNSEEN_WARMING, UNSTATED_S_T_K, Readings
from ivbench.analysis.uncertain import Source, Uncertain
from ivbench.analysis.warming import Warming
from ivbench.curve import Array, Curve
from ivbench.isc_voc import IscVoc

ONE_SUN_W_M2 = 1000.0
SAME_LEVEL = 0.1
"""Currents whose logarithms are closer than this are repeats of one level."""
# A wider gap between temperatures starts another set of levels, if the same light was measured on both sides.
_TEMPERATURE_GAP_K = 2.0
# Voc's own slope with temperature is used if the levels within this reach span this much. It is good to the third.
_SLOPE_REACH_K, _SLOPE_SPAN_K, _SLOPE_DOUBT = 35.0, 10.0, 0.05
# Assumed for each cell's Voc, where a table states no uncertainty and is too short to show its scatter.
_UNSTATED_S_VOC_V = 5e-4
_FEWEST_FOR_SCATTER = 5


@dataclass(frozen=True, eq=False)
class Level:
    """origin: what was measured. readings: None for a pair. temperature_K: the one that `voc` belongs to."""

    origin: Curve | IscVoc
    isc: Uncertain
    voc: Uncertain | None
    temperature_K: Uncertain
    irradiance: Uncertain | None
    readings: Readings | None = None

    @property
    def log_isc(self) -> float:
        return math.log(self.isc.value)


def level_of(origin: Curve | IscVoc) -> Level | None:
    """None for a curve that gives no Isc."""
    if isinstance(origin, IscVoc):
        return _of_a_pair(origin)
    readings = Readings(origin)
    if readings.isc is None or readings.isc.value <= 0:
        return None
    light = _irradiance(readings.curve.irradiance_W_m2, origin.s_light_sweep)
    return Level(origin, readings.isc, readings.voc, readings.temperature_K, light, readings)


def _of_a_pair(pair: IscVoc) -> Level:
    # Rows of one file that state one temperature share its error. What differs between rows shows as scatter.
    if pair.s_temperature is None:
        error = {Source(("temperature", pair.source)): UNSTATED_S_T_K}
    else:
        error = {Source(("temperature", pair.source or id(pair), pair.temperature_K)): pair.s_temperature}
    isc, voc = Uncertain.of(pair.isc_A, pair.s_isc or 0.0), Uncertain.of(pair.voc_V, pair.s_voc or 0.0)
    return Level(pair, isc, voc, Uncertain(pair.temperature_K, error), _irradiance(pair.irradiance_W_m2, pair.s_light))


def _irradiance(watts: float | None, share: float) -> Uncertain | None:
    return Uncertain.of(watts, watts * share) if watts else None


def with_warming_by_light(levels: Sequence[Level]) -> list[Level]:
    """Check points see a cell warm up only when the light comes on. It stays warm, in proportion to each level."""
    per_ampere = max((one.temperature_K.parts.get(UNSEEN_WARMING, 0.0) / one.isc.value for one in levels), default=0.0)

    def warmed(kelvin: Uncertain, isc_A: float) -> Uncertain:
        return Uncertain(kelvin.value, {**kelvin.parts, UNSEEN_WARMING: per_ampere * isc_A})

    return [replace(one, temperature_K=warmed(one.temperature_K, one.isc.value)) for one in levels]


def distinct(logs: Sequence[float] | Array) -> list[float]:
    """The lowest of each set of repeats."""
    found: list[float] = []
    for one in sorted(logs):
        if not found or one - found[-1] >= SAME_LEVEL:
            found.append(float(one))
    return found


def count_levels(levels: Sequence[Level]) -> int:
    return len(distinct([level.log_isc for level in levels]))


def mean_temperature(levels: Sequence[Level]) -> float:
    return float(np.mean([level.temperature_K.value for level in levels]))


def by_temperature(levels: Sequence[Level]) -> list[list[Level]]:
    """The sets of levels, coldest first. A cell that only warms as the light rises gives one set."""
    ordered = sorted(levels, key=lambda level: level.temperature_K.value)
    sets = [[ordered[0]]]
    for before, level in pairwise(ordered):
        if level.temperature_K.value - before.temperature_K.value > _TEMPERATURE_GAP_K:
            sets.append([])
        sets[-1].append(level)
    full = [some for some in sets if count_levels(some) > 1]
    if not full or sum(map(count_levels, sets)) <= count_levels(levels):
        return [ordered]
    return full


def warming_near(reference: Level, levels: Sequence[Level]) -> tuple[Warming, bool]:
    """How voltages change with temperature, and whether the levels themselves show it."""
    kelvin = reference.temperature_K.value
    near = [one for one in levels if one.voc and abs(one.temperature_K.value - kelvin) <= _SLOPE_REACH_K]
    temperatures = np.array([one.temperature_K.value for one in near])
    volts, logs = np.array([one.voc.value for one in near if one.voc]), np.array([one.log_isc for one in near])
    if len(near) > 4:
        shape = np.vander(logs - reference.log_isc, min(count_levels(near), 3))
        # Only the part of the temperatures that does not go with the light can show the slope.
        if np.ptp(temperatures - shape @ np.linalg.lstsq(shape, temperatures, rcond=None)[0]) >= _SLOPE_SPAN_K:
            design = np.column_stack([np.ones(len(near)), shape * temperatures[:, None]])
            gap_V = float(np.linalg.lstsq(design, volts, rcond=None)[0][0])
            return Warming(gap_V, Uncertain.of(1.0, _SLOPE_DOUBT)), True
    origin = reference.origin
    return Warming.assumed(origin.band_gap, origin.cells, float(volts.max(initial=0.0)), kelvin), False


def carried(levels: Sequence[Level], warming: Warming, to_K: float) -> list[Level]:
    """By rising Isc, with each Voc at one temperature."""
    moved = [
        replace(level, voc=level.voc and warming.carry(level.voc, level.temperature_K, to_K))
        for level in sorted(levels, key=lambda level: level.isc.value)
    ]
    return _with_scatter(moved)


def _with_scatter(levels: list[Level]) -> list[Level]:
    """Pairs that state no uncertainty get that of their scatter about a smooth line."""
    unstated = [one for one in levels if isinstance(one.origin, IscVoc) and one.origin.s_voc is None]
    if not unstated:
        return levels
    sigma = _UNSTATED_S_VOC_V * unstated[0].origin.cells
    if len(unstated) >= _FEWEST_FOR_SCATTER:
        logs, volts = np.array([(one.log_isc, one.voc.value) for one in unstated if one.voc]).T
        terms = min(count_levels(unstated), 3 + (len(unstated) - _FEWEST_FOR_SCATTER) // 3, 8)
        design = np.polynomial.legendre.legvander(np.interp(logs, logs[[0, -1]], [-1, 1]), terms - 1)
        residuals = volts - design @ np.linalg.lstsq(design, volts, rcond=None)[0]
        sigma = scatter(residuals, len(volts) - terms)
    lacking = set(unstated)
    return [replace(one, voc=one.voc.widened(sigma)) if one.voc and one in lacking else one for one in levels]


def at_one_sun(levels: Sequence[Level]) -> Level:
    """The level nearest to one sun, or the brightest if none says what it is. A curve comes before a pair."""
    stated = next((one for level in levels if (one := getattr(level.origin, "one_sun_isc_A", None))), None)
    brightest = max(level.log_isc for level in levels)

    def distance(level: Level) -> float:
        if level.irradiance:
            away = abs(math.log(level.irradiance.value / ONE_SUN_W_M2))
        elif stated:
            away = abs(level.log_isc - math.log(stated))
        else:
            away = brightest - level.log_isc + 10.0 * any(one.irradiance for one in levels)
        return away + SAME_LEVEL * ((level.readings is None) + (level.voc is None))

    return min(levels, key=distance)
