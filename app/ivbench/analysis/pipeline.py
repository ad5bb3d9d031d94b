"""Analysing a run folder, or imported curves, as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ivbench.analysis.hysteresis import hysteresis
from ivbench.analysis.pixels import failure_findings, joined, of_measured_pixels
from ivbench.analysis.results import HysteresisPair, Record, RunResults, TrackingRecord
from ivbench.analysis.series.laws import SaturationLaw
from ivbench.analysis.series.long_series import fit_series
from ivbench.analysis.series.procedure import GapChoice, find_laws, is_series, with_one_band_gap
from ivbench.analysis.sweep import SweepResult, fit_sweeps, refit
from ivbench.analysis.tracking import stabilised_power
from ivbench.config.evaluation import Fit
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.files.importer import Failure, ImportOptions, read_all
from ivbench.files.run_folder import RunFolder, Sweep, is_run_folder
from ivbench.findings import Finding, FindingType
from ivbench.formatting import counted
from ivbench.physics.materials import BandGap
from ivbench.progress import Progress, no_progress

UNFINISHED = FindingType("run.unfinished", "warning", "The run did not finish, so its results rest on a part of it.")
CUT_SHORT = FindingType("run.cut_short", "note", "Some sweeps were cut short. They are kept, but not fitted.")
SPOILT = FindingType("run.spoilt", "warning", "A sweep is spoilt, and missing from the results.")
SPOILT_REPEATED = FindingType("run.spoilt_repeated", "note", "A sweep was spoilt, and its repeat takes its place.")
NO_SERIES = FindingType("run.no_series", "warning", "What was asked for takes several temperatures.")

_NEEDS_A_SERIES = "Fitting the band gap, or dark and light together, takes several temperatures, so it was not done."
_STATES = {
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
    law: SaturationLaw | None = None,
    keep_outliers: bool | None = None,
    progress: Progress | None = None,
) -> RunResults:
    """Fit the complete sweeps of a run, finished or not. What is None is taken from the run's config."""
    run = folder if isinstance(folder, RunFolder) else RunFolder(folder)
    settings = run.config.fit
    chosen = model or settings.model, method or settings.method, settings.fix if fix is None else fix

    def of_pixel(pixel: str) -> RunResults:
        scans, records, failures = _read_sweeps(run, pixel)
        if keep_outliers is not None:
            scans = {sweep: curve.replace(keep_outliers=keep_outliers) for sweep, curve in scans.items()}
        # A cell that warms under the lamp at one setpoint is no temperature series.
        stepped = len({sweep.setpoint_K for sweep in scans}) > 1
        results = _analyse(list(scans.values()), *chosen, stepped, together, band_gap, law, progress, True, list(scans))
        curves = {sweep: one.curve for sweep, one in zip(scans, results.sweeps, strict=True)}
        return replace(
            results,
            folder=run,
            hysteresis=list(_compared(_planned_pairs(curves))),
            records=records,
            failures=failures,
            own_findings=[*_about_the_run(run), *failure_findings(run, pixel), *results.own_findings],
        )

    pixels = [pixel.name for pixel in run.config.sample.pixels]
    return joined({pixel: of_pixel(pixel) for pixel in pixels}) if pixels else of_pixel("")


