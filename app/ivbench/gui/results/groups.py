"""The Groups view: best, mean and spread, and a box plot of each figure."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from ivbench.analysis.summaries import Summary
from ivbench.gui.plots.chart import ChartView
from ivbench.gui.table_view import TablePane
from ivbench.gui.widgets import ElidedLabel, card, column
from ivbench.present.charts.summary import box_chart
from ivbench.present.summary import groups_table

_ROW_PX, _AROUND_ROWS_PX, _ROWS_IN_SIGHT = 26, 84, 5


class GroupsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table, self.boxes, self._caption = TablePane(), ChartView(), ElidedLabel(role="small")
        self._card = card(self.table, margin=6)
        self.setLayout(column(self._card, (self.boxes, 1), self._caption))

    def show_summary(self, summary: Summary) -> None:
        self.table.show_table(groups_table(summary))
        self._card.setFixedHeight(_AROUND_ROWS_PX + _ROW_PX * min(len(summary.groups), _ROWS_IN_SIGHT))
        chart = box_chart(summary)
        # The screen is wider than a page.
        self.boxes.show_chart(replace(chart, columns=2 * chart.columns))
        self._caption.setText(chart.caption)
