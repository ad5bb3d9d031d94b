"""A curve's points and their errors, worked out with no diode model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array, Curve
from ivbench.fitting.excess.errors import Excess
from ivbench.fitting.excess.rounding import rounding_sigma
from ivbench.fitting.key_points.slow_noise import point_excess
from ivbench.physics.constants import BOLTZMANN_EV_K
from ivbench.short_arrays import finite_or_zero, largest_size, median, span

_REVERSAL_SIGMAS = 6.0
# Of squared differences over their expected size: noise does not put this share below that, and the least that counts.
_CALM_SHARE, _TOO_CALM, _ROUNDING_ONLY = 0.3, 2e-4, 1e-22
_TRIAL_FACTORS = np.geomspace(0.01, 10, 31)


@dataclass(frozen=True)
class Points:
    """Usable points by rising voltage, without reversals or clipping, carried to nominal light and one temperature.

    index: where each point stands in the curve.
    slope: |dI/dV|.
    own: each point's independent error, in amperes.
    shared, reading: the error that a point has from its thermometer reading, and that reading's index.
    light_response: ∂I/∂(relative irradiance).
    per_kelvin: ∂I/∂T.
    rounding: the error from the currents' last digit, where that exceeds their noise; else 0.
    carried: what was taken off each current for its temperature.
    """

    curve: Curve
    index: NDArray[np.intp]
    voltage: Array
    current: Array
    slope: Array
    own: Array
    shared: Array
    reading: NDArray[np.intp]
    light_response: Array
    per_kelvin: Array
    rounding: float
    carried: Array

    @cached_property
    def sigma(self) -> Array:
        return np.hypot(self.own, self.shared)

    @cached_property
    def excess(self) -> Excess:
        return point_excess(self)

    def variance(self, influence: Array) -> float:
        """Of a quantity that changes by `influence` for a unit change of each current."""
        with np.errstate(all="ignore"):
            more = float(self.excess.covariance(influence[None])[0, 0])
        return self.independent_variance(influence) + (more if 0 < more < np.inf else 0.0)

    def independent_variance(self, influence: Array) -> float:
        """The same, if σ_total were all."""
        by_reading = np.bincount(self.reading, influence * self.shared)
        return float(((influence * self.own) ** 2).sum() + (by_reading**2).sum())


def sorted_points(curve: Curve, temperature_K: float | None = None) -> Points | None:
    """None if the curve has too few distinct points. Uncertainties that are not stated come from the scatter."""
    index = curve.usable.nonzero()[0]
    index = index[curve.voltage[index].argsort(kind="stable")]
    if len(index) < 3 or span(curve.voltage[index]) == 0 or not curve.current[index].any():
        return None
    index = index[~_reversals(curve.voltage[index], curve.current[index])]
    index = index[: _unclipped(curve.voltage[index], curve.current[index])]
    voltage, current = curve.voltage[index], curve.current[index]
    if len(index) < 3 or voltage[0] == voltage[-1]:
        return None

    def stated(values: Array | None) -> Array:
        return np.zeros(len(index)) if values is None else finite_or_zero(values[index])

    brighter = 0.0 if curve.light is None else np.nan_to_num(curve.light[index] - 1)
    steady = current
    # Flicker spoils the slope and Isc from which its own correction is worked out, so that takes a few rounds.
    for _ in range(1 if curve.light is None else 3):
        slope = _slope(voltage, steady)
        per_light = _light_response(voltage, steady, slope) if curve.kind == "light" else np.zeros(len(index))
        steady = current - per_light * brighter
    per_kelvin = _temperature_response(curve, voltage, steady, slope)
    carried = per_kelvin * (curve.temperature_K[index] - (temperature_K or curve.mean_temperature_K))
    current = steady - carried

    variance = stated(curve.s_current) ** 2 + (stated(curve.s_voltage) * slope) ** 2
    variance += (stated(curve.s_light) * per_light) ** 2 + (1e-10 * largest_size(current)) ** 2
    # The response to light rests on a rough series resistance, so a third of that resistance's effect is in doubt.
    variance += (brighter * (per_light.max() - per_light) / 3) ** 2
    shared = stated(curve.s_temperature) * per_kelvin
    reading = np.zeros(len(index), dtype=np.intp)
    if curve.temperature_reading is None:
        variance, shared = variance + shared**2, np.zeros(len(index))
    else:
        reading = np.unique(curve.temperature_reading[index], return_inverse=True)[1]
    unstated = [shape for s, shape in [(curve.s_current, slope**0), (curve.s_voltage, slope**2)] if s is None]
    if unstated:
        one_way = span(np.sign(np.diff(index))) == 0
        kept = np.arange(len(index)) if one_way else _without_crowds(voltage, current)
        variance += _unexplained_variance(voltage, current, kept, variance, np.array(unstated))
    rounding = rounding_sigma(voltage, curve.current[index])
    own = np.maximum(np.sqrt(variance), rounding)
    return Points(curve, index, voltage, current, slope, own, shared, reading, per_light, per_kelvin, rounding, carried)


def _slope(voltage: Array, current: Array) -> Array:
    """The geometric mean of the secants on either side, which suits both a line and an exponential."""
    delivering = voltage[current > 0]
    step = 0.03 * (delivering[-1] if len(delivering) and delivering[-1] > 0.2 * voltage[-1] > 0 else span(voltage))
    step = min(step, span(voltage) / 4)
    left = voltage.searchsorted(voltage - step, "right") - 1
    right = voltage.searchsorted(voltage + step)
    left, right = np.where(left < 0, right, left), np.where(right == len(voltage), left, right)
    secants = [(current[side] - current) / (voltage[side] - voltage) for side in (left, right)]
    return np.sqrt(np.abs(secants[0] * secants[1])) + 1e-9 * largest_size(current) / span(voltage)


def _light_response(voltage: Array, current: Array, slope: Array) -> Array:
    """I_L·(1 − R_s·|dI/dV|), with R_s from V = c − R_s·I + a·ln(1 − I/Isc) past the knee."""
    short_circuit = abs(float(np.interp(0.0, voltage, current)))
    steep = (current < 0.8 * short_circuit) & (current > -short_circuit)
    resistance = 0.0
    if short_circuit and np.count_nonzero(steep) >= 3:
        share = current[steep] / short_circuit
        basis = np.array([share**0, -share, np.log1p(-share)]).T
        resistance = max(np.linalg.lstsq(basis, voltage[steep], rcond=None)[0][1] / short_circuit, 0.0)
    return short_circuit * (1 - resistance * slope).clip(0.1, 1.0)


def _temperature_response(curve: Curve, voltage: Array, current: Array, slope: Array) -> Array:
    """∂I/∂T. Whatever its ideality, a diode's curve moves by (V − V_gap)/T volts for each kelvin."""
    temperature, gap, alpha = curve.mean_temperature_K, curve.band_gap, curve.slopes
    bend = gap.alpha_eV_K * gap.beta_K * (temperature / (temperature + gap.beta_K)) ** 2
    gap_voltage = curve.cells * (gap.at_zero_eV + bend + 3 * BOLTZMANN_EV_K * temperature)
    flat = slope[voltage <= voltage[-1] / 3]
    diode_slope = np.maximum(slope - (median(flat) if len(flat) else 0.0), 0.0)
    shift = np.maximum(gap_voltage - voltage, 0.0) / temperature - voltage * alpha.n_1 + current * alpha.R_s
    return (alpha.I_L if curve.kind == "light" else 0.0) - diode_slope * shift


