"""Translated curves as files that ivbench and other programs can read again."""

from pathlib import Path

import numpy as np

from ivbench.analysis.simulated import SIMULATED_LINE, head_of
from ivbench.analysis.translation import TranslationResult
from ivbench.curve import Curve
from ivbench.errors import StorageError, UsageError
from ivbench.files.batch import folder_name
from ivbench.files.destination import check_place
from ivbench.output.exports import export
from ivbench.present.wording import curve_names
from ivbench.storage import write_atomically

_FIRST_LINE = "# Translated by ivbench"
_TABLE = "translation.csv"


def write_translated(result: TranslationResult, folder: Path | str) -> list[Path]:
    """A CSV file for each curve, and translation.csv with their figures. Only earlier ones of these are overwritten."""
    folder = Path(folder)
    if folder.is_file():
        raise UsageError(f"{folder} is a file. Give a folder for the translated curves.")
    stems: list[str] = []
    for name in curve_names([one.measured for one in result.curves]):
        stem = f"{folder_name(name).replace('.', '_')}_translated"
        taken = sum(other.casefold().startswith(stem.casefold()) for other in stems)
        stems.append(f"{stem}_{taken + 1}" if taken else stem)
    paths = [folder / f"{stem}.csv" for stem in stems]
    for path in paths:
        check_place(path, lambda existing: head_of(existing).startswith(_FIRST_LINE.encode()))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"Cannot make the folder {folder}: {error.strerror or error}. Choose another.") from None
    export(result, folder / _TABLE)
    for path, one in zip(paths, result.curves, strict=True):
        write_atomically(path, _as_csv(one.curve, result))
    return [*paths, folder / _TABLE]


def _as_csv(curve: Curve, result: TranslationResult) -> str:
    unit = "A/cm2" if curve.per_area else "A"
    columns = {"Voltage (V)": curve.voltage, f"Current ({unit})": curve.current}
    head = [f"{_FIRST_LINE}, after IEC 60891, procedure {result.procedure}", *[SIMULATED_LINE] * result.simulated]
    head += [f"# temperature_C: {result.to_temperature_C:g}", f"# irradiance_W_m2: {result.to_irradiance_W_m2:g}"]
    head += [f"# cells: {curve.cells}", *([f"# area_cm2: {curve.area_cm2:g}"] if curve.area_cm2 else [])]
    points = np.column_stack(list(columns.values()))[curve.usable]
    return "\n".join([*head, ",".join(columns), *(f"{volts:.8g},{amperes:.8g}" for volts, amperes in points), ""])
