"""The error of readings that are written with fewer digits than their noise would fill."""

import math

import numpy as np

from ivbench.curve import Array

# Noise as large as the last digit rarely leaves this many neighbours alike.
_SHORTEST_RUN = 4
_MOST_RUNS = 12
_OFF_THE_GRID = 0.02


def rounding_sigma(voltage: Array, current: Array) -> float:
    """The last digit over √12, where neighbouring points share a value. Otherwise rounding shows as scatter: 0."""
    same = current[1:] == current[:-1]
    if not np.count_nonzero(same) or np.abs(np.diff(voltage))[same].sum() < 0.02 * np.ptp(voltage):
        return 0.0
    # A format with significant digits has finer steps for small values, so the decade of the repeats is tried too.
    decade = 10 ** np.floor(np.log10(np.median(np.abs(current[1:][same])) + 1e-300))
    for values in (current, current[(decade <= np.abs(current)) & (np.abs(current) < 10 * decade)]):
        if step := _common_step(np.unique(values)):
            return step / 12**0.5
    return 0.0


def _common_step(levels: Array) -> float:
    """The largest step of which the smallest gaps between `levels` are all multiples. Units and areas may scale it."""
    gaps = np.sort(np.diff(levels))[:30]
    if len(gaps) < 3:
        return 0.0
    for divisor in range(1, 6):
        multiples = gaps * (divisor / gaps[0])
        if (np.abs(multiples - multiples.round()) < _OFF_THE_GRID).all():
            return float(gaps[0] / divisor)
    return 0.0


def voltage_rounding(voltage: Array) -> float:
    """The last digit over √12, where even steps that are no multiple of it were rounded. Otherwise 0.

    The steps then have two sizes, one digit apart, and the rarer never comes twice running.
    """
    steps = np.abs(np.diff(voltage))
    least = float(steps.min())
    digit = float(steps.max()) - least
    if not 1e-7 * least < digit < least / 2:
        return 0.0
    digits = np.append(voltage, 10 ** round(math.log10(digit))) / digit
    if np.abs(digits - digits.round()).max() > _OFF_THE_GRID or round(digits[-1]) != 1:
        return 0.0
    longer = steps > least + digit / 2
    rarer = longer if longer.mean() < 0.5 else ~longer
    return 0.0 if (rarer[1:] & rarer[:-1]).any() else digit / 12**0.5


def shared_rounding(voltage: Array, current: Array, sigma: float) -> list[Array]:
    """A run of equal readings hides both a level and a slope, and neither averages away. A row for each."""
    if not sigma:
        return []
    order = voltage.argsort(kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(current[order])) + 1)
    rows = []
    for run in sorted((run for run in runs if len(run) >= _SHORTEST_RUN), key=len)[-_MOST_RUNS:]:
        level, slope = np.zeros((2, len(current)))
        level[run], slope[run] = sigma, sigma * np.linspace(-1, 1, len(run))
        rows += [level, slope]
    return rows
