"""Reading a table that has a row for each light level, with its Voc and its Isc or its irradiance."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ivbench.curve import Array
from ivbench.errors import DataError
from ivbench.files.importer.layout.context import Stated, contexts_of
from ivbench.files.importer.layout.sheets import Sheet, make_sheet
from ivbench.files.importer.layout.tables import Column, NumberTable, find_tables
from ivbench.files.importer.meaning import conditions
from ivbench.files.importer.notation.units import Unit, known_unit, parse_unit, plain
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding, FindingType
from ivbench.formatting import counted
from ivbench.isc_voc import IscVoc
from ivbench.physics.constants import ZERO_CELSIUS_K

_NAMES = {
    "voc": r"[vu][ _]?oc|open.circuit.voltage",
    "isc": r"[ij][ _]?(?:sc|l|ph)|short.circuit.current(?:.density)?",
}
_SIGMA = r"(?:s|u|sigma|σ|std)[ _(]"
_ONE_SUN = re.compile(r"\b(?:one|1)[ -]sun\b\D{0,30}?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?([^\s,;]+)", re.I)
# With no unit, a Voc above this is in mV. With no number of cells, one above the second is a module's.
_LEAST_BARE_MV, _MOST_SINGLE_CELL_V, _SILICON_VOC_V = 100.0, 1.7, 0.62
# Light with no unit that stays below this is in suns.
_MOST_BARE_SUNS = 50.0

ROWS_SKIPPED = FindingType("levels.rows_skipped", "warning", "Rows with no usable Isc or Voc were left out.")
UNIT_ASSUMED = FindingType("levels.unit_assumed", "warning", "Isc has no unit.", "current_unit")
LIGHT_UNIT_ASSUMED = FindingType("levels.light_unit_assumed", "note", "The levels' irradiance has no unit.")
NO_CURRENT = FindingType("levels.no_current", "note", "Isc was taken as proportional to the irradiance.")


def read_isc_voc(path: Path, sheets: Sequence[Sheet], options: ImportOptions) -> list[IscVoc]:
    """Empty if the file's longest table is of another kind, as where a few rows of results stand above curves."""
    tables = [table for sheet in sheets for table in find_tables(_closed_up(sheet), options)]
    named = list(_with_columns(tables))
    if not named or max(len(table.rows) for table, _ in named) < max(len(table.rows) for table in tables):
        return []
    first = named[0][0]
    context = contexts_of([first], [set(range(len(first.columns)))], [])[0]
    stated = {key: context.find(key, "", (0, 1)) for key in ("temperature", "area", "cells")}

    def gather(role: str) -> tuple[Array, Column] | None:
        if not all(role in places for _, places in named):
            return None
        return np.concatenate([table.columns[at[role]].values for table, at in named]), first.columns[named[0][1][role]]

    columns = {role: found for role in named[0][1] if (found := gather(role))}
    return _Rows(path, columns, stated, first.sheet.lines[: first.rows[0]], options).pairs()


def _closed_up(sheet: Sheet) -> Sheet:
    """Empty lines part curves, but not levels. A row that stood alone between them would be lost."""
    return make_sheet(sheet.name, "\n".join(line for line in sheet.lines if line.strip(" \t,;")), sheet.separator)


def _with_columns(tables: Sequence[NumberTable]) -> Iterator[tuple[NumberTable, dict[str, int]]]:
    """A block of rows with no headings goes on from the block before it."""
    places: dict[str, int] = {}
    width = 0
    for table in tables:
        if any(column.name for column in table.columns) or len(table.columns) != width:
            roles = [(_role(column), place) for place, column in enumerate(table.columns)]
            places, width = {role: place for role, place in reversed(roles) if role}, len(table.columns)
        if "voc" in places and places.keys() & {"isc", "irradiance"} and "voltage" not in places:
            yield table, places


def _role(column: Column) -> str:
    name = plain(column.name).strip("#% ").lower()
    for role, pattern in _NAMES.items():
        if re.match(rf"{_SIGMA}(?:{pattern})(?![a-z])|(?:{pattern}).*(?:sigma|std)", name):
            return f"s_{role}"
        if re.match(rf"(?:{pattern})(?![a-z])", name):
            return role
    role = column.heading.role
    return role if role in ("temperature", "irradiance", "voltage") and not column.heading.uncertain else ""


def _unit(column: Column, *quantities: str) -> Unit | None:
    name = plain(column.name)
    tails = [name[match.end() :].strip(" ])}") for match in re.finditer(r"[\[({_ /]", name)]
    return next((unit for tail in tails if (unit := parse_unit(tail)) and unit.quantity in quantities), None)


