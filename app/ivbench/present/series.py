"""The temperature laws in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ivbench.analysis.series.laws import GAP, PARAMETER_OF, coefficients_of
from ivbench.formatting import counted
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import Value, celsius, chi2_text, coefficient_value, p_text, share_value
from ivbench.present.wording import KINDS
from ivbench.quantities import QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.series import Group, Laws, SeriesResult, Trend


def group_facts(group: Group) -> list[tuple[str, str]]:
    used = [step for step in group.steps if step.in_laws]
    span = [celsius(end(step.temperature_K for step in used)) for end in (min, max)] if used else []
    reach = f", from {span[0]} to {span[1]} °C" if used else ""
    facts = [("Sweeps in the laws", f"{len(used)} of {len(group.steps)}{reach}")]
    if not (group.regression or group.joint):
        return [*facts, ("Laws", "None: too few sweeps are described by the diode model.")]
    facts += _quality(group)
    energies = [f"{name} {Value(line.energy_eV, line.sigma_eV, 'eV')}" for name, line in group.activation.items()]
    return [*facts, ("Activation energy", ", ".join(energies))] if energies else facts


def _quality(group: Group) -> Iterator[tuple[str, str]]:
    fits = [step.fit for step in group.steps if step.in_laws and step.fit]
    tested = not all(fit.weights_estimated for fit in fits)
    if tested:
        spread = f" (standard deviation {chi2_text(group.spread_chi2_red)})" if len(fits) > 1 else ""
        yield "Mean χ²_red of the sweeps", chi2_text(group.mean_chi2_red) + spread
    if tested and group.current_only:
        yield "The same, weighted by S_I alone", chi2_text(group.current_only.mean_chi2_red)
    if group.rounds:
        history = f". Mean χ²_red by round: {', '.join(chi2_text(one.mean_chi2_red) for one in group.rounds)}"
        outcome = "settled" if group.settled else "did not settle"
        yield "Rounds of the regression", f"{len(group.rounds)}; the slopes {outcome}{history * tested}"
    if joint := group.joint:
        sentences = [_test(joint) or "Its weights were estimated, so χ² is no test"]
        sentences += [] if joint.converged else ["It did not converge"]
        if any(one.widened for one in joint.parameters.values()):
            sentences.append("The curves do not follow these laws within their noise")
        yield "Joint fit", ". ".join(sentences)


def _test(laws: Laws) -> str:
    """Empty where the weights were estimated."""
    if laws.p_value is None:
        return ""
    return f"χ²_red {chi2_text(laws.chi2_red)} on {laws.dof} degrees of freedom, {p_text(laws.p_value, named=True)}"


def laws_sentence(laws: Laws) -> str:
    return ": ".join(filter(None, [f"The laws rest on {counted(laws.n_steps, 'sweep')}", _test(laws)])) + "."


def laws_table(group: Group) -> Table:
    """Of a group that has laws, by the joint fit or by regression."""
    present = [laws for laws in (group.joint, group.regression) if laws]
    conventional = group.current_only.regression if group.current_only else None
    names = [name for name in (*PARAMETER_OF, GAP) if any(laws.parameters[name].status != "fixed" for laws in present)]
    rows = [
        [
            name,
            _coefficient(group.joint, name),
            coefficient_value(present[0].parameters[name]).systematic,
            _coefficient(group.regression, name),
            _line_chi2(group.regression, name),
            _coefficient(conventional, name),
        ]
        for name in names
    ]
    caption = (
        f"Temperature laws of the {KINDS[group.kind]} sweeps ({present[0].model} model): values at 300 K, their "
        "slopes α, and the prefactors C of the saturation currents. ± is the random uncertainty."
    )
    if any(cell.endswith("*") for row in rows for cell in row):
        caption += " *: widened, because the data scatter about the law by more than their uncertainties."
    header = ["Coefficient", "Joint fit", "Systematic", "Regression", "Its χ²_red", "Regression by S_I alone"]
    return Table(caption, header, rows, title=f"Temperature laws: {KINDS[group.kind]}").without_empty_columns()


def _coefficient(laws: Laws | None, name: str) -> Cell:
    if laws is None:
        return NOTHING
    one = laws.parameters[name]
    cell = coefficient_value(one).cell
    return Cell(f"{cell} *", cell.tone, cell.hint) if one.widened and one.status == "ok" else cell


def _line_chi2(regression: Laws | None, name: str) -> str:
    """A line has one χ², which stands beside its value and not beside its slope."""
    return "" if regression is None or name.startswith("alpha_") else chi2_text(regression.parameters[name].chi2_red)


def law_caption(laws: Laws, name: str) -> str:
    """The law of one parameter in a line or two, to stand under its plot."""
    first, *slope = coefficients_of(name)
    value = _coefficient(laws, first)
    return f"{value} at 300 K\nslope {_coefficient(laws, slope[0])}" if slope else f"{first} = {value}"


def _trend_values(name: str, trend: Trend) -> tuple[Value, Value, Value]:
    """The line's value, its slope and its relative slope."""
    scale, unit = (100.0, "%") if QUANTITIES[name].fraction else (1.0, trend.unit)
    return (
        Value(scale * trend.value, scale * trend.sigma, unit),
        Value(scale * trend.slope, scale * trend.slope_sigma, f"{unit}/K"),
        share_value(trend.relative, trend.relative_sigma, "%/K"),
    )


def trend_caption(name: str, trend: Trend) -> str:
    _, slope, relative = _trend_values(name, trend)
    return f"slope {slope}\n{relative}"


def trends_table(series: SeriesResult) -> Table:
    """Of a series that has trends."""
    rows = [
        [
            QUANTITIES[name].plain_symbol,
            *(value.cell for value in _trend_values(name, trend)),
            chi2_text(trend.chi2_red) + " *" * trend.scaled,
            str(trend.n_steps),
        ]
        for name, trend in series.trends.items()
    ]
    caption = "From weighted straight lines through the measured figures. ± is the random uncertainty."
    if any(trend.scaled for trend in series.trends.values()):
        caption += " *: the uncertainties are widened to match the scatter about the line."
    reference = celsius(next(iter(series.trends.values())).reference_K, 0)
    header = ["Figure", f"At {reference} °C", "Slope", "Relative slope", "χ²_red", "Sweeps"]
    return Table(caption, header, rows, title="Temperature coefficients")
