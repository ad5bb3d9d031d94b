"""A run, or some imported curves, in words and in tables with a row for each sweep."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.curve import Curve
from ivbench.findings import Finding, gravest_first
from ivbench.formatting import format_value
from ivbench.present import scans, values
from ivbench.present.columns import Numbered, sweep_table
from ivbench.present.findings import merged
from ivbench.present.fits import metric_values
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import Value, celsius
from ivbench.present.wording import KINDS
from ivbench.quantities import METRICS, PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult
    from ivbench.files.run_folder import RunFolder

Truth = Callable[[Curve], Mapping[str, float]]
"""A simulated cell's parameters at a temperature in K."""

_ROOM_K, _ONE_SUN_W_M2 = 298.15, 1000.0
_NAMES_IN_A_TITLE = 3
_STATUS_WORDS = {
    "ok": "fitted well",
    "undetermined": "with undetermined parameters",
    "poor-fit": "not described by the diode model",
    "left-out": "left out of the laws",
    "failed": "with no fit",
}


def numbered(results: RunResults) -> Numbered:
    return dict(enumerate(results.sweeps, 1))


def by_kind(sweeps: Numbered) -> dict[str, Numbered]:
    """The illuminated sweeps, then the dark ones, as far as there are any."""
    kinds = {kind: {n: one for n, one in sweeps.items() if one.curve.kind == kind} for kind in ("light", "dark")}
    return {kind: some for kind, some in kinds.items() if some}


def typical(sweeps: Numbered) -> Numbered:
    """Of each kind, the fitted sweep that is nearest to room temperature."""
    chosen = []
    for some in by_kind(sweeps).values():
        fitted = {number: one for number, one in some.items() if one.fit}
        trusted = {number: one for number, one in fitted.items() if one.in_laws}
        chosen += [_nearest_room_temperature(trusted or fitted)] if fitted else []
    return dict(chosen)


def _nearest_room_temperature(sweeps: Numbered) -> tuple[int, SweepResult]:
    return min(sweeps.items(), key=lambda item: round(abs(item[1].temperature_K - _ROOM_K)))


def subject(results: RunResults) -> str:
    """The sample's name; or that of the one file, or of the one folder."""
    if results.folder:
        return results.folder.corrected.sample.name + (results.pixel and f", pixel {results.pixel}")
    samples = list(dict.fromkeys(one.curve.identity.sample for one in results.sweeps))
    if samples and all(samples):
        return ", ".join(samples) if len(samples) <= _NAMES_IN_A_TITLE else f"{len(samples)} samples"
    files = {Path(one.curve.source) for one in results.sweeps if one.curve.source}
    folders = {file.resolve().parent.name for file in files}
    return files.pop().name if len(files) == 1 else folders.pop() if len(folders) == 1 else "imported curves"


def summary_facts(results: RunResults) -> list[tuple[str, str]]:
    """What was measured, and how it was fitted."""
    facts, sweeps = [("Run", _run_in_words(results.folder))] if results.folder else [], results.sweeps
    if not sweeps:
        return [*facts, ("Sweeps", "There is no complete I-V sweep.")]
    kinds = " and ".join(f"{n} {KINDS[kind]}" for kind, n in Counter(one.curve.kind for one in sweeps).items())
    ends = dict.fromkeys(celsius(end(one.temperature_K for one in sweeps), 0) for end in (min, max))
    facts.append(("Sweeps", f"{kinds}, at {' to '.join(ends)} °C"))
    if models := " and ".join(dict.fromkeys(one.fit.model for one in sweeps if one.fit)):
        picked = ", chosen by an information criterion" if results.model == "auto" else ""
        facts.append(("Model", f"{models}{picked}; method {results.method}"))
    statuses: Counter[str] = Counter(one.status for one in sweeps)
    outcome = ", ".join(f"{statuses[key]} {words}" for key, words in _STATUS_WORDS.items() if statuses[key])
    return [*facts, ("Outcome", outcome)]


