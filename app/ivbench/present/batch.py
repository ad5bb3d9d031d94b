"""A screened batch in words and tables, for the report, the terminal and the window alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ivbench.analysis.screening import ScreeningResult
from ivbench.analysis.screening.consistency import LEVELS, STEP, Spread
from ivbench.analysis.screening.result import Choice, RankedCell, RestartCheck, Selection
from ivbench.formatting import counted, format_measurement, format_value
from ivbench.present.table import Table
from ivbench.present.values import celsius, metric_value, percent
from ivbench.quantities import QUANTITIES, units

# The parameters that most often say why a cell differs.
_TELLING = ("I_L", "R_s", "R_sh")


def summary(result: ScreeningResult) -> list[tuple[str, str]]:
    facts = [
        ("Cells", f"{len(result.ranking)} ranked, {len(result.set_aside)} set aside"),
        ("Fits", f"{result.mean_cell.model} model, {result.method} method"),
        ("Mean cell", _mean_cell_summary(result)),
        ("Deviation", _counts_summary(result)),
    ]
    return [*facts, ("Selected", _selection_summary(result.selection))] if result.selection else facts


def optional_tables(result: ScreeningResult, most: int | None = None) -> dict[str, Table]:
    """The tables that only some results have, by title."""
    tables = {}
    if result.selection:
        tables["Selection"] = _mismatch_table(result.selection, result.mean_cell.curve.per_area)
    if result.set_aside:
        tables["Set aside"] = _set_aside_table(result, most)
    if result.methods:
        tables["Methods"] = _methods_table(result)
    if result.restarts:
        tables["Restarts"] = _restarts_table(result.restarts, units(result.mean_cell.curve.per_area))
    return {title: replace(table, title=title) for title, table in tables.items()}


def cell_remark(ranked: RankedCell) -> str:
    remarks = {"outlier" if ranked.in_mean else "not in mean": ranked.outlier, "poor fit": ranked.cell.poorly_fitted}
    return ", ".join(text for text, applies in remarks.items() if applies)


def choices(selection: Selection) -> dict[str, Choice]:
    """Each choice under a description of how it was made."""
    return {
        "By the whole curve (ΔA/A)": selection.by_curve,
        f"By the current at {selection.voltage_V:.3g} V": selection.by_current,
        "Whole batch, unscreened": selection.whole_batch,
    }


def _selection_summary(selection: Selection) -> str:
    best, count = selection.by_curve, len(selection.by_curve.places)
    short = f" (all there are, of {selection.asked_for} asked for)" if count < selection.asked_for else ""
    return (
        f"{count}{short}, within {percent(best.worst_deviation)}. Mismatch loss in series "
        f"{percent(best.mismatch_loss, 4)}, against {percent(selection.by_current.mismatch_loss, 4)} "
        f"if chosen by the current at {selection.voltage_V:.3g} V"
    )


def _mean_cell_summary(result: ScreeningResult) -> str:
    mean = result.mean_cell
    figures = [
        f"{QUANTITIES[name].plain_symbol} {format_value(figure.value, figure.unit)}"
        for name in ("Isc_A", "Voc_V", "Pmp_W", "FF")
        if (figure := metric_value(name, mean.metrics[name], mean.curve.per_area))
    ]
    return f"{', '.join(figures)} at {celsius(mean.temperature_K)} °C"


def _counts_summary(result: ScreeningResult) -> str:
    """The counts within 1, 2, 3 … %, leaving out the steps that add no cell."""
    first_limits = {count: limit for limit, count in reversed(result.counts.items())}
    parts = [f"{count} within {limit} %" for count, limit in sorted(first_limits.items())]
    beyond = len(result.ranking) - max(first_limits)
    return ", ".join(parts + ([f"{beyond} beyond {max(result.counts)} %"] if beyond else []))


def mean_cell_table(result: ScreeningResult) -> Table:
    members = sum(ranked.in_mean for ranked in result.ranking)
    caption = (
        f"The mean of {counted(members, 'cell')} ({result.mean_cell.model} model). ± is the standard deviation (SD) of "
        f"the cells about it. Sensitivity is that of ΔA/A to a {100 * STEP:g} % step. The figure of merit, which adds "
        f"up sensitivity times cells within 1 SD, is {result.figures_of_merit[1.0]:.1f}."
    )
    rows = [
        [*row, f"{spread.sensitivity:.3f}", str(spread.frequency[1.0])]
        for row, spread in zip(
            _spread_rows(result.spreads, units(result.mean_cell.curve.per_area)),
            result.spreads.values(),
            strict=True,
        )
    ]
    header = ["Parameter", "Mean cell ± SD", "Lowest", "Highest", "Sensitivity", "In 1 SD"]
    return Table(caption, header, rows, title="Mean cell")


def _spread_rows(spreads: Mapping[str, Spread], unit_of: Mapping[str, str]) -> list[list[str]]:
    rows = []
    for name, spread in spreads.items():
        value, unit = spread.value, unit_of[name]
        centre = format_measurement(value, spread.sd, unit)
        if spread.sd > abs(value):
            centre = f"{format_value(value, unit, 2)} ± {format_value(spread.sd, unit, 2)}"
        rows.append([name, centre, format_value(spread.lowest, unit), format_value(spread.highest, unit)])
    return rows


def frequency_table(result: ScreeningResult) -> Table:
    rows = [
        [f"{level:g} SD", *(str(spread.frequency[level]) for spread in result.spreads.values()), f"{merit:.1f}"]
        for level, merit in zip(LEVELS, result.figures_of_merit.values(), strict=True)
    ]
    caption = "Cell frequency: how many cells lie near the mean cell in each parameter, and the figure of merit."
    return Table(caption, ["Within", *result.spreads, "Merit"], rows)


def ranking_table(result: ScreeningResult, most: int | None = None) -> Table:
    """With `most`, a longer ranking keeps its head and its tail."""
    total, chosen = len(result.ranking), result.selected_places
    places: Sequence[int | None] = range(total)
    caption = "Cells ranked by their deviation from the mean cell. RMS is a share of the mean cell's Isc."
    if most and total > most:
        places = [*range(most - most // 4), None, *range(total - most // 4, total)]
        caption += f" The export lists all {total}."
    header = ["Rank", "Cell", "ΔA/A", "RMS", *_TELLING, "Remark"]
    gap = ["…", *[""] * (len(header) - 1)]
    rows = [gap if place is None else _ranking_row(result, place, place in chosen) for place in places]
    marked = frozenset(index for index, place in enumerate(places) if place in chosen)
    return Table(caption, header, rows, (0, 1, len(header) - 1), marked, "Ranking", key_columns=2)


def _ranking_row(result: ScreeningResult, place: int, selected: bool) -> list[str]:
    ranked = result.ranking[place]
    unit_of = units(ranked.cell.curve.per_area)
    values = [format_value(getattr(ranked.cell.diode, name), unit_of[name], 3) for name in _TELLING]
    deviations = [percent(ranked.area_deviation), percent(ranked.rms_deviation)]
    remark = ", ".join(filter(None, ["selected" if selected else "", cell_remark(ranked)]))
    return [str(place + 1), ranked.cell.name, *deviations, *values, remark]


def _mismatch_table(selection: Selection, per_area: bool) -> Table:
    unit = units(per_area)["Pmp_W"]
    rows = [
        [
            how,
            str(len(one.places)),
            format_value(one.power, unit),
            percent(one.mismatch_loss, 4),
            percent(one.worst_deviation),
        ]
        for how, one in choices(selection).items()
    ]
    caption = (
        "The chosen cells in series. Mismatch loss is the share of their own maximum powers that the string loses."
    )
    return Table(caption, ["Choice", "Cells", "Power", "Mismatch loss", "Worst ΔA/A"], rows, marked=frozenset({0}))


def _methods_table(result: ScreeningResult) -> Table:
    rows = [
        [
            one.optimiser,
            one.criterion,
            one.model,
            one.start,
            f"{one.figure_of_merit:.1f}",
            percent(one.median_fit_error, 3),
            str(one.cells),
        ]
        for one in result.methods
    ]
    caption = (
        "Ways of fitting, by figure of merit at 1 SD. It measures consistency, not accuracy, and it grows with "
        "the number of parameters: read it beside the median ΔA/A between the fits and their points."
    )
    header = ["Optimiser", "Criterion", "Model", "Start", "Merit", "Fit error", "Cells"]
    return Table(caption, header, rows, (0, 1, 2, 3))


def _restarts_table(check: RestartCheck, unit_of: Mapping[str, str]) -> Table:
    caption = (
        f"{check.name} fitted from {len(check.fits)} random starts ({check.model} model). {check.equally_good} fit "
        f"equally well (ΔA/A {percent(check.fits[0][1], 3)}), and their curves agree to "
        f"{percent(check.curve_spread, 3)}. A parameter that differs between them is not fixed by this curve."
    )
    rows = [
        [*row, format_value(100 * spread.sd / spread.value if spread.value else None, "%", 2)]
        for row, spread in zip(_spread_rows(check.spreads, unit_of), check.spreads.values(), strict=True)
    ]
    return Table(caption, ["Parameter", "Mean ± SD", "Lowest", "Highest", "Relative SD"], rows)


def _set_aside_table(result: ScreeningResult, most: int | None) -> Table:
    rows = [[entry.name, entry.kind, entry.reason] for entry in result.set_aside[:most]]
    caption = "Inputs that are not ranked, and have no part in the mean cell."
    if len(rows) < len(result.set_aside):
        caption += f" The export lists all {len(result.set_aside)}."
    return Table(caption, ["Input", "Status", "Reason"], rows, (0, 1, 2))
