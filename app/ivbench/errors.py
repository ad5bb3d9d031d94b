"""Errors that are shown to the user as they are. Each message names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches

from ivbench.names import with_flags


class IvbenchError(Exception):
    """Something failed for a reason that the user can act on.

    options: what may cure it, named as Python arguments. The error's text is `message` with their flags.
    """

    exit_status = 1

    def __init__(self, message: str = "", *options: str) -> None:
        super().__init__(with_flags(message, *options))
        self.message, self.options = message, options


class UsageError(IvbenchError, ValueError):
    """An argument or option is wrong."""

    exit_status = 2


class ConfigError(UsageError):
    """A config cannot be read, or asks for something impossible."""


class DataError(IvbenchError, ValueError):
    """A file or curve cannot be read or fitted."""


class TooFewPoints(DataError):
    """The points cannot determine the model."""


class NotApplicable(DataError):
    """The method does not apply to this curve or model."""


class NoDiode(DataError):
    """A file was understood, but its current hardly follows its voltage: a dead cell, or an open contact."""


class StorageError(IvbenchError):
    """Something could not be saved."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    if nearest := get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
