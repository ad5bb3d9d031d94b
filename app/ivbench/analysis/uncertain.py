"""Numbers that remember where their errors come from, so that shared errors cancel or add up as they should."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Parts = Mapping["Source", Any]


def _square(shift: float) -> float:
    return shift * shift


@dataclass(frozen=True)
class Source:
    """One independent error. Sources with equal keys are the same.

    variance: of a number that responds to it by so much. A curve's points are one source, with a response for each.
    """

    key: Hashable = field(default_factory=object)
    systematic: bool = False
    variance: Callable[[Any], float] = field(default=_square, compare=False)


class Uncertain:
    """A value and its response to each source of error, carried through arithmetic to first order."""

    # So that a NumPy number on the left leaves the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, value: float, parts: Parts | None = None) -> None:
        self.value, self.parts = float(value), parts or {}

    @classmethod
    def of(cls, value: float, sigma: float = 0.0) -> Uncertain:
        """With an error of its own."""
        return cls(value, {Source(): sigma} if sigma else {})

    @cached_property
    def sigma(self) -> float:
        return self._spread(systematic=False)

    @cached_property
    def sigma_systematic(self) -> float | None:
        """None where no systematic error is known."""
        return self._spread(systematic=True) if any(source.systematic for source in self.parts) else None

    def _spread(self, systematic: bool) -> float:
        return math.sqrt(sum(one.variance(part) for one, part in self.parts.items() if one.systematic == systematic))

    def widened(self, sigma: float) -> Uncertain:
        return self + Uncertain.of(0.0, sigma)

    def log(self) -> Uncertain:
        return _linear(math.log(self.value), [(1 / self.value, self)])

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "sigma": self.sigma, "sigma_systematic": self.sigma_systematic}

    def __repr__(self) -> str:
        return f"{self.value:.6g} ± {self.sigma:.2g}"

    def __add__(self, other: Uncertain | float) -> Uncertain:
        return weighted_sum((1.0, 1.0), (self, _lift(other)))

    def __sub__(self, other: Uncertain | float) -> Uncertain:
        return weighted_sum((1.0, -1.0), (self, _lift(other)))

    def __rsub__(self, other: float) -> Uncertain:
        return _lift(other) - self

    def __neg__(self) -> Uncertain:
        return self * -1.0

    def __mul__(self, other: Uncertain | float) -> Uncertain:
        factor = _lift(other)
        return _linear(self.value * factor.value, [(factor.value, self), (self.value, factor)])

    def __truediv__(self, other: Uncertain | float) -> Uncertain:
        divisor = _lift(other)
        ratio = self.value / divisor.value
        return _linear(ratio, [(1 / divisor.value, self), (-ratio / divisor.value, divisor)])

    def __rtruediv__(self, other: float) -> Uncertain:
        return _lift(other) / self

    __radd__, __rmul__ = __add__, __mul__


def weighted_sum(weights: Iterable[float], numbers: Iterable[Uncertain]) -> Uncertain:
    terms = [(float(weight), number) for weight, number in zip(weights, numbers, strict=True) if weight]
    return _linear(sum(weight * number.value for weight, number in terms), terms)


def _lift(number: Uncertain | float) -> Uncertain:
    return number if isinstance(number, Uncertain) else Uncertain(number)


def _linear(value: float, terms: Iterable[tuple[float, Uncertain]]) -> Uncertain:
    parts: dict[Source, Any] = {}
    for slope, number in terms:
        for source, part in number.parts.items():
            parts[source] = parts.get(source, 0.0) + slope * part
    return Uncertain(value, parts)
