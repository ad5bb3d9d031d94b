"""Charts against temperature: parameters with their laws, Arrhenius plots, and the measured figures."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ivbench.analysis.series import Band, Group, SeriesResult, Step
from ivbench.analysis.series.laws import LINEAR, PREFACTORS
from ivbench.curve import Array
from ivbench.names import parameter_units
from ivbench.output.reports.columns import prefixed, with_unit
from ivbench.output.reports.document import Chart
from ivbench.output.reports.drawing import BLUE, GREEN, GREY, INK, RED, label_axes
from ivbench.output.reports.wording import KINDS, METRIC_NAMES, measurement, metric_scale
from ivbench.physics.constants import ZERO_CELSIUS_K

Truth = Sequence[Mapping[str, float]]
"""A simulated cell's parameters at each setpoint."""

_TRENDS = ("Isc_A", "Voc_V", "Pmp_W", "FF")
_BARS: dict[str, Any] = {"fmt": "o", "lw": 0.7, "capsize": 1.5, "zorder": 3}
_TEMPERATURE = "Temperature (°C)"


def law_charts(group: Group, truth: Truth) -> list[Chart]:
    """The linear parameters against temperature, and the Arrhenius plots, as far as there is anything to draw."""
    fitted = [name for name in (*LINEAR, *PREFACTORS) if _determined(group.steps, name) or _has_law(group, name)]
    kind, legend = KINDS[group.kind], _legend_text(group, truth)
    charts = []
    if linear := [partial(_linear, group, truth, name) for name in fitted if name in LINEAR]:
        caption = f"Parameters of the {kind} sweeps against temperature, with bars of one standard deviation. {legend}"
        charts.append(Chart(caption, linear, 2 if len(linear) in (2, 4) else min(3, len(linear)), 2.0))
    if saturation := [partial(_arrhenius, group, truth, name) for name in fitted if name in PREFACTORS]:
        caption = f"Arrhenius plots of the {kind} sweeps. The dotted line has a free slope, the activation energy E_a."
        charts.append(Chart(f"{caption} {legend}", saturation, len(saturation)))
    return charts


def trend_chart(series: SeriesResult) -> list[Chart]:
    names = [name for name in _TRENDS if any(step.metrics.get(name) for step in series.steps)]
    caption = (
        "Figures read off the measured points, against temperature. They need no diode model. "
        "Each line gives a temperature coefficient, and its band holds 95 %."
    )
    panels = [partial(_trend, series, name) for name in names]
    return [Chart(caption, panels, min(2, len(panels)), 2.0)] if panels else []


def _legend_text(group: Group, truth: Truth) -> str:
    parts = {
        "The solid line is the joint fit, with its 95 % band.": group.joint,
        "The dashed line is the law by regression.": group.regression,
        "Hollow points enter no law.": any(step.fit and not step.in_laws for step in group.steps),
        "Pale bars are the 95 % intervals of undetermined values.": any(map(_is_undetermined, group.steps)),
        "Green crosses are the simulated cell's true values.": truth,
    }
    return " ".join(text for text, applies in parts.items() if applies)


def _is_undetermined(step: Step) -> bool:
    return step.status == "undetermined"


def _determined(steps: Sequence[Step], name: str) -> list[tuple[Step, float, float]]:
    found = [(step, step.fit.parameters[name]) for step in steps if step.fit and name in step.fit.free]
    return [(step, one.value, one.sigma) for step, one in found if one.status == "ok"]


def _has_law(group: Group, name: str) -> bool:
    return any(laws and laws.evaluate(name, 300.0) for laws in (group.joint, group.regression))


def _span(steps: Sequence[Step]) -> Array:
    temperatures = [step.temperature_K for step in steps]
    return np.linspace(np.nanmin(temperatures), np.nanmax(temperatures), 50)


def _draw_band(axes: Axes, x: Array, band: Band, factor: float) -> None:
    axes.plot(x, factor * band.value, color=RED)
    limits = axes.get_ylim()
    axes.fill_between(x, factor * band.low95, factor * band.high95, color=RED, alpha=0.15, lw=0)
    axes.set_ylim(limits)


