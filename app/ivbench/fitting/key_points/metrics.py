"""Isc, Voc, maximum power, fill factor and efficiency, from the measured points by local regression."""

from typing import NamedTuple

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.fitting.key_points.bounds import bounded_isc, bounded_maximum, bounded_voc, find_step
from ivbench.fitting.key_points.local_regression import Estimate, LocalFit, local_fit
from ivbench.fitting.key_points.scatter import Points, sorted_points
from ivbench.quantities import METRICS

# How far short of an axis a curve may stop, as a share of Voc and of Isc.
_SHORT_OF_ISC = 0.10
_SHORT_OF_VOC = 0.05


class Measured(NamedTuple):
    """A value and its standard uncertainty."""

    value: float
    sigma: float

    def to_dict(self) -> dict[str, float]:
        return self._asdict()


_ValueAndSlope = tuple[Estimate | None, Estimate | None]


class Landmarks(NamedTuple):
    """What can be read off a curve. None where the curve does not reach.

    G_sc is −dI/dV at short circuit, and R_oc is −dV/dI at open circuit.
    """

    Isc: Estimate | None = None
    G_sc: Estimate | None = None
    Voc: Estimate | None = None
    R_oc: Estimate | None = None
    Pmp: Estimate | None = None
    Vmp: Estimate | None = None
    Imp: Estimate | None = None


def curve_metrics(curve: Curve) -> dict[str, Measured | None]:
    """The figures of merit at nominal light and the mean temperature. FF and efficiency are fractions.

    A metric is None on a dark curve, where the points do not reach it, or where it needs an unknown
    area or irradiance.
    """
    metrics: dict[str, Measured | None] = dict.fromkeys(METRICS)
    points = sorted_points(curve) if curve.kind == "light" else None
    if points is None:
        return metrics
    isc, _, voc, _, pmp, vmp, imp = landmarks(points)
    estimates = {"Isc_A": isc, "Voc_V": voc, "Pmp_W": pmp, "Vmp_V": vmp, "Imp_A": imp}
    if isc and voc and pmp and 0 < pmp.value <= isc.value * voc.value:
        estimates["FF"] = _fill_factor(isc, voc, pmp)
    for name, estimate in estimates.items():
        if estimate:
            metrics[name] = Measured(estimate.value, (points.variance(estimate.influence) + estimate.bias**2) ** 0.5)
    area = 1.0 if curve.per_area else curve.area_cm2
    if area and (current := metrics["Isc_A"]):
        metrics["Jsc_mA_cm2"] = Measured(1e3 * current.value / area, 1e3 * current.sigma / area)
    if power := metrics["Pmp_W"]:
        metrics["efficiency"] = efficiency(curve, power)
    return metrics


def efficiency(curve: Curve, power: Measured) -> Measured | None:
    """Power over incident power. With no monitor cell, the lamp's scatter between sweeps adds to the uncertainty."""
    area = 1.0 if curve.per_area else curve.area_cm2
    if not area or not curve.irradiance_W_m2:
        return None
    incident = curve.irradiance_W_m2 * area * 1e-4
    lamp = curve.s_light_sweep if not curve.monitored else 0.0
    return Measured(power.value / incident, float(np.hypot(power.sigma, lamp * power.value)) / incident)


def landmarks(points: Points) -> Landmarks:
    """Find short circuit, open circuit and maximum power."""
    voltage, current = points.voltage, points.current
    power = np.where(voltage > 0, voltage * current, 0.0)
    best = int(power.argmax())
    if power[best] <= 0:
        # A dead cell has an Isc, though it may be negative.
        return Landmarks(*_short_circuit(points, -voltage[0])) if voltage[-1] >= 0 > voltage[0] else Landmarks()
    crossed = (current[best:] <= 0).nonzero()[0]
    end = best + int(crossed[0]) if len(crossed) else len(voltage) - 1
    isc, conductance = _short_circuit(points, voltage[end])
    if isc and isc.value < 0:
        return Landmarks(isc, conductance)
    voc, resistance = _open_circuit(points, end, isc.value if isc else 1.25 * current.max())
    isc, voc = bounded_isc(points, isc), bounded_voc(points, voc, end)
    step = find_step(voltage, current)
    if (voc and voc.value < 0) or (step and step.through_zero):
        voc = resistance = None
    maximum = _maximum_power(points, power, voltage[end])
    return Landmarks(isc, conductance, voc, resistance, *(bounded_maximum(points, maximum) if maximum else ()))


def _short_circuit(points: Points, span: float) -> _ValueAndSlope:
    if points.voltage[0] > _SHORT_OF_ISC * span:
        return None, None
    basis = np.vander(points.voltage / span, 4, increasing=True)
    fit = local_fit(basis, points.current, points.sigma, points.voltage, 0.5 * span)
    return _value_and_slope(fit, np.array([0, -1 / span, 0, 0]))


