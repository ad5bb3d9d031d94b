"""The Cells view: the table, the chosen rows' curves, and the groups at a glance."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from ivbench.analysis.summaries import Row, Summary
from ivbench.gui.findings_list import FindingsList
from ivbench.gui.plots.chart import ChartPlot
from ivbench.gui.results.table import SweepsTable
from ivbench.gui.widgets import ElidedLabel, card, column, frame, label, row, scrolling
from ivbench.gui.worker import Worker
from ivbench.present import summary as tables
from ivbench.present.charts.plot import Chart
from ivbench.present.charts.summary import COLOURS, box_plot, overlay_chart
from ivbench.present.values import figures_caption

# More would have no room for their names.
_MOST_CURVES = 24
_HOW_TO_READ = (
    f"From R_s on, ± is the random part. {tables.DOUBTFUL} marks a figure that must not be used: hover to see why."
)


class CellsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._summary: Summary | None = None
        self.worker = Worker(self)
        self.table, self.overlay, self.boxes = SweepsTable(), ChartPlot(), ChartPlot()
        self.overlay.put_legend_beside()
        self.caption, self.heading = ElidedLabel(role="small"), ElidedLabel(role="heading")
        self.facts, self.findings = label(wrap=True), FindingsList()
        self.facts.setMinimumWidth(1)
        words = card(self.heading, scrolling(column(self.facts, self.findings, None)), margin=10, spacing=4)
        words.setFixedWidth(296)
        plots = ((card(plot, margin=10), share) for plot, share in ((self.overlay, 5), (self.boxes, 3)))
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=8)
        halves.addWidget(card((self.table, 1), self.caption, margin=8, spacing=2))
        halves.addWidget(frame(row(*plots, words)))
        halves.setSizes([1100, 1000])
        self.setLayout(column(halves))
        self.table.chosen_changed.connect(self._show_chosen)

    def show_summary(self, summary: Summary) -> None:
        self._summary = summary
        self.table.show_rows(summary.rows)
        self.caption.setText(f"{figures_caption(row.metrics for row in summary.rows)} {_HOW_TO_READ}")
        if summary.groups:
            self.boxes.show_plot(box_plot(summary, summary.merit), "Groups")
        else:
            self.boxes.clear()
        self._show_chosen()

    def _show_chosen(self) -> None:
        assert self._summary is not None
        summary, chosen = self._summary, self.table.chosen
        best = [row for cell in summary.cells[: len(COLOURS)] for row in cell.rows[:2]]
        title = "Best cells" if len(summary.cells) > len(COLOURS) else "All cells"
        if chosen:
            title = f"First {_MOST_CURVES} chosen" if len(chosen) > _MOST_CURVES else "Chosen rows"
        self.worker.submit(partial(overlay_chart, (chosen or best)[:_MOST_CURVES]), partial(self._draw, title))
        if len(chosen) == 1:
            self._describe(chosen[0])
        else:
            self.heading.setText("In short")
            self.facts.setText("\n\n".join(f"{name}: {text}" for name, text in tables.summary_facts(summary)))
            self.findings.show_findings(tables.summary_findings(summary))

    def _describe(self, one: Row) -> None:
        self.heading.setText(one.identity.cell)
        area = f"{one.area_cm2:g} cm²" if one.area_cm2 else "no area"
        lines = ", ".join(filter(None, [one.label, area])), "Superseded by a newer run." * one.superseded
        self.facts.setText("\n".join([*filter(None, lines), "Double-click the row to see its fit."]))
        self.findings.show_findings(one.findings)

    def _draw(self, title: str, chart: Chart) -> None:
        self.overlay.show_plot(chart.plots[0], title)
        self.overlay.title.setToolTip(chart.caption)
        self.overlay.say("" if chart.plots[0].marks else "No curve to show")
