"""A batch: a folder with a run folder for each cell."""

import re
from pathlib import Path

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_name(text: str) -> str:
    """Any text as one file name that is valid on every system."""
    name = re.sub(r"[^\w.+-]+", "_", text)[:60].strip("._-+") or "sample"
    return f"_{name}" if _RESERVED.fullmatch(name) else name


def next_cell(batch: Path | str, sample_name: str) -> tuple[str, Path]:
    """The first name from `sample_name` on that has no folder in the batch, and that folder: cell 07, cell 08, ..."""
    numbered = re.fullmatch(r"(.*?)(\d{1,9})", sample_name, re.DOTALL)
    stem, digits = numbered.groups() if numbered else (f"{sample_name} ", "01")
    number = int(digits)
    while True:
        count = f"{number:0{len(digits)}d}"
        # The number is added last, so that shortening a long name cannot cut it off.
        folder = Path(batch) / (f"{folder_name(stem)}_{count}" if stem else count)
        if not folder.exists():
            return stem + count, folder
        number += 1
