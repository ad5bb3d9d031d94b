"""The numbers and words beside a sweep's plots."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QWidget

from ivbench.gui.findings_list import FindingsList
from ivbench.gui.widgets import ElidedLabel, column, label, restyle, row, scrolling, symbol_label, tooltip
from ivbench.present import fits, scans, values
from ivbench.present.table import Cell
from ivbench.present.values import Value
from ivbench.quantities import METRICS, PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.sweep import SweepResult
    from ivbench.analysis.tracking import Stabilised
    from ivbench.findings import Finding
    from ivbench.fitting import FitResult


class Figures(QWidget):
    """Rows of symbol, value and status under a heading. Rows without a value are hidden, and so is an empty whole."""

    def __init__(self, heading: str, names: Sequence[str] = ()) -> None:
        super().__init__()
        self._rows: dict[str, tuple[QLabel, QLabel, QLabel]] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(1)
        self._grid.setHorizontalSpacing(8)
        self._grid.setColumnMinimumWidth(0, 32)
        self._grid.setColumnStretch(1, 1)
        self.heading = ElidedLabel(heading, "heading")
        self.setLayout(column(self.heading, self._grid, spacing=5))
        for name in names:
            self._add_row(name)
        self.fill({})

    def fill(self, figures: Mapping[str, Value]) -> None:
        for name in [name for name in figures if name not in self._rows]:
            self._add_row(name)
        for name, (symbol, number, remark) in self._rows.items():
            if value := figures.get(name):
                number.setText(value.number)
                number.setToolTip(tooltip(value.cell.hint))
                remark.setText(value.remark)
                restyle(number, tone=value.tone)
            for widget in (symbol, number, remark):
                widget.setVisible(value is not None)
        self.setHidden(not figures)

    def text(self, name: str) -> str:
        return self._rows[name][1].text()

    def _add_row(self, name: str) -> None:
        quantity = QUANTITIES.get(name)
        widgets = symbol_label(quantity.symbol if quantity else name, "muted"), label(), label(role="small")
        widgets[0].setToolTip(quantity.meaning if quantity else "")
        widgets[1].setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for place, widget in enumerate(widgets):
            widget.setFixedHeight(20)
            self._grid.addWidget(widget, len(self._rows), place)
        self._rows[name] = widgets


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
        self.body.setText("\n\n".join(sentences))
        self.setHidden(not sentences)


class ResultsPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setFixedWidth(282)
        self._symbol, self.chi2 = symbol_label("χ²_red", "figure"), label(role="figure")
        self._chance = label(role="small")
        self.verdict, self.basis = label(role="chip", wrap=True), label(role="small", wrap=True)
        self.parameters = Figures("Parameters", PARAMETERS)
        self.metrics, self.stabilised = Figures("From the measured points", METRICS), Figures("Stabilised")
        self.hysteresis, self.advice = Remarks("Hysteresis"), Remarks("Advice", "accent")
        self.findings = FindingsList()
        quality = column(row(self._symbol, self.chi2, None, self._chance), self.verdict, self.basis, spacing=4)
        sections = self.findings, self.hysteresis, self.parameters, self.metrics, self.stabilised, self.advice
        self.setLayout(column(scrolling(column(quality, *sections, None, spacing=10, margin=11)), margin=1))
        self.clear("")

    def clear(self, why: str) -> None:
        self.show_fit(None, why)
        for figures in (self.metrics, self.stabilised):
            figures.fill({})
        self.show_hysteresis(None)
        self.advice.fill(())
        self.findings.show_findings(())

    def show_fit(self, result: "FitResult | None", why_not: str = "") -> None:
        chi2_red = values.tested_chi2_red(result)
        for widget in (self._symbol, self.chi2, self._chance):
            widget.setHidden(chi2_red is None)
        self.basis.setHidden(result is None)
        self._judge(fits.verdict(result) if result else Cell(why_not))
        self.parameters.fill(fits.parameter_values(result) if result else {})
        if result:
            self.chi2.setText(f"= {values.chi2_text(chi2_red)}")
            self._chance.setText(values.p_text(result.p_value, named=True))
            self.basis.setText(basis := fits.basis(result))
            self.basis.setToolTip(tooltip(basis.hint))

    def show_outcome(self, sweep: "SweepResult", *, earlier: bool = False) -> None:
        """What only a whole sweep gives. While one is being measured, that of an `earlier` one fills the gap."""
        self.metrics.heading.setText(f"Before: {sweep.curve.label}" if earlier else "From the measured points")
        self.metrics.fill(fits.metric_values(sweep.metrics, sweep.curve.per_area))
        self.advice.heading.setText("Advice from the sweep before" if earlier else "Advice")
        self.advice.fill([one.message for one in sweep.suggestions[: 1 if earlier else None]])
        self.findings.show_findings(() if earlier else sweep.findings)

    def show_hysteresis(self, result: "Hysteresis | None") -> None:
        self.hysteresis.fill([scans.hysteresis_text(result)] if result else ())

    def show_record(self, findings: Sequence["Finding"], stabilised: "Stabilised | None") -> None:
        self.clear("")
        self.findings.show_findings(findings)
        if stabilised:
            self._judge(scans.stabilised_verdict(stabilised))
            self.stabilised.fill(scans.stabilised_values(stabilised))

    def _judge(self, verdict: Cell) -> None:
        self.verdict.setText(verdict[:1].upper() + verdict[1:])
        self.verdict.setHidden(not verdict)
        restyle(self.verdict, tone=verdict.tone)
