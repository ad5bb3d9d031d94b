"""From rows to cells, and from cells to the statistics of their groups."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ivbench.analysis.summaries.rows import POWER_DENSITY, Row, State
from ivbench.physics.constants import ZERO_CELSIUS_K

MERITS = ("efficiency", POWER_DENSITY, "Pmp_W")
"""What makes a cell the better one: the first of these that it has."""
FIGURES = ("Voc_V", "Jsc_mA_cm2", "Isc_A", "FF", *MERITS)

_STANDARD_K, _STANDARD_W_M2 = ZERO_CELSIUS_K + 25, 1000.0
# Sweeps this close to one another were made under the same conditions.
SAME_K, SAME_LIGHT = 3.0, 0.1


@dataclass(frozen=True, eq=False)
class CellResult:
    """One sample or pixel. `rows` are the scans that speak for it, and `values` their means, by the `FIGURES`.

    They are the scans of its newest run, at the conditions nearest to 25 °C and one sun.
    """

    name: str
    group: str
    state: State
    rows: Sequence[Row]
    values: Mapping[str, float]
    runs: int = 1

    def to_dict(self) -> dict[str, Any]:
        sample, pixel, group, *_ = (text or None for text in self.rows[0].identity)
        about = {"sample": sample, "pixel": pixel, "group": group, "state": self.state, "scans": len(self.rows)}
        return about | {name: self.values.get(name) for name in FIGURES}


class Spread(NamedTuple):
    """Of one figure over a group's working cells. `sd` is their standard deviation, and None for a single cell."""

    cells: int
    best: float
    mean: float
    sd: float | None
    lowest: float
    lower_quartile: float
    median: float
    upper_quartile: float


@dataclass(frozen=True, eq=False)
class Group:
    """`cells` holds them all, best first. Only the `working` ones enter `spreads`."""

    name: str
    cells: Sequence[CellResult]
    spreads: Mapping[str, Spread]

    @property
    def working(self) -> list[CellResult]:
        return [cell for cell in self.cells if cell.state == "ok"]

    @property
    def dead(self) -> int:
        """The shorted ones too."""
        return sum(cell.state in ("dead", "shorted") for cell in self.cells)

    def to_dict(self) -> dict[str, Any]:
        working = self.working
        return {
            "name": self.name,
            "count": len(self.cells),
            "working": len(working),
            "dead": self.dead,
            "unusable": len(self.cells) - len(working) - self.dead,
            "best_cell": working[0].name if working else None,
            "metrics": {name: self.spreads[name]._asdict() if name in self.spreads else None for name in FIGURES},
        }


def rank(values: Sequence[float | None]) -> tuple[int, float]:
    """A key that puts the best first, given the `MERITS`. Unlike merits are not compared: the first kind leads."""
    return next(((kind, -value) for kind, value in enumerate(values) if value is not None), (len(values), 0.0))


def cells_of(rows: Sequence[Row]) -> list[CellResult]:
    """Best first. Rows with the same sample, pixel and group are of one cell."""
    cells = map(_cell, _by_cell(rows).values())
    return sorted(cells, key=lambda cell: rank([cell.values.get(name) for name in MERITS]))


def with_the_superseded_marked(rows: Sequence[Row]) -> list[Row]:
    newest = {key: _newest_run(scans) for key, scans in _by_cell(rows).items()}
    return [row if row.run == newest[row.identity.key] else replace(row, superseded=True) for row in rows]


def _by_cell(rows: Sequence[Row]) -> dict[tuple[str, str, str], list[Row]]:
    scans: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for row in rows:
        scans[row.identity.key].append(row)
    return scans


def _newest_run(rows: Sequence[Row]) -> str:
    return max(rows, key=lambda row: (row.moment, row.run)).run


def _cell(rows: Sequence[Row]) -> CellResult:
    newest = _newest_run(rows)
    latest = [row for row in rows if row.run == newest]
    usable = [row for row in latest if row.state == "ok"]
    chosen = _nearest_standard(usable or latest)
    values = {
        name: fmean(known)
        for name in (FIGURES if usable else ())
        if (known := [value for row in chosen if (value := row.value(name)) is not None])
    }
    first = chosen[0]
    return CellResult(
        first.identity.cell, first.identity.group, first.state, chosen, values, len({row.run for row in rows})
    )


def _nearest_standard(rows: Sequence[Row]) -> list[Row]:
    def light(row: Row) -> float:
        return math.log((row.irradiance_W_m2 or _STANDARD_W_M2) / _STANDARD_W_M2)

    level = min(map(light, rows), key=abs)
    lit = [row for row in rows if abs(light(row) - level) <= SAME_LIGHT]
    kelvin = min((row.temperature_K for row in lit), key=lambda one: abs(one - _STANDARD_K))
    return [row for row in lit if not abs(row.temperature_K - kelvin) > SAME_K]


def groups_of(cells: Sequence[CellResult]) -> list[Group]:
    """The group with the best mean first."""
    members: dict[str, list[CellResult]] = defaultdict(list)
    for cell in cells:
        members[cell.group].append(cell)
    unnamed = "all" if len(members) == 1 else "no group"
    groups = [Group(name or unnamed, some, _spreads(some)) for name, some in members.items()]
    return sorted(
        groups, key=lambda one: rank([one.spreads[name].mean if name in one.spreads else None for name in MERITS])
    )


def _spreads(cells: Sequence[CellResult]) -> dict[str, Spread]:
    spreads = {}
    for name in FIGURES:
        if values := [cell.values[name] for cell in cells if name in cell.values]:
            sd = float(np.std(values, ddof=1)) if len(values) > 1 else None
            quartiles = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
            spreads[name] = Spread(len(values), max(values), fmean(values), sd, min(values), *quartiles)
    return spreads
