"""The report of a screened batch."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ivbench.analysis.screening import ScreeningResult
from ivbench.analysis.screening.cells import spaced_sample
from ivbench.formatting import counted
from ivbench.names import parameter_units
from ivbench.output.reports import batch_tables as tables
from ivbench.output.reports.columns import prefixed
from ivbench.output.reports.document import Block, Bullets, Chart, Document, Facts, Paragraph, section, written_by
from ivbench.output.reports.drawing import BLUE, GREY, INK, RED, label_axes

_MOST_CURVES, _MOST_ROWS = 200, 200
_COLOURS = {"other": GREY, "outlier": RED, "selected": BLUE}
_METHOD = (
    "Each illuminated curve is fitted, and the fitted currents are averaged at equal voltage steps from short circuit "
    "to the median Voc. The mean cell is the fit of that average. A cell's deviation ΔA/A is the area between its "
    "curve and the average, over the area under the average. The procedure is that of Appelbaum, Chait and Thompson, "
    "“Parameter estimation and screening of solar cells”."
)


def batch_document(result: ScreeningResult) -> Document:
    optional = tables.optional_tables(result, _MOST_ROWS)
    overlay = Chart(
        "The cells' curves, and the difference of each from the mean cell."
        + (f" At most {_MOST_CURVES} of each group are drawn." if len(result.ranking) > _MOST_CURVES else ""),
        [partial(_curves, result, False), partial(_curves, result, True)],
    )
    deviations = Chart(
        "The histogram of the deviations from the mean cell, and the deviations in the order of the ranking.",
        [partial(_histogram, result), partial(_ranks, result)],
    )
    blocks: list[Block] = [
        *section("Summary", [Facts(tables.summary(result))]),
        *section("Warnings", [Bullets(result.warnings)] if result.warnings else []),
        *section("The batch", [overlay, deviations]),
        *section("Mean cell", [tables.mean_cell_table(result), tables.frequency_table(result)]),
        *(block for title, table in optional.items() for block in section(title, [table])),
        *section("Ranking", [tables.ranking_table(result, _MOST_ROWS)]),
        *section("Method", [Paragraph(_METHOD)]),
    ]
    title = f"Screening of a batch of {counted(len(result.ranking), 'cell')}"
    return Document(title, written_by(), result.simulated, blocks)


def _curves(result: ScreeningResult, difference: bool, axes: Axes) -> None:
    mean = result.mean_cell.curve
    factor, unit = prefixed(mean.current[0], parameter_units(result.mean_cell.curve.per_area)["I_L"])
    offset, factor = (mean.current, 100 / mean.current[0]) if difference else (0.0, factor)
    for name, places in result.groups.items():
        rows = [factor * (result.ranking[place].current - offset) for place in spaced_sample(places, _MOST_CURVES)]
        lines = [np.column_stack([mean.voltage, row]) for row in rows]
        label = f"{name} ({len(places)})"
        axes.add_collection(LineCollection(lines, colors=_COLOURS[name], linewidths=0.6, alpha=0.8, label=label))
    axes.plot(mean.voltage, factor * (mean.current - offset), "--", color=INK, label="mean cell")
    axes.set_xlim(0, mean.voltage[-1])
    if difference:
        axes.set_ylim(*np.clip(axes.get_ylim(), -100, 100))
        label_axes(axes, "Voltage (V)", "Difference (% of Isc)")
    else:
        axes.set_ylim(0, 1.08 * factor * max(ranked.current[0] for ranked in result.ranking))
        label_axes(axes, "Voltage (V)", f"Current ({unit})")
        axes.legend(loc="lower left")


def _histogram(result: ScreeningResult, axes: Axes) -> None:
    edges, counts = result.histogram()
    below = np.zeros(len(edges) - 1)
    for name in reversed(counts):
        axes.bar(
            edges[:-1], counts[name], np.diff(edges), below, align="edge", color=_COLOURS[name], ec="white", lw=0.4
        )
        below = below + counts[name]
    beyond = len(result.ranking) - int(below.sum())
    axes.set_xlim(0, edges[-1])
    axes.set_ylim(0, 1.08 * max(below.max(), 1))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    label_axes(axes, "ΔA/A (%)", "Cells", f"{beyond} more beyond {edges[-1]:g} %" if beyond else "")


def _ranks(result: ScreeningResult, axes: Axes) -> None:
    for name, places in result.groups.items():
        deviations: Sequence[float] = [100 * result.ranking[place].area_deviation for place in places]
        axes.plot(np.add(places, 1), deviations, "o", color=_COLOURS[name], mew=0, rasterized=len(places) > 500)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    label_axes(axes, "Rank", "ΔA/A (%)")
