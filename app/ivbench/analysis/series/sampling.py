"""When a series is long, and which of its sweeps stand for it."""

from collections.abc import Callable, Sequence, Sized
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

# Up to this many sweeps of one kind, a sample would save less than it costs.
_LONG_FROM, _SAMPLE = 60, 10


def is_long(sweeps: Sized) -> bool:
    return len(sweeps) > _LONG_FROM


def spread(items: Sequence[Item], temperature_of: Callable[[Item], float]) -> list[Item]:
    """Of a long series, a few from the coldest to the hottest. Of another, all."""
    if not is_long(items):
        return list(items)
    order = np.argsort([temperature_of(item) for item in items])
    return [items[order[round(place)]] for place in np.linspace(0, len(items) - 1, _SAMPLE)]
