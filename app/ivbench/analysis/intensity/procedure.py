"""From curves and pairs of Isc and Voc to what they say with no model."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ivbench.analysis.intensity.activation import Isotherm, activation
from ivbench.analysis.intensity.cautions import against_the_fit, cautions, in_a_word
from ivbench.analysis.intensity.levels import (
    Level,
    at_one_sun,
    by_temperature,
    carried,
    count_levels,
    level_of,
    mean_temperature,
    warming_near,
    with_warming_by_light,
)
from ivbench.analysis.intensity.resistance import Resistances
from ivbench.analysis.intensity.result import IntensityResult
from ivbench.analysis.intensity.suns_voc import SunsVoc
from ivbench.analysis.lines import line
from ivbench.analysis.one_device import check_one_device, reading_findings
from ivbench.analysis.readings import Readings
from ivbench.analysis.simulated import any_simulated
from ivbench.analysis.sweep import fit_sweep
from ivbench.analysis.uncertain import Uncertain
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError
from ivbench.findings import FindingType
from ivbench.fitting import FitResult
from ivbench.formatting import counted
from ivbench.isc_voc import IscVoc
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.physics.diode import thermal_voltage

_STANDARD_C = 25.0
# Stated irradiances that differ by less than this factor are a lamp's drift or the weather, and no series.
_LEAST_LIGHT_RATIO = 1.5
# A dark curve further than this from the levels' temperature is not compared with them.
_DARK_WITHIN_K = 10.0
_SAME_SETTING_K = 2.0
# Assumed for Isc: its relative change for each kelvin, and the doubt of that.
_ISC_PER_K, _ISC_PER_K_DOUBT = 5e-4, 5e-4

NO_ISC = FindingType("intensity.no_isc", "warning", "Some illuminated curves give no Isc, and were not used.")

NOT_A_LIGHT_SERIES = (
    "This takes one device at two light levels or more, or a dark and an illuminated curve. "
    "Give curves, a run with several irradiances, or a table of Isc and Voc."
)


def is_light_series(measured: Iterable[Curve | IscVoc]) -> bool:
    """Whether the stated irradiances differ enough."""
    lit = (one for one in measured if isinstance(one, IscVoc) or one.kind == "light")
    stated = [one.irradiance_W_m2 for one in lit if one.irradiance_W_m2]
    return bool(stated) and max(stated) >= _LEAST_LIGHT_RATIO * min(stated)


def analyse_intensity(
    measured: Iterable[Curve | IscVoc],
    model: str = "auto",
    *,
    at_temperature_C: float | None = None,
    fit_of: Callable[[Curve], FitResult | None] | None = None,
) -> IntensityResult:
    """The pseudo fill factor, the ideality, the linearity of Isc and R_s, from one device at several light levels.

    measured: illuminated curves, dark curves and pairs of Isc and Voc, in any order.
    model: of the fit whose R_s is set beside the others.
    at_temperature_C: which to take of levels at several temperatures. Default: the nearest to 25 °C.
    fit_of: gives a curve's fit, where there is one already.
    """
    inputs = list(measured)
    if not all(isinstance(one, Curve | IscVoc) for one in inputs):
        raise UsageError("analyse_intensity takes a list of Curve and IscVoc. `read_light_levels` gives one.")
    if at_temperature_C is not None and not math.isfinite(at_temperature_C):
        raise UsageError(f"The temperature is {at_temperature_C}. Give it in °C.", "at_temperature_C")
    check_one_device(inputs)
    darks = [one for one in inputs if isinstance(one, Curve) and one.kind == "dark"]
    read = [level_of(one) for one in inputs if isinstance(one, IscVoc) or one.kind == "light"]
    everywhere = with_warming_by_light([level for level in read if level])
    if count_levels(everywhere) < 2 and not (darks and any(level.readings for level in everywhere)):
        raise DataError(NOT_A_LIGHT_SERIES)

    sets = by_temperature(everywhere)
    chosen = _nearest_set(sets, at_temperature_C)
    reference = at_one_sun(chosen)
    kelvin, origin = reference.temperature_K.value, reference.origin
    warming, slope_measured = warming_near(reference, everywhere)
    levels = carried(chosen, warming, kelvin)
    one_sun = next(level for level in levels if level.origin is origin)
    suns = _suns_voc(levels, kelvin)
    peak = suns.peak(one_sun.isc) if suns else None
    resistances = Resistances(one_sun, levels, _dark_near(darks, kelvin), suns, warming)
    fit = (fit_of or (lambda curve: fit_sweep(curve, model).fit))(origin) if isinstance(origin, Curve) else None
    verdicts = against_the_fit(resistances.found, fit)
    isotherms = [one for some in sets if (one := _isotherm(some, everywhere))] if len(sets) > 1 else []
    result = IntensityResult(
        temperature_K=kelvin,
        levels=levels,
        one_sun=one_sun,
        FF=_fill_factor(one_sun.readings),
        pseudo_FF=peak.power / (one_sun.isc * one_sun.voc) if peak and one_sun.voc else None,
        pseudo_peak=peak,
        ideality_line=suns.ideality() if suns else None,
        local_ideality=suns.local_ideality() if suns else [],
        linearity=_linearity(levels, kelvin),
        R_s=resistances.found,
        fit=fit,
        verdicts=verdicts,
        verdict=in_a_word(verdicts),
        isotherms=isotherms,
        activation=activation(isotherms),
    )
    found = [*cautions(result, inputs, slope_measured), *resistances.findings]
    if unused := len(read) - len(everywhere):
        found.append(NO_ISC(f"Not used: {counted(unused, 'illuminated curve')} with no Isc."))
    return replace(
        result, own_findings=found, reading_findings=list(reading_findings(inputs)), simulated=any_simulated(inputs)
    )


def _nearest_set(sets: Sequence[list[Level]], celsius: float | None) -> list[Level]:
    """By default, among those that have most of the levels."""
    most = max(map(count_levels, sets))
    choices = sets if celsius is not None else [some for some in sets if 3 * count_levels(some) >= 2 * most]
    wanted_K = ZERO_CELSIUS_K + (_STANDARD_C if celsius is None else celsius)
    return min(choices, key=lambda some: abs(mean_temperature(some) - wanted_K))


def _suns_voc(levels: Sequence[Level], kelvin: float) -> SunsVoc | None:
    with_voc = [level for level in levels if level.voc]
    return SunsVoc(with_voc, thermal_voltage(kelvin, levels[0].origin.cells)) if count_levels(with_voc) > 1 else None


def _isotherm(levels: Sequence[Level], everywhere: Sequence[Level]) -> Isotherm | None:
    kelvin = mean_temperature(levels)
    moved = carried(levels, warming_near(levels[-1], everywhere)[0], kelvin)
    suns = _suns_voc(moved, kelvin)
    return Isotherm(kelvin, moved, suns.ideality()) if suns and suns.y[-1] > suns.y[0] else None


def _dark_near(curves: Sequence[Curve], kelvin: float) -> list[Readings]:
    away = [abs(curve.mean_temperature_K - kelvin) for curve in curves]
    limit = min(min(away, default=0.0) + _SAME_SETTING_K, _DARK_WITHIN_K)
    return [Readings(curve) for curve, distance in zip(curves, away, strict=True) if distance <= limit]


def _fill_factor(readings: Readings | None) -> Uncertain | None:
    if not (readings and readings.isc and readings.voc and readings.landmarks.Pmp):
        return None
    return readings.uncertain(readings.landmarks.Pmp) / (readings.isc * readings.voc)


def _linearity(levels: Sequence[Level], kelvin: float) -> Uncertain | None:
    known = [one for one in levels if one.irradiance and not getattr(one.origin, "isc_from_light", False)]
    light = [one.irradiance.log() for one in known if one.irradiance]
    if not light or max(one.value for one in light) - min(one.value for one in light) < math.log(_LEAST_LIGHT_RATIO):
        return None
    per_kelvin = Uncertain.of(_ISC_PER_K, _ISC_PER_K_DOUBT)
    return line(light, [one.isc.log() + per_kelvin * (kelvin - one.temperature_K) for one in known])[1]
