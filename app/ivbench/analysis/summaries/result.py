"""Ranking rows, and what a reader should know of the comparison."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import TYPE_CHECKING, Any

from ivbench.analysis.summaries.groups import (
    MERITS,
    SAME_K,
    SAME_LIGHT,
    CellResult,
    Group,
    cells_of,
    groups_of,
    rank,
    with_the_superseded_marked,
)
from ivbench.analysis.summaries.rows import DEAD, UNREAD, Row
from ivbench.findings import Finding, FindingType, gravest_first, sentences
from ivbench.formatting import counted
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.storage import plain_data

if TYPE_CHECKING:
    from ivbench.files.importer import Failure

NO_AREA = FindingType("summary.no_area", "warning", "Cells with no area are ranked by their power.", "area_cm2")
NO_IRRADIANCE = FindingType(
    "summary.no_irradiance", "warning", "Cells with no irradiance have no efficiency.", "irradiance_W_m2"
)
UNLIKE_CONDITIONS = FindingType("summary.conditions", "warning", "The cells' temperatures or light levels differ.")
REPEATED = FindingType("summary.repeated", "note", "A cell was measured again, so its newest run speaks for it.")
MIXED = FindingType("summary.mixed", "warning", "Simulated cells stand beside measured ones.")

# A cell with less than this share of its group's median power is dead, if most of the group lies near that median.
_DEAD_SHARE, _NEAR_FACTOR = 0.05, 2.0
_SOUND_FF = 0.5
_MOST_NAMES = 4


@dataclass(frozen=True, eq=False)
class Summary:
    """`rows`, `cells` and `groups` each have the best first. `failures` are the inputs that could not be read."""

    rows: Sequence[Row]
    cells: Sequence[CellResult]
    groups: Sequence[Group]
    failures: Sequence[Failure] = ()
    findings: Sequence[Finding] = ()

    @property
    def simulated(self) -> bool:
        return any(row.simulated for row in self.rows)

    @property
    def merit(self) -> str:
        """What the best cells are ranked by."""
        return next((name for name in MERITS if any(name in cell.values for cell in self.cells)), MERITS[0])

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, with None for what is unknown."""
        return plain_data(
            {
                "rows": [row.to_dict() for row in self.rows],
                "groups": [group.to_dict() for group in self.groups],
                "cells": [cell.to_dict() for cell in self.cells],
                "ranked_by": self.merit,
                "simulated": self.simulated,
                "failures": [{"source": one.source, "error": str(one.error)} for one in self.failures],
                "warnings": sentences(self.findings),
                "findings": [finding.to_dict() for finding in self.findings],
            }
        )


def summarise(rows: Iterable[Row], failures: Sequence[Failure] = (), findings: Iterable[Finding] = ()) -> Summary:
    """Rank and group any rows. It fits nothing and reads no file."""
    judged = _with_the_feeble_dead(with_the_superseded_marked(list(rows)))
    ranked = sorted(judged, key=lambda row: (row.superseded, row.state != "ok", _rank(row)))
    cells = cells_of(ranked)
    unread = [UNREAD(f"{one.source} could not be read: {one.error}", source=one.source) for one in failures]
    return Summary(ranked, cells, groups_of(cells), failures, gravest_first([*unread, *findings, *_cautions(cells)]))


def _rank(row: Row) -> tuple[int, float]:
    return rank([row.value(name) for name in MERITS])


def _with_the_feeble_dead(rows: list[Row]) -> list[Row]:
    peers: dict[tuple[str, int, int], dict[int, float]] = defaultdict(dict)
    for place, row in enumerate(rows):
        if row.state == "ok":
            kind, negative = _rank(row)
            # A cell is not dead for being measured in dimmer light than the others.
            level = round(math.log2(row.irradiance_W_m2 or 1000.0))
            peers[row.identity.group, kind, level][place] = -negative
    for merits in peers.values():
        usual = median(merits.values())
        if sum(usual / _NEAR_FACTOR <= merit <= usual * _NEAR_FACTOR for merit in merits.values()) <= len(merits) / 2:
            continue
        for place, merit in merits.items():
            # Under a light that is not known, a sound curve may be that of a good cell in a dim room.
            sound = not rows[place].irradiance_W_m2 and (rows[place].value("FF") or 0.0) > _SOUND_FF
            if merit < _DEAD_SHARE * usual and not sound:
                dead = DEAD(f"The cell is dead: it gives {100 * merit / usual:.2g} % of its group's median power.")
                rows[place] = replace(rows[place], state="dead", findings=[dead, *rows[place].findings])
    return rows


def _cautions(cells: Sequence[CellResult]) -> Iterator[Finding]:
    working = [cell for cell in cells if cell.state == "ok"]
    unrated = [cell for cell in working if "efficiency" not in cell.values]
    after = ", after the others" * (len(unrated) < len(working))
    if some := [cell for cell in unrated if MERITS[1] not in cell.values]:
        yield NO_AREA(f"No area is known for {_named(some, working)}, so the ranking is by power{after}.")
    if some := [cell for cell in unrated if MERITS[1] in cell.values]:
        yield NO_IRRADIANCE(
            f"No irradiance is known for {_named(some, working)}, so the ranking is by power per cm²{after}."
        )
    kelvins = [cell.rows[0].temperature_K for cell in working]
    if kelvins and max(kelvins) - min(kelvins) > 2 * SAME_K:
        low, high = (end(kelvins) - ZERO_CELSIUS_K for end in (min, max))
        yield UNLIKE_CONDITIONS(
            f"The cells were measured at {low:z.0f} to {high:z.0f} °C, and are compared as they are."
        )
    levels = [level for cell in working if (level := cell.rows[0].irradiance_W_m2)]
    if levels and math.log(max(levels) / min(levels)) > 2 * SAME_LIGHT:
        span = f"{min(levels):.4g} to {max(levels):.4g} W/m²"
        yield UNLIKE_CONDITIONS(f"The cells were measured at {span}, and are compared as they are.")
    if some := [cell for cell in cells if cell.runs > 1]:
        yield REPEATED(
            f"Measured again: {_named(some)}. Only a cell's newest run is ranked and averaged. If the runs are of "
            "different cells, correct their names."
        )
    if 0 < len(some := [cell for cell in cells if cell.rows[0].simulated]) < len(cells):
        yield MIXED(f"Simulated cells stand beside measured ones: {_named(some)}.")


def _named(cells: Sequence[CellResult], among: Sequence[CellResult] = ()) -> str:
    if len(cells) == len(among) > 1:
        return "any cell"
    names = ", ".join(cell.name for cell in cells[:_MOST_NAMES])
    return names if len(cells) <= _MOST_NAMES else f"{names} and {counted(len(cells) - _MOST_NAMES, 'other')}"
