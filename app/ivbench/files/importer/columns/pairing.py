"""Which columns of a table are voltages and currents, and which of them make a curve together."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ivbench.errors import DataError
from ivbench.files.importer.columns import likeness, unnamed
from ivbench.files.importer.evidence import SLIGHT_LEAD, weigh
from ivbench.files.importer.layout.sheets import pick
from ivbench.files.importer.layout.tables import Column, NumberTable
from ivbench.files.importer.notation.headings import CURRENTS
from ivbench.files.importer.notation.qualifiers import is_foreign
from ivbench.files.importer.options import BOTH_COLUMNS, ImportOptions
from ivbench.findings import Finding, FindingType

COLUMNS_CHOSEN = FindingType(
    "columns.chosen", "note", "The headings do not single out the voltage and the current.", "current_column"
)
COLUMNS_DOUBTFUL = FindingType(
    "columns.doubtful", "warning", "Another column could as well be the voltage.", "voltage_column"
)

_LABELLED_VOLTAGE = -1.0
_MOST_COLUMNS_NAMED = 4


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
    told_voltages = _chosen(table, options.voltage_column, "voltage_column")
    told_currents = _chosen(table, options.current_column, "current_column")
    if set(told_voltages) & set(told_currents):
        raise DataError("The voltage and the current are the same column. Give two different ones.", *BOTH_COLUMNS)
    if told_voltages and told_currents:
        return _pair_chosen(told_voltages, told_currents)
    free = [column for column in table.columns if column not in told_voltages + told_currents]
    passed_over: list[Column] = []
    voltages = told_voltages or _measured(_swept(_named(free, ("voltage",)), passed_over), passed_over)
    currents = told_currents or _named(free, CURRENTS)
    guessed = not (voltages and currents)
    others = [column for column in unnamed.candidates(table) if column in free] if voltages or currents else []
    if not voltages:
        voltages = _unnamed_voltages(currents, others)
        if voltages and not told_currents:
            currents = _measured(_curves_among(currents, voltages, passed_over), passed_over)
    elif not told_currents:
        # Columns such as "Pixel 2" or "300 K" count too, when only the first of the currents is named as one.
        if not all(map(_is_programmed, currents)) or (currents and not _is_programmed(voltages[0])):
            follow = (one for one in others if one.index > currents[-1].index and one.heading.role == "curve")
            others = [one for one in follow if one.is_full] if len(voltages) == 1 else []
        currents = _measured(_curves_among([*currents, *others], voltages, passed_over), passed_over)
    if not (voltages and currents):
        return []
    pairs = [pair for group in _groups(voltages, currents) for pair in _pair_group(*group, passed_over)]
    return [_explained(pair, passed_over) if guessed or passed_over else pair for pair in pairs]


def guessed_pairs(table: NumberTable, stated_voc_V: list[float]) -> list[Pair]:
    """The curves in a table whose headings tell nothing."""
    if (verdict := unnamed.guess_columns(table, stated_voc_V)) is None:
        return []
    doubts = _doubt(verdict.rival[0][0]) if verdict.rival and verdict.lead < 2 * SLIGHT_LEAD else ()
    return [_explained(Pair(voltage, current, None, doubts), []) for voltage, current in verdict.best]


def _doubt(rival: Column) -> tuple[Finding, ...]:
    return (COLUMNS_DOUBTFUL(f"The voltage could as well be {rival}. Which column is it?"),)


def _explained(pair: Pair, passed_over: list[Column]) -> Pair:
    message = f"The voltage was taken from {pair.voltage} and the current from {pair.current}"
    left_out = ", ".join(map(str, passed_over[:_MOST_COLUMNS_NAMED]))
    finding = COLUMNS_CHOSEN(f"{message}, and not from {left_out}." if left_out else f"{message}.")
    return pair._replace(findings=(finding, *pair.findings))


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


def _named(columns: list[Column], roles: Sequence[str]) -> list[Column]:
    return [one for one in columns if one.heading.role in roles and not one.heading.uncertain and one.varies]


def _swept(voltages: list[Column], passed_over: list[Column]) -> list[Column]:
    """A monitor's steady signal is not the voltage of a curve."""
    swept = [column for column in voltages if not likeness.is_level(column)] or voltages
    passed_over += [column for column in voltages if column not in swept]
    return swept