def analyse_curves(
    curves: Sequence[Curve],
    model: str = "auto",
    method: str = "chi2",
    *,
    fix: Mapping[str, float] | None = None,
    together: bool = False,
    band_gap: GapChoice = None,
    law: SaturationLaw | None = None,
    failures: Sequence[Failure] = (),
    as_series: bool = False,
    progress: Progress | None = None,
) -> RunResults:
    """Fit imported curves, each alone. If they make a temperature series, `series` has its own fits of them.

    as_series: keep only the series' fits, as for a run, and save the time of the others.
    """
    results = _analyse(curves, model, method, fix or {}, True, together, band_gap, law, progress, as_series)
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
    law: SaturationLaw | None = None,
    flicker: Flicker | None = None,
    as_series: bool = False,
    progress: Progress | None = None,
) -> RunResults:
    """A run folder as it was measured, or any files, with what `options` and `flicker` say of them."""
    run = RunFolder(paths[0]) if len(paths) == 1 and is_run_folder(paths[0]) else None
    if run and replace(options, keep_outliers=False) == ImportOptions() and flicker is None:
        kept = options.keep_outliers or None
        return analyse_run(
            run,
            model,
            method,
            fix=fix,
            together=together,
            band_gap=band_gap,
            law=law,
            keep_outliers=kept,
            progress=progress,
        )
    settings = run.config.fit if run else Fit()
    curves, failures = read_all(paths, options, progress)
    if not curves:
        raise DataError(" ".join(f"{one.source}: {one.error}" for one in failures[:3]) or "There is no curve to fit.")
    if flicker:
        stated = {"s_light": flicker.within_sweeps or None, "s_light_sweep": flicker.between_sweeps}
        curves = [curve.replace(**stated) if curve.kind == "light" else curve for curve in curves]
    chosen = model or settings.model, method or settings.method
    held = settings.fix if fix is None else fix

    def of(some: Sequence[Curve]) -> RunResults:
        results = analyse_curves(
            some,
            *chosen,
            fix=held,
            together=together,
            band_gap=band_gap,
            law=law,
            failures=failures,
            as_series=as_series,
            progress=progress,
        )
        return replace(results, folder=run)

    by_pixel = of_measured_pixels(curves)
    return joined({pixel: of(some) for pixel, some in by_pixel.items()}) if by_pixel else of(curves)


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
    law: SaturationLaw | None,
    progress: Progress | None,
    as_series: bool,
    places: Sequence[Sweep] = (),
) -> RunResults:
    """`places` are the curves' sweeps, if they are of a run."""
    has_laws = stepped and is_series(curves)
    if (has_laws and as_series) or isinstance(band_gap, BandGap):
        curves = with_one_band_gap(curves, band_gap)
    sweeps = (fit_series if has_laws and as_series else fit_sweeps)(curves, model, method, fix, progress or no_progress)
    sweeps = [replace(one, sweep=place) for one, place in zip_longest(sweeps, places)]
    if has_laws:
        alike = [
            one if one.curve.band_gap == curve.band_gap else refit(one, curve, model, method, fix)
            for one, curve in zip(sweeps, with_one_band_gap(curves, band_gap), strict=True)
        ]
        series = find_laws(alike, model, method, together, band_gap == "fit", fix, progress or no_progress, law)
        sweeps = list(series.steps) if as_series else list(map(_own_fit, sweeps, series.steps))
        return RunResults(None, model, method, sweeps, series, fix=dict(fix))
    found = [NO_SERIES(_NEEDS_A_SERIES)] if together or band_gap == "fit" else []
    return RunResults(None, model, method, sweeps, own_findings=found, fix=dict(fix))


def _own_fit(alone: SweepResult, in_series: SweepResult) -> SweepResult:
    """A file keeps the fit that it gets alone, whatever is opened with it. It only learns if it enters no law."""
    return alone if in_series.in_laws else replace(alone, status=in_series.status, reason=in_series.reason)


def _read_sweeps(run: RunFolder, pixel: str) -> tuple[dict[Sweep, Curve], list[Record], list[Failure]]:
    """What is no I-V curve counts even if it was cut short. One damaged file does not cost the others."""
    curves, records, failures = {}, [], []
    for sweep in (one for one in run.sweeps if one.condition.pixel == pixel and not one.spoilt):
        try:
            if not sweep.measurement.is_curve and (sweep.complete or sweep.path.exists()):
                records.append(sweep.measurement.analyse(run.curve(sweep), run.points(sweep)))
            elif sweep.complete:
                curves[sweep] = run.curve(sweep)
        except DataError as error:
            failures.append(Failure(str(sweep.path), str(error)))
    return curves, records, failures


def _about_the_run(run: RunFolder) -> Iterator[Finding]:
    if (state := run.state) in _STATES:
        count = sum(sweep.complete for sweep in run.sweeps)
        yield UNFINISHED(
            f"{_STATES[state]}. These results rest on its {counted(count, 'complete sweep')}.", state=state
        )
    if state != "running" and (parts := [one.path.name for one in run.sweeps if not (one.complete or one.spoilt)]):
        yield CUT_SHORT(f"Cut short, so kept but not fitted: {', '.join(parts)}.")
    sound = {(one.step, one.index, one.direction) for one in run.sweeps if one.complete}
    for one in run.sweeps:
        if one.spoilt:
            repeated = (one.step, one.index, one.direction) in sound
            sequel = "was measured again" if repeated else "is left out until a resumed run measures it again"
            text = f"{one.path.name} ({one.label}) is spoilt, and {sequel}. {one.spoilt.message}"
            yield (SPOILT_REPEATED if repeated else SPOILT)(text, cause=one.spoilt.code, file=one.path.name)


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
        # Scans too short to compare are marked as failed already.
        with suppress(DataError):
            yield HysteresisPair(forward, reverse, hysteresis(forward, reverse))
