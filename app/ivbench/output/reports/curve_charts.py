"""Charts of single sweeps: points with fits and residuals, the uncertainty budget, scan pairs and tracks."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ivbench.analysis.results import HysteresisPair, TrackingRecord
from ivbench.analysis.screening.cells import points, spaced_sample
from ivbench.analysis.series import Step
from ivbench.curve import Array, Curve
from ivbench.fitting import FitResult
from ivbench.fitting.finding.problem import Mask
from ivbench.names import parameter_units
from ivbench.output.reports.columns import prefixed
from ivbench.output.reports.document import Chart
from ivbench.output.reports.drawing import BLUE, GREEN, GREY, INK, MUTED, ORANGE, PURPLE, RED, label_axes, typeset
from ivbench.output.reports.sweep_tables import Numbered, chi2_text
from ivbench.output.reports.wording import KINDS, celsius, name_of

_MOST_PANELS, _MOST_OVERLAID, _MOST_PAIRS, _MOST_POINTS = 30, 30, 6, 1500
_PANELS_A_PAGE = 15
_RESIDUALS = "Below: the residuals, measured minus fitted current (ΔI) over the point's total uncertainty (σ)."


def overview(by_kind: Mapping[str, Numbered]) -> Chart:
    caption = f"Measured points and their fits (lines). {_RESIDUALS}"
    if any(len(steps) > _MOST_OVERLAID for steps in by_kind.values()):
        caption += f" At most {_MOST_OVERLAID} sweeps of a kind are drawn."
    panels = [partial(_overlay, kind, steps) for kind, steps in by_kind.items()]
    return Chart(caption + _crosses(*by_kind.values()), panels, len(panels), 3.7)


def each_sweep(steps: Numbered) -> list[Chart]:
    shown = spaced_sample(list(steps.items()), _MOST_PANELS)
    charts = []
    for start in range(0, len(shown), _PANELS_A_PAGE):
        page = dict(shown[start : start + _PANELS_A_PAGE])
        caption = f"Each sweep (points) with its fit (line). {_RESIDUALS} The band spans ±2.{_crosses(page)}"
        if len(shown) < len(steps):
            caption += f" {len(shown)} of the {len(steps)} sweeps are drawn."
        charts.append(Chart(caption, [partial(_single, *item) for item in page.items()], min(3, len(shown)), 1.84))
    return charts


def budget_chart(steps: Numbered) -> Chart:
    caption = (
        "The uncertainty budget: what the noise in current (S_I), voltage (S_V), temperature (S_T) and light (S_L) "
        "each adds to a point's total uncertainty σ_total, as a current. Terms that are zero are not drawn."
    )
    panels = [partial(_budget, number, step.fit) for number, step in steps.items() if step.fit]
    return Chart(caption, panels, len(panels), 2.6)


def hysteresis_chart(pairs: Sequence[HysteresisPair]) -> Chart:
    panels = [partial(_pair, pair) for pair in spaced_sample(pairs, _MOST_PAIRS)]
    caption = "Forward and reverse scans. Below: the reverse scan's current minus the forward scan's."
    return Chart(caption, panels, min(2, len(panels)), 2.7)


def tracking_chart(tracks: Sequence[TrackingRecord]) -> Chart:
    panels = [partial(_track, track) for track in spaced_sample(tracks, _MOST_PAIRS)]
    caption = "Power and voltage during tracking. The dashed line is the mean of the last third."
    return Chart(caption, panels, min(2, len(panels)), 2.7)


def _crosses(*groups: Numbered) -> str:
    unused = any(not _used(step).all() for steps in groups for step in steps.values())
    return " Crosses mark points that were not fitted." if unused else ""


def _used(step: Step) -> Mask:
    return step.fit.used if step.fit else step.curve.usable


def _stacked(axes: Axes) -> tuple[Axes, Axes]:
    """A main plot, and a strip under it with the same horizontal axis."""
    axes.set_axis_off()
    upper = axes.inset_axes((0, 0.31, 1, 0.69))
    lower = axes.inset_axes((0, 0, 1, 0.27), sharex=upper)
    upper.tick_params(labelbottom=False)
    lower.yaxis.set_major_locator(MaxNLocator(3))
    return upper, lower


def _dots(axes: Axes, x: Array, y: Array, colour: object, marker: str = "o", label: str = "") -> None:
    stride = len(x) // _MOST_POINTS + 1
    size, edge = (2.2 if len(x) < 150 else 1.4, 0.0) if marker == "o" else (3.0, 0.5)
    axes.plot(
        x[::stride], y[::stride], marker, label=typeset(label), color=colour, ms=size, mew=edge, rasterized=len(x) > 400
    )


def _current_scale(curves: Sequence[Curve]) -> tuple[float, str]:
    """The factor and label of the current axis. Dark curves are drawn as magnitudes, on a logarithmic one."""
    unit = "A/cm²" if curves[0].per_area else "A"
    if curves[0].kind == "dark":
        return 1.0, f"|Current| ({unit})"
    factor, unit = prefixed(max(curve.current[curve.usable].max(initial=0.0) for curve in curves), unit)
    return factor, f"Current ({unit})"


def _draw_step(upper: Axes, lower: Axes, step: Step, factor: float, colours: tuple[object, object], label: str) -> None:
    curve, fit, used = step.curve, step.fit, _used(step)
    scaled = np.abs if curve.kind == "dark" else partial(np.multiply, factor)
    _dots(upper, curve.voltage[used], scaled(curve.current[used]), colours[0], label=label)
    _dots(upper, curve.voltage[~used], scaled(curve.current[~used]), GREY, "x")
    if fit:
        volts = np.linspace(curve.voltage[used].min(), curve.voltage[used].max(), 200)
        upper.plot(volts, scaled(fit.current_at(volts)), color=colours[1], lw=0.7, zorder=1.5)
        _dots(lower, curve.voltage[used], fit.residuals[used], colours[0])


def _frame(upper: Axes, lower: Axes, steps: Sequence[Step], factor: float) -> None:
    currents = np.concatenate([step.curve.current[step.curve.usable] for step in steps])
    if steps[0].curve.kind == "dark" and currents.any():
        sizes = np.abs(currents[currents != 0])
        upper.set_yscale("log")
        upper.set_ylim(np.quantile(sizes, 0.02) / 3, 3 * sizes.max())
    elif currents.max(initial=0.0) > 0:
        # Far into forward bias, the current would flatten the quadrant that matters.
        upper.set_ylim(factor * 1.12 * np.clip(currents.min(), -currents.max(), 0), factor * 1.12 * currents.max())
        upper.axhline(0, color=MUTED, lw=0.5)
    lower.axhspan(-2, 2, color=GREY, alpha=0.2, lw=0)
    reach = max(3.5, *np.abs(lower.get_ylim()))
    lower.set_ylim(-reach, reach)
    tick = float(f"{0.6 * reach:.1g}")
    lower.set_yticks([-tick, 0, tick])
    label_axes(lower, "Voltage (V)", "ΔI/σ")


def _overlay(kind: str, steps: Numbered, axes: Axes) -> None:
    upper, lower = _stacked(axes)
    shown = spaced_sample(sorted(steps.items(), key=lambda item: round(item[1].temperature_K, 0)), _MOST_OVERLAID)
    factor, quantity = _current_scale([step.curve for _, step in shown])
    named = spaced_sample([number for number, _ in shown], 10)
    temperatures = [celsius(step.temperature_K, 0) for _, step in shown]
    for place, (number, step) in enumerate(shown):
        colour = colormaps["plasma"](0.82 * place / max(len(shown) - 1, 1))
        label = f"{temperatures[place]} °C" + (f", no. {number}" if len(set(temperatures)) < len(shown) else "")
        _draw_step(upper, lower, step, factor, (colour, colour), label if number in named else "")
    _frame(upper, lower, [step for _, step in shown], factor)
    label_axes(upper, "", quantity, KINDS[kind].capitalize())
    corner: Literal["lower left", "upper left"] = "lower left" if kind == "light" else "upper left"
    upper.legend(loc=corner, ncols=1 + len(named) // 8, markerscale=2, handletextpad=0, columnspacing=0.5)


def _single(number: int, step: Step, axes: Axes) -> None:
    upper, lower = _stacked(axes)
    factor, quantity = _current_scale([step.curve])
    _draw_step(upper, lower, step, factor, (BLUE, RED), "")
    _frame(upper, lower, [step], factor)
    label_axes(upper, "", quantity, f"{number}: {step.curve.kind}, {celsius(step.temperature_K)} °C")
    lines = [f"χ²_red {chi2_text(step.fit.chi2_red)}"] if step.fit and not step.fit.weights_estimated else []
    lines += [] if step.status == "ok" else [step.status.replace("-", " ")]
    y, align = (0.2, "bottom") if step.curve.kind == "light" else (0.95, "top")
    colour = MUTED if step.in_laws else RED
    upper.text(0.05, y, typeset("\n".join(lines)), transform=upper.transAxes, va=align, size=6.5, color=colour)


def _budget(number: int, fit: FitResult, axes: Axes) -> None:
    curve, budget = fit.curve, fit.budget
    order = np.flatnonzero(fit.used)[np.argsort(curve.voltage[fit.used])]
    total = budget.total[order]
    axes.semilogy(curve.voltage[order], total, color=INK, lw=2.2, alpha=0.85, label=typeset("σ_total"))
    for term, name, colour in zip(budget, ("S_I", "S_V", "S_T", "S_L"), (BLUE, GREEN, ORANGE, PURPLE), strict=True):
        if term[order].any():
            axes.plot(curve.voltage[order], term[order], color=colour, label=typeset(f"from {name}"))
    if total.any():
        axes.set_ylim(total[total > 0].min() / 100, 4 * total.max())
    title = f"Sweep {number}: {KINDS[curve.kind]}, {celsius(curve.mean_temperature_K)} °C"
    label_axes(axes, "Voltage (V)", f"Uncertainty ({parameter_units(fit.curve.per_area)['I_01']})", title)
    axes.legend(loc="upper left", ncols=2, columnspacing=1)


def _pair(pair: HysteresisPair, axes: Axes) -> None:
    upper, lower = _stacked(axes)
    unit = "A/cm²" if pair.forward.per_area else "A"
    scans = [points(curve) for curve in (pair.forward, pair.reverse)]
    factor, shown_unit = prefixed(np.abs(scans[0][1]).max(), unit)
    for (volts, amperes), name, colour in zip(scans, ("forward", "reverse"), (BLUE, ORANGE), strict=True):
        upper.plot(volts, factor * amperes, "-" if name == "forward" else "--", color=colour, label=name)
    difference = np.interp(scans[0][0], *scans[1], left=np.nan, right=np.nan) - scans[0][1]
    small, small_unit = prefixed(np.nan_to_num(np.abs(difference)).max(), unit)
    _dots(lower, scans[0][0], small * difference, INK)
    lower.axhline(0, color=MUTED, lw=0.5)
    title = f"{KINDS[pair.forward.kind].capitalize()}, {celsius(pair.forward.mean_temperature_K)} °C"
    label_axes(upper, "", f"Current ({shown_unit})", title)
    label_axes(lower, "Voltage (V)", f"ΔI ({small_unit})")
    upper.legend(loc="lower left")


def _track(track: TrackingRecord, axes: Axes) -> None:
    upper, lower = _stacked(axes)
    curve, usable = track.curve, track.curve.usable
    if curve.time_s is None or not usable.any():
        return
    time = curve.time_s[usable] - curve.time_s[usable].min()
    power = (curve.voltage * curve.current / (1.0 if curve.light is None else curve.light))[usable]
    factor, unit = prefixed(power.max(), "W")
    _dots(upper, time, factor * power, BLUE)
    _dots(lower, time, curve.voltage[usable], GREEN)
    if track.result:
        upper.hlines(factor * track.result.power_W.value, 2 * time.max() / 3, time.max(), RED, "--")
    label_axes(upper, "", f"Power ({unit})", name_of(curve))
    label_axes(lower, "Time (s)", "V (V)")
