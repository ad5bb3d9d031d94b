"""Whether a cell answers differently to a rising and a falling voltage."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.errors import NotApplicable
from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.criteria import unsigned_area
from ivbench.fitting.key_points.local_regression import Estimate
from ivbench.fitting.key_points.metrics import landmarks
from ivbench.fitting.key_points.scatter import Points, sorted_points
from ivbench.fitting.key_points.slow_noise import point_excess

FALSE_ALARM_RATE = 0.01
# A smaller index is worth no warning, however clear it is.
_MATTERS = 0.001
# The most slow variance of both scans, over that of the calmer: twice, and twice again as the lesser of two is low.
_OF_THE_CALMER = 4.0

HYSTERESIS = FindingType("hysteresis.significant", "warning", "The forward and the reverse scan differ beyond chance.")


@dataclass(frozen=True)
class Hysteresis:
    """An index as a fraction, its standard uncertainty, and the chance of such a difference with no hysteresis.

    basis: "power" for (P_reverse − P_forward)/P_reverse at maximum power. Sweeps with no maximum, such as
        dark ones, get "area": ∫(I_reverse − I_forward)·dV over ∫|I|·dV.
    """

    index: float
    sigma: float
    p_value: float
    significant: bool
    basis: str = "power"

    @property
    def findings(self) -> list[Finding]:
        text = (
            f"The forward and the reverse scan differ by {100 * self.index:+.2g} % in {self.basis}, so neither is the "
            "steady state. Sweep more slowly, or track the maximum power."
        )
        return (
            [HYSTERESIS(text, index=self.index, sigma=self.sigma)]
            if self.significant and abs(self.index) > _MATTERS
            else []
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class _Contrast(NamedTuple):
    """A relative difference between the sweeps, and how it depends on the currents of one and then the other."""

    value: float
    influence: Array
    bias: float

    def variance(self, both: "_BothSweeps") -> float:
        return both.variance(self.influence) + self.bias**2


def hysteresis(forward: Curve, reverse: Curve) -> Hysteresis:
    """Compare a sweep of rising voltage with one of falling voltage, carried to one temperature."""
    if forward.kind != reverse.kind:
        raise NotApplicable("One sweep is dark and the other is illuminated. Hysteresis needs two of the same kind.")
    temperature = (forward.mean_temperature_K + reverse.mean_temperature_K) / 2
    rising, falling = sorted_points(forward, temperature), sorted_points(reverse, temperature)
    if rising is None or falling is None:
        raise NotApplicable("A sweep has fewer than three usable points. Hysteresis needs two whole sweeps.")
    both = _BothSweeps((forward, rising), (reverse, falling))
    power = short_circuit = None
    if forward.kind == "light":
        first, second = landmarks(rising), landmarks(falling)
        power, short_circuit = _ratio(first.Pmp, second.Pmp), _ratio(first.Isc, second.Isc)
    contrast = power or _area_between(rising, falling)
    lamp = math.hypot(*(curve.s_light_sweep for curve in (forward, reverse) if not curve.monitored))
    per_light = -float(contrast.influence[: len(rising.voltage)] @ rising.light_response)
    variance = contrast.variance(both) + (per_light * lamp) ** 2
    p_value = math.erfc(abs(contrast.value) / math.sqrt(2 * variance))
    if lamp and short_circuit:
        p_value = _joint_p_value(contrast, short_circuit, per_light, lamp, both)
    basis = "power" if power else "area"
    return Hysteresis(contrast.value, math.sqrt(variance), p_value, p_value < FALSE_ALARM_RATE, basis)


class _BothSweeps:
    """The errors of one sweep's points and then the other's. Drifts are left out: a slow cell shows in them too."""

    def __init__(self, *sweeps: tuple[Curve, Points]) -> None:
        # A thermometer reading with the same number and value in both sweeps is one reading, whose error they share.
        keys = [
            np.column_stack([curve.temperature_reading[points.index], curve.temperature_K[points.index]])
            if curve.temperature_reading is not None
            else np.zeros((len(points.index), 2))
            for curve, points in sweeps
        ]
        self._reading = np.unique(np.concatenate(keys), axis=0, return_inverse=True)[1].ravel()
        self._own = np.concatenate([points.own for _, points in sweeps])
        self._shared = np.concatenate([points.shared for _, points in sweeps])
        self._excesses = [point_excess(points, drifts=False) for _, points in sweeps]
        self._first_count = len(sweeps[0][1].index)

    def variance(self, influence: Array) -> float:
        parts = zip(self._excesses, np.split(influence[None], [self._first_count], axis=1), strict=True)
        each = [float(excess.covariance(part)[0, 0]) for excess, part in parts]
        # The lamp is the same for both scans. What only one of them shows is the cell's own transient.
        slow = min(sum(each), _OF_THE_CALMER * min(each))
        by_reading = np.bincount(self._reading, influence * self._shared)
        return float(np.square(influence * self._own).sum() + by_reading @ by_reading) + slow


def _ratio(forward: Estimate | None, reverse: Estimate | None) -> _Contrast | None:
    if forward is None or reverse is None:
        return None
    ratio = forward.value / reverse.value
    influence = np.concatenate([-forward.influence, ratio * reverse.influence]) / reverse.value
    return _Contrast(1 - ratio, influence, math.hypot(forward.bias, ratio * reverse.bias) / reverse.value)


def _joint_p_value(
    contrast: _Contrast, short_circuit: _Contrast, per_light: float, lamp: float, both: _BothSweeps
) -> float:
    """A lamp moves Isc and power together, so what Isc does not explain is hysteresis even under a poor lamp."""
    isc_variance = short_circuit.variance(both) + lamp**2
    trust = lamp**2 / isc_variance
    share = per_light * trust / (1 - trust * short_circuit.value)
    bias = math.hypot(contrast.bias, share * short_circuit.bias)
    rest = _Contrast(
        contrast.value - share * short_circuit.value, contrast.influence - share * short_circuit.influence, bias
    )
    # The power's response to light is worked out with no model, and is good to a few per cent.
    rest_variance = rest.variance(both) + (per_light * lamp) ** 2 * ((1 - trust) ** 2 + 0.03**2)
    return math.exp(-(short_circuit.value**2 / isc_variance + rest.value**2 / rest_variance) / 2)


def _area_between(forward: Points, reverse: Points) -> _Contrast:
    """Interpolate the reverse sweep to the forward one's voltages, and integrate the difference."""
    slack = 0.01 * np.ptp(reverse.voltage)
    common = (forward.voltage >= reverse.voltage[0] - slack) & (forward.voltage <= reverse.voltage[-1] + slack)
    voltage = forward.voltage[common]
    total = unsigned_area(voltage, forward.current[common]) if len(voltage) >= 3 else 0.0
    if not total:
        raise NotApplicable("The two sweeps share no range of voltage. Sweep both ways between the same limits.")
    weights = np.zeros(len(forward.voltage))
    weights[common] = (np.diff(voltage, prepend=voltage[0]) + np.diff(voltage, append=voltage[-1])) / (2 * total)
    fine, rough = (_interpolated_sum(reverse.voltage, voltage, weights[common], nodes) for nodes in (6, 4))
    value = float(fine @ reverse.current - weights @ forward.current)
    return _Contrast(value, np.concatenate([-weights, fine]), abs(float((fine - rough) @ reverse.current)) / 2)


def _interpolated_sum(known: Array, wanted: Array, weights: Array, nodes: int) -> Array:
    """What each known point adds to Σ weights·I(wanted), by Lagrange's polynomial through the nearest `nodes`."""
    # Nodes that nearly coincide would amplify the noise.
    distinct = np.flatnonzero(np.diff(known, prepend=-np.inf) > 0.25 * np.ptp(known) / len(known))
    nodes = min(nodes, len(distinct))
    start = np.clip(np.searchsorted(known[distinct], wanted) - nodes // 2, 0, len(distinct) - nodes)
    members = distinct[start[:, None] + np.arange(nodes)]
    x, same = known[members], np.eye(nodes, dtype=bool)
    factors = (wanted[:, None] - x)[:, None, :] / np.where(same, 1.0, x[:, :, None] - x[:, None, :])
    shares = np.where(same, 1.0, factors).prod(axis=2) * weights[:, None]
    return np.bincount(members.ravel(), shares.ravel(), minlength=len(known)).astype(float)
