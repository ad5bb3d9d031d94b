"""Where an export or a report may be written: never over raw data."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ivbench.errors import UsageError

EXPORT_SUFFIXES = (".csv", ".xlsx", ".json")
REPORT_SUFFIXES = (".html", ".pdf")
DEVICE_FORMATS = ("pvlib", "spice")
# Every export carries this near its start, as a column name, a key or the workbook's author.
EXPORT_MARK = "ivbench_export"

_RUN_FILES = (
    "run.json",
    "parameters.csv",
    "results.json",
    "summary.json",
    "corrections.json",
    "exclusions.json",
    "truth.json",
)
_START_BYTES = 8192


def check_destination(path: Path, suffixes: Sequence[str]) -> None:
    """Refuse an unknown format, a run folder's own files, and any existing data file but an earlier export."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise UsageError(f"The name {path} does not say which format to write. End it in one of {', '.join(suffixes)}.")
    check_place(path, is_export if suffix in EXPORT_SUFFIXES else lambda existing: True)


def check_place(path: Path, may_replace: Callable[[Path], bool]) -> None:
    try:
        if path.is_dir():
            raise UsageError(f"{path} is a folder. Give the name of a file.")
        if _belongs_to_a_run(path.resolve()):
            raise UsageError(f"{path} belongs to a run's own data, which is never overwritten. Choose another name.")
        if path.exists() and path.stat().st_size and not may_replace(path):
            raise UsageError(
                f"{path} exists and is not an ivbench export. It may be raw data, which is never overwritten. "
                "Choose another name, or delete the file first."
            )
    except OSError as error:
        raise UsageError(f"Cannot use {path}: {error.strerror or error}. Choose another name.") from None


def _belongs_to_a_run(path: Path) -> bool:
    if path.parent.name.lower() == "sweeps":
        return (path.parent.parent / "run.json").exists()
    return path.name.lower() in _RUN_FILES and (path.parent / "run.json").exists()


def is_export(path: Path) -> bool:
    if path.suffix.lower() != ".xlsx":
        with path.open("rb") as file:
            return EXPORT_MARK.encode() in file.read(_START_BYTES)
    try:
        with zipfile.ZipFile(path) as book:
            return EXPORT_MARK.encode() in book.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return False
