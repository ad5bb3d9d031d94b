"""The report of a screened batch, and its digest for one screen."""

from dataclasses import replace

from ivbench.analysis.screening import ScreeningResult
from ivbench.formatting import counted
from ivbench.present import batch
from ivbench.present.charts.batch import deviation_chart, overlay_chart
from ivbench.present.document import (
    SIMULATED_NOTICE,
    Block,
    Digest,
    Document,
    Facts,
    Paragraph,
    finding_sections,
    section,
    written_by,
)
from ivbench.present.table import Cell

_MOST_ROWS, _ROWS_ON_A_SCREEN = 200, 12
_METHOD = (
    "Each illuminated curve is fitted, and the fitted currents are averaged at equal voltage steps from short circuit "
    "to the median Voc. The mean cell is the fit of that average. A cell's deviation ΔA/A is the area between its "
    "curve and the average, over the area under the average. The procedure is that of Appelbaum, Chait and Thompson, "
    "“Parameter estimation and screening of solar cells”."
)


def batch_document(result: ScreeningResult) -> Document:
    optional = batch.optional_tables(result, _MOST_ROWS)
    grave, notes = finding_sections(result.findings)
    blocks: list[Block] = [
        *section("Summary", [Facts(batch.summary(result))]),
        *grave,
        *section("The batch", [overlay_chart(result), deviation_chart(result)]),
        *section("Mean cell", [batch.mean_cell_table(result), batch.frequency_table(result)]),
        *(block for title, table in optional.items() for block in section(title, [table])),
        *section("Ranking", [batch.ranking_table(result, _MOST_ROWS)]),
        *section("Method", [Paragraph(_METHOD)]),
        *notes,
    ]
    title = f"Screening of a batch of {counted(len(result.ranking), 'cell')}"
    return Document(title, written_by(), result.simulated, blocks)


def batch_digest(result: ScreeningResult) -> Digest:
    facts: list[Block] = [*[Paragraph(Cell(SIMULATED_NOTICE, "warn"))] * result.simulated, Facts(batch.summary(result))]
    ranking = batch.ranking_table(result, _ROWS_ON_A_SCREEN).only("ΔA/A", "RMS", "Remark")
    asked_for = batch.optional_tables(result, _ROWS_ON_A_SCREEN).values()
    full = [batch.ranking_table(result), batch.mean_cell_table(result), *batch.optional_tables(result).values()]
    return Digest("", [replace(ranking, caption=""), *asked_for, *facts], result.findings, [*full, *facts])
