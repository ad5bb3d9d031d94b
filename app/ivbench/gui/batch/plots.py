"""The plots of a screened batch: the report's, with one cell picked out."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ivbench.analysis.screening.cells import points
from ivbench.gui.plots import Points
from ivbench.gui.plots.chart import ChartPlot
from ivbench.gui.widgets import Segments, card, column, row
from ivbench.present.charts.batch import deviation_chart, overlay_chart
from ivbench.present.charts.plot import prefixed

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult

_LONGEST_NAME = 24


class BatchPlots(QWidget):
    cell_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._result: ScreeningResult | None = None
        self._place = 0
        self.overlay, self.histogram, self.ranks = ChartPlot(), ChartPlot(), ChartPlot()
        self.scale = Segments("Current", "Difference")
        self.scale.chosen.connect(self._draw_overlay)
        self.overlay.header.addWidget(self.scale)
        self.picked, self._ring = Points("green", size=4.5, framed=False), Points("green", size=13, hollow=True)
        self.ranks.point_clicked.connect(lambda dots, index: self.cell_picked.emit(int(dots.x[index]) - 1))
        lower = row(*((card((plot, 1), margin=10), 1) for plot in (self.histogram, self.ranks)))
        self.setLayout(column((card((self.overlay, 1), margin=10), 3), (lower, 2)))

    def show_result(self, result: "ScreeningResult") -> None:
        self._result, self._place = result, 0
        histogram, ranks = deviation_chart(result).plots
        self.histogram.show_plot(histogram, "Histogram")
        self.ranks.show_plot(ranks, "Deviation by rank")
        for dots in self.ranks.traces:
            if isinstance(dots, Points):
                dots.describe = partial(self._describe, dots)
        self.ranks.add(self._ring)
        self._draw_overlay()

    def show_all(self) -> None:
        for plot in (self.overlay, self.histogram, self.ranks):
            plot.show_all()

    def highlight(self, place: int) -> None:
        """Ring one cell, and show its measured points among the curves."""
        assert self._result is not None
        self._place, ranked, mean = place, self._result.ranking[place], self._result.mean_cell.curve
        volts, amperes = points(ranked.cell.curve)
        if self.scale.current == "Current":
            drawn = amperes * prefixed(mean.current[0], "A")[0]
        else:
            drawn = 100 * (amperes - np.interp(volts, mean.voltage, mean.current)) / mean.current[0]
        name = ranked.cell.name
        self.picked.name = name if len(name) < _LONGEST_NAME else f"…{name[2 - _LONGEST_NAME :]}"
        inside = (volts >= 0) & (volts <= mean.voltage[-1])
        self.picked.set(volts[inside], drawn[inside])
        self._ring.set([place + 1], [100 * ranked.area_deviation])

    def _draw_overlay(self) -> None:
        assert self._result is not None
        currents, differences = overlay_chart(self._result).plots
        self.overlay.show_plot(currents if self.scale.current == "Current" else differences, "Curves")
        self.overlay.add(self.picked)
        self.highlight(self._place)

    def _describe(self, dots: Points, index: int) -> str:
        assert self._result is not None
        rank = int(dots.x[index])
        return f"{self._result.ranking[rank - 1].cell.name}\nRank {rank}, ΔA/A {dots.y[index]:.2f} %"