def _measured(columns: list[Column], passed_over: list[Column]) -> list[Column]:
    """Measured values are taken before programmed ones."""
    top = max((column.heading.rank for column in columns), default=0)
    measured = {column.heading.label for column in columns if column.heading.rank == top}
    beaten = [
        one for one in columns if one.heading.rank < top and (one.heading.rank < 0 or one.heading.label in measured)
    ]
    passed_over += beaten
    return [column for column in columns if column not in beaten]


def _curves_among(columns: list[Column], voltages: list[Column], passed_over: list[Column]) -> list[Column]:
    """Leave out powers, ramps and monitors. A dead or shorted pixel stays, if it is headed like a sound one."""
    if len(columns) == 1 and columns[0].heading.role in CURRENTS:
        return columns
    real = unnamed.without_products(columns, voltages)
    shapes = {column: likeness.shape_of(_nearest(voltages, column), column) for column in real}
    sound = [column for column in real if shapes[column].is_diode and not likeness.is_level(column)]
    if not sound:
        is_alone = len(columns) == len(voltages) == 1
        alone = [column for column in real if is_alone and not (shapes[column].is_power or _is_programmed(column))]
        return [column for column in real if column.heading.role in CURRENTS] or alone
    stems, units = {_stem(column) for column in sound}, Counter(column.heading[:2] for column in sound)

    def is_pixel(column: Column) -> bool:
        headed_alike = (column.name and _stem(column) in stems) or (
            column.heading.unit and units[column.heading[:2]] > 1
        )
        is_monitor = is_foreign(column.name) and _stem(column) not in stems
        return bool(headed_alike) and not (is_monitor or shapes[column].is_power or _is_programmed(column))

    kept = [column for column in real if column in sound or is_pixel(column)]
    passed_over += [column for column in columns if column not in kept]
    return kept


def _is_programmed(column: Column) -> bool:
    """Whether the steps are more even than those of any measurement."""
    steps = np.abs(np.diff(column.known[:20]))
    return bool(np.ptp(steps) < 1e-4 * steps.max())


def _stem(column: Column) -> str:
    """The heading without what numbers it: "pixel" for both "Pixel 2" and "pixel_b"."""
    return " ".join(re.findall(r"[^\W\d_]{2,}", column.name.lower()))


def _nearest(known: list[Column], column: Column) -> Column:
    return next((one for one in reversed(known) if one.index < column.index), known[0])


def _unnamed_voltages(currents: list[Column], others: list[Column]) -> list[Column]:
    """With no heading to vouch for it, a voltage must give its current the bend of a diode."""

    def bends(column: Column) -> bool:
        current = min(currents, key=lambda one: (abs(one.index - column.index), -one.index))
        shape = likeness.shape_of(column, current)
        return shape.is_diode and shape.bend > 0 and not likeness.is_level(column)

    return list(filter(bends, unnamed.without_products(others, currents)))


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
    if len(voltages) == 1:
        return [Pair(voltages[0], *twin) for twin in twins.items()]
    first = next(iter(twins))
    bent = [column for column in voltages if likeness.shape_of(column, first).is_diode]
    if len(twins) == 1 and likeness.is_ramp(first) and bent and all(column.heading.label for column in bent):
        return [Pair(voltage, first, twins[first]) for voltage in bent]
    verdict = weigh(
        [(one, likeness.weight_as_curve(one, first) + _LABELLED_VOLTAGE * bool(one.heading.label)) for one in voltages],
        lambda best, other: abs((likeness.proportion(best, other) or 0.0) - 1) > 0.01,
    )
    passed_over += [column for column in voltages if column is not verdict.best]
    doubts = _doubt(verdict.rival) if verdict.rival and verdict.lead < SLIGHT_LEAD else ()
    return [Pair(verdict.best, *twin, doubts) for twin in twins.items()]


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
        # Like cells can be in proportion too, but only a change of unit makes them differ so much.
        return first.heading.unit is None and not 0.6 < (likeness.proportion(first, second) or 1.0) < 1.6
    return likeness.proportion(first, second) is not None
