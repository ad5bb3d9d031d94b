"""The uncertainty budget of a curve's figures, and what is known of a run's light."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ivbench.fitting.key_points.budget import INPUTS, Figure
from ivbench.formatting import format_age, format_value
from ivbench.present.document import Block, Paragraph
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import Value, metric_value
from ivbench.quantities import QUANTITIES

if TYPE_CHECKING:
    from ivbench.config.calibration import Calibration
    from ivbench.files.run_folder import RunFolder

_BUDGETED = ("Isc_A", "Jsc_mA_cm2", "Voc_V", "FF", "Pmp_W", "efficiency")
_COVERAGE = 2
_UNITS = {"area_cm2": "cm²", "irradiance_W_m2": "W/m²"}
_UNSTATED = Cell("not stated", "warn")
_NOT_CALIBRATED = (
    "The light is not calibrated: its uncertainty was not stated. It is usually the largest term, about 1 % with a "
    "good reference cell, so the currents, the power and the efficiency have no total. They serve to compare cells "
    "under one lamp. To quote them, calibrate with a reference cell, or state the uncertainty of the irradiance."
)


def budget_table(metrics: Mapping[str, Figure | None], about: str = "") -> Table:
    """It has no rows for a curve with no figures."""
    figures = {name: one for name in _BUDGETED if (one := metrics.get(name)) and one.value}

    def line(title: str, sizes: list[float | None]) -> list[str]:
        shares = (size and 100 * size / abs(one.value) for size, one in zip(sizes, figures.values(), strict=True))
        return [title, *(_percent(share) for share in shares)]

    rows = []
    for source, title in INPUTS.items():
        if any(source in one.terms for one in figures.values()):
            rows.append(line(title, [one.terms.get(source) for one in figures.values()]))
        elif source == "irradiance":
            rows.append([title, *[_UNSTATED] * len(figures)])
        elif source == "area":
            rows.append([title, *(_UNSTATED if name in ("Jsc_mA_cm2", "efficiency") else NOTHING for name in figures)])
    totals = [one.sigma_total for one in figures.values()]
    rows += [
        line("Readings, with S_T", [one.sigma for one in figures.values()]),
        line("Total, u", totals),
        line(f"Expanded, U = {_COVERAGE}u", [total and _COVERAGE * total for total in totals]),
    ]
    caption = (
        f"What each independent input adds to the standard uncertainty of the figures{f' of {about}' * bool(about)}, "
        "in per cent of their values. The terms add in squares, and U covers about 95 %."
    )
    header = ["Input", *(QUANTITIES[name].plain_symbol for name in figures)]
    marked = frozenset({len(rows) - 2, len(rows) - 1})
    return Table(caption, header, rows if figures else [], marked=marked, title="Uncertainty budget (%)")


def _percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return f"{share:.2f}" if share >= 0.0995 else f"{share:.3f}" if share >= 0.0005 else "< 0.001"


def budget_blocks(metrics: Mapping[str, Figure | None], about: str = "") -> list[Block]:
    """The table, and under it what may be quoted."""
    table = budget_table(metrics, about)
    if not table.rows:
        return []
    if any(one and one.status == "not-calibrated" for one in metrics.values()):
        return [table, Paragraph(_NOT_CALIBRATED)]
    figure = metrics.get("efficiency")
    if not (figure and figure.status == "ok" and (value := metric_value("efficiency", figure)) and value.sigma):
        return [table]
    expanded = Value(value.value, _COVERAGE * value.sigma, value.unit)
    lacking = [
        INPUTS[source].lower() for source in ("area", "mismatch", "non_uniformity") if source not in figure.terms
    ]
    left_out = f" It leaves out what was not stated: {', '.join(lacking)}." * bool(lacking)
    return [table, Paragraph(f"To quote: an efficiency of {expanded} (k = {_COVERAGE}).{left_out}")]


def calibration_text(calibration: Calibration) -> str:
    irradiance = Value(calibration.irradiance_W_m2, calibration.irradiance_W_m2 * calibration.uncertainty)
    return (
        f"{irradiance} W/m², from {calibration.reference}: {format_value(calibration.measured_A, 'A', 5)} at "
        f"{calibration.temperature_C:g} °C, against a certified {format_value(calibration.certified_A, 'A', 5)}"
        f"{' (simulated)' * calibration.simulated}"
    )


def record_facts(folder: RunFolder) -> Iterator[tuple[str, str]]:
    """The run's calibration with its age, and each correction made since."""
    if calibration := folder.config.calibration:
        age = f", {format_age(calibration.age_h(folder.started))} before the run" if folder.started else ""
        yield "Calibration", f"{calibration_text(calibration)}. Made on {_when(calibration.time)}{age}."
    for one in folder.corrections:
        title = type(folder.config.sample).model_fields[one.key].title
        of, by = f" of pixel {one.pixel}" * bool(one.pixel), f" by {one.operator}" * bool(one.operator)
        old, new = (_stated(value, _UNITS.get(one.key, "")) for value in (one.old, one.new))
        yield "Corrected", f"{title}{of}: was {old}, is {new}. On {_when(one.time)}{by}. {one.reason}".strip()


def _stated(value: object, unit: str) -> str:
    if value is None or value == "":
        return "not given"
    return f"{value:g} {unit}" if isinstance(value, int | float) else f"“{value}”"


def _when(time: str) -> str:
    return time[:16].replace("T", " at ")
