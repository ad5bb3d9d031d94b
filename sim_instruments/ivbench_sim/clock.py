"""A clock for scripts and tests that should not wait."""

import threading


class VirtualClock:
    """Time passes only by sleeping, and that returns at once."""

    def __init__(self) -> None:
        self._now = 0.0
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        with self._lock:
            self._now += max(seconds, 0.0)
