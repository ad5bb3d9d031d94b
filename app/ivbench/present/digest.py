"""Results for a reader with one screen: what was asked for, what is wrong with it, and the rest kept apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING

from ivbench.analysis.sweep import judge_fit
from ivbench.formatting import format_value
from ivbench.isc_voc import pairs_among
from ivbench.present import fits, intensity, runs, scans, series, values
from ivbench.present.budget import budget_blocks, budget_table
from ivbench.present.columns import Numbered, sweep_table
from ivbench.present.document import Block, Bullets, Digest, Facts, Paragraph, section
from ivbench.present.figures import figures_table, pixels_table
from ivbench.present.findings import merged
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.wording import KINDS, full_name
from ivbench.quantities import PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.series import SeriesResult
    from ivbench.fitting import FitResult
    from ivbench.fitting.comparison import Compared

# What leaves room on one screen for the facts beside it.
_ROWS_ON_A_SCREEN = 12


def fit_digest(fit: FitResult) -> Digest:
    sweep, per_area = judge_fit(fit), fit.curve.per_area
    about = Paragraph(f"{fits.conditions(fit)}; {fit.model}, {fit.method}")
    known = fits.metric_values(fit.metrics, per_area)
    figures = Facts([(QUANTITIES[name].plain_symbol, value.cell) for name, value in known.items()])
    parameters = replace(fits.parameter_table(fit), title="")
    judged = [("Quality", fits.quality(fit)), ("Verdict", fits.verdict(fit))]
    full: list[Block] = [
        about,
        fits.metric_table(fit.metrics, per_area),
        *([budget_table(fit.metrics)] if any(one and one.terms for one in fit.metrics.values()) else []),
        parameters,
        Facts([("Model", fit.choice or fit.model), *judged]),
        *section("Advice", [Bullets([one.message for one in sweep.suggestions])] if sweep.suggestions else []),
    ]
    return Digest(full_name(fit.curve), [about, figures, parameters, Facts(judged)], fit.findings, full)


def fits_digest(results: Sequence[FitResult]) -> Digest:
    """A row for each of several curves."""
    sweeps = dict(enumerate(map(judge_fit, results), 1))
    parameters = replace(sweep_table(sweeps, ["n_1", "R_s", "R_sh", "chi2_red"]), key_columns=1)
    findings = merged({number: one.findings for number, one in sweeps.items()}, "curve")
    return Digest(
        "", [figures_table(sweeps), parameters], findings, [runs.sweeps_table(sweeps), runs.metrics_table(sweeps)]
    )


def comparison_digest(compared: Sequence[Compared]) -> Digest:
    """Of one curve. A finding that only a later method makes is given under that method's name."""
    first, *others = (one.result for one in compared if one.result)
    said = {finding.code for finding in first.findings}
    own = [
        replace(finding, message=f"{fit.method}: {finding.message}")
        for fit in others
        for finding in fit.findings
        if finding.code not in said
    ]
    errors = [f"{one.method}: {one.error}" for one in compared if one.result is None]
    blocks = [
        Paragraph(fits.conditions(first)),
        replace(fits.comparison_table(compared), title=""),
        *section("No result", [Bullets(errors)] if errors else []),
    ]
    return Digest(full_name(first.curve), blocks, [*first.findings, *own], blocks)


def run_digest(results: RunResults, truth: runs.Truth | None = None) -> Digest:
    """With `truth`, the simulated cell's parameters stand beside the fitted ones."""
    if results.folder and len(results.parts) > 1:
        return _pixels_digest(results)
    sweeps = runs.numbered(results)
    lit = runs.by_kind(sweeps).get("light", {})
    each = [figures_table(lit)] if not results.series and 1 < len(lit) <= _ROWS_ON_A_SCREEN else []
    headline, outcome = Facts(runs.headline_facts(results)), Facts(_outcome(results))
    lead: list[Block] = [headline, *each, _typical_parameters(runs.typical(sweeps), truth), outcome]
    if 0 < len(pairs := pairs_among(results.records)) <= _ROWS_ON_A_SCREEN:
        lead.insert(-1, scans.pairs_table(pairs))
    light: list[Block] = []
    if found := results.intensity:
        light = [Facts(intensity.intensity_facts(found)), intensity.resistance_table(found)]
        lead = [headline, *light, outcome]
    full = [headline, outcome, *light, *_series_in_full(results.series), *_sweeps_in_full(results, truth)]
    return Digest(runs.subject(results), lead, runs.all_findings(results), full)


def _pixels_digest(results: RunResults) -> Digest:
    facts = Facts([*runs.headline_facts(results), *_outcome(results)])
    lead: list[Block] = [pixels_table(results), scans.tracking_table(results.tracking), facts]
    full: list[Block] = [lead[0], facts]
    for part in results.parts:
        full += section(f"Pixel {part.pixel}", list(_series_in_full(part.series)))
    return Digest(runs.subject(results), lead, runs.all_findings(results), [*full, *_sweeps_in_full(results, None)])


