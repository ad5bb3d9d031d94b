"""What a chart is made of. Coordinates are in the units that the axes name, and NaN breaks a line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from ivbench.curve import Array
from ivbench.present.table import Cell

Colour = Literal["ink", "muted", "grey", "blue", "orange", "green", "red", "purple", "sky"] | float
"""A name, or a place from 0 (cold) to 1 (hot) on a scale."""


@dataclass(frozen=True)
class Axis:
    """A limit of None follows the data. `whole` asks for ticks at whole numbers, and `names` label 0, 1, 2 …"""

    label: str = ""
    limits: tuple[float | None, float | None] = (None, None)
    log: bool = False
    whole: bool = False
    names: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Line:
    """One that is `in_background` does not widen the axes, and may run beyond them, to infinity."""

    x: Array
    y: Array
    colour: Colour
    label: str = ""
    style: Literal["solid", "dashed", "dotted"] = "solid"
    width: float = 1.0
    opacity: float = 1.0
    in_background: bool = False


@dataclass(frozen=True, eq=False)
class Points:
    x: Array
    y: Array
    colour: Colour
    label: str = ""
    marker: Literal["dot", "ring", "cross", "diamond"] = "dot"
    sigma: Array | None = None


@dataclass(frozen=True, eq=False)
class Band:
    """A pale area, which does not widen the axes. With no `x`, it spans the plot."""

    x: Array | None
    low: ArrayLike
    high: ArrayLike
    colour: Colour


@dataclass(frozen=True, eq=False)
class Bars:
    """Of a histogram, stacked on `bottoms`."""

    edges: Array
    heights: Array
    bottoms: Array
    colour: Colour


Mark = Line | Points | Band | Bars


@dataclass(frozen=True)
class Plot:
    """legend: its corner, if any mark has a label. strip: a low plot under this one, with the same horizontal axis."""

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    title: str = ""
    legend: Literal["lower left", "upper left"] = "lower left"
    note: Cell | None = None
    zero_line: bool = False
    strip: "Plot | None" = None


@dataclass(frozen=True)
class Chart:
    """Plots that fill a grid row by row."""

    caption: str
    plots: Sequence[Plot]
    columns: int = 2
    row_height_in: float = 2.35


def prefixed(magnitude: float, unit: str) -> tuple[float, str]:
    """The factor and the unit with which values of this size have a few digits: (1000, "mA") for 0.05 A."""
    if unit[:1] not in ("A", "V", "W", "Ω") or not 0 < abs(magnitude) < math.inf:
        return 1.0, unit
    power = min(max(math.floor(math.log10(abs(magnitude)) / 3), -4), 3)
    return 1000.0**-power, "pnµm kMG"[power + 4].strip() + unit
