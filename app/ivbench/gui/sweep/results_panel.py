"""The numbers and words beside a sweep's plots."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QWidget

from ivbench.formatting import counted, format_measurement, format_value
from ivbench.gui.widgets import ElidedLabel, button, column, label, restyle, row, scrolling, symbol_label, tooltip
from ivbench.gui.wording import (
    MEANINGS,
    METRIC_SYMBOLS,
    hysteresis_text,
    measured_text,
    parameter_text,
    without_flags,
)
from ivbench.names import PARAMETERS, parameter_units

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.series import Step
    from ivbench.analysis.tracking import Stabilised
    from ivbench.fitting import FitResult


class Figures(QWidget):
    """Rows of symbol, value and remark under a heading. Rows without a value are hidden, and so is an empty whole."""

    def __init__(self, heading: str, symbols: Mapping[str, str]) -> None:
        super().__init__()
        self.rows: dict[str, tuple[QLabel, QLabel, QLabel]] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(1)
        grid.setHorizontalSpacing(8)
        grid.setColumnMinimumWidth(0, 32)
        grid.setColumnStretch(1, 1)
        for number, (name, symbol) in enumerate(symbols.items()):
            self.rows[name] = symbol_label(symbol, "muted"), label(), label(role="small")
            self.rows[name][1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            for place, widget in enumerate(self.rows[name]):
                widget.setFixedHeight(20)
                grid.addWidget(widget, number, place)
        self.heading = ElidedLabel(heading, "heading")
        self.setLayout(column(self.heading, grid, spacing=5))
        self.fill({})

    def fill(self, values: Mapping[str, str], remarks: Mapping[str, str] | None = None) -> None:
        for name, widgets in self.rows.items():
            widgets[1].setText(values.get(name, ""))
            widgets[2].setText((remarks or {}).get(name, ""))
            for widget in widgets:
                widget.setVisible(name in values)
        self.setHidden(not values)

    def text(self, name: str) -> str:
        return self.rows[name][1].text()


class Remarks(QWidget):
    """Sentences under a heading; hidden while there are none."""

    def __init__(self, heading: str, tone: str = "") -> None:
        super().__init__()
        self.heading, self.body = label(heading, "heading"), label(role="small", wrap=True)
        self.body.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body.setMinimumWidth(1)
        restyle(self.heading, tone=tone)
        self.setLayout(column(self.heading, self.body, spacing=4))
        self.hide()

    def fill(self, sentences: Sequence[str]) -> None:
        self.body.setText(without_flags("\n\n".join(sentences)))
        self.setHidden(not sentences)


class ResultsPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setFixedWidth(282)
        self._symbol, self.chi2 = symbol_label("χ²_red", "figure"), label(role="figure")
        self._chance = label(role="small")
        self.verdict, self.basis = label(role="chip", wrap=True), label(role="small", wrap=True)
        self.parameters = Figures("Parameters", {name: name for name in PARAMETERS})
        self.metrics = Figures("From the measured points", METRIC_SYMBOLS)
        self.stabilised = Figures(
            "Stabilised", {"power": "P_mp", "voltage": "V_mp", "efficiency": "η", "drift": "drift"}
        )
        self.hysteresis, self.advice = Remarks("Hysteresis"), Remarks("Advice", "accent")
        self.warnings = Remarks("Warnings", "warn")
        self.to_warnings = button("", lambda: self._scroll.ensureWidgetVisible(self.warnings), "quiet")
        headline = row(self._symbol, self.chi2, None, self._chance)
        quality = column(headline, self.verdict, self.basis, row(self.to_warnings, None), spacing=4)
        sections = self.hysteresis, self.parameters, self.metrics, self.stabilised, self.warnings, self.advice
        self._scroll = scrolling(column(quality, *sections, None, spacing=10, margin=11))
        self.setLayout(column(self._scroll, margin=1))
        self.clear("")

    def clear(self, why: str) -> None:
        self.show_fit(None, why)
        for figures in (self.metrics, self.stabilised):
            figures.fill({})
        self.show_hysteresis(None)
        self.advice.fill(())
        self.show_warnings(())

    def show_fit(self, result: "FitResult | None", why_not: str = "") -> None:
        for widget in (self._symbol, self.chi2, self._chance, self.basis):
            widget.setHidden(result is None)
        if result is None:
            self._judge(why_not, "")
            self.parameters.fill({})
            return
        self.chi2.setText(f"= {format_value(result.chi2_red, digits=3)}")
        chance = result.p_value
        self._chance.setText("" if chance is None else "p < 0.001" if chance < 0.001 else f"p = {chance:.2g}")
        self._judge(result.verdict, _tone(result))
        model = f"{result.model} (auto)" if result.choice else result.model
        self.basis.setText(f"{model} · {result.method} · {counted(result.n_used, 'point')}")
        self.basis.setToolTip(tooltip(result.choice or ""))
        self._show_parameters(result)

    def show_outcome(self, step: "Step", advice: Sequence[str], *, earlier: bool = False) -> None:
        """What only a whole sweep gives. While one is being measured, that of an `earlier` one fills the gap."""
        from ivbench.fitting.key_points.metrics import metric_units

        units = metric_units(step.curve.per_area)
        self.metrics.heading.setText(f"Before: {step.curve.label}" if earlier else "From the measured points")
        self.metrics.fill({name: measured_text(value, units[name]) for name, value in step.metrics.items() if value})
        self.advice.heading.setText("Advice from the sweep before" if earlier else "Advice")
        self.advice.fill(advice)
        if earlier or not step.fit:
            return
        for name, parameter in step.fit.parameters.items():
            if parameter.status == "undetermined":
                best = format_value(parameter.value, parameter_units(step.curve.per_area)[name], 2)
                self.parameters.rows[name][2].setText(f"best {best}")

    def show_warnings(self, warnings: Sequence[str]) -> None:
        self.warnings.fill(warnings)
        self.to_warnings.setText(f"⚠ {counted(len(warnings), 'warning')} below")
        self.to_warnings.setVisible(bool(warnings))

    def show_hysteresis(self, result: "Hysteresis | None") -> None:
        self.hysteresis.fill([hysteresis_text(result)] if result else ())

    def show_stabilised(self, result: "Stabilised") -> None:
        self._judge(*(("The power has settled", "good") if result.settled else ("The power is still changing", "warn")))
        values = {"power": measured_text(result.power_W, "W"), "voltage": measured_text(result.voltage_V, "V")}
        if result.efficiency:
            values["efficiency"] = measured_text(result.efficiency, "")
        self.stabilised.fill(values | {"drift": f"{100 * result.drift:+.2g} % a minute"})

    def _judge(self, text: str, tone: str) -> None:
        self.verdict.setText(text[:1].upper() + text[1:])
        self.verdict.setHidden(not text)
        restyle(self.verdict, tone=tone)

    def _show_parameters(self, result: "FitResult") -> None:
        # A term that the model lacks is held at zero or infinity, and is not worth a row.
        shown = {name: p for name, p in result.parameters.items() if p.status != "fixed" or 0 < p.value < math.inf}
        if "I_02" not in shown:
            shown.pop("n_2", None)
        remarks = {name: {"fixed": "fixed", "at-bound": "at bound"}.get(p.status, "") for name, p in shown.items()}
        self.parameters.fill({name: parameter_text(result, name) for name in shown}, remarks)
        for name, parameter in shown.items():
            symbol, value, _ = self.parameters.rows[name]
            restyle(value, tone="warn" if parameter.status in ("undetermined", "at-bound") else "")
            unit = parameter_units(result.curve.per_area)[name]
            tip = f"{MEANINGS[name]}: {format_measurement(parameter.value, parameter.sigma, unit)}"
            if parameter.sigma_systematic:
                tip += f"\nCalibration adds ± {format_value(parameter.sigma_systematic, unit, 2)}"
            for widget in (symbol, value):
                widget.setToolTip(tooltip(tip))


def _tone(result: "FitResult") -> str:
    if not result.describes_data:
        return "bad"
    if result.p_value is None:
        return ""
    return "good" if 0.01 <= result.p_value <= 0.99 else "warn"
