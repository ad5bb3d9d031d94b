"""The full uncertainty of a curve's figures, after the GUM (JCGM 100:2008).

Each independent input is carried through to each figure, since Isc, Voc and FF share their errors.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ivbench.curve import Array, Curve, Systematic
from ivbench.fitting.key_points.metrics import Measured
from ivbench.physics.diode import Diode, solve, thermal_voltage
from ivbench.physics.laws import band_gap_eV, diode_at
from ivbench.physics.materials import BandGap

INPUTS = {
    "irradiance": "Irradiance",
    "mismatch": "Spectral mismatch",
    "non_uniformity": "Non-uniformity",
    "lamp_drift": "Lamp drift",
    "area": "Area",
    "contacts": "Contacts",
    "temperature": "Thermometer offset",
    "current": "Current meter",
    "voltage": "Voltage meter",
}
_OF_THE_LIGHT = ("irradiance", "mismatch", "non_uniformity", "lamp_drift")
# These are in proportion to the light, so they are no better known than it is.
_FOLLOW_THE_LIGHT = ("Isc_A", "Jsc_mA_cm2", "Pmp_W", "Imp_A", "efficiency")

# Assumptions for a curve that no model describes: a middling diode, and where its maximum power lies.
_STAND_IN_IDEALITY, _USUAL_VMP_OF_VOC, _USUAL_IMP_OF_ISC = 1.5, 0.83, 0.93
# Voc over n·kT/q of the best cells. More than this means that the number of cells is wrong.
_MOST_EXPONENT = 45.0
# No cell's Voc comes nearer to its band gap than the first. Where it seems to, the gap is another, about the second.
_LEAST_DEFICIT_V, _USUAL_DEFICIT_V = 0.25, 0.45
_WARMING_K = 0.01
_AROUND_VMP = 0.005


class Figure(Measured):
    """`sigma` is the random uncertainty, and `terms` hold what each of the known `INPUTS` adds, in the same unit.

    status: "ok"; "not-calibrated" for a figure that follows a light of unstated uncertainty; or "impossible".
    """

    terms: Mapping[str, float]
    status: str

    @classmethod
    def of(cls, value: float, sigma: float, terms: Mapping[str, float], status: str) -> Self:
        figure = cls(value, sigma)
        figure.terms, figure.status = terms, status
        return figure

    @property
    def sigma_systematic(self) -> float | None:
        """None if no systematic error is known."""
        return math.hypot(*self.terms.values()) if self.terms else None

    @property
    def sigma_total(self) -> float | None:
        """None without the light's share, which is usually the largest."""
        return None if self.status == "not-calibrated" else math.hypot(self.sigma, *self.terms.values())

    def to_dict(self) -> dict[str, Any]:
        totals = {"sigma_systematic": self.sigma_systematic, "sigma_total": self.sigma_total}
        return {"value": self.value, "sigma": self.sigma, **totals, "status": self.status, "budget": dict(self.terms)}


class Shift(NamedTuple):
    """How far something moves the key points, each relative to its value."""

    Isc: float = 0.0
    Voc: float = 0.0
    Vmp: float = 0.0
    Imp: float = 0.0

    def of_figures(self) -> dict[str, float]:
        power = self.Vmp + self.Imp
        direct = {"Isc_A": self.Isc, "Jsc_mA_cm2": self.Isc, "Voc_V": self.Voc, "Vmp_V": self.Vmp, "Imp_A": self.Imp}
        return direct | {"Pmp_W": power, "efficiency": power, "FF": power - self.Isc - self.Voc}


