"""Delivering events, so that a slow or failing listener never delays or ends a measurement."""

import threading
import time
import traceback
from collections.abc import Callable, Iterable
from queue import SimpleQueue

from ivbench.acquisition.events import Event, Listener

_PATIENCE_S = 10.0


class Broadcaster:
    """Each listener has a queue and a thread of its own, and gets every event in order."""

    def __init__(self, listeners: Iterable[Listener], log: Callable[[str], None]) -> None:
        self._log = log
        self._queues: list[SimpleQueue[Event | None]] = []
        self._threads = []
        for listener in listeners:
            self._queues.append(SimpleQueue())
            thread = threading.Thread(target=self._deliver, args=(listener, self._queues[-1]), daemon=True)
            self._threads.append(thread)
            thread.start()

    def send(self, event: Event) -> None:
        for queue in self._queues:
            queue.put(event)

    def close(self) -> None:
        """Wait for the listeners to catch up, but not for one that hangs."""
        for queue in self._queues:
            queue.put(None)
        deadline = time.monotonic() + _PATIENCE_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _deliver(self, listener: Listener, queue: SimpleQueue[Event | None]) -> None:
        failed = False
        while (event := queue.get()) is not None:
            try:
                listener(event)
            except Exception:
                if not failed:
                    self._log(f"A listener failed, and the run goes on:\n{traceback.format_exc()}")
                failed = True
