"""Which report and which workbook each class of result gets. A new analysis adds one line."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ivbench.analysis.intensity import IntensityResult
from ivbench.analysis.results import RunResults
from ivbench.analysis.screening import ScreeningResult
from ivbench.analysis.summaries import Summary
from ivbench.analysis.translation import TranslationResult
from ivbench.errors import UsageError
from ivbench.output.exports.batch import batch_workbook
from ivbench.output.exports.light import intensity_workbook, translation_workbook
from ivbench.output.exports.run import run_workbook
from ivbench.output.exports.summary import summary_workbook
from ivbench.output.exports.workbook import Workbook
from ivbench.present.batch_report import batch_document
from ivbench.present.document import Document
from ivbench.present.intensity import intensity_document
from ivbench.present.run_report import run_document
from ivbench.present.summary_report import summary_document
from ivbench.present.translation import translation_document


class Layout(NamedTuple):
    document: Callable[[Any], Document]
    workbook: Callable[[Any], Workbook]


_LAYOUTS: dict[type, Layout] = {
    Summary: Layout(summary_document, summary_workbook),
    IntensityResult: Layout(intensity_document, intensity_workbook),
    TranslationResult: Layout(translation_document, translation_workbook),
    RunResults: Layout(run_document, run_workbook),
    ScreeningResult: Layout(batch_document, batch_workbook),
}


def layout_of(results: object) -> Layout:
    for kind, layout in _LAYOUTS.items():
        if isinstance(results, kind):
            return layout
    known = ", ".join(kind.__name__ for kind in _LAYOUTS)
    raise UsageError(f"A {type(results).__name__} cannot be written to a file. Give one of: {known}.")
