"""Choosing between readings of a file by the weight of the evidence for each.

A weight is the natural logarithm of odds, so independent evidence adds up, and a lead of 3 means 20 to 1.
The weights are estimates of what is usual in laboratories. They are not measured frequencies.
"""

import math
from collections.abc import Callable, Iterable
from operator import ne
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

DECISIVE_LEAD = 3.0
# Below this lead, of about 2 to 1, the best reading is no more than a coin's toss.
SLIGHT_LEAD = 0.7


class Verdict(NamedTuple, Generic[T]):
    """The best reading, and its lead over the best of those that would give another result."""

    best: T
    rival: T | None
    lead: float

    @property
    def is_decisive(self) -> bool:
        return self.lead >= DECISIVE_LEAD


def weigh(readings: Iterable[tuple[T, float]], differ: Callable[[T, T], bool] = ne) -> Verdict[T]:
    """Each reading comes with its weight. Of equal weights the first wins."""
    (best, top), *others = sorted(readings, key=lambda reading: -reading[1])
    rival, weight = next((one for one in others if differ(best, one[0])), (None, -math.inf))
    return Verdict(best, rival, top - weight)
