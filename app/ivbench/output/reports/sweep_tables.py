"""The tables with a row for each sweep, pair of scans or track."""

import math
from collections.abc import Mapping, Sequence

from ivbench.analysis.results import HysteresisPair, TrackingRecord
from ivbench.analysis.series import Step
from ivbench.fitting import FitResult
from ivbench.formatting import format_duration
from ivbench.names import PARAMETERS, parameter_units
from ivbench.output.reports.columns import NOTATION, Column, with_unit
from ivbench.output.reports.document import Table
from ivbench.output.reports.wording import KINDS, METRIC_NAMES, celsius, measurement, metric_scale, name_of, typographic

Numbered = Mapping[int, Step]
"""Steps by the number that the report gives them."""


def chi2_text(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:.2f}" if 0.01 <= value < 100 else Column(1.0, "").cell(value, digits=3)


def p_text(value: float | None) -> str:
    return "–" if value is None or math.isnan(value) else "< 0.001" if value < 0.001 else f"{value:#.2g}"


def sweeps_table(steps: Numbered) -> Table:
    fits = [step.fit for step in steps.values() if step.fit]
    tested = not all(fit.weights_estimated for fit in fits)
    rows = []
    for number, step in steps.items():
        fit, curve = step.fit, step.curve
        row = [
            str(number),
            name_of(curve),
            celsius(step.temperature_K, 2),
            f"{step.temperature_K:.2f}".replace("nan", "–"),
        ]
        row += [f"{fit.n_used if fit else 0}/{len(curve)}", fit.model if fit else "–"]
        if tested:
            row += [chi2_text(fit.chi2_red), p_text(fit.p_value)] if fit and not fit.weights_estimated else ["–", "–"]
        error = fit.criteria["area"] if fit else None
        rows.append([*row, "–" if error is None else f"{100 * error:.3f}", step.status.replace("-", " ")])
    header = ["No.", "Sweep", "T (°C)", "T (K)", "Points", "Model", *["χ²_red", "p"] * tested, "ΔA/A (%)", "Status"]
    caption = (
        "The sweeps, how many of their points were fitted, and how well. "
        "ΔA/A is the area between fit and points, over that under the points."
    )
    if not tested:
        caption += " The points' uncertainties were estimated from the data, so χ² is no test of the model."
    marked = frozenset(index for index, step in enumerate(steps.values()) if not step.in_laws)
    return Table(caption, header, rows, (0, 1, 5, len(header) - 1), marked)


def metrics_table(steps: Numbered) -> list[Table]:
    steps = {number: step for number, step in steps.items() if any(step.metrics.values())}
    if not steps:
        return []
    curve = next(iter(steps.values())).curve
    header, rows = _row_heads(steps)
    for name, symbol in METRIC_NAMES.items():
        found = [step.metrics.get(name) for step in steps.values()]
        if not any(found) or (name == "Isc_A" and curve.per_area):
            continue
        scale, unit = metric_scale(name, curve)
        column = Column.suiting([scale * one.value for one in found if one], unit)
        header.append(with_unit(symbol, column.unit))
        for row, one in zip(rows, found, strict=True):
            row.append(column.cell(scale * one.value, scale * one.sigma) if one else "–")
    caption = f"Figures read off the measured points, with no diode model. Random errors only. {NOTATION}"
    return [Table(caption, header, rows)]


