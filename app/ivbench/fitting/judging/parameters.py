"""Fitted parameters as they are reported, each with a status."""

import math
from typing import Literal, NamedTuple

from ivbench.curve import Array
from ivbench.fitting.finding.problem import DIODES, N_1, N_2, Problem

Status = Literal["ok", "fixed", "at-bound", "undetermined"]

# Relative standard deviations above which a value says little. An ideality factor of 1.5 ± 0.3 says nothing.
UNDETERMINED_ABOVE = 0.3
_IDEALITY_UNDETERMINED_ABOVE = 0.1


class Parameter(NamedTuple):
    """A value in A or Ω, with its random and its systematic standard uncertainty."""

    value: float
    sigma: float
    sigma_systematic: float
    status: Status


def statuses(problem: Problem, vector: Array, covariance: Array) -> list[Status]:
    """For the whole vector. `covariance` is over its free elements."""
    values, lower, upper = vector.tolist(), problem.lower.tolist(), problem.upper.tolist()
    result: list[Status] = ["fixed"] * len(values)
    for k, variance in zip(problem.free, covariance.diagonal().tolist(), strict=True):
        limit = (_IDEALITY_UNDETERMINED_ABOVE if k in (N_1, N_2) else UNDETERMINED_ABOVE) * values[k]
        determined = 0 < variance < math.inf and math.sqrt(variance) <= limit
        result[k] = "at-bound" if not lower[k] < values[k] < upper[k] else "ok" if determined else "undetermined"
    for I_0, n in DIODES:
        if n in problem.free and I_0 in problem.free and not _is_seen(problem, vector, covariance, I_0):
            result[n] = "undetermined"
    if N_1 in problem.free and N_2 in problem.free:
        _distrust_tangled_diodes(result, problem, vector, covariance)
    return result


def _distrust_tangled_diodes(result: list[Status], problem: Problem, vector: Array, covariance: Array) -> None:
    """While one diode can take over the other's current, a small local σ of the other's ideality proves nothing."""
    sigma = dict(zip(problem.free, covariance.diagonal() ** 0.5, strict=True))
    for (I_0, n), (_, other) in (DIODES, DIODES[::-1]):
        loose = not sigma[other] < UNDETERMINED_ABOVE * vector[other] or result[other] == "at-bound"
        if loose and result[I_0] == "undetermined" and result[n] == "ok":
            result[n] = "undetermined"


def _is_seen(problem: Problem, vector: Array, covariance: Array, saturation: int) -> bool:
    """Whether a diode's current would be clear of zero if its ideality factor were known."""
    i = problem.free.index(saturation)
    (own, both), (_, ideality) = covariance[i : i + 2, i : i + 2].tolist()
    if not vector[saturation] or not 0 < ideality < math.inf:
        return False
    return own - both / ideality * both < (UNDETERMINED_ABOVE * vector[saturation]) ** 2
