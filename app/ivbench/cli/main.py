"""The `ivbench` command."""

import io
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from ivbench import __version__
from ivbench.cli.console import print_error
from ivbench.errors import IvbenchError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for name in ("gui", "demo", "init", "check", "run", "fit", "series", "screen", "refit", "export", "report"):
    if find_spec(f"ivbench.cli.{name}"):
        app.command(name)(getattr(import_module(f"ivbench.cli.{name}"), name))
if find_spec("ivbench.cli.sim"):
    app.add_typer(import_module("ivbench.cli.sim").sim, name="sim")


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure and fit solar-cell I-V curves. With no command, open the window."""
    if version:
        print(f"ivbench {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        import_module("ivbench.cli.gui").gui()


def main() -> None:
    # The matrices are small, so more threads only wait on each other and take time from the measurement.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page without χ or Ω.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="ivbench")
    except IvbenchError as error:
        print_error(str(error))
        sys.exit(error.exit_status)
