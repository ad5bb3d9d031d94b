"""The terminal's keys that would otherwise end or freeze a program with its source on."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

Handlers = Mapping[str, Callable[[], object]]
STOP_SIGNALS = ("SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def handling(handlers: Handlers) -> Iterator[None]:
    """By the names of the signals, as far as this system has them, and only on the main thread.

    A signal that the program handles itself, or ignores on purpose as under nohup, stays so.
    """
    before = {}
    if threading.current_thread() is threading.main_thread():
        for name, handler in handlers.items():
            if (number := getattr(signal, name, None)) and _is_free(number):
                before[number] = signal.signal(number, lambda *_, handler=handler: handler())  # type: ignore[misc]
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def interrupt() -> None:
    """What Ctrl-C does."""
    signal.raise_signal(signal.SIGINT)


def freeze() -> None:
    """What Ctrl-Z does. Returns when the shell lets the program go on."""
    if sys.platform != "win32":
        signal.raise_signal(signal.SIGSTOP)


def _is_free(number: int) -> bool:
    # A shell starts a background job with these two ignored, and `kill -INT` must still stop its run.
    from_keys = number in (signal.SIGINT, getattr(signal, "SIGQUIT", None))
    return signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler, *[signal.SIG_IGN] * from_keys)
