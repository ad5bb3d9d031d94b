"""Screening a batch that is on disk, and writing the example batch."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ivbench.analysis.screening import ScreeningResult, screen
from ivbench.analysis.screening.cells import SetAside, pixel_of
from ivbench.analysis.screening.example import example_cells
from ivbench.analysis.simulated import SIMULATED_LINE, any_simulated, head_of
from ivbench.curve import Curve
from ivbench.errors import UsageError
from ivbench.files.importer import ImportOptions, read_all
from ivbench.files.importer.formats.runs import is_run
from ivbench.parallel import Workers
from ivbench.progress import Progress, no_progress
from ivbench.storage import write_atomically

_EXAMPLE_LINE = "# A cell of ivbench's example batch"


def screen_paths(
    paths: Sequence[Path | str],
    options: ImportOptions | None = None,
    *,
    only: str = "",
    progress: Progress = no_progress,
    processes: int = 1,
    **choices: Any,
) -> ScreeningResult:
    """Read files, folders of files, run folders or folders of those, and screen them. A run's pixel is one cell.

    only: keep the curves that have this text in their name, in any letter case.
    processes: with several, a script needs the guard `if __name__ == "__main__":`.
    choices: as for `screen`.
    """
    with Workers(processes) as workers:
        curves, failures = read_all(paths, options, progress, workers)
        curves = _with_distinct_names(_as_cells(curves))
        if only:
            curves = _named(curves, only)
        broken = [SetAside(failure.source, "", "failed", failure.error) for failure in failures]
        result = screen(curves, set_aside=broken, device_of=_device, progress=progress, workers=workers, **choices)
    return replace(result, simulated=any_simulated(curves))


def is_batch(path: Path) -> bool:
    """Whether this is a folder of run folders."""
    try:
        return not is_run(path) and any(map(is_run, path.iterdir()))
    except OSError:
        return False


def _run_of(curve: Curve) -> Path | None:
    folder = Path(curve.source).parent
    return folder.parent if folder.name == "sweeps" and is_run(folder.parent) else None


def _device(curve: Curve) -> Hashable:
    return (run, curve.identity.pixel) if (run := _run_of(curve)) else pixel_of(curve)


def _as_cells(curves: Sequence[Curve]) -> list[Curve]:
    """Name a run's illuminated sweeps after its sample, and drop the dark sweeps that it planned."""
    runs: dict[Path | None, list[Curve]] = defaultdict(list)
    for curve in curves:
        runs[_run_of(curve)].append(curve)
    cells = runs.pop(None, [])
    samples = {run: own[0].identity.sample or run.name for run, own in runs.items() if run}
    uses = Counter(samples.values())
    for run, sample in samples.items():
        name = sample if uses[sample] == 1 else run.resolve().name
        sweeps = [curve for curve in runs[run] if curve.kind == "light"] or runs[run][:1]
        cells += [curve.replace(label=name if len(sweeps) == 1 else f"{name}, {curve.label}") for curve in sweeps]
    return cells


def _with_distinct_names(curves: Sequence[Curve]) -> list[Curve]:
    """Where files have curves of the same name, put the file's name in front, or else its folder's."""
    for part in (Path, lambda source: Path(source).parent):
        uses = Counter(curve.label for curve in curves)
        prefixes = [part(curve.source).stem if uses[curve.label] > 1 else curve.label for curve in curves]
        curves = [
            curve if prefix in ("", curve.label) else curve.replace(label=f"{prefix}/{curve.label}")
            for curve, prefix in zip(curves, prefixes, strict=True)
        ]
    return list(curves)


def _named(curves: Sequence[Curve], text: str) -> list[Curve]:
    kept = [curve for curve in curves if text.casefold() in curve.label.casefold()]
    if curves and not kept:
        examples = ", ".join(curve.label for curve in curves[:4])
        raise UsageError(f"No curve has '{text}' in its name. Give a part of a name such as: {examples}.")
    return kept


def write_example_batch(folder: Path, count: int = 50, seed: int = 0) -> list[Path]:
    """A CSV file for each simulated cell. Four have a fault, which the file's first line names."""
    texts = {folder / f"{curve.label}.csv": _as_csv(curve, fault) for curve, _, fault in example_cells(count, seed)}
    if taken := [path for path in texts if path.exists() and not head_of(path).startswith(_EXAMPLE_LINE.encode())]:
        raise UsageError(f"{taken[0]} exists and may be raw data. Give a new folder for the example.")
    for path, text in texts.items():
        write_atomically(path, text)
    return list(texts)


def _as_csv(curve: Curve, fault: str) -> str:
    assert curve.s_voltage is not None and curve.s_current is not None
    header = [
        f"{_EXAMPLE_LINE}{f' with {fault}' if fault else ''}",
        SIMULATED_LINE,
        f"# temperature_K: {curve.mean_temperature_K:g}",
        f"# area_cm2: {curve.area_cm2:g}",
        f"# cells: {curve.cells}",
        "voltage_V,current_A,s_voltage_V,s_current_A",
    ]
    points = zip(curve.voltage, curve.current, curve.s_voltage, curve.s_current, strict=True)
    return "\n".join([*header, *("{:.6f},{:.6f},{:g},{:g}".format(*point) for point in points), ""])
