"""What all commands share: the two output streams and the progress bar."""

import sys
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ivbench.storage import strict_json

# Markup is off, so that brackets in a file or sample name stay text. Style with `rich.text.Text`.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def print_json(data: Any) -> None:
    sys.stdout.write(strict_json(data) + "\n")


def warn(text: str) -> None:
    err.print(f"Warning: {text}", style="yellow", soft_wrap=True)


def print_error(text: str) -> None:
    err.print(f"Error: {text}", style="red", soft_wrap=True)


def progress_bar() -> Progress:
    """A bar on standard error that counts items, and disappears when done."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    return Progress(*columns, console=err, transient=True, disable=not err.is_terminal)
