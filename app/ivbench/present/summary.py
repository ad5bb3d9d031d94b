"""A summary in tables: its rows, its cells and its groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ivbench.findings import is_of_the_fit
from ivbench.formatting import counted, format_measurement, format_rounded
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.present import values
from ivbench.present.findings import TONES, in_short
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import Value
from ivbench.quantities import METRICS, QUANTITIES, Quantity

if TYPE_CHECKING:
    from ivbench.analysis.summaries import Row, Summary
    from ivbench.analysis.summaries.groups import CellResult, Group
    from ivbench.findings import Finding

FIGURES = QUANTITIES | {"Pmp_mW_cm2": Quantity("Pmp_mW_cm2", "P_mp/area", "mW/cm²", "Maximum power density")}
DOUBTFUL, SUPERSEDED = "?", "superseded"


@dataclass(frozen=True)
class RowColumn:
    """`read` gives a plain value in `unit`, or None, to sort by and to copy. `cell` is what people see.

    bare: the cell without its unit, for a narrow table whose heading has it.
    """

    name: str
    heading: str
    read: Callable[[Row], Any]
    cell: Callable[[Row], str]
    unit: str = ""
    is_text: bool = False
    bare: Callable[[Row], str] | None = None

    @property
    def heading_with_unit(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading


def _text(name: str, heading: str, read: Callable[[Row], str]) -> RowColumn:
    return RowColumn(name, heading, read, lambda row: read(row) or NOTHING, is_text=True)


def _metric(name: str) -> RowColumn:
    scale, unit = QUANTITIES[name].shown()

    def read(row: Row) -> float | None:
        return None if (value := row.value(name)) is None else scale * value

    def value(row: Row) -> Value | None:
        return values.metric_value(name, row.metrics.get(name), row.per_area)

    def cell(row: Row) -> str:
        return one.brief if (one := value(row)) else NOTHING

    # Currents and powers range over decades, so each keeps a prefix of its own.
    bare = None if unit in ("A", "W") else lambda row: _bare(value(row), unit)
    return RowColumn(name, QUANTITIES[name].plain_symbol, read, cell, unit, bare=bare)


def _bare(value: Value | None, unit: str) -> str:
    if value is None:
        return NOTHING
    short = replace(value, unit="") if value.unit == unit else value
    if value.tone in ("warn", "bad"):
        return Cell(f"{short.number} {DOUBTFUL}", value.tone, value.remark.capitalize())
    return short.brief


def _resistance(name: str) -> RowColumn:
    """Times the area where that is known, so that cells of different sizes compare."""

    def value(row: Row) -> Value | None:
        one, area = row.parameters.get(name), 1.0 if row.per_area else row.area_cm2
        if one is None or row.state != "ok" or (one.status == "fixed" and name == "R_sh"):
            return None
        return Value(one.value * (area or 1.0), one.sigma * (area or 1.0), "Ω·cm²" if area else "Ω", one.status)

    def read(row: Row) -> float | None:
        return one.value if (one := value(row)) and one.unit != "Ω" and one.status in ("ok", "fixed") else None

    unit = "Ω·cm²"
    return RowColumn(
        name, name, read, lambda row: values.cell_of(value(row)), unit, bare=lambda row: _bare(value(row), unit)
    )


def _hysteresis(row: Row, unit: str = "%") -> str:
    if row.hysteresis is None:
        return NOTHING
    text = values.share_value(row.hysteresis.index, row.hysteresis.sigma, unit).number
    return Cell(text, "warn", "Significant") if row.hysteresis.significant else Cell(text, hint="Not significant")


def _problem(row: Row) -> str:
    """A few words, with the whole of every problem and warning as their hint."""
    hint = "\n\n".join(finding.message for finding in row.findings)
    if row.superseded:
        return Cell(SUPERSEDED, "muted", f"This cell has a newer run.\n\n{hint}".strip())
    if row.problem:
        return Cell(row.state if row.state in ("dead", "shorted") else in_short(row.problem), "bad", hint)
    return Cell(counted(len(row.findings), "warning"), TONES["warning"], hint) if row.findings else NOTHING


def _problem_in_full(row: Row) -> str:
    return ": ".join(filter(None, [SUPERSEDED * row.superseded, row.problem.message if row.problem else ""]))


_COLUMNS = (
    _text("sample", "Sample", lambda row: row.identity.sample),
    _text("pixel", "Pixel", lambda row: row.identity.pixel),
    _text("group", "Group", lambda row: row.identity.group),
    _text("direction", "Direction", lambda row: row.identity.direction),
    _text("time", "Time", lambda row: row.identity.time[:19].replace("T", " ")),
    *map(_metric, ("Voc_V", "Jsc_mA_cm2", "Isc_A", "FF", "efficiency", "Pmp_W")),
    *map(_resistance, ("R_s", "R_sh")),
    RowColumn(
        "hysteresis",
        "Hysteresis",
        lambda row: row.hysteresis and 100 * row.hysteresis.index,
        _hysteresis,
        "%",
        bare=partial(_hysteresis, unit=""),
    ),
    RowColumn(
        "temperature_C",
        "T (°C)",
        lambda row: row.temperature_K - ZERO_CELSIUS_K if row.temperature_K > 0 else None,
        lambda row: values.celsius(row.temperature_K),
    ),
    RowColumn(
        "irradiance_W_m2",
        "G (W/m²)",
        lambda row: row.irradiance_W_m2,
        lambda row: f"{row.irradiance_W_m2:.5g}" if row.irradiance_W_m2 else NOTHING,
    ),
    RowColumn("problem", "Problem", _problem_in_full, _problem, is_text=True),
)
ROW_COLUMNS = {column.name: column for column in _COLUMNS}


def row_columns(rows: Sequence[Row]) -> list[RowColumn]:
    """Those worth their room: Isc and Pmp stand in where Jsc or the efficiency lacks, and conditions if they differ."""
    usable = [row for row in rows if row.state == "ok"]
    wanted = {
        "pixel": any(row.identity.pixel for row in rows),
        "Isc_A": any(not row.metrics.get("Jsc_mA_cm2") for row in usable),
        "Pmp_W": any(not row.metrics.get("efficiency") for row in usable),
        "temperature_C": len({round(row.temperature_K) for row in usable}) > 1,
        "irradiance_W_m2": len({row.irradiance_W_m2 for row in usable}) > 1,
    }
    return [column for column in _COLUMNS if wanted.get(column.name, True)]


def rows_tables(rows: Sequence[Row], most: int | None = None) -> list[Table]:
    """The figures, and the rest, since no page is wide enough for both."""
    columns, shown = row_columns(rows), rows[:most]
    keys = [column for column in columns if column.name in ("sample", "pixel", "direction")]
    figures = [column for column in columns if column.name in METRICS]
    rest = [column for column in columns if column not in keys and column not in figures]
    caption = "Every illuminated sweep, best first. " + values.figures_caption(row.metrics for row in shown)
    caption += f" The export lists all {len(rows):,}." * (len(shown) < len(rows))

    def table(own: Sequence[RowColumn], title: str, caption: str) -> Table:
        chosen = [*keys, *own]
        cells = [[column.cell(row) for column in chosen] for row in shown]
        texts = [place for place, column in enumerate(chosen) if column.is_text]
        header = [column.heading for column in chosen]
        return Table(caption, header, cells, texts, title=title, key_columns=len(keys)).without_empty_columns()

    return [table(figures, "Sweeps", caption), table(rest, "", "The same sweeps. ± is the random uncertainty.")]


def shown_figures(summary: Summary) -> list[str]:
    """Voc, a current, FF, and what the ranking goes by."""
    current = "Jsc_mA_cm2" if any("Jsc_mA_cm2" in cell.values for cell in summary.cells) else "Isc_A"
    return ["Voc_V", current, "FF", summary.merit]


def _rounded(name: str, value: float | None, sigma: float | None = None) -> str:
    scale, unit = FIGURES[name].shown()
    return NOTHING if value is None else format_rounded(scale * value, sigma and scale * sigma, unit)


def _cell_figure(cell: CellResult, name: str) -> str:
    """To no more digits than its scans' own uncertainty leaves."""
    sigmas = [figure.sigma_total or figure.sigma for row in cell.rows if (figure := row.metrics.get(name))]
    return _rounded(name, cell.values.get(name), max(sigmas, default=None))


