"""Exports of a run, of imported curves or of a screened batch, as CSV, xlsx or JSON."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.files.destination import EXPORT_SUFFIXES, check_destination
from ivbench.storage import write_atomically

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.screening import ScreeningResult


def export(results: RunResults | ScreeningResult, path: Path | str) -> None:
    """Write the results in the format that the suffix of `path` names. CSV holds the main table only."""
    from ivbench.analysis.screening import ScreeningResult
    from ivbench.output.exports.batch import batch_workbook
    from ivbench.output.exports.run import run_workbook
    from ivbench.output.exports.workbook import to_csv, to_json, to_xlsx

    path = Path(path)
    check_destination(path, EXPORT_SUFFIXES)
    workbook = batch_workbook(results) if isinstance(results, ScreeningResult) else run_workbook(results)
    encode = {".csv": to_csv, ".xlsx": to_xlsx, ".json": to_json}[path.suffix.lower()]
    write_atomically(path, encode(workbook))
