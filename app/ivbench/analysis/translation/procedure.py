"""From measured curves to translated ones."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ivbench.analysis.one_device import check_one_device, reading_findings
from ivbench.analysis.readings import Readings
from ivbench.analysis.simulated import any_simulated
from ivbench.analysis.translation.coefficients import Coefficient, assumed_for, find_coefficients
from ivbench.analysis.translation.equations import PROCEDURES, STANDARD_C, STANDARD_W_M2, Conditions
from ivbench.analysis.translation.measured import MeasuredCurve
from ivbench.analysis.translation.result import TranslatedCurve, TranslationResult
from ivbench.analysis.translation.target import Given, Target
from ivbench.analysis.uncertain import Source, Uncertain
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError
from ivbench.findings import Finding, FindingType
from ivbench.fitting.key_points.budget import Figure
from ivbench.fitting.key_points.plausibility import curve_figures
from ivbench.formatting import counted

# Voc's slope may be assumed for a smaller step than this, where its doubt stays below about 0.3 % of Pmp.
_SMALL_STEP_K = 5.0
# No crystalline silicon cell has a Voc above this, at 25 °C.
_HIGHEST_SILICON_VOC_V, _SILICON_V_PER_K = 0.78, -2e-3
# Translated curves of one device that scatter in Pmp by more than this are not to be trusted.
_MOST_SCATTER = 0.015
_MOST_LIGHT_RATIO = 4.0
# No cell's Isc or Voc changes by this share for each kelvin.
_STEEPEST_SLOPE = 0.03
_PER_AREA_UNITS = {"A/K": "A/cm²/K", "Ω": "Ω·cm²", "Ω/K": "Ω·cm²/K"}

NOT_TRANSLATED = FindingType("translation.skipped", "warning", "Some illuminated curves give no Isc to translate by.")
DARK = FindingType("translation.dark_curves", "note", "Dark curves are not translated.")
NO_IRRADIANCE = FindingType(
    "translation.no_irradiance", "warning", "Curves that state no irradiance keep their light.", "irradiance_W_m2"
)
ASSUMED = FindingType("translation.assumed", "warning", "Some coefficients had to be assumed.", "coefficients")
NO_VOC = FindingType("translation.no_voc", "note", "Some translated curves do not reach Voc or Pmp.", "procedure")
SCATTER = FindingType("translation.scatter", "warning", "The translated curves do not agree.")
FAR = FindingType("translation.far", "warning", "Some curves were carried far in irradiance.")


def translate(
    curves: Iterable[Curve],
    to_irradiance_W_m2: float = STANDARD_W_M2,
    to_temperature_C: float = STANDARD_C,
    procedure: int | None = None,
    *,
    coefficients: Given | None = None,
    one_device: bool = True,
) -> TranslationResult:
    """Carry the illuminated curves to other conditions, after IEC 60891:2021.

    curves: dark ones are passed over.
    to_irradiance_W_m2, to_temperature_C: the target. Default: standard test conditions.
    procedure: 1, 2 or 4. Default: 1, or 2 if its coefficients are given, or 4 if β is neither given nor shown.
    coefficients: by name, each a value or (value, sigma). The rest are found from the curves, or assumed.
    one_device: False for a batch of cells, whose differences must not pass for coefficients.
    """
    target = Target(to_irradiance_W_m2, to_temperature_C, procedure, coefficients or {})
    return translate_to(target, curves, one_device)


def translate_to(target: Target, curves: Iterable[Curve], one_device: bool = True) -> TranslationResult:
    given, procedure, to, inputs = target.given(), target.procedure, Conditions(*target.conditions), list(curves)
    if not all(isinstance(one, Curve) for one in inputs):
        raise UsageError("translate takes a list of Curve. `read` gives one.")
    lit = {place: Readings(curve) for place, curve in enumerate(inputs) if curve.kind == "light"}
    measured = [MeasuredCurve(one, to.irradiance, place) for place, one in lit.items() if one.isc and one.isc.value > 0]
    if not measured:
        raise DataError("There is no illuminated curve with an Isc to translate. Give curves that start near 0 V.")
    if one_device:
        check_one_device([one.curve for one in measured])

    def known_for(number: int) -> dict[str, Coefficient]:
        units = PROCEDURES[number].units
        known = {name: Coefficient(value, "given", units[name]) for name, value in given.items()}
        known |= find_coefficients(measured, number, to, given) if one_device else {}
        return {name: known[name] for name in units if name in known}

    chosen = procedure or next(number for number, one in PROCEDURES.items() if given.keys() <= one.units.keys())
    known = known_for(chosen)
    if procedure is None and _lacks_beta(measured, to, known) and given.keys() <= PROCEDURES[4].units.keys():
        chosen, known = 4, known_for(4)
    _check_procedure(measured, chosen, to, known)
    _check_given(measured[0], given)

    moved = [_translated(one, chosen, to, known) for one in measured]
    scatter = _scatter(moved, "Pmp_W") if one_device else None
    of_isc = _scatter(moved, "Isc_A") if one_device else None
    moved = [
        _with_own_error(one, start, chosen, to, scatter, of_isc) for one, start in zip(moved, measured, strict=True)
    ]
    found = list(_cautions(measured, moved, chosen, to, scatter))
    if dark := len(inputs) - len(lit):
        found.append(DARK(f"Not translated: {counted(dark, 'dark curve')}."))
    if skipped := len(lit) - len(measured):
        found.append(NOT_TRANSLATED(f"Not translated: {counted(skipped, 'illuminated curve')} with no Isc."))
    shown = known | dict(moved[0].assumed if len(moved) == 1 else {})
    shown = {name: _in_units_of(measured[0].curve, shown[name]) for name in PROCEDURES[chosen].units if name in shown}
    of_reading = list(reading_findings([one.curve for one in measured]))
    return TranslationResult(chosen, *to, shown, moved, scatter, found, of_reading, any_simulated(inputs))


def _lacks_beta(measured: Sequence[MeasuredCurve], to: Conditions, known: Mapping[str, Coefficient]) -> bool:
    far = any(abs(one.celsius - to.celsius) > _SMALL_STEP_K for one in measured)
    return far and not known.keys() & {"beta", "beta_rel"}


def _check_procedure(
    measured: Sequence[MeasuredCurve], procedure: int, to: Conditions, known: Mapping[str, Coefficient]
) -> None:
    if procedure != 4 and _lacks_beta(measured, to, known):
        raise DataError(
            f"Procedure {procedure} needs {'beta' if procedure == 1 else 'beta_rel'}, the slope of Voc with "
            "temperature, which these curves do not show. Give it, add curves of the same device at other "
            "temperatures, or for crystalline silicon use procedure 4.",
            "coefficients",
            "procedure",
        )
    for one in measured if procedure == 4 else ():
        per_cell = one.voc_V / one.curve.cells
        if per_cell + _SILICON_V_PER_K * (STANDARD_C - one.celsius) > _HIGHEST_SILICON_VOC_V:
            raise DataError(
                f"{one.curve.label} has a Voc of {per_cell:.2f} V a cell, so it is no crystalline silicon, and "
                "procedure 4 does not hold. Give beta, the slope of its Voc with temperature, for procedure 1; or "
                "the number of cells, if it is a module.",
                "coefficients",
                "cells",
            )


def _check_given(one: MeasuredCurve, given: Mapping[str, Uncertain]) -> None:
    """Slopes are often quoted in mV/K, mA/K or per cent, and some with no sign."""
    for name, size, unit in (
        ("alpha", one.isc.value / one.irradiance * STANDARD_W_M2, "A/K"),
        ("beta", one.voc_V, "V/K"),
    ):
        if name in given and abs(given[name].value) > _STEEPEST_SLOPE * size:
            raise UsageError(
                f"{name} is {given[name].value:g}, far too much for this device. Give it in {unit}.", "coefficients"
            )
    for name in ("beta", "beta_rel"):
        if name in given and given[name].value > 0:
            raise UsageError(
                f"{name} is {given[name].value:g}, but Voc falls with temperature. Give its sign.", "coefficients"
            )


def _translated(one: MeasuredCurve, number: int, to: Conditions, known: Mapping[str, Coefficient]) -> TranslatedCurve:
    procedure, guesses = PROCEDURES[number], assumed_for(one, number, to)
    if "R_s" not in guesses and "R_s" not in known:
        # With no points to read it from, R_s lies between zero and the whole slope from maximum power to Voc.
        vmp = one.readings.landmarks.Vmp
        highest = (one.voc_V - (vmp.value if vmp else 0.8 * one.voc_V)) / one.isc.value
        guesses["R_s"] = Uncertain.of(highest / 4, highest / 4)
    assumed = {
        name: Coefficient(x, "assumed", procedure.units[name]) for name, x in guesses.items() if name not in known
    }
    numbers = {name: coefficient.number for name, coefficient in (assumed | dict(known)).items()}
    curve = one.moved(procedure, to, {name: value.value for name, value in numbers.items()})
    assumed = {name: _in_units_of(curve, coefficient) for name, coefficient in assumed.items()}
    return TranslatedCurve(one.place, one.curve, curve, one.metrics(curve, procedure, to, numbers), assumed)


def _in_units_of(curve: Curve, one: Coefficient) -> Coefficient:
    unit = _PER_AREA_UNITS.get(one.unit, one.unit) if curve.per_area else one.unit
    return Coefficient(one.number, one.origin, unit, one.curves)


def _scatter(moved: Sequence[TranslatedCurve], name: str) -> float | None:
    values = np.array([figure.value for one in moved if (figure := one.metrics[name])])
    return float(values.std(ddof=1) / values.mean()) if len(values) > 2 else None


def _beyond(scatter: float | None, figure: Uncertain | None) -> float:
    """The part of a relative scatter that the figure's own uncertainty does not explain."""
    return math.sqrt(max(scatter**2 - (figure.sigma / figure.value) ** 2, 0.0)) if scatter and figure else 0.0


