"""A file of every exchange with the instruments, for a bug report."""

import contextlib
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from ivbench.storage import storage_error


@contextlib.contextmanager
def traced_to(path: Path | None) -> Iterator[Callable[[str, str, str], None] | None]:
    """What the file holds already is kept."""
    if path is None:
        yield None
        return
    try:
        file = path.open("a", encoding="utf-8", buffering=1)
    except OSError as error:
        raise storage_error(path, error) from error

    def trace(role: str, direction: str, text: str) -> None:
        # A full disk must not keep a command from the source.
        with contextlib.suppress(OSError):
            file.write(f"{datetime.now():%H:%M:%S.%f} {role:<11} {direction} {text}\n")

    try:
        yield trace
    finally:
        with contextlib.suppress(OSError):
            file.close()
