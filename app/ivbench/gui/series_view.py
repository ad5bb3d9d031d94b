"""The Series page: the curves overlaid by temperature, and each parameter against temperature with its law."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QStackedLayout, QWidget

from ivbench.formatting import counted
from ivbench.gui.findings_list import FindingsList
from ivbench.gui.pictures import ask_and_save_picture
from ivbench.gui.plots import Band, Line, Plot, Points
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
from ivbench.gui.wording import celsius, point_text
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.present import values
from ivbench.present.series import law_caption, law_name, law_value, laws_sentence, trend_caption
from ivbench.quantities import PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.series import Laws, SeriesResult, Trend
    from ivbench.analysis.sweep import SweepResult

_KINDS = {"Illuminated": "light", "Dark": "dark"}
_SMALLEST_SPAN_K = 3.0
_METRICS = ("Isc_A", "Voc_V", "Pmp_W", "FF")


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

    def show_points(self, figures: Sequence[tuple["SweepResult", values.Value]]) -> None:
        x = np.array([sweep.temperature_K for sweep, _ in figures]) - ZERO_CELSIUS_K
        value, sigma = np.array([(one.value, one.sigma or 0.0) for _, one in figures]).reshape(-1, 2).T
        trusted = np.array([sweep.in_laws for sweep, _ in figures], dtype=bool)
        self._texts = [f"{celsius(sweep.temperature_K, 2)}\n{one}\n{sweep.remark}".strip() for sweep, one in figures]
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
        self._sweeps: Sequence[SweepResult] = ()
        self._series: SeriesResult | None = None
        self.title = ElidedLabel(role="title")
        self.kind, self.quantities = Segments(*_KINDS), Segments("Parameters", "Figures of merit")
        self.method = Segments("Joint fit", "Regression")
        self.method.setToolTip("Laws from one fit of all curves, or from lines through the results of each")
        for segments in (self.kind, self.quantities, self.method):
            segments.chosen.connect(self._draw)
        self.overlay = Plot("Curves", ("Voltage", "V"))
        self.summary, self.findings = label(role="small", wrap=True), FindingsList()
        self.cards = [TrendCard() for _ in range(len(PARAMETERS) + 1)]
        self._grid = QGridLayout()
        self._grid.setSpacing(8)
        self._notes = scrolling(column(self.summary, self.findings, None))
        self.figure = QWidget()
        self.figure.setLayout(row((card((self.overlay, 1), self._notes, margin=10), 3), (self._grid, 7)))
        self.notice, self.save_button = Notice(), button("Save picture…", self._save_picture)
        choices = row((self.title, 1), self.kind, self.quantities, self.method, self.save_button, spacing=24)
        content = frame(column(choices, self.notice, (self.figure, 1)))
        self._pages = QStackedLayout(self)
        text = "Each finished sweep adds a curve and a point here. Start a run, or open one under Review."
        self._pages.addWidget(empty_state("Parameters against temperature", text))
        self._pages.addWidget(content)

    @staticmethod
    def suits(sweeps: Sequence["SweepResult"], results: "RunResults | None") -> bool:
        temperatures = [sweep.temperature_K for sweep in sweeps]
        return bool(sweeps) and max(temperatures) - min(temperatures) > _SMALLEST_SPAN_K

    def show_results(self, title: str, sweeps: Sequence["SweepResult"], results: "RunResults | None") -> None:
        self._sweeps, self._series = sweeps, results.series if results else None
        self.title.setText(title)
        self._pages.setCurrentIndex(1 if sweeps else 0)
        present = [name for name, kind in _KINDS.items() if any(sweep.curve.kind == kind for sweep in sweeps)]
        for name, segment in self.kind.buttons.items():
            segment.setEnabled(name in present)
        if present and self.kind.current not in present:
            self.kind.choose(present[0])
        if sweeps:
            self._draw()

    def _save_picture(self) -> None:
        ask_and_save_picture(self.figure, Path("series"), self.notice)

    def _draw(self) -> None:
        kind = _KINDS[self.kind.current]
        sweeps = sorted((s for s in self._sweeps if s.curve.kind == kind), key=lambda sweep: sweep.temperature_K)
        group = self._series.groups.get(kind) if self._series else None
        joint = group.joint if group and self.method.current == "Joint fit" else None
        laws = joint or (group.regression if group else None)
        self.quantities.buttons["Figures of merit"].setEnabled(kind == "light")
        if kind == "dark":
            self.quantities.choose("Parameters")
        self.method.setEnabled(laws is not None and self.quantities.current == "Parameters")
        self._draw_overlay(sweeps, log=kind == "dark")
        span = np.linspace(sweeps[0].temperature_K - 2, sweeps[-1].temperature_K + 2, 40)
        if self.quantities.current == "Parameters":
            fitted = {name for sweep in sweeps if sweep.fit for name in sweep.fit.free}
            names = [name for name in PARAMETERS if name in fitted]
            for one, name in zip(self.cards, names, strict=False):
                _draw_parameter(one, name, sweeps, laws, span, group.irradiance_W_m2 if group else None)
        else:
            names = list(_METRICS)
            compared = self._series.in_trends if self._series and _differ_in_light(sweeps) else sweeps
            for one, name in zip(self.cards, names, strict=False):
                _draw_metric(
                    one, name, compared or sweeps, self._series.trends.get(name) if self._series else None, span
                )
        if len(names) % 2:
            _draw_quality(self.cards[len(names)], sweeps, span)
        self._arrange(len(names) + len(names) % 2)
        self._describe(laws, len(sweeps))

    def _draw_overlay(self, sweeps: Sequence["SweepResult"], log: bool) -> None:
        self.overlay.clear()
        unit = "A/cm²" if sweeps[0].curve.per_area else "A"
        self.overlay.set_y("|Current|" if log else "Current", unit, log=log)
        coldest, hottest = sweeps[0].temperature_K, sweeps[-1].temperature_K
        for sweep in sweeps:
            curve, ink = sweep.curve, float((sweep.temperature_K - coldest) / max(hottest - coldest, _SMALLEST_SPAN_K))
            current = np.where(curve.usable, np.abs(curve.current) if log else curve.current, np.nan)
            order = np.argsort(curve.voltage)
            name = celsius(sweep.temperature_K, 0) if sweep is sweeps[0] or (sweep is sweeps[-1] and ink > 0.99) else ""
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
            sentences = [
                laws_sentence(laws),
                f"Law of I_0: {law_name(laws)}.",
                *["Shading is the 95\u00a0% band."] * (not laws.rejected),
            ]
        if self._series and self._series.agreement:
            sentences.append(str(self._series.agreement))
        self.summary.setText(" ".join(sentences))
        self.findings.show_findings(self._series.findings if self._series else ())
        self._notes.setFixedHeight(72 if self.findings.isHidden() else 170)


def _draw_parameter(
    one: TrendCard,
    name: str,
    sweeps: Sequence["SweepResult"],
    laws: "Laws | None",
    span: np.ndarray,
    irradiance_W_m2: float | None,
) -> None:
    quantity = QUANTITIES[name]
    one.plot.title.setText(quantity.meaning)
    one.plot.set_y(quantity.symbol, quantity.unit_for(sweeps[0].curve.per_area), log=quantity.logarithmic)
    figures = [(sweep, law_value(sweep, name, irradiance_W_m2)) for sweep in sweeps]
    one.show_points([(sweep, value) for sweep, value in figures if value and value.status == "ok"])
    band = laws.evaluate(name, span) if laws else None
    one.show_law(span, band if laws and laws.holds(name) else None, law_caption(laws, name) if laws and band else "")


def _differ_in_light(sweeps: Sequence["SweepResult"]) -> bool:
    return len({sweep.curve.irradiance_W_m2 for sweep in sweeps}) > 1


def _draw_metric(
    one: TrendCard, name: str, sweeps: Sequence["SweepResult"], trend: "Trend | None", span: np.ndarray
) -> None:
    quantity, per_area = QUANTITIES[name], sweeps[0].curve.per_area
    scale, unit = quantity.shown(per_area)
    one.plot.title.setText(quantity.meaning)
    one.plot.set_y(quantity.symbol, unit)
    figures = [(sweep, values.metric_value(name, sweep.metrics.get(name), per_area)) for sweep in sweeps]
    one.show_points([(sweep, value) for sweep, value in figures if value])
    band = tuple(scale * part for part in trend.evaluate(span)) if trend and not trend.scaled else None
    one.show_law(span, band, "mean " * trend.scaled + trend_caption(name, trend) if trend else "")


def _draw_quality(one: TrendCard, sweeps: Sequence["SweepResult"], span: np.ndarray) -> None:
    figures = [
        (sweep, values.Value(chi2)) for sweep in sweeps if (chi2 := values.tested_chi2_red(sweep.fit)) is not None
    ]
    one.plot.title.setText("Goodness of fit")
    one.plot.set_y("χ²_red")
    one.show_points(figures)
    one.show_law(span, (np.ones_like(span),) * 3 if figures else None, "")
    one.plot.say("" if figures else "No test:\nweights estimated")
