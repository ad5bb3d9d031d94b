"""A bar for a worker's long jobs."""

import time

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from ivbench.gui.widgets import button, label, row
from ivbench.gui.worker import Worker

# A job that is over sooner never shows the bar, so that the page does not jump.
_PATIENCE_MS = 700
_REPORT_INTERVAL_S = 0.05


class ProgressRow(QWidget):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker, self._reported = worker, 0.0
        self.stage, self.bar = label(role="muted"), QProgressBar(textVisible=False)
        self.cancel = button("Cancel", worker.cancel, "quiet")
        self.setLayout(row(self.stage, (self.bar, 1), self.cancel))
        self._delay = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._delay.timeout.connect(self.show)
        worker.busy_changed.connect(self._follow)
        self.hide()

    def report(self, stage: str, done: int, total: int) -> None:
        """A job's progress callback. It ends the job once that is cancelled."""
        self._worker.checkpoint()
        if time.monotonic() - self._reported > _REPORT_INTERVAL_S:
            self._reported = time.monotonic()
            self._worker.post(self._show, stage, done, total)

    def _follow(self, busy: bool) -> None:
        self._show("Working", 0, 0)
        if busy:
            self._delay.start()
        else:
            self._delay.stop()
            self.hide()

    def _show(self, stage: str, done: int, total: int) -> None:
        self.stage.setText(f"{stage}: {done:,} of {total:,}" if total else stage)
        self.bar.setRange(0, total)
        self.bar.setValue(done)
