"""From the columns of one table to finished curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ivbench.curve import Array, Curve, Flag, Kind
from ivbench.files.importer.columns import shape
from ivbench.files.importer.columns.pairing import Pair
from ivbench.files.importer.columns.point_columns import PointColumns, filled
from ivbench.files.importer.columns.traces import Trace, cut_traces, note_hysteresis
from ivbench.files.importer.layout.context import Context, Stated
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.meaning import conditions, scales
from ivbench.files.importer.meaning.orientation import decide_kind, kind_in, orient
from ivbench.files.importer.notation.units import Unit
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import FindingType
from ivbench.physics.constants import ZERO_CELSIUS_K

AREA_MISSING = FindingType(
    "area.missing", "note", "A current density has no area, so the results are per cm².", "area_cm2"
)
AREA_UNUSABLE = FindingType(
    "area.unusable", "warning", "The stated area would mean more current than light can give.", "area_cm2"
)
UNCERTAINTY_UNUSABLE = FindingType("uncertainty.unusable", "warning", "A column of uncertainties has negative values.")
POINTS_CLIPPED = FindingType("points.clipped", "note", "Points at a current limit were flagged.", "keep_clipped")


class Imported(NamedTuple):
    """A curve, and what was settled for it under the names of the options that would change it."""

    curve: Curve
    settled: dict[str, Any]


@dataclass(eq=False)
class _Draft:
    trace: Trace
    place: tuple[int, int]
    settled: dict[str, Any]
    kind: Kind = "light"
    area_cm2: float | None = None


class Assembler:
    def __init__(self, path: Path, table: NumberTable, pairs: list[Pair], context: Context, options: ImportOptions):
        self._path, self._context, self._options = path, context, options
        self._point_columns = PointColumns(table, pairs, options)
        # ivbench's own adaptive sweeps go back and forth, and are one curve all the same.
        traces = cut_traces(table, pairs, options, split=options.split and not self._point_columns.is_own_format)
        signs = orient(traces, options)
        self._drafts = [
            _Draft(trace, (position, len(traces)), sign._asdict())
            for position, (trace, sign) in enumerate(zip(traces, signs, strict=True))
        ]

    def curves(self) -> Iterator[Imported]:
        if not self._drafts:
            return
        for draft in self._drafts:
            trace = draft.trace
            named = kind_in(trace.label) or kind_in(self._context.kind) or kind_in(self._context.title)
            draft.kind = decide_kind(trace, named, self._options)
            draft.area_cm2 = self._area(draft)
        stated_cells = self._stated_cells()
        units = self._convert_units(stated_cells)
        cells = stated_cells or self._guess_cells()
        if not self._point_columns.is_own_format:
            note_hysteresis([draft.trace for draft in self._drafts if draft.kind == "light"])
        for draft in self._drafts:
            yield self._finish(draft, *units[draft], cells)

    def _stated(self, quantity: str, draft: _Draft) -> Stated | None:
        """From a column, or else from the text round the table."""
        column = self._point_columns.with_role(quantity, draft.trace.pair)
        if column and (values := filled(column.values[draft.trace.rows])) is not None:
            return Stated(float(np.median(values)), column.heading.unit, column.name, 0)
        return next(self._context.find(quantity, draft.trace.label, *draft.place), None)

    def _area(self, draft: _Draft) -> float | None:
        trace = draft.trace
        return (
            self._options.area_cm2
            or conditions.area(self._stated("area", draft), trace.findings)
            or scales.area_from_twin(trace)
        )

    def _stated_cells(self) -> int | None:
        stated = self._stated("cells", self._drafts[0])
        if self._options.cells or not (stated and stated.value >= 1 and stated.value.is_integer()):
            return self._options.cells
        # "Cells: 6" may count the devices on a substrate.
        highest = max(draft.trace.voltage.max() for draft in self._drafts)
        return int(stated.value) if stated.value == 1 or highest / stated.value > 0.3 else None

    def _guess_cells(self) -> int:
        cells, finding = conditions.guess_cells([one.trace for one in self._drafts], [one.kind for one in self._drafts])
        for draft in self._drafts:
            draft.trace.findings.append(finding)
        return cells

    def _convert_units(self, cells: int | None) -> dict[_Draft, tuple[Unit, Unit]]:
        """Columns that are headed alike have one unit, so a dark curve profits from its lit neighbour."""
        alike: dict[object, list[_Draft]] = {}
        for draft in self._drafts:
            voltage, current = draft.trace.pair.voltage.heading, draft.trace.pair.current.heading
            alike.setdefault((voltage.unit, current.role, current.unit), []).append(draft)
        units = {}
        for drafts in alike.values():
            clues = [self._clues(draft) for draft in drafts]
            volts, voltage_findings = scales.voltage_unit(clues, self._options, cells)
            amperes, current_findings = scales.current_unit(clues, self._options)
            for draft, clue in zip(drafts, clues, strict=True):
                trace = draft.trace
                trace.findings += voltage_findings + current_findings + scales.check_against_stated(clue, amperes)
                trace.voltage, trace.current = trace.voltage * volts.scale, trace.current * amperes.scale
                units[draft] = volts, amperes
        return units

    def _clues(self, draft: _Draft) -> scales.Clues:
        isc = list(self._context.find("isc", draft.trace.label, *draft.place))
        return scales.Clues(
            draft.trace, draft.kind, draft.area_cm2, isc, self._stated("voc", draft), self._context.units
        )

    def _finish(self, draft: _Draft, volts: Unit, amperes: Unit, cells: int) -> Imported:
        trace, options, point_columns = draft.trace, self._options, self._point_columns
        irradiance = options.irradiance_W_m2 or conditions.irradiance(self._stated("irradiance", draft), trace.findings)
        is_density = amperes.quantity == "density"
        area = self._checked_area(draft, is_density, irradiance)
        to_amperes = area if is_density and area else 1.0
        temperature, s_temperature = self._temperature(draft)
        s_current = self._uncertainty(trace, trace.pair.current, amperes)
        curve = Curve(
            trace.voltage,
            trace.current * to_amperes,
            temperature,
            _first(options.s_voltage, self._uncertainty(trace, trace.pair.voltage, volts)),
            _first(options.s_current, None if s_current is None else s_current * to_amperes),
            _first(options.s_temperature, s_temperature),
            cells,
            kind=draft.kind,
            area_cm2=area,
            irradiance_W_m2=irradiance if draft.kind == "light" else None,
            per_area=is_density and not area,
            label=self._label(trace),
            source=str(self._path),
            flags=self._flags(trace),
            time_s=point_columns.own_column("time_s", trace.rows),
            temperature_reading=point_columns.own_column("temperature_reading", trace.rows),
            light=point_columns.own_column("light", trace.rows),
            s_light=point_columns.own_column("s_light", trace.rows),
            findings=list(dict.fromkeys(trace.findings)),
        )
        return Imported(curve, draft.settled | _settled(curve, trace.pair, volts, amperes))

    def _checked_area(self, draft: _Draft, is_density: bool, irradiance: float | None) -> float | None:
        trace, area = draft.trace, draft.area_cm2
        if is_density and not area:
            trace.findings.append(
                AREA_MISSING("The file gives a current density and no area, so the results are per cm².")
            )
        if draft.kind == "dark" or not (is_density or area):
            return area
        density = float(np.interp(0.0, *trace.by_voltage())) / (area if area and not is_density else 1.0)
        if not conditions.is_too_bright(density, irradiance):
            return area
        excess = f"Jsc = {1e3 * density:.4g} mA/cm², far more than one sun gives"
        if is_density or self._options.area_cm2:
            trace.findings.append(scales.CURRENT_UNIT_CONFLICT(f"{excess}. Check the area and the unit."))
            return area
        trace.findings[:] = [one for one in trace.findings if one.option != "area_cm2"]
        trace.findings.append(AREA_UNUSABLE(f"The file's area, {area:g} cm², was not used: it means {excess}."))
        return None

    def _temperature(self, draft: _Draft) -> tuple[Array | float, Array | None]:
        trace = draft.trace
        if self._options.temperature_C is not None:
            return self._options.temperature_C + ZERO_CELSIUS_K, None
        column = self._point_columns.temperature(trace.pair)
        values = filled(column.values[trace.rows]) if column else None
        if column and values is not None:
            unit = column.heading.unit if column.heading.role == "temperature" else None
            if (kelvin := conditions.to_kelvin(values, unit, str(column), trace.findings)) is not None:
                if column.heading.rank < 0:
                    trace.findings.append(
                        conditions.TEMPERATURE_SOURCE(f"The cell's temperature was taken from {column}.")
                    )
                return kelvin, self._uncertainty(trace, column, unit or Unit("temperature"))
        stated = next(self._context.find("temperature", trace.label, *draft.place), None)
        return conditions.temperature(stated, trace.label, self._path.name, trace.findings), None

    def _uncertainty(self, trace: Trace, of: Column, unit: Unit) -> Array | None:
        column = self._point_columns.uncertainty(of)
        values = filled(column.values[trace.rows]) if column else None
        if column is None or values is None or not values.any():
            return None
        if values.min() < 0:
            trace.findings.append(
                UNCERTAINTY_UNUSABLE(f"{column} has negative values, so it was not used as an uncertainty.")
            )
            return None
        own = column.heading.unit
        if own and own.quantity == "share":
            return values * own.scale * np.abs(of.values[trace.rows]) * unit.scale
        return values * (own if own and own != of.heading.unit else unit).scale

    def _flags(self, trace: Trace) -> Array:
        flags = self._point_columns.flags[trace.rows]
        if self._options.keep_clipped or self._point_columns.is_own_format:
            return flags
        order = np.argsort(trace.voltage, kind="stable")
        clipped = order[shape.clipped(trace.voltage[order], trace.current[order])]
        if len(clipped := clipped[flags[clipped] == 0]):
            flags[clipped] = Flag.COMPLIANCE
            trace.findings.append(POINTS_CLIPPED(f"{len(clipped)} points sit at a current limit, and were flagged."))
        return flags

    def _label(self, trace: Trace) -> str:
        direction = ("forward" if trace.voltage[-1] > trace.voltage[0] else "reverse") if trace.goes_both_ways else ""
        return " ".join(filter(None, (self._context.title, trace.label, direction)))


def _first(told: float | None, read: Array | None) -> Array | float | None:
    return read if told is None else told


def _settled(curve: Curve, pair: Pair, volts: Unit, amperes: Unit) -> dict[str, Any]:
    return {
        "voltage_column": pair.voltage.index + 1,
        "current_column": pair.current.index + 1,
        "voltage_unit": volts.text,
        "current_unit": amperes.text,
        "kind": curve.kind,
        "temperature_C": round(curve.mean_temperature_K - ZERO_CELSIUS_K, 6),
        "cells": curve.cells,
        "area_cm2": curve.area_cm2,
        "irradiance_W_m2": curve.irradiance_W_m2,
    }
