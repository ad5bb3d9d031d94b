"""Charts of single sweeps: points with fits and residuals, the uncertainty budget, scan pairs and tracks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ivbench.analysis.results import HysteresisPair, TrackingRecord
from ivbench.analysis.screening.cells import points, spaced_sample
from ivbench.analysis.sweep import SweepResult
from ivbench.fitting import FitResult
from ivbench.present.charts.plot import Axis, Band, Chart, Colour, Line, Mark, Plot, Points, prefixed
from ivbench.present.columns import Numbered
from ivbench.present.table import Cell
from ivbench.present.values import celsius, chi2_text, status_cell, tested_chi2_red
from ivbench.present.wording import KINDS, curve_name
from ivbench.quantities import units

_MOST_PANELS, _MOST_OVERLAID, _MOST_PAIRS = 30, 30, 6
_PANELS_A_PAGE = 15
_VOLTAGE = Axis("Voltage (V)")
_BUDGET_COLOURS: dict[str, Colour] = {"S_I": "blue", "S_V": "green", "S_T": "orange", "S_L": "purple"}
_RESIDUALS = "Below: the residuals, measured minus fitted current (ΔI) over the point's total uncertainty (σ)."


def overview(by_kind: Mapping[str, Numbered]) -> Chart:
    caption = f"Measured points and their fits (lines). {_RESIDUALS}"
    if any(len(steps) > _MOST_OVERLAID for steps in by_kind.values()):
        caption += f" At most {_MOST_OVERLAID} sweeps of a kind are drawn."
    plots = [_overlay(kind, steps) for kind, steps in by_kind.items()]
    return Chart(caption + _crosses(*by_kind.values()), plots, len(plots), 3.7)


def each_sweep(steps: Numbered) -> list[Chart]:
    shown = spaced_sample(list(steps.items()), _MOST_PANELS)
    charts = []
    for start in range(0, len(shown), _PANELS_A_PAGE):
        page = dict(shown[start : start + _PANELS_A_PAGE])
        caption = f"Each sweep (points) with its fit (line). {_RESIDUALS} The band spans ±2.{_crosses(page)}"
        if len(shown) < len(steps):
            caption += f" {len(shown)} of the {len(steps)} sweeps are drawn."
        charts.append(Chart(caption, [_single(*item) for item in page.items()], min(3, len(shown)), 1.84))
    return charts


def budget_chart(steps: Numbered) -> Chart:
    caption = (
        "The uncertainty budget: what the noise in current (S_I), voltage (S_V), temperature (S_T) and light (S_L) "
        "each adds to a point's total uncertainty σ_total, as a current. Terms that are zero are not drawn."
    )
    plots = [_budget(number, step.fit) for number, step in steps.items() if step.fit]
    return Chart(caption, plots, len(plots), 2.6)


def hysteresis_chart(pairs: Sequence[HysteresisPair]) -> Chart:
    plots = [_pair(pair) for pair in spaced_sample(pairs, _MOST_PAIRS)]
    caption = "Forward and reverse scans. Below: the reverse scan's current minus the forward scan's."
    return Chart(caption, plots, min(2, len(plots)), 2.7)


def tracking_chart(tracks: Sequence[TrackingRecord]) -> Chart:
    plots = [_track(track) for track in spaced_sample(tracks, _MOST_PAIRS)]
    caption = "Power and voltage during tracking. The dashed line is the mean of the last third."
    return Chart(caption, plots, min(2, len(plots)), 2.7)


def _crosses(*groups: Numbered) -> str:
    shown = [step for steps in groups for step in steps.values()]
    unused = any(not (_used(step) | _set_aside(step)).all() for step in shown)
    spikes = any(_set_aside(step).any() for step in shown)
    return " Crosses mark points that were not fitted." * unused + " Diamonds mark spikes that were set aside." * spikes


def _set_aside(step: SweepResult) -> NDArray[np.bool_]:
    return np.isin(np.arange(len(step.curve)), step.fit.outliers if step.fit else ())


def _used(step: SweepResult) -> NDArray[np.bool_]:
    return step.fit.used if step.fit else step.curve.usable


def _curves(steps: Sequence[SweepResult], looks: Sequence[tuple[Colour, Colour, str]], title: str) -> Plot:
    """Sweeps of one kind, each with the colours of its points and its fit, and its label. Residuals go below."""
    dark, unit = steps[0].curve.kind == "dark", units(steps[0].curve.per_area)["I_L"]
    currents = np.concatenate([step.curve.current[step.curve.usable] for step in steps])
    factor, unit = (1.0, unit) if dark else prefixed(currents.max(initial=0.0), unit)
    scaled = np.abs if dark else partial(np.multiply, factor)
    marks: list[Mark] = []
    residuals, far = [], []
    for step, (colour, fit_colour, label) in zip(steps, looks, strict=True):
        voltage, current, used = step.curve.voltage, scaled(step.curve.current), _used(step)
        marks.append(Points(voltage[used], current[used], colour, label))
        spikes = _set_aside(step)
        marks.append(Points(voltage[~used & ~spikes], current[~used & ~spikes], "grey", marker="cross"))
        if step.fit and spikes.any():
            marks.append(Points(voltage[spikes], current[spikes], "purple", marker="diamond"))
            far.append((voltage[spikes], step.fit.residuals[spikes]))
        if step.fit:
            volts = np.linspace(voltage[used].min(), voltage[used].max(), 200)
            marks.append(Line(volts, scaled(step.fit.current_at(volts)), fit_colour, width=0.7))
            residuals.append(Points(voltage[used], step.fit.residuals[used], colour))
    y = Axis(f"|Current| ({unit})" if dark else f"Current ({unit})")
    if dark and currents.any():
        sizes = np.abs(currents[currents != 0])
        y = replace(y, limits=(np.quantile(sizes, 0.02) / 3, 3 * sizes.max()), log=True)
    elif (top := currents.max(initial=0.0)) > 0:
        # Far into forward bias, the current would flatten the quadrant that matters.
        y = replace(y, limits=(factor * 1.12 * np.clip(currents.min(), -top, 0), factor * 1.12 * top))
    reach = max([3.5, *(1.1 * np.abs(one.y).max(initial=0.0, where=np.isfinite(one.y)) for one in residuals)])
    # A spike would flatten the other residuals, so it stands at the edge.
    residuals += [Points(x, np.clip(y, -0.85 * reach, 0.85 * reach), "purple", marker="diamond") for x, y in far]
    strip = Plot(_VOLTAGE, Axis("ΔI/σ", (-reach, reach)), [Band(None, -2, 2, "grey"), *residuals])
    return Plot(_VOLTAGE, y, marks, title, "upper left" if dark else "lower left", zero_line=not dark, strip=strip)


def _overlay(kind: str, steps: Numbered) -> Plot:
    shown = spaced_sample(sorted(steps.items(), key=lambda item: round(item[1].temperature_K, 0)), _MOST_OVERLAID)
    named = spaced_sample([number for number, _ in shown], 10)
    temperatures = [celsius(step.temperature_K, 0) for _, step in shown]
    cells = [step.curve.identity.cell for _, step in shown]
    names = [
        f"{cell}, {t} °C" if cell and len(set(cells)) > 1 else f"{t} °C"
        for cell, t in zip(cells, temperatures, strict=True)
    ]
    looks = []
    for place, (number, _) in enumerate(shown):
        colour = place / max(len(shown) - 1, 1)
        label = names[place] + (f", no. {number}" if len(set(names)) < len(shown) else "")
        looks.append((colour, colour, label if number in named else ""))
    return _curves([step for _, step in shown], looks, KINDS[kind].capitalize())


def _single(number: int, step: SweepResult) -> Plot:
    plot = _curves([step], [("blue", "red", "")], f"{number}: {step.curve.kind}, {celsius(step.temperature_K)} °C")
    chi2_red = tested_chi2_red(step.fit)
    lines = [] if chi2_red is None else [f"χ²_red {chi2_text(chi2_red)}"]
    lines += [] if step.status == "ok" else [status_cell(step.status)]
    return replace(plot, note=Cell("\n".join(lines), "muted" if step.in_laws else "bad"))


def _budget(number: int, fit: FitResult) -> Plot:
    curve = fit.curve
    order = np.flatnonzero(fit.used)[np.argsort(curve.voltage[fit.used])]
    voltage, total = curve.voltage[order], fit.budget.total[order]
    marks = [Line(voltage, total, "ink", "σ_total", width=2.2, opacity=0.85)]
    for term, (name, colour) in zip(fit.budget, _BUDGET_COLOURS.items(), strict=True):
        if term[order].any():
            marks.append(Line(voltage, term[order], colour, f"from {name}"))
    limits = (total[total > 0].min() / 100, 4 * total.max()) if total.any() else (None, None)
    y = Axis(f"Uncertainty ({units(curve.per_area)['I_L']})", limits, log=True)
    title = f"Sweep {number}: {KINDS[curve.kind]}, {celsius(curve.mean_temperature_K)} °C"
    return Plot(_VOLTAGE, y, marks, title, "upper left")


def _pair(pair: HysteresisPair) -> Plot:
    unit = units(pair.forward.per_area)["I_L"]
    (volts, forward), (back_volts, reverse) = points(pair.forward), points(pair.reverse)
    factor, shown_unit = prefixed(np.abs(forward).max(), unit)
    scans = [
        Line(volts, factor * forward, "blue", "forward"),
        Line(back_volts, factor * reverse, "orange", "reverse", "dashed"),
    ]
    difference = np.interp(volts, back_volts, reverse, left=np.nan, right=np.nan) - forward
    small, small_unit = prefixed(np.nan_to_num(np.abs(difference)).max(), unit)
    strip = Plot(_VOLTAGE, Axis(f"ΔI ({small_unit})"), [Points(volts, small * difference, "ink")], zero_line=True)
    title = f"{KINDS[pair.forward.kind].capitalize()}, {celsius(pair.forward.mean_temperature_K)} °C"
    return Plot(_VOLTAGE, Axis(f"Current ({shown_unit})"), scans, title, strip=strip)


def _track(track: TrackingRecord) -> Plot:
    curve, usable, x = track.curve, track.curve.usable, Axis("Time (s)")
    if curve.time_s is None or not usable.any():
        return Plot(x, Axis("Power"), [], curve_name(curve))
    time = curve.time_s[usable] - curve.time_s[usable].min()
    power = (curve.voltage * curve.current / (1.0 if curve.light is None else curve.light))[usable]
    factor, unit = prefixed(power.max(), "W")
    marks: list[Mark] = [Points(time, factor * power, "blue")]
    if track.result:
        last_third = time.max() * np.array([2 / 3, 1])
        marks.append(Line(last_third, np.full(2, factor * track.result.power_W.value), "red", style="dashed"))
    strip = Plot(x, Axis("V (V)"), [Points(time, curve.voltage[usable], "green")])
    return Plot(x, Axis(f"Power ({unit})"), marks, curve_name(curve), strip=strip)
