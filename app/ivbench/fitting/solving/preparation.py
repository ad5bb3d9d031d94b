"""From a curve and the user's wishes to a `Problem`, or to an error that says what is wrong."""

import math
from collections.abc import Mapping

import numpy as np

from ivbench.curve import Array, Curve, Mask
from ivbench.errors import DataError, NotApplicable, TooFewPoints, UsageError, suggest
from ivbench.fitting.solving.problem import DIODES, G_SH, I_01, I_02, I_L, N_1, N_2, Problem
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import reciprocal, thermal_voltage
from ivbench.quantities import PARAMETERS, QUANTITIES

Fixed = Mapping[str, float]
Bounds = Mapping[str, tuple[float, float]]

_ABSENT = (0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 0.0)
# Beyond this exponent, the square of a derivative overflows.
_STEEPEST = 280.0
_SPARE_POINTS = 2


def reported_parameters(model: str) -> tuple[str, ...]:
    """The parameters of a model, with the ideality factors that `two-diode` holds fixed."""
    return PARAMETERS if model == "two-diode" else MODEL_PARAMETERS[model]


def checked_constraints(fix: Fixed | None, bounds: Bounds | None) -> tuple[Fixed, Bounds]:
    """As plain numbers. None at either end of a bound leaves that end open."""
    try:
        fix = {name: float(value) for name, value in (fix or {}).items()}
        bounds = {
            name: (0.0 if low is None else float(low), math.inf if high is None else float(high))
            for name, (low, high) in (bounds or {}).items()
        }
    except (AttributeError, TypeError, ValueError):
        raise UsageError("Give fix as {name: number} and bounds as {name: (low, high)}.") from None
    for name in (*fix, *bounds):
        if name not in PARAMETERS:
            raise UsageError(f"There is no parameter '{name}'. {suggest(str(name), PARAMETERS)}")
    for name, (low, high) in bounds.items():
        if not low <= high or high < 0 or (high == 0 and not QUANTITIES[name].may_be_zero) or low == math.inf:
            raise UsageError(f"The bounds {low:g}:{high:g} leave {name} no possible value. Give LOW:HIGH, above zero.")
    for name, value in fix.items():
        may_be_zero = QUANTITIES[name].may_be_zero
        if not (0 < value < math.inf or (value == 0 and may_be_zero) or (value == math.inf and name == "R_sh")):
            raise UsageError(f"{name} cannot be fixed at {value:g}. Give a finite, positive value.")
        low, high = bounds.get(name, (value, value))
        if not low <= value <= high:
            raise UsageError(f"{name} is fixed at {value:g}, outside its bounds {low:g}:{high:g}. Drop one of the two.")
    return fix, bounds


def select_points(curve: Curve) -> Mask:
    """The points that a fit can use."""
    if not len(curve):
        raise TooFewPoints("Too few points: the curve is empty. Check the file, or measure first.")
    used = curve.usable
    for values in (curve.s_current, curve.s_voltage, curve.s_temperature, curve.s_light, curve.light):
        if values is not None and not math.isfinite(values.dot(values)):
            known = np.isfinite(values)
            used = used & known if known.any() or values is curve.light else used
    if not np.count_nonzero(used):
        cause = "flagged (compliance, overflow, clipped or excluded)" if curve.flags.any() else "NaN or infinite"
        raise TooFewPoints(f"Too few points: all {len(curve)} are {cause}. Check the data, or measure again.")
    return used


def prepare(curve: Curve, used: Mask, model: str, fix: Fixed, bounds: Bounds) -> Problem:
    for name in fix:
        if name not in reported_parameters(model):
            raise UsageError(f"The model {model} has no {name} to fix. Choose a model that has it, or leave it free.")
    voltage, current = curve.voltage[used], curve.current[used]
    exponent = _largest_exponent(curve, voltage, current)
    lower, upper = _limits(curve, model, fix, bounds, exponent)
    problem = Problem(curve, used, model, lower, upper)
    _check_points(problem)
    for saturation, ideality in DIODES:
        if upper[saturation] > 0 and exponent > 1.001 * _STEEPEST * upper[ideality]:
            raise NotApplicable(
                f"The curve reaches {voltage.max():.3g} V, too much for {curve.cells} cell(s) in series with "
                f"{PARAMETERS[ideality]} = {upper[ideality]:.3g}. Give the number of cells, and voltages in volts."
            )
    return problem


def _largest_exponent(curve: Curve, voltage: Array, current: Array) -> float:
    """Roughly the highest junction voltage, in units of cells·kT/q."""
    delivering = voltage[current > 0] if curve.kind == "light" else voltage
    highest = (delivering if len(delivering) else voltage).max()
    return max(float(highest) / thermal_voltage(curve.mean_temperature_K, curve.cells), 0.0)


def _limits(curve: Curve, model: str, fix: Fixed, bounds: Bounds, exponent: float) -> tuple[Array, Array]:
    lower, upper = list(_ABSENT), list(_ABSENT)
    for index, name in enumerate(PARAMETERS):
        if name in fix:
            low = high = float(fix[name])
        elif name not in MODEL_PARAMETERS[model]:
            continue
        elif index in (N_1, N_2):
            lowest, highest = QUANTITIES[name].limits
            widest = max(highest, exponent / 2)
            low, high = bounds.get(name, (lowest, widest))
            high = high if high < math.inf else max(widest, 2 * low)
            low = min(max(low, exponent / _STEEPEST, 0.01), high)
        else:
            low, high = bounds.get(name, QUANTITIES[name].limits)
            low = max(low, 0.0)
        lower[index], upper[index] = (reciprocal(high), reciprocal(low)) if index == G_SH else (low, high)
    if curve.kind == "dark":
        lower[I_L] = upper[I_L] = 0.0
    for saturation, ideality in DIODES:
        if upper[saturation] == 0:
            lower[ideality] = upper[ideality] = min(max(_ABSENT[ideality], lower[ideality]), upper[ideality])
    if upper[I_01] == upper[I_02] == 0:
        raise UsageError("With every saturation current held at zero there is no diode to fit. Leave one free.")
    return np.array(lower), np.array(upper)


def _check_points(problem: Problem) -> None:
    voltage, current, free = problem.voltage, problem.current, len(problem.free)
    needed = free + _SPARE_POINTS
    if len(voltage) < needed:
        unusable = len(problem.curve) - len(voltage)
        raise TooFewPoints(
            f"Too few points: {len(voltage)}"
            + (f" (and {unusable} that are flagged or NaN)" if unusable else "")
            + f", where the model {problem.model} needs at least {needed}. Measure more, or fix some parameters."
        )
    # A sample nearly always has enough, and saves sorting a long sweep.
    distinct = len(set(voltage[:: 1 + len(voltage) // 50].tolist()))
    if distinct <= max(free, 1):
        distinct = len(np.unique(voltage))
    if distinct == 1:
        raise TooFewPoints(f"The voltage is constant at {voltage[0]:g} V. Check the columns, or sweep the voltage.")
    if distinct <= free:
        raise TooFewPoints(
            f"Too few points: only {distinct} different voltages for {free} free parameters. Measure at more voltages."
        )
    if not np.count_nonzero(current != current[0]):
        raise TooFewPoints(
            f"The current is constant at {current[0]:g} A, so the points show no diode. "
            "Check the contacts, the current limit and the columns, or sweep further."
        )
    if not 1e-30 < np.abs(current).max() < 1e15 or not 1e-9 < voltage.max() - voltage.min() < 1e9:
        raise DataError("The values are far outside what a solar cell gives. Give voltages in V and currents in A.")
