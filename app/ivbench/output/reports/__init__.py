"""Reports of a run, of imported curves or of a screened batch, as one HTML or PDF file."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.files.destination import REPORT_SUFFIXES, check_destination
from ivbench.storage import write_atomically

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.screening import ScreeningResult

# matplotlib's settings and font cache belong to the whole process.
_drawing = threading.Lock()


def report(results: RunResults | ScreeningResult, path: Path | str) -> None:
    """Write a self-contained report, in the format that the suffix of `path` names."""
    from ivbench.analysis.screening import ScreeningResult
    from ivbench.output.reports.html import render_html
    from ivbench.output.reports.pdf import render_pdf
    from ivbench.present.batch_report import batch_document
    from ivbench.present.run_report import run_document

    path = Path(path)
    check_destination(path, REPORT_SUFFIXES)
    document = batch_document(results) if isinstance(results, ScreeningResult) else run_document(results)
    with _drawing:
        content = (render_pdf if path.suffix.lower() == ".pdf" else render_html)(document)
    write_atomically(path, content)
