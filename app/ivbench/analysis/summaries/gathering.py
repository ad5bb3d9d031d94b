"""A summary of whatever is given: run folders, other programs' files, and curves."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ivbench.analysis.simulated import simulated_sources
from ivbench.analysis.summaries.naming import identities, is_named_dark
from ivbench.analysis.summaries.of_runs import refitted_rows, run_rows
from ivbench.analysis.summaries.result import Summary, summarise
from ivbench.analysis.summaries.rows import Row, sweep_row, with_hysteresis
from ivbench.analysis.sweep import SweepResult, fit_sweep
from ivbench.curve import Curve
from ivbench.errors import DataError, NoDiode, UsageError, suggest
from ivbench.files.importer import Failure, ImportOptions
from ivbench.files.importer.formats.readers import overridden
from ivbench.files.importer.formats.runs import is_run
from ivbench.files.importer.sources import list_sources, read_sources
from ivbench.findings import FindingType
from ivbench.fitting.key_points.plausibility import curve_figures
from ivbench.formatting import counted
from ivbench.parallel import Workers
from ivbench.progress import Progress, no_progress

NOT_LIT = FindingType("summary.not_lit", "note", "Some runs have no complete illuminated sweep, and so no row.")

Input = str | os.PathLike[str] | Curve


def summary(
    inputs: Input | Iterable[Input],
    options: ImportOptions | None = None,
    *,
    model: str | None = None,
    progress: Progress = no_progress,
    processes: int = 1,
    resistances: bool = True,
    **option_fields: Any,
) -> Summary:
    """Rank and group the illuminated sweeps of run folders, files, folders of either, or curves.

    Keywords are the fields of `ImportOptions`, as in `summary("monday", area_cm2=0.16)`. A run's stored results are
    used unless those or `model` ask for something else. An input that cannot be read is listed in `failures`.
    Without `resistances`, files are not fitted, which halves the time: their rows then lack R_s and R_sh.
    With several `processes`, a script needs the guard `if __name__ == "__main__":`.
    """
    for name in option_fields.keys() - vars(ImportOptions()).keys():
        raise UsageError(f"summary() has no option '{name}'. {suggest(name, vars(ImportOptions()))}")
    options = replace(options or ImportOptions(), **option_fields)
    given = [inputs] if isinstance(inputs, str | os.PathLike | Curve) else list(inputs)
    listed = list_sources(one for one in given if not isinstance(one, Curve))
    paths = {path: is_run(path) for path in {os.path.abspath(path): path for path in listed}.values()}  # noqa: PTH100
    runs, files = ([path for path, run in paths.items() if run is kind] for kind in (True, False))
    of_runs = Workers().map(partial(_of_a_run, options, model), runs, "Opening runs", progress)
    with Workers(processes) as workers:
        curves, failures = _read(files, options, workers, progress)
        curves += [options.for_analysis(overridden(one, options)) for one in given if isinstance(one, Curve)]
        # The light's share of an uncertainty takes its sensitivities from the fit.
        fitted = resistances or any(one.systematics or one.traceability.irradiance for one in curves)
        rows = _curve_rows(curves, (model or "auto") if fitted else None, workers, progress)
    failures += [one for one in of_runs if isinstance(one, Failure)]
    rows += [row for one in of_runs if not isinstance(one, Failure) for row in one]
    if not rows:
        reasons = " ".join(f"{one.source}: {one.error}" for one in failures[:3])
        raise DataError(reasons or "There is no complete illuminated sweep to summarise.")
    empty = sum(not one for one in of_runs)
    note = NOT_LIT(f"Left out for want of a complete illuminated sweep: {counted(empty, 'run')}.")
    return summarise(rows, failures, [note] * bool(empty))


def _read(
    files: Sequence[Path], options: ImportOptions, workers: Workers, progress: Progress
) -> tuple[list[Curve], list[Failure]]:
    """A file with no diode in it gives a curve with no points, so that its cell is counted as dead."""
    curves: list[Curve] = []
    failures: list[Failure] = []
    for one in read_sources(files, options, progress, workers):
        if isinstance(one.error, NoDiode):
            curves.append(Curve([], [], kind="dark", source=one.source))
        else:
            curves += one.curves
            failures += [Failure(one.source, str(one.error))] if one.error else one.lost
    return curves, failures


def _of_a_run(options: ImportOptions, model: str | None, run: Path) -> list[Row] | Failure:
    try:
        if model is None and options == ImportOptions():
            return run_rows(run)
        from ivbench.files.run_folder import RunFolder

        return refitted_rows(RunFolder(run), options, model)
    except DataError as error:
        return Failure(str(run), str(error))


def _curve_rows(curves: Sequence[Curve], model: str | None, workers: Workers, progress: Progress) -> list[Row]:
    """A curve with no photocurrent is taken for a dead cell, unless its run, its name or a lit twin says otherwise."""
    curves = [one for one in curves if one.kind == "light" or not (one.identity.sample or is_named_dark(one))]
    named = list(zip(curves, identities(curves), strict=True))
    lit = {identity.key for curve, identity in named if curve.kind == "light"}
    named = [(curve, identity) for curve, identity in named if curve.kind == "light" or identity.key not in lit]
    simulated = simulated_sources(curves)
    fitted = workers.map(
        partial(_curve_row, model),
        [curve for curve, _ in named],
        "Fitting" if model else "Finding the figures",
        progress,
    )
    rows = [
        replace(row, identity=identity, simulated=curve.source in simulated, curve=curve)
        for row, (curve, identity) in zip(fitted, named, strict=True)
    ]
    return with_hysteresis(rows, [row.identity.key for row in rows])


def _curve_row(model: str | None, curve: Curve) -> Row:
    """Without its curve, which the caller has already."""
    result = (
        fit_sweep(curve, model) if model and curve.kind == "light" else SweepResult(curve, None, curve_figures(curve))
    )
    return replace(sweep_row(result), curve=None)
