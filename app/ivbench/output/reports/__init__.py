"""The report of any analysis, as one HTML or PDF file."""

import threading
from pathlib import Path

from ivbench.files.destination import REPORT_SUFFIXES, check_destination
from ivbench.storage import write_atomically

# matplotlib's settings and font cache belong to the whole process.
_drawing = threading.Lock()


def report(results: object, path: Path | str) -> None:
    """Write a self-contained report, in the format that the suffix of `path` names."""
    from ivbench.output.layouts import layout_of
    from ivbench.output.reports.html import render_html
    from ivbench.output.reports.pdf import render_pdf

    path = Path(path)
    check_destination(path, REPORT_SUFFIXES)
    document = layout_of(results).document(results)
    with _drawing:
        content = (render_pdf if path.suffix.lower() == ".pdf" else render_html)(document)
    write_atomically(path, content)
