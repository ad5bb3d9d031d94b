"""The Live page: the sweep being measured, or any earlier one of this run."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QWidget

from ivbench.acquisition import events
from ivbench.config import Config
from ivbench.curve import Curve
from ivbench.formatting import counted
from ivbench.gui.live.pixel_strip import PixelStrip
from ivbench.gui.live.record import SweepRecord
from ivbench.gui.live.temperature_plot import TemperaturePlot
from ivbench.gui.sweep.view import SweepView
from ivbench.gui.widgets import Choice, ElidedLabel, button, column, empty_state, frame, label, row
from ivbench.gui.wording import sweep_title
from ivbench.gui.worker import Worker

if TYPE_CHECKING:
    from ivbench.analysis.sweep import SweepResult
    from ivbench.files.sweeps import Sweep

_FOLLOW, _WAITING = "Follow the run", "Waiting for enough points"
# Earlier sweeps are left to the Review page, so that memory stays flat in a long run.
_SWEEPS_KEPT = 200
# Drawing takes the interpreter from the bench. So the temperature, and in a long sweep all but the points
# themselves, are drawn less often than every frame.
_DETAIL_INTERVAL_S = 0.4
_LONG_SWEEP = 300


class LiveView(QWidget):
    def __init__(self, start: Callable[[], object]) -> None:
        super().__init__()
        self.records: dict[str, SweepRecord] = {}
        self.shown: SweepRecord | None = None
        self._config: Config | None = None
        self._drawn: tuple[object, ...] = ()
        self._last_fits: dict[str, events.FitUpdated] = {}
        self._detail_due = 0.0
        self.title, self.count = ElidedLabel(role="title"), label(role="muted")
        self.chooser, self.temperature = Choice([_FOLLOW]), TemperaturePlot()
        self.chooser.setFixedWidth(296)
        self.chooser.setAccessibleName("Sweep on show")
        self.chooser.activated.connect(self._draw)
        self.sweep, self.pixels = SweepView(self.temperature), PixelStrip()
        self.pixels.picked.connect(self._show_sweep)
        self._pages = QStackedLayout(self)
        text = "The points, the fit and the parameters appear here as they are measured."
        self._pages.addWidget(empty_state("Ready to measure", text, button("▶  Start", start, "primary")))
        self._pages.addWidget(
            frame(
                column(row(self.title, (self.pixels, 99), None, self.count, self.chooser, spacing=12), (self.sweep, 1))
            )
        )

    def follow(self, happened: Sequence[events.Event]) -> None:
        self.pixels.follow(happened)
        for event in happened:
            match event:
                case events.PointMeasured():
                    self.records[event.sweep.name].append(event.point)
                case events.TemperatureRead():
                    self.temperature.append(event)
                case events.FitUpdated() if event.sweep.name in self.records:
                    self._take_fit(self.records[event.sweep.name], event)
                case events.SweepStarted():
                    self._add_sweep(event)
                case events.SweepFinished():
                    self._end_sweep(self.records[event.sweep.name], event.sweep)
                case events.StepStarted() if self._config:
                    self.temperature.begin_step(event.setpoint_K, self._config.plan.settle.band_K)
                case events.RunStarted():
                    self._begin(event)
                case events.RunFinished() | events.Paused():
                    self._detail_due = 0.0
        self._draw()

    def showEvent(self, event: QShowEvent) -> None:
        QTimer.singleShot(0, self, self._draw)

    def _show_sweep(self, name: str) -> None:
        self.chooser.setCurrentIndex(max(self.chooser.findData(name), 0))
        self._draw()

    def _begin(self, start: events.RunStarted) -> None:
        self._config, self.shown = start.config, None
        self.records.clear()
        self._last_fits.clear()
        self.chooser.clear()
        self.chooser.addItem(_FOLLOW)
        self.title.setText(start.config.sample.name)
        self.count.clear()
        self.sweep.begin(Curve([], [], kind="light"), waiting="Waiting for the first sweep")
        self.sweep.extras[0].setVisible(start.config.bench.temperature is not None)
        self.sweep.temperature_is_typed = start.config.bench.temperature is None
        self._pages.setCurrentIndex(1)

    def _add_sweep(self, start: events.SweepStarted) -> None:
        assert self._config is not None
        record = SweepRecord(start, self._config)
        if self.records:
            record.pair_with(next(reversed(self.records.values())))
        self.records[start.sweep.name] = record
        self.chooser.addItem(start.sweep.label, start.sweep.name)
        if len(self.records) > _SWEEPS_KEPT:
            del self.records[next(iter(self.records))]
            self.chooser.removeItem(1)

    def _end_sweep(self, record: SweepRecord, sweep: "Sweep") -> None:
        record.sweep, record.ended = sweep, True
        if not sweep.complete:
            self.chooser.setItemText(self.chooser.findData(sweep.name), sweep_title(sweep))
            self.shown = None if record is self.shown else self.shown
        elif not record.sweep.measurement.is_curve:
            self._amend([record], "outcome", partial(record.sweep.measurement.analyse, record.curve(), record.points))

    def _take_fit(self, record: SweepRecord, fit: events.FitUpdated) -> None:
        record.fit = fit
        if fit.step is None:
            return
        self._last_fits[record.sweep.kind] = fit
        if record.partner and (other := _final_result(record.partner)):
            from ivbench.analysis.hysteresis import hysteresis

            pair = (fit.step, other) if record.sweep.direction == "forward" else (other, fit.step)
            job = partial(hysteresis, pair[0].curve, pair[1].curve)
            self._amend([record, record.partner], "hysteresis", job)

    def _amend(self, records: list[SweepRecord], name: str, job: Callable[[], object]) -> None:
        """Each job has a worker of its own, since none replaces another."""

        def done(value: object) -> None:
            for record in records:
                setattr(record, name, value)
            self._draw()

        worker = Worker(self)
        worker.submit(job, done)
        worker.busy_changed.connect(worker.deleteLater)

    def _draw(self) -> None:
        if not self.isVisible():
            return
        if detail := time.monotonic() >= self._detail_due:
            self._detail_due = time.monotonic() + _DETAIL_INTERVAL_S
            self.temperature.draw()
        newest = next((one for one in reversed(self.records.values()) if one.count), None)
        if record := self.records.get(self.chooser.currentData()) or newest:
            self._draw_sweep(record, detail or record.ended or record.start.points < _LONG_SWEEP)

    def _draw_sweep(self, record: SweepRecord, detail: bool) -> None:
        assert self._config is not None
        fit = record.fit if detail or record is not self.shown else self._drawn[0]
        state = fit, record.count, record.ended, record.hysteresis, record.outcome
        if record is not self.shown:
            self.shown, self._drawn = record, (None,)
            self.title.setText(
                f"{self._config.sample.name} · {sweep_title(record.sweep) if record.ended else record.sweep.label}"
            )
            tracking, start = not record.sweep.measurement.is_curve, record.start
            waiting = record.sweep.measurement.title if tracking else _WAITING
            self.sweep.track.lead_with(power=record.sweep.measurement.is_about_power)
            self.sweep.begin(record.curve(), tracking=tracking, waiting=waiting, span_V=(start.low_V, start.high_V))
            before = self._last_fits.get(record.sweep.kind)
            same_cell = before and before.sweep.condition.pixel == record.sweep.condition.pixel
            if before and same_cell and before.step and not record.ended:
                self.sweep.panel.show_outcome(before.step, earlier=True)
        elif state[0] is self._drawn[0] and state[1:] == self._drawn[1:]:
            return
        refitted, self._drawn = fit is not self._drawn[0], state
        planned = "" if record.ended else f"{record.count:,} of "
        if detail:
            self.count.setText(planned + counted(record.count if record.ended else record.start.points, "point"))
        partner = record.partner.curve() if record.partner and record.partner.sweep.complete else None
        if record.sweep.spoilt:
            self.sweep.show_spoilt(record.curve(), record.sweep.spoilt)
        elif record.outcome:
            self.sweep.show_record(record.outcome)
        elif record.fit and record.fit.step:
            self.sweep.show_sweep(record.fit.step, partner, record.hysteresis, keep_zoom=True)
        else:
            self.sweep.grow(record.curve(), partner, detail=detail)
            if record.fit and refitted:
                self.sweep.show_fit(record.fit.result, record.fit.message if record.ended else _WAITING)
            if record.sweep.complete and record.sweep.measurement.is_curve and not self.sweep.curves.result:
                self.sweep.panel.show_fit(None, "Fitting…")


def _final_result(record: SweepRecord) -> "SweepResult | None":
    return record.fit.step if record.fit else None