def series_digest(results: RunResults) -> Digest:
    """Of results that have a series."""
    found = results.series
    assert found is not None
    trends = [series.trends_table(found)] if found.trends else []
    law = [("Law of I_0", series.law_name(found.main.joint))] if found.model == "two-diode-free" else []
    facts = Facts([*series.voc_at_zero(found), *_outcome(results), *law])
    lead: list[Block] = [_laws_side_by_side(found), *(_briefly(table) for table in trends), facts]
    full = [Facts(runs.summary_facts(results)), *_series_in_full(found), *_sweeps_in_full(results, None)]
    # The light levels are not shown here, so neither is what is said of them.
    of_light = results.intensity.own_findings if results.intensity else ()
    return Digest(runs.subject(results), lead, [one for one in runs.all_findings(results) if one not in of_light], full)


def _outcome(results: RunResults) -> list[tuple[str, str]]:
    facts = dict(runs.summary_facts(results))
    tested = [chi2 for one in results.sweeps if (chi2 := values.tested_chi2_red(one.fit)) is not None]
    mean = f"; mean χ²_red {values.chi2_text(fmean(tested))}" if tested else ""
    fitted = [("Fits", facts["Outcome"] + mean), ("Model", facts["Model"])] if "Model" in facts else []
    return [("Sweeps", facts["Sweeps"]), *fitted]


def _typical_parameters(sweeps: Numbered, truth: runs.Truth | None) -> Table:
    """A column for each sweep, which is narrower than a row."""
    names = [name for name in PARAMETERS if any(one.fit and name in one.fit.free for one in sweeps.values())]
    header: list[str] = [""]
    columns: list[Sequence[str]] = [names]
    for one in sweeps.values():
        found = [values.parameter_value(one.fit, name) for name in names]
        header.append(f"{one.curve.kind.capitalize()}, {values.celsius(one.temperature_K)} °C")
        columns.append([values.cell_of(value) for value in found])
        if truth:
            true = truth(one.curve)
            texts = (
                value and format_value(true[name], value.unit, 6) for name, value in zip(names, found, strict=True)
            )
            header.append("true")
            columns.append([Cell(text, "muted") if text else NOTHING for text in texts])
    return Table("", header, list(zip(*columns, strict=True)))


def _laws_side_by_side(result: SeriesResult) -> Table:
    """Of each group, the joint fit, or the regression where it has none."""
    columns = {}
    for group in result.groups.values():
        if group.joint or group.regression:
            table = series.laws_table(group)
            best = table.column("Joint fit" if group.joint else "Regression")
            columns[KINDS[group.kind].capitalize()] = dict(zip(table.column("Coefficient"), best, strict=True))
    names = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [[name, *(column.get(name, NOTHING) for column in columns.values())] for name in names]
    laws = [one for group in result.groups.values() if (one := group.joint or group.regression)]
    widened = any(one.widened for some in laws for one in some.parameters.values())
    caption = "± is the random uncertainty alone." + " *: widened to match the scatter about the law." * widened
    return Table(caption, ["Laws at 300 K", *columns], rows)


def _briefly(trends: Table) -> Table:
    figures = trends.only(*trends.header[1:4])
    return replace(figures, header=["Trend", *figures.header[1:]], title="", caption="")


def _series_in_full(result: SeriesResult | None) -> Iterator[Block]:
    if result is None:
        return
    for group in result.groups.values():
        if group.joint or group.regression:
            yield from (series.laws_table(group), Facts(series.group_facts(group)))
    if result.agreement and result.agreement.agree:
        yield Paragraph(str(result.agreement))
    if result.trends:
        yield from (series.trends_table(result), Facts(series.voc_at_zero(result)))


def _sweeps_in_full(results: RunResults, truth: runs.Truth | None) -> Iterator[Block]:
    sweeps = runs.numbered(results)
    yield from (runs.sweeps_table(sweeps), runs.metrics_table(sweeps))
    if found := runs.headline_sweep(sweeps):
        yield from budget_blocks(found[1].metrics, runs.sweep_name(*found))
    for some in runs.by_kind(sweeps).values():
        yield from (runs.parameters_table(some, truth), runs.intervals_table(some), runs.systematic_table(some))
    yield from (scans.hysteresis_table(results.hysteresis), scans.tracking_table(results.tracking))
    yield scans.pairs_table(pairs_among(results.records))
    for about, suggestions in runs.advice(results).items():
        yield from section(f"Advice: {about[0].lower()}{about[1:]}", [Bullets([one.message for one in suggestions])])
