"""Charts against temperature: parameters with their laws, Arrhenius plots, and the measured figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ivbench.analysis.series import Band as LawBand
from ivbench.analysis.series import Group, SeriesResult
from ivbench.analysis.series.laws import LINEAR, PREFACTORS
from ivbench.analysis.sweep import SweepResult
from ivbench.analysis.warming import WARM_FROM_K
from ivbench.curve import Array
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.present.charts.plot import Axis, Band, Chart, Line, Mark, Plot, Points, prefixed
from ivbench.present.series import law_value
from ivbench.present.table import Cell
from ivbench.present.values import Value
from ivbench.present.wording import KINDS, with_unit
from ivbench.quantities import QUANTITIES

Truth = Sequence[Mapping[str, float]]
"""A simulated cell's parameters at each setpoint."""

_TRENDS = ("Isc_A", "Voc_V", "Pmp_W", "FF")
_TEMPERATURE, _COLDNESS = Axis("Temperature (°C)"), Axis("1000/T (1/K)")


def law_charts(group: Group, truth: Truth) -> list[Chart]:
    """The linear parameters against temperature, and the Arrhenius plots, as far as there is anything to draw."""
    fitted = [name for name in LINEAR if _determined(group, name) or _has_law(group, name)]
    kind, legend = KINDS[group.kind], _legend_text(group, truth)
    charts = []
    if linear := [_linear(group, truth, name) for name in fitted]:
        caption = f"Parameters of the {kind} sweeps against temperature, with bars of one standard deviation. {legend}"
        charts.append(Chart(caption, linear, 2 if len(linear) in (2, 4) else min(3, len(linear)), 2.0))
    if saturation := arrhenius_plots(group, truth):
        caption = f"Arrhenius plots of the {kind} sweeps. The dotted line has a free slope."
        caption += " That of n_1·ln I_01 is the activation energy E_a." * bool(group.corrected)
        charts.append(Chart(f"{caption} {legend}", saturation, len(saturation)))
    return charts


def arrhenius_plots(group: Group, truth: Truth = ()) -> list[Plot]:
    names = [name for name in PREFACTORS if _determined(group, name) or _has_law(group, name)]
    plots = [_arrhenius(group, truth, name) for name in names]
    if line := group.corrected:
        kelvin, value, sigma = line.points
        span = np.linspace(kelvin.min(), kelvin.max(), 50)
        marks: list[Mark] = [
            Points(1000 / kelvin, value, "blue", sigma=sigma),
            Line(1000 / span, line.evaluate(span).value, "blue", style="dotted"),
        ]
        title = f"E_a = {Value(line.energy_eV, line.sigma_eV, 'eV')}"
        plots.append(Plot(_COLDNESS, Axis(f"n_1·ln(I_01 in {line.unit})"), marks, title))
    return plots


def voc_to_zero_plot(series: SeriesResult) -> list[Plot]:
    """Voc's line through the warm sweeps, down to 0 K. Empty if there is none."""
    if not (series.warm_voc and (at_zero := series.voc_at_0K)):
        return []
    rows = [(one.temperature_K, voc.value, voc.sigma) for one in series.in_trends if (voc := one.metrics.get("Voc_V"))]
    kelvin, value, sigma = np.array(rows).T
    warm, span = kelvin >= WARM_FROM_K, np.linspace(0.0, kelvin.max(), 50)
    marks = [
        *_law(span, series.warm_voc.evaluate(span), 1.0),
        Points(kelvin[warm], value[warm], "blue", sigma=sigma[warm]),
        Points(kelvin[~warm], value[~warm], "grey", "too cold for the line" * (not warm.all()), marker="ring"),
    ]
    title = f"Voc at 0 K = {Value(at_zero.value, at_zero.sigma, 'V')}"
    return [Plot(Axis("Temperature (K)", (0.0, None)), Axis("Voc (V)"), marks, title)]


def trend_chart(series: SeriesResult) -> list[Chart]:
    names = [name for name in _TRENDS if any(step.metrics.get(name) for step in series.in_trends)]
    caption = (
        "Figures read off the measured points, against temperature. They need no diode model. "
        "Each line gives a temperature coefficient, and its band holds 95 %."
        + " A dotted line is only the mean slope of points that are not straight."
        * any(t.scaled for t in series.trends.values())
    )
    plots = [*(_trend(series, name) for name in names), *voc_to_zero_plot(series)]
    return [Chart(caption, plots, 3 if len(plots) > 4 else min(2, len(plots)), 2.0)] if plots else []


def _legend_text(group: Group, truth: Truth) -> str:
    parts = {
        "The solid line is the joint fit, with its 95 % band.": group.joint and group.joint.holds("I_01"),
        "The sweeps reject the joint fit's laws, which are not drawn.": group.joint and not group.joint.holds("I_01"),
        "A dashed line is a law by regression, drawn where the sweeps bear it out.": group.regression,
        "Hollow points enter no law.": any(step.fit and not step.in_laws for step in group.steps),
        "Pale bars are the 95 % intervals of undetermined values.": any(map(_is_undetermined, group.steps)),
        "Green crosses are the simulated cell's true values.": truth,
    }
    return " ".join(text for text, applies in parts.items() if applies)