def cells_table(summary: Summary, most: int | None = None) -> Table:
    """With `most`, a longer ranking keeps its head and its tail, where the dead cells are."""
    names, total = shown_figures(summary), len(summary.cells)
    working = [cell for cell in summary.cells if cell.state == "ok"]
    for name in ("Isc_A", "Pmp_mW_cm2", "Pmp_W"):
        stands_in_for = names[1:2] if name == "Isc_A" else names[3:]
        if any(name in cell.values and not cell.values.keys() & stands_in_for for cell in working):
            names.append(name)
    places: Sequence[int | None] = range(total)
    if most and total > most:
        places = [*range(most - most // 4), None, *range(total - most // 4, total)]

    def line(place: int) -> list[str]:
        cell = summary.cells[place]
        problem = NOTHING if cell.state == "ok" else _problem(cell.rows[0])
        figures = (_cell_figure(cell, name) for name in names)
        return [
            str(place + 1) if cell.state == "ok" else Cell("bad" if cell.state == "unusable" else "dead", "bad"),
            cell.name,
            cell.group,
            *figures,
            problem,
        ]

    header = ["No.", "Cell", "Group", *(FIGURES[name].plain_symbol for name in names), "Problem"]
    rows = [["…", *[""] * (len(header) - 1)] if place is None else line(place) for place in places]
    caption = "The cells, best first. Each is the mean of its scans nearest to 25 °C and one sun, in its newest run."
    return Table(caption, header, rows, (1, 2, len(header) - 1), title="Cells", key_columns=2).without_empty_columns()


def _mean_and_sd(group: Group, name: str) -> str:
    if (spread := group.spreads.get(name)) is None:
        return NOTHING
    scale, unit = FIGURES[name].shown()
    # Cells that agree to more digits than these are not known to them.
    if not spread.sd or spread.sd < 1e-3 * abs(spread.mean):
        text = _rounded(name, spread.mean)
        return text if spread.sd is None else f"{text} ± {format_rounded(scale * spread.sd, None, unit, 1)}"
    return format_measurement(scale * spread.mean, scale * spread.sd, unit)


def groups_table(summary: Summary) -> Table:
    *others, merit = shown_figures(summary)
    symbol = FIGURES[merit].plain_symbol
    rows = [
        [
            group.name,
            str(len(group.cells)),
            str(group.dead) if group.dead else NOTHING,
            str(unusable) if (unusable := len(group.cells) - len(group.working) - group.dead) else NOTHING,
            _cell_figure(group.working[0], merit) if group.working else NOTHING,
            *(_mean_and_sd(group, name) for name in (merit, *others)),
        ]
        for group in summary.groups
    ]
    header = ["Group", "Cells", "Dead", "Unusable", f"Best {symbol}", f"Mean {symbol}"]
    header += [FIGURES[name].plain_symbol for name in others]
    caption = "Means, and ± the standard deviation between the working cells. Dead cells are counted, and not averaged."
    return Table(caption, header, rows, title="Groups").without_empty_columns()


def summary_facts(summary: Summary) -> list[tuple[str, str]]:
    states: Counter[str] = Counter(cell.state for cell in summary.cells)
    counts = ", ".join(f"{count} {'working' if state == 'ok' else state}" for state, count in states.items())
    older = sum(row.superseded for row in summary.rows)
    sweeps = counted(len(summary.rows), "sweep") + f", {older:,} {SUPERSEDED}" * bool(older)
    facts = [("Cells", f"{counts}; from {sweeps}")]
    if states["ok"]:
        best = summary.cells[0]
        name = summary.merit if summary.merit in QUANTITIES else "Pmp_W"
        scans = [one for row in best.rows if (one := values.metric_value(name, row.metrics.get(name), row.per_area))]
        # The scans share their largest errors, so the mean is no surer than one of them.
        mean = replace(max(scans, key=lambda one: one.sigma or 0.0), value=fmean(one.value for one in scans))
        of = f", the mean of {len(scans)} scans" * (len(scans) > 1)
        facts.append(("Best", f"{best.name}: {QUANTITIES[name].plain_symbol} {mean}{of}"))
    return facts


def _as_it_bears_on_a_ranking(finding: Finding) -> Finding:
    """A fit's findings touch only R_s and R_sh, which carry their own status."""
    if not is_of_the_fit(finding):
        return finding
    if finding.severity == "problem":
        return replace(finding, severity="warning", message=f"{finding.message} Voc, Jsc, FF and η do not rest on it.")
    return replace(finding, severity="note")


def summary_findings(summary: Summary) -> list[Finding]:
    """Those about the whole, then the rows' own: each code once, with the cells that it concerns."""
    concerned: dict[str, dict[str, Finding]] = {}
    for row in (row for row in summary.rows if not row.superseded):
        # What the fit makes of a dead cell is of no interest.
        for finding in row.findings if row.state == "ok" else row.findings[:1]:
            shown = _as_it_bears_on_a_ranking(finding) if row.state == "ok" else finding
            concerned.setdefault(finding.code, {}).setdefault(row.identity.cell, shown)
    found = list(summary.findings)
    for by_cell in concerned.values():
        (name, first), *others = by_cell.items()
        if others and len(by_cell) == len(summary.cells) and all(one == first for _, one in others):
            found.append(replace(first, message=f"All cells: {first.message}"))
            continue
        names = [other for other, _ in others]
        listed = ", ".join(names) if len(names) <= 6 else f"{', '.join(names[:5])} and {len(names) - 5:,} others"
        found.append(replace(first, message=f"{name}: {first.message}{f' Similarly for {listed}.' * bool(others)}"))
    return found