def _with_own_error(
    one: TranslatedCurve, start: MeasuredCurve, number: int, to: Conditions, scatter: float | None, of_isc: float | None
) -> TranslatedCurve:
    """Add the procedure's own error, or the curves' scatter if larger, and work out the derived figures."""
    procedure, metrics = PROCEDURES[number], dict(one.metrics)
    share = math.hypot(
        procedure.error_per_K * (to.celsius - start.celsius),
        procedure.error_per_fold * math.log(to.irradiance / start.irradiance),
    )
    shares = dict.fromkeys(("Voc_V", "Vmp_V", "Pmp_W"), max(share, _beyond(scatter, metrics["Pmp_W"])))
    for name, more in (shares | dict.fromkeys(("Isc_A", "Imp_A"), _beyond(of_isc, metrics["Isc_A"]))).items():
        metrics[name] = (figure := metrics[name]) and figure.widened(more * figure.value)
    isc, voc, pmp = metrics["Isc_A"], metrics["Voc_V"], metrics["Pmp_W"]
    metrics["FF"] = pmp / (isc * voc) if isc and voc and pmp else None
    if area := 1.0 if one.curve.per_area else one.curve.area_cm2:
        metrics["Jsc_mA_cm2"] = isc and isc * (1e3 / area)
        lit_as_stated = start.curve.irradiance_W_m2 is not None
        metrics["efficiency"] = pmp / (to.irradiance * area * 1e-4) if pmp and lit_as_stated else None
    figures = curve_figures(one.measured)
    return replace(one, metrics={name: x and _with_budget(x, figures[name]) for name, x in metrics.items()})


