"""What all commands share: the two output streams and the progress bar."""

import sys
from collections.abc import Iterable
from typing import Any

from rich.console import Console, ConsoleOptions, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.segment import Segment

from ivbench.storage import strict_json

# A terminal obeys control characters, and turns a line around at a mark of writing direction.
_OBEYED = [*range(0x20), *range(0x7F, 0xA0), *range(0x202A, 0x202F), *range(0x2066, 0x206A)]
_STAND_INS = {code: "\N{REPLACEMENT CHARACTER}" for code in _OBEYED if chr(code) not in "\n\t"}


def harmless(text: str) -> str:
    return text.translate(_STAND_INS)


class _TextOnlyConsole(Console):
    """What is printed stays text, be it a name from a file or an instrument's reply. Style with `rich.text.Text`."""

    def __init__(self, stderr: bool) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, stderr=stderr)

    def render(self, renderable: RenderableType, options: ConsoleOptions | None = None) -> Iterable[Segment]:
        for segment in super().render(renderable, options):
            yield segment if segment.control else Segment(harmless(segment.text), segment.style)


out = _TextOnlyConsole(stderr=False)
err = _TextOnlyConsole(stderr=True)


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
