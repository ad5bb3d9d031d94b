"""Parameter sensitivity, cell frequency and figure of merit: how consistently a method describes a batch."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.fitting.judging.criteria import area_error, rms_error
from ivbench.physics.diode import Diode, current

STEP = 0.01
LEVELS = (0.5, 1.0, 1.5, 2.0, 2.5)


@dataclass(frozen=True)
class Spread:
    """One parameter over a batch.

    value: the mean cell's.
    sd: the standard deviation of the cells about that value; NaN for a single cell.
    sensitivity: PS, from 0 to 1.
    frequency: CF, by the number of standard deviations.
    """

    value: float
    sd: float
    lowest: float
    highest: float
    sensitivity: float
    frequency: Mapping[float, int]


def objective(criterion: str, voltage: Array, measured: Array, modelled: Array) -> float:
    """ΔA/A for the criterion "area", and otherwise the RMS error over the largest current."""
    if criterion == "area":
        return area_error(voltage, measured, modelled) or 0.0
    return rms_error(measured, modelled) / float(measured.max())


def sensitivities(
    error_of: Callable[[Diode], float], diode: Diode, names: Sequence[str], step: float = STEP
) -> dict[str, float]:
    """PS: the mean change of the error when a parameter moves up and down by `step` of itself, over the largest."""
    at_best = error_of(diode)
    changes = {}
    for name in names:
        moved = (replace(diode, **{name: getattr(diode, name) * factor}) for factor in (1 - step, 1 + step))
        changes[name] = sum(abs(error_of(each) - at_best) for each in moved) / 2
    largest = max(changes.values())
    return {name: change / largest if largest else 0.0 for name, change in changes.items()}


def deviation_about(values: Array, centre: float) -> float:
    """The standard deviation about `centre`, with N − 1. An infinite value (no shunt at all) is left out."""
    finite = values[np.isfinite(values)]
    if len(finite) < 2 or not math.isfinite(centre):
        return math.nan
    return math.sqrt(float(((finite - centre) ** 2).sum()) / (len(finite) - 1))


def cell_frequency(values: Array, centre: float, deviations: float = 1.0) -> int:
    """CF: how many values lie within so many standard deviations of `centre`."""
    sd = deviation_about(values, centre)
    if not sd > 0:
        return int((values == centre).sum())
    return int((np.abs(values - centre) < deviations * sd).sum())


def figure_of_merit(spreads: Mapping[str, Spread], deviations: float = 1.0) -> float:
    """FM = Σ PS·CF."""
    return sum(spread.sensitivity * spread.frequency[deviations] for spread in spreads.values())


def parameter_spreads(
    diodes: Sequence[Diode], mean: Diode, mean_curve: Curve, names: Sequence[str], criterion: str = "area"
) -> dict[str, Spread]:
    def error_of(diode: Diode) -> float:
        modelled = current(diode, mean_curve.voltage, mean_curve.mean_temperature_K, mean_curve.cells)
        return objective(criterion, mean_curve.voltage, mean_curve.current, modelled)

    spreads = {}
    for name, sensitivity in sensitivities(error_of, mean, names).items():
        values, centre = np.array([getattr(diode, name) for diode in diodes]), getattr(mean, name)
        frequency = {level: cell_frequency(values, centre, level) for level in LEVELS}
        lowest, highest = float(values.min()), float(values.max())
        spreads[name] = Spread(centre, deviation_about(values, centre), lowest, highest, sensitivity, frequency)
    return spreads
