"""Doing the same to many inputs, on several processors where that pays."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Self, TypeVar

from ivbench.progress import Progress, no_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# A helper takes as long to start as this many files take to read and fit.
_ITEMS_A_HELPER = 200
_CHUNK, _CHUNKS_AHEAD = 12, 3
_MOST_PROCESSES = 8


def usable_processors() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(count, _MOST_PROCESSES)


class Workers:
    """This process, and helpers that are started for the first large job and kept for the next.

    With several `processes`, the work and its items must be picklable.
    """

    def __init__(self, processes: int = 1) -> None:
        self._processes = processes
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            # They hold nothing of value, and Python would wait at its exit for one that is stuck.
            helpers = list(getattr(self._pool, "_processes", {}).values())
            self._pool.shutdown(wait=False, cancel_futures=True)
            for helper in helpers:
                helper.terminate()

    def map(
        self, work: Callable[[Item], Result], items: Sequence[Item], stage: str, progress: Progress = no_progress
    ) -> list[Result]:
        """The results in the order of the items. This process takes over from any helper that dies."""
        chunks = [items[start : start + _CHUNK] for start in range(0, len(items), _CHUNK)]
        results: dict[int, list[Result]] = {}

        def do_here(place: int) -> None:
            done, results[place] = sum(map(len, results.values())), []
            for item in chunks[place]:
                results[place].append(work(item))
                progress(stage, done + len(results[place]), len(items))

        if pool := self._helpers(len(items)):
            with suppress(BrokenProcessPool, OSError):
                futures: list[Future[list[Result]]] = []
                # Helpers work from the front and this process from the back. It never waits, so none can hold it up.
                front, back = 0, len(chunks) - 1
                while front <= back:
                    # No more is handed out than is needed: a pool that ends with cancelled work prints a traceback.
                    ahead = chunks[len(futures) : min(front + _CHUNKS_AHEAD * (self._processes - 1), back + 1)]
                    futures += [pool.submit(_each, work, chunk) for chunk in ahead]
                    if futures[front].done():
                        results[front] = futures[front].result()
                        front += 1
                    else:
                        do_here(back)
                        back -= 1
        for place in range(len(chunks)):
            if place not in results or len(results[place]) < len(chunks[place]):
                do_here(place)
        return [result for place in range(len(chunks)) for result in results[place]]

    def _helpers(self, items: int) -> ProcessPoolExecutor | None:
        count = min(self._processes - 1, items // _ITEMS_A_HELPER)
        if self._pool is None and count > 0:
            with suppress(OSError, NotImplementedError):
                self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _become_a_helper)
        return self._pool if items > _CHUNK else None


def _each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [work(item) for item in items]


def _become_a_helper() -> None:
    """Ctrl+C reaches every process, and is the parent's to answer. If the parent is killed, the helper ends too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
