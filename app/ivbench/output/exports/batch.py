"""The tables of a screened batch."""

from collections.abc import Iterator
from dataclasses import asdict

from ivbench.analysis.screening import ScreeningResult
from ivbench.output.exports.workbook import Row, Workbook, finding_rows
from ivbench.present.batch import cell_remark, choices
from ivbench.quantities import units


def batch_workbook(result: ScreeningResult) -> Workbook:
    restarts = result.restarts.to_dict()["fits"] if result.restarts else []
    sheets = {
        "Ranking": _ranking(result),
        "Mean cell": _mean_cell(result),
        "Mean curve": _mean_curve(result),
        "Counts": [{"within_percent": limit, "cells": count} for limit, count in result.counts.items()],
        "Selection": _selection(result),
        "Methods": map(asdict, result.methods),
        "Restarts": restarts,
        "Warnings": finding_rows(result.findings),
    }
    return Workbook(sheets, result.to_dict, result.simulated)


def _ranking(result: ScreeningResult) -> Iterator[Row]:
    unit_of = units(result.mean_cell.curve.per_area)
    for ranked, entry in zip(result.ranking, result.ranking_entries(), strict=True):
        row = {"rank": entry.pop("rank"), "cell": ranked.cell.name, "status": "ranked", "remark": cell_remark(ranked)}
        values = entry.pop("parameters")
        row |= entry
        for name in result.spreads:
            row |= {name: values[name], f"{name}_unit": unit_of[name]}
        yield row
    for one in result.set_aside:
        yield {"cell": one.name, "status": one.kind, "remark": one.reason, "source": one.source, "label": one.label}


def _mean_cell(result: ScreeningResult) -> Iterator[Row]:
    for name, spread in result.spreads.items():
        row = {"parameter": name, "unit": units(result.mean_cell.curve.per_area)[name], **asdict(spread)}
        frequency = row.pop("frequency")
        yield row | {f"cells_within_{level:g}_sd": count for level, count in frequency.items()}


def _mean_curve(result: ScreeningResult) -> Iterator[Row]:
    mean = result.mean_cell
    unit = "A_cm2" if mean.curve.per_area else "A"
    for volts, average, fitted in zip(
        mean.curve.voltage, mean.curve.current, mean.current_at(mean.curve.voltage), strict=True
    ):
        yield {"voltage_V": volts, f"average_current_{unit}": average, f"fitted_current_{unit}": fitted}


def _selection(result: ScreeningResult) -> Iterator[Row]:
    for how, choice in choices(result.selection).items() if result.selection else ():
        yield {"choice": how} | choice.to_dict()
