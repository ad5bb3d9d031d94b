"""A run's rows, kept in its folder so that a day opens with no fitting."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ivbench import __version__
from ivbench.analysis.summaries.rows import Row
from ivbench.storage import strict_json, write_atomically

SUMMARY_FILE = "summary.json"
# Raise it when a row gains a key, or a figure is worked out differently.
_FORMAT = 1
_INPUTS = ("run.json", "exclusions.json", "corrections.json")


def stamp(run: Path) -> str:
    """Changes with anything that the rows follow from. It goes by content, so that a copy of a run keeps it."""
    check = 0
    for path in [*(run / name for name in _INPUTS), *sorted(run.glob("sweeps/*")), *sorted(run.glob("checks/*"))]:
        try:
            check = zlib.crc32(path.read_bytes(), check)
        except OSError:
            continue
    return f"{__version__}/{_FORMAT}/{check:08x}"


def store_rows(run: Path, rows: Sequence[Row], made_from: str) -> None:
    """`made_from` is the run's stamp from before it was read."""
    entries = [row.to_dict() | {"source": "" if row.source == row.run else Path(row.source).name} for row in rows]
    write_atomically(run / SUMMARY_FILE, strict_json({"stamp": made_from, "rows": entries}, indent=None))


def stored_rows(run: Path, now: str) -> list[Row] | None:
    """None if there are none, or if they are damaged or were not made from the stamp `now`."""
    try:
        data = json.loads((run / SUMMARY_FILE).read_bytes())
        if data["stamp"] != now:
            return None
        rows = [Row.from_dict(entry, str(run)) for entry in data["rows"]]
        return [replace(row, source=str(run / "sweeps" / row.source) if row.source else row.run) for row in rows]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
