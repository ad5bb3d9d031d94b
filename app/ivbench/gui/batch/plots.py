"""The plots of a screened batch: the curves overlaid, the histogram, and the deviations by rank."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ivbench.gui.plots import Bars, Line, Plot, Points
from ivbench.gui.widgets import Segments, card, column, row
from ivbench.names import parameter_units

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult

_INKS = {"other": "faint", "outlier": "orange", "selected": "blue"}
_MOST_CURVES = 60


class BatchPlots(QWidget):
    cell_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._result: ScreeningResult | None = None
        self._place = 0
        self.overlay = Plot("Curves", ("Voltage", "V"))
        self.histogram = Plot("Histogram", ("ΔA/A", "%"), ("Cells", ""))
        self.ranks = Plot("Deviation by rank", ("Rank", ""), ("ΔA/A", "%"))
        self.scale = Segments("Current", "Difference")
        self.scale.chosen.connect(self._draw_overlay)
        self.overlay.header.addWidget(self.scale)
        self.overlay.include_y = self.histogram.include_x = self.ranks.include_y = (0.0,)
        self.lines = {name: self.overlay.add(Line(ink, name, width=1, opacity=0.7)) for name, ink in _INKS.items()}
        self._mean = self.overlay.add(Line("text", "mean cell", dashes=(4, 3)))
        self.picked = self.overlay.add(Points("green", size=4.5, framed=False))
        self._bars = {name: self.histogram.add(Bars(ink)) for name, ink in _INKS.items()}
        self._dots = {name: self.ranks.add(Points(ink)) for name, ink in _INKS.items()}
        self._ring = self.ranks.add(Points("green", size=13, hollow=True))
        for dots in self._dots.values():
            dots.describe = partial(self._describe, dots)
        self.ranks.point_clicked.connect(lambda dots, index: self.cell_picked.emit(int(dots.x[index]) - 1))
        lower = row(*((card((plot, 1), margin=10), 1) for plot in (self.histogram, self.ranks)))
        self.setLayout(column((card((self.overlay, 1), margin=10), 3), (lower, 2)))

    def show_result(self, result: "ScreeningResult") -> None:
        self._result, self._place = result, 0
        groups = result.groups
        for name, dots in self._dots.items():
            places = groups.get(name, [])
            dots.set(np.add(places, 1), [100 * result.ranking[place].area_deviation for place in places])
        edges, counts = result.histogram()
        # Each group's bar is as tall as the stack up to it, and later ones are drawn over it.
        stack = np.sum(list(counts.values()), axis=0)
        beyond = len(result.ranking) - int(stack.sum())
        self.histogram.title.setText(f"Histogram ({beyond} beyond {edges[-1]:g} %)" if beyond else "Histogram")
        for name, bars in self._bars.items():
            bars.set(edges, stack)
            stack = stack - counts.get(name, 0)
        self._draw_overlay()

    def show_all(self) -> None:
        for plot in (self.overlay, self.histogram, self.ranks):
            plot.show_all()

    def highlight(self, place: int) -> None:
        """Ring one cell, and show its measured points among the curves."""
        from ivbench.analysis.screening.cells import points

        assert self._result is not None
        self._place, ranked = place, self._result.ranking[place]
        volts, amperes = points(ranked.cell.curve)
        inside = (volts >= 0) & (volts <= self._result.mean_cell.curve.voltage[-1])
        name = ranked.cell.name
        self.picked.name = name if len(name) < 24 else f"…{name[-22:]}"
        self.picked.set(volts[inside], self._scaled(volts[inside], amperes[inside]))
        self._ring.set([place + 1], [100 * ranked.area_deviation])

    def _scaled(self, volts: np.ndarray, amperes: np.ndarray) -> np.ndarray:
        assert self._result is not None
        mean = self._result.mean_cell.curve
        if self.scale.current == "Current":
            return amperes
        return 100 * (amperes - np.interp(volts, mean.voltage, mean.current)) / mean.current[0]

    def _draw_overlay(self) -> None:
        from ivbench.analysis.screening.cells import spaced_sample

        assert self._result is not None
        mean, groups = self._result.mean_cell, self._result.groups
        self.overlay.set_y(
            *(
                ("Current", parameter_units(mean.curve.per_area)["I_L"])
                if self.scale.current == "Current"
                else ("ΔI/Isc", "%")
            )
        )
        grid = mean.curve.voltage
        for name, line in self.lines.items():
            rows = [self._result.ranking[place].current for place in spaced_sample(groups.get(name, []), _MOST_CURVES)]
            values = np.ravel([np.append(self._scaled(grid, one), np.nan) for one in rows])
            line.set(np.tile(np.append(grid, np.nan), len(rows)), values)
        self._mean.set(grid, self._scaled(grid, mean.curve.current))
        self.highlight(self._place)

    def _describe(self, dots: Points, index: int) -> str:
        assert self._result is not None
        rank = int(dots.x[index])
        return f"{self._result.ranking[rank - 1].cell.name}\nRank {rank}, ΔA/A {dots.y[index]:.2f} %"
