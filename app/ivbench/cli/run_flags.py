"""The flags that `run` and `check` share."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from ivbench.acquisition.bench.trace_file import traced_to
from ivbench.errors import UsageError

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


def tracing(path: Path | None) -> AbstractContextManager[Callable[[str, str, str], None] | None]:
    return traced_to(checked_trace_file(path))


def checked_trace_file(path: Path | None) -> Path | None:
    if path and path.suffix.lower() in (".toml", ".csv", ".json"):
        raise UsageError(f"--trace is {path}, which looks like a config or data. Give a name such as trace.log.")
    return path
