"""The temperature laws in words and tables."""

from ivbench.analysis.series import Coefficient, Group, SeriesResult
from ivbench.analysis.series.laws import GAP, PARAMETER_OF
from ivbench.output.reports.columns import Column, prefixed
from ivbench.output.reports.document import Block, Facts, Table
from ivbench.output.reports.sweep_tables import chi2_text, p_text
from ivbench.output.reports.wording import KINDS, METRIC_NAMES, celsius, measurement, typographic


def group_blocks(group: Group) -> list[Block]:
    facts = Facts(_facts(group))
    return [facts, _laws_table(group)] if group.regression or group.joint else [facts]


def _facts(group: Group) -> list[tuple[str, str]]:
    used = [step for step in group.steps if step.in_laws]
    span = [celsius(end(step.temperature_K for step in used)) for end in (min, max)] if used else []
    reach = f", from {span[0]} to {span[1]} °C" if used else ""
    facts = [("Sweeps in the laws", f"{len(used)} of {len(group.steps)}{reach}")]
    if not (group.regression or group.joint):
        return [*facts, ("Laws", "None: too few sweeps are described by the diode model.")]
    stated = not all(step.fit.weights_estimated for step in used if step.fit)
    if stated:
        spread = f" (standard deviation {chi2_text(group.spread_chi2_red)})" if len(used) > 1 else ""
        facts.append(("Mean χ²_red of the sweeps", chi2_text(group.mean_chi2_red) + spread))
    if stated and group.current_only:
        facts.append(("The same, weighted by S_I alone", chi2_text(group.current_only.mean_chi2_red)))
    if group.rounds:
        history = f". Mean χ²_red by round: {', '.join(chi2_text(one.mean_chi2_red) for one in group.rounds)}"
        outcome = "settled" if group.settled else "did not settle"
        facts.append(("Rounds of the regression", f"{len(group.rounds)}; the slopes {outcome}{history * stated}"))
    if joint := group.joint:
        chance = "" if joint.p_value is None else f", p {'= ' * (joint.p_value >= 0.001)}{p_text(joint.p_value)}"
        failed = "" if joint.converged else ". It did not converge"
        if any(one.widened for one in joint.parameters.values()):
            failed += ". The curves do not follow these laws within their noise"
        facts.append(
            ("Joint fit", f"χ²_red {chi2_text(joint.chi2_red)}, {joint.dof} degrees of freedom{chance}{failed}")
        )
    return facts


def _laws_table(group: Group) -> Table:
    present = [laws for laws in (group.joint, group.regression) if laws]
    conventional = group.current_only.regression if group.current_only else None
    sources = {
        "Joint fit": (group.joint, _value),
        "Regression": (group.regression, _value),
        "Its χ²_red": (group.regression, _chi2),
        "Regression by S_I alone": (conventional, _value),
        "Systematic": (present[0], _systematic),
    }
    names = [name for name in (*PARAMETER_OF, GAP) if any(laws.parameters[name].status != "fixed" for laws in present)]
    scales = {name: _scale([laws.parameters[name] for laws in present]) for name in names}
    cells = {
        title: [text(laws.parameters[name], scales[name]) for name in names]
        for title, (laws, text) in sources.items()
        if laws
    }
    for row, name in enumerate(names):
        if name.startswith("alpha_") and group.regression:
            cells["Its χ²_red"][row] = ""  # A line has one χ², which stands beside its value.
    cells = {title: column for title, column in cells.items() if set(column) - {"–", ""}}
    rows = [[name, typographic(scales[name].unit), *row] for name, *row in zip(names, *cells.values(), strict=True)]
    caption = (
        f"Temperature laws of the {KINDS[group.kind]} sweeps ({present[0].model} model): values at 300 K, their "
        "slopes α, and the prefactors C of the saturation currents. Random uncertainties are in brackets."
    )
    if any(cell.endswith("*") for row in rows for cell in row):
        caption += " *: widened, because the data scatter about the law by more than their uncertainties."
    return Table(caption, ["Coefficient", "Unit", *cells], rows, (0, 1))


def _scale(estimates: list[Coefficient]) -> Column:
    sizes = [max(abs(one.value), one.sigma) for one in estimates if one.status == "ok"]
    unit = estimates[0].unit
    return Column(*prefixed(sizes[0] if sizes else 1.0, f"1{unit}" if unit.startswith("/") else unit))


def _value(one: Coefficient, scale: Column) -> str:
    if one.status == "ok":
        return scale.cell(one.value, one.sigma) + " *" * one.widened
    return one.status if one.status == "undetermined" else f"{scale.cell(one.value)} {one.status.replace('-', ' ')}"


def _systematic(one: Coefficient, scale: Column) -> str:
    return scale.cell(one.sigma_systematic, digits=2) if one.status == "ok" and one.sigma_systematic > 0 else "–"


def _chi2(one: Coefficient, scale: Column) -> str:
    return chi2_text(one.chi2_red)


def trends_table(series: SeriesResult) -> list[Table]:
    if not series.trends:
        return []
    rows = [
        [
            METRIC_NAMES[name],
            measurement(trend.value, trend.sigma, trend.unit),
            measurement(trend.slope, trend.slope_sigma, f"{trend.unit}/K"),
            measurement(100 * trend.relative, 100 * trend.relative_sigma, "%/K"),
            chi2_text(trend.chi2_red) + " *" * trend.scaled,
            str(trend.n_steps),
        ]
        for name, trend in series.trends.items()
    ]
    caption = "Temperature coefficients, from weighted straight lines. ± is the random uncertainty."
    if any(trend.scaled for trend in series.trends.values()):
        caption += " *: the uncertainties are widened to match the scatter about the line."
    reference = celsius(next(iter(series.trends.values())).reference_K, 0)
    return [Table(caption, ["Figure", f"At {reference} °C", "Slope", "Relative slope", "χ²_red", "Sweeps"], rows)]
