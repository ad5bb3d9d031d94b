"""Every wait of a run. Here the operator's stop, pause, skip and confirmation take effect."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field

from ivbench.acquisition.clock import RealClock
from ivbench.acquisition.errors import StepSkipped, Stopped
from ivbench.acquisition.events import Listener, Paused, PromptRequested
from ivbench.acquisition.signals import freeze

_IDLE_S = 0.05
# For the listeners to say that the run is paused, before they are frozen with it.
_LAST_WORDS_S = 0.1


@dataclass
class Requests:
    """Set from any thread or signal handler, and acted on between two exchanges with an instrument."""

    stop: bool = False
    pause: bool = False
    skip: bool = False
    freeze: bool = False
    confirmed: threading.Event = field(default_factory=threading.Event)


class Pace:
    """`watch` is called through every long wait. `suspend` holds the bench in a harmless state during a pause."""

    def __init__(self, clock: RealClock, requests: Requests, emit: Listener) -> None:
        self.clock = clock
        self.watch: Callable[[], object] = lambda: None
        self.suspend: Callable[[], AbstractContextManager[object]] = nullcontext
        self._requests = requests
        self._emit = emit
        self._paused_s = 0.0
        self._only_stop = False

    def now(self) -> float:
        """The bench's time without the pauses."""
        return self.clock.now() - self._paused_s

    def checkpoint(self) -> None:
        requests = self._requests
        if (requests.pause or requests.freeze) and not (requests.stop or self._only_stop):
            self._pause()
        self._raise_if_ended()

    def wait(self, seconds: float) -> None:
        self.checkpoint()
        end = self.now() + seconds
        while (left := end - self.now()) > self.clock.slice_s:
            self.clock.sleep(self.clock.slice_s)
            self.watch()
            self.checkpoint()
        self.clock.sleep(left)

    def ask(self, text: str) -> None:
        """Show a request, and wait for the operator to confirm it."""
        self._requests.confirmed.clear()
        self._emit(PromptRequested(text))
        self._idle_until(self._requests.confirmed.is_set)

    def freeze_if_asked(self) -> None:
        """Only with the source off."""
        if self._requests.freeze:
            time.sleep(_LAST_WORDS_S)
        if self._requests.freeze:
            self._requests.freeze = False
            freeze()

    @contextmanager
    def only_stop(self) -> Iterator[None]:
        """Put off pause and skip while the bench is in no state to act on them."""
        before, self._only_stop = self._only_stop, True
        try:
            yield
        finally:
            self._only_stop = before

    def _raise_if_ended(self) -> None:
        if self._requests.stop:
            raise Stopped
        if self._requests.skip and not self._only_stop:
            self._requests.skip = False
            raise StepSkipped("as the operator asked")

    def _pause(self) -> None:
        started = self.clock.now()
        try:
            with self.only_stop(), self.suspend():
                self._emit(Paused(True))
                self._idle_until(lambda: not (self._requests.pause or self._requests.freeze))
        finally:
            self._paused_s += self.clock.now() - started
            self._emit(Paused(False))

    def _idle_until(self, done: Callable[[], bool]) -> None:
        while not done():
            self._raise_if_ended()
            self.freeze_if_asked()
            time.sleep(_IDLE_S)
            self.clock.idled(_IDLE_S)
            self.watch()