def _draw_parameter(
    axes: Axes, group: Group, truth: Truth, name: str, factor: float, abscissa: Callable[[Array], Array]
) -> None:
    for trusted, colour, fill in ((False, GREY, "white"), (True, BLUE, BLUE)):
        rows = [(s.temperature_K, *rest) for s, *rest in _determined(group.steps, name) if s.in_laws == trusted]
        kelvin, value, sigma = np.reshape(rows, (-1, 3)).T
        axes.errorbar(abscissa(kelvin), factor * value, factor * sigma, color=colour, mfc=fill, **_BARS)
    kelvin, value = np.reshape([(one["temperature_K"], one.get(name) or np.nan) for one in truth], (-1, 2)).T
    axes.plot(abscissa(kelvin), factor * value, "x", color=GREEN, ms=4, mew=0.8, zorder=4)
    span = _span([step for step in group.steps if step.in_laws] or group.steps)
    if band := group.regression and group.regression.evaluate(name, span):
        axes.plot(abscissa(span), factor * band.value, "--", color=INK, lw=0.8, zorder=2.5)
    if band := group.joint and group.joint.evaluate(name, span):
        _draw_band(axes, abscissa(span), band, factor)
    bottom, top = axes.get_ylim()
    for step in group.steps:
        if step.fit and step.in_laws and name in step.fit.free and step.fit.parameters[name].status == "undetermined":
            ends = np.clip(factor * np.array(step.fit.intervals()[name]), bottom, top)
            axes.plot(abscissa(np.full(2, step.temperature_K)), ends, color=BLUE, alpha=0.3, lw=2.5, scaley=False)
    reach = abscissa(np.append(span, [step.temperature_K for step, _, _ in _determined(group.steps, name)]))
    axes.set_xlim(reach.min() - 0.06 * np.ptp(reach), reach.max() + 0.06 * np.ptp(reach))


def _unit(group: Group, name: str) -> str:
    return next(parameter_units(step.fit.curve.per_area)[name] for step in group.steps if step.fit)


def _linear(group: Group, truth: Truth, name: str, axes: Axes) -> None:
    sizes = [value for _, value, _ in _determined(group.steps, name)]
    factor, unit = prefixed(max(sizes, default=1.0), _unit(group, name))
    _draw_parameter(axes, group, truth, name, factor, lambda kelvin: kelvin - ZERO_CELSIUS_K)
    if sizes and max(sizes) > 100 * min(sizes) > 0:
        axes.set_ylim(factor * min(sizes) / 2, factor * max(sizes) * 2)
        axes.set_yscale("log")
    label_axes(axes, _TEMPERATURE, with_unit(name, unit))


def _arrhenius(group: Group, truth: Truth, name: str, axes: Axes) -> None:
    axes.set_yscale("log")
    _draw_parameter(axes, group, truth, name, 1.0, lambda kelvin: 1000 / kelvin)
    line = group.activation.get(name)
    if line:
        span = _span([step for step in group.steps if step.in_laws])
        axes.plot(1000 / span, line.evaluate(span).value, ":", color=BLUE, scaley=False)
    title = f"E_a = {measurement(line.energy_eV, line.sigma_eV, 'eV')}" if line else ""
    label_axes(axes, "1000/T (1/K)", with_unit(name, _unit(group, name)), title)


def _trend(series: SeriesResult, name: str, axes: Axes) -> None:
    steps = [step for step in series.steps if step.metrics.get(name)]
    value, sigma = np.array([step.metrics[name] for step in steps]).T
    scale, unit = metric_scale(name, steps[0].curve)
    factor, unit = prefixed(float(np.median(value)), unit)
    factor *= scale
    temperatures = np.array([step.temperature_K for step in steps]) - ZERO_CELSIUS_K
    axes.errorbar(temperatures, factor * value, factor * sigma, color=BLUE, **_BARS)
    if trend := series.trends.get(name):
        _draw_band(axes, _span(steps) - ZERO_CELSIUS_K, trend.evaluate(_span(steps)), factor)
    label_axes(axes, _TEMPERATURE, with_unit(METRIC_NAMES[name], unit))
