"""Screening a batch that is on disk, and writing the example batch."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ivbench.analysis.screening import ScreeningResult, screen
from ivbench.analysis.screening.cells import Progress, SetAside, cell_name, no_progress
from ivbench.analysis.screening.example import example_cells
from ivbench.curve import Curve
from ivbench.errors import UsageError
from ivbench.files.atomic import write_atomically
from ivbench.files.importer import ImportOptions, read_all
from ivbench.files.run_folder import RunFolder, is_run_folder

_SIMULATED_MARK = "# Simulated by ivbench"


def screen_paths(
    paths: Sequence[Path | str],
    options: ImportOptions | None = None,
    *,
    only: str = "",
    progress: Progress = no_progress,
    **choices: Any,
) -> ScreeningResult:
    """Read files, folders of files, run folders or folders of those, and screen them.

    only: keep the curves that have this text in their name, in any letter case.
    choices: as for `screen`.
    """
    curves, failures = read_all(paths, options, lambda done, total: progress("Reading files", done, total))
    if only:
        curves = _named(curves, only)
    broken = [SetAside(failure.source, "", "failed", str(failure.error)) for failure in failures]
    result = screen(curves, set_aside=broken, progress=progress, **choices)
    return replace(result, simulated=any_simulated(curves))


def _named(curves: Sequence[Curve], text: str) -> list[Curve]:
    names = [cell_name(curve.source, curve.label) for curve in curves]
    kept = [curve for curve, name in zip(curves, names, strict=True) if text.casefold() in name.casefold()]
    if curves and not kept:
        raise UsageError(f"No curve has '{text}' in its name. Give a part of a name such as: {', '.join(names[:4])}.")
    return kept


def any_simulated(curves: Iterable[Curve]) -> bool:
    """Whether one of the curves was read from a simulated run or from the example batch."""
    files = {Path(curve.source) for curve in curves}
    runs = [folder for folder in {file.parent.parent for file in files} if is_run_folder(folder)]
    return any(RunFolder(run).simulated for run in runs) or any(map(_is_marked, files))


def _is_marked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SIMULATED_MARK)) == _SIMULATED_MARK.encode()
    except OSError:
        return False


def write_example_batch(folder: Path, count: int = 50, seed: int = 0) -> list[Path]:
    """A CSV file for each simulated cell. Four have a fault, which the file's first line names."""
    texts = {folder / f"{curve.label}.csv": _as_csv(curve, fault) for curve, _, fault in example_cells(count, seed)}
    if taken := [path for path in texts if path.exists() and not _is_marked(path)]:
        raise UsageError(f"{taken[0]} exists and may be raw data. Give a new folder for the example.")
    for path, text in texts.items():
        write_atomically(path, text)
    return list(texts)


def _as_csv(curve: Curve, fault: str) -> str:
    assert curve.s_voltage is not None and curve.s_current is not None
    header = [
        f"{_SIMULATED_MARK}{f', with {fault}' if fault else ''}",
        f"# temperature_K: {curve.mean_temperature_K:g}",
        f"# area_cm2: {curve.area_cm2:g}",
        "voltage_V,current_A,s_voltage_V,s_current_A",
    ]
    points = zip(curve.voltage, curve.current, curve.s_voltage, curve.s_current, strict=True)
    return "\n".join([*header, *("{:.6f},{:.6f},{:g},{:g}".format(*point) for point in points), ""])
