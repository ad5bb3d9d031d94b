"""A temperature series as tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ivbench.cli.console import out
from ivbench.cli.tables import bullets, estimate_text, plain_table, print_wide
from ivbench.formatting import format_measurement, format_value
from ivbench.names import PARAMETERS

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.series import Coefficient, Group, Laws, SeriesResult, Step

_TITLES = {"light": "Illuminated curves", "dark": "Dark curves", "together": "Dark and illuminated curves together"}
_STATUS_STYLES = {"ok": "green", "undetermined": "yellow"}


def print_results(results: RunResults) -> None:
    """The steps, the laws if there are any, and the warnings."""
    steps = [one.step for one in results.sweeps]
    for kind in ("light", "dark"):
        if some := sorted((step for step in steps if step.curve.kind == kind), key=lambda step: step.temperature_K):
            out.print(Text(f"\n{_TITLES[kind]}", "bold"))
            print_wide(_steps(some))
    if any(step.status in ("undetermined", "poor-fit") for step in steps):
        out.print("A value in brackets is left open by its curve, or comes from a poor fit.", style="dim")
    for part in series_tables(results.series) if results.series else ():
        out.print(part)
    out.print(bullets("Warnings", results.warnings))


def series_tables(series: SeriesResult) -> list[RenderableType]:
    """The laws of each group, whether they agree, and the temperature coefficients."""
    parts: list[RenderableType] = []
    for group in series.groups.values():
        if group.regression or group.joint:
            parts += [Text(f"\n{_TITLES[group.kind]}: laws of the {series.model} model at 300 K", "bold"), _laws(group)]
            parts += [Text(line) for line in _quality(group)]
    if series.agreement and series.agreement.agree:
        parts.append(Text(f"\n{series.agreement}"))
    if series.trends:
        parts += [Text("\nTemperature coefficients, from the measured points", "bold"), _trends(series)]
    return parts


def _steps(steps: Sequence[Step]) -> Table:
    names = [name for name in PARAMETERS[1:] if any(step.fit and name in step.fit.free for step in steps)]
    metrics = (
        {"Isc_A": "A/cm²" if steps[0].curve.per_area else "A", "Voc_V": "V"} if steps[0].curve.kind == "light" else {}
    )
    tested = any(step.fit and step.fit.p_value is not None for step in steps)
    table = plain_table(
        "T/K", "status", *(name.split("_")[0] for name in metrics), *names, *["χ²_red"] * tested, left=2
    )
    for step in steps:
        fit = step.fit
        cells: list[Text | str] = [
            f"{step.temperature_K:.2f}",
            Text(step.status, _STATUS_STYLES.get(step.status, "red")),
        ]
        cells += [format_value(m.value, unit) if (m := step.metrics.get(n)) else "–" for n, unit in metrics.items()]
        cells += [_parameter(step, name) for name in names]
        table.add_row(*cells, *[format_value(fit.chi2_red if fit else None, digits=3)] * tested)
    return table


def _parameter(step: Step, name: str) -> Text:
    if step.fit is None or name not in step.fit.parameters:
        return Text("–", "dim")
    if step.status == "poor-fit":
        return Text(f"({format_value(step.fit.parameters[name].value, step.fit.units[name], 2)})", "red")
    return estimate_text(step.fit, name)


def _laws(group: Group) -> Table:
    known = group.joint or group.regression
    assert known is not None
    systematic = any(one.sigma_systematic > 0 for one in known.parameters.values())
    table = plain_table("", "joint fit", *["systematic"] * systematic, "regression", "χ²_red")
    for name, main in known.parameters.items():
        if main.status == "fixed":
            continue
        joint, regression = (laws.parameters[name] if laws else None for laws in (group.joint, group.regression))
        shift = f"± {format_value(main.sigma_systematic, main.unit, 2)}" if main.status == "ok" else "–"
        chi2_red = format_value(regression.chi2_red if regression else None, digits=3)
        table.add_row(name, _coefficient(joint), *[shift] * systematic, _coefficient(regression), chi2_red)
    return table


def _coefficient(coefficient: Coefficient | None) -> Text:
    if coefficient is None:
        return Text("–", "dim")
    return Text(str(coefficient), "" if coefficient.status == "ok" else "yellow")


def _quality(group: Group) -> Iterator[str]:
    if group.joint:
        yield _joint_quality(group.joint)
    if group.joint and group.joint.p_value is not None and group.rounds:
        spread = f" ± {group.spread_chi2_red:.2g}" if math.isfinite(group.spread_chi2_red) else ""
        rounds = f"{len(group.rounds)} round{'s' * (len(group.rounds) > 1)}"
        other = f"; {group.current_only.mean_chi2_red:.4g} with S_I alone" if group.current_only else ""
        yield f"Steps: mean χ²_red {group.mean_chi2_red:.3g}{spread} after {rounds}{other}."
    if group.activation:
        energies = (
            f"{n} {format_measurement(line.energy_eV, line.sigma_eV, 'eV')}" for n, line in group.activation.items()
        )
        yield f"Activation energy: {', '.join(energies)}."


def _joint_quality(laws: Laws) -> str:
    test = (
        f": χ²_red {laws.chi2_red:.3g} on {laws.dof} degrees of freedom, p = {laws.p_value:.2g}"
        if laws.p_value is not None
        else ""
    )
    return f"Joint fit of {laws.n_steps} curves{test}."


def _trends(series: SeriesResult) -> Table:
    table = plain_table("", "line at 25 °C", "slope", "relative")
    for name, trend in series.trends.items():
        scale, unit = (100, "%") if name == "FF" else (1, trend.unit)
        table.add_row(
            name.split("_")[0],
            format_measurement(scale * trend.value, scale * trend.sigma, unit),
            format_measurement(scale * trend.slope, scale * trend.slope_sigma, f"{unit}/K"),
            format_measurement(100 * trend.relative, 100 * trend.relative_sigma, "%/K"),
        )
    return table