def _run_in_words(folder: RunFolder) -> str:
    started = str(folder.manifest.get("started") or "")[:16].replace("T", " at ")
    by = f" by {', then '.join(folder.operators)}" if folder.operators else ""
    return f"{folder.path.resolve().name}, started on {started}{by}; {folder.state}"


def headline_facts(results: RunResults) -> list[tuple[str, str]]:
    """The few figures that a reader looks for first."""
    # No one pixel speaks for the others.
    facts = [] if len(results.parts) > 1 else list(_headline_metrics(numbered(results)))
    if results.series and (trend := results.series.trends.get("Voc_V")):
        facts.append(("Slope of Voc", f"{Value(trend.slope, trend.slope_sigma, 'V/K')}, over {trend.n_steps} sweeps"))
    if len(pairs := results.hysteresis) == 1:
        facts.append(("Hysteresis", scans.hysteresis_text(pairs[0].result)))
    elif pairs:
        found = sum(pair.result.significant for pair in pairs)
        facts.append(("Hysteresis", f"Significant in {found} of {len(pairs)} pairs"))
    if len(results.parts) == 1 and results.tracking and (last := results.tracking[-1].result):
        facts.append(("Tracked power", f"{scans.stabilised_values(last)['Pmp_W']}, {scans.stabilised_verdict(last)}"))
    return facts


def headline_sweep(sweeps: Numbered) -> tuple[int, SweepResult] | None:
    """Of those that have figures, the first that is nearest to one sun and to room temperature."""

    def off_one_sun(sweep: SweepResult) -> int:
        return round(abs(5 * math.log((sweep.curve.irradiance_W_m2 or _ONE_SUN_W_M2) / _ONE_SUN_W_M2)))

    lit = {number: one for number, one in sweeps.items() if any(one.metrics.values())}
    least = min(map(off_one_sun, lit.values()), default=0)
    return _nearest_room_temperature({n: one for n, one in lit.items() if off_one_sun(one) == least}) if lit else None


def sweep_name(number: int, sweep: SweepResult) -> str:
    """Such as "sweep 3 (cell 7 a)"."""
    cell = sweep.curve.identity.cell
    return f"sweep {number} ({cell})" if cell else f"sweep {number}"


def _headline_metrics(sweeps: Numbered) -> Iterator[tuple[str, str]]:
    if found := headline_sweep(sweeps):
        number, sweep = found
        several = len({one.curve.identity.cell for one in sweeps.values()}) > 1
        name = sweep_name(number, sweep) if several else f"sweep {number}"
        yield "Figures", f"Of {name}, at {celsius(sweep.temperature_K)} °C. ± is the total standard uncertainty."
        known = metric_values(sweep.metrics, sweep.curve.per_area)
        for name in ("Jsc_mA_cm2" if "Jsc_mA_cm2" in known else "Isc_A", "Voc_V", "FF", "Pmp_W", "efficiency"):
            if name in known:
                yield QUANTITIES[name].plain_symbol, known[name].cell


def all_findings(results: RunResults) -> list[Finding]:
    """Those about the whole, and the sweeps' own with each code said once. The gravest come first."""
    of_sweeps = merged({number: one.findings for number, one in numbered(results).items()})
    return gravest_first([*results.findings, *of_sweeps])


def advice(results: RunResults) -> dict[str, Sequence[Finding]]:
    """For the typical sweep of each kind, under a line that names it."""
    return {
        f"For sweep {number} ({KINDS[one.curve.kind]}, {celsius(one.temperature_K)} °C)": one.suggestions
        for number, one in typical(numbered(results)).items()
        if one.suggestions
    }


def sweeps_table(sweeps: Numbered) -> Table:
    caption = (
        "The sweeps, how many of their points were fitted, and how well. "
        "ΔA/A is the area between fit and points, over that under the points."
    )
    if any(one.fit and one.fit.weights_estimated for one in sweeps.values()):
        caption += " Where the points' uncertainties were estimated from the data, χ² is no test, and is not given."
    names = ("curve", "temperature_C", "temperature_K", "n_used", "model", "chi2_red", "p_value", "area_error")
    return sweep_table(sweeps, [*names, "status"], "Sweeps", caption)


