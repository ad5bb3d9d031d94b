"""Writing an export or a report from the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ivbench.cli.console import err, print_error, progress_bar
from ivbench.files.destination import EXPORT_SUFFIXES, REPORT_SUFFIXES, check_destination

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult
    from ivbench.analysis.screening.cells import Progress
    from ivbench.files.importer import ImportOptions
    from ivbench.files.results import RunResults

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="RUN", readable=False, help="A run folder, a batch of run folders, or files to import."),
]
Model = Annotated[str | None, typer.Option(metavar="M", help="Default: the run's own, and auto for files.")]
Method = Annotated[str | None, typer.Option(metavar="M", help="Default: the run's own, and chi2 for files.")]


def check_output(path: Path) -> None:
    """Refuse a wrong name before the work is done, not after."""
    check_destination(path, EXPORT_SUFFIXES + REPORT_SUFFIXES)


def write_output(results: RunResults | ScreeningResult, path: Path) -> None:
    """An export or a report, as the suffix says."""
    from ivbench.files.export import export
    from ivbench.files.report import report

    with err.status("Writing"):
        (report if path.suffix.lower() in REPORT_SUFFIXES else export)(results, path)
    err.print(f"Wrote {path}", soft_wrap=True)


@contextmanager
def staged_progress() -> Iterator[Progress]:
    """One progress bar for work that reports (stage, done, total)."""
    with progress_bar() as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)


def analyse_and_write(
    paths: list[Path], options: ImportOptions, model: str | None, method: str | None, path: Path
) -> None:
    from ivbench.analysis.screening import ScreeningResult

    with staged_progress() as progress:
        results = _analyse(paths, options, model, method, progress)
    write_output(results, path)
    if isinstance(results, ScreeningResult):
        failures = [f"{entry.name}: {entry.reason}" for entry in results.failed]
    else:
        failures = [f"{failure.source}: {failure.error}" for failure in results.failures]
        failures += [f"{one.step.curve.label}: {one.step.remark}" for one in results.sweeps if not one.step.fit]
    for failure in failures:
        print_error(failure)
    raise typer.Exit(1 if failures else 0)


def _analyse(
    paths: list[Path], options: ImportOptions, model: str | None, method: str | None, progress: Progress
) -> RunResults | ScreeningResult:
    """A folder of runs is screened. Anything else is analysed as `series` would."""
    from ivbench.files.analysis import analyse_paths
    from ivbench.files.screening import is_batch, screen_paths

    if all(map(is_batch, paths)):
        return screen_paths(paths, options, model=model or "auto", method=method or "chi2", progress=progress)
    return analyse_paths(paths, options, model, method, progress=progress)
