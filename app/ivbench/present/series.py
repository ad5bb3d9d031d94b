"""The temperature laws in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ivbench.analysis.series.laws import GAP, PARAMETER_OF, coefficients_of
from ivbench.formatting import counted
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import Value, celsius, chi2_text, coefficient_value, p_text, parameter_value, share_value
from ivbench.present.wording import KINDS
from ivbench.quantities import QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.series import Group, Laws, SeriesResult, Trend
    from ivbench.analysis.sweep import SweepResult


def group_facts(group: Group) -> list[tuple[str, str]]:
    used = [step for step in group.steps if step.in_laws]
    span = [celsius(end(step.temperature_K for step in used)) for end in (min, max)] if used else []
    reach = f", from {span[0]} to {span[1]} °C" if used else ""
    facts = [("Sweeps in the laws", f"{len(used)} of {len(group.steps)}{reach}")]
    if not (group.regression or group.joint):
        return [*facts, ("Laws", "None: too few sweeps are described by the diode model.")]
    levels = [step.curve.irradiance_W_m2 for step in used if step.curve.irradiance_W_m2]
    if levels and group.irradiance_W_m2 and max(levels) > 1.1 * min(levels):
        light = f"{min(levels):.4g} to {max(levels):.4g} W/m². I_L is given for {group.irradiance_W_m2:.4g} W/m²"
        facts.append(("Irradiance", light))
    facts += [("Law of I_0", law_name(group.joint or group.regression)), *_quality(group)]
    return [*facts, *energy_facts(group)]


def energy_facts(group: Group) -> list[tuple[str, str]]:
    facts = []
    if energies := [f"{name} {Value(line.energy_eV, line.sigma_eV, 'eV')}" for name, line in group.activation.items()]:
        facts.append(("Slope of ln I_0", ", ".join(energies)))
    if line := group.corrected:
        facts.append(("Activation energy", f"{Value(line.energy_eV, line.sigma_eV, 'eV')}, from n_1·ln I_01"))
    if (joint := group.joint) and joint.saturation_law == "activation":
        facts.append(("E_a of the joint fit", _coefficient(joint, GAP)))
    return facts


def law_name(laws: Laws | None) -> str:
    if laws and laws.saturation_law == "activation":
        return "exp(−E_a/(n_i·kT)), with E_a fitted"
    return "Veissid's, with E_g/n_1" if laws and laws.model.startswith("one-diode") else "Veissid's, with E_g/i"


def voc_at_zero(series: SeriesResult) -> list[tuple[str, str]]:
    """A fact, if there is a value."""
    if not (voc := series.voc_at_0K):
        return []
    cells = series.in_trends[0].curve.cells
    each = f", or {Value(voc.value / cells, voc.sigma / cells, 'V')} a cell" if cells > 1 else ""
    return [("Voc at 0 K", f"{Value(voc.value, voc.sigma, 'V')}{each}")]


def law_value(sweep: SweepResult, name: str, irradiance_W_m2: float | None) -> Value | None:
    """A sweep's parameter as its law has it: the photocurrent is scaled to the law's irradiance."""
    value, own = parameter_value(sweep.fit, name), sweep.curve.irradiance_W_m2
    if not (value and name == "I_L" and own and irradiance_W_m2):
        return value
    scale = irradiance_W_m2 / own
    return replace(value, value=scale * value.value, sigma=value.sigma and scale * value.sigma)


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
        if joint.rejected:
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
            coefficient_name(present[0], name),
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


def coefficient_name(laws: Laws, name: str) -> str:
    return "E_a" if name == GAP and laws.saturation_law == "activation" else name


def _coefficient(laws: Laws | None, name: str) -> Cell:
    if laws is None:
        return NOTHING
    one = laws.parameters[name]
    cell = coefficient_value(one).cell
    return (
        Cell(f"{cell} *", "bad" if laws.rejected else cell.tone, cell.hint)
        if one.widened and one.status == "ok"
        else cell
    )


def _line_chi2(regression: Laws | None, name: str) -> str:
    """A line has one χ², which stands beside its value and not beside its slope."""
    return "" if regression is None or name.startswith("alpha_") else chi2_text(regression.parameters[name].chi2_red)


def law_caption(laws: Laws, name: str) -> str:
    """The law of one parameter in a line or two, to stand under its plot."""
    if not laws.holds(name):
        return Cell("The joint fit is rejected" if laws.method == "joint" else "The sweeps reject this law", "bad")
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