class Sensitivities:
    """Of the key points: to the light (∂ln/∂ln G), to one kelvin, and to a meter's error.

    They are those of `diode`, or without it of a plain diode through the measured Isc and Voc.
    """

    def __init__(self, curve: Curve, metrics: Mapping[str, Measured | None], diode: Diode | None = None) -> None:
        known = {name: one.value for name, one in metrics.items() if one and one.value > 0}
        self._curve = curve
        self._isc = known.get("Isc_A") or known.get("Imp_A", 1.0) / _USUAL_IMP_OF_ISC
        self._voc = known.get("Voc_V") or known.get("Vmp_V", 0.5 * curve.cells) / _USUAL_VMP_OF_VOC
        self._vmp = known.get("Vmp_V", _USUAL_VMP_OF_VOC * self._voc)
        self._imp = known.get("Imp_A", _USUAL_IMP_OF_ISC * self._isc)
        kelvin = curve.mean_temperature_K
        diode = diode or self._stand_in(thermal_voltage(kelvin, curve.cells))
        volts = np.array([0.0, self._voc, *(self._vmp * (1 + side * _AROUND_VMP) for side in (-1, 0, 1))])
        orders = (1.0, 2.0) if diode.I_02 else (diode.n_1, 2.0)
        warmer = diode_at(diode, kelvin, kelvin + _WARMING_K, self._gap(kelvin), curve.slopes, orders)
        with np.errstate(all="ignore"):
            state = solve(diode.vector, volts, thermal_voltage(kelvin, curve.cells))
            warmed = solve(warmer.vector, volts, thermal_voltage(kelvin + _WARMING_K, curve.cells))
            self._slope = state.slope
            self.light = self._moved(diode.I_L * state.gain * np.ones(len(volts)))
            self.kelvin = self._moved((warmed.current - state.current) / _WARMING_K)

    def meter(self, error: Systematic) -> Shift:
        """A gain moves the figures of its own axis alone, and so cancels in the fill factor."""
        volts, amperes = self._at_key_points(error.voltage), self._at_key_points(error.current)
        isc, voc = amperes[0] - self._slope[0] * volts[0], volts[1] - amperes[1] / self._slope[1]
        return Shift(isc / self._isc, voc / self._voc, volts[2] / self._vmp, amperes[2] / self._imp)

    def _at_key_points(self, error: Array | float) -> Array:
        if np.ndim(error) == 0:
            return np.full(3, error)
        usable = np.flatnonzero(self._curve.usable)
        order = usable[np.argsort(self._curve.voltage[usable])]
        return np.interp([0.0, self._voc, self._vmp], self._curve.voltage[order], np.asarray(error)[order])

    def _moved(self, change: Array) -> Shift:
        """From a change of the current at 0 V, at Voc, and below, at and above Vmp."""
        slope, vmp, span = self._slope, self._vmp, 2 * _AROUND_VMP * self._vmp
        bend = 2 * slope[3] + vmp * (slope[4] - slope[2]) / span
        along = -(change[3] + vmp * (change[4] - change[2]) / span) / bend / vmp
        # A move along the summit costs no power.
        shift = change[0] / self._isc, -change[1] / slope[1] / self._voc, along, change[3] / self._imp - along
        return Shift(*np.nan_to_num(shift, posinf=0.0, neginf=0.0).tolist())

    def _stand_in(self, thermal_V: float) -> Diode:
        ideality = max(_STAND_IN_IDEALITY, self._voc / thermal_V / _MOST_EXPONENT)
        return Diode(self._isc, self._isc / math.expm1(self._voc / (ideality * thermal_V)), ideality)

    def _gap(self, kelvin: float) -> BandGap:
        """Silicon's is the default, and would make a perovskite's Voc seem indifferent to temperature."""
        gap, voc = self._curve.band_gap, self._voc / self._curve.cells
        return gap if band_gap_eV(gap, kelvin) - voc > _LEAST_DEFICIT_V else BandGap(voc + _USUAL_DEFICIT_V)


def with_budget(
    curve: Curve, metrics: Mapping[str, Measured | None], diode: Diode | None = None
) -> dict[str, Figure | None]:
    """The metrics of an illuminated curve, each with its systematic errors. `diode` is a fit that describes it."""
    terms: dict[str, dict[str, float]] = {name: {} for name, one in metrics.items() if one}
    for source, shares in _relative_errors(curve, metrics, diode) if terms else ():
        for name, share in shares.items():
            if one := metrics.get(name):
                terms[name][source] = math.hypot(terms[name].get(source, 0.0), share * one.value)

    def status(name: str) -> str:
        return "not-calibrated" if name in _FOLLOW_THE_LIGHT and curve.traceability.irradiance is None else "ok"

    return {
        name: Figure.of(one.value, one.sigma, terms[name], status(name)) if one else None
        for name, one in metrics.items()
    }


def _relative_errors(
    curve: Curve, metrics: Mapping[str, Measured | None], diode: Diode | None
) -> Iterator[tuple[str, dict[str, float]]]:
    """For each independent error: its name among the `INPUTS`, and what it does to the figures."""
    stated = {name: size for name, size in curve.traceability._asdict().items() if size is not None}
    if "area" in stated:
        # A current density that a file gives was divided by the area, and so was all that follows from it.
        yield (
            "area",
            dict.fromkeys(_FOLLOW_THE_LIGHT if curve.per_area else ("Jsc_mA_cm2", "efficiency"), stated["area"]),
        )
    if "contacts" in stated:
        yield "contacts", Shift(Vmp=stated["contacts"]).of_figures()
    of_light = [name for name in _OF_THE_LIGHT if name in stated]
    if not (of_light or curve.systematics):
        return
    sensitivity = Sensitivities(curve, metrics, diode)
    for name in of_light:
        yield name, _times(sensitivity.light, stated[name])
    for error in curve.systematics:
        if kelvin := float(np.mean(error.temperature)):
            yield "temperature", _times(sensitivity.kelvin, kelvin)
        elif np.any(error.current) or np.any(error.voltage):
            yield "current" if np.any(error.current) else "voltage", sensitivity.meter(error).of_figures()


def _times(shift: Shift, size: float) -> dict[str, float]:
    return {name: size * share for name, share in shift.of_figures().items()}
