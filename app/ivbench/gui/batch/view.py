"""Screening the cells on show, off the GUI thread."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from ivbench.analysis.summaries import Summary
from ivbench.files.importer import ImportOptions
from ivbench.formatting import counted
from ivbench.gui.batch.plots import BatchPlots
from ivbench.gui.batch.settings import BatchSettings
from ivbench.gui.batch.tables import BatchTables
from ivbench.gui.progress import ProgressRow
from ivbench.gui.widgets import Notice, card, column, empty_out, frame, label, menu_button, row
from ivbench.gui.worker import Worker
from ivbench.present.batch import summary
from ivbench.present.findings import TONES

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult

_RESTARTS = 10


class BatchView(QWidget):
    """`options` is what has been said of other programs' files."""

    def __init__(self) -> None:
        super().__init__()
        self.paths: Sequence[Path] = []
        self.options = ImportOptions()
        self.result: ScreeningResult | None = None
        self.worker, self._place = Worker(self), 0
        self.notice, self.progress = Notice(), ProgressRow(self.worker)
        self.settings, self.plots, self.tables = BatchSettings(), BatchPlots(), BatchTables()
        self._summary = QGridLayout()
        checks = {
            "Rank methods\tWhich way of fitting finds the cells most alike?": self.rank_methods,
            "Restart check\tHow unique are the highlighted cell's parameters?": self.check_restarts,
        }
        self.checks = menu_button("Checks", checks)
        self._body = self._make_body()
        self.setLayout(column(row((self.settings, 1), self.checks), self.notice, self.progress, (self._body, 99), None))
        self._connect()
        self._show_state()

    def _make_body(self) -> QWidget:
        self._summary.setColumnStretch(1, 1)
        self._summary.setHorizontalSpacing(12)
        self._summary.setVerticalSpacing(3)
        side = column(card(self._summary), (card((self.tables, 1), margin=8), 1))
        return frame(row((self.plots, 1), (side, 1)))

    def _connect(self) -> None:
        self.worker.failed.connect(self.notice.fail)
        self.worker.busy_changed.connect(self._show_state)
        self.tables.findings.field_for = self.settings.field_for
        self.settings.changed.connect(self.refresh)
        self.settings.count.edited.connect(self._select)
        self.tables.cell_picked.connect(self._highlight)
        self.plots.cell_picked.connect(self.tables.pick)

    def show_summary(self, cells: Summary) -> None:
        """Of a cell that was measured again, only the newest run."""
        self.paths = sorted({Path(row.run or row.source) for cell in cells.cells for row in cell.rows})
        self.refresh()

    def refresh(self) -> None:
        paths, choices = self.paths, self.settings.choices()
        options = replace(self.options, temperature_C=self.settings.temperature_C)

        def job() -> "ScreeningResult":
            from ivbench.analysis.screening.on_disk import screen_paths

            return screen_paths(paths, options, progress=self.progress.report, **choices)

        # What is on show must never stand under the name or the settings of another batch.
        self.result, self._place = None, 0
        self._start(job, self._show_new)

    def rank_methods(self) -> None:
        from ivbench.analysis.screening import rank_methods

        self._amend(lambda result: rank_methods(result, progress=self.progress.report), "Methods")

    def check_restarts(self) -> None:
        from ivbench.analysis.screening import restart_check

        place, model = self._place, self.settings.model.currentText()

        def checked(result: "ScreeningResult") -> "ScreeningResult":
            curve = result.ranking[place].cell.curve
            return replace(result, restarts=restart_check(curve, _RESTARTS, model, progress=self.progress.report))

        self._amend(checked, "Restarts")

    def _select(self) -> None:
        from ivbench.analysis.screening import select_cells

        count = self.settings.choices()["select"]
        if self.result is None:
            self.refresh()
        else:
            self._amend(lambda result: select_cells(result, count) if count else replace(result, selection=None))

    def _amend(self, change: Callable[["ScreeningResult"], "ScreeningResult"], tab: str = "") -> None:
        if result := self.result:
            self._start(lambda: change(result), lambda changed: self._show(changed, tab))

    def _start(self, job: Callable[[], object], done: Callable[..., object]) -> None:
        self.notice.hide()
        self.worker.submit(job, done)
        self._show_state()

    def _show_new(self, result: "ScreeningResult") -> None:
        self._show(result, "Ranking")
        self.plots.show_all()
        if result.failed:
            text = f"{counted(len(result.failed), 'input')} could not be read or fitted. The rest are ranked."
            self.notice.say(text, "warn", {"Show": lambda: self.tables.bring_up("Set aside")})
        elif grave := [one for one in result.findings if one.severity != "note"]:
            more = {"All findings": lambda: self.tables.bring_up("Findings")}
            self.notice.say(grave[0].message, TONES[grave[0].severity], dict(more))

    def _show(self, result: "ScreeningResult", tab: str) -> None:
        self.result = result
        self.plots.show_result(result)
        self.tables.show_result(result)
        self.tables.pick(self._place)
        if tab:
            self.tables.bring_up(tab)
        empty_out(self._summary)
        for line, (name, text) in enumerate(summary(result)):
            self._summary.addWidget(label(name, "muted"), line, 0, Qt.AlignmentFlag.AlignTop)
            self._summary.addWidget(label(text, wrap=True), line, 1)
        self._show_state()

    def _highlight(self, place: int) -> None:
        self._place = place
        self.plots.highlight(place)

    def _show_state(self) -> None:
        self._body.setVisible(self.result is not None)
        self.checks.setEnabled(self.result is not None and not self.worker.busy)
