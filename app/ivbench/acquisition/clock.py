"""The bench's time: the wall clock, or a simulated one that runs at any speed."""

import math
import time

from ivbench.errors import UsageError

_POLL_S = 0.1


class RealClock:
    speed = 1.0

    def now(self) -> float:
        # On Windows, time.monotonic ticks only every 16 ms before Python 3.13.
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def idled(self, real_s: float) -> None:
        """The run waited this long for the operator."""

    @property
    def slice_s(self) -> float:
        """How long to sleep at a time, so that a stop is prompt and the temperature stays watched."""
        return min(_POLL_S * self.speed, 1.0)


class SimulatedClock(RealClock):
    """Moves only when slept on, so a seeded run gives the same data at every speed."""

    def __init__(self, speed: float = math.inf) -> None:
        self.set_speed(speed)
        self._now = 0.0
        self._due = 0.0

    def set_speed(self, speed: float) -> None:
        if not speed > 0:
            raise UsageError(f"The speed is {speed}. Give a positive factor: 1 is real time.")
        self.speed = speed

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds <= 0:
            return
        self._now += seconds
        if self.speed < math.inf:
            real = time.perf_counter()
            # Short sleeps are pooled, and a short overrun is made up, since the system's own sleep is coarse.
            self._due = max(self._due, real - _POLL_S) + seconds / self.speed
            if self._due - real > 0.002:
                time.sleep(self._due - real)

    def idled(self, real_s: float) -> None:
        self._now += real_s

    @property
    def slice_s(self) -> float:
        return 0.25
