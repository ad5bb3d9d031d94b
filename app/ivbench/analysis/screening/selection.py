"""Choosing K cells for an array, and what the choice gains."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ivbench.analysis.screening.cells import FittedCell
from ivbench.analysis.screening.result import Choice, ScreeningResult, Selection
from ivbench.curve import Array
from ivbench.errors import UsageError
from ivbench.physics.diode import voltage

_ZOOMS, _STEPS = 3, 65


def select_cells(result: ScreeningResult, count: int, at_voltage: float | None = None) -> ScreeningResult:
    """The result with its best `count` cells selected, or all if there are fewer.

    The usual choice, for comparison, is by the current at `at_voltage`: by default the mean cell's Vmp.
    """
    check_count(count)
    ranking, mean = result.ranking, result.mean_cell.curve
    if at_voltage is None:
        at_voltage = float(mean.voltage[np.argmax(mean.voltage * mean.current)])
    elif not 0 <= at_voltage <= mean.voltage[-1]:
        raise UsageError(
            f"{at_voltage:g} V is off the cells' curves. Give a voltage from 0 to {mean.voltage[-1]:.3f} V."
        )
    own_power = cache(lambda place: string_power([ranking[place].cell]))

    def choose(order: Iterable[int], how_many: int) -> Choice:
        first_scans: dict[object, int] = {}
        for place in order:
            first_scans.setdefault(ranking[place].device, int(place))
        places = sorted(list(first_scans.values())[:how_many])
        power = string_power([ranking[place].cell for place in places])
        loss = max(0.0, 1 - power / sum(map(own_power, places)))
        return Choice(tuple(places), power, loss, ranking[places[-1]].area_deviation)

    offsets = [abs(np.interp(at_voltage, mean.voltage, ranked.current - mean.current)) for ranked in ranking]
    in_order = range(len(ranking))
    by_current = choose(np.argsort(offsets, kind="stable"), count)
    selection = Selection(choose(in_order, count), by_current, choose(in_order, len(ranking)), at_voltage, count)
    return replace(result, selection=selection)


def check_count(count: int) -> None:
    if count < 1:
        raise UsageError(f"Cannot select {count} cells. Give a number from 1 up.")


def string_power(cells: Sequence[FittedCell]) -> float:
    """The maximum power of the fitted cells in series, with no bypass diodes."""

    def power(amperes: Array) -> Array:
        volts = sum(voltage(cell.diode, amperes, cell.curve.mean_temperature_K, cell.curve.cells) for cell in cells)
        return amperes * volts

    return _peak(power, max(cell.diode.I_L for cell in cells))


def _peak(function: Callable[[Array], Array], high: float) -> float:
    """The maximum of a function that has a single peak between 0 and `high`."""
    low = 0.0
    for _ in range(_ZOOMS):
        x = np.linspace(low, high, _STEPS)
        y = function(x)
        best = int(np.nanargmax(y))
        low, high = x[max(best - 1, 0)], x[min(best + 1, _STEPS - 1)]
    return float(y[best])
