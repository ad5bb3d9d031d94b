"""One I-V curve, with everything that a fit needs to know about it."""

from collections.abc import Sequence
from enum import IntFlag
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ivbench.errors import DataError
from ivbench.findings import Finding, FindingType, sentences
from ivbench.physics.materials import SILICON, BandGap, Slopes
from ivbench.provenance import Identity, Traceability
from ivbench.short_arrays import largest_size, median, span

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Kind = Literal["light", "dark"]

CALLERS_NOTE = FindingType("curve.note", "note", "A sentence that a script gave with the curve.")


class Flag(IntFlag):
    """Why a point is kept out of fits."""

    COMPLIANCE = 1
    OVERFLOW = 2
    CLIPPED = 4
    EXCLUDED = 8


class Systematic(NamedTuple):
    """An error that points have in common: how far one standard deviation of it moves each recorded value.

    light: how much brighter than taken the light truly was, relative to nominal.
    """

    name: str
    voltage: Array | float = 0.0
    current: Array | float = 0.0
    temperature: Array | float = 0.0
    light: Array | float = 0.0


class Curve:
    """Points in V, A and K, in the order measured. Forward voltage and photocurrent are positive.

    Temperatures and uncertainties may be scalars; they are stored per point. Treat a curve as
    read-only, and make changed copies with `replace`.

    s_voltage, s_current, s_temperature: random standard deviations, or None where not stated.
    cells: junctions in series.
    kind: "light" or "dark"; told from the points if not given.
    per_area: the currents are densities in A/cm², because the area is unknown.
    flags: `Flag` bits per point. A flagged point is not fitted.
    temperature_reading: a number per point; points with the same number share one thermometer
        reading, and so its error. None means that each point has its own.
    light: irradiance at each point relative to nominal, from a monitor cell.
    light_inferred: `light` is a correction for drift, and no monitor cell's reading.
    s_light: relative random uncertainty of the irradiance at each point (flicker, or the monitor's noise).
    s_light_sweep: relative scatter of the irradiance from sweep to sweep.
    systematics: errors of the instruments, which every sweep repeats. They make `sigma_systematic`.
    drifts: errors that the points of this sweep alone share, such as a lamp's drift. They add to `sigma`.
    keep_outliers: no fit of this curve sets a spike aside.
    identity: its sample, pixel, group, direction and time.
    traceability: how well its irradiance and its area are known, for the budget of its figures.
    findings: what was assumed or noticed in getting the curve. They reappear among a fit's findings.
    notes: more of them, as plain sentences. The attribute holds the sentences of all.
    """

    def __init__(
        self,
        voltage: ArrayLike,
        current: ArrayLike,
        temperature_K: ArrayLike = 298.15,
        s_voltage: ArrayLike | None = None,
        s_current: ArrayLike | None = None,
        s_temperature: ArrayLike | None = None,
        cells: int = 1,
        *,
        kind: Kind | None = None,
        area_cm2: float | None = None,
        irradiance_W_m2: float | None = None,
        per_area: bool = False,
        label: str = "",
        source: str = "",
        flags: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
        temperature_reading: ArrayLike | None = None,
        light: ArrayLike | None = None,
        s_light: ArrayLike | None = None,
        s_light_sweep: float = 0.0,
        systematics: Sequence[Systematic] = (),
        band_gap: BandGap = SILICON,
        slopes: Slopes | None = None,
        notes: Sequence[str] = (),
        findings: Sequence[Finding] = (),
        drifts: Sequence[Systematic] = (),
        light_inferred: bool = False,
        identity: Identity | None = None,
        traceability: Traceability | None = None,
        keep_outliers: bool = False,
    ) -> None:
        self.voltage = _numbers("voltage", voltage)
        self.current = _numbers("current", current)
        if self.voltage.ndim != 1 or self.current.shape != self.voltage.shape:
            raise DataError(
                f"Voltage has shape {self.voltage.shape} and current has shape {self.current.shape}. "
                "Give two flat lists with one value for each point."
            )
        self.temperature_K = self._per_point("temperature_K", temperature_K)
        if np.count_nonzero(self.temperature_K <= 0):
            raise DataError("A temperature is at or below 0 K. Give temperature_K in kelvin: 25 °C is 298.15 K.")
        self.s_voltage = self._uncertainty("s_voltage", s_voltage)
        self.s_current = self._uncertainty("s_current", s_current)
        self.s_temperature = self._uncertainty("s_temperature", s_temperature)
        self.s_light = self._uncertainty("s_light", s_light)
        if not (isinstance(cells, int | float | np.number) and cells >= 1 and float(cells).is_integer()):
            raise DataError(f"cells is {cells!r}. Give the number of cells in series, a whole number from 1 up.")
        self.cells = int(cells)
        self.area_cm2 = _positive("area_cm2", area_cm2)
        self.irradiance_W_m2 = _positive("irradiance_W_m2", irradiance_W_m2)
        self.per_area = per_area
        self.label = label
        self.source = source
        self.identity = identity or Identity()
        self.traceability = traceability or Traceability()
        self.flags = self._per_point("flags", 0 if flags is None else flags).astype(np.int64)
        self.time_s = self._optional("time_s", time_s)
        self.temperature_reading = self._optional("temperature_reading", temperature_reading)
        self.light = self._optional("light", light)
        self.light_inferred = light_inferred
        self.s_light_sweep = s_light_sweep
        self.systematics = tuple(systematics)
        self.drifts = tuple(drifts)
        self.keep_outliers = keep_outliers
        self.band_gap = band_gap
        self.slopes = slopes or Slopes()
        said = set(sentences(findings))
        self.findings = (*findings, *(CALLERS_NOTE(note) for note in notes if note not in said))
        if kind not in (None, "light", "dark"):
            raise DataError(f"kind is {kind!r}. Give 'light' or 'dark', or leave it out.")
        self.kind: Kind = kind or infer_kind(self.voltage[self.usable], self.current[self.usable])

    def __len__(self) -> int:
        return len(self.voltage)

    def __repr__(self) -> str:
        return f"<Curve {self.label!r}: {self.kind}, {len(self)} points at {self.mean_temperature_K:.2f} K>"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(sentences(self.findings))

    @property
    def monitored(self) -> bool:
        """Whether a monitor cell followed the light. `s_light` is then its noise, and otherwise the lamp's flicker."""
        return self.light is not None and not self.light_inferred

    @property
    def finite(self) -> Mask:
        """Which points have a number for their voltage, current and temperature."""
        return np.isfinite(self.voltage) & np.isfinite(self.current) & np.isfinite(self.temperature_K)

    @property
    def usable(self) -> Mask:
        """Which points are finite and carry no flag."""
        return (self.flags == 0) & self.finite

    @property
    def mean_temperature_K(self) -> float:
        """The temperature to which fitted parameters refer."""
        if len(self) and not np.count_nonzero(self.temperature_K != self.temperature_K[0]):
            return float(self.temperature_K[0])
        usable = self.usable
        known = self.temperature_K[usable if usable.any() else np.isfinite(self.temperature_K)]
        return float(known[0] + (known - known[0]).mean()) if len(known) else float("nan")

    def replace(self, **changes: Any) -> "Curve":
        """A copy with some of the constructor's arguments changed."""
        if "notes" in changes:
            changes.setdefault("findings", [one for one in self.findings if one.sentence in changes["notes"]])
        return Curve(**{**vars(self), **changes})

    def _per_point(self, name: str, values: ArrayLike) -> Array:
        array = _numbers(name, values)
        if array.ndim == 0:
            return np.full(len(self), array)
        if array.shape != self.voltage.shape:
            raise DataError(f"{name} has {array.size} values for {len(self)} points. Give one, or one for each point.")
        return array

    def _optional(self, name: str, values: ArrayLike | None) -> Array | None:
        return None if values is None else self._per_point(name, values)

    def _uncertainty(self, name: str, values: ArrayLike | None) -> Array | None:
        array = self._optional(name, values)
        if array is not None and np.count_nonzero(array < 0):
            raise DataError(f"The uncertainty {name} is negative. Give a standard deviation, which is zero or more.")
        return array


