"""A run in the terminal: its progress bar, prompts and signals."""

import sys
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from ivbench.acquisition import events
from ivbench.acquisition.bench.simulation import true_parameters
from ivbench.acquisition.session import Session
from ivbench.acquisition.signals import STOP_SIGNALS, handling
from ivbench.cli.console import err, out, print_error, warn
from ivbench.cli.drawing import draw_digest
from ivbench.config import Config
from ivbench.formatting import format_duration
from ivbench.present.digest import run_digest
from ivbench.present.values import chi2_text, tested_chi2_red

_INTERRUPTED = 130


def measure_in_terminal(
    config: Config, folder: Path, simulate: bool, quiet: bool = False, **options: Any
) -> tuple[events.RunFinished, bool]:
    """How it ended, and whether a prompt went unanswered. `quiet` leaves out a log's lines of progress."""
    display = _Display(quiet)
    session = Session(config, folder, simulate=simulate, listeners=[display], attended=not simulate, **options)
    display.session = session
    # A signal only asks the run to stop, so that it never breaks into an exchange or into the shutdown.
    with handling(dict.fromkeys(STOP_SIGNALS, session.stop)), display.bar:
        outcome = session.run()
    for warning in outcome.unconfirmed:
        err.print(f"CHECK THE BENCH: {warning}", style="bold red", soft_wrap=True)
    return outcome, display.unanswered


def run_in_terminal(
    config: Config, folder: Path, simulate: bool, details: bool = False, quiet: bool = False, **options: Any
) -> None:
    """Measure, show the results, and exit with the run's status."""
    outcome, unanswered = measure_in_terminal(config, folder, simulate, quiet, **options)
    if results := outcome.results:
        truth = partial(true_parameters, results.truth, config) if results.truth else None
        draw_digest(run_digest(results, truth), details, rest="The report has")
    if outcome.state == "failed":
        print_error(outcome.message)
    _print_ending(outcome)
    if outcome.state == "stopped" and not unanswered:
        raise typer.Exit(_INTERRUPTED)
    if outcome.state != "complete" or outcome.unconfirmed:
        raise typer.Exit(1)


def _print_ending(outcome: events.RunFinished) -> None:
    safe = "" if outcome.unconfirmed else " The source is off."
    if outcome.state == "complete":
        out.print(
            f"Saved in {outcome.folder}.{safe}\nFor a report: ivbench report {outcome.folder} --out report.html",
            soft_wrap=True,
        )
    elif outcome.folder:
        again = "To go on, run the same command with --resume."
        err.print(f"The run {outcome.state}.{safe} Every point is saved in {outcome.folder}. {again}", soft_wrap=True)


class _Display:
    session: Session

    def __init__(self, quiet: bool) -> None:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self.bar = Progress(
            *columns, TextColumn("{task.fields[rest]}"), console=err, transient=True, disable=not err.is_terminal
        )
        self.unanswered, self._quiet = False, quiet
        self._task = self.bar.add_task("Connecting", total=1.0, rest="")
        self._fit = ""

    def __call__(self, event: events.Event) -> None:
        match event:
            case events.RunStarted() if not self._quiet:
                kind = "Simulated run" if event.simulated else "Run"
                err.print(f"{kind} {'resumed' if event.resumed else 'started'} in {event.folder}", soft_wrap=True)
            case events.Progress():
                rest = f"{format_duration(event.remaining_s)} left{self._fit}"
                self.bar.update(self._task, description=f"{event.activity:<30}", completed=event.fraction, rest=rest)
            case events.FitUpdated(result=result):
                self._fit = f", χ²_red {chi2_text(chi2)}" if (chi2 := tested_chi2_red(result)) else ""
            case events.SweepFinished() if event.sweep.complete and not (err.is_terminal or self._quiet):
                err.print(f"Measured {event.sweep.label}")
            case events.Notice(level="warning"):
                warn(event.text)
            case events.Paused(paused=True):
                self.bar.stop()
                err.print("Paused, with the source off. Type fg to go on.")
            case events.Paused():
                self.bar.start()
            case events.PromptRequested():
                threading.Thread(target=self._prompt, args=(event.text,), daemon=True).start()

    def _prompt(self, text: str) -> None:
        err.print(f"{text} Then press Enter.", style="bold cyan", soft_wrap=True)
        if _read_line():
            self.session.confirm()
        else:
            self.unanswered = True
            print_error("Nobody can answer, because standard input is closed. Run it in a terminal.")
            self.session.stop()


def _read_line() -> bool:
    """Unbuffered, since a buffered read that is still waiting would make Python abort on exit."""
    with (
        suppress(OSError, ValueError, AttributeError),
        open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys,
    ):
        return bool(keys.readline())
    return False