class _Rows:
    def __init__(
        self,
        path: Path,
        columns: Mapping[str, tuple[Array, Column]],
        stated: Mapping[str, Sequence[Stated]],
        head: Sequence[str],
        options: ImportOptions,
    ) -> None:
        self.path, self.columns, self.stated, self.head, self.options = path, columns, stated, head, options
        self.findings: list[Finding] = []
        area = self._likeliest("area")
        self.area_cm2 = options.area_cm2 or (area.value * (area.unit.scale if area.unit else 1.0) if area else None)

    def _likeliest(self, quantity: str) -> Stated | None:
        return max((one for one in self.stated[quantity] if one.value > 0), key=lambda one: one.standing, default=None)

    def pairs(self) -> list[IscVoc]:
        (voc, s_voc), light = self._voltages(), self._light()
        isc, s_isc, about = self._currents(light)
        kelvin = np.broadcast_to(self._temperatures(), voc.shape)
        usable = (voc > 0) & (isc > 0) & np.isfinite(voc + isc + kelvin)
        if not usable.any():
            raise DataError("No row has both an Isc and a Voc above zero. Check the columns.")
        if skipped := int((~usable).sum()):
            self.findings.append(ROWS_SKIPPED(f"Left out: {counted(skipped, 'row')} with no usable Isc or Voc."))
        about |= {"cells": self._cells(float(voc[usable].max())), "area_cm2": self.area_cm2, "source": str(self.path)}
        about |= {"s_temperature": self.options.s_temperature, "findings": tuple(self.findings)}
        return [
            IscVoc(
                float(isc[row]),
                float(voc[row]),
                float(kelvin[row]),
                _positive(s_isc, row) or self.options.s_current,
                _positive(s_voc, row) or self.options.s_voltage,
                irradiance_W_m2=_positive(light, row),
                label=f"{self.path.stem}, row {row + 1}",
                **about,
            )
            for row in np.flatnonzero(usable).tolist()
        ]

    def _scaled(self, role: str, scale: float, *quantities: str) -> tuple[Array, Array | None]:
        """The values with their commoner sign as the positive one, and their uncertainties."""
        values = self.columns[role][0] * scale
        values = -values if (values < 0).sum() > (values > 0).sum() else values
        if f"s_{role}" not in self.columns:
            return values, None
        sigmas, column = self.columns[f"s_{role}"]
        own, main = _unit(column, *quantities), _unit(self.columns[role][1], *quantities)
        return values, sigmas * scale * (own.scale / main.scale if own and main else 1.0)

    def _voltages(self) -> tuple[Array, Array | None]:
        column = self.columns["voc"][1]
        unit = parse_unit(self.options.voltage_unit or "") or _unit(column, "voltage")
        in_mV = np.abs(column.known).max(initial=0.0) > _LEAST_BARE_MV and not self.options.cells
        return self._scaled("voc", unit.scale if unit else 1e-3 if in_mV else 1.0, "voltage")

    def _light(self) -> Array | None:
        if "irradiance" not in self.columns:
            return None
        values, column = self.columns["irradiance"]
        in_suns = column.known.max(initial=0.0) < _MOST_BARE_SUNS
        if (unit := column.heading.unit) is None:
            unit = known_unit("suns" if in_suns else "W/m2")
            if "sun" not in column.name.lower():
                text = f"The irradiance in {column} has no unit: {unit.text} was assumed."
                self.findings.append(LIGHT_UNIT_ASSUMED(text))
        return values * unit.scale

    def _currents(self, light: Array | None) -> tuple[Array, Array | None, dict[str, Any]]:
        if "isc" not in self.columns:
            assert light is not None
            self.findings.append(NO_CURRENT("The table has no Isc, so it was taken as proportional to the irradiance."))
            return light / 1000, None, {"isc_from_light": True}
        column = self.columns["isc"][1]
        unit = parse_unit(self.options.current_unit or "") or _unit(column, "current", "density")
        if unit is None:
            unit = known_unit("mA/cm2" if column.name.strip("#% ")[:1] in "jJ" else "A")
            self.findings.append(UNIT_ASSUMED(f"{column} has no unit: {unit.text} was assumed."))
        per_area = unit.quantity == "density" and not self.area_cm2
        about = {"per_area": per_area, "one_sun_isc_A": self._one_sun(per_area)}
        return *self._scaled("isc", self._to_amperes(unit), "current", "density"), about

    def _to_amperes(self, unit: Unit) -> float:
        return unit.scale * (self.area_cm2 or 1.0 if unit.quantity == "density" else 1.0)

    def _one_sun(self, per_area: bool) -> float | None:
        for match in filter(None, (_ONE_SUN.search(plain(line)) for line in self.head)):
            unit = parse_unit(match[2])
            if unit and unit.quantity in (("density",) if per_area else ("current", "density")):
                return float(match[1].replace(",", ".")) * self._to_amperes(unit) or None
        return None

    def _temperatures(self) -> Array | float:
        if self.options.temperature_C is not None:
            return self.options.temperature_C + ZERO_CELSIUS_K
        if "temperature" in self.columns:
            values, column = self.columns["temperature"]
            known, kelvin = np.isfinite(values), np.full(len(values), np.nan)
            unit = column.heading.unit
            found = conditions.to_kelvin(values[known], unit, str(column), self.findings) if known.any() else None
            if found is not None:
                kelvin[known] = found
                return kelvin
        stated = [(one, None) for one in self.stated["temperature"]]
        return conditions.temperature(stated, "", self.path.stem, self.findings).kelvin

    def _cells(self, voc_V: float) -> int:
        stated = self._likeliest("cells")
        if cells := self.options.cells or (stated and stated.value >= 1 and stated.value):
            return int(cells)
        if voc_V <= _MOST_SINGLE_CELL_V:
            return 1
        cells = round(voc_V / _SILICON_VOC_V)
        self.findings.append(
            conditions.CELLS_GUESSED(f"Voc suits about {cells} silicon cells in series. The ideality depends on that.")
        )
        return cells


def _positive(values: Array | None, row: int) -> float | None:
    return float(values[row]) if values is not None and 0 < values[row] < np.inf else None
