"""Fitting beside the measurement, on a thread that takes the newest data and skips what it missed."""

import threading
import time
import traceback
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from ivbench.acquisition.events import Event, FitUpdated, Listener, Notice, PointMeasured, SweepFinished, SweepStarted
from ivbench.analysis.series import fit_step
from ivbench.config import Config
from ivbench.curve import Curve
from ivbench.errors import IvbenchError, StorageError
from ivbench.files.points import Points
from ivbench.files.run_folder import stored_curve
from ivbench.files.sweeps import RangeAccuracy, Sweep, make_curve
from ivbench.fitting import FitResult, fit
from ivbench.output.exports.workbook import rows_as_csv
from ivbench.output.saving import parameter_row
from ivbench.storage import write_atomically

# Python runs one thread at a time, so the fitter rests for several times as long as it works.
_SHORTEST_REST_S = 0.1
_REST_PER_WORK = 12
_PATIENCE_S = 30.0


class LiveFitter:
    """Every complete sweep gets a last fit and a row of parameters.csv. Part sweeps are fitted only if `watched`."""

    def __init__(
        self, config: Config, accuracy: Sequence[RangeAccuracy], folder: Path, emit: Listener, watched: bool
    ) -> None:
        self._config, self._accuracy, self._emit, self._watched = config, accuracy, emit, watched
        self._table = folder / "parameters.csv"
        # Kept as text, which is a tenth of the size of the rows.
        self._rows = bytearray()
        self._saved_size = 0
        self._growing: tuple[Sweep, Points] | None = None
        self._finished: deque[Sweep] = deque()
        self._last: tuple[Sweep, int, FitResult | None] | None = None
        self._complained: set[str] = set()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="live fit", daemon=True)
        self._thread.start()

    def take(self, event: Event) -> None:
        """Called on the acquisition's thread, so it only takes note."""
        if isinstance(event, PointMeasured):
            if self._growing:
                self._growing[1].append(event.point)
        elif isinstance(event, SweepStarted):
            followed = self._watched and event.sweep.measurement.is_curve
            self._growing = (event.sweep, event.sweep.no_points()) if followed else None
        elif isinstance(event, SweepFinished):
            self._growing = None
            self.add(event.sweep)

    def add(self, sweep: Sweep) -> None:
        if sweep.complete and sweep.measurement.is_curve:
            self._finished.append(sweep)

    def close(self) -> None:
        self._growing = None
        self._closing.set()
        self._thread.join(_PATIENCE_S)

    def _work(self) -> None:
        while True:
            closing, started = self._closing.is_set(), time.thread_time()
            try:
                while self._finished:
                    self._conclude(self._finished.popleft())
                self._save_table()
                self._follow()
            except Exception as error:
                self._complain(f"The live fit failed ({error}). The measurement goes on.", traceback.format_exc())
            if closing and not self._finished:
                return
            self._closing.wait(min(max(_SHORTEST_REST_S, _REST_PER_WORK * (time.thread_time() - started)), 1.0))

    def _follow(self) -> None:
        if (growing := self._growing) is None:
            return
        sweep, points = growing[0], growing[1].so_far()
        count, start = self._last[1:] if self._last and self._last[0] == sweep else (0, None)
        if len(points) > count:
            result, message = self._fit(make_curve(points, sweep, self._config, self._accuracy), start)
            self._last = (sweep, len(points), result)
            self._emit(FitUpdated(sweep, result, message))

    def _conclude(self, sweep: Sweep) -> None:
        """From the file and with no start, so that the result is the one that anybody gets from the folder."""
        curve = stored_curve(sweep, self._config, self._accuracy)
        step = fit_step(curve, self._config.fit.model, self._config.fit.method, fix=self._config.fit.fix)
        table = rows_as_csv([parameter_row(step, sweep)])
        self._rows += table.partition(b"\n")[2] if self._rows else table
        advice = step.advice if self._watched else ()
        self._emit(FitUpdated(sweep, step.fit, "" if step.fit else step.remark, step, advice))

    def _fit(self, curve: Curve, start: FitResult | None) -> tuple[FitResult | None, str]:
        wanted = self._config.fit
        try:
            return fit(curve, wanted.model, wanted.method, fix=wanted.fix, start=start), ""
        except IvbenchError as error:
            return None, error.message

    def _save_table(self) -> None:
        if len(self._rows) > self._saved_size:
            self._saved_size = len(self._rows)
            try:
                write_atomically(self._table, bytes(self._rows))
            except StorageError as error:
                self._complain(f"{error} The measurement goes on, and no data is lost.")

    def _complain(self, text: str, details: str = "") -> None:
        if text not in self._complained:
            self._complained.add(text)
            self._emit(Notice("warning", text, details))