def parameter_tables(kind: str, steps: Numbered) -> list[Table]:
    """The parameters with their random uncertainties; then the systematic ones, if any are known."""
    fits = {number: step.fit for number, step in steps.items() if step.fit}
    if not fits:
        return []
    names = [name for name in PARAMETERS if any(name in fit.free for fit in fits.values())]
    units = parameter_units(next(iter(fits.values())).curve.per_area)
    columns = {name: Column.suiting(_known(list(fits.values()), name), units[name]) for name in names}
    header, rows = _row_heads({number: steps[number] for number in fits})
    header += [with_unit(name, column.unit) for name, column in columns.items()]
    values = [
        row + [_parameter(fit, name, column) for name, column in columns.items()]
        for row, fit in zip(rows, fits.values(), strict=True)
    ]
    marked = frozenset(index for index, number in enumerate(fits) if not steps[number].in_laws)
    caption = f"Parameters of the {KINDS[kind]} sweeps, with random uncertainties in brackets."
    if any(one.status == "undetermined" for fit in fits.values() for one in fit.parameters.values()):
        caption += " Where a curve does not determine a parameter, its 95 % interval is given instead."
    if marked:
        caption += " Do not rely on the shaded rows: see their status."
    systematic = [
        row + [_systematic(fit, name, column) for name, column in columns.items()]
        for row, fit in zip(rows, fits.values(), strict=True)
    ]
    tables = [Table(caption, header, values, marked=marked)]
    if any(set(row[2:]) - {"–", "0"} for row in systematic):
        caption = f"Systematic standard uncertainties of the {KINDS[kind]} sweeps' parameters."
        tables.append(Table(caption, header, systematic, marked=marked))
    return tables


def _row_heads(steps: Numbered) -> tuple[list[str], list[list[str]]]:
    return ["No.", "T (°C)"], [[str(number), celsius(step.temperature_K)] for number, step in steps.items()]


def _known(fits: Sequence[FitResult], name: str) -> list[float]:
    found = [fit.parameters[name] for fit in fits if name in fit.free]
    return [one.value for one in found if one.status == "ok"] or [one.value for one in found]


def _parameter(fit: FitResult, name: str, column: Column) -> str:
    parameter = fit.parameters.get(name)
    if parameter is None:
        return "–"
    if parameter.status == "ok":
        return column.cell(parameter.value, parameter.sigma)
    if parameter.status == "undetermined":
        return column.span(*fit.intervals()[name])
    return f"{column.cell(parameter.value, digits=3)} {'fixed' if parameter.status == 'fixed' else 'at bound'}"


def _systematic(fit: FitResult, name: str, column: Column) -> str:
    known = name in fit.free and fit.parameters[name].status == "ok"
    return column.cell(fit.parameters[name].sigma_systematic or 0.0, digits=2) if known else "–"


def hysteresis_table(pairs: Sequence[HysteresisPair]) -> Table:
    rows = [
        [
            name_of(pair.forward),
            celsius(pair.forward.mean_temperature_K),
            measurement(100 * pair.result.index, 100 * pair.result.sigma, "%"),
            p_text(pair.result.p_value),
            pair.result.basis,
            "significant" if pair.result.significant else "not significant",
        ]
        for pair in pairs
    ]
    caption = (
        "Hysteresis. The index is (reverse − forward)/reverse in maximum power or, with no maximum, the area between "
        "the scans over that under them. p is the chance of such a difference in a cell with no hysteresis."
    )
    marked = frozenset(index for index, pair in enumerate(pairs) if pair.result.significant)
    return Table(caption, ["Forward scan", "T (°C)", "Index", "p", "By", "Verdict"], rows, (0, 4, 5), marked)


def tracking_table(tracks: Sequence[TrackingRecord]) -> Table:
    caption = "Tracking: means over the last third of each record (± random uncertainty), and the power's drift there."
    header = ["Track", "Duration", "Power", "Voltage", "Efficiency", "Drift (%/min)", "Verdict"]
    return Table(caption, header, [_track_row(track) for track in tracks], (0, 6))


def _track_row(track: TrackingRecord) -> list[str]:
    result, times = track.result, track.curve.time_s
    if result is None or times is None:
        return [name_of(track.curve), *"–––––", track.error]
    share = result.efficiency
    return [
        name_of(track.curve),
        format_duration(float(times.max() - times.min())),
        measurement(*result.power_W, "W"),
        measurement(*result.voltage_V, "V"),
        measurement(100 * share.value, 100 * share.sigma, "%") if share else "–",
        typographic(f"{100 * result.drift:z.3f}"),
        "stabilised" if result.settled else "not yet stable",
    ]
