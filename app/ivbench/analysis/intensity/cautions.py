"""Whether the ways to R_s agree with the fit, and what else a reader must know of a series of light levels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from ivbench.analysis.intensity.levels import ONE_SUN_W_M2, SAME_LEVEL
from ivbench.analysis.intensity.resistance import Resistance
from ivbench.analysis.intensity.result import IntensityResult, Verdict
from ivbench.analysis.readings import UNSTATED_S_T_K
from ivbench.analysis.uncertain import Uncertain
from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType
from ivbench.fitting import FitResult
from ivbench.isc_voc import IscVoc
from ivbench.physics.constants import ZERO_CELSIUS_K

# Two values differ beyond this many standard deviations. Three are compared, so 2 would cry wolf in one case of eight.
_DIFFERENT_SIGMAS = 2.5
# The methods take Isc for the photocurrent, which makes them read low by about this share.
_METHOD_BIAS = 0.005
# A comparison that could not show a difference of this share says nothing.
_TELLING_SHARE = 0.5
# An exponent this far from 1 changes the responsivity by 2 % in a decade of light.
_LINEAR_WITHIN = 0.01
_NOTICEABLE_K = 0.05
# Beyond this the rule that carries voltages makes a good part of the result.
_FAR_K = 3.0

DIFFERS = FindingType("intensity.differs_from_fit", "warning", "R_s with no model is not the fitted R_s.")
METHODS_DIFFER = FindingType("intensity.methods_differ", "warning", "The ways to R_s give different values.")
NEGATIVE = FindingType("intensity.negative_resistance", "problem", "A series resistance came out below zero.")
SHORT_OF_PEAK = FindingType("intensity.no_pseudo_ff", "warning", "The levels do not reach the pseudo curve's maximum.")
NOT_ONE_SUN = FindingType("intensity.not_one_sun", "note", "The results refer to another light than one sun.")
NOT_LINEAR = FindingType("intensity.not_linear", "warning", "Isc is not proportional to the irradiance.")
CARRIED = FindingType("intensity.carried", "note", "The levels were carried to one temperature.")
CARRIED_FAR = FindingType("intensity.carried_far", "warning", "The levels differ much in temperature.")
S_T_ASSUMED = FindingType(
    "intensity.s_temperature_assumed", "note", "The temperatures state no uncertainty.", "s_temperature"
)
ONE_ISOTHERM = FindingType(
    "intensity.one_of_several", "note", "The results are for one of several temperatures.", "at_temperature_C"
)


def against_the_fit(resistances: Mapping[str, Resistance], fit: FitResult | None) -> dict[str, Verdict]:
    if fit is None or "R_s" not in fit.parameters:
        return {}
    fitted = fit.parameters["R_s"]
    sigma = math.hypot(fitted.sigma, fitted.sigma_systematic or 0.0)
    return {name: _verdict(one.ohms, Uncertain.of(fitted.value, sigma)) for name, one in resistances.items()}


def in_a_word(verdicts: Mapping[str, Verdict]) -> Verdict | None:
    gravest_first: tuple[Verdict, ...] = ("differ", "agree", "too uncertain")
    return next((word for word in gravest_first if word in verdicts.values()), None)


def _verdict(first: Uncertain, second: Uncertain) -> Verdict:
    difference, size = first - second, max(abs(first.value), abs(second.value))
    sigma = math.hypot(difference.sigma, difference.sigma_systematic or 0.0, _METHOD_BIAS * size)
    if abs(difference.value) > _DIFFERENT_SIGMAS * sigma:
        return "differ"
    return "agree" if 2 * sigma < _TELLING_SHARE * size else "too uncertain"


def cautions(result: IntensityResult, inputs: Sequence[Curve | IscVoc], slope_measured: bool) -> Iterator[Finding]:
    yield from _about_resistance(result)
    yield from _about_light(result)
    yield from _about_temperature(result, inputs, slope_measured)


def _about_resistance(result: IntensityResult) -> Iterator[Finding]:
    values = [one.ohms for one in result.R_s.values()]
    if any(one.value < -_DIFFERENT_SIGMAS * one.sigma for one in values):
        yield NEGATIVE(
            "R_s comes out below zero, so the cell was not the same at each level. Check that its temperature is the "
            "one stated, and that it has not changed under the light."
        )
    elif any(_verdict(*pair) == "differ" for pair in combinations(values, 2)):
        yield METHODS_DIFFER(
            "The ways to R_s differ from one another. The cell may be warmer under light than its thermometer says, "
            "or its resistance may depend on the light, as where it is spread over the emitter."
        )
    elif result.verdict == "differ" and result.fit:
        yield DIFFERS(
            f"R_s with no model differs from that of the {result.fit.model} fit. A fit puts into R_s whatever its "
            "model lacks, so prefer the former, provided that the light does not warm the cell."
        )


def _about_light(result: IntensityResult) -> Iterator[Finding]:
    if result.pseudo_FF is None:
        lowest = result.suns(result.levels[0].isc.value)
        yield SHORT_OF_PEAK(
            f"There is no pseudo fill factor: the pseudo curve's power is still rising at the lowest level, "
            f"{lowest:.2g} sun. Its maximum usually lies near 0.05 sun, so measure down to 0.02.",
            lowest_suns=lowest,
        )
    light, origin = result.one_sun.irradiance, result.one_sun.origin
    if light and abs(math.log(light.value / ONE_SUN_W_M2)) > SAME_LEVEL:
        yield NOT_ONE_SUN(f"No level is at one sun. The nearest, {light.value:.4g} W/m², stands in for it.")
    elif not (light or getattr(origin, "one_sun_isc_A", None)):
        yield NOT_ONE_SUN("The levels state no irradiance, so the brightest was taken as one sun.")
    exponent = result.linearity
    if exponent and abs(exponent.value - 1) > max(_LINEAR_WITHIN, 3 * exponent.sigma):
        yield NOT_LINEAR(
            f"Isc goes as the irradiance to the power {exponent.value:.3f}. Either the cell is not linear, which "
            "biases R_s and the pseudo curve, or the irradiances are not as stated."
        )


def _about_temperature(
    result: IntensityResult, inputs: Sequence[Curve | IscVoc], slope_measured: bool
) -> Iterator[Finding]:
    celsius = f"{result.temperature_K - ZERO_CELSIUS_K:.1f} °C"
    if len(result.isotherms) > 1:
        yield ONE_ISOTHERM(f"The levels were measured at {len(result.isotherms)} temperatures. These are at {celsius}.")
    farthest = max(abs(level.temperature_K.value - result.temperature_K) for level in result.levels)
    if farthest > _NOTICEABLE_K:
        slope = "the slope of Voc that they show" if slope_measured else "a slope of Voc taken from the band gap"
        found = CARRIED_FAR if farthest > _FAR_K and not slope_measured else CARRIED
        yield found(
            f"The levels were carried to {celsius}, by up to {farthest:.2g} K, with {slope}. "
            "The uncertainties allow for it.",
            kelvin=farthest,
        )
    if any(one.s_temperature is None for one in inputs):
        yield S_T_ASSUMED(
            f"The temperatures state no uncertainty, so {UNSTATED_S_T_K:g} K between measurements was assumed. "
            "R_s is very sensitive to it."
        )
