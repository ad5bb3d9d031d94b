"""Analysing a run folder, or imported curves, as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ivbench.analysis.advice import advise
from ivbench.analysis.hysteresis import hysteresis
from ivbench.analysis.results import HysteresisPair, RunResults, SweepResult, TrackingRecord
from ivbench.analysis.series import Step, analyse_series, is_series
from ivbench.analysis.series.procedure import GapChoice
from ivbench.analysis.series.steps import Progress, fit_steps
from ivbench.analysis.tracking import stabilised_power
from ivbench.config.evaluation import Fit
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.files.importer import Failure, ImportOptions, read_all
from ivbench.files.run_folder import RunFolder, Sweep, is_run_folder
from ivbench.physics.materials import BandGap

_NEEDS_A_SERIES = "Fitting the band gap, or dark and light together, takes several temperatures, so it was not done."
_UNFINISHED = {
    "running": "The run is still going",
    "stopped": "The run was stopped",
    "failed": "The run ended with an error",
    "interrupted": "The run was interrupted",
}


class Flicker(NamedTuple):
    """The relative scatter of the light, from point to point and from sweep to sweep."""

    within_sweeps: float
    between_sweeps: float


def analyse_run(
    folder: RunFolder | Path | str,
    model: str | None = None,
    method: str | None = None,
    *,
    fix: Mapping[str, float] | None = None,
    together: bool = False,
    band_gap: GapChoice = None,
    progress: Progress | None = None,
) -> RunResults:
    """Fit the complete sweeps of a run, finished or not. What is None is taken from the run's config."""
    run = folder if isinstance(folder, RunFolder) else RunFolder(folder)
    settings = run.config.fit
    measured, failures = _read_sweeps(run)
    scans = {sweep: curve for sweep, curve in measured.items() if sweep.kind != "track"}
    # A cell that warms under the lamp at one setpoint is no temperature series.
    stepped = len({sweep.setpoint_K for sweep in scans}) > 1
    chosen = model or settings.model, method or settings.method, settings.fix if fix is None else fix
    results = _analyse(list(scans.values()), *chosen, stepped, together, band_gap, progress)
    curves = {sweep: one.step.curve for sweep, one in zip(scans, results.sweeps, strict=True)}
    return replace(
        results,
        folder=run,
        sweeps=[replace(one, sweep=sweep) for sweep, one in zip(scans, results.sweeps, strict=True)],
        hysteresis=list(_compared(_planned_pairs(curves))),
        tracking=[tracking_record(curve) for sweep, curve in measured.items() if sweep.kind == "track"],
        failures=failures,
        warnings=[*_about_the_run(run), *results.warnings],
    )


def analyse_curves(
    curves: Sequence[Curve],
    model: str = "auto",
    method: str = "chi2",
    *,
    fix: Mapping[str, float] | None = None,
    together: bool = False,
    band_gap: GapChoice = None,
    failures: Sequence[Failure] = (),
    progress: Progress | None = None,
) -> RunResults:
    """Fit imported curves, as a temperature series if they make one."""
    results = _analyse(curves, model, method, fix or {}, True, together, band_gap, progress)
    return replace(results, hysteresis=list(_compared(_imported_pairs(curves))), failures=failures)


def analyse_paths(
    paths: Sequence[Path],
    options: ImportOptions,
    model: str | None = None,
    method: str | None = None,
    *,
    fix: Mapping[str, float] | None = None,
    together: bool = False,
    band_gap: GapChoice = None,
    flicker: Flicker | None = None,
    progress: Progress | None = None,
) -> RunResults:
    """A run folder as it was measured, or any files, with what `options` and `flicker` say of them."""
    run = RunFolder(paths[0]) if len(paths) == 1 and is_run_folder(paths[0]) else None
    if run and options == ImportOptions() and flicker is None:
        return analyse_run(run, model, method, fix=fix, together=together, band_gap=band_gap, progress=progress)
    settings = run.config.fit if run else Fit()
    curves, failures = read_all(paths, options, progress)
    if not curves:
        raise DataError(" ".join(f"{one.source}: {one.error}" for one in failures[:3]) or "There is no curve to fit.")
    if flicker:
        stated = {"s_light": flicker.within_sweeps or None, "s_light_sweep": flicker.between_sweeps}
        curves = [curve.replace(**stated) if curve.kind == "light" else curve for curve in curves]
    results = analyse_curves(
        curves,
        model or settings.model,
        method or settings.method,
        fix=settings.fix if fix is None else fix,
        together=together,
        band_gap=band_gap,
        failures=failures,
        progress=progress,
    )
    return replace(results, folder=run)


