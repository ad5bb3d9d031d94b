"""The Review page. After a change the sweep on show is fitted first, and then the whole."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from ivbench.analysis.results import Record, RunResults, SweepResult
from ivbench.curve import Curve
from ivbench.errors import DataError, IvbenchError
from ivbench.files.importer import ImportOptions, read_all
from ivbench.files.importer.sources import list_sources
from ivbench.files.run_folder import MANIFEST, is_run_folder
from ivbench.fitting.comparison import Compared, compare
from ivbench.gui import dialogs
from ivbench.gui.findings_list import Field
from ivbench.gui.review.comparison import ComparisonDialog
from ivbench.gui.review.exclusion_bar import ExclusionBar
from ivbench.gui.review.fit_choices import FitChoices
from ivbench.gui.review.import_dialog import ImportDialog
from ivbench.gui.review.saving import ExportMenu
from ivbench.gui.review.subjects import FileSubject, RunSubject, Subject
from ivbench.gui.settings import Settings
from ivbench.gui.sweep.view import SweepView
from ivbench.gui.widgets import ElidedLabel, Notice, button, card, column, empty_state, frame, label, row
from ivbench.gui.worker import Worker, explain

_INTRODUCTION = "Open a run, or drop I-V files from any program here: text, CSV or Excel."
_FAILURES_SHOWN = 3


class ReviewView(QWidget):
    """`results` is None while they are being worked out."""

    analysed = Signal()
    resume_wanted = Signal(Path)

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self.subject: Subject | None = None
        self.results: RunResults | None = None
        self._on_show: int | None = None
        self._importer: ImportDialog | None = None
        self._undo: list[tuple[int, set[int]]] = []
        self._opener, self._one, self._whole, self._comparer = (Worker(self) for _ in range(4))
        self.title, self.stage, self.notice = ElidedLabel(role="title"), label(role="muted"), Notice()
        self.about, self.older = label(role="muted"), Notice(closable=False)
        self._newest = Path(settings.newest_run) if settings.newest_run else None
        self._following, self._outdated = True, self._newest is not None and is_run_folder(self._newest)
        self._wanted_sweep, self._has_run = "", False
        self.sweeps, self.choices, self.sweep = QListWidget(), FitChoices(), SweepView()
        self.exclusions, self.export = ExclusionBar(), ExportMenu(self.sweep, self.notice)
        self.exclude_button = button(
            "Exclude points", tip="Leave points out of the fit. The raw data stay as they are."
        )
        self.exclude_button.setCheckable(True)
        self.compare_button = button("Compare methods", self._compare)
        self.open_run, self.open_files = (
            button("Open run…", self.ask_for_run),
            button("Open files…", self.ask_for_files),
        )
        self._lay_out()
        self._connect()

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in (self._opener, self._one, self._whole))

    def follow(self, newest: Path) -> None:
        """That run has begun, or has gained a sweep. It is shown, unless the operator has opened something else."""
        self._newest, self._outdated = newest.resolve(), True
        self._has_run = True
        self._mention_newest()

    def reload(self) -> None:
        """After a run's record has been changed elsewhere."""
        if isinstance(self.subject, RunSubject):
            self.open_paths([self.subject.home])

    def catch_up(self) -> None:
        if self._following and self._outdated:
            self._show_newest()

    def open_paths(self, paths: Sequence[Path], sweep: str = "") -> None:
        """A run opens at once, at the `sweep` with that file's stem. Anything else goes through the import preview."""
        first = paths[0].parent if paths[0].name == MANIFEST else paths[0]
        self._following, self._wanted_sweep = first.resolve() == self._newest, sweep
        self._outdated &= not self._following
        if len(paths) == 1 and is_run_folder(first):
            self._opener.submit(partial(RunSubject, first), self._take)
        else:
            self._opener.submit(partial(list_sources, paths), partial(self._preview, paths))

    def field_for(self, option: str) -> Field | None:
        """An option of the import opens its dialog again."""
        imported = isinstance(self.subject, FileSubject)
        return self.choices.field_for(option) or (
            self._importer.field_for(option) if imported and self._importer else None
        )

    def _lay_out(self) -> None:
        self.sweeps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.sweeps.setWordWrap(True)  # The pixel or the sample may stand anywhere in a name.
        self.sweeps.setProperty("role", "wrapping")
        self.sweeps.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        side = card(label("Sweeps", "heading"), (self.sweeps, 1), self.choices, margin=10)
        side.setFixedWidth(218)
        tools = self.exclude_button, self.compare_button, self.open_run, self.open_files, self.export
        body = row(side, (column(self.exclusions, (self.sweep, 1)), 1))
        self._head = frame(row(self.title, self.about, None, self.stage, *tools))
        first_steps = button("Open run…", self.ask_for_run, "primary"), button("Open files…", self.ask_for_files)
        self._pages = QStackedWidget()
        self._pages.addWidget(empty_state("Review and refit", _INTRODUCTION, *first_steps))
        self._pages.addWidget(frame(body))
        self.setLayout(column(self._head, self.older, self.notice, (self._pages, 1)))
        self._head.hide()
        self.exclusions.hide()

    def _connect(self) -> None:
        for source in (self._opener, self._one, self._whole, self._comparer, self.exclusions):
            source.failed.connect(self.notice.fail)
        self._whole.busy_changed.connect(lambda busy: self.stage.setText("Fitting…" if busy else ""))
        self._comparer.busy_changed.connect(self.compare_button.setDisabled)
        self.sweeps.currentRowChanged.connect(lambda: self._show_chosen(keep_zoom=False))
        self.sweep.panel.findings.field_for = self.field_for
        self.choices.changed.connect(self._refit)
        self.exclude_button.toggled.connect(self._set_excluding)
        self.sweep.curves.point_clicked.connect(self._toggle_point)
        for plot in (self.sweep.curves.iv, self.sweep.curves.residuals):
            plot.range_selected.connect(self._exclude_range)
        self.exclusions.range_typed.connect(self._exclude_range)
        self.exclusions.undo.clicked.connect(self._undo_exclusion)
        self.exclusions.restore.clicked.connect(lambda: self._change_exclusions(lambda _: set()))

    def ask_for_run(self) -> None:
        if path := dialogs.choose_folder(self, "Open a run", self._settings.data_folder):
            self.open_paths([path])

    def ask_for_files(self) -> None:
        if paths := dialogs.choose_files(self, "Open data files", self.subject.home if self.subject else ""):
            self.open_paths(paths)

    def _preview(self, paths: Sequence[Path], files: Sequence[Path]) -> None:
        if self._importer:
            self._importer.deleteLater()
        self._importer = dialog = ImportDialog(self, files)
        dialog.accepted.connect(lambda: self._opener.submit(partial(_import, paths, dialog.options), self._take))
        dialog.show()

    def _take(self, subject: Subject) -> None:
        self.subject, self.results, self._on_show, self._undo = None, None, None, []
        self.sweeps.clear()
        self.sweeps.addItems(subject.labels)
        self.sweeps.setCurrentRow(subject.place_of(self._wanted_sweep))
        self.subject = subject
        self.title.setText(subject.name)
        self.choices.set_choices(subject.choices, subject.per_area)
        self.sweep.temperature_is_typed = subject.temperature_is_typed
        self.about.setText(subject.about)
        self._mention_newest()
        self.sweep.begin(Curve([], []), waiting="Fitting…" if subject.labels else "This run has no sweeps yet")
        self._head.show()
        self._pages.setCurrentIndex(1)
        self._refit(keep_zoom=False)
        if subject.state == "running":
            self.notice.say("This run is still going.", "accent", {"Reload": partial(self.open_paths, [subject.home])})
        elif subject.state != "complete":
            resume = {"Resume the run": partial(self._resume, subject.home)}
            self.notice.say(f"This run did not finish ({subject.state}).", "warn", resume)

    def _show_newest(self) -> None:
        if self._newest:
            self.open_paths([self._newest])

    def _mention_newest(self) -> None:
        subject, newest = self.subject, self._newest
        if isinstance(subject, RunSubject) and newest and subject.home.resolve() != newest:
            text = f"This is an older run: {subject.name}, {subject.about}."
        else:
            text = "These are files that you opened, not the newest run." * bool(
                self._has_run and isinstance(subject, FileSubject)
            )
        self.older.say(text, "warn", {"Show the newest run": self._show_newest})

    def _resume(self, path: Path) -> None:
        self.notice.hide()
        self.resume_wanted.emit(path)

    def _refit(self, keep_zoom: bool = True) -> None:
        assert self.subject is not None
        self.results = None
        self.notice.hide()
        self.export.offer(None)
        self._show_chosen(keep_zoom)
        self._whole.submit(
            partial(self.subject.analyse, self.choices.choices, self._whole.checkpoint), self._take_whole
        )

    def _take_whole(self, results: RunResults) -> None:
        assert self.subject is not None
        self.results = results
        self.export.offer(results, self.subject.home, self.subject.name)
        if failures := [f"{Path(one.source).name}: {one.error}" for one in results.failures]:
            more = [f"And {len(failures) - _FAILURES_SHOWN} more."] * (len(failures) > _FAILURES_SHOWN)
            self.notice.say("\n".join(["These could not be read:", *failures[:_FAILURES_SHOWN], *more]), "warn")
        self._show_chosen(keep_zoom=not self._one.busy)
        self.analysed.emit()

    def _show_chosen(self, keep_zoom: bool) -> None:
        subject, index = self.subject, self.sweeps.currentRow()
        fittable = subject is not None and index >= 0 and subject.is_curve(index) and index not in subject.spoilt
        for widget in (self.exclude_button, self.compare_button, self.exclusions):
            widget.setEnabled(fittable)
        self.exclusions.undo.setEnabled(bool(self._undo))
        self._one.cancel()
        if subject is None or index < 0:
            return
        if cause := subject.spoilt.get(index):
            self._on_show = None
            self.sweep.begin(Curve([], []))
            self._one.submit(partial(subject.curve, index), partial(self.sweep.show_spoilt, cause=cause))
            return
        if found := self.results and subject.find(self.results, index):
            self._show(index, keep_zoom, found)
            return
        self._one.submit(
            partial(subject.analyse_one, index, self.choices.choices), partial(self._show, index, keep_zoom)
        )

    def _show(self, index: int, keep_zoom: bool, one: SweepResult | Record) -> None:
        self._on_show = index
        if not isinstance(one, SweepResult):
            self.sweep.show_record(one)
            return
        partner = hysteresis = None
        name = one.curve.source, one.curve.label
        for pair in self.results.hysteresis if self.results else ():
            for curve, other in ((pair.forward, pair.reverse), (pair.reverse, pair.forward)):
                if (curve.source, curve.label) == name:
                    partner, hysteresis = other, pair.result
        self.sweep.show_sweep(one, partner, hysteresis, keep_zoom=keep_zoom)

    def _set_excluding(self, on: bool) -> None:
        self.exclusions.setVisible(on)
        for plot in (self.sweep.curves.iv, self.sweep.curves.residuals):
            plot.box.selecting = on
            plot.view.setCursor(Qt.CursorShape.CrossCursor if on else Qt.CursorShape.ArrowCursor)

    def _toggle_point(self, point: int) -> None:
        if self.exclude_button.isChecked():
            self._change_exclusions(lambda old: old ^ {point})

    def _exclude_range(self, low_V: float, high_V: float) -> None:
        voltage = self.sweep.curves.curve.voltage
        inside = np.flatnonzero((voltage >= low_V) & (voltage <= high_V)).tolist()
        self._change_exclusions(lambda old: old.union(inside))

    def _undo_exclusion(self) -> None:
        index, points = self._undo.pop()
        self.sweeps.setCurrentRow(index)
        self._on_show = index
        self._change_exclusions(lambda _: points, undoable=False)

    def _change_exclusions(self, change: Callable[[set[int]], set[int]], undoable: bool = True) -> None:
        index = self.sweeps.currentRow()
        if self.subject is None or index != self._on_show:  # The plots still have another sweep's points.
            return
        try:
            old = self.subject.excluded(index)
            self.subject.exclude(index, change(old))
        except IvbenchError as error:
            self.notice.fail(explain(error))
            return
        if undoable and change(old) != old:
            self._undo.append((index, old))
        self._refit()

    def _compare(self) -> None:
        curve, (model, _, fix, _) = self.sweep.curves.curve, self.choices.choices

        def show(compared: Sequence[Compared]) -> None:
            dialog = ComparisonDialog(self, curve.label, compared)
            dialog.accepted.connect(lambda: self.choices.use_method(dialog.method))
            dialog.finished.connect(dialog.deleteLater)
            dialog.show()

        self._comparer.submit(partial(compare, curve, model, fix=fix), show)


def _import(paths: Sequence[Path], options: ImportOptions | None) -> FileSubject:
    curves, failures = read_all(paths, options)
    if not curves:
        raise DataError(f"Nothing could be read. {Path(failures[0].source).name}: {failures[0].error}")
    return FileSubject(paths, curves, failures)
