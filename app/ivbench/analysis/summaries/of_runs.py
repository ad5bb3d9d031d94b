"""The rows of a run folder."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.analysis.summaries.rows import DEAD, UNREAD, Row, State, sweep_row, with_hysteresis
from ivbench.analysis.summaries.stored import stamp, store_rows, stored_rows
from ivbench.analysis.sweep import fit_sweep
from ivbench.errors import DataError, StorageError
from ivbench.files.importer import ImportOptions
from ivbench.files.importer.formats.readers import overridden
from ivbench.findings import Finding
from ivbench.fitting.key_points.plausibility import SHORTED

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.config.conditions import Condition
    from ivbench.files.run_folder import RunFolder, Sweep


def run_rows(run: Path | str, store: bool = False) -> list[Row]:
    """A run's rows, from its stored results if those are up to date. The run may still be going.

    store: keep what had to be fitted in the run's folder, if that can be written to.
    """
    path = Path(run)
    now = stamp(path)
    if (rows := stored_rows(path, now)) is not None:
        return rows
    # Stored rows need neither the config's validation nor the temperature laws, which take a while to import.
    from ivbench.analysis.pipeline import analyse_run
    from ivbench.files.run_folder import RunFolder

    folder = RunFolder(path)
    if folder.state == "running":
        return refitted_rows(folder)
    rows = results_rows(analyse_run(folder))
    if store:
        with suppress(StorageError):
            store_rows(path, rows, now)
    return rows


def results_rows(results: RunResults) -> list[Row]:
    """Of an analysed run."""
    folder = results.folder
    assert folder is not None
    lit = {one.sweep: one for one in results.sweeps if one.sweep and one.curve.kind == "light"}
    rows = {sweep: sweep_row(one, folder.simulated, str(folder.path)) for sweep, one in lit.items()}
    return _completed(folder, rows, {failure.source: failure.error for failure in results.failures})


def refitted_rows(folder: RunFolder, options: ImportOptions | None = None, model: str | None = None) -> list[Row]:
    """Sweep by sweep. Those of a run that is still going are fitted once, however often it is opened."""
    rows, errors = {}, {}
    for sweep in filter(_is_lit_curve, folder.sweeps):
        if sweep.complete:
            state = sweep.path, folder.started, frozenset(folder.exclusions(sweep))
            job = _Job(folder, sweep, options or ImportOptions(), model, state)
            try:
                rows[sweep] = (_remembered_row if folder.state == "running" else _row)(job)
            except DataError as error:
                errors[str(sweep.path)] = str(error)
    return _completed(folder, rows, errors)


@dataclass(frozen=True)
class _Job:
    folder: RunFolder = field(compare=False)
    sweep: Sweep = field(compare=False)
    options: ImportOptions
    model: str | None
    state: object


def _row(job: _Job) -> Row:
    folder, wanted = job.folder, job.folder.config.fit
    curve = job.options.for_analysis(overridden(folder.curve(job.sweep), job.options))
    result = fit_sweep(curve, job.model or wanted.model, wanted.method, fix=wanted.fix)
    return sweep_row(result, folder.simulated, str(folder.path))


_remembered_row = lru_cache(maxsize=1024)(_row)


def _is_lit_curve(sweep: Sweep) -> bool:
    return sweep.measurement.is_curve and sweep.measurement.lit


def _completed(folder: RunFolder, rows: Mapping[Sweep, Row], errors: Mapping[str, str]) -> list[Row]:
    compared = with_hysteresis(list(rows.values()), [(sweep.step, sweep.index) for sweep in rows])
    return [*(replace(row, curve=None) for row in compared), *_without_figures(folder, errors)]


def _without_figures(folder: RunFolder, errors: Mapping[str, str]) -> Iterator[Row]:
    """Pixels that were given up, sweeps that cannot be read, and spoilt ones that were not measured again."""

    def row(condition: Condition, sweep: Sweep | None, state: State, why: Finding) -> Row:
        return Row(
            folder.identity(condition, sweep.direction if sweep else ""),
            str(sweep.path if sweep else folder.path),
            sweep.label if sweep else condition.label,
            condition.setpoint_K or float("nan"),
            condition.irradiance_W_m2,
            condition.area_cm2,
            simulated=folder.simulated,
            state=state,
            findings=[why],
            run=str(folder.path),
        )

    settled = {(sweep.step, sweep.index, sweep.direction) for sweep in folder.sweeps if sweep.complete}
    given_up = {one.condition.step for one in folder.failed_pixels}
    for one in folder.failed_pixels:
        shorted = one.state == "shorted"
        yield row(one.condition, None, "shorted" if shorted else "dead", (SHORTED if shorted else DEAD)(one.message))
    for sweep in filter(_is_lit_curve, reversed(folder.sweeps)):
        place = sweep.step, sweep.index, sweep.direction
        if error := errors.get(str(sweep.path)):
            yield row(sweep.condition, sweep, "unusable", UNREAD(f"The sweep could not be read. {error}"))
        elif sweep.spoilt and place not in settled and sweep.step not in given_up:
            settled.add(place)
            yield row(sweep.condition, sweep, "unusable", sweep.spoilt)
