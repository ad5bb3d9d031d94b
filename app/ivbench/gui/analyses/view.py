"""What the views of an analysis share: its figures and tables on the left, and its chart on the right."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QStackedLayout, QWidget

from ivbench.findings import Finding
from ivbench.gui.findings_list import FindingsList
from ivbench.gui.plots.chart import ChartView
from ivbench.gui.saving import Saver
from ivbench.gui.table_view import TablePane
from ivbench.gui.widgets import ElidedLabel, Notice, card, column, empty_out, frame, label, menu_button, row, scrolling
from ivbench.gui.worker import Worker
from ivbench.present.charts.plot import Chart
from ivbench.present.table import Table

_SIDE_PX, _ROW_PX, _MOST_ROWS_HIGH = 470, 26, 9


class AnalysisView(QWidget):
    """`empty` shows until there is something to draw. `result` is what the Export menu writes."""

    def __init__(self, empty: QWidget, *controls: Any, exports: Mapping[str, Callable[[], object]] | None = None):
        super().__init__()
        self.result: Any = None
        self.title, self.notice, self.findings = ElidedLabel(role="title"), Notice(), FindingsList()
        self.chart, self.tables = ChartView(), list[TablePane]()
        self.worker, self.saver = Worker(self), Saver(self, self.notice)
        self.worker.failed.connect(self.fail)
        self._failed = False
        self._facts, self._tables = QGridLayout(), column()
        self._facts.setColumnStretch(1, 1)
        actions: dict[str, Callable[[], object]] = {
            "Tables…": lambda: self.saver.export(self.result, self.stem),
            "Report…": lambda: self.saver.report(self.result, self.stem),
        }
        self.export = menu_button("Export", actions | dict(exports or {}), "primary")
        side = card((scrolling(column(self._facts, self._tables, self.findings, None)), 1), margin=10)
        side.setFixedWidth(_SIDE_PX)
        self._figure = frame(row(side, (self.chart, 1)))
        self._pages = QStackedLayout()
        self._pages.addWidget(empty)
        self._pages.addWidget(self._figure)
        head = row((self.title, 1), *controls, self.export, spacing=18)
        self.setLayout(column(frame(column(head, self.notice, (self._pages, 1)))))
        self.clear()

    @property
    def stem(self) -> Path:
        return Path("results")

    def clear(self) -> None:
        self.result = None
        self.export.setEnabled(False)
        self._pages.setCurrentIndex(0)

    def fail(self, text: str) -> None:
        self.clear()
        self.notice.fail(text)
        self._failed = True

    def draw(
        self,
        result: object,
        facts: Sequence[tuple[str, str]],
        tables: Sequence[Table],
        chart: Chart,
        findings: Sequence[Finding],
    ) -> None:
        self.result = result
        if self._failed:
            self.notice.hide()
        self._failed = False
        empty_out(self._facts)
        for place, (name, text) in enumerate(facts):
            self._facts.addWidget(label(name, "muted"), place, 0, Qt.AlignmentFlag.AlignTop)
            self._facts.addWidget(label(text, wrap=True), place, 1)
        empty_out(self._tables)
        self.tables = [_pane(table) for table in tables if table.rows]
        for pane in self.tables:
            self._tables.addWidget(pane)
        self.chart.show_chart(chart)
        self.findings.show_findings(findings)
        self.export.setEnabled(True)
        self._pages.setCurrentIndex(1)


def _pane(table: Table) -> TablePane:
    pane = TablePane()
    pane.show_table(table)
    pane.view.setFixedHeight(_ROW_PX * (min(len(table.rows), _MOST_ROWS_HIGH) + 1) + 20)
    return pane
