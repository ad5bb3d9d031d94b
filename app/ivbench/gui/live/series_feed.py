"""The temperature series of the run in progress."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from ivbench.acquisition import events
from ivbench.gui.worker import Worker

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult


class SeriesFeed(QObject):
    """Each live fit shows at once. The laws cost more, and are worked out only when `refresh` asks for them."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.title = ""
        self.results: RunResults | None = None
        self.worker = Worker(self)
        self.folder: Path | None = None
        self._live: dict[str, SweepResult] = {}
        self._outdated = False

    @property
    def sweeps(self) -> list["SweepResult"]:
        analysed = {Path(one.curve.source).name: one for one in self.results.sweeps} if self.results else {}
        return list((self._live | analysed).values())

    def follow(self, happened: Sequence[events.Event]) -> None:
        for event in happened:
            match event:
                case events.RunStarted():
                    self.worker.cancel()
                    self.title = event.config.sample.name + (" (simulated)" if event.simulated else "")
                    self.results, self.folder, self._live, self._outdated = None, event.folder, {}, event.resumed
                case events.FitUpdated() if event.step:
                    self._live[event.sweep.path.name], self._outdated = event.step, True
                case events.SweepFinished() if not event.sweep.measurement.is_curve:
                    self._outdated = True
                case events.RunFinished() if event.results:
                    self.worker.cancel()
                    self.results, self._live, self._outdated = event.results, {}, False
                case _:
                    continue
            self.changed.emit()

    def refresh(self) -> None:
        from ivbench.analysis.pipeline import analyse_run

        if self._outdated and not self.worker.busy and (folder := self.folder):
            self._outdated = False
            self.worker.submit(lambda: analyse_run(folder, progress=self.worker.checkpoint), self._take)

    def _take(self, results: "RunResults") -> None:
        self.results = results
        self.changed.emit()
