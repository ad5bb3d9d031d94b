"""Writing an export or a report from the terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ivbench.cli.console import err, print_error, progress_bar
from ivbench.cli.import_flags import with_import_flags
from ivbench.files.destination import EXPORT_SUFFIXES, REPORT_SUFFIXES, check_destination

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.screening import ScreeningResult
    from ivbench.analysis.screening.cells import Progress
    from ivbench.analysis.series.procedure import GapChoice
    from ivbench.files.importer import ImportOptions


Model = Annotated[str | None, Option(metavar="M", help="Default: the run's own, and auto for files.")]
Method = Annotated[str | None, Option(metavar="M", help="Default: the run's own, and chi2 for files.")]
Pixel = Annotated[str | None, Option(metavar="NAME", help="Only this pixel of a run.")]
_INPUTS = "A run folder, a batch of run folders, or files to import."
Inputs = Annotated[list[Path], Argument(metavar="RUN", readable=False, help=_INPUTS)]


def check_output(path: Path) -> None:
    """Refuse a wrong name before the work is done, not after."""
    check_destination(path, EXPORT_SUFFIXES + REPORT_SUFFIXES)


def write_output(results: object, path: Path) -> None:
    """An export or a report, as the suffix says."""
    from ivbench.output.exports import export
    from ivbench.output.reports import report

    with err.status("Writing"):
        (report if path.suffix.lower() in REPORT_SUFFIXES else export)(results, path)
    err.print(f"Wrote {path}", soft_wrap=True)


@contextmanager
def staged_progress() -> Iterator["Progress"]:
    """One progress bar for work that reports (stage, done, total)."""
    with progress_bar() as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)


def writing_command(name: str, suffixes: Sequence[str], summary: str) -> Callable[..., None]:
    """A command that analyses its inputs, and writes one file in one of these formats."""

    def command(
        paths: Inputs,
        options: "ImportOptions",
        out: Annotated[Path, Option(metavar="FILE", readable=False, help=f"Ends in {', '.join(suffixes)}.")],
        model: Model = None,
        method: Method = None,
        pixel: Pixel = None,
    ) -> None:
        check_destination(out, suffixes)
        with staged_progress() as progress:
            results = analyse_inputs(paths, options, model, method, pixel, progress)
        write_output(results, out)
        exit_with_failures(results)

    command.__name__, command.__doc__ = name, summary
    return with_import_flags(command)


def exit_with_failures(results: "RunResults | ScreeningResult") -> None:
    from ivbench.analysis.screening import ScreeningResult

    if isinstance(results, ScreeningResult):
        failures = [f"{entry.name}: {entry.reason}" for entry in results.failed]
    else:
        failures = [f"{failure.source}: {failure.error}" for failure in results.failures]
        failures += [f"{one.step.curve.label}: {one.step.remark}" for one in results.sweeps if not one.step.fit]
    for failure in failures:
        print_error(failure)
    raise Exit(1 if failures else 0)


def analyse_inputs(
    paths: list[Path],
    options: "ImportOptions",
    model: str | None,
    method: str | None,
    pixel: str | None,
    progress: "Progress",
    band_gap: "GapChoice" = None,
) -> "RunResults | ScreeningResult":
    """A folder of runs is screened. Anything else is analysed as `series` would."""
    from ivbench.analysis.pipeline import analyse_paths
    from ivbench.analysis.screening.on_disk import is_batch, screen_paths

    if pixel is None and all(map(is_batch, paths)):
        return screen_paths(paths, options, model=model or "auto", method=method or "chi2", progress=progress)
    results = analyse_paths(paths, options, model, method, band_gap=band_gap, progress=progress)
    return results if pixel is None else results.of_pixel(pixel)