def _differences(voltage: Array, current: Array, order: int) -> tuple[Array, Array, NDArray[np.intp]]:
    """Divided differences, scaled to the noise of one point; also their squared weights and their points."""
    # Setting equal voltages a hair apart turns their difference into the plain one between repeats.
    x = (voltage - voltage[0]) / span(voltage) + 1e-10 * np.arange(len(voltage))
    members = np.arange(len(x) - order)[:, None] + np.arange(order + 1)
    nodes = x[members]
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return (weights * current[members]).sum(axis=1), weights**2, members


def _unexplained_variance(voltage: Array, current: Array, kept: NDArray[np.intp], known: Array, shapes: Array) -> Array:
    """The sum of `shapes`, none negative, that with `known` best explains the scatter of the `kept` points."""
    residuals, weights, members = _differences(voltage[kept], current[kept], int(np.clip(len(kept) // 3, 2, 6)))
    members = kept[members]
    squares = residuals**2
    base, parts = (weights * known[members]).sum(axis=1), (weights * shapes[:, members]).sum(axis=2)
    sizes = _sizes(squares, base, parts)
    # Across a wide gap or a step, a difference shows the curve's shape. The others then lie far below the estimate.
    ratios = squares / (base + sizes @ parts)
    calm = np.sort(ratios[ratios > _ROUNDING_ONLY])
    if len(calm) >= 6 and (low := calm[int(_CALM_SHARE * len(calm))]) < _TOO_CALM:
        resolved = ratios < low / _TOO_CALM / 10
        squares, base, parts = squares[resolved], base[resolved], parts[:, resolved]
        sizes = _sizes(squares, base, parts)
    # A noise level that few points reveal is easily underrated. The mean of its likelihood allows for that, as
    # Student's t does. Neighbouring differences overlap, so several of them count as one.
    overlap = np.sqrt(np.pi * (members.shape[1] - 1) / 2)
    for k, part in enumerate(parts):
        others = base + sizes @ parts - sizes[k] * part
        trials = max(sizes[k], np.min(others / part) / 3) * _TRIAL_FACTORS
        expected = np.maximum(others, base) + trials[:, None] * part
        misfit = (np.log(expected) + np.minimum(squares, 16 * (others + sizes[k] * part)) / expected).sum(axis=1)
        likelihood = np.exp((misfit.min() - misfit) / (2 * overlap)) * np.sqrt(trials)
        sizes[k] = (likelihood @ np.sqrt(trials) / likelihood.sum()) ** 2
    return sizes @ shapes


def _sizes(squares: Array, base: Array, parts: Array) -> Array:
    sizes = (parts @ squares) / (parts**2).sum(axis=1)
    for _ in range(8):
        expected = base + sizes @ parts
        sizes *= (parts @ (np.minimum(squares / expected, 16) / expected)) / (parts @ (1 / expected))
    return sizes


def _without_crowds(voltage: Array, current: Array) -> NDArray[np.intp]:
    """Repeats of one setting, once sorted by their noisy voltages, would hide that noise. One of them is enough."""
    run, rise = np.diff(voltage) / span(voltage), np.diff(current) / (span(current) or 1.0)
    kept = np.flatnonzero(np.append(True, (run == 0) | (np.hypot(run, rise) > 0.25 / len(voltage))))
    return kept if len(kept) >= 6 and voltage[kept[-1]] > voltage[0] else np.arange(len(voltage))


def _unclipped(voltage: Array, current: Array) -> int:
    """How many points come before a flat end, such as a current limit leaves in a file that does not flag it."""
    level = (np.abs(current - current[-1]) <= 1e-3 * abs(current[-1])) & (current <= 0)
    if not level[-2:].all():
        return len(voltage)
    start = int(np.flatnonzero(~level).max(initial=-1)) + 1
    if start >= len(voltage) - 1 or voltage[-1] - voltage[start] < 0.005 * span(voltage):
        return len(voltage)
    return start if (current[:start] < 0).any() else start + 1


def _reversals(voltage: Array, current: Array) -> NDArray[np.bool_]:
    """Points that stand far outside the range of their two neighbours, which a falling curve never does."""
    if len(voltage) < 8:
        return np.zeros(len(voltage), dtype=bool)
    # The first point has one neighbour; the next few show how far from it the point may lie.
    run = max(voltage[4] - voltage[1], 1e-9 * span(voltage))
    rise = 3 * abs(current[1] - current[4]) * max((voltage[1] - voltage[0]) / run, 1 / 3)
    before = np.concatenate([[current[1] + rise], current[:-1]])
    after = np.concatenate([current[1:], [-np.inf]])
    excess = np.maximum(current - np.maximum(before, after), np.minimum(before, after) - current)
    least = 2e-3 * abs(np.interp(0.0, voltage, current))
    if not np.count_nonzero(excess > least):
        return np.zeros(len(voltage), dtype=bool)
    slope = _slope(voltage, current)
    roughness = np.abs(_differences(voltage, current, 2)[0]) / 0.6745
    steepest = np.argsort(slope[1:-1])[-max(len(voltage) // 5, 3) :]
    s_voltage = median(roughness[steepest] / slope[1:-1][steepest])
    level = _REVERSAL_SIGMAS * median(roughness) + least
    # Such a point also distorts the slope at its own place, so that is taken from the calmer neighbourhood.
    padded = np.pad(slope, 1, mode="edge")
    limit = level + _REVERSAL_SIGMAS * s_voltage * np.minimum(padded[:-2], padded[2:])
    padded = np.pad(excess, 1)
    return (excess > limit) & (excess >= np.maximum(padded[:-2], padded[2:]))
