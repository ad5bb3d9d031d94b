"""What a run prints when it is complete."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from rich.table import Table
from rich.text import Text

from ivbench.acquisition.bench.simulation import true_parameters
from ivbench.analysis.results import RunResults, SweepResult
from ivbench.cli.console import out
from ivbench.cli.series_tables import series_tables
from ivbench.cli.tables import bullets, estimate_text, plain_table, print_wide
from ivbench.formatting import format_measurement, format_value
from ivbench.names import PARAMETERS, UNITS

_MOST_ROWS = 60


def print_results(results: RunResults) -> None:
    for part in series_tables(results.series) if results.series else ():
        print_wide(part) if isinstance(part, Table) else out.print(part)
    for kind, title in (("light", "Illuminated sweeps"), ("dark", "Dark sweeps")):
        if sweeps := [one for one in results.sweeps if one.step.curve.kind == kind]:
            truth = ", each above the simulated cell's true values" if results.truth else ""
            out.print(f"\n{title}{truth}", style="bold")
            print_wide(_parameters(sweeps[:_MOST_ROWS], results))
            if len(sweeps) > _MOST_ROWS:
                out.print(f"and {len(sweeps) - _MOST_ROWS} more in parameters.csv")
    out.print()
    for line in _findings(results):
        out.print(line)
    out.print(bullets("Advice from the last sweep", results.sweeps[-1].advice if results.sweeps else (), "cyan"))
    out.print(bullets("Warnings", _warnings(results)))
    out.print()


def _parameters(sweeps: Sequence[SweepResult], results: RunResults) -> Table:
    fits = [one.step.fit for one in sweeps if one.step.fit]
    names = [name for name in PARAMETERS if any(name in fit.free for fit in fits)]
    table, truth = plain_table("", *names, "χ²_red"), results.truth
    for one in sweeps:
        fit, label = one.step.fit, Text(one.step.curve.label.partition(", ")[2] or one.step.curve.label)
        if fit is None:
            table.add_row(label, Text("no fit", "red"))
            continue
        table.add_row(label, *(estimate_text(fit, name) for name in names), format_value(fit.chi2_red, digits=3))
        if truth:
            true = true_parameters(truth, fit.temperature_K)
            table.add_row(
                "  true",
                *(format_value(true[name], UNITS[name], 6 if name == "I_L" else 5) for name in names),
                style="dim",
            )
    return table


def _findings(results: RunResults) -> Iterator[str]:
    fits = [one.step.fit for one in results.sweeps if one.step.fit]
    if any(parameter.status in ("at-bound", "undetermined") for fit in fits for parameter in fit.parameters.values()):
        yield "A value in brackets is not determined by its curve alone."
    if fits:
        models = ", ".join(dict.fromkeys(fit.model for fit in fits))
        count = f"{len(fits)} sweep{'s' * (len(fits) > 1)}"
        yield f"Mean χ²_red {fmean(fit.chi2_red for fit in fits):.3f} over {count} ({models}, {results.method})."
    if lit := [one.step for one in results.sweeps if one.step.metrics.get("Pmp_W")]:
        figures = (("Isc_A", 1, "A"), ("Voc_V", 1, "V"), ("Pmp_W", 1, "W"), ("FF", 100, "%"), ("efficiency", 100, "%"))
        texts = [
            f"{name.split('_')[0]} {format_measurement(scale * one.value, scale * one.sigma, unit)}"
            for name, scale, unit in figures
            if (one := lit[0].metrics.get(name))
        ]
        yield f"{lit[0].curve.label.capitalize().replace('°c', '°C')}: {', '.join(texts)}."
    for pair in results.hysteresis:
        index = format_measurement(100 * pair.result.index, 100 * pair.result.sigma, "%")
        verdict = "significant" if pair.result.significant else "not significant"
        yield f"Hysteresis index ({pair.forward.label.replace(', forward', '')}): {index}, {verdict}."
    for track in results.tracking:
        if track.result is None:
            yield f"Tracking ({track.curve.label}): {track.error}"
            continue
        power, share = track.result.power_W, track.result.efficiency
        efficiency = f", efficiency {format_measurement(100 * share.value, 100 * share.sigma, '%')}" if share else ""
        state = "Stabilised power" if track.result.settled else "Power, still drifting"
        yield f"{state} ({track.curve.label}): {format_measurement(*power, 'W')}{efficiency}."


def _warnings(results: RunResults) -> list[str]:
    """A series speaks for its steps. Without one, each fit speaks for itself."""
    own = [
        f"{one.step.curve.label}: {text}"
        for one in (() if results.series else results.sweeps[:_MOST_ROWS])
        for text in (one.step.fit.warnings if one.step.fit else [one.step.remark])
    ]
    return [*results.warnings, *own]
