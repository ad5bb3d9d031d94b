"""Maximum-power tracking: where to measure next, and the stabilised power of a finished record."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.errors import DataError, TooFewPoints, UsageError
from ivbench.findings import Finding, FindingType
from ivbench.fitting.key_points.metrics import Measured, efficiency
from ivbench.fitting.key_points.plausibility import as_figures

SETTLED_WITHIN = 0.002
_FEWEST_POINTS = 4

UNSETTLED = FindingType("tracking.unsettled", "warning", "The tracked power was still changing at the end.")
NO_POWER = FindingType("tracking.no_result", "problem", "A tracking record gives no stabilised power.")

# This order cancels a steady drift of the power, which otherwise leads a tracker away from the maximum.
_PATTERN = (-1, 1, 1, -1)
# As shares of the voltage: the dither's range, the start's uncertainty, and how far Vmp may wander in a cycle.
_DITHER = (0.002, 0.008)
_START_SIGMA = 0.05
_WANDER = 0.001
# Noise alone takes the trend this far about once in a hundred cycles.
_TREND = 0.7


class PowerTracker:
    """Dither about a centre, and move the centre up the slope of the power with a Kalman filter's gain.

    Measure at `voltage`, then pass the point to `update`. The voltage stays within low_V and high_V.
    The centre moves by at most step_V a point on average, and the dither is never wider than step_V.
    """

    def __init__(self, start_V: float, low_V: float, high_V: float, step_V: float) -> None:
        if not (low_V < high_V and step_V > 0 and math.isfinite(start_V)):
            raise UsageError("Tracking needs a start voltage, a lower limit below the upper one, and a positive step.")
        self._low, self._high, self._step = low_V, high_V, step_V
        self._centre = start_V
        self._powers: list[float] = []
        self._cycles = 0
        self._noise = 0.0  # relative variance of one power reading
        self._centre_variance = _START_SIGMA**2  # relative variance of the centre
        self._sharpness = 20.0  # −V²·P″/P, which is about Vmp/(n·kT/q)
        self._trend = 0.0  # running mean of the gradient, in standard deviations
        self._recent_gradient = 0.0
        self._last_score = 0.0
        self._place_dither()

    @property
    def voltage(self) -> float:
        """Where to measure next."""
        return min(max(self._centre + _PATTERN[len(self._powers)] * self._dither, self._low), self._high)

    def update(self, voltage: float, current: float) -> None:
        """Take the point measured at the last `voltage`. One that is not a number is asked for again."""
        if not math.isfinite(voltage * current):
            return
        self._powers.append(voltage * current)
        if len(self._powers) < len(_PATTERN):
            return
        limit = len(_PATTERN) * self._step
        if sum(self._powers) > 0 and self._centre > 0:
            self._centre += min(max(self._climb() * self._centre, -limit), limit)
        else:
            # Outside the quadrant that delivers power.
            self._centre += limit if self._centre <= self._dither else -limit
            self._centre_variance, self._cycles = _START_SIGMA**2, 0
        self._powers.clear()
        self._place_dither()

    def _place_dither(self) -> None:
        """Dither costs power, so it is only as wide as the noise demands."""
        share = min(max(0.1 * self._noise**0.25, _DITHER[0]), _DITHER[1])
        self._dither = min(max(share * abs(self._centre), self._step / 50), self._step, (self._high - self._low) / 2)
        self._centre = min(max(self._centre, self._low + self._dither), self._high - self._dither)

    def _climb(self) -> float:
        """The relative change of the centre that this cycle calls for."""
        a, b, c, d = (4 * power / sum(self._powers) for power in self._powers)
        self._cycles += 1
        # Neither the dither nor a steady drift changes this combination, which leaves the noise.
        self._noise += ((a - 3 * b + 3 * c - d) ** 2 / 20 - self._noise) / min(self._cycles, 12)
        span = self._dither / self._centre
        gradient = (b + c - a - d) / (4 * span)
        variance = max(self._noise, 1e-14) / (2 * span) ** 2
        self._adapt(gradient / math.sqrt(variance))
        self._recent_gradient += (gradient - self._recent_gradient) / 4
        if min(gradient, self._recent_gradient) > 0.7 and self._trend > _TREND:
            # The power grows in proportion to the voltage: this is the plateau, which gives no hint of the distance.
            return math.inf
        self._centre_variance += _WANDER**2
        gain = self._centre_variance / (self._centre_variance + variance / self._sharpness**2)
        self._centre_variance *= 1 - gain
        return gain * gradient / self._sharpness

    def _adapt(self, score: float) -> None:
        """A slope that keeps its sign means that the maximum is further off; one that flips, an overshoot."""
        if min(abs(score), abs(self._last_score)) > 3:
            factor = 0.75 if score * self._last_score > 0 else 2.0
            self._sharpness = min(max(self._sharpness * factor, 4.0), 200.0)
        self._last_score = score
        self._trend += (min(max(score, -4.0), 4.0) - self._trend) / 8
        if abs(self._trend) > _TREND:
            self._centre_variance = min(2 * self._centre_variance, _START_SIGMA**2)


@dataclass(frozen=True)
class Stabilised:
    """Means over the last third of a tracking record.

    drift: the change of the power there, as a fraction for each minute.
    settled: over that stretch the power changed by no more than 0.2 %, beyond what its noise explains.
    """

    power_W: Measured
    voltage_V: Measured
    efficiency: Measured | None
    drift: float
    settled: bool

    @property
    def findings(self) -> list[Finding]:
        text = f"The tracked power had not settled: it changed by {100 * self.drift:+.2g} % a minute. Track for longer."
        return [] if self.settled else [UNSETTLED(text, drift=self.drift)]

    def to_dict(self) -> dict[str, Any]:
        return {name: x.to_dict() if isinstance(x, Measured) else x for name, x in vars(self).items()}


def stabilised_power(curve: Curve) -> Stabilised:
    """The power that a tracking record ends at, corrected to nominal light if a monitor cell was read."""
    if curve.time_s is None:
        raise DataError("The curve has no times. A tracking record needs time_s for each point.")
    light = np.ones(len(curve)) if curve.light is None else curve.light
    index = np.flatnonzero(curve.usable & np.isfinite(curve.time_s) & (light > 0))
    if len(index) < _FEWEST_POINTS:
        raise TooFewPoints(f"The tracking record has {len(index)} usable points. Track for at least {_FEWEST_POINTS}.")
    index = index[np.argsort(curve.time_s[index], kind="stable")]
    time = curve.time_s[index]
    count = max(int((time >= time[-1] - (time[-1] - time[0]) / 3).sum()), _FEWEST_POINTS)
    index, time = index[-count:], time[-count:]
    power, change = _level_and_change(time, curve.voltage[index] * curve.current[index] / light[index])
    voltage, _ = _level_and_change(time, curve.voltage[index])
    minutes = float(time[-1] - time[0]) / 60
    drift = change.value / abs(power.value) / minutes if power.value and minutes else 0.0
    delivering = power.value > 3 * power.sigma
    settled = delivering and abs(change.value) - 2 * change.sigma <= SETTLED_WITHIN * power.value
    found = {"Pmp_W": power, "Vmp_V": voltage, "efficiency": efficiency(curve, power)}
    if delivering and voltage.value > 0:
        found |= as_figures(curve, found | {"Imp_A": Measured(power.value / voltage.value, 0.0)})
    return Stabilised(found["Pmp_W"] or power, found["Vmp_V"] or voltage, found["efficiency"], drift, settled)


def _level_and_change(time: Array, values: Array) -> tuple[Measured, Measured]:
    """The mean, and a straight line's rise from first to last, with uncertainties from the scatter about it."""
    x = (time - time.mean()) / (np.ptp(time) or 1.0)
    spread = float(x @ x) or 1.0
    rise = float(x @ values) / spread
    residuals = values - values.mean() - rise * x
    variance = float(residuals @ residuals) / (len(values) - 2)
    if variance:
        # Slow noise, such as a lamp's, averages out more slowly than independent noise.
        memory = min(max(float(residuals[1:] @ residuals[:-1]) / float(residuals @ residuals), 0.0), 0.95)
        variance *= (1 + memory) / (1 - memory)
    level = Measured(float(values.mean()), math.sqrt(variance / len(values)))
    return level, Measured(rise, math.sqrt(variance / spread))
