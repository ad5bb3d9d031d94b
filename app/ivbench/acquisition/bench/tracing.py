"""Telling a caller's function of every exchange, so that its faults never keep a command from an instrument."""

import traceback
from collections.abc import Callable

from ivbench.acquisition.events import Listener, Notice

Trace = Callable[[str, str, str], object]
"""Told of every exchange: the role, `>` for sent, `<` for received or `!` for a fault, and the text."""


class Tracer:
    def __init__(self, trace: Trace, emit: Listener) -> None:
        self._trace: Trace | None = trace
        self._emit = emit
        self._has_failed = False

    def __call__(self, role: str, direction: str, text: str) -> None:
        try:
            if self._trace:
                self._trace(role, direction, text)
        except Exception as error:
            if not self._has_failed:
                self._has_failed = True
                self._emit(Notice("warning", f"The trace failed ({error}). The run goes on.", traceback.format_exc()))
        except BaseException:
            # Ctrl-C or an exit ends the run, and must not end its shutdown too.
            self._trace = None
            raise
