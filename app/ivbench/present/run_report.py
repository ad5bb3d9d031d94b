"""The report of a run, or of imported curves."""

from collections.abc import Iterator

from ivbench.analysis.results import RunResults
from ivbench.analysis.simulated import is_simulated
from ivbench.isc_voc import pairs_among
from ivbench.present import runs, scans, series
from ivbench.present.budget import budget_blocks
from ivbench.present.charts import curves, laws
from ivbench.present.columns import Numbered
from ivbench.present.conditions import import_conditions, run_conditions
from ivbench.present.document import Block, Bullets, Document, Facts, Paragraph, finding_sections, section, written_by
from ivbench.present.figures import pixels_table
from ivbench.present.intensity import intensity_blocks
from ivbench.present.method import method_blocks
from ivbench.present.translation import translation_blocks
from ivbench.present.wording import KINDS


def run_document(results: RunResults) -> Document:
    sweeps, folder, pairs, tracks = runs.numbered(results), results.folder, results.hysteresis, results.tracking
    conditions = run_conditions(folder) if folder else import_conditions([one.curve for one in results.sweeps])
    grave, notes = finding_sections(runs.all_findings(results))
    several = any(len(some) > 1 for some in runs.by_kind(sweeps).values())
    blocks = [
        *section("Summary", [Facts([*runs.summary_facts(results), *runs.headline_facts(results)])]),
        *grave,
        *section("Pixels", [pixels_table(results)] if folder and len(results.parts) > 1 else []),
        *section("Sample, instruments and settings", conditions),
        *section("Curves and fits", _curves(sweeps) if sweeps else []),
        *section("Uncertainty budget", _budgets(sweeps)),
        *(block for part in results.parts for block in (*_series(part), *_light(part))),
        *section("Hysteresis", [curves.hysteresis_chart(pairs), scans.hysteresis_table(pairs)] if pairs else []),
        *section("Tracking", [curves.tracking_chart(tracks), scans.tracking_table(tracks)] if tracks else []),
        *section("Isc and Voc", [scans.pairs_table(ends)] if (ends := pairs_among(results.records)) else []),
        *section("What would improve the measurement", list(_advice(results))),
        *section("Method", method_blocks(results)),
        *notes,
        *section("Each sweep", curves.each_sweep(sweeps) if several else []),
    ]
    return Document(f"I-V report: {runs.subject(results)}", written_by(), is_simulated(results), blocks)


def _budgets(sweeps: Numbered) -> list[Block]:
    """Of the figures, and of each point."""
    found, typical = runs.headline_sweep(sweeps), runs.typical(sweeps)
    blocks = budget_blocks(found[1].metrics, runs.sweep_name(*found)) if found else []
    return [*blocks, curves.budget_chart(typical)] if typical else blocks


def _advice(results: RunResults) -> Iterator[Block]:
    for about, suggestions in runs.advice(results).items():
        yield from (Paragraph(f"{about}:"), Bullets([one.message for one in suggestions]))


def _curves(sweeps: Numbered) -> list[Block]:
    by_kind = runs.by_kind(sweeps)
    tables = [runs.sweeps_table(sweeps), runs.metrics_table(sweeps)]
    for some in by_kind.values():
        tables += [runs.parameters_table(some), runs.intervals_table(some), runs.systematic_table(some)]
    return [curves.overview(by_kind), *(table for table in tables if table.rows)]


def _light(cell: RunResults) -> Iterator[Block]:
    of_pixel = cell.pixel and f", pixel {cell.pixel}"
    yield from section(f"Light levels{of_pixel}", intensity_blocks(cell.intensity) if cell.intensity else [])
    if moved := cell.translation:
        cautions = [Bullets(texts)] if (texts := [one.message for one in moved.own_findings]) else []
        yield from section(f"At standard conditions{of_pixel}", [*translation_blocks(moved), *cautions])


def _series(cell: RunResults) -> Iterator[Block]:
    if (result := cell.series) is None:
        return
    truth, of_pixel = (cell.truth or {}).get("steps", ()), cell.pixel and f", pixel {cell.pixel}"
    trends: list[Block] = [series.trends_table(result)] if result.trends else []
    trends += [Facts(facts)] if (facts := series.voc_at_zero(result)) else []
    yield from section(f"Temperature coefficients{of_pixel}", [*laws.trend_chart(result), *trends])
    for group in result.groups.values():
        table = [series.laws_table(group)] if group.regression or group.joint else []
        blocks: list[Block] = [Facts(series.group_facts(group)), *table, *laws.law_charts(group, truth)]
        yield from section(f"Temperature laws: {KINDS[group.kind]}{of_pixel}", blocks)
    if result.agreement:
        yield Paragraph(str(result.agreement))
