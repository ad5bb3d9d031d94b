"""Holding each key point within what the points allow, where a regression fails: at a step, or across a wide gap.

All rests on one fact: a cell's current falls as its voltage rises.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array
from ivbench.fitting.key_points.local_regression import Estimate
from ivbench.fitting.key_points.scatter import Points
from ivbench.short_arrays import span

_NOISE_SIGMAS = 3.0
# A regression gives way to the two nearest points if its uncertainty is this many times theirs.
_WORSE = 2.0
# With this many points so near the best one, in relative voltage, the best is lucky and may lie above the maximum.
_CROWD, _NEAR = 3, 0.05
# A step drops by this share of the largest current, and this many times more steeply than the curve on either side.
_STEP_HEIGHT, _STEP_STEEPNESS = 0.05, 8.0


class Step(NamedTuple):
    """The current drops by `share` of its largest value, between two voltages."""

    low_V: float
    high_V: float
    share: float
    through_zero: bool


def find_step(voltage: Array, current: Array) -> Step | None:
    """The largest one, in points by rising voltage. A diode's curve never flattens again after a drop."""
    if len(voltage) < 8 or not (largest := current.max()) > 0:
        return None
    drops = (current[:-1] - current[1:]) / largest
    for k in ((-drops[2:-2]).argsort()[:3] + 2).tolist():
        if not (drops[k] > max(_STEP_HEIGHT, 2 * drops[k - 1], 2 * drops[k + 1]) and current[k] > 0):
            continue
        gap, reach = voltage[k + 1] - voltage[k], (slice(max(k - 3, 0), k + 1), slice(k + 1, k + 5))
        sides = [(span(current[side]) / largest, span(voltage[side])) for side in reach]
        if all(drops[k] > 2 * rise and drops[k] * run > _STEP_STEEPNESS * rise * gap for rise, run in sides):
            return Step(float(voltage[k]), float(voltage[k + 1]), float(drops[k]), bool(current[k + 1] <= 0))
    return None


def bounded_isc(points: Points, found: Estimate | None) -> Estimate | None:
    after = int(points.voltage.searchsorted(0.0))
    if found is None or after == len(points.voltage) or (after == 0 and points.voltage[0] > 0):
        return found
    pair = np.array([max(after - 1, 0), after])
    return _bounded(points, found, pair, points.voltage[pair], points.current[pair], np.ones(2))


def bounded_voc(points: Points, found: Estimate | None, end: int) -> Estimate | None:
    """`end` is the first point past the maximum that delivers no current."""
    if found is None or points.current[end] > 0 or end == 0:
        return found
    pair = np.array([end - 1, end])
    return _bounded(points, found, pair, -points.current[pair], points.voltage[pair], 1 / points.slope[pair])


def _bounded(
    points: Points, found: Estimate, pair: NDArray[np.intp], x: Array, y: Array, per_ampere: Array
) -> Estimate:
    """`found`, unless the chord through a `pair` of points on either side of x = 0 disproves it or is much surer."""
    along = float(-x[0] / (x[1] - x[0])) if x[1] > x[0] else 0.5
    influence = np.zeros(len(points.voltage))
    np.add.at(influence, pair, np.array([1 - along, along]) * per_ampere)
    chord = Estimate(float(y[0] + along * (y[1] - y[0])), influence, float(abs(y[1] - y[0])) * along * (1 - along))
    slack = (_NOISE_SIGMAS + 1) * points.sigma[pair] * per_ampere
    possible = (y - slack).min() <= found.value <= (y + slack).max()
    return found if possible and _sigma(points, found) < _WORSE * _sigma(points, chord) else chord


def bounded_maximum(points: Points, found: tuple[Estimate, ...]) -> tuple[Estimate, ...]:
    """Pmp, Vmp and Imp. The power is no lower than a measured one, and no higher than a corner between two points."""
    voltage, current, noise = points.voltage, points.current, _NOISE_SIGMAS * points.sigma
    best = int(np.where(voltage > 0, voltage * current, 0.0).argmax())
    power, corners = float(voltage[best] * current[best]), np.maximum(voltage[1:], 0.0) * current[:-1]
    crowded = np.count_nonzero(np.abs(voltage / voltage[best] - 1) < _NEAR) >= _CROWD
    least = power - (noise[best] * voltage[best] if crowded else 0.0)
    most, pmp = float((corners + np.abs(voltage[1:]) * noise[:-1]).max()), found[0]
    sigma = _sigma(points, pmp)
    if least - _NOISE_SIGMAS * sigma <= pmp.value <= most and sigma < (most - power) / 2 and least * 0.98 < pmp.value:
        if pmp.value >= least:
            return found
        return pmp._replace(value=least), found[1], found[2]._replace(value=least / found[1].value)
    alone = (np.arange(len(voltage)) == best).astype(float)
    beside = [best - 1, best + 1]
    return (
        Estimate(power, alone * voltage[best], max(float(corners.max()) - power, 0.0) / 2),
        Estimate(float(voltage[best]), 0 * alone, float(np.abs(voltage[beside] - voltage[best]).max()) / 2),
        Estimate(float(current[best]), alone, float(np.abs(current[beside] - current[best]).min()) / 2),
    )


def _sigma(points: Points, estimate: Estimate) -> float:
    return float(np.sqrt(points.independent_variance(estimate.influence) + estimate.bias**2))
