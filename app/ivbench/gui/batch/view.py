"""The Batch page: opening a batch, screening it off the GUI thread, and saving the outcome."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QProgressBar, QPushButton, QStackedWidget, QWidget

from ivbench.errors import IvbenchError
from ivbench.formatting import counted
from ivbench.gui.batch.plots import BatchPlots
from ivbench.gui.batch.settings import BatchSettings
from ivbench.gui.batch.tables import BatchTables
from ivbench.gui.dialogs import choose_destination, choose_files, choose_folder
from ivbench.gui.widgets import ElidedLabel, Notice, button, card, column, empty_out, empty_state, frame, label, row
from ivbench.gui.worker import Worker
from ivbench.present.batch import summary
from ivbench.present.findings import TONES

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult

_EXPORTS = {".xlsx": "Excel workbook", ".csv": "CSV table", ".json": "JSON"}
_REPORTS = {".pdf": "PDF", ".html": "Web page"}
_RESTARTS = 10
_INTRODUCTION = (
    "Open the curves of many cells, as files or as a folder of runs.\n"
    "Each cell is ranked by how far it lies from the mean cell, and you can choose the best-matched for an array."
)


class BatchView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.paths: list[Path] = []
        self.result: ScreeningResult | None = None
        self.worker, self.saver = Worker(self), Worker(self)
        self._example: TemporaryDirectory[str] | None = None
        self._place, self._last_report = 0, 0.0
        self.title, self.notice = ElidedLabel(role="title"), Notice()
        self.settings, self.plots, self.tables = BatchSettings(), BatchPlots(), BatchTables()
        self.stage, self.bar = label(role="muted"), QProgressBar(textVisible=False)
        self._simulated = label("Simulated", "chip")
        self._simulated.setProperty("tone", "warn")
        self._summary = QGridLayout()
        self.buttons = self._make_buttons()
        self.cancel = button("Cancel", self.worker.cancel, "quiet")
        self._busy_row = frame(row(self.stage, (self.bar, 1), self.cancel))
        self._pages = QStackedWidget()
        self._pages.addWidget(empty_state("Screen a batch of cells", _INTRODUCTION, *self._first_steps()))
        self._pages.addWidget(self._make_body())
        self._head = frame(column(row(self._simulated, (self.title, 1), *self.buttons.values()), self.settings))
        self.setLayout(column(self._head, self.notice, self._busy_row, (self._pages, 1)))
        self._connect()
        self._show_state()

    def _make_buttons(self) -> dict[str, QPushButton]:
        actions: dict[str, tuple[Callable[[], None], str]] = {
            "Open files…": (self._ask_for_files, ""),
            "Open folder…": (self._ask_for_folder, "A folder of files, or of runs"),
            "Rank methods": (self.rank_methods, "Which way of fitting finds the cells most alike?"),
            "Restart check": (self.check_restarts, "How unique are the parameters of the highlighted cell?"),
            "Export…": (lambda: self._ask_where("Export the batch", _EXPORTS), "Tables for a spreadsheet"),
            "Report…": (lambda: self._ask_where("Save a report", _REPORTS), "Charts and tables in one file"),
        }
        return {name: button(name, action, tip=tip) for name, (action, tip) in actions.items()}

    def _first_steps(self) -> list[QWidget]:
        return [
            button("Open folder…", self._ask_for_folder, "primary"),
            button("Open files…", self._ask_for_files),
            button("Try an example", self.open_example, tip="50 simulated cells, four of them faulty"),
        ]

    def _make_body(self) -> QWidget:
        self._summary.setColumnStretch(1, 1)
        self._summary.setHorizontalSpacing(12)
        self._summary.setVerticalSpacing(3)
        side = column(card(self._summary), (card((self.tables, 1), margin=8), 1))
        return frame(row((self.plots, 1), (side, 1)))

    def _connect(self) -> None:
        for worker in (self.worker, self.saver):
            worker.failed.connect(self.notice.fail)
            worker.busy_changed.connect(self._show_state)
        self.tables.findings.field_for = self.settings.field_for
        self.settings.changed.connect(self.refresh)
        self.settings.count.edited.connect(self._select)
        self.tables.cell_picked.connect(self._highlight)
        self.plots.cell_picked.connect(self.tables.pick)

    def open_paths(self, paths: Sequence[Path | str]) -> None:
        """Screen files, folders of files, run folders, or a folder of run folders."""
        if paths:
            self.paths = [Path(path) for path in paths]
            self.title.setText(self.paths[0].resolve().name if len(paths) == 1 else counted(len(paths), "input"))
            self.refresh()

    def open_example(self) -> None:
        from ivbench.analysis.screening.on_disk import write_example_batch

        self._example = self._example or TemporaryDirectory(prefix="ivbench-")
        folder = Path(self._example.name) / "Example batch"
        self._start(lambda: write_example_batch(folder), lambda _: self.open_paths([folder]))

    def refresh(self) -> None:
        """Read and screen the batch again, as after one more cell has been measured into it."""
        paths, choices, temperature_C = self.paths, self.settings.choices(), self.settings.temperature_C

        def job() -> "ScreeningResult":
            from ivbench.analysis.screening.on_disk import screen_paths
            from ivbench.files.importer import ImportOptions

            return screen_paths(paths, ImportOptions(temperature_C=temperature_C), progress=self._report, **choices)

        if paths:
            # What is on show must never stand under the name or the settings of another batch.
            self.result, self._place = None, 0
            self._start(job, self._show_new)

    def rank_methods(self) -> None:
        from ivbench.analysis.screening import rank_methods

        self._amend(lambda result: rank_methods(result, progress=self._report), "Methods")

    def check_restarts(self) -> None:
        from ivbench.analysis.screening import restart_check

        place, model = self._place, self.settings.model.currentText()

        def checked(result: "ScreeningResult") -> "ScreeningResult":
            curve = result.ranking[place].cell.curve
            return replace(result, restarts=restart_check(curve, _RESTARTS, model, progress=self._report))

        self._amend(checked, "Restarts")

    def save(self, path: Path) -> None:
        """Write an export or a report, as the suffix says."""
        from ivbench.files.destination import REPORT_SUFFIXES
        from ivbench.output.exports import export
        from ivbench.output.reports import report

        if result := self.result:
            write = report if path.suffix.lower() in REPORT_SUFFIXES else export
            self.notice.say(f"Writing {path.name}…")
            self.saver.submit(lambda: write(result, path), lambda _: self.notice.say(f"Saved {path}", "good"))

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
        self._show_progress("Working", 0, 0)
        self.worker.submit(job, done)
        self._show_state()

    def _report(self, stage: str, done: int, total: int) -> None:
        """Called by the job, on its thread."""
        if self.worker.cancelled:
            raise IvbenchError("Screening was cancelled.")
        if time.monotonic() - self._last_report > 0.05:
            self._last_report = time.monotonic()
            self.worker.post(self._show_progress, stage, done, total)

    def _show_progress(self, stage: str, done: int, total: int) -> None:
        self.stage.setText(f"{stage}: {done:,} of {total:,}" if total else stage)
        self.bar.setRange(0, total)
        self.bar.setValue(done)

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
        ready = self.result is not None and not self.worker.busy
        self._head.setVisible(bool(self.paths))
        self._busy_row.setVisible(self.worker.busy)
        self._simulated.setVisible(self.result is not None and self.result.simulated)
        if self.result or not self.worker.busy:
            self._pages.setCurrentIndex(1 if self.result else 0)
        self._pages.setEnabled(self.result is not None or not self.worker.busy)
        for name in ("Rank methods", "Restart check"):
            self.buttons[name].setEnabled(ready)
        for name in ("Export…", "Report…"):
            self.buttons[name].setEnabled(ready and not self.saver.busy)

    def _start_folder(self) -> Path:
        own = self.paths and not (self._example and self.paths[0].is_relative_to(self._example.name))
        return self.paths[0].parent if own else Path.home()

    def _ask_for_files(self) -> None:
        self.open_paths(choose_files(self, "Open the cells' files", self._start_folder()))

    def _ask_for_folder(self) -> None:
        if folder := choose_folder(self, "Open a batch", self._start_folder()):
            self.open_paths([folder])

    def _ask_where(self, title: str, kinds: dict[str, str]) -> None:
        if path := choose_destination(self, title, self._start_folder() / f"batch{next(iter(kinds))}", kinds):
            self.save(path)
