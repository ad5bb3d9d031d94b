"""The figures of merit of several sweeps or pixels at a glance: with no error bars, so that a row fits a line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING

from ivbench.formatting import format_rounded
from ivbench.present import values
from ivbench.present.columns import Numbered
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.wording import curve_names
from ivbench.quantities import QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult
    from ivbench.config.conditions import Condition

_ROOM_C = 25.0


def figures_table(sweeps: Numbered) -> Table:
    names, labels = _names(sweeps.values()), curve_names([one.curve for one in sweeps.values()])
    rows = [
        [str(number), label, *(_rounded(one, name) for name in names), _bad_status(one)]
        for (number, one), label in zip(sweeps.items(), labels, strict=True)
    ]
    header = ["No.", "Curve", *(QUANTITIES[name].plain_symbol for name in names), "Fit"]
    return Table("", header, rows, (0, 1, len(header) - 1), key_columns=2).without_empty_columns()


def pixels_table(results: RunResults) -> Table:
    """Of a run with pixels: each one's scans in the brightest light, nearest to room temperature."""
    assert results.folder is not None
    conditions = results.folder.corrected.conditions
    # By file, since curves that were read with options have lost their place in the run.
    steps = {one.path.name: one.condition for one in results.folder.sweeps if one.complete}
    reached = list(steps.values()) or conditions
    shown = min(reached, key=lambda one: (-one.irradiance_W_m2, abs((one.temperature_C or 0.0) - _ROOM_C)))
    names = _names(results.sweeps)
    rows = [
        row for one in conditions if one.differs_only_in_pixel(shown) for row in _pixel_rows(results, steps, one, names)
    ]
    header = ["Pixel", "Scan", *(QUANTITIES[name].plain_symbol for name in names), "Remark"]
    heat = "" if shown.temperature_C is None else f"{shown.temperature_C:g} °C and "
    caption = f"Each pixel at {heat}{shown.irradiance_W_m2:g} W/m², from its measured points."
    return Table(caption, header, rows, (0, 1, len(header) - 1)).without_empty_columns()


def _pixel_rows(
    results: RunResults, steps: Mapping[str, Condition], condition: Condition, names: list[str]
) -> Iterator[list[str]]:
    own = [one for one in results.sweeps if steps.get(PurePath(one.curve.source).name) == condition]
    shown = [one for one in own if one.curve.kind == "light"] or own
    for one in shown:
        scan = one.curve.identity.direction
        yield [condition.pixel, scan, *(_rounded(one, name) for name in names), _bad_status(one)]
    states = [one.state for one in results.failed_pixels if one.condition.step == condition.step]
    if states or not shown:
        yield [condition.pixel, "", *[NOTHING] * len(names), Cell(states[0], "bad") if states else "not swept"]


def _names(sweeps: Iterable[SweepResult]) -> list[str]:
    lit = [one for one in sweeps if any(one.metrics.values())]
    current = "Jsc_mA_cm2" if all(one.metrics.get("Jsc_mA_cm2") for one in lit) else "Isc_A"
    powered = [one for one in lit if one.metrics.get("Pmp_W")]
    return [current, "Voc_V", "FF", "efficiency" if all(one.metrics.get("efficiency") for one in powered) else "Pmp_W"]


def _bad_status(sweep: SweepResult) -> str:
    return "" if sweep.in_laws else values.status_cell(sweep.status)


def _rounded(sweep: SweepResult, name: str) -> str:
    """To four digits, or to as many as its uncertainty leaves."""
    figure = values.metric_value(name, sweep.metrics.get(name), sweep.curve.per_area)
    if figure is None:
        return NOTHING
    return figure.cell if figure.status == "impossible" else format_rounded(figure.value, figure.sigma, figure.unit)
