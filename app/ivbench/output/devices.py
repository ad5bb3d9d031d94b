"""A fitted device, for pvlib and for SPICE."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.analysis.de_soto import KEYWORDS, de_soto
from ivbench.analysis.device import device_of
from ivbench.errors import UsageError, suggest
from ivbench.files.destination import DEVICE_FORMATS, check_place, is_export
from ivbench.findings import Finding, gravest_first
from ivbench.output.spice import subcircuit
from ivbench.storage import write_atomically

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.series import SeriesResult
    from ivbench.fitting import FitResult

# A file of pvlib's keywords is far smaller.
_MOST_KEYWORD_BYTES = 2000


def pvlib_parameters(results: "RunResults | SeriesResult | FitResult") -> dict[str, float]:
    """The device's keywords for `pvlib.pvsystem.calcparams_desoto` (De Soto, Klein and Beckman 2006).

    results: a run, a temperature series or the fit of one illuminated curve.
    """
    return de_soto(device_of(results)).keywords


def export_device(results: "RunResults | SeriesResult | FitResult", path: Path | str, format: str) -> list[Finding]:
    """Write the device for another program, and return what its user should know.

    results: a run, a temperature series or the fit of one illuminated curve.
    format: "pvlib" for JSON with De Soto's parameters, or "spice" for a subcircuit named after the file.
    """
    check_device_file(path := Path(path), format)
    device = device_of(results)
    if format == "spice":
        write_atomically(path, subcircuit(device, path.stem))
        return list(device.findings)
    converted = de_soto(device)
    write_atomically(path, json.dumps(converted.keywords, indent=2, allow_nan=False) + "\n")
    return gravest_first([*device.findings, *converted.findings])


def check_device_file(path: Path, format: str) -> None:
    """Whatever its name ends in, only an earlier export is written over."""
    if format not in DEVICE_FORMATS:
        raise UsageError(f"There is no format '{format}'. {suggest(str(format), DEVICE_FORMATS)}", "format")
    check_place(path, lambda existing: is_export(existing) or _holds_keywords(existing))


def _holds_keywords(path: Path) -> bool:
    try:
        record = json.loads(path.read_bytes()) if path.stat().st_size < _MOST_KEYWORD_BYTES else None
    except ValueError:
        return False
    return isinstance(record, dict) and record.keys() == set(KEYWORDS)
