"""Reading ivbench's own run folders, which leave nothing to guess."""

import os
from pathlib import Path

from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.files.importer.formats.readers import OVERRIDES, overridden
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import FindingType

SWEEP_UNREADABLE = FindingType("run.sweep_unreadable", "warning", "A sweep of the run is missing or damaged.")


def is_run(path: Path) -> bool:
    return os.path.isfile(path / "run.json")  # noqa: PTH113 - Path.is_file raises on a name that is too long.


def read_run(path: Path, options: ImportOptions) -> tuple[list[Curve], dict[Path, str]]:
    """The complete I-V sweeps, and what is wrong with each of them that can no longer be read."""
    # Imported here, because it brings in the config's validation, which plain files do not need.
    from ivbench.files.run_folder import RunFolder

    folder = RunFolder(path)
    curves, lost = [], {}
    for sweep in folder.sweeps:
        if sweep.complete and sweep.measurement.is_curve:
            try:
                curves.append(overridden(folder.curve(sweep), options))
            except DataError as error:
                lost[sweep.path] = error.message
    if not curves:
        none = "The run has no complete I-V sweep. To fit a part sweep, give its file in sweeps/."
        raise DataError(next(iter(lost.values()), none))
    return curves, lost


def read_sweep(path: Path, options: ImportOptions) -> Curve | None:
    """A sweep file that still lies in its run, with all that the run knows of it.

    None for any other file, and where the options say how to read it.
    """
    path = path.absolute()
    if path.parent.name != "sweeps" or not is_run(path.parent.parent):
        return None
    told = {name for name, default in vars(ImportOptions()).items() if getattr(options, name) != default}
    if told - {*OVERRIDES, "temperature_C", "curve", "u_irradiance", "u_area", "keep_outliers"}:
        return None
    from ivbench.files.run_folder import RunFolder

    try:
        folder = RunFolder(path.parent.parent)
        sweep = next((one for one in folder.sweeps if one.path.name == path.name), None)
        curve = folder.curve(sweep) if sweep else None
    except DataError:
        # The run is damaged, or a spreadsheet has saved the file again. It can still be read as a plain file.
        return None
    if sweep and not sweep.measurement.is_curve:
        raise DataError(f"This is not an I-V sweep, but '{sweep.measurement.title}'. See it in the run's report.")
    return None if curve is None else overridden(curve, options)
