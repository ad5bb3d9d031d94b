"""Charts against the light: the pseudo curve, Voc, the ideality, Isc's linearity and the ways to R_s."""

from collections.abc import Sequence

import numpy as np

from ivbench.analysis.intensity import IntensityResult
from ivbench.analysis.intensity.activation import Activation
from ivbench.analysis.uncertain import Uncertain
from ivbench.analysis.warming import WARM_FROM_K
from ivbench.curve import Array, Curve
from ivbench.physics.constants import BOLTZMANN_EV_K
from ivbench.physics.diode import thermal_voltage
from ivbench.present.charts.plot import Axis, Chart, Colour, Line, Mark, Plot, Points, prefixed
from ivbench.present.values import metric_value, uncertain_value
from ivbench.present.wording import with_unit
from ivbench.quantities import QUANTITIES

_SUNS = Axis("Light (suns, by Isc)", log=True)
_SHORT_NAMES = {"levels": "levels", "suns_voc": "Suns-Voc", "dark_light": "dark"}
_MOST_CURVES = 24


def intensity_chart(result: IntensityResult) -> Chart:
    plots = [_curves(result), *_voc(result), *_ideality(result), *_linearity(result), *_resistances(result)]
    caption = "The device against the light, with bars of one standard deviation. The pseudo curve has no R_s."
    return Chart(caption, plots, 3 if len(plots) > 4 else min(len(plots), 2), 2.2)


def activation_chart(result: IntensityResult) -> list[Chart]:
    if len(result.isotherms) < 2:
        return []
    kelvin = np.array([one.temperature_K for one in result.isotherms])
    ideality = _points(kelvin, [one.ideality.n for one in result.isotherms])
    plots = [_voc_against_temperature(result), Plot(Axis("Temperature (K)"), Axis("Ideality"), [ideality])]
    if result.activation:
        plots.append(_arrhenius(result, result.activation))
    caption = f"Isc and Voc against temperature. The lines rest on the temperatures above {WARM_FROM_K:g} K."
    return [Chart(caption, plots, len(plots), 2.2)]


def _points(x: Array, numbers: Sequence[Uncertain], factor: float = 1.0, colour: Colour = "blue") -> Points:
    value, sigma = factor * np.reshape([(one.value, one.sigma) for one in numbers], (-1, 2)).T
    return Points(x, value, colour, sigma=sigma)


