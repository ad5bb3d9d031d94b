"""Figures read off one curve's points with no diode model, each with the errors that it shares with the others."""

import math
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ivbench.analysis.uncertain import Source, Uncertain
from ivbench.curve import Array, Curve
from ivbench.fitting.key_points.local_regression import local_fit
from ivbench.fitting.key_points.metrics import Estimate, Landmarks, landmarks
from ivbench.fitting.key_points.scatter import Points, sorted_points

UNSTATED_S_T_K = 0.3
"""Assumed for a temperature that comes with no uncertainty: about what a good chuck repeats to."""
UNSEEN_WARMING = Source("unseen warming")
"""Of the cell over its thermometer. The light does that alike in each sweep, so it does not average away."""
# Two neighbouring points whose junction currents differ by more than this factor show nothing of the shape between.
_WIDEST_STEP = math.e**2
# The regression spans this many e-folds of the junction current on either side, at most.
_REACH_FOLDS = 2.0


class Crossing(NamedTuple):
    """The voltage at one junction current.

    diode_shaped_V: where it falls in a gap between points and is taken on their chord, what a diode would give.
    """

    voltage: Uncertain
    diode_shaped_V: float | None = None


class Readings:
    """temperature_K: the curve's mean. An error that its readings do not share is among those of the points."""

    def __init__(self, curve: Curve) -> None:
        curve, unseen_K = _without_unseen_warming(at_mean_light(curve))
        self.curve, kelvin = _with_temperature_apart(curve)
        self.temperature_K = kelvin + Uncertain(0.0, {UNSEEN_WARMING: unseen_K})
        self.points = sorted_points(self.curve)
        self._source = Source(variance=self.points.variance) if self.points else Source()

    @cached_property
    def landmarks(self) -> Landmarks:
        return landmarks(self.points) if self.points and self.curve.kind == "light" else Landmarks()

    @cached_property
    def isc(self) -> Uncertain | None:
        return self.uncertain(self.landmarks.Isc) if self.landmarks.Isc else None

    @cached_property
    def voc(self) -> Uncertain | None:
        return self.uncertain(self.landmarks.Voc) if self.landmarks.Voc else None

    def uncertain(self, estimate: Estimate) -> Uncertain:
        points = self.points
        assert points is not None
        parts = {self._source: estimate.influence}
        for error in self.curve.systematics:
            volts, amperes, light = (
                np.nan_to_num(np.broadcast_to(move, len(self.curve))[points.index])
                for move in (error.voltage, error.current, error.light)
            )
            # A thermometer's offset is left out: it moves all curves alike, and their stated temperature with them.
            shift = estimate.influence @ (amperes + points.slope * volts + points.light_response * light)
            parts[Source(error.name, systematic=True)] = shift
        return Uncertain(estimate.value, parts).widened(estimate.bias)

    def at_junction_current(self, amperes: float) -> Crossing | None:
        """Where Isc − I has this value; in the dark, the forward current. None if the points do not reach it."""
        points, isc = self.points, self.isc if self.curve.kind == "light" else Uncertain(0.0)
        if points is None or isc is None:
            return None
        junction = isc.value - points.current
        # With noise the points cross more than once. Counting those below finds the middle of the crossings.
        above = int(np.count_nonzero(junction < amperes))
        if not 0 < above < len(junction):
            return None
        pair = [above - 1, above]
        low, high = np.sort(junction)[pair]
        if self.curve.kind == "light" and high > _WIDEST_STEP * low:
            estimate, slope, shaped = _on_the_chord(points, junction, pair, amperes)
        else:
            estimate, slope, shaped = *_by_regression(points, junction, above, amperes), None
        if not (slope > 0 and math.isfinite(estimate.value)):
            return None
        return Crossing(self.uncertain(estimate) - (isc - isc.value) / slope, shaped)


def at_mean_light(curve: Curve) -> Curve:
    """With the irradiance that its monitor cell saw, in place of the nominal one."""
    if curve.light is None or curve.kind == "dark" or not np.isfinite(seen := curve.light[curve.usable]).any():
        return curve
    if not (mean := float(np.nanmean(seen))) > 0:
        return curve
    return curve.replace(
        light=curve.light / mean, irradiance_W_m2=curve.irradiance_W_m2 and curve.irradiance_W_m2 * mean
    )


def _without_unseen_warming(curve: Curve) -> tuple[Curve, float]:
    """The drifts that move the whole curve in temperature are given apart, in K."""
    whole = [np.ndim(error.temperature) == 0 and bool(error.temperature) for error in curve.drifts]
    if not any(whole):
        return curve, 0.0
    kelvins = math.hypot(*(float(error.temperature) for error in compress(curve.drifts, whole)))
    return curve.replace(drifts=[error for error, apart in zip(curve.drifts, whole, strict=True) if not apart]), kelvins


def _with_temperature_apart(curve: Curve) -> tuple[Curve, Uncertain]:
    """One temperature for a whole curve is one reading, whose error does not average away over the points."""
    kelvin, usable = curve.mean_temperature_K, curve.usable
    if curve.s_temperature is None or not usable.any():
        return curve, Uncertain.of(kelvin, UNSTATED_S_T_K)
    if np.ptp(curve.temperature_K[usable]):
        return curve, Uncertain(kelvin)
    return curve.replace(s_temperature=None), Uncertain.of(kelvin, np.nan_to_num(curve.s_temperature[usable]).mean())


def _on_the_chord(points: Points, junction: Array, pair: list[int], amperes: float) -> tuple[Estimate, float, float]:
    """A straight line between two points, as the published methods take it. A diode's bend is its uncertainty."""
    (left, right), (low, high) = points.voltage[pair], junction[pair]
    share = (amperes - low) / (high - low)
    floor = max(low, amperes / _WIDEST_STEP**2)
    shaped = left + (right - left) * math.log(amperes / floor) / math.log(high / floor)
    slope, voltage = (high - low) / (right - left), left + (right - left) * share
    influence = np.zeros(len(junction))
    influence[pair] = np.array([1 - share, share]) / slope
    return Estimate(voltage, influence, abs(shaped - voltage)), slope, shaped


def _by_regression(points: Points, junction: Array, above: int, amperes: float) -> tuple[Estimate, float]:
    """Regress the junction current on an exponential times a polynomial, which is linear in the noisy currents."""
    voltage, ordered = points.voltage, np.sort(junction)
    logs = np.log(np.maximum(ordered, amperes * 1e-3) / amperes)
    first = min(int(np.searchsorted(logs, -0.5)), above - 1)
    last = max(int(np.searchsorted(logs, 0.5)) - 1, above)
    if not (e_fold_V := (voltage[last] - voltage[first]) / (logs[last] - logs[first])) > 0:
        return Estimate(math.nan, np.zeros(len(voltage)), 0.0), 0.0
    centre = float(np.interp(0.0, logs, voltage))
    x = (voltage - centre) / e_fold_V
    powers = np.arange(5)
    basis = np.exp(np.clip(x, -30.0, 30.0))[:, None] * x[:, None] ** powers
    fit = local_fit(basis, junction, points.sigma, x, _REACH_FOLDS)
    polynomial = np.polynomial.Polynomial(fit.coefficients)
    rise, root = polynomial + polynomial.deriv(), 0.0
    for _ in range(6):
        root = float(np.clip(root - (polynomial(root) - amperes * math.exp(-root)) / rise(root), -1.5, 1.5))
    slope = math.exp(root) * rise(root) / e_fold_V
    row = math.exp(root) * root**powers / slope
    return Estimate(centre + root * e_fold_V, row @ fit.gain, fit.bias(row)), slope
