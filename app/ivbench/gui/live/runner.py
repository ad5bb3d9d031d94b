"""A session on a thread of its own, with its events brought to the GUI thread in batches."""

import threading
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal

from ivbench.acquisition.events import Event, RunFinished
from ivbench.config import Config
from ivbench.gui.worker import explain

if TYPE_CHECKING:
    from ivbench.acquisition.session import Session

FRAME_MS = 50


class Runner(QObject):
    """`happened` carries a list of events once a frame. Every run ends with one RunFinished."""

    happened = Signal(object)
    running_changed = Signal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.session: Session | None = None
        self._thread: threading.Thread | None = None
        self._events: deque[Event] = deque()
        self._frames = QTimer(self, interval=FRAME_MS)
        self._frames.timeout.connect(self._deliver)

    @property
    def running(self) -> bool:
        return self.session is not None

    def start(self, config: Config, folder: Path, **options: Any) -> None:
        """`options` are those of `Session`."""
        from ivbench.acquisition.session import Session

        self.session = Session(config, folder, attended=True, listeners=[self._listen], **options)
        self._thread = threading.Thread(target=self._run, args=(self.session,), name="acquisition")
        self._thread.start()
        self._frames.start()
        self.running_changed.emit(True)

    def stop_and_wait(self) -> None:
        if self.session is not None and self._thread is not None:
            self.session.stop()
            self._thread.join()

    def _listen(self, event: Event) -> None:
        if not isinstance(event, RunFinished):
            self._events.append(event)

    def _run(self, session: "Session") -> None:
        """The end is reported from here, so that the folder and the instruments are free by then."""
        try:
            end = session.run()
        except Exception as error:
            end = RunFinished("failed", explain(error), (), None)
        self._events.append(end)

    def _deliver(self) -> None:
        events = [self._events.popleft() for _ in range(len(self._events))]
        if any(isinstance(event, RunFinished) for event in events):
            self._frames.stop()
            self.session = None
            self.running_changed.emit(False)
        if events:
            self.happened.emit(events)
