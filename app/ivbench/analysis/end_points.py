"""Isc and Voc from repeated readings at the two ends of a curve."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivbench.analysis.readings import at_mean_light
from ivbench.curve import Array, Curve
from ivbench.findings import Finding, FindingType
from ivbench.isc_voc import IscVoc

NO_PAIR = FindingType("isc_voc.none", "problem", "The readings give no Isc and Voc.")
UNSETTLED = FindingType(
    "isc_voc.unsettled",
    "warning",
    "The readings of Isc or Voc scatter far more than their noise.",
    "plan.sweeps.delay_s",
)

# The survey's slope is rough, so a step along it to zero current is known only to this share of itself.
_SLOPE_ERROR = 0.3
# A reading with more current than this share of Isc is not at open circuit.
_FAR_FROM_VOC = 0.1
# Readings have not settled if their scatter is this many times their noise, and their range this share of their mean.
_UNSETTLED_SCATTER, _UNSETTLED_SHARE = 4.0, 3e-4
# Readings close in time share the lamp's flicker, so all of them count as no more than this many.
_FLICKER_DRAWS = 2


@dataclass(frozen=True, eq=False)
class IscVocRecord:
    """`pair` is None if the readings were cut short, or did not reach Voc."""

    curve: Curve
    pair: IscVoc | None
    findings: list[Finding]

    def to_dict(self) -> dict[str, Any]:
        about = {"kind": "isc-voc", "label": self.curve.label, "findings": [one.to_dict() for one in self.findings]}
        if (pair := self.pair) is None:
            return about | {"Isc_A": None, "Voc_V": None}
        return about | {
            "irradiance_W_m2": pair.irradiance_W_m2,
            "temperature_K": pair.temperature_K,
            "Isc_A": {"value": pair.isc_A, "sigma": pair.s_isc},
            "Voc_V": {"value": pair.voc_V, "sigma": pair.s_voc},
        }


def isc_voc_record(curve: Curve, slope_ohm: Array) -> IscVocRecord:
    """Both figures are for the mean light. `slope_ohm` is −dV/dI for a reading near Voc, and 0 for one at 0 V."""
    curve = at_mean_light(curve)
    assert curve.s_voltage is not None and curve.s_current is not None
    light = np.ones(len(curve)) if curve.light is None else curve.light
    s_light = np.zeros(len(curve)) if curve.s_light is None else curve.s_light
    usable, findings = curve.usable & (light > 0), [one for one in curve.findings if one.severity != "note"]
    short = usable & (slope_ohm == 0)
    if any(one.severity == "problem" for one in findings) or not short.any() or curve.current[short].min() <= 0:
        return IscVocRecord(curve, None, [*findings, NO_PAIR("There is no sound reading of Isc.")])
    flicker = float(s_light[usable].mean()) / math.sqrt(_FLICKER_DRAWS) if curve.light is None else 0.0
    noise = np.hypot(curve.s_current, s_light * curve.current)
    isc, s_isc = _mean("Isc", (curve.current / light)[short], noise[short], findings)
    left = curve.current - isc * (light - 1)
    near = usable & (slope_ohm > 0) & (np.abs(left) < _FAR_FROM_VOC * isc) & (curve.voltage > 0)
    if not near.any():
        text = "No reading reached open circuit. Check that sample.limits.max_voltage_V is above Voc."
        return IscVocRecord(curve, None, [*findings, NO_PAIR(text)])
    s_left = np.hypot(curve.s_current, isc * s_light)
    # What is left of the current by noise alone is no sign of a step still to go.
    step = np.sqrt(np.maximum(left**2 - (3 * s_left) ** 2, 0.0))
    sigma = np.hypot(curve.s_voltage, slope_ohm * np.hypot(s_left, _SLOPE_ERROR * step))
    voc, s_voc = _mean("Voc", (curve.voltage + slope_ohm * left)[near], sigma[near], findings)
    pair = IscVoc(
        isc,
        voc,
        float(curve.temperature_K[near].mean()),
        max(s_isc, flicker * isc),
        max(s_voc, flicker * isc * float(slope_ohm.max())),
        _s_temperature(curve, near),
        curve.cells,
        curve.irradiance_W_m2,
        curve.s_light_sweep if curve.light is None else float(s_light[usable].mean() / math.sqrt(usable.sum())),
        curve.area_cm2,
        band_gap=curve.band_gap,
        label=curve.label,
        source=curve.source,
    )
    return IscVocRecord(curve, pair, findings)


def _mean(name: str, values: Array, sigma: Array, findings: list[Finding]) -> tuple[float, float]:
    """The weighted mean and its uncertainty, which is wider if the values scatter more than their noise."""
    weights = 1 / np.maximum(sigma, 1e-12 * np.abs(values).max()) ** 2
    mean, spread = float(weights @ values / weights.sum()), float(np.ptp(values))
    scatter = math.sqrt(weights @ (values - mean) ** 2 / max(len(values) - 1, 1))
    if scatter > _UNSETTLED_SCATTER and spread > _UNSETTLED_SHARE * mean:
        text = (
            f"{name} moved by {100 * spread / mean:.2g} % while it was read, and may be further off. The cell is slow, "
        )
        findings.append(
            UNSETTLED(f"{text}or the lamp unsteady. Give each reading a longer delay.", share=spread / mean)
        )
        return mean, spread
    return mean, max(scatter, 1.0) / math.sqrt(weights.sum())


def _s_temperature(curve: Curve, used: NDArray[np.bool_]) -> float | None:
    if curve.s_temperature is None or not (sigma := float(curve.s_temperature[used].mean())) > 0:
        return None
    readings = 1 if curve.temperature_reading is None else len(np.unique(curve.temperature_reading[used]))
    return sigma / math.sqrt(readings)
