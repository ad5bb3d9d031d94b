"""The columns that go with a curve's points: conditions, powers, uncertainties, time and flags."""

import re
from functools import cache, cached_property

import numpy as np

from ivbench.curve import Array, Flag
from ivbench.errors import DataError
from ivbench.files.importer.columns.likeness import product_ratio
from ivbench.files.importer.columns.pairing import Pair, find_column
from ivbench.files.importer.columns.traces import Rows
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.notation import qualifiers
from ivbench.files.importer.notation.figures import RESULTS, Figure, parse_figure
from ivbench.files.importer.notation.headings import CURRENTS
from ivbench.files.importer.options import ImportOptions

_FLAG_HEADING = re.compile(r"flags?|status|state|remarks?|notes?|comments?", re.I)
_LIMIT_HEADING = re.compile(r"(?:in.?)?compliance(?:.?(?:hit|flag))?|clipped|source.?limit", re.I)
# A column is a reading made during the sweep, which counts for more than a like figure in the text.
_FOR_EACH_POINT = 0.5
_TOLD = 100.0
_YES = ("1", "t", "true", "y", "yes")
_OWN_HEADINGS = {"voltage_v", "current_a", "s_voltage_v", "s_current_a", "flags"}


class PointColumns:
    def __init__(self, table: NumberTable, pairs: list[Pair], options: ImportOptions) -> None:
        used = {column for pair in pairs for column in pair[:3]}
        self._columns = table.columns
        self._spare = [column for column in table.columns if column not in used]
        self._several = len(pairs) > 1
        self._temperature = None
        if options.temperature_column is not None:
            self._temperature = find_column(table, options.temperature_column, "temperature_column")
            if not len(self._temperature.known):
                raise DataError(
                    f"There are no numbers in {self._temperature}. Give another column.", "temperature_column"
                )
        self.is_own_format = set(map(_key, table.columns)) >= _OWN_HEADINGS
        self.flags = _flags(self._spare, len(table.rows))

    def conditions(self, quantity: str, pair: Pair) -> list[tuple[Column, Figure]]:
        """The columns that may give this curve's temperature, area or irradiance, or repeat one of its results."""
        if quantity == "temperature" and (told := self._temperature):
            return [(told, Figure(quantity, told.heading.unit if told.heading.role == quantity else None, _TOLD))]
        found = self._figures.get(quantity, {})
        if not self._several:
            return list(found.items())
        kinds = {figure: [column for column in found if found[column] == figure] for figure in set(found.values())}
        nearest = (self._nearest(columns, pair.current) for columns in kinds.values())
        return [(column, found[column]) for column in sorted(filter(None, nearest), key=lambda one: one.index)]

    @cached_property
    def _figures(self) -> dict[str, dict[Column, Figure]]:
        found: dict[str, dict[Column, Figure]] = {}
        for column in self._spare:
            is_count = self.is_own_format and _key(column) == "temperature_reading"
            if not (column.heading.uncertain or is_count) and (figure := _figure(column)) and len(column.known):
                found.setdefault(figure.quantity, {})[column] = figure
        return found

    def power(self, pair: Pair) -> tuple[Column, float] | None:
        """A column with a unit that holds this curve's power, and its ratio to the product of the pair's numbers."""
        for column in self._columns[max(0, pair.current.index - 2) : pair.current.index + 4]:
            unit = column.heading.unit
            is_power = unit and unit.quantity in ("power", "irradiance")
            if is_power and (ratio := product_ratio(column, pair.voltage, pair.current)):
                return column, ratio
        return None

    def uncertainty(self, of: Column) -> Column | None:
        roles = CURRENTS if of.heading.role in CURRENTS else (of.heading.role,)
        uncertain = [column for column in self._spare if column.heading.uncertain and len(column.known)]
        alike = [column for column in uncertain if column.heading.role == of.heading.role != ""]
        # A density's uncertainty is no use to a current, but a heading without a unit may mean either.
        alike = alike or [one for one in uncertain if one.heading.role in roles and one.heading.unit is None]
        unnamed = [one for one in uncertain if not one.heading.role and one.index == of.index + 1]
        return next(iter(unnamed), None) or self._nearest(alike, of)

    def own_column(self, name: str, rows: Rows) -> Array | None:
        """A column that only ivbench's own sweep files have."""
        column = next((one for one in self._spare if _key(one) == name), None) if self.is_own_format else None
        return column.values[rows] if column and np.isfinite(column.values[rows]).all() else None

    def _nearest(self, found: list[Column], anchor: Column) -> Column | None:
        best = max(map(_trust, found), default=None)
        found = [column for column in found if _trust(column) == best]
        if not self._several or len(found) < 2:
            return min(found, key=lambda column: bool(column.heading.label), default=None)
        labelled = [column for column in found if column.heading.label == anchor.heading.label]
        leads = found[0].index < min(one.index for one in self._columns if one.heading.role == anchor.heading.role)
        side = [column for column in labelled or found if (column.index < anchor.index) == leads]
        return min(side or labelled or found, key=lambda column: abs(column.index - anchor.index))


def _key(column: Column) -> str:
    return "_".join(column.name.partition("(")[0].lower().split())


def _trust(column: Column) -> tuple[bool, int]:
    return column.heading.unit is not None, column.heading.rank


def _figure(column: Column) -> Figure | None:
    role, unit = column.heading[:2]
    if column.name in ("T", "t") and _could_be_temperature(column):
        role = "temperature"
    if role not in ("temperature", "area", "irradiance"):
        # Results beside the first rows are statements, which the context has. These are written in every row.
        figure = parse_figure(column.name) if role == "other" and column.is_full else None
        return figure if figure and figure.quantity in RESULTS else None
    weight = qualifiers.standing(role, column.name)
    if weight is None or (role == "irradiance" and len(column.known) and column.known.min() < 0):
        return None
    return Figure(role, unit, weight + (_FOR_EACH_POINT if unit else 0.0))


def _could_be_temperature(column: Column) -> bool:
    """T may also head the time, which keeps rising, and by more than a temperature drifts."""
    known = column.known
    if len(known) < 2:
        return False
    steady = np.ptp(known) < 0.03 * np.abs(known).min() and known.max() < 500
    return bool(steady or (column.name == "T" and np.mean(np.diff(known) > 0) < 0.8))


def _flags(columns: list[Column], count: int) -> Array:
    flags = np.zeros(count, int)
    for column in columns:
        if _FLAG_HEADING.fullmatch(column.name):
            flags |= np.array(list(map(cache(_flag_in), column.cells)))
        elif _LIMIT_HEADING.fullmatch(column.name):
            limited = np.array([cell.strip().lower() in _YES for cell in column.cells])
            flags |= limited * int(Flag.COMPLIANCE) * (not limited.all())
    return flags.astype(float)


def _flag_in(cell: str) -> int:
    words = re.findall("[A-Z]+", cell.upper())
    return sum(flag.value for flag in Flag if flag.name in words and "NO" not in words)


def filled(values: Array) -> Array | None:
    """The values with their gaps bridged, or None if there are none."""
    known = np.isfinite(values).nonzero()[0]
    if len(known) in (0, len(values)):
        return values if len(known) else None
    return np.interp(np.arange(len(values)), known, values[known])
