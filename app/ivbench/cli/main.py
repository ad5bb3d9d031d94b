"""The `ivbench` command."""

import io
import os
import sys
from typing import Annotated

import typer

from ivbench import __version__
from ivbench.cli.calibrate import calibrate
from ivbench.cli.check import check
from ivbench.cli.command import Command
from ivbench.cli.console import print_error
from ivbench.cli.correct import correct
from ivbench.cli.demo import demo
from ivbench.cli.export import export
from ivbench.cli.fit import fit
from ivbench.cli.gui import gui
from ivbench.cli.init import init
from ivbench.cli.intensity import intensity
from ivbench.cli.refit import refit
from ivbench.cli.report import report
from ivbench.cli.run import run
from ivbench.cli.screen import screen
from ivbench.cli.series import series
from ivbench.cli.sim import sim
from ivbench.cli.summary import summary
from ivbench.cli.translate import translate
from ivbench.errors import IvbenchError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    gui,
    demo,
    init,
    check,
    calibrate,
    run,
    fit,
    summary,
    series,
    intensity,
    translate,
    screen,
    refit,
    correct,
    export,
    report,
):
    app.command(cls=Command)(command)
app.add_typer(sim, name="sim")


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
        gui()


def main() -> None:
    # The matrices are small, so more threads only wait on each other and take time from the measurement.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows would get a code page without χ or Ω.
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if keep else "utf-8", errors="replace")
    try:
        app(prog_name="ivbench")
    except IvbenchError as error:
        print_error(str(error))
        sys.exit(error.exit_status)