def _is_undetermined(step: SweepResult) -> bool:
    return step.status == "undetermined"


def _determined(group: Group, name: str) -> list[tuple[SweepResult, float, float]]:
    found = [(step, law_value(step, name, group.irradiance_W_m2)) for step in group.steps]
    return [(step, one.value, one.sigma or 0.0) for step, one in found if one and one.status == "ok"]


def _has_law(group: Group, name: str) -> bool:
    return any(laws and laws.holds(name) and laws.evaluate(name, 300.0) for laws in (group.joint, group.regression))


def _span(steps: Sequence[SweepResult]) -> Array:
    temperatures = [step.temperature_K for step in steps]
    return np.linspace(np.nanmin(temperatures), np.nanmax(temperatures), 50)


def _law(x: Array, band: LawBand, factor: float) -> list[Mark]:
    return [Line(x, factor * band.value, "red"), Band(x, factor * band.low95, factor * band.high95, "red")]


def _parameter_marks(
    group: Group, truth: Truth, name: str, factor: float, abscissa: Callable[[Array], Array]
) -> Iterator[Mark]:
    for trusted in (False, True):
        rows = [(s.temperature_K, *rest) for s, *rest in _determined(group, name) if s.in_laws == trusted]
        kelvin, value, sigma = np.reshape(rows, (-1, 3)).T
        x, y = abscissa(kelvin), factor * value
        yield Points(x, y, "blue" if trusted else "grey", marker="dot" if trusted else "ring", sigma=factor * sigma)
    kelvin, value = np.reshape([(one["temperature_K"], one.get(name) or np.nan) for one in truth], (-1, 2)).T
    yield Points(abscissa(kelvin), factor * value, "green", marker="cross")
    span = _span([step for step in group.steps if step.in_laws] or group.steps)
    if group.regression and group.regression.holds(name) and (band := group.regression.evaluate(name, span)):
        yield Line(abscissa(span), factor * band.value, "ink", style="dashed", width=0.8)
    if group.joint and group.joint.holds(name) and (band := group.joint.evaluate(name, span)):
        yield from _law(abscissa(span), band, factor)
    for step in group.steps:
        if step.fit and step.in_laws and name in step.fit.free and step.fit.parameters[name].status == "undetermined":
            x, ends = abscissa(np.full(2, step.temperature_K)), factor * np.array(step.fit.intervals()[name])
            yield Line(x, ends, "blue", width=2.5, opacity=0.3, in_background=True)


def _unit(group: Group, name: str) -> str:
    return QUANTITIES[name].unit_for(group.steps[0].curve.per_area)


def _linear(group: Group, truth: Truth, name: str) -> Plot:
    sizes = [value for _, value, _ in _determined(group, name)]
    factor, unit = prefixed(max(sizes, default=1.0), _unit(group, name))
    marks = list(_parameter_marks(group, truth, name, factor, lambda kelvin: kelvin - ZERO_CELSIUS_K))
    y = Axis(with_unit(name, unit))
    if sizes and max(sizes) > 100 * min(sizes) > 0:
        y = Axis(y.label, (factor * min(sizes) / 2, factor * max(sizes) * 2), log=True)
    return Plot(_TEMPERATURE, y, marks, note=_rejection(group, name))


def _rejection(group: Group, name: str) -> Cell | None:
    tried = any(laws and laws.evaluate(name, 300.0) for laws in (group.joint, group.regression))
    return Cell("law rejected", "bad") if tried and not _has_law(group, name) else None


def _arrhenius(group: Group, truth: Truth, name: str) -> Plot:
    marks, title = list(_parameter_marks(group, truth, name, 1.0, lambda kelvin: 1000 / kelvin)), ""
    if line := group.activation.get(name):
        span = _span([step for step in group.steps if step.in_laws])
        marks.append(Line(1000 / span, line.evaluate(span).value, "blue", style="dotted", in_background=True))
        title = f"slope {Value(line.energy_eV, line.sigma_eV, 'eV')}"
    y = Axis(with_unit(name, _unit(group, name)), log=True)
    return Plot(_COLDNESS, y, marks, title, note=_rejection(group, name))


def _trend(series: SeriesResult, name: str) -> Plot:
    steps = [step for step in series.in_trends if step.metrics.get(name)]
    value, sigma = np.array([(step.metrics[name].value, step.metrics[name].sigma) for step in steps]).T
    scale, unit = QUANTITIES[name].shown(steps[0].curve.per_area)
    factor, unit = prefixed(float(np.median(value)), unit)
    factor *= scale
    temperatures = np.array([step.temperature_K for step in steps]) - ZERO_CELSIUS_K
    marks: list[Mark] = [Points(temperatures, factor * value, "blue", sigma=factor * sigma)]
    if trend := series.trends.get(name):
        x, band = _span(steps) - ZERO_CELSIUS_K, trend.evaluate(_span(steps))
        marks += [Line(x, factor * band.value, "grey", style="dotted")] if trend.scaled else _law(x, band, factor)
    return Plot(_TEMPERATURE, Axis(with_unit(QUANTITIES[name].plain_symbol, unit)), marks)
