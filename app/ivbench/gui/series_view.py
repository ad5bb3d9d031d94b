"""The Series page: the curves overlaid by temperature, and each parameter against temperature with its law."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QStackedLayout, QWidget

from ivbench.formatting import counted, format_measurement, format_value
from ivbench.gui.pictures import ask_and_save_picture
from ivbench.gui.plots import Band, Line, Plot, Points
from ivbench.gui.sweep.results_panel import Remarks
from ivbench.gui.widgets import (
    ElidedLabel,
    Notice,
    Segments,
    button,
    card,
    column,
    empty_state,
    frame,
    label,
    row,
    scrolling,
)
from ivbench.gui.wording import MEANINGS, METRIC_SYMBOLS, celsius, parameter_text, point_text
from ivbench.names import PARAMETERS, parameter_units
from ivbench.physics.constants import ZERO_CELSIUS_K

if TYPE_CHECKING:
    from ivbench.analysis.series import Laws, SeriesResult, Step, Trend

_KINDS = {"Illuminated": "light", "Dark": "dark"}
_SMALLEST_SPAN_K = 3.0
_METRICS = {
    "Isc_A": ("Short-circuit current", "A"),
    "Voc_V": ("Open-circuit voltage", "V"),
    "Pmp_W": ("Maximum power", "W"),
    "FF": ("Fill factor", ""),
}


class TrendCard(QFrame):
    """One quantity against temperature, with its law in words underneath."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.plot, self.caption = Plot(x=("Temperature", "°C")), label(role="small")
        self.caption.setMinimumSize(1, 34)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._texts: list[str] = []
        self._band = self.plot.add(Band("orange", opacity=0.16, framed=False))
        self.law = self.plot.add(Line("orange", framed=False))
        self.points = self.plot.add(Points("blue", size=7, describe=lambda index: self._texts[index]))
        self._doubtful = self.plot.add(Points("faint", "not in the law", size=7, hollow=True, framed=False))
        self._doubtful.describe = self.points.describe
        self.setLayout(column((self.plot, 1), self.caption, spacing=0, margin=10))

    def show_points(self, steps: Sequence["Step"], pairs: Sequence[tuple[float, float]], texts: Sequence[str]) -> None:
        x = np.array([step.temperature_K for step in steps]) - ZERO_CELSIUS_K
        value, sigma = np.array(pairs, dtype=float).reshape(-1, 2).T
        trusted = np.array([step.in_laws for step in steps], dtype=bool)
        self._texts = [
            f"{celsius(s.temperature_K, 2)}\n{t}\n{s.remark}".strip() for s, t in zip(steps, texts, strict=True)
        ]
        self.points.set(x, np.where(trusted, value, np.nan), sigma)
        self._doubtful.set_any(x, np.where(trusted, np.nan, value))
        self._doubtful.framed = not trusted.any()
        self.plot.say("" if np.isfinite(value).any() else "Not determined")

    def show_law(self, temperature_K: np.ndarray, band: tuple[np.ndarray, ...] | None, caption: str) -> None:
        self.plot.include_x = tuple(temperature_K[[0, -1]] - ZERO_CELSIUS_K)
        self.caption.setText(caption)
        self.caption.setVisible(bool(caption))
        if band is None:
            self.law.clear()
            self._band.clear()
        else:
            self.law.set(temperature_K - ZERO_CELSIUS_K, band[0])
            self._band.between(temperature_K - ZERO_CELSIUS_K, band[1], band[2])


