"""The Results page: what it is about, the filter, and the ways out of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from ivbench.analysis.summaries import Row, Summary, summarise
from ivbench.files.batch import folder_name
from ivbench.files.importer import ImportOptions
from ivbench.formatting import counted
from ivbench.gui import dialogs
from ivbench.gui.findings_list import Field
from ivbench.gui.progress import ProgressRow
from ivbench.gui.results.cells import CellsView
from ivbench.gui.results.correction import CorrectionDialog
from ivbench.gui.results.groups import GroupsView
from ivbench.gui.results.sources import PERIODS, Opened, Reader, Runs, batches_in
from ivbench.gui.saving import Saver
from ivbench.gui.setup.view import SetupView
from ivbench.gui.widgets import (
    Choice,
    Notice,
    Segments,
    button,
    column,
    empty_state,
    label,
    line_edit,
    menu_button,
    restyle,
    row,
)
from ivbench.gui.worker import Worker
from ivbench.present.summary import SUPERSEDED

if TYPE_CHECKING:
    from ivbench.gui.batch import BatchView

_INTRODUCTION = "Each illuminated sweep adds a row here, best first. You can also open other programs' files."


class ResultsView(QWidget):
    """`summary` is of the rows that pass the filter. The views, the export and the report are all of it."""

    row_opened = Signal(object)
    corrected = Signal()

    def __init__(self, setup: SetupView) -> None:
        super().__init__()
        self._setup, self._reader = setup, Reader()
        self._whole = self.summary = summarise([])
        self._opened: Opened | None = None
        self._batch: Path | None = None
        self._example: TemporaryDirectory[str] | None = None
        self._drawn: dict[str, Summary] = {}
        self.worker, self._narrower, self.corrector = Worker(self), Worker(self), Worker(self)
        self.notice, self.progress = Notice(), ProgressRow(self.worker)
        self.saver = Saver(self, self.notice)
        self.scope, self.views = Choice(), Segments("Cells", "Groups", "Screening")
        self.filter, self.count = (
            line_edit("Filter", placeholder="Filter", width=190),
            label(role="muted"),
        )
        self.simulated = label("Simulated", "chip")
        self.cells, self.groups, self._stack = CellsView(), GroupsView(), QStackedWidget()
        self.buttons = {
            "Copy": button("Copy", self.cells.table.copy, tip="The chosen rows or all, for a spreadsheet (Ctrl+C)"),
            "Correct…": button("Correct…", self.correct, tip="The name, group, area or irradiance of the chosen rows"),
            "Export…": button("Export…", self.export, tip="Tables with every uncertainty (Ctrl+S)"),
            "Report…": button("Report…", self.report, "primary", "Charts and tables in one file"),
        }
        self._lay_out()
        self._connect()

    @cached_property
    def screening(self) -> "BatchView":
        from ivbench.gui.batch import BatchView

        self._stack.addWidget(view := BatchView())
        return view

    @property
    def busy(self) -> bool:
        return any(one.busy for one in (self.worker, self._narrower, self.corrector, self.cells.worker))

    def follow(self, run: Path, begun: bool = False) -> None:
        """That run has gained a sweep. One that has just `begun` brings the page back to where it is saved."""
        self.cells.table.newest = str(run)
        if begun and (self._opened or self._batch or self.scope.currentText() not in PERIODS):
            self._opened = self._batch = None
            self.scope.clear()
        if self.isVisible():
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous() and not isinstance(self.scope.currentData(), Opened):
            self.refresh()

    def refresh(self) -> None:
        self._list_scopes()
        self.worker.submit(partial(self._reader.read, self.scope.currentData(), self.progress.report), self._take)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Files, runs, or folders of either."""
        if paths:
            self._open(Opened(list(paths)))

    def ask_for_files(self) -> None:
        self.open_paths(dialogs.choose_files(self, "Open the cells' files"))

    def open_example(self) -> None:
        from ivbench.analysis.screening.on_disk import write_example_batch

        self._example = self._example or TemporaryDirectory(prefix="ivbench-")
        folder = Path(self._example.name) / "Example batch"
        self.worker.submit(lambda: write_example_batch(folder), lambda _: self.open_paths([folder]))

    def export(self) -> None:
        self.saver.export(self._to_save(), self._suggested_file())

    def report(self) -> None:
        self.saver.report(self._to_save(), self._suggested_file())

    def correct(self) -> None:
        rows = self.cells.table.chosen
        if not rows and any(one.run for one in self.summary.rows):
            self.notice.say("First choose the rows to correct, in the table.")
            return
        rows = [one for one in rows if one.run] or [one for one in self._whole.rows if not one.run]
        dialog = CorrectionDialog(self, rows)
        dialog.accepted.connect(lambda: self._apply(rows, dialog.changes, dialog.pixel, dialog.reason.text()))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _lay_out(self) -> None:
        self.scope.setAccessibleName("Runs on show")
        self.scope.setFixedWidth(170)
        self.filter.setClearButtonEnabled(True)
        restyle(self.simulated, tone="warn")
        opening = {"Files…": self.ask_for_files, "Folder…": self._ask_for_folder, "An example": self.open_example}
        copy, correct, *saving = self.buttons.values()
        head = row(self.scope, self.views, self.filter, self.count, self.simulated, None, copy, correct)
        for widget in (menu_button("Open", opening), *saving):
            head.addWidget(widget)
        first_steps = (
            button("Show all runs", partial(self._choose_scope, "All runs")),
            button("Open files…", self.ask_for_files),
            button("Try an example", self.open_example, tip="50 simulated cells, four of them faulty"),
        )
        self._empty = empty_state("No results yet", _INTRODUCTION, *first_steps)
        self._reading = empty_state("Reading…", "")
        for page in (self._empty, self._reading, self.cells, self.groups):
            self._stack.addWidget(page)
        self.setLayout(column(head, self.notice, self.progress, (self._stack, 1)))
        self._show()

    def _connect(self) -> None:
        for worker in (self._narrower, self.corrector, self.cells.worker):
            worker.failed.connect(self.notice.fail)
        self.worker.failed.connect(self._fail)
        self.worker.busy_changed.connect(self._show_why_empty)
        self.scope.activated.connect(self._change_scope)
        self.views.chosen.connect(self._show)
        self.filter.textChanged.connect(self._narrow)
        self.cells.findings.field_for = self._field_for
        self.cells.table.row_opened.connect(self.row_opened)
        self.cells.table.copied.connect(lambda rows: self.notice.say(f"Copied {counted(rows, 'row')}.", "good"))

    def _field_for(self, option: str) -> Field | None:
        return Field("Correct", partial(self._cure, option)) if option in ("area_cm2", "irradiance_W_m2") else None

    def _cure(self, option: str) -> None:
        """With no rows chosen, the finding is about the first cell that has it."""
        table = self.cells.table
        rows = [one for one in self.summary.rows if any(found.option == option for found in one.findings)]
        if rows and not table.chosen:
            table.choose([one for one in rows if one.identity.key == rows[0].identity.key])
        self.correct()

    def _list_scopes(self) -> None:
        """A batch that is newly named in Set up becomes the one on show. A real bench's day has no rehearsals."""
        place, chosen = self._setup.destination, self.scope.currentText()
        rehearsing = self._setup.simulate.isChecked()
        scopes: dict[str, Runs | Opened] = {
            name: Runs(place.data_folder, days, rehearsing) for name, days in PERIODS.items()
        }
        batches = [*filter(None, [place.batch_folder]), *batches_in(place.data_folder)]
        scopes |= {f"Batch {one.name}": Runs(one, 0, rehearsing) for one in batches}
        if self._opened:
            scopes[_name_of(self._opened)] = self._opened
        if place.batch_folder != self._batch:
            self._batch = place.batch_folder
            chosen = chosen if self._opened else f"Batch {self._batch.name}" if self._batch else ""
        with QSignalBlocker(self.scope):
            if list(scopes) != [self.scope.itemText(place) for place in range(self.scope.count())]:
                self.scope.clear()
                self.scope.addItems(list(scopes))
            for number, scope in enumerate(scopes.values()):
                self.scope.setItemData(number, scope)
            self.scope.setCurrentIndex(max(self.scope.findText(chosen), 0))

    def _open(self, opened: Opened) -> None:
        self._opened = opened
        self._list_scopes()
        self._choose_scope(_name_of(opened))

    def _choose_scope(self, name: str) -> None:
        self.scope.setCurrentText(name)
        self._change_scope()

    def _change_scope(self) -> None:
        """What is on show must never stand under another's name."""
        self.notice.hide()
        self.cells.table.show_rows([])
        self._take(summarise([]))
        self.refresh()

    def _fail(self, text: str) -> None:
        self._take(summarise([]))
        self.notice.fail(text)

    def _take(self, whole: Summary) -> None:
        self._whole = whole
        if whole.failures and not whole.rows:
            self.notice.say(whole.findings[0].message, "warn")
        self._narrow()

    def _narrow(self) -> None:
        whole, words = self._whole, self.filter.text().casefold().split()
        if words:
            self._narrower.submit(partial(_filtered, whole, words), self._take_filtered)
        else:
            self._narrower.cancel()
            self._take_filtered(whole)

    def _take_filtered(self, summary: Summary) -> None:
        self.summary = summary
        self._show()

    def _show(self) -> None:
        summary, view, total = self.summary, self.views.current, len(self._whole.rows)
        shown = f"{len(summary.rows):,} of " * (len(summary.rows) != total)
        self.count.setText(shown + counted(total, "sweep") if total else "")
        self.simulated.setVisible(summary.simulated)
        for name, widget in self.buttons.items():
            widget.setEnabled(bool(summary.rows) and (view == "Cells" or name in ("Export…", "Report…")))
        if not total:
            self._show_why_empty()
            return
        page: Any = getattr(self, view.lower()) if summary.rows else self.cells
        self._stack.setCurrentWidget(page)
        if view == "Screening":
            self.screening.options = getattr(self.scope.currentData(), "options", ImportOptions())
        if self._drawn.get(type(page).__name__) is not summary:
            self._drawn[type(page).__name__] = summary
            page.show_summary(summary)

    def _show_why_empty(self) -> None:
        """A day that is still being read must not look lost."""
        if not self._whole.rows:
            self._stack.setCurrentWidget(self._reading if self.worker.busy else self._empty)

    def _to_save(self) -> Any:
        return self.screening.result if self.views.current == "Screening" else self.summary.rows and self.summary

    def _suggested_file(self) -> Path:
        name = date.today().isoformat() if self.scope.currentText() in PERIODS else self.scope.currentText()
        kind = "screening" if self.views.current == "Screening" else "results"
        return self._setup.destination.data_folder / folder_name(f"{name} {kind}").replace(".", "_")

    def _ask_for_folder(self) -> None:
        if folder := dialogs.choose_folder(self, "Open a folder of files or runs", self._setup.destination.data_folder):
            self.open_paths([folder])

    def _apply(self, rows: Sequence[Row], changes: dict[str, Any], pixel: str, reason: str) -> None:
        runs = list(dict.fromkeys(one.run for one in rows if one.run))
        if changes and runs:
            operator = self._setup.config.operator if self._setup.config else ""
            self.notice.say("Correcting…")
            job: Callable[[], None] = partial(_correct_runs, runs, changes, pixel, reason=reason, operator=operator)
            done = partial(self._after_correcting, f"Corrected {counted(len(runs), 'run')}, on record.", "good")
            self.corrector.submit(job, lambda _: done(), lambda text: self._after_correcting(text, "bad"))
        elif changes and self._opened:
            self._open(replace(self._opened, options=replace(self._opened.options, **changes)))

    def _after_correcting(self, text: str, tone: str) -> None:
        self.notice.say(text, tone)
        self.corrected.emit()
        self.refresh()


def _name_of(opened: Opened) -> str:
    return f"“{opened.paths[0].resolve().name}”" if len(opened.paths) == 1 else counted(len(opened.paths), "file")


def _filtered(whole: Summary, words: Sequence[str]) -> Summary:
    """The rows that have every word in their sample, pixel, group, direction or state."""

    def matches(one: Row) -> bool:
        state = SUPERSEDED if one.superseded else "" if one.state == "ok" else one.state
        text = " ".join([*one.identity[:4], state]).casefold()
        return all(word in text for word in words)

    return summarise(filter(matches, whole.rows), whole.failures)


def _correct_runs(runs: Sequence[str], changes: dict[str, Any], pixel: str, **record: Any) -> None:
    from ivbench.output.correcting import correct

    own = {key: value for key, value in changes.items() if pixel and key == "area_cm2"}
    shared = {key: value for key, value in changes.items() if key not in own}
    for run in runs:
        if shared:
            correct(run, **shared, **record)
        if own:
            correct(run, pixel=pixel, **own, **record)