def infer_kind(voltage: Array, current: Array) -> Kind:
    """A curve is illuminated if it delivers current at short circuit, clear of its own noise."""
    if len(voltage) < 2 or span(voltage) == 0:
        return "light" if (current > 0).any() else "dark"
    order = voltage.argsort()
    voltage, current = voltage[order], current[order]
    if voltage[-1] <= 0:
        # In reverse bias a dark cell's current is positive too, but heads for zero at 0 V.
        slope = (current[-1] - current[0]) / (voltage[-1] - voltage[0])
        return "light" if current[-1] - slope * voltage[-1] > 0.5 * largest_size(current) else "dark"
    near_zero = np.sort(np.abs(voltage).argsort()[:9])
    # Further out, the curve's own bend would be taken for noise.
    near_zero = near_zero[voltage[near_zero] < 0.7 * voltage[-1]]
    threshold = 1e-2 * largest_size(current)
    if len(near_zero) >= 5:
        threshold = max(threshold / 100, 4 * median(np.abs(np.diff(current[near_zero], 2))) / 1.65)
    # An ammeter's offset also gives current at 0 V, but the shunt cancels it within millivolts.
    short_circuit, further_on = np.interp([0.0, 0.05 * voltage[-1]], voltage, current)
    return "light" if short_circuit > threshold and further_on > 0 else "dark"


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} holds something that is not a number ({error}). Give numbers only.") from None


def _positive(name: str, value: float | None) -> float | None:
    if value is not None and not 0 < value < np.inf:
        raise DataError(f"{name} is {value}. Give a positive number, or leave it out.")
    return value