def _curves(result: IntensityResult) -> Plot:
    isc, measured = result.one_sun.isc.value, not getattr(result.one_sun.origin, "isc_from_light", False)
    factor, unit = prefixed(isc, QUANTITIES["Isc_A"].unit_for(result.per_area)) if measured else (1 / isc, "of Isc")
    marks: list[Mark] = []
    swept = [level.origin for level in result.levels if isinstance(level.origin, Curve)]
    for curve in swept[:: len(swept) // (_MOST_CURVES + 1) + 1]:
        if curve is not result.one_sun.origin:
            marks.append(_line(curve, factor, "grey"))
    if isinstance(result.one_sun.origin, Curve):
        marks.append(_line(result.one_sun.origin, factor, "blue", "measured"))
    volts, amperes = np.reshape(result.pseudo_curve, (-1, 2)).T
    shown = amperes > -0.02 * isc
    marks.append(Points(volts[shown], factor * amperes[shown], "red", "pseudo"))
    pseudo = metric_value("FF", result.pseudo_FF)
    y = Axis(with_unit("Current", unit), (0.0, 1.08 * factor * isc))
    return Plot(Axis("Voltage (V)", (0.0, None)), y, marks, f"Pseudo FF {pseudo}" if pseudo else "Pseudo curve")


def _line(curve: Curve, factor: float, colour: Colour, label: str = "") -> Line:
    usable = np.flatnonzero(curve.usable)
    order = usable[np.argsort(curve.voltage[usable])]
    return Line(curve.voltage[order], factor * curve.current[order], colour, label, width=1.2 if label else 0.7)


def _voc(result: IntensityResult) -> list[Plot]:
    if not (line := result.ideality_line):
        return []
    suns = np.array([result.suns(level.isc.value) for level in result.levels if level.voc])
    ends = np.array([line.low_A, line.high_A])
    per_fold = line.n.value * thermal_voltage(result.temperature_K, result.one_sun.origin.cells)
    straight = Line(ends / result.one_sun.isc.value, per_fold * (np.log(ends) - line.log_saturation.value), "red")
    marks: list[Mark] = [straight, _points(suns, [level.voc for level in result.levels if level.voc])]
    return [Plot(_SUNS, Axis("Voc (V)"), marks, f"n = {uncertain_value(line.n)}")]


def _ideality(result: IntensityResult) -> list[Plot]:
    suns = np.array([result.suns(isc) for isc, _ in result.local_ideality])
    points = _points(suns, [n for _, n in result.local_ideality])
    return [Plot(_SUNS, Axis("Ideality"), [points], "Local ideality")] if len(suns) else []


def _linearity(result: IntensityResult) -> list[Plot]:
    known = [(level.irradiance.value, level.isc / level.irradiance) for level in result.levels if level.irradiance]
    if not result.linearity:
        return []
    usual = float(np.median([one.value for _, one in known]))
    points = _points(np.array([light for light, _ in known]), [one / usual - 1 for _, one in known], 100.0)
    # An axis that followed the points would make rounding look like a finding.
    reach = max(1.0, 1.2 * float(np.abs(points.y).max()))
    x, y = Axis("Irradiance (W/m²)", log=True), Axis("Δ Isc/G (%)", (-reach, reach))
    return [Plot(x, y, [points], f"Linearity {uncertain_value(result.linearity)}", zero_line=True)]


def _resistances(result: IntensityResult) -> list[Plot]:
    if not result.R_s:
        return []
    names, numbers = [_SHORT_NAMES[name] for name in result.R_s], [one.ohms for one in result.R_s.values()]
    factor, unit = prefixed(max(abs(one.value) for one in numbers), QUANTITIES["R_s"].unit_for(result.per_area))
    marks = [_points(np.arange(float(len(names))), numbers, factor)]
    if result.fit and np.isfinite((fitted := result.fit.parameters["R_s"]).sigma):
        marks.append(_points(np.array([float(len(names))]), [Uncertain.of(fitted.value, fitted.sigma)], factor, "red"))
        names.append("fit")
    return [Plot(Axis("", (-0.5, len(names) - 0.5), names=names), Axis(with_unit("R_s", unit)), marks, "R_s")]


def _voc_against_temperature(result: IntensityResult) -> Plot:
    rows = [(one.temperature_K, level.voc.value) for one in result.isotherms for level in one.levels if level.voc]
    kelvin, volts = np.array(rows).T
    marks: list[Mark] = [Points(kelvin, volts, "blue")]
    warmest = result.isotherms[-1]
    for isc, at_zero in result.activation.voc_at_0K if result.activation else ():
        end = min(warmest.levels, key=lambda level: abs(level.isc.value / isc - 1))
        if end.voc and abs(end.isc.value / isc - 1) < 0.2:
            x, y = np.array([0.0, warmest.temperature_K]), np.array([at_zero.value, end.voc.value])
            marks.insert(0, Line(x, y, "red", width=0.5, opacity=0.6))
    return Plot(Axis("Temperature (K)", (0.0, None)), Axis("Voc (V)"), marks, "Voc at each level")


def _arrhenius(result: IntensityResult, found: Activation) -> Plot:
    kelvin = np.array([one.temperature_K for one in result.isotherms])
    warm = kelvin[kelvin >= WARM_FROM_K]
    straight = found.corrected_at_zero - found.corrected_eV.value / (BOLTZMANN_EV_K * warm)
    points = _points(1000 / kelvin, [found.ordinate(one) for one in result.isotherms])
    y, title = Axis(f"n·ln(I_0 in {found.unit})"), f"E_a = {uncertain_value(found.corrected_eV, 'eV')}"
    return Plot(Axis("1000/T (1/K)"), y, [points, Line(1000 / warm, straight, "red")], title)
