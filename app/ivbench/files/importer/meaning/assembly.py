"""From the columns of one table to finished curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ivbench.curve import Array, Curve, Flag, Kind
from ivbench.files.importer.columns import shape
from ivbench.files.importer.columns.likeness import proportion
from ivbench.files.importer.columns.pairing import Pair
from ivbench.files.importer.columns.point_columns import PointColumns, filled
from ivbench.files.importer.columns.traces import Trace, cut_traces, note_hysteresis
from ivbench.files.importer.layout.context import Context, Stated, statements_in_name
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.meaning import conditions, contradictions, exposure, orientation
from ivbench.files.importer.meaning.kinds import decide_kinds
from ivbench.files.importer.meaning.readings import Check, Clues, Reading, checks_of, measure
from ivbench.files.importer.meaning.scales import UnitChoice
from ivbench.files.importer.meaning.sisters import Sisters, Vote
from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.units import Unit, known_unit
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import FindingType
from ivbench.physics.constants import ZERO_CELSIUS_K

AREA_MISSING = FindingType(
    "area.missing", "note", "A current density has no area, so the results are per cm².", "area_cm2"
)
UNCERTAINTY_UNUSABLE = FindingType("uncertainty.unusable", "warning", "A column of uncertainties has negative values.")
POINTS_CLIPPED = FindingType("points.clipped", "note", "Points at a current limit were flagged.", "keep_clipped")

# "Cells: 6" may count the devices on a substrate. Cells in series each take at least this.
_LEAST_V_A_CELL = 0.3


class Imported(NamedTuple):
    """A curve, and what was settled for it under the names of the options that would change it."""

    curve: Curve
    settled: dict[str, Any]


@dataclass(eq=False)
class _Draft:
    trace: Trace
    place: tuple[int, int]
    settled: dict[str, Any]
    kind: Kind


class Assembler:
    """Making one gathers the evidence. Its curves can be had once the votes of its sisters are known."""

    def __init__(self, path: Path, table: NumberTable, pairs: list[Pair], context: Context, options: ImportOptions):
        self._path, self._context, self._options = path, context, options
        self._point_columns = PointColumns(table, pairs, options)
        self._in_file_name = statements_in_name(path.stem)
        # ivbench's own adaptive sweeps go back and forth, and are one curve all the same.
        traces = cut_traces(table, pairs, options, split=options.split and not self._point_columns.is_own_format)
        orientation.restore_order(traces)
        signs = orientation.orient(traces, options)
        kinds = [options.kind] * len(traces) if options.kind else decide_kinds(traces, context, path.stem)
        self._drafts = [
            _Draft(trace, (position, len(traces)), sign._asdict(), kind)
            for position, (trace, sign, kind) in enumerate(zip(traces, signs, kinds, strict=True))
        ]
        self._cells = self._stated_cells() if traces else None
        self._clues = {draft: self._gather(draft) for draft in self._drafts}
        self._choices = [
            (
                drafts,
                UnitChoice(
                    drafts[0].trace.pair, [*map(self._clues.__getitem__, drafts)], context.units, options, path.name
                ),
            )
            for drafts in self._headed_alike()
        ]

    @property
    def votes(self) -> list[Vote]:
        return [choice.vote for _, choice in self._choices if choice.vote]

    def curves(self, sisters: Sisters) -> Iterator[Imported]:
        readings: dict[_Draft, Reading] = {}
        for drafts, choice in self._choices:
            readings |= self._settle(drafts, choice, sisters)
        cells = self._cells or (self._guess_cells() if self._drafts else 1)
        if not self._point_columns.is_own_format:
            note_hysteresis([draft.trace for draft in self._drafts if draft.kind == "light"])
        for draft in self._drafts:
            yield self._finish(draft, readings[draft], cells)

    def _headed_alike(self) -> list[list[_Draft]]:
        """Such columns have one unit, so a dark curve profits from its lit neighbour."""
        alike: dict[object, list[_Draft]] = {}
        for draft in self._drafts:
            voltage, current = draft.trace.pair.voltage.heading, draft.trace.pair.current.heading
            alike.setdefault((voltage.unit, current.role == "density", current.unit), []).append(draft)
        return list(alike.values())

    def _in_columns(self, quantity: str, draft: _Draft) -> Iterator[tuple[Stated, Array, Column]]:
        for column, figure in self._point_columns.conditions(quantity, draft.trace.pair):
            if (values := filled(column.values[draft.trace.rows])) is not None:
                name = column.name or str(column)
                yield Stated(float(np.median(values)), figure.unit, name, figure.standing), values, column

    def _in_text(self, quantity: str, draft: _Draft) -> list[Stated]:
        return self._context.find(quantity, draft.trace.label, draft.place)

    def _stated(self, quantity: str, draft: _Draft) -> list[Stated]:
        """From the columns, the text round the table, and the file's name."""
        in_name = [one for one in self._in_file_name if one.figure.quantity == quantity]
        return [
            *(stated for stated, _, _ in self._in_columns(quantity, draft)),
            *self._in_text(quantity, draft),
            *(Stated(one.values[0], one.figure.unit, self._path.name, qualifiers.MENTIONED) for one in in_name),
        ]

    def _gather(self, draft: _Draft) -> Clues:
        options, pair = self._options, draft.trace.pair
        sizes, results = measure(draft.trace)
        checks = [one for name, raw in results.items() for one in checks_of(name, raw, self._stated(name, draft))]
        if pair.twin and pair.twin.heading.unit and (ratio := proportion(pair.twin, pair.current)):
            checks.append(Check("twin", 1.0, Stated(ratio, pair.twin.heading.unit, pair.twin.name, 0.0)))
        if power := self._point_columns.power(pair):
            checks.append(Check("power", 1.0, Stated(power[1], power[0].heading.unit, power[0].name, 0.0)))
        unit = known_unit(options.current_unit) if options.current_unit else pair.current.heading.unit
        telling = [one for one in checks if sizes.is_lit or one.quantity == "twin"]
        areas = exposure.area_options(options.area_cm2, self._stated("area", draft), telling, unit)
        irradiances = exposure.irradiance_options(options.irradiance_W_m2, self._stated("irradiance", draft))
        return Clues(sizes, checks, areas, irradiances, self._cells)

    def _stated_cells(self) -> int | None:
        highest = max(draft.trace.voltage.max() for draft in self._drafts)
        counts = (one.value for one in self._in_text("cells", self._drafts[0]) if one.value.is_integer())
        possible = (count for count in counts if count == 1 or 1 < count < highest / _LEAST_V_A_CELL)
        return self._options.cells or int(next(possible, 0)) or None

    def _guess_cells(self) -> int:
        cells, finding = conditions.guess_cells([one.trace for one in self._drafts], [one.kind for one in self._drafts])
        for draft in self._drafts:
            draft.trace.findings.append(finding)
        return cells

    def _settle(self, drafts: list[_Draft], choice: UnitChoice, sisters: Sisters) -> dict[_Draft, Reading]:
        """Choose the reading of each curve, and bring its trace to volts and to amperes or A/cm²."""
        volts, amperes, about_units = choice.settle(sisters)
        readings = {}
        for draft in drafts:
            trace, clues = draft.trace, self._clues[draft]
            readings[draft], about_exposure = exposure.settle(clues, volts, amperes)
            trace.findings += about_units + about_exposure + contradictions.against_physics(clues, readings[draft])
            trace.voltage, trace.current = trace.voltage * volts.scale, trace.current * amperes.scale
        against = contradictions.against_stated([(self._clues[draft], readings[draft]) for draft in drafts])
        for draft in drafts:
            draft.trace.findings += against if self._clues[draft].sizes.is_lit else []
        return readings

    def _finish(self, draft: _Draft, reading: Reading, cells: int) -> Imported:
        trace, options, point_columns = draft.trace, self._options, self._point_columns
        volts, amperes, area = reading.volts, reading.amperes, reading.area.value
        per_area = reading.to_amperes is None
        if per_area:
            trace.findings.append(
                AREA_MISSING("The file gives a current density and no area, so the results are per cm².")
            )
        trace.findings += [] if point_columns.is_own_format else orientation.lack_of_a_diode(trace)
        to_amperes = area if area and amperes.quantity == "density" else 1.0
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
            irradiance_W_m2=reading.irradiance.value if draft.kind == "light" else None,
            per_area=per_area,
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

    def _temperature(self, draft: _Draft) -> tuple[Array | float, Array | None]:
        trace = draft.trace
        if self._options.temperature_C is not None:
            return self._options.temperature_C + ZERO_CELSIUS_K, None
        in_columns = list(self._in_columns("temperature", draft))
        stated: list[tuple[Stated, Array | None]] = [(one, values) for one, values, _ in in_columns]
        stated += [(one, None) for one in self._in_text("temperature", draft)]
        chosen = conditions.temperature(stated, trace.label, self._path.name, trace.findings)
        for one, _, column in in_columns:
            if one is chosen.stated:
                return chosen.kelvin, self._uncertainty(trace, column, one.unit or Unit("temperature"))
        return chosen.kelvin, None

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