def _with_budget(number: Uncertain, figure: Figure | None) -> Uncertain:
    """With the relative systematic uncertainty that the figure has on the measured curve."""
    systematic = figure and figure.sigma_systematic and abs(figure.sigma_systematic / figure.value * number.value)
    return Uncertain(
        number.value, {Source(): number.sigma} | ({Source(systematic=True): systematic} if systematic else {})
    )


def _cautions(
    measured: Sequence[MeasuredCurve],
    moved: Sequence[TranslatedCurve],
    procedure: int,
    to: Conditions,
    scatter: float | None,
) -> Iterator[Finding]:
    if unknown := sum(one.curve.irradiance_W_m2 is None for one in measured):
        yield NO_IRRADIANCE(
            f"With no irradiance stated, {counted(unknown, 'curve')} changed in temperature only, as if measured at "
            f"{to.irradiance:g} W/m²."
        )
    folds = [abs(math.log(to.irradiance / one.irradiance)) for one in measured]
    warms = any(abs(one.celsius - to.celsius) > 0.5 for one in measured)
    matter = {"R_s", "B1"} if max(folds) > 0.01 else set()
    matter |= {"alpha", "alpha_rel", "beta", "beta_rel", "kappa"} if warms else set()
    if names := [name for name in moved[0].assumed if name in matter]:
        yield ASSUMED(
            f"Neither given nor shown by the curves: {', '.join(names)}. Each curve's own shape and usual values stand "
            "in, and the uncertainties allow for that."
        )
    if far := sum(fold > math.log(_MOST_LIGHT_RATIO) for fold in folds):
        yield FAR(f"The light of {counted(far, 'curve')} was changed by more than a factor of {_MOST_LIGHT_RATIO:g}.")
    if short := sum(not (one.metrics["Voc_V"] and one.metrics["Pmp_W"]) for one in moved):
        cure = "" if procedure == 2 else " More light lifts a curve off the axis; procedure 2 keeps it there."
        yield NO_VOC(f"No Voc or no Pmp for {counted(short, 'translated curve')}, whose points stop short.{cure}")
    if scatter and scatter > _MOST_SCATTER:
        yield SCATTER(
            f"The translated Pmp scatter by {100 * scatter:.2g} %, which is now part of their uncertainties. Check "
            "that the curves are of one device, and that their irradiances and temperatures are right.",
            share=scatter,
        )
