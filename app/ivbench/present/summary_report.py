"""The report of a summary, and its digest for one screen."""

from dataclasses import replace

from ivbench.analysis.summaries import Summary
from ivbench.analysis.summaries.groups import CellResult
from ivbench.formatting import counted
from ivbench.present import budget
from ivbench.present import summary as tables
from ivbench.present.charts.summary import COLOURS, box_chart, overlay_chart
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

_CELLS_ON_A_SCREEN = 16
_MOST_SWEEPS = 400
_METHOD = (
    "Voc, Jsc, FF and the efficiency are read off the measured points, with no diode model. R_s and R_sh come from a "
    "fit. Sweeps with the same sample, pixel and group are of one cell, which counts once in its group. A cell is dead "
    "if it gives no current, or under 5 % of its group's median power. The hysteresis index is (reverse − forward)/"
    "reverse in maximum power."
)


def summary_document(summary: Summary) -> Document:
    grave, notes = finding_sections(tables.summary_findings(summary))
    working = [cell for cell in summary.cells if cell.state == "ok"]
    drawn = summary.cells[: len(COLOURS)] if len(summary.cells) <= len(COLOURS) else _best_of_groups(summary)
    caption = "" if len(drawn) == len(summary.cells) else "The measured curves of the best cells."
    best = working[0].rows[0] if working else None
    overlay = overlay_chart([row for cell in drawn for row in cell.rows[:2]], caption)
    blocks: list[Block] = [
        *section("Summary", [Facts(tables.summary_facts(summary))]),
        *grave,
        *section("Cells", [tables.cells_table(summary), *([overlay] if overlay.plots[0].marks else [])]),
        *section("Groups", [tables.groups_table(summary), *([box_chart(summary)] if len(working) > 1 else [])]),
        *section("Sweeps", tables.rows_tables(summary.rows, _MOST_SWEEPS)),
        *section(
            "Uncertainty of the best cell", budget.budget_blocks(best.metrics, best.identity.cell) if best else []
        ),
        *section("Method", [Paragraph(_METHOD)]),
        *notes,
    ]
    return Document(f"Summary of {counted(len(summary.cells), 'cell')}", written_by(), summary.simulated, blocks)


def _best_of_groups(summary: Summary) -> list[CellResult]:
    """Each group's best, then each one's second, and so on, as far as the colours go."""
    places = {cell: place for group in summary.groups for place, cell in enumerate(group.working)}
    return sorted((cell for cell in summary.cells if cell in places), key=places.__getitem__)[: len(COLOURS)]


def summary_digest(summary: Summary) -> Digest:
    facts: list[Block] = [*[Paragraph(Cell(SIMULATED_NOTICE, "warn"))] * summary.simulated]
    facts.append(Facts(tables.summary_facts(summary)))
    groups = tables.groups_table(summary)
    brief = groups.only(*(name for name in groups.header if name not in groups.header[-3:]))
    cells = tables.cells_table(summary, _CELLS_ON_A_SCREEN)
    lead = [replace(cells.only(*(name for name in cells.header if name != "Problem")), title="", caption="")]
    lead += [replace(brief, title="", caption="")] * (len(summary.cells) > 1)
    full = [tables.cells_table(summary), groups, *tables.rows_tables(summary.rows)]
    return Digest("", [*lead, *facts], tables.summary_findings(summary), [*full, *facts])
