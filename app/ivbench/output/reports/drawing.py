"""Drawing charts with matplotlib."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colormaps, font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ivbench.present.charts.plot import Band, Bars, Chart, Colour, Line, Mark, Plot, Points
from ivbench.present.document import split_symbols

WIDTH_IN = 6.9
INK, MUTED, RULE, SHADE = "#1c2430", "#5b6675", "#c9cfd8", "#eaf1f8"
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = {"blue": "#0072b2", "orange": "#e69f00", "green": "#009e73", "red": "#d55e00", "purple": "#cc79a7"}
_COLOURS |= {"sky": "#56b4e9", "grey": "#9aa3af", "ink": INK, "muted": MUTED}
_DENSE_POINTS, _MOST_POINTS = 400, 1500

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


def printable(text: str) -> str:
    """Without control characters, or the stray bytes of a file name that is not UTF-8."""
    return "".join(one if one.isprintable() or one == "\n" else " " if one.isspace() else "\ufffd" for one in text)


def _typeset(text: str) -> str:
    """A chart label with its symbols subscripted. Any dollar sign stays a dollar sign."""
    text = printable(text)
    if "$" in text:
        return text.replace("$", r"\$")
    pieces = split_symbols(text)
    return "".join(rf"{base}$_\mathrm{{{subscript}}}$" if base else piece for piece, base, subscript in pieces)


def chart_height_in(chart: Chart) -> float:
    return math.ceil(len(chart.plots) / chart.columns) * chart.row_height_in


def draw_chart(figure: Figure, chart: Chart, left_in: float, top_in: float) -> None:
    """Draw with the top left corner at the given distances from the figure's own."""
    page_width, page_height = figure.get_size_inches()
    cell_width = WIDTH_IN / chart.columns
    width = cell_width - _MARGIN_IN["left"] - _MARGIN_IN["right"]
    height = chart.row_height_in - _MARGIN_IN["top"] - _MARGIN_IN["bottom"]
    for index, plot in enumerate(chart.plots):
        row, column = divmod(index, chart.columns)
        x = left_in + column * cell_width + _MARGIN_IN["left"]
        y = page_height - top_in - (row + 1) * chart.row_height_in + _MARGIN_IN["bottom"]
        box = np.array([x / page_width, y / page_height, width / page_width, height / page_height])
        if plot.strip is None:
            _draw_plot(figure.add_axes(tuple(box)), plot)
            continue
        upper = figure.add_axes((box[0], box[1] + 0.31 * box[3], box[2], 0.69 * box[3]))
        lower = figure.add_axes((box[0], box[1], box[2], 0.27 * box[3]), sharex=upper)
        _draw_plot(upper, plot)
        _draw_plot(lower, plot.strip)
        upper.set_xlabel("")
        upper.tick_params(labelbottom=False)
        lower.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5], min_n_ticks=2))


def rasterise_dense_points(figure: Figure) -> None:
    """For SVG, where each point is a line of text. In a PDF, each such picture would cost a whole page of memory."""
    for axes in figure.axes:
        for line in axes.lines:
            line.set_rasterized(line.get_linestyle() == "None" and np.size(line.get_xdata()) > _DENSE_POINTS)


def _draw_plot(axes: Axes, plot: Plot) -> None:
    axes.set(xlabel=_typeset(plot.x.label), ylabel=_typeset(plot.y.label), title=_typeset(plot.title))
    axes.set(xscale="log" if plot.x.log else "linear", yscale="log" if plot.y.log else "linear")
    behind = [mark for mark in plot.marks if isinstance(mark, Band) or (isinstance(mark, Line) and mark.in_background)]
    for mark in plot.marks:
        if mark not in behind:
            _draw_mark(axes, mark)
    if plot.zero_line:
        axes.axhline(0, color=MUTED, lw=0.5)
    axes.set_ylim(axes.get_ylim())
    axes.set_ylim(*plot.y.limits)
    axes.set_xlim(*plot.x.limits, auto=plot.x.limits == (None, None))
    for mark in behind:
        _draw_mark(axes, mark)
    for axis, wanted in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        if wanted.names:
            axis.set_ticks(range(len(wanted.names)), [_typeset(name) for name in wanted.names])
        elif wanted.whole:
            axis.set_major_locator(MaxNLocator(6, integer=True))
    # Over many decades, minor ticks are a smear, and take most of the drawing time.
    if plot.y.log and axes.get_ylim()[1] > 300 * axes.get_ylim()[0]:
        axes.minorticks_off()
    labelled = [(line, line.get_label()) for line in axes.lines if line.get_gid() == "labelled"]
    if labelled:
        lines, labels = zip(*labelled, strict=True)
        look = {"markerscale": 2, "handlelength": 1.4, "handletextpad": 0.4, "columnspacing": 0.8}
        axes.legend(lines, labels, loc=plot.legend, ncols=1 + len(labels) // 8, **look)
    if plot.note:
        y, align = (0.2, "bottom") if plot.legend == "lower left" else (0.95, "top")
        colour = _COLOURS["red"] if plot.note.tone == "bad" else MUTED
        axes.text(0.05, y, _typeset(plot.note), transform=axes.transAxes, va=align, size=6.5, color=colour)


def _colour(colour: Colour) -> Any:
    # The scale's palest end would not show on white.
    return _COLOURS[colour] if isinstance(colour, str) else colormaps["plasma"](0.82 * colour)


def _draw_mark(axes: Axes, mark: Mark) -> None:
    look: dict[str, Any] = {"color": _colour(mark.colour)}
    if isinstance(mark, Line | Points) and mark.label:
        look |= {"label": _typeset(mark.label), "gid": "labelled"}
    match mark:
        case Line():
            y = np.clip(mark.y, *_far_beyond(axes)) if mark.in_background else mark.y
            axes.plot(mark.x, y, ls=mark.style, lw=mark.width, alpha=mark.opacity, zorder=1.8, **look)
        case Points():
            _draw_points(axes, mark, look)
        case Band(x=None):
            axes.axhspan(mark.low, mark.high, alpha=0.2, lw=0, **look)  # type: ignore[arg-type]
        case Band():
            axes.fill_between(mark.x, mark.low, mark.high, alpha=0.15, lw=0, **look)  # type: ignore[arg-type]
        case Bars():
            widths = np.diff(mark.edges)
            axes.bar(mark.edges[:-1], mark.heights, widths, mark.bottoms, align="edge", ec="white", lw=0.4, **look)


def _far_beyond(axes: Axes) -> tuple[float, float]:
    """Heights that are out of sight but finite, so that a line towards infinity is still drawn."""
    bottom, top = axes.get_ylim()
    return (bottom / 1e3, top * 1e3) if axes.get_yscale() == "log" else (2 * bottom - top, 2 * top - bottom)


def _draw_points(axes: Axes, points: Points, look: dict[str, Any]) -> None:
    count = len(points.x)
    if points.sigma is not None:
        face = "white" if points.marker == "ring" else look["color"]
        axes.errorbar(points.x, points.y, points.sigma, fmt="o", mfc=face, lw=0.7, capsize=1.5, zorder=3, **look)
    elif points.marker == "cross":
        axes.plot(points.x, points.y, "x", ms=3.5, mew=0.6, zorder=4, **look)
    elif points.marker == "diamond":
        axes.plot(points.x, points.y, "D", ms=4.5, mfc="none", mew=0.9, zorder=4, **look)
    else:
        shown = slice(None, None, count // _MOST_POINTS + 1)
        size = 2.4 if count < 150 else 1.4
        axes.plot(points.x[shown], points.y[shown], "o", ms=size, mew=0, **look)
