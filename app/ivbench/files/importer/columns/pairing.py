"""Which columns of a table are voltages and currents, and which of them make a curve together."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ivbench.errors import DataError
from ivbench.files.importer.columns import unnamed
from ivbench.files.importer.layout.sheets import pick
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.notation.headings import CURRENTS
from ivbench.files.importer.options import BOTH_COLUMNS, ImportOptions
from ivbench.findings import Finding, FindingType

COLUMNS_CHOSEN = FindingType(
    "columns.chosen", "note", "The headings do not single out the voltage and the current.", "current_column"
)


class Pair(NamedTuple):
    """`twin` is the same current in other units, as a density beside a current."""

    voltage: Column
    current: Column
    twin: Column | None = None
    findings: tuple[Finding, ...] = ()


def find_column(table: NumberTable, wanted: str | int, option: str) -> Column:
    return table.columns[pick(wanted, [column.name for column in table.columns], "column", option)]


def named_pairs(table: NumberTable, options: ImportOptions) -> list[Pair]:
    """The curves that the headings or the options point to."""
    voltages = _chosen(table, options.voltage_column, "voltage_column")
    currents = _chosen(table, options.current_column, "current_column")
    if set(voltages) & set(currents):
        raise DataError("The voltage and the current are the same column. Give two different ones.", *BOTH_COLUMNS)
    if voltages and currents:
        return _pair_chosen(voltages, currents)
    free = [column for column in table.columns if column not in voltages + currents]
    passed_over: list[Column] = []
    voltages = voltages or _best(free, ("voltage",), passed_over)
    currents = currents or _best(free, CURRENTS, passed_over)
    guessed = not (voltages and currents)
    others = [column for column in unnamed.candidates(table) if column not in voltages + currents]
    if voltages and not currents:
        currents = unnamed.partners(voltages, others, as_current=True)
    elif currents and not voltages:
        voltages = unnamed.partners(currents, others, as_current=False)
    elif voltages and options.current_column is None:
        currents += _unnamed_alike(voltages, currents, others)
    if not (voltages and currents):
        return []
    pairs = [pair for group in _groups(voltages, currents) for pair in _pair_group(*group, passed_over)]
    return [_explained(pair) if guessed or passed_over else pair for pair in pairs]


def guessed_pairs(table: NumberTable) -> list[Pair]:
    """The curves in a table whose headings tell nothing."""
    return [_explained(Pair(*columns)) for columns in unnamed.guess_columns(table)]


def _explained(pair: Pair) -> Pair:
    finding = COLUMNS_CHOSEN(f"The voltage was taken from {pair.voltage} and the current from {pair.current}.")
    return pair._replace(findings=(finding,))


def _chosen(table: NumberTable, wanted: str | int | None, option: str) -> list[Column]:
    if wanted is None:
        return []
    whole = isinstance(wanted, int) or any(column.name == wanted for column in table.columns)
    return [find_column(table, one, option) for one in ([wanted] if whole else str(wanted).split(","))]


def _pair_chosen(voltages: list[Column], currents: list[Column]) -> list[Pair]:
    count = max(len(voltages), len(currents))
    if min(len(voltages), len(currents)) not in (1, count):
        raise DataError("Give one voltage column for all the current columns, or one for each.", "voltage_column")
    return [Pair(voltages[index % len(voltages)], currents[index % len(currents)]) for index in range(count)]


def _best(columns: list[Column], roles: Sequence[str], passed_over: list[Column]) -> list[Column]:
    """Measured values are taken before programmed ones, and a monitor's steady signal is no curve."""
    found = [one for one in columns if one.heading.role in roles and not one.heading.uncertain and one.varies]
    if not all(map(unnamed.is_level, found)):
        passed_over += filter(unnamed.is_level, found)
        found = [column for column in found if not unnamed.is_level(column)]
    top = max((column.heading.rank for column in found), default=0)
    measured = {column.heading.label for column in found if column.heading.rank == top}
    beaten = [
        one for one in found if one.heading.rank < top and (one.heading.rank < 0 or one.heading.label in measured)
    ]
    passed_over += beaten
    return [column for column in found if column not in beaten]


def _unnamed_alike(voltages: list[Column], currents: list[Column], others: list[Column]) -> list[Column]:
    """Columns such as "Pixel 2" or "300 K", when only the first of the currents is named as one."""
    following = [one for one in others if one.index > currents[-1].index and one.heading.role == "curve"]
    return unnamed.partners(voltages, following, as_current=True) if len(voltages) == 1 else []


def _groups(voltages: list[Column], currents: list[Column]) -> list[tuple[list[Column], list[Column]]]:
    """Neighbouring voltage and current columns, in whichever order the table has them."""
    ordered = sorted(voltages + currents, key=lambda column: column.index)
    is_voltage = set(voltages).__contains__
    runs = [list(run) for _, run in groupby(ordered, is_voltage)]
    if len(runs) % 2:
        runs[-3] += runs[-1]
    groups = zip(runs[::2], runs[1::2], strict=False)
    return [(first, second) if is_voltage(first[0]) else (second, first) for first, second in groups]


def _pair_group(voltages: list[Column], currents: list[Column], passed_over: list[Column]) -> list[Pair]:
    twins = _without_twins(currents)
    voltages = list(_without_twins(voltages))
    if len(voltages) == len(twins):
        by_label = {column.heading.label: column for column in voltages}
        if len(by_label) == len(voltages) and set(by_label) == {column.heading.label for column in twins}:
            voltages = [by_label[column.heading.label] for column in twins]
        return [Pair(voltage, *twin) for voltage, twin in zip(voltages, twins.items(), strict=True)]
    if len(voltages) > 1:
        first = next(iter(twins))
        fitting = [column for column in voltages if unnamed.traces_a_curve(column, first)] or voltages
        if len(twins) == 1 and unnamed.is_ramp(first) and all(column.heading.label for column in fitting):
            return [Pair(voltage, first, twins[first]) for voltage in fitting]
        plain = min(fitting, key=lambda column: bool(column.heading.label))
        passed_over += [column for column in voltages if column is not plain]
        voltages = [plain]
    return [Pair(voltages[0], *twin) for twin in twins.items()]


def _without_twins(columns: list[Column]) -> dict[Column, Column | None]:
    """Of two columns that hold one quantity in two units, keep the one whose unit is the surer."""
    kept: dict[Column, Column | None] = {}
    for column in columns:
        first = next((other for other in list(kept)[-50:] if _are_twins(other, column)), None)
        if first is None:
            kept[column] = None
        elif _sureness(column) > _sureness(first):
            kept = {(column if key is first else key): (first if key is first else twin) for key, twin in kept.items()}
        else:
            kept[first] = kept[first] or column
    return kept


def _sureness(column: Column) -> tuple[bool, bool]:
    # With no unit, a density is the safer guess: sunlight limits what it can be.
    stated = column.heading.unit is not None
    return stated, (column.heading.role == "density") != stated


def _are_twins(first: Column, second: Column) -> bool:
    same_unit = (first.heading.role, first.heading.unit) == (second.heading.role, second.heading.unit)
    if same_unit and first.heading.rank == second.heading.rank and np.nansum(first.values * second.values) > 0:
        return False
    return unnamed.proportion(first, second) is not None
