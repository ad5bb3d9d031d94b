"""The report of a run, or of imported curves."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from ivbench.analysis.results import RunResults
from ivbench.analysis.series import SeriesResult
from ivbench.analysis.simulated import is_simulated
from ivbench.files.run_folder import RunFolder
from ivbench.output.reports import curve_charts, law_charts, law_tables, sweep_tables
from ivbench.output.reports.conditions import import_conditions, run_conditions
from ivbench.output.reports.document import Block, Bullets, Document, Facts, Paragraph, section, written_by
from ivbench.output.reports.method import method_blocks
from ivbench.output.reports.sweep_tables import Numbered
from ivbench.output.reports.wording import (
    KINDS,
    METRIC_NAMES,
    celsius,
    measurement,
    merged,
    metric_scale,
    nearest_room_temperature,
)

_FEW_NOTES = 3
_STATUS_WORDS = {
    "ok": "fitted well",
    "undetermined": "with undetermined parameters",
    "poor-fit": "not described by the diode model",
    "left-out": "left out of the laws",
    "failed": "with no fit",
}


def run_document(results: RunResults) -> Document:
    steps = {number: one.step for number, one in enumerate(results.sweeps, 1)}
    by_kind = {kind: {n: s for n, s in steps.items() if s.curve.kind == kind} for kind in ("light", "dark")}
    by_kind = {kind: some for kind, some in by_kind.items() if some}
    folder, curves = results.folder, [step.curve for step in steps.values()]
    conditions = run_conditions(folder) if folder else import_conditions(curves)
    typical, warnings, notes = _typical(by_kind), _warnings(results, steps), _notes(steps)
    several = any(len(some) > 1 for some in by_kind.values())
    if len(notes) <= _FEW_NOTES or not several or len(steps) == 2:
        warnings, notes = [*warnings, *notes], []
    else:
        warnings.append("The notes on single sweeps are in the last section.")
    blocks = [
        *section("Summary", [Facts([*_summary(results, steps), *_headline(results, steps)])]),
        *section("Warnings", _bullets(warnings)),
        *section("Sample, instruments and settings", conditions),
        *section("Curves and fits", _curves(steps, by_kind)),
        *section("Uncertainty budget", [curve_charts.budget_chart(typical)] if typical else []),
        *(_series(results.series, (results.truth or {}).get("steps", ())) if results.series else []),
        *section("Hysteresis", _hysteresis(results)),
        *section("Maximum-power tracking", _tracking(results)),
        *section("What would improve the measurement", _advice(results, typical)),
        *section("Method", method_blocks(results)),
        *section("Each sweep", [*_bullets(notes), *curve_charts.each_sweep(steps)] if several else []),
    ]
    return Document(f"I-V report: {_subject(results)}", written_by(), is_simulated(results), blocks)


def _subject(results: RunResults) -> str:
    if results.folder:
        return results.folder.config.sample.name
    files = {Path(one.step.curve.source) for one in results.sweeps if one.step.curve.source}
    folders = {file.resolve().parent.name for file in files}
    return files.pop().name if len(files) == 1 else folders.pop() if len(folders) == 1 else "imported curves"


def _bullets(items: list[str]) -> list[Block]:
    return [Bullets(items)] if items else []


def _summary(results: RunResults, steps: Numbered) -> Iterator[tuple[str, str]]:
    if results.folder:
        yield "Run", _run_in_words(results.folder)
    if not steps:
        yield "Sweeps", "There is no complete I-V sweep."
        return
    kinds = Counter(step.curve.kind for step in steps.values())
    ends = dict.fromkeys(celsius(end(step.temperature_K for step in steps.values()), 0) for end in (min, max))
    yield "Sweeps", f"{' and '.join(f'{n} {KINDS[kind]}' for kind, n in kinds.items())}, at {' to '.join(ends)} °C"
    fits = [step.fit for step in steps.values() if step.fit]
    if fits:
        models = " and ".join(dict.fromkeys(fit.model for fit in fits))
        picked = ", chosen by an information criterion" if results.model == "auto" else ""
        yield "Model", f"{models}{picked}; method {results.method}"
    statuses: Counter[str] = Counter(step.status for step in steps.values())
    yield "Outcome", ", ".join(f"{statuses[key]} {words}" for key, words in _STATUS_WORDS.items() if statuses[key])


def _headline(results: RunResults, steps: Numbered) -> Iterator[tuple[str, str]]:
    if lit := {step: number for number, step in steps.items() if any(step.metrics.values())}:
        step = nearest_room_temperature(list(lit))
        yield (
            "Figures",
            f"Of sweep {lit[step]}, at {celsius(step.temperature_K)} °C. ± is the random uncertainty alone.",
        )
        for name in ("Jsc_mA_cm2" if step.metrics.get("Jsc_mA_cm2") else "Isc_A", "Voc_V", "FF", "Pmp_W", "efficiency"):
            if one := step.metrics.get(name):
                scale, unit = metric_scale(name, step.curve)
                yield METRIC_NAMES[name], measurement(scale * one.value, scale * one.sigma, unit)
    if results.series and (trend := results.series.trends.get("Voc_V")):
        yield "Slope of Voc", f"{measurement(trend.slope, trend.slope_sigma, 'V/K')}, over {trend.n_steps} sweeps"
    if pairs := results.hysteresis:
        found = sum(pair.result.significant for pair in pairs)
        verdict = "Significant" if found else "Not significant"
        yield "Hysteresis", f"Significant in {found} of {len(pairs)} pairs" if 0 < found < len(pairs) else verdict
    if results.tracking and (last := results.tracking[-1].result):
        state = "stabilised" if last.settled else "not yet stable"
        yield "Tracked power", f"{measurement(*last.power_W, 'W')}, {state}"


def _run_in_words(folder: RunFolder) -> str:
    started = str(folder.manifest.get("started") or "")[:16].replace("T", " at ")
    by = f" by {folder.config.operator}" if folder.config.operator else ""
    return f"{folder.path.resolve().name}, started on {started}{by}; {folder.state}"


def _warnings(results: RunResults, steps: Numbered) -> list[str]:
    """What concerns the whole. A series sums up its own poor fits, and the notes on a sweep or two follow in full."""
    serious = ("failed",) if results.series or len(steps) <= 2 else ("failed", "poor-fit")
    remarks = [(number, step.remark) for number, step in steps.items() if step.status in serious]
    unread = [f"{Path(failure.source).name} could not be read. {failure.error}" for failure in results.failures]
    return [*results.warnings, *unread, *merged(remarks, len(steps))]


def _notes(steps: Numbered) -> list[str]:
    notes = [(n, text) for n, step in steps.items() for text in (step.fit.warnings if step.fit else step.curve.notes)]
    return merged([*((n, step.remark) for n, step in steps.items() if step.status == "left-out"), *notes], len(steps))


def _typical(by_kind: Mapping[str, Numbered]) -> Numbered:
    """Of each kind, the fitted sweep that is nearest to room temperature."""
    chosen = {}
    for steps in by_kind.values():
        if fitted := {step: number for number, step in steps.items() if step.fit}:
            step = nearest_room_temperature([one for one in fitted if one.in_laws] or list(fitted))
            chosen[fitted[step]] = step
    return chosen


def _advice(results: RunResults, typical: Numbered) -> list[Block]:
    blocks: list[Block] = []
    for number, step in typical.items():
        if advice := results.sweeps[number - 1].advice:
            about = f"For sweep {number} ({KINDS[step.curve.kind]}, {celsius(step.temperature_K)} °C):"
            blocks += [Paragraph(about), Bullets(advice)]
    return blocks


def _curves(steps: Numbered, by_kind: Mapping[str, Numbered]) -> list[Block]:
    if not steps:
        return []
    parameters = [table for kind, some in by_kind.items() for table in sweep_tables.parameter_tables(kind, some)]
    tables = [sweep_tables.sweeps_table(steps), *sweep_tables.metrics_table(steps), *parameters]
    return [curve_charts.overview(by_kind), *tables]


def _series(series: SeriesResult, truth: law_charts.Truth) -> Iterator[Block]:
    yield from section("Temperature coefficients", [*law_charts.trend_chart(series), *law_tables.trends_table(series)])
    for group in series.groups.values():
        blocks = [*law_tables.group_blocks(group), *law_charts.law_charts(group, truth)]
        yield from section(f"Temperature laws: {KINDS[group.kind]}", blocks)
    if series.agreement:
        yield Paragraph(str(series.agreement))


def _hysteresis(results: RunResults) -> list[Block]:
    pairs = results.hysteresis
    return [curve_charts.hysteresis_chart(pairs), sweep_tables.hysteresis_table(pairs)] if pairs else []


def _tracking(results: RunResults) -> list[Block]:
    tracks = results.tracking
    return [curve_charts.tracking_chart(tracks), sweep_tables.tracking_table(tracks)] if tracks else []
