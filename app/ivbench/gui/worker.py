"""Slow work off the GUI thread, with its outcome delivered back on it."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from ivbench.errors import ConfigError, IvbenchError
from ivbench.gui.field_names import with_titles

log = logging.getLogger("ivbench.gui")


def explain(error: BaseException) -> str:
    """A sentence for the operator, with no flags. The details go to the log pane."""
    if isinstance(error, IvbenchError):
        log.warning("%s", error)
        # What is wrong in a config file is named as the file has it.
        return error.message if isinstance(error, ConfigError) else with_titles(error.message)
    log.error("Unexpected error", exc_info=error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} cannot be used: {error.strerror or error}. Check it and try again."
    return f"Something unexpected went wrong ({error}). Try again; if it happens again, report it with the log."


class _Abandoned(BaseException):
    """Not an Exception, so that a job's own error handling lets it through."""


class Worker(QObject):
    """Runs one job at a time. A newer job replaces one that is waiting, and only the newest one's outcome arrives."""

    failed = Signal(str)
    busy_changed = Signal(bool)
    _posted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.busy = False
        self._wanted: threading.Thread | None = None
        self._running: threading.Thread | None = None
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def submit(
        self, job: Callable[[], Any], done: Callable[[Any], object], failed: Callable[[str], object] | None = None
    ) -> None:
        """Run `job()`, then call `done(its result)`, or `failed(a sentence)`, which by default is the signal."""
        self._wanted = threading.Thread(target=self._run, args=(job, done, failed or self.failed.emit), daemon=True)
        self._advance()

    def cancel(self) -> None:
        """Discard the outcome of the job in hand. A long job can ask `cancelled` and end early."""
        self._wanted = None
        self._advance()

    def wait(self) -> None:
        if self._running:
            self._running.join()

    @property
    def cancelled(self) -> bool:
        """For a job to ask: is its outcome no longer wanted?"""
        return self._wanted is not threading.current_thread()

    def checkpoint(self, *_progress: object) -> None:
        """Pass this as a job's progress callback, and the job ends early once it is cancelled."""
        if self.cancelled:
            raise _Abandoned

    def post(self, call: Callable[..., object], *arguments: object) -> None:
        """For a job to report progress: `call(*arguments)` happens on the GUI thread."""
        with suppress(RuntimeError):  # The window has been closed.
            self._posted.emit(partial(call, *arguments))

    def _call(self, call: Callable[[], object]) -> None:
        call()

    def _run(self, job: Callable[[], Any], done: Callable[[Any], object], failed: Callable[[str], object]) -> None:
        try:
            deliver = partial(done, job())
        except _Abandoned:
            deliver = partial(failed, "Cancelled.")
        except Exception as error:
            deliver = partial(failed, explain(error))
        self.post(self._finish, deliver)

    def _finish(self, deliver: Callable[[], object]) -> None:
        wanted = self._running is self._wanted
        self._running = None
        if wanted:
            self._wanted = None
        self._advance()
        if wanted:
            deliver()

    def _advance(self) -> None:
        if self._running is None and self._wanted is not None:
            self._running = self._wanted
            self._running.start()
        if self.busy != (self._wanted is not None):
            self.busy = not self.busy
            self.busy_changed.emit(self.busy)
