"""One fit in words and tables, and several methods' fits of one curve side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ivbench.analysis.sweep import SweepResult
from ivbench.formatting import counted, format_value
from ivbench.present import values
from ivbench.present.columns import COLUMNS
from ivbench.present.findings import in_short
from ivbench.present.table import NOTHING, Cell, Table, Tone
from ivbench.present.values import Value
from ivbench.quantities import PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.fitting import FitResult
    from ivbench.fitting.comparison import Compared

# Outside these chances, the points scatter more or less than their stated uncertainties.
_USUAL_P = (0.01, 0.99)


def parameter_values(fit: FitResult) -> dict[str, Value]:
    """Of the parameters that are worth a row. Cheap enough for a live fit."""
    return {name: value for name in fit.parameters if (value := values.parameter_value(fit, name))}


def metric_values(metrics: Mapping[str, Any], per_area: bool) -> dict[str, Value]:
    """Of the metrics that are known."""
    return {name: value for name, one in metrics.items() if (value := values.metric_value(name, one, per_area))}


def parameter_table(fit: FitResult) -> Table:
    intervals = fit.intervals()
    rows = [
        [
            Cell(name, hint=QUANTITIES[name].meaning),
            value.cell,
            value.systematic,
            NOTHING if value.status == "fixed" else values.interval_text(*intervals[name], value.unit),
        ]
        for name, value in parameter_values(fit).items()
    ]
    header = ["Parameter", "Value ± σ", "Systematic", "95 % interval"]
    return Table("", header, rows, title="Parameters").without_empty_columns()


def metric_table(metrics: Mapping[str, Any], per_area: bool) -> Table:
    """It has no rows for a dark curve."""
    rows = []
    for name, value in metric_values(metrics, per_area).items():
        quantity = QUANTITIES[name]
        random = format_value(quantity.shown()[0] * metrics[name].sigma, value.unit, 2)
        rows.append([Cell(quantity.plain_symbol, hint=quantity.meaning), value.cell, f"± {random}", value.systematic])
    table = Table("", ["Figure", "Value ± total σ", "Random", "Systematic"], rows, title="From the measured points")
    return table.without_empty_columns()


def conditions(fit: FitResult) -> str:
    """Such as "Light curve, 26 of 26 points used, 306.15 K, 4 cm²"."""
    curve = fit.curve
    facts = [f"{curve.kind.capitalize()} curve", f"{fit.n_used} of {len(curve)} points used"]
    facts += [f"{fit.temperature_K:.2f} K"] + ([f"{curve.cells} cells in series"] if curve.cells > 1 else [])
    return ", ".join(facts + ([f"{curve.area_cm2:g} cm²"] if curve.area_cm2 else []))


def basis(fit: FitResult) -> Cell:
    """The model and the method. The hint says why `auto` picked that model."""
    model = f"{fit.model} (auto)" if fit.choice else fit.model
    return Cell(f"{model} · {fit.method} · {counted(fit.n_used, 'point')}", hint=fit.choice or "")


def quality(fit: FitResult) -> str:
    """The RMSE; χ²_red and its chance, where they test the model; and what only this method gives."""
    figures = [f"RMSE {fit.rmse_A:.4e} {QUANTITIES['I_L'].unit_for(fit.curve.per_area)}"]
    if (chi2_red := values.tested_chi2_red(fit)) is not None:
        chance = values.p_text(fit.p_value, named=True)
        figures.append(f"χ²_red {values.chi2_text(chi2_red)} on {fit.dof} degrees of freedom, {chance}")
    return ", ".join([*figures, *(f"{name} {format_value(value)}" for name, value in fit.extras.items())])


def verdict(fit: FitResult) -> Cell:
    """A good χ² is no comfort beside a problem, so that is what is said."""
    if fit.describes_data and (problem := next((one for one in fit.findings if one.severity == "problem"), None)):
        return Cell(f"do not use: {in_short(problem)}", "bad", problem.message)
    return verdict_so_far(fit)


def verdict_so_far(fit: FitResult) -> Cell:
    """By χ² alone. That is cheap enough for a live fit, whose part of a curve has no key points to judge."""
    tone: Tone = ""
    if not fit.describes_data:
        tone = "bad"
    elif fit.p_value is not None:
        tone = "good" if _USUAL_P[0] <= fit.p_value <= _USUAL_P[1] else "warn"
    return Cell(fit.verdict, tone)


def comparison_table(compared: Sequence[Compared]) -> Table:
    """A row for each method, in the order given. One with no result has empty cells, and its error as their hint."""
    free = [name for name in PARAMETERS if any(one.result and name in one.result.free for one in compared)]
    columns = [COLUMNS[name] for name in ("model", *free, "chi2_red", "rmse_A", "relative_error", "area_error")]
    rows = []
    for one in compared:
        if one.result is None:
            rows.append([one.method, *[Cell(NOTHING, "muted", str(one.error))] * len(columns)])
        else:
            sweep = SweepResult(one.result.curve, one.result, {})
            rows.append([one.method, *(column.cell(sweep) for column in columns if column.cell)])
    caption = "Where the methods differ by more than their uncertainties, the choice of method matters."
    header = ["Method", *(column.heading for column in columns)]
    return Table(caption, header, rows, (0, 1), title="Methods compared").without_empty_columns()
