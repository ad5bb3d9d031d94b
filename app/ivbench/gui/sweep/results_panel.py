"""The numbers and words beside a sweep's plots."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy, QWidget

from ivbench.gui.field_names import with_titles
from ivbench.gui.findings_list import FindingsList
from ivbench.gui.sweep.headline import Headline
from ivbench.gui.widgets import ElidedLabel, column, frame, label, restyle, row, scrolling, symbol_label, tooltip
from ivbench.gui.wording import celsius
from ivbench.present import fits, scans, values
from ivbench.present.table import Cell
from ivbench.present.values import Value
from ivbench.quantities import METRICS, PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.sweep import SweepResult
    from ivbench.analysis.tracking import Stabilised
    from ivbench.curve import Curve
    from ivbench.findings import Finding
    from ivbench.fitting import FitResult

_WIDTH_PX = 296
_LEAST_WORDS_PX = 60


class Figures(QWidget):
    """Rows of symbol, value and status under a heading. Rows without a value are hidden, and so is an empty whole."""

    def __init__(self, heading: str, names: Sequence[str] = ()) -> None:
        super().__init__()
        self._rows: dict[str, tuple[QLabel, QLabel, QWidget]] = {}
        self._list = column(spacing=0)
        self.heading = ElidedLabel(heading, "heading")
        self.setLayout(column(self.heading, self._list, spacing=2))
        for name in names:
            self._add_row(name)
        self.fill({})

    def fill(self, figures: Mapping[str, Value]) -> None:
        for name in [name for name in figures if name not in self._rows]:
            self._add_row(name)
        for name, (number, remark, line) in self._rows.items():
            if value := figures.get(name):
                number.setText(value.number)
                number.setToolTip(tooltip(value.cell.hint))
                remark.setText(value.remark)
                restyle(number, tone=value.tone)
            line.setVisible(value is not None)
        self.setHidden(not figures)

    def text(self, name: str) -> str:
        return self._rows[name][0].text()

    def _add_row(self, name: str) -> None:
        quantity = QUANTITIES.get(name)
        symbol, number = symbol_label(quantity.symbol if quantity else name, "muted"), label()
        symbol.setToolTip(quantity.meaning if quantity else "")
        symbol.setFixedWidth(32)
        number.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        remark = ElidedLabel(role="small")
        line = frame(row(symbol, number, (remark, 1)))
        line.setFixedHeight(20)
        self._list.addWidget(line)
        self._rows[name] = number, remark, line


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
        self.body.setText("\n\n".join(map(with_titles, sentences)))
        self.setHidden(not sentences)


class ResultsPanel(QFrame):
    """The numbers stay in place, and only the words under them scroll. Its owner places the `headline`."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setFixedWidth(_WIDTH_PX)
        self.headline = Headline()
        self._symbol, self.chi2 = symbol_label("χ²_red", "heading"), label(role="heading")
        self._chance, self.temperature = label(role="small"), label(role="small")
        self.verdict, self.basis = label(role="chip", wrap=True), ElidedLabel(role="small")
        self.parameters = Figures("Parameters", PARAMETERS)
        self.metrics, self.stabilised = Figures("From the measured points", METRICS), Figures("Stabilised")
        self.hysteresis, self.advice = Remarks("Hysteresis"), Remarks("Advice", "accent")
        self.findings = FindingsList()
        test = row(self._symbol, self.chi2, self._chance, None, self.temperature, spacing=6)
        quality = column(self.verdict, test, self.basis, spacing=2)
        words = scrolling(column(self.findings, self.hysteresis, self.advice, None, spacing=8))
        words.setMinimumHeight(_LEAST_WORDS_PX)
        words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        body = column(quality, self.parameters, self.metrics, self.stabilised, (words, 1), spacing=7, margin=10)
        self.setLayout(column(scrolling(body), margin=1))
        self.clear("")

    def clear(self, why: str) -> None:
        self.show_fit(None, why)
        for figures in (self.headline, self.metrics, self.stabilised):
            figures.fill({})
        self.show_hysteresis(None)
        self.advice.fill(())
        self.temperature.clear()
        self.findings.show_findings(())

    def show_temperature(self, curve: "Curve", assumed: bool) -> None:
        self.temperature.setText(celsius(curve.mean_temperature_K) + " assumed" * assumed if len(curve) else "")
        self.temperature.setToolTip("Nothing measured the cell's temperature" if assumed else "")
        restyle(self.temperature, tone="warn" if assumed else "")

    def show_fit(self, result: "FitResult | None", why_not: str = "") -> None:
        chi2_red = values.tested_chi2_red(result)
        for widget in (self._symbol, self.chi2, self._chance):
            widget.setHidden(chi2_red is None)
        self.basis.setHidden(result is None)
        self._judge(fits.verdict_so_far(result) if result else Cell(why_not))
        self.parameters.fill(fits.parameter_values(result) if result else {})
        if result:
            self.chi2.setText(f"= {values.chi2_text(chi2_red)}")
            self._chance.setText(values.p_text(result.p_value, named=True))
            self.basis.setText(basis := fits.basis(result))
            self.basis.setToolTip(tooltip(basis.hint))

    def show_outcome(self, sweep: "SweepResult", *, earlier: bool = False) -> None:
        """What only a whole sweep gives. While one is being measured, that of an `earlier` one fills the gap."""
        if sweep.fit and not earlier:
            self._judge(fits.verdict(sweep.fit))
        figures = fits.metric_values(sweep.metrics, sweep.curve.per_area)
        in_headline = self.headline.fill(figures, sweep.findings, sweep.curve.label if earlier else "")
        self.metrics.fill({name: one for name, one in figures.items() if not (earlier or name in in_headline)})
        self.advice.heading.setText("Advice from the sweep before" if earlier else "Advice")
        self.advice.fill([one.message for one in sweep.suggestions[: 1 if earlier else None]])
        self.findings.show_findings(() if earlier else sweep.findings)

    def show_hysteresis(self, result: "Hysteresis | None") -> None:
        self.hysteresis.fill([scans.hysteresis_text(result)] if result else ())

    def show_spoilt(self, cause: "Finding") -> None:
        self.clear("")
        self._judge(Cell("spoilt: kept, and left out of every result", "bad"))
        self.headline.fill({}, [cause])
        self.findings.show_findings([cause])

    def show_record(self, findings: Sequence["Finding"], stabilised: "Stabilised | None") -> None:
        self.clear("")
        self.findings.show_findings(findings)
        if stabilised:
            self._judge(scans.stabilised_verdict(stabilised))
            self.stabilised.fill(scans.stabilised_values(stabilised))

    def _judge(self, verdict: Cell) -> None:
        self.verdict.setText(with_titles(verdict[:1].upper() + verdict[1:]))
        self.verdict.setHidden(not verdict)
        restyle(self.verdict, tone=verdict.tone)