class SeriesView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._steps: Sequence[Step] = ()
        self._series: SeriesResult | None = None
        self.title = ElidedLabel(role="title")
        self.kind, self.quantities = Segments(*_KINDS), Segments("Parameters", "Figures of merit")
        self.method = Segments("Joint fit", "Regression")
        self.method.setToolTip("Laws from one fit of all curves, or from lines through the results of each")
        for segments in (self.kind, self.quantities, self.method):
            segments.chosen.connect(self._draw)
        self.overlay = Plot("Curves", ("Voltage", "V"))
        self.summary, self._warnings = label(role="small", wrap=True), Remarks("Warnings", "warn")
        self.cards = [TrendCard() for _ in range(len(PARAMETERS) + 1)]
        self._grid = QGridLayout()
        self._grid.setSpacing(8)
        self._notes = scrolling(column(self.summary, self._warnings, None))
        self.figure = QWidget()
        self.figure.setLayout(row((card((self.overlay, 1), self._notes, margin=10), 3), (self._grid, 7)))
        self.notice, self.save_button = Notice(), button("Save picture…", self._save_picture)
        choices = row((self.title, 1), self.kind, self.quantities, self.method, self.save_button, spacing=24)
        content = frame(column(choices, self.notice, (self.figure, 1)))
        self._pages = QStackedLayout(self)
        text = "Each finished sweep adds a curve and a point here. Start a run, or open one under Review."
        self._pages.addWidget(empty_state("Parameters against temperature", text))
        self._pages.addWidget(content)

    def show_series(self, title: str, steps: Sequence["Step"], series: "SeriesResult | None") -> None:
        """Without `series` there are not yet enough temperatures for the laws."""
        self._steps, self._series = steps, series
        self.title.setText(title)
        self._pages.setCurrentIndex(1 if steps else 0)
        present = [name for name, kind in _KINDS.items() if any(step.curve.kind == kind for step in steps)]
        for name, segment in self.kind.buttons.items():
            segment.setEnabled(name in present)
        if present and self.kind.current not in present:
            self.kind.choose(present[0])
        if steps:
            self._draw()

    def _save_picture(self) -> None:
        ask_and_save_picture(self.figure, Path("series"), self.notice)

    def _draw(self) -> None:
        kind = _KINDS[self.kind.current]
        steps = sorted((s for s in self._steps if s.curve.kind == kind), key=lambda step: step.temperature_K)
        group = self._series.groups.get(kind) if self._series else None
        joint = group.joint if group and self.method.current == "Joint fit" else None
        laws = joint or (group.regression if group else None)
        self.quantities.buttons["Figures of merit"].setEnabled(kind == "light")
        if kind == "dark":
            self.quantities.choose("Parameters")
        self.method.setEnabled(laws is not None and self.quantities.current == "Parameters")
        self._draw_overlay(steps, log=kind == "dark")
        span = np.linspace(steps[0].temperature_K - 2, steps[-1].temperature_K + 2, 40)
        if self.quantities.current == "Parameters":
            fitted = {name for step in steps if step.fit for name in step.fit.free}
            names = [name for name in PARAMETERS if name in fitted]
            for one, name in zip(self.cards, names, strict=False):
                _draw_parameter(one, name, steps, laws, span)
        else:
            names = list(_METRICS)
            for one, name in zip(self.cards, names, strict=False):
                _draw_metric(one, name, steps, self._series.trends.get(name) if self._series else None, span)
        if len(names) % 2:
            _draw_quality(self.cards[len(names)], steps, span)
        self._arrange(len(names) + len(names) % 2)
        self._describe(laws, len(steps))

    def _draw_overlay(self, steps: Sequence["Step"], log: bool) -> None:
        self.overlay.clear()
        unit = "A/cm²" if steps[0].curve.per_area else "A"
        self.overlay.set_y("|Current|" if log else "Current", unit, log=log)
        coldest, hottest = steps[0].temperature_K, steps[-1].temperature_K
        for step in steps:
            curve, ink = step.curve, float((step.temperature_K - coldest) / max(hottest - coldest, _SMALLEST_SPAN_K))
            current = np.where(curve.usable, np.abs(curve.current) if log else curve.current, np.nan)
            order = np.argsort(curve.voltage)
            name = celsius(step.temperature_K, 0) if step is steps[0] or (step is steps[-1] and ink > 0.99) else ""
            self.overlay.add(Line(ink, name, width=1.5)).set(curve.voltage[order], current[order])
            points = self.overlay.add(Points(ink, size=3.5, describe=partial(point_text, curve)))
            points.set(curve.voltage, current)

    def _arrange(self, count: int) -> None:
        columns = max(count // 2, 1)
        for number, one in enumerate(self.cards):
            self._grid.addWidget(one, *divmod(number, columns))
            one.setVisible(number < count)
        for place in range(len(self.cards) // 2):
            self._grid.setColumnStretch(place, int(place < columns))
            self._grid.setRowStretch(place, int(place * columns < count))

    def _describe(self, laws: "Laws | None", count: int) -> None:
        sentences = [f"{counted(count, 'sweep')}. The laws appear when there are enough temperatures."]
        if laws:
            quality = "" if laws.chi2_red is None else f", with a reduced χ² of {format_value(laws.chi2_red, digits=3)}"
            sentences = [f"The laws rest on {counted(laws.n_steps, 'sweep')}{quality}. Shading is the 95\u00a0% band."]
        if self._series and self._series.agreement:
            sentences.append(str(self._series.agreement))
        self.summary.setText(" ".join(sentences))
        self._warnings.fill(self._series.warnings if self._series else ())
        self._notes.setFixedHeight(72 if self._warnings.isHidden() else 170)


def _draw_parameter(one: TrendCard, name: str, steps: Sequence["Step"], laws: "Laws | None", span: np.ndarray) -> None:
    from ivbench.analysis.series.laws import coefficients_of

    fits = [(s, s.fit) for s in steps if s.fit and name in s.fit.free and s.fit.parameters[name].status == "ok"]
    one.plot.title.setText(MEANINGS[name])
    one.plot.set_y(name, parameter_units(steps[0].curve.per_area)[name], log=name.startswith("I_0"))
    pairs = [(fit.parameters[name].value, fit.parameters[name].sigma) for _, fit in fits]
    one.show_points([step for step, _ in fits], pairs, [parameter_text(fit, name) for _, fit in fits])
    band, caption = laws.evaluate(name, span) if laws else None, ""
    if laws and band:
        first, *slope = coefficients_of(name)
        value = laws.parameters[first]
        caption = (
            f"{value} at 300 K\nslope {laws.parameters[slope[0]]}"
            if slope
            else f"C{'₁' if first == 'C_1' else '₂'} = {value}"
        )
    one.show_law(span, band, caption)


def _draw_metric(one: TrendCard, name: str, steps: Sequence["Step"], trend: "Trend | None", span: np.ndarray) -> None:
    title, unit = _METRICS[name]
    unit += "/cm²" if steps[0].curve.per_area and unit in ("A", "W") else ""
    steps = [step for step in steps if step.metrics.get(name)]
    one.plot.title.setText(title)
    one.plot.set_y(METRIC_SYMBOLS[name], unit)
    pairs = [step.metrics[name] for step in steps]
    one.show_points(steps, pairs, [format_measurement(value, sigma, unit) for value, sigma in pairs])
    if trend is None:
        one.show_law(span, None, "")
        return
    slope = format_measurement(trend.slope, trend.slope_sigma, f"{trend.unit}/K")
    share = format_measurement(100 * trend.relative, 100 * trend.relative_sigma, "%/K")
    one.show_law(span, trend.evaluate(span), f"slope {slope}\n{share}")


def _draw_quality(one: TrendCard, steps: Sequence["Step"], span: np.ndarray) -> None:
    values = [(step, step.fit.chi2_red) for step in steps if step.fit]
    one.plot.title.setText("Goodness of fit")
    one.plot.set_y("χ²_red")
    one.show_points([s for s, _ in values], [(v, 0.0) for _, v in values], [f"{v:.3g}" for _, v in values])
    one.show_law(span, (np.ones_like(span),) * 3, "")
