"""Hysteresis, maximum-power tracks, and Isc and Voc alone, in words and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ivbench.formatting import format_duration
from ivbench.isc_voc import IscVoc
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import Value, cell_of, celsius, metric_value, p_text, share_value
from ivbench.present.wording import curve_name

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.results import HysteresisPair, TrackingRecord
    from ivbench.analysis.tracking import Stabilised


def hysteresis_verdict(result: Hysteresis) -> Cell:
    return Cell("significant", "warn") if result.significant else Cell("not significant")


def hysteresis_text(result: Hysteresis) -> str:
    index = share_value(result.index, result.sigma)
    return f"Index {index}, {hysteresis_verdict(result)} ({p_text(result.p_value, named=True)})"


def hysteresis_table(pairs: Sequence[HysteresisPair]) -> Table:
    rows = [
        [
            curve_name(pair.forward),
            celsius(pair.forward.mean_temperature_K),
            share_value(pair.result.index, pair.result.sigma).cell,
            p_text(pair.result.p_value),
            pair.result.basis,
            hysteresis_verdict(pair.result),
        ]
        for pair in pairs
    ]
    caption = (
        "The index is (reverse − forward)/reverse in maximum power or, with no maximum, the area between "
        "the scans over that under them. p is the chance of such a difference in a cell with no hysteresis."
    )
    marked = frozenset(index for index, pair in enumerate(pairs) if pair.result.significant)
    header = ["Forward scan", "T (°C)", "Index", "p", "By", "Verdict"]
    return Table(caption, header, rows, (0, 4, 5), marked, "Hysteresis")


def stabilised_values(result: Stabilised) -> dict[str, Value]:
    """By the names of the metrics, and "drift"."""
    figures = {"Pmp_W": result.power_W, "Vmp_V": result.voltage_V, "efficiency": result.efficiency}
    found = {name: value for name, one in figures.items() if (value := metric_value(name, one))}
    return found | {"drift": Value(round(100 * result.drift, 3) + 0.0, unit="%/min")}


def pair_values(pair: IscVoc) -> dict[str, Value]:
    """By the names of the metrics."""
    return {"Isc_A": Value(pair.isc_A, pair.s_isc, "A"), "Voc_V": Value(pair.voc_V, pair.s_voc, "V")}


def pairs_table(pairs: Sequence[IscVoc]) -> Table:
    rows = [
        [
            one.label,
            celsius(one.temperature_K),
            f"{one.irradiance_W_m2 or 0:.4g}",
            *map(cell_of, pair_values(one).values()),
        ]
        for one in pairs
    ]
    caption = "Read at the two ends of the curve alone. ± is the random uncertainty."
    return Table(caption, ["Measurement", "T (°C)", "W/m²", "Isc", "Voc"], rows, (0,), title="Isc and Voc")


def stabilised_verdict(result: Stabilised) -> Cell:
    if (efficiency := metric_value("efficiency", result.efficiency)) and efficiency.status == "impossible":
        return Cell("impossible efficiency", "bad")
    return Cell("stabilised", "good") if result.settled else Cell("not yet stable", "warn")


def tracking_table(tracks: Sequence[TrackingRecord]) -> Table:
    caption = "Means over the last third of each track (± total uncertainty), and the power's drift there."
    header = ["Track", "Duration", "Power", "Voltage", "Efficiency", "Drift", "Verdict"]
    rows = [_track_row(track) for track in tracks]
    return Table(caption, header, rows, (0, 6), title="Maximum-power tracking").without_empty_columns()


def _track_row(track: TrackingRecord) -> list[str]:
    result, times = track.result, track.curve.time_s
    if result is None or times is None:
        return [curve_name(track.curve), *[NOTHING] * 5, Cell(track.error, "bad")]
    figures = stabilised_values(result)
    return [
        curve_name(track.curve),
        format_duration(float(times.max() - times.min())),
        *(cell_of(figures.get(name)) for name in ("Pmp_W", "Vmp_V", "efficiency", "drift")),
        stabilised_verdict(result),
    ]
