"""The flags that `run` and `check` share."""

import contextlib
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ivbench.errors import UsageError
from ivbench.storage import storage_error

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", readable=False, help="A TOML config; see `init`.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Use simulated instruments of the same models.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="Seed of a simulation's noise.")]
Resources = Annotated[
    list[str] | None, typer.Option("--resource", metavar="ROLE=ADDRESS", help="Replace an address. May be repeated.")
]
TraceFile = Annotated[
    Path | None, typer.Option("--trace", metavar="FILE", help="Add every exchange to this file, for a bug report.")
]


def parse_resources(given: list[str] | None) -> dict[str, str]:
    resources = {}
    for text in given or ():
        role, _, address = (part.strip() for part in text.partition("="))
        if not (role and address):
            raise UsageError(f"--resource is {text!r}. Write it as ROLE=ADDRESS, such as smu=GPIB0::24::INSTR.")
        resources[role] = address
    return resources


@contextlib.contextmanager
def tracing(path: Path | None) -> Iterator[Callable[[str, str, str], None] | None]:
    if path is None:
        yield None
        return
    if path.suffix.lower() in (".toml", ".csv", ".json"):
        raise UsageError(f"--trace is {path}, which looks like a config or data. Give a name such as trace.log.")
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
