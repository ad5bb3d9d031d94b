"""The points of a sweep, by the names of their columns."""

import math
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from types import SimpleNamespace

import numpy as np

from ivbench.config.measurement import Column
from ivbench.curve import Array

COLUMNS = (
    Column("time_s", ".6f"),
    Column("voltage_V", ".10g"),
    Column("current_A", ".10g"),
    Column("temperature_K"),
    Column("s_voltage_V", ".5g"),
    Column("s_current_A", ".5g"),
    Column("s_temperature_K", ".5g"),
    Column("flags", "d"),
    Column("voltage_range_V", ".6g"),
    Column("current_range_A", ".6g"),
    Column("temperature_reading", "d"),
)
MONITOR_COLUMNS = (Column("light"), Column("s_light", ".5g"))
WHOLE_NUMBERS = frozenset(column.name for column in COLUMNS if column.format == "d")


class Point(SimpleNamespace):
    """A row of a sweep file, with an attribute for each column. Photocurrent is positive.

    temperature_reading: points with the same number share one reading of the thermometer.
    light, s_light: the monitor cell's signal over its nominal one, and its standard deviation. NaN without one.
    """

    light = s_light = math.nan


class Points:
    """A table that grows. It is one array that doubles, since converting a long list for each fit would be slow."""

    # Whether they come from a file that another program has written again.
    resaved = False

    def __init__(self, names: Iterable[str], rows: Sequence[Sequence[float]] | Array = ()) -> None:
        self.names = tuple(names)
        self._values_of = attrgetter(*self.names)
        self._table = np.asarray(rows, dtype=float).reshape(-1, len(self.names))
        self._count = len(self._table)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Point:
        row = zip(self.names, self._table[: self._count][index].tolist(), strict=True)
        return Point(**{name: int(value) if name in WHOLE_NUMBERS else value for name, value in row})

    def __iter__(self) -> Iterator[Point]:
        return (self[index] for index in range(self._count))

    def append(self, point: Point) -> None:
        if self._count == len(self._table):
            self._table = np.concatenate([self._table, np.empty((self._count + 1, len(self.names)))])
        self._table[self._count] = self._values_of(point)
        self._count += 1

    def so_far(self) -> "Points":
        """The points as they stand, while another thread goes on appending."""
        count = self._count
        return Points(self.names, self._table[:count])

    def column(self, name: str) -> Array:
        return self._table[: self._count, self.names.index(name)]
