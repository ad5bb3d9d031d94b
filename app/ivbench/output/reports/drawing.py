"""The look of the charts, and their placement on a matplotlib figure."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ivbench.output.reports.document import Chart, split_symbols

WIDTH_IN = 6.9
INK, MUTED, RULE, SHADE = "#1c2430", "#5b6675", "#c9cfd8", "#eaf1f8"
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#9aa3af"

_FALLBACK_FONTS = ("Microsoft YaHei", "Malgun Gothic", "Noto Sans CJK JP", "Arial Unicode MS", "WenQuanYi Zen Hei")
_MARGIN_IN = {"left": 0.68, "right": 0.12, "top": 0.22, "bottom": 0.43}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "grid.color": "#e6e9ee",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "legend.fontsize": 6.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "legend.labelspacing": 0.3,
    "pdf.fonttype": 42,
    "svg.hashsalt": "ivbench",
}


@contextlib.contextmanager
def report_style() -> Iterator[None]:
    """The same look whatever the user's matplotlibrc says."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    with style.context("default"), matplotlib.rc_context({**_STYLE, "font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def typeset(text: str) -> str:
    """A chart label with its symbols subscripted. Any dollar sign stays a dollar sign."""
    if "$" in text:
        return text.replace("$", r"\$")
    pieces = split_symbols(text)
    return "".join(rf"{base}$_\mathrm{{{subscript}}}$" if base else piece for piece, base, subscript in pieces)


def label_axes(axes: Axes, x: str, y: str, title: str = "") -> None:
    axes.set_xlabel(typeset(x))
    axes.set_ylabel(typeset(y))
    axes.set_title(typeset(title))


def chart_height_in(chart: Chart) -> float:
    return math.ceil(len(chart.panels) / chart.columns) * chart.row_height_in


def draw_chart(figure: Figure, chart: Chart, left_in: float, top_in: float) -> None:
    """Draw with the top left corner at the given distances from the figure's own."""
    page_width, page_height = figure.get_size_inches()
    cell_width = WIDTH_IN / chart.columns
    width = cell_width - _MARGIN_IN["left"] - _MARGIN_IN["right"]
    height = chart.row_height_in - _MARGIN_IN["top"] - _MARGIN_IN["bottom"]
    for index, panel in enumerate(chart.panels):
        row, column = divmod(index, chart.columns)
        x = left_in + column * cell_width + _MARGIN_IN["left"]
        y = page_height - top_in - (row + 1) * chart.row_height_in + _MARGIN_IN["bottom"]
        axes = figure.add_axes((x / page_width, y / page_height, width / page_width, height / page_height))
        panel(axes)
        for one in (axes, *axes.child_axes):
            # Over many decades, minor ticks are a smear, and take most of the drawing time.
            if one.get_yscale() == "log" and one.get_ylim()[1] > 300 * one.get_ylim()[0]:
                one.minorticks_off()
