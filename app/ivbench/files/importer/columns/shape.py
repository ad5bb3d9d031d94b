"""What the points themselves tell: signs, turning points and clipping."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array

_MIN_SWEEP_POINTS = 5
# A source in compliance holds its current at least this steady.
_CLIP_TOLERANCE = 0.003


def median(values: Array) -> float:
    """The upper median, at a tenth of the cost of numpy's on short arrays."""
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0


def noise(current: Array) -> float:
    """The standard deviation of the scatter between neighbouring points."""
    return median(np.abs(current[2:] - 2 * current[1:-1] + current[:-2])) / 1.65


def split_sweeps(voltage: Array) -> list[slice]:
    """Cut wherever the voltage turns round or starts again. A turning point stays with the sweep that reached it."""
    span = float(voltage.max() - voltage.min())
    ends = [turn + 1 for turn in _turning_points(voltage, 0.2 * span)] + [len(voltage)]
    if len(ends) == 1:
        return [slice(None)]
    lengths = np.diff([0, *ends])
    long = lengths >= _MIN_SWEEP_POINTS
    if long.sum() < 2 or lengths[long].sum() < 0.75 * len(voltage):
        return [slice(None)]
    cuts = [0, *np.array(ends)[long][:-1].tolist(), len(voltage)]
    sweeps: list[slice] = []
    for start, stop in pairwise(cuts):
        # Sweeps outward from 0 V, one each way, are two halves of one curve.
        if sweeps and _overlap(voltage[sweeps[-1]], voltage[start:stop]) < 0.05 * span:
            start = sweeps.pop().start
        sweeps.append(slice(start, stop))
    return sweeps


def _overlap(first: Array, second: Array) -> float:
    return float(min(first.max(), second.max()) - max(first.min(), second.min()))


def _turning_points(voltage: Array, retreat: float) -> list[int]:
    """The extremes from which the voltage goes back by more than `retreat`."""
    steps = voltage[1:] - voltage[:-1]
    moving = steps.nonzero()[0]
    rising = steps[moving] > 0
    candidates = [*(moving[:-1][rising[1:] != rising[:-1]] + 1).tolist(), len(voltage) - 1]
    turns, direction, extreme = [], 0.0, 0
    for index in candidates:
        change = voltage[index] - voltage[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > retreat:
            if direction:
                turns.append(extreme)
            direction, extreme = np.sign(change), index
    return turns


# The functions below take points sorted by voltage.


def unfold(current: Array, *, certain: bool = False) -> Array | None:
    """The current with its sign restored, if it is a magnitude that bounces off zero."""
    if current.min() < 0:
        return None
    low = int(current.argmin())
    if not certain and not _bounces(current, low):
        return None
    signed = np.concatenate([current[:low], -current[low:]])
    if low == len(current) - 1 or (low > 0 and current[low - 1] > current[low + 1]):
        signed[low] = current[low]
    return signed


def _bounces(current: Array, low: int) -> bool:
    if not 0 < low < len(current) - 1:
        return False
    sides = current[:low][::-1], current[low + 1 :]
    floor = 1.5 * current[low] + 4 * min(noise(side) for side in sides if len(side) >= len(current) // 3)
    # One lost reading also makes a dip, but the current does not go on rising away from it.
    return all(side[-1] > floor and side[-1] >= side[0] for side in sides) and any(
        side[-1] > 1.1 * side[0] for side in sides
    )


def forward_side(voltage: Array, current: Array) -> float:
    """Positive if forward bias is positive in these points, negative if not. A size of 1 or more is beyond doubt."""
    span = voltage[-1] - voltage[0]
    if voltage[0] > -0.02 * span:
        return 1.0
    at_zero = float(np.interp(0.0, voltage, current))
    scatter = 4 * noise(current)
    across = np.abs(current[np.clip(np.searchsorted(voltage, 0.0) - np.array([1, 0]), 0, len(current) - 1)]).min()
    if across > max(0.01 * np.abs(current).max(), scatter):
        # Photocurrent collapses only under forward bias.
        collapsed = voltage[current / at_zero < 0.5]
        if len(collapsed) and (collapsed.min() > 0.1 * span or collapsed.max() < -0.1 * span):
            return float(np.sign(collapsed[0]))
    change = np.maximum(np.abs(current - at_zero) - scatter, 1e-9 * np.abs(current).max() + 1e-300)
    positive, negative = voltage > 0.02 * span, voltage < -0.02 * span
    if not positive.any():
        # With one polarity only, it is forward bias if the current grows faster than the voltage.
        halfway = np.interp((voltage[0] + voltage[-1]) / 2, voltage, change)
        return -1.0 if change.max() > 2.6 * halfway or voltage[-1] < -0.2 * span else 0.0
    conductance = [(change[side] / np.abs(voltage[side])).max() for side in (positive, negative)]
    return float(np.log10(conductance[0] / conductance[1]) / np.log10(4))


def photocurrent_sign(voltage: Array, current: Array) -> int:
    """The sign that photocurrent has, given forward voltage positive: the current falls as the voltage rises."""
    ordered = np.sort(current)
    only_plateau = ordered[0] > 0.5 * ordered[-1] > 0 or ordered[-1] < 0.5 * ordered[0] < 0
    if only_plateau and voltage[0] < 0.2 * voltage[-1]:
        return 1 if current[0] > 0 else -1
    # The extremes are trimmed, so that one wild reading cannot decide.
    trimmed = current.clip(ordered[1], ordered[-2]) if len(current) > 8 else current
    trend = (voltage - voltage.mean()).dot(trimmed)
    return 1 if trend <= 0 else -1


def clipped(voltage: Array, current: Array) -> NDArray[np.bool_]:
    """Which points sit at a current limit, with photocurrent positive."""
    return _forward_limit(voltage, -current) | _reverse_limit(current)


def _forward_limit(voltage: Array, forward: Array) -> NDArray[np.bool_]:
    """A diode's forward current never levels off, so a plateau at its top is the instrument's."""
    level = forward.max()
    top = forward >= level * (1 - _CLIP_TOLERANCE)
    count, first = int(np.count_nonzero(top)), int(top.argmax())
    if count < 2 or level < -0.02 * forward.min() or level <= 0 or first == 0 or count < 0.8 * (len(top) - first):
        return np.zeros(len(top), bool)
    before = max(first - count, 0)
    levels_off = level - forward[top].min() < 0.1 * (forward[first] - forward[before])
    voltage_moves = voltage[-1] - voltage[first] > 0.3 * (voltage[first] - voltage[before])
    # In compliance a measured voltage stops too, but so it does in a file that repeats every reading.
    repeats = first > count and forward[first - 1] - forward[before] < 2 * _CLIP_TOLERANCE * level
    return top & bool(levels_off and (voltage_moves or (count >= 3 and not repeats)))


def _reverse_limit(current: Array) -> NDArray[np.bool_]:
    """Photocurrent is level by nature. It is clipped only if the plateau ends in a corner, not a bend."""
    level = current.max()
    count = int((current < level * (1 - 5e-4)).argmax())
    mask = np.zeros(len(current), bool)
    if level > 0 and 4 <= count <= len(current) - 3:
        second, third = -np.diff(current[count : count + 3])
        if second > 0 and third > 0 and second * min(1.0, second / third) ** 3 > 0.01 * level:
            mask[:count] = True
    return mask