def _open_circuit(points: Points, end: int, isc: float) -> _ValueAndSlope:
    """Regress voltage on I and ln(1 − I/Isc), in which a diode with a series resistance is linear."""
    voltage, current = points.voltage, points.current
    steep = current < 0.95 * isc
    steep[end - 1 : end + 1] |= current[end - 1 : end + 1] < isc
    if current[end] > _SHORT_OF_VOC * isc or np.count_nonzero(steep) < 2:
        return None, None
    crossing = voltage[end]
    if current[end] <= 0:
        crossing = np.interp(0.0, (current[end], current[end - 1]), (voltage[end], voltage[end - 1]))
    share = current[steep] / isc
    log = np.log1p(-share)
    basis = np.stack([share**0, log, share, log**3, log**4], axis=1)
    slope = points.slope[steep]
    fit = local_fit(basis, voltage[steep], points.sigma[steep] / slope, voltage[steep] - crossing, 0.25 * crossing)
    gain = np.zeros((len(fit.gain), len(voltage)))
    gain[:, steep] = fit.gain / slope
    return _value_and_slope(fit._replace(gain=gain), np.array([0, 1, -1, 0, 0]) / isc)


def _value_and_slope(fit: LocalFit, slope_row: Array) -> _ValueAndSlope:
    if fit.coefficients[0] == 0:
        return None, None
    rows = (np.eye(len(slope_row))[0], slope_row)
    value, slope = (Estimate(float(row @ fit.coefficients), row @ fit.gain, fit.bias(row)) for row in rows)
    return value, slope


def _maximum_power(points: Points, power: Array, span: float) -> tuple[Estimate, ...]:
    """Pmp, Vmp and Imp from a polynomial for the current, or nothing if the power does not fall on both sides."""
    voltage, best = points.voltage, int(power.argmax())
    noise = points.sigma * np.abs(voltage)
    lower = power < power[best] - 2 * np.hypot(noise, noise[best])
    if not (lower[:best].any() and lower[best:].any()):
        return ()
    centre = float(voltage[power >= power[best] - 2 * noise[best]].mean())
    x = voltage / centre - 1
    fit = local_fit(np.vander(x, 7, increasing=True), points.current, points.sigma, x, 0.3 * span / centre)
    window = x[fit.gain[0] != 0]
    low, high = max(window[0], min(-0.1, x[best - 1])), min(window[-1], max(0.1, x[best + 1]))
    peak, astray = _peak(fit, points.sigma, low, high)
    exponents = np.arange(7)
    value = peak**exponents
    first = exponents * value[exponents - 1]
    second = exponents * first[exponents - 1]
    current, slope, bend = (float(row @ fit.coefficients) for row in (value, first, second))
    curvature = min(2 * slope + (1 + peak) * bend, -abs(current))
    shift = -(value + (1 + peak) * first) / curvature
    # A summit in a gap between points is less sure than its own curvature suggests.
    shift *= max(astray / 3 / (np.linalg.norm(shift @ fit.gain * points.sigma) or np.inf), 1.0)
    vmp = centre * (1 + peak)
    rows = [(vmp * current, vmp * value), (vmp, centre * shift), (current, value + slope * shift)]
    return tuple(Estimate(result, row @ fit.gain, fit.bias(row)) for result, row in rows)


def _peak(fit: LocalFit, sigma: Array, low: float, high: float) -> tuple[float, float]:
    """The summit of (1 + x)·polynomial(x), and how far it moves if three standard deviations are taken off."""
    grid, noise = np.linspace(low, high, 201), fit.gain * sigma
    rows = np.vander(grid, len(noise), increasing=True) * (1 + grid[:, None])
    heights = rows @ fit.coefficients
    at_least = heights - 3 * np.sqrt(np.abs((rows @ (noise @ noise.T) * rows).sum(axis=1)))
    # The polynomial can swing in a gap between points, so of several summits the surest counts.
    beside = np.concatenate([[-np.inf], heights, [-np.inf]])
    summits = heights >= np.maximum(beside[:-2], beside[2:])
    top = min(max(int(np.where(summits, at_least, -np.inf).argmax()), 1), len(grid) - 2)
    astray = max(abs(int(at_least.argmax()) - top) - 1, 0) * (grid[1] - grid[0])
    return _summit(fit.coefficients, grid[top - 1], grid[top + 1]), astray


def _summit(coefficients: Array, low: float, high: float) -> float:
    """The zero of the power's slope, between two close values of x."""
    grid = np.linspace(low, high, 33)
    of_power = coefficients + np.append(coefficients[1:], 0.0)
    slope = np.polyval((of_power * np.arange(1, len(of_power) + 1))[::-1], grid)
    return float(np.interp(0.0, np.maximum.accumulate(-slope), grid))


def _fill_factor(isc: Estimate, voc: Estimate, pmp: Estimate) -> Estimate:
    value = pmp.value / (isc.value * voc.value)
    influence = pmp.influence / pmp.value - isc.influence / isc.value - voc.influence / voc.value
    return Estimate(value, value * influence, value * sum((x.bias / x.value) ** 2 for x in (isc, voc, pmp)) ** 0.5)
