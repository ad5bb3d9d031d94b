"""The export of any analysis, as CSV, xlsx or JSON."""

from pathlib import Path

from ivbench.files.destination import EXPORT_SUFFIXES, check_destination
from ivbench.storage import write_atomically


def export(results: object, path: Path | str) -> None:
    """Write the results in the format that the suffix of `path` names. CSV holds the main table only."""
    from ivbench.output.exports.workbook import to_csv, to_json, to_xlsx
    from ivbench.output.layouts import layout_of

    path = Path(path)
    check_destination(path, EXPORT_SUFFIXES)
    workbook = layout_of(results).workbook(results)
    encode = {".csv": to_csv, ".xlsx": to_xlsx, ".json": to_json}[path.suffix.lower()]
    write_atomically(path, encode(workbook))