def metrics_table(sweeps: Numbered) -> Table:
    """Of the sweeps that have metrics. It has no rows if none has."""
    sweeps = {number: one for number, one in sweeps.items() if any(one.metrics.values())}
    densities = all(one.curve.per_area for one in sweeps.values())
    # A narrow page splits the table, and the four that are quoted should stay together.
    ordered = dict.fromkeys(["Jsc_mA_cm2", "Voc_V", "FF", "efficiency", *METRICS])
    names = [name for name in ordered if not (densities and name == "Isc_A")]
    caption = "Figures read off the measured points, with no diode model. "
    caption += values.figures_caption(one.metrics for one in sweeps.values())
    table = sweep_table(sweeps, [_key_column(sweeps), *names], "From the measured points", caption)
    return replace(table, marked=frozenset())


def parameters_table(sweeps: Numbered, truth: Truth | None = None) -> Table:
    """Of sweeps of one kind. With `truth`, each fit has a row of true values under it."""
    sweeps = {number: one for number, one in sweeps.items() if one.fit}
    names, kinds = _free(sweeps), " and ".join(KINDS[kind] for kind in by_kind(sweeps))
    caption = f"Parameters of the {kinds} sweeps. ± is the random uncertainty."
    if not all(one.in_laws for one in sweeps.values()):
        caption += " Do not rely on the marked rows: see their status."
    doubtful = ["status"] * any(not one.in_laws for one in sweeps.values())
    table = sweep_table(sweeps, [_key_column(sweeps), *names, "chi2_red", *doubtful], f"Parameters: {kinds}", caption)
    if truth is None:
        return table
    rows = []
    for row, sweep in zip(table.rows, sweeps.values(), strict=True):
        true = truth(sweep.curve)
        texts = [format_value(true[name], QUANTITIES[name].unit, 6) if name in true else "" for name in table.header]
        rows += [row, [Cell(text, "muted") for text in ("", "true", *texts[2:])]]
    return replace(table, rows=rows, marked=frozenset(2 * index for index in table.marked))


def systematic_table(sweeps: Numbered) -> Table:
    """It has no rows if no systematic uncertainty is known."""

    def cell(sweep: SweepResult, name: str) -> str:
        value = values.parameter_value(sweep.fit, name)
        return value.systematic if value else NOTHING

    return _parameter_details(sweeps, cell, "Systematic standard uncertainties of the parameters.")


def intervals_table(sweeps: Numbered) -> Table:
    """It has no rows if every parameter is determined."""

    def cell(sweep: SweepResult, name: str) -> str:
        value = values.parameter_value(sweep.fit, name)
        if not (sweep.fit and value) or value.status not in ("undetermined", "at-bound"):
            return NOTHING
        return values.interval_text(*sweep.fit.intervals()[name], value.unit)

    return _parameter_details(sweeps, cell, "95 % intervals of the parameters that a sweep does not determine.")


def _parameter_details(sweeps: Numbered, cell: Callable[[SweepResult, str], str], caption: str) -> Table:
    names = _free(sweeps)
    rows = [
        [str(number), celsius(one.temperature_K, 2), *cells]
        for number, one in sweeps.items()
        if set(cells := [cell(one, name) for name in names]) - {NOTHING}
    ]
    return Table(caption, ["No.", "T (°C)", *names], rows, key_columns=2).without_empty_columns()


def _key_column(sweeps: Numbered) -> str:
    """What tells the rows apart: the temperature, unless they are of several cells."""
    return "curve" if len({one.curve.identity.cell for one in sweeps.values()}) > 1 else "temperature_C"


def _free(sweeps: Numbered) -> list[str]:
    return [name for name in PARAMETERS if any(one.fit and name in one.fit.free for one in sweeps.values())]
