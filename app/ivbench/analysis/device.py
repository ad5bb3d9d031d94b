"""One device at one sun and any temperature, for other programs to compute with."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivbench.analysis.results import RunResults
from ivbench.analysis.series import Group, Laws, SeriesResult
from ivbench.analysis.simulated import any_simulated, is_simulated
from ivbench.analysis.warming import is_plausible_gap
from ivbench.errors import DataError, UsageError
from ivbench.findings import Finding, FindingType, gravest_first
from ivbench.fitting import FitResult
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.physics.diode import Diode, current, voltage
from ivbench.physics.laws import diode_at

STANDARD_K, HOT_K, ONE_SUN_W_M2 = ZERO_CELSIUS_K + 25.0, ZERO_CELSIUS_K + 75.0, 1000.0
# Laws that their sweeps reject still serve, if they give the measured Pmp to this relative RMS error.
_USABLE_POWER_ERROR = 0.015
# Laws are trusted this far beyond the temperatures measured.
_REACH_K = 15.0

ONE_SWEEP = FindingType("device.one_sweep", "warning", "The device's change with temperature is assumed.", "band_gap")
WRONG_GAP = FindingType("device.wrong_gap", "problem", "The band gap is too narrow for the device's Voc.", "band_gap")
POOR_FIT = FindingType("device.poor_fit", "problem", "The exported model misses the measured curve.", "model")
ROUGH_LAWS = FindingType("device.rough_laws", "warning", "The exported laws describe the sweeps only roughly.")
EXTRAPOLATED = FindingType("device.extrapolated", "warning", "25 or 75 °C lies well outside the temperatures measured.")
LIGHT_ASSUMED = FindingType("device.one_sun_assumed", "warning", "One sun was assumed.", "irradiance_W_m2")
PER_AREA = FindingType("device.per_area", "warning", "The exported device is one cm² of the cell.", "area_cm2")


@dataclass(frozen=True)
class Device:
    """at: the parameters at 1000 W/m² and a temperature in K. origin: what they come from, in a few words."""

    at: Callable[[float], Diode]
    cells: int
    origin: str
    findings: Sequence[Finding] = ()
    simulated: bool = False


@dataclass(frozen=True)
class KeyPoints:
    isc: float
    voc: float
    pmp: float
    vmp: float


def key_points(diode: Diode, temperature_K: float, cells: int) -> KeyPoints:
    voc = float(voltage(diode, 0.0, temperature_K, cells))
    volts = np.linspace(0.0, voc, 201)
    amperes = current(diode, volts, temperature_K, cells)
    best = min(max(int(np.argmax(volts * amperes)), 1), len(volts) - 2)
    before, power, after = (volts * amperes)[best - 1 : best + 2]
    summit = power + (after - before) ** 2 / (8 * max(2 * power - before - after, 1e-300))
    return KeyPoints(float(amperes[0]), voc, float(summit), float(volts[best]))


def device_of(results: RunResults | SeriesResult | FitResult) -> Device:
    """From the laws of a temperature series, or else from the illuminated curve nearest to standard conditions."""
    if isinstance(results, FitResult):
        series, fits, simulated = None, [results], any_simulated([results.curve])
    elif isinstance(results, SeriesResult):
        series, fits = results, [one.fit for one in results.steps if one.fit]
        simulated = any_simulated(one.curve for one in results.steps)
    elif isinstance(results, RunResults):
        if len(results.pixels) > 1:
            raise UsageError(f"The run has several pixels: {', '.join(results.pixels)}. Choose one.", "pixel")
        series, fits, simulated = results.series, [one.fit for one in results.sweeps if one.fit], is_simulated(results)
    else:
        raise UsageError("Only one device can be exported so. Give its run or its curves, not a batch.")
    if not (lit := [fit for fit in fits if fit.kind == "light"]):
        raise DataError("There is no fitted illuminated curve, so there is no device to export.")
    group = series.groups.get("light") if series else None
    device = (_from_laws(group, group.joint) if group and group.joint else None) or _from_one_fit(lit)
    if not all(_is_physical(device.at(kelvin)) for kelvin in (STANDARD_K, HOT_K)):
        raise DataError("The fit gives no working device at 25 and 75 °C. Try a simpler model.", "model")
    return replace(device, findings=gravest_first([*device.findings, *_about_units(lit[0])]), simulated=simulated)


def _is_physical(diode: Diode) -> bool:
    positive = (diode.I_L, diode.I_01 + diode.I_02, diode.n_1, diode.n_2)
    return all(0 < value < math.inf for value in positive) and diode.R_s >= 0 and diode.R_sh > 0


def _from_laws(group: Group, laws: Laws) -> Device | None:
    """None if they are too far from the sweeps."""
    used, brighter = [one for one in group.steps if one.in_laws], ONE_SUN_W_M2 / (group.irradiance_W_m2 or ONE_SUN_W_M2)
    temperatures, cells = [one.temperature_K for one in used], used[0].curve.cells
    coldest, hottest = min(temperatures), max(temperatures)

    def at(kelvin: float, light: float = 1.0) -> Diode:
        diode, nearest = laws.diode_at(kelvin), laws.diode_at(min(max(kelvin, coldest), hottest))
        # Beyond the temperatures measured, a straight line may take a resistance through zero.
        shunt = max(diode.R_sh, nearest.R_sh / 2)
        return replace(diode, I_L=diode.I_L * brighter * light, R_s=max(diode.R_s, 0.0), R_sh=shunt)

    found = []
    if laws.rejected or not laws.converged:
        errors = []
        for one in used:
            diode = at(one.temperature_K, (one.curve.irradiance_W_m2 or ONE_SUN_W_M2 / brighter) / ONE_SUN_W_M2)
            if power := one.metrics.get("Pmp_W"):
                errors.append(key_points(diode, one.temperature_K, cells).pmp / power.value - 1)
        if not errors or not (error := math.sqrt(np.mean(np.square(errors)))) <= _USABLE_POWER_ERROR:
            return None
        text = f"The sweeps reject the temperature laws, which give their Pmp to {100 * error:.2g} % (RMS)."
        found.append(ROUGH_LAWS(text, power_error=error))
    if coldest > STANDARD_K + _REACH_K or hottest < HOT_K - _REACH_K:
        span = f"{coldest - ZERO_CELSIUS_K:.0f} to {hottest - ZERO_CELSIUS_K:.0f} °C"
        found.append(EXTRAPOLATED(f"The sweeps cover {span}. Outside that the device is extrapolated."))
    return Device(at, cells, f"the joint {laws.model} fit of {laws.n_steps} sweeps", found)


def _from_one_fit(fits: Sequence[FitResult]) -> Device:
    def distance(fit: FitResult) -> tuple[bool, float]:
        light = abs(math.log((fit.curve.irradiance_W_m2 or ONE_SUN_W_M2) / ONE_SUN_W_M2))
        return not fit.describes_data, light + abs(fit.temperature_K - STANDARD_K) / 50

    fit = min(fits, key=distance)
    curve, own = fit.curve, fit.diode
    brighter = ONE_SUN_W_M2 / (curve.irradiance_W_m2 or ONE_SUN_W_M2)
    slopes = replace(curve.slopes, n_1=0.0, n_2=0.0)

    def at(kelvin: float) -> Diode:
        diode = diode_at(own, fit.temperature_K, kelvin, curve.band_gap, slopes, (own.n_1, own.n_2))
        return replace(diode, I_L=diode.I_L * brighter)

    which = f" of {curve.label}" if len(fits) > 1 else ""
    return Device(at, curve.cells, f"the {fit.model} fit{which}", list(_about_one_fit(fit, which)))


def _about_one_fit(fit: FitResult, which: str) -> Iterator[Finding]:
    curve, gap = fit.curve, fit.curve.band_gap
    yield ONE_SWEEP(
        f"The device rests on the single fit{which} at {fit.temperature_K - ZERO_CELSIUS_K:.1f} °C. Its change with "
        f"temperature is assumed, from a band gap of {gap.at_zero_eV:g} eV at 0 K"
        f"{'' if curve.slopes.I_L else ' and a constant photocurrent'}. A temperature series would measure it."
    )
    voc = key_points(fit.diode, fit.temperature_K, curve.cells).voc
    if not is_plausible_gap(gap, voc / curve.cells, fit.temperature_K):
        yield WRONG_GAP(
            f"A Voc of {voc / curve.cells:.2f} V a cell takes a wider gap than {gap.at_zero_eV:g} eV, so the device is "
            "wrong at any other temperature. Give the absorber's band gap."
        )
    if not fit.describes_data:
        yield POOR_FIT(f"The {fit.model} model misses the curve by {100 * fit.misfit:.2g} % of Isc.")


def _about_units(fit: FitResult) -> Iterator[Finding]:
    if fit.curve.irradiance_W_m2 is None:
        yield LIGHT_ASSUMED("No irradiance is stated, so the measurement was taken to be at 1000 W/m².")
    if fit.curve.per_area:
        yield PER_AREA("The currents are densities and the area is unknown, so the device is one cm² of the cell.")
