"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, int, int], object]
"""Told what is being done, how many items are finished, and how many there are. It may raise, to stop the work."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The progress report that tells nobody."""
