"""A batch: a folder with a run folder for each cell."""

import re

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_name(text: str) -> str:
    """Any text as one file name that is valid on every system."""
    name = re.sub(r"[^\w.+-]+", "_", text)[:60].strip("._-+") or "sample"
    return f"_{name}" if _RESERVED.fullmatch(name) else name


def next_name(name: str) -> str:
    """`cell 07` gives `cell 08`, and `wafer` gives `wafer 2`."""
    numbered = re.fullmatch(r"(.*?)(\d{1,9})", name, re.DOTALL)
    stem, digits = numbered.groups() if numbered else (f"{name} ", "1")
    return f"{stem}{int(digits) + 1:0{len(digits)}d}"
