"""Charts of a summary: box plots of its groups, and its curves overlaid."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ivbench.analysis.screening.cells import points
from ivbench.analysis.summaries import Row, Summary
from ivbench.analysis.summaries.groups import Spread
from ivbench.curve import Array, Curve
from ivbench.errors import DataError
from ivbench.present.charts.plot import Axis, Chart, Colour, Line, Mark, Plot, Points, prefixed
from ivbench.present.summary import FIGURES, shown_figures
from ivbench.present.values import celsius

COLOURS: tuple[Colour, ...] = ("blue", "orange", "green", "red", "purple", "sky", "ink", "grey")
_MOST_GROUPS = 12
_GROUPS_IN_A_NARROW_PLOT = 4
_HALF_BOX = 0.28
# Tukey's rule: a whisker ends at the last point within this many heights of the box.
_WHISKER = 1.5
# A curve that must not be used is left to run off the plot if it is this many times as high as any sound one.
_OFF_SCALE = 1.5


def box_chart(summary: Summary, names: Sequence[str] = ()) -> Chart:
    """A plot for each of the figures `names`; by default the ranking's own, Voc, the current and FF."""
    *others, merit = shown_figures(summary)
    plots = [box_plot(summary, name) for name in names or (merit, *others)]
    caption = (
        "A point for each working cell. A box spans the middle half of a group, with a line at the median, and its "
        "whiskers reach the last point within 1.5 box heights."
    )
    caption += f" The best {_MOST_GROUPS} groups are drawn." * (len(summary.groups) > _MOST_GROUPS)
    narrow = len(summary.groups) <= _GROUPS_IN_A_NARROW_PLOT and len(plots) > 1
    return Chart(caption, plots, 2 if narrow else 1, 2.2 if narrow else 1.9)


def box_plot(summary: Summary, name: str) -> Plot:
    groups, (scale, unit) = summary.groups[:_MOST_GROUPS], FIGURES[name].shown()
    factor, unit = prefixed(max((one.spreads[name].best for one in groups if name in one.spreads), default=0.0), unit)
    marks: list[Mark] = []
    for place, group in enumerate(groups):
        if name in group.spreads:
            found, colour = np.array([c.values[name] for c in group.cells if name in c.values]), COLOURS[place % 8]
            if len(found) > 2:
                x, y = _box(group.spreads[name], found)
                marks.append(Line(place + x, scale * factor * y, colour))
            # The golden ratio spreads any number of points evenly, and always in the same way.
            aside = (np.arange(len(found)) * 0.618 + 0.5) % 1 - 0.5
            marks.append(Points(place + 1.2 * _HALF_BOX * aside, scale * factor * found, colour))
    labels = [textwrap.fill(group.name, 12, max_lines=2, placeholder="…") for group in groups]
    x_axis = Axis("", (-0.6, len(groups) - 0.4), names=labels)
    return Plot(x_axis, Axis(f"{FIGURES[name].plain_symbol} ({unit})"), marks)


def _box(spread: Spread, found: Array) -> tuple[Array, Array]:
    low, high, w, gap = spread.lower_quartile, spread.upper_quartile, _HALF_BOX, (np.nan, np.nan)
    inside = found[(found >= low - _WHISKER * (high - low)) & (found <= high + _WHISKER * (high - low))]
    path = [(-w, low), (w, low), (w, high), (-w, high), (-w, low), gap, (-w, spread.median), (w, spread.median), gap]
    path += [(0, low), (0, min(inside.min(), low)), gap, (0, high), (0, max(inside.max(), high))]
    x, y = np.array(path).T
    return x, y


def overlay_chart(rows: Sequence[Row], caption: str = "") -> Chart:
    """A colour for each cell, and dashes for its reverse scan if it has both. It reads the rows' files."""
    curves: dict[Row, Curve] = {}
    for row in rows:
        with suppress(DataError):
            if (curve := row.load_curve()) is not None and curve.usable.any():
                curves[row] = curve
    densities = all(row.per_area or row.area_cm2 for row in curves)
    traces = {row: points(curve) for row, curve in curves.items()}
    scales = {row: 1e3 / (1.0 if row.per_area else row.area_cm2 or 1.0) if densities else 1.0 for row in curves}
    peaks = {row: scales[row] * float(amperes.max()) for row, (_, amperes) in traces.items()}
    highest = _OFF_SCALE * max((peak for row, peak in peaks.items() if row.state == "ok"), default=np.inf)
    top = max((peak for peak in peaks.values() if peak <= highest or highest <= 0), default=0.0)
    factor, unit = (1.0, "mA/cm²") if densities else prefixed(top, "A")
    labels = _labels(list(curves))
    cells = list(dict.fromkeys(labels.values()))
    directions = Counter(label for label, _ in {(labels[row], row.identity.direction) for row in curves})
    marks, named = [], set()
    for row in sorted(curves, key=lambda row: (cells.index(labels[row]), row.identity.direction)):
        label, place = labels[row], cells.index(labels[row])
        colour = COLOURS[place] if len(cells) <= len(COLOURS) else place / (len(cells) - 1)
        dashed = directions[label] > 1 and row.identity.direction == "reverse"
        volts, amperes = traces[row]
        shown = "" if label in named else label + " (off scale)" * (peaks[row] > top)
        line = Line(volts, factor * scales[row] * amperes, colour, shown, "dashed" if dashed else "solid", 1.3)
        marks.append(replace(line, in_background=peaks[row] > top))
        named.add(label)
    limits = (-0.15 * factor * top, 1.1 * factor * top) if top > 0 else (None, None)
    y = Axis(f"{'Current density' if densities else 'Current'} ({unit})", limits)
    caption = (caption or "The measured curves.") + " Reverse scans are dashed." * (
        max(directions.values(), default=0) > 1
    )
    return Chart(caption, [Plot(Axis("Voltage (V)"), y, marks, zero_line=True)], 1, 3.4)


def _labels(rows: Sequence[Row]) -> dict[Row, str]:
    """The cell's name, with whatever else it takes to tell its scans in one direction apart."""
    labels = {row: row.identity.cell for row in rows}
    for detail in (
        lambda row: row.identity.group or "no group",
        lambda row: f"{celsius(row.temperature_K, 0)} °C",
        lambda row: f"{row.irradiance_W_m2 or 0:.4g} W/m²",
        lambda row: row.identity.time[11:19],
    ):
        seen: dict[tuple[str, str], set[str]] = {}
        for row in rows:
            seen.setdefault((labels[row], row.identity.direction), set()).add(detail(row))
        unclear = {label for (label, _), details in seen.items() if len(details) > 1}
        labels = {row: f"{label}, {detail(row)}" if label in unclear else label for row, label in labels.items()}
    return labels
