"""Charts of a screened batch."""

import numpy as np

from ivbench.analysis.screening import ScreeningResult
from ivbench.analysis.screening.cells import spaced_sample
from ivbench.curve import Array
from ivbench.present.charts.plot import Axis, Bars, Chart, Colour, Line, Plot, Points, prefixed
from ivbench.quantities import units

_MOST_CURVES = 200
_COLOURS: dict[str, Colour] = {"other": "grey", "outlier": "red", "selected": "blue"}
_DEVIATION = "ΔA/A (%)"


def groups(result: ScreeningResult) -> dict[str, list[int]]:
    """The places in the ranking of the "other", "outlier" and "selected" cells, as far as there are any."""
    chosen = result.selected_places
    places: dict[str, list[int]] = {name: [] for name in _COLOURS}
    for place, ranked in enumerate(result.ranking):
        places["selected" if place in chosen else "outlier" if ranked.outlier else "other"].append(place)
    return {name: some for name, some in places.items() if some}


def histogram(result: ScreeningResult) -> tuple[Array, dict[str, Array]]:
    """Bin edges of ΔA/A in per cent, and the counts of each group. Far outliers lie beyond the last edge."""
    percent = _deviations(result)
    reach = max(min(percent.max(), 12 * float(np.median(percent))), 0.01)
    width = min(step * 10.0**power for power in range(-3, 9) for step in (1, 2, 5) if 30 * step * 10.0**power > reach)
    edges: Array = width * np.arange(int(reach / width) + 2, dtype=np.float64)
    return edges, {name: np.histogram(percent[places], edges)[0] * 1.0 for name, places in groups(result).items()}


def overlay_chart(result: ScreeningResult) -> Chart:
    caption = "The cells' curves, and the difference of each from the mean cell."
    if len(result.ranking) > _MOST_CURVES:
        caption += f" At most {_MOST_CURVES} of each group are drawn."
    mean = result.mean_cell.curve
    factor, unit = prefixed(mean.current[0], units(mean.per_area)["I_L"])
    x = Axis("Voltage (V)", (0, mean.voltage[-1]))
    y = Axis(f"Current ({unit})", (0, 1.08 * factor * max(ranked.current[0] for ranked in result.ranking)))
    differences = _lines(result, mean.current, 100 / mean.current[0], labelled=False)
    lowest, highest = (end(np.concatenate([line.y for line in differences])) for end in (np.nanmin, np.nanmax))
    limits = (-100 if lowest < -100 else None, 100 if highest > 100 else None)
    plots = [Plot(x, y, _lines(result, 0.0, factor)), Plot(x, Axis("Difference (% of Isc)", limits), differences)]
    return Chart(caption, plots)


def deviation_chart(result: ScreeningResult) -> Chart:
    caption = "The histogram of the deviations from the mean cell, and the deviations in the order of the ranking."
    percent = _deviations(result)
    ranks = [Points(np.add(some, 1.0), percent[some], _COLOURS[name]) for name, some in groups(result).items()]
    return Chart(caption, [_histogram_plot(result), Plot(Axis("Rank", whole=True), Axis(_DEVIATION, (0, None)), ranks)])


def _deviations(result: ScreeningResult) -> Array:
    return np.array([100 * ranked.area_deviation for ranked in result.ranking])


def _lines(result: ScreeningResult, offset: Array | float, factor: float, labelled: bool = True) -> list[Line]:
    """A broken line for each group, and one for the mean cell."""
    mean, lines = result.mean_cell.curve, []
    for name, places in groups(result).items():
        shown = spaced_sample(places, _MOST_CURVES)
        x = np.tile(np.append(mean.voltage, np.nan), len(shown))
        y = np.concatenate([np.append(factor * (result.ranking[place].current - offset), np.nan) for place in shown])
        lines.append(Line(x, y, _COLOURS[name], f"{name} ({len(places)})" * labelled, width=0.6, opacity=0.8))
    return [*lines, Line(mean.voltage, factor * (mean.current - offset), "ink", "mean cell" * labelled, "dashed")]


def _histogram_plot(result: ScreeningResult) -> Plot:
    edges, counts = histogram(result)
    below, bars = np.zeros(len(edges) - 1), []
    for name in reversed(counts):
        bars.append(Bars(edges, counts[name], below, _COLOURS[name]))
        below = below + counts[name]
    beyond = len(result.ranking) - int(below.sum())
    y = Axis("Cells", (0, 1.08 * max(below.max(), 1)), whole=True)
    return Plot(Axis(_DEVIATION, (0, edges[-1])), y, bars, f"{beyond} more beyond {edges[-1]:g} %" if beyond else "")
