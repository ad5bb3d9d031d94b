"""The tables of a summary."""

from collections.abc import Iterator

from ivbench.analysis.summaries import Summary
from ivbench.analysis.summaries.rows import RESISTANCES
from ivbench.findings import sentences
from ivbench.output.exports.workbook import Row, Workbook, finding_rows
from ivbench.present.summary import summary_findings
from ivbench.quantities import METRICS, QUANTITIES


def summary_workbook(summary: Summary) -> Workbook:
    sheets = {
        "Sweeps": _sweeps(summary),
        "Cells": (cell.to_dict() for cell in summary.cells),
        "Groups": _groups(summary),
        "Warnings": finding_rows(summary_findings(summary)),
    }
    return Workbook(sheets, summary.to_dict, summary.simulated)


def _sweeps(summary: Summary) -> Iterator[Row]:
    """A column that a run's export has too has the same name and unit here."""
    for one in summary.rows:
        data = one.to_dict()
        row = {name: data[name] for name in (*one.identity._fields, "state")}
        for name in METRICS:
            row |= _parts(name, data["metrics"].get(name), ("sigma", "sigma_systematic", "sigma_total", "status"))
        for name in RESISTANCES:
            row |= _parts(name, data["parameters"].get(name), ("sigma", "sigma_systematic", "status"))
            row[f"{name}_unit"] = QUANTITIES[name].unit_for(one.per_area)
        row |= {
            f"hysteresis_{name}": (data["hysteresis"] or {}).get(name) for name in ("index", "sigma", "significant")
        }
        row |= {name: data[name] for name in ("temperature_K", "irradiance_W_m2", "area_cm2")}
        row |= {"per_cm2": one.per_area, "problem": one.problem and one.problem.message}
        row |= {"warnings": " ".join(sentences(one.findings)), "label": one.label, "source": one.source}
        yield row | {"simulated": one.simulated, "superseded": one.superseded}
    for failure in summary.failures:
        yield {"state": "failed", "problem": failure.error, "source": failure.source}


def _parts(name: str, entry: Row | None, keys: tuple[str, ...]) -> Row:
    known = entry or {}
    return {name: known.get("value")} | {f"{name}_{key}": known.get(key) for key in keys}


def _groups(summary: Summary) -> Iterator[Row]:
    for group in summary.groups:
        row = group.to_dict()
        spreads = row.pop("metrics")
        yield row | {f"{name}_{key}": value for name, one in spreads.items() for key, value in (one or {}).items()}
