"""Drawing `present`'s charts, so that the window and the report show the same."""

import numpy as np
from PySide6.QtWidgets import QGridLayout, QWidget

from ivbench.curve import Array
from ivbench.gui.plots.plot import Plot
from ivbench.gui.plots.traces import Band, Bars, Line, Points
from ivbench.gui.theme import Ink
from ivbench.gui.widgets import card, empty_out
from ivbench.present.charts import plot as spec

_INKS = {"ink": "text", "grey": "faint", "red": "orange", "orange": "yellow"}
_DASHES = {"solid": (), "dashed": (4, 3), "dotted": (1.2, 1.8)}
_SYMBOLS = {"dot": "o", "ring": "o", "cross": "x", "diamond": "d"}
# A chart's widths are in printer's points.
_PIXELS_A_POINT = 1.6


def ink_of(colour: spec.Colour) -> Ink:
    return _INKS.get(colour, colour) if isinstance(colour, str) else float(colour)


class ChartPlot(Plot):
    def show_plot(self, plot: spec.Plot, title: str = "") -> None:
        self.clear()
        self.title.setText(" · ".join(filter(None, [title, plot.title, plot.note])))
        self.x_axis.describe(plot.x.label, log=plot.x.log)
        self.set_y(plot.y.label, log=plot.y.log)
        self.x_axis.set_ticks(plot.x.names, whole=plot.x.whole)
        self.y_axis.set_ticks((), whole=plot.y.whole)
        self.limits_x, self.limits_y = _limits(plot.x), _limits(plot.y)
        if plot.zero_line:
            self.add(Line("outline", width=1, framed=False)).set([-np.inf, np.inf], [0, 0])
        # Stacked bars are drawn from the tallest down, each over the one before.
        bars = [mark for mark in reversed(plot.marks) if isinstance(mark, spec.Bars)]
        for mark in [*bars, *(mark for mark in plot.marks if not isinstance(mark, spec.Bars))]:
            self._draw(mark)

    def _draw(self, mark: spec.Mark) -> None:
        ink = ink_of(mark.colour)
        match mark:
            case spec.Line():
                width, dashes = _PIXELS_A_POINT * mark.width, _DASHES[mark.style]
                line = Line(ink, mark.label, width=width, dashes=dashes, opacity=mark.opacity)
                line.framed = not mark.in_background
                self.add(line).set(self._across(mark.x), mark.y)
            case spec.Points():
                points = Points(
                    ink, mark.label, symbol=_SYMBOLS[mark.marker], hollow=mark.marker in ("ring", "diamond")
                )
                points.describe = lambda index: f"{mark.label}\n{mark.x[index]:.5g}, {mark.y[index]:.5g}".strip()
                self.add(points).set(self._across(mark.x), mark.y, mark.sigma)
            case spec.Band():
                x = np.array([-np.inf, np.inf]) if mark.x is None else self._across(mark.x)
                low, high = (np.broadcast_to(np.asarray(edge, float), x.shape) for edge in (mark.low, mark.high))
                self.add(Band(ink, opacity=0.16, framed=False)).between(x, low, high)
            case spec.Bars():
                self.add(Bars(ink)).set(mark.edges, mark.bottoms + mark.heights)

    def _across(self, x: Array) -> Array:
        x = np.asarray(x, dtype=float)
        return np.log10(np.where(x > 0, x, np.nan)) if self.x_axis.log else x


class ChartView(QWidget):
    """A card for each of a chart's plots, in its grid. The first takes the room that would be left over."""

    def __init__(self) -> None:
        super().__init__()
        self.plots: list[ChartPlot] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(8)

    def show_chart(self, chart: spec.Chart) -> None:
        empty_out(self._grid)
        self.plots = []
        count, columns = len(chart.plots), chart.columns
        first_rows = 2 if count > columns and -count % columns == 1 else 1
        for number, plot in enumerate(chart.plots):
            parts = [(self._plot(plot), 3)]
            if plot.strip:
                parts.append((self._plot(plot.strip), 1))
                self.plots[-1].follow(self.plots[-2])
            place = divmod(number + (first_rows - 1) * (number >= columns), columns)
            self._grid.addWidget(card(*parts, margin=10, spacing=2), *place, 1 if number else first_rows, 1)

    def _plot(self, plot: spec.Plot) -> ChartPlot:
        self.plots.append(ChartPlot())
        self.plots[-1].show_plot(plot)
        return self.plots[-1]


def _limits(axis: spec.Axis) -> tuple[float | None, ...]:
    return tuple(end if end is None or not axis.log else float(np.log10(end)) for end in axis.limits)
