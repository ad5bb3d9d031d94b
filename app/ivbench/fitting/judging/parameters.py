"""Fitted parameters as they are reported, each with a status."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from ivbench.curve import Array
from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.wording import percent
from ivbench.fitting.solving.problem import DIODES, N_1, N_2, Problem
from ivbench.formatting import format_value
from ivbench.quantities import QUANTITIES

UNDETERMINED = FindingType("parameter.undetermined", "warning", "The points do not determine a parameter.", "fix")
POORLY_DETERMINED = FindingType("parameter.poorly_determined", "note", "A parameter has a wide error bar.")
AT_BOUND = FindingType("parameter.at_bound", "note", "A parameter rests on a limit, so its interval is one-sided.")
CELLS_UNUSUAL = FindingType("cells.unusual", "warning", "Voc or n_1 does not suit the number of cells.", "cells")

Status = Literal["ok", "fixed", "at-bound", "undetermined", "misfit"]

# Relative standard deviations above which a value says little. An ideality factor of 1.5 ± 0.3 says nothing.
_UNDETERMINED_ABOVE = 0.3
_IDEALITY_UNDETERMINED_ABOVE = 0.1
_POOR_ABOVE = {"I_L": 0.1, "I_01": 0.2, "I_02": 0.2, "R_s": 0.1, "R_sh": 0.2}
# The open-circuit voltages of single junctions, from germanium to wide-gap perovskites.
_LEAST_CELL_V, _MOST_CELL_V = 0.15, 1.8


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
        limit = (_IDEALITY_UNDETERMINED_ABOVE if k in (N_1, N_2) else _UNDETERMINED_ABOVE) * values[k]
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
        loose = not sigma[other] < _UNDETERMINED_ABOVE * vector[other] or result[other] == "at-bound"
        if loose and result[I_0] == "undetermined" and result[n] == "ok":
            result[n] = "undetermined"


def _is_seen(problem: Problem, vector: Array, covariance: Array, saturation: int) -> bool:
    """Whether a diode's current would be clear of zero if its ideality factor were known."""
    i = problem.free.index(saturation)
    (own, both), (_, ideality) = covariance[i : i + 2, i : i + 2].tolist()
    if not vector[saturation] or not 0 < ideality < math.inf:
        return False
    return own - both / ideality * both < (_UNDETERMINED_ABOVE * vector[saturation]) ** 2


def parameter_findings(parameters: Mapping[str, Parameter], per_area: bool) -> Iterator[Finding]:
    if names := ", ".join(name for name, parameter in parameters.items() if parameter.status == "undetermined"):
        yield UNDETERMINED(
            f"The points do not determine {names}: go by the 95 % interval, not the value. "
            "Measure over a wider range, fix a parameter, or use a simpler model.",
            parameters=names,
        )
    for name, parameter in parameters.items():
        if parameter.status == "at-bound":
            bound = format_value(parameter.value, QUANTITIES[name].unit_for(per_area))
            yield AT_BOUND(f"{name} is at its bound, {bound}, so its interval is one-sided.", parameter=name)
        elif parameter.status == "ok" and parameter.sigma > _POOR_ABOVE.get(name, math.inf) * parameter.value:
            share = parameter.sigma / parameter.value
            yield POORLY_DETERMINED(f"{name} is poorly determined: ±{percent(share)}.", parameter=name, share=share)


def cell_count_findings(problem: Problem, n_1: Parameter) -> Iterator[Finding]:
    curve, delivering = problem.curve, problem.voltage[problem.current > 0]
    advice = f"Check the number of cells in series (taken as {curve.cells}), the units and the temperature."
    reaches_open_circuit = curve.kind == "light" and 0 < len(delivering) < len(problem.voltage)
    volts = float(delivering.max()) / curve.cells if reaches_open_circuit else None
    if volts is not None and (volts > _MOST_CELL_V or (curve.cells > 1 and volts < _LEAST_CELL_V)):
        yield CELLS_UNUSUAL(f"The open-circuit voltage is about {volts:.2g} V a cell, which is unusual. {advice}")
    elif n_1.status in ("ok", "at-bound") and not 0.6 < n_1.value < 6:
        yield CELLS_UNUSUAL(f"n_1 is {n_1.value:.3g}, which is unusual for one junction. {advice}")
