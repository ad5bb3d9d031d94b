"""NumPy's results for flat arrays, without the handling of arguments that takes most of the time on a few points."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def median(values: Array) -> float:
    """NaN if there is no value, or if any is NaN."""
    ordered, half = np.sort(values), len(values) // 2
    if not len(values) or math.isnan(ordered[-1]):
        return math.nan
    middle: float = ordered[half] if len(values) % 2 else (ordered[half - 1] + ordered[half]) / 2
    return middle


def span(values: Array) -> float:
    """The largest value less the smallest."""
    difference: float = values[values.argmax()] - values[values.argmin()]
    return difference


def largest_size(values: Array) -> float:
    """The largest absolute value."""
    sizes = np.abs(values)
    largest: float = sizes[sizes.argmax()]
    return largest


def finite_or_zero(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
