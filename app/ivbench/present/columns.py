"""The one list of a sweep's columns. Exports take their plain values, and every table of sweeps takes their cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ivbench.findings import sentences
from ivbench.formatting import format_value
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.present import values
from ivbench.present.table import NOTHING, Table
from ivbench.present.wording import curve_names
from ivbench.quantities import METRICS, PARAMETERS, QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.sweep import SweepResult
    from ivbench.fitting import FitResult

Numbered = Mapping[int, "SweepResult"]
"""Sweeps by the number that the reader knows them by."""


@dataclass(frozen=True)
class Column:
    """name: its heading in exports, where `read` gives its value: in A, V, W, Ω and K, and None if it is unknown.

    heading, cell: what people see. A column without them is only exported.
    meaning: its line in the manual.
    """

    name: str
    read: Callable[[SweepResult], Any]
    heading: str = ""
    cell: Callable[[SweepResult], str] | None = None
    is_text: bool = False
    meaning: str = field(kw_only=True)


def _of_fit(read: Callable[[FitResult], Any]) -> Callable[[SweepResult], Any]:
    return lambda sweep: read(sweep.fit) if sweep.fit else None


def _text(name: str, heading: str, read: Callable[[SweepResult], Any], meaning: str) -> Column:
    return Column(name, read, heading, lambda sweep: read(sweep) or NOTHING, is_text=True, meaning=meaning)


def _number(
    name: str, heading: str, read: Callable[[SweepResult], Any], write: Callable[[Any], str], meaning: str
) -> Column:
    return Column(name, read, heading, lambda sweep: write(read(sweep)), meaning=meaning)


def _parameter_columns(name: str) -> Iterator[Column]:
    def part(read: Callable[[FitResult], Any]) -> Callable[[SweepResult], Any]:
        return _of_fit(lambda fit: read(fit) if name in fit.parameters else None)

    def systematic(fit: FitResult) -> float | None:
        unknown = name in fit.free and not fit.curve.systematics
        return None if unknown else fit.parameters[name].sigma_systematic

    def cell(sweep: SweepResult) -> str:
        return values.cell_of(values.parameter_value(sweep.fit, name))

    yield Column(name, part(lambda fit: fit.parameters[name].value), name, cell, meaning=f"{QUANTITIES[name].meaning}.")
    yield Column(
        f"{name}_sigma", part(lambda fit: fit.parameters[name].sigma), meaning="Its random standard uncertainty."
    )
    yield Column(f"{name}_sigma_systematic", part(systematic), meaning="Its systematic standard uncertainty.")
    yield Column(
        f"{name}_low95", part(lambda fit: fit.intervals()[name][0]), meaning="The lower end of its 95 % interval."
    )
    yield Column(
        f"{name}_high95", part(lambda fit: fit.intervals()[name][1]), meaning="The upper end of its 95 % interval."
    )
    yield Column(f"{name}_unit", part(lambda fit: QUANTITIES[name].unit_for(fit.curve.per_area)), meaning="Its unit.")
    yield Column(f"{name}_status", part(lambda fit: fit.parameters[name].status), meaning="Its status.")


def _metric_columns(name: str) -> Iterator[Column]:
    def part(key: str) -> Callable[[SweepResult], Any]:
        return lambda sweep: getattr(sweep.metrics.get(name), key, None)

    def cell(sweep: SweepResult) -> str:
        value = values.metric_value(name, sweep.metrics.get(name), sweep.curve.per_area)
        return value.brief if value else NOTHING

    yield Column(
        name,
        part("value"),
        QUANTITIES[name].plain_symbol,
        cell,
        meaning=f"{QUANTITIES[name].meaning}, from the measured points.",
    )
    yield Column(f"{name}_sigma", part("sigma"), meaning="Its random standard uncertainty.")


def _budget_columns(name: str) -> Iterator[Column]:
    def part(key: str, meaning: str) -> Column:
        return Column(f"{name}_{key}", lambda sweep: getattr(sweep.metrics.get(name), key, None), meaning=meaning)

    yield part("sigma_systematic", "The systematic standard uncertainty of that figure, as far as it is known.")
    yield part("sigma_total", "Its total standard uncertainty. Empty if it is not calibrated.")
    yield part("status", "`ok`, `not-calibrated` or `impossible`.")


def _points_used(sweep: SweepResult) -> str:
    return f"{sweep.fit.n_used if sweep.fit else 0}/{len(sweep.curve)}"


def _rmse(sweep: SweepResult) -> str:
    return format_value(sweep.fit.rmse_A, QUANTITIES["I_L"].unit_for(sweep.curve.per_area)) if sweep.fit else NOTHING


def _criterion(name: str, heading: str, meaning: str) -> Column:
    read = _of_fit(lambda fit: fit.criteria[name])
    return _number(f"{name}_error", heading, read, lambda share: values.percent(share, 3), meaning)


_COLUMNS = (
    _text("label", "Label", attrgetter("curve.label"), "The curve's name."),
    _text("kind", "Kind", attrgetter("curve.kind"), "`light`, `dark`, or the kind of another measurement."),
    _number("temperature_K", "T (K)", attrgetter("temperature_K"), "{:.2f}".format, "The sweep's mean temperature."),
    Column(
        "temperature_C",
        lambda sweep: sweep.temperature_K - ZERO_CELSIUS_K,
        "T (°C)",
        lambda sweep: values.celsius(sweep.temperature_K, 2),
        meaning="The same in °C.",
    ),
    Column("area_cm2", attrgetter("curve.area_cm2"), meaning="The area."),
    Column(
        "per_cm2",
        attrgetter("curve.per_area"),
        meaning="True if a file gave current densities and no area. Currents and powers are then per cm².",
    ),
    Column("n_points", lambda sweep: len(sweep.curve), meaning="The points measured."),
    Column(
        "status",
        attrgetter("status"),
        "Status",
        lambda sweep: values.status_cell(sweep.status),
        is_text=True,
        meaning="How far the row can be trusted. `remark` says why.",
    ),
    *(column for name in PARAMETERS for column in _parameter_columns(name)),
    _text("model", "Model", _of_fit(attrgetter("model")), "The diode model."),
    _text("method", "Method", _of_fit(attrgetter("method")), "The fit method."),
    Column("n_used", _of_fit(attrgetter("n_used")), "Points", _points_used, meaning="The points fitted."),
    _number(
        "chi2_red",
        "χ²_red",
        _of_fit(values.tested_chi2_red),
        values.chi2_text,
        "χ² for each degree of freedom. Empty under estimated weights, where it is no test.",
    ),
    Column("dof", _of_fit(attrgetter("dof")), meaning="Degrees of freedom."),
    _number(
        "p_value",
        "p",
        _of_fit(attrgetter("p_value")),
        values.p_text,
        "The chance of so large a χ² if the model and the stated noise are right.",
    ),
    Column(
        "rmse_A",
        _of_fit(attrgetter("rmse_A")),
        "RMSE",
        _rmse,
        meaning="The root-mean-square miss of the fitted current.",
    ),
    Column(
        "converged", _of_fit(attrgetter("converged")), meaning="Whether the search for the optimum ended as it should."
    ),
    *(column for name in METRICS for column in _metric_columns(name)),
    _text("remark", "Remark", attrgetter("remark"), "Why the status is not `ok`."),
    Column("warnings", lambda sweep: " ".join(sentences(sweep.findings)), meaning="The findings, gravest first."),
    Column("advice", lambda sweep: " ".join(sweep.advice), meaning="What would narrow the error bars."),
    Column("source", attrgetter("curve.source"), meaning="The file."),
    # Released columns keep their places, so new ones go below.
    Column(
        "weights_estimated",
        _of_fit(attrgetter("weights_estimated")),
        meaning="True if the noise was estimated from the points, and not stated.",
    ),
    _criterion("relative", "Relative σ", "The root-mean-square relative miss of the current."),
    _criterion("area", "ΔA/A", "The area between the points and the fit, over the area under the points."),
    _text("pixel", "Pixel", lambda sweep: sweep.curve.identity.pixel or None, "The pixel's name."),
    _text("group", "Group", lambda sweep: sweep.curve.identity.group or None, "The sample's group."),
    Column("time", lambda sweep: sweep.curve.identity.time or None, meaning="When the sweep began."),
    Column(
        "irradiance_W_m2", attrgetter("curve.irradiance_W_m2"), meaning="The irradiance, times the mismatch factor."
    ),
    *(column for name in METRICS for column in _budget_columns(name)),
)
COLUMNS = {column.name: column for column in _COLUMNS}
ABOUT_THE_CURVE = (
    "label",
    "kind",
    "temperature_K",
    "temperature_C",
    "area_cm2",
    "per_cm2",
    "n_points",
    "pixel",
    "group",
)


def record(sweep: SweepResult, names: Iterable[str] = COLUMNS) -> dict[str, Any]:
    """The plain values of one sweep. The 95 % intervals are the only ones that are slow to find."""
    return {name: COLUMNS[name].read(sweep) for name in names}


def sweep_table(sweeps: Numbered, names: Iterable[str], title: str = "", caption: str = "") -> Table:
    """A row for each sweep: its number, then the named columns, less those that are empty throughout.

    "curve" is the shortest name that tells the curves apart. The number and the first column are the keys.
    """
    header, text_columns = ["No."], [0]
    columns: list[list[str]] = [[str(number) for number in sweeps]]
    for name in names:
        if name == "curve":
            heading, is_text, cells = "Curve", True, curve_names([sweep.curve for sweep in sweeps.values()])
        else:
            column = COLUMNS[name]
            assert column.cell, f"{name} is only exported"
            heading, is_text, cells = column.heading, column.is_text, list(map(column.cell, sweeps.values()))
        text_columns += [len(header)] * is_text
        header.append(heading)
        columns.append(cells)
    marked = frozenset(index for index, sweep in enumerate(sweeps.values()) if not sweep.in_laws)
    rows = list(zip(*columns, strict=True))
    return Table(caption, header, rows, text_columns, marked, title, key_columns=2).without_empty_columns()