def tracking_record(curve: Curve) -> TrackingRecord:
    try:
        return TrackingRecord(curve, stabilised_power(curve))
    except DataError as error:
        return TrackingRecord(curve, None, str(error))


def _analyse(
    curves: Sequence[Curve],
    model: str,
    method: str,
    fix: Mapping[str, float],
    stepped: bool,
    together: bool,
    band_gap: GapChoice,
    progress: Progress | None,
) -> RunResults:
    series = None
    if stepped and is_series(curves):
        series = analyse_series(curves, model, method, together=together, band_gap=band_gap, fix=fix, progress=progress)
        steps, warnings = series.steps, series.warnings
    else:
        if isinstance(band_gap, BandGap):
            curves = [curve.replace(band_gap=band_gap) for curve in curves]
        steps = fit_steps(curves, model, method, fix, progress)
        warnings = [_NEEDS_A_SERIES] if together or band_gap == "fit" else []
    sweeps = [SweepResult(step, advice=_advice(step)) for step in steps]
    return RunResults(None, model, method, sweeps, series, warnings=warnings, fix=dict(fix))


def _advice(step: Step) -> list[str]:
    return advise(step.fit) if step.fit and step.status != "poor-fit" else []


def _read_sweeps(run: RunFolder) -> tuple[dict[Sweep, Curve], list[Failure]]:
    """A track counts even if it was cut short. One damaged file does not cost the others."""
    curves, failures = {}, []
    for sweep in run.sweeps:
        try:
            if sweep.complete or (sweep.kind == "track" and sweep.path.exists()):
                curves[sweep] = run.curve(sweep)
        except DataError as error:
            failures.append(Failure(str(sweep.path), str(error)))
    return curves, failures


def _about_the_run(run: RunFolder) -> Iterator[str]:
    if (state := run.state) in _UNFINISHED:
        count = sum(sweep.complete for sweep in run.sweeps)
        yield f"{_UNFINISHED[state]}. These results rest on its {count} complete sweep{'s' * (count != 1)}."
    if state != "running" and (parts := [one.path.name for one in run.sweeps if not one.complete]):
        yield f"Cut short, so kept but not fitted: {', '.join(parts)}."


def _planned_pairs(curves: Mapping[Sweep, Curve]) -> list[tuple[Curve, Curve]]:
    scans: dict[tuple[int, int], dict[str, Curve]] = defaultdict(dict)
    for sweep, curve in curves.items():
        scans[sweep.step, sweep.index][sweep.direction] = curve
    return [(pair["forward"], pair["reverse"]) for pair in scans.values() if len(pair) == 2]


def _imported_pairs(curves: Sequence[Curve]) -> Iterator[tuple[Curve, Curve]]:
    """A file with just two curves, one up and one down. With more, it is not certain which belong together."""
    files: dict[str, list[Curve]] = defaultdict(list)
    for curve in curves:
        files[curve.source].append(curve)
    for source, found in files.items():
        if source and len(found) == 2 and not is_series(found):
            down, up = sorted(found, key=_rise)
            if _rise(down) < 0 < _rise(up):
                yield up, down


def _rise(curve: Curve) -> float:
    return float(np.diff(curve.voltage[curve.usable]).sum())


def _compared(pairs: Iterable[tuple[Curve, Curve]]) -> Iterator[HysteresisPair]:
    for forward, reverse in pairs:
        # Scans too short to compare are marked as failed steps already.
        with suppress(DataError):
            yield HysteresisPair(forward, reverse, hysteresis(forward, reverse))
