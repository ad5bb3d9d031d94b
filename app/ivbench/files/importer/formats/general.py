"""Reading one file: choosing the tables that hold curves, and naming the curves."""

import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ivbench.errors import DataError, NoDiode
from ivbench.files.importer.columns.likeness import weight_as_curve
from ivbench.files.importer.columns.listed_results import lists_results, no_points, without_results
from ivbench.files.importer.columns.pairing import Pair, guessed_pairs, named_pairs
from ivbench.files.importer.evidence import weigh
from ivbench.files.importer.layout.context import contexts_of, rows_of_text
from ivbench.files.importer.layout.sheets import Sheet, numbered, transposed
from ivbench.files.importer.layout.statements import find_statements
from ivbench.files.importer.layout.tables import MIN_ROWS, NumberTable, find_tables, long_rows
from ivbench.files.importer.meaning.assembly import Assembler, Imported
from ivbench.files.importer.meaning.orientation import NO_DIODE, NO_SWEEP
from ivbench.files.importer.meaning.sisters import Sisters, Vote
from ivbench.files.importer.notation.headings import CURRENTS
from ivbench.files.importer.notation.numerals import is_number
from ivbench.files.importer.options import BOTH_COLUMNS, ImportOptions

_MOST_ROWS_TURNED = 500
_MOST_PAIRS_WEIGHED = 4
_LINES_ABOVE = 60


class CurveTable(NamedTuple):
    table: NumberTable
    pairs: list[Pair]


def find_curve_tables(sheets: Sequence[Sheet], options: ImportOptions) -> list[CurveTable]:
    """Tables whose headings name a curve come first. Only if there is none do bare numbers count."""
    tables = [table for sheet in sheets for table in find_tables(sheet, options)]
    listed = [] if options.voltage_column and options.current_column else list(filter(lists_results, tables))
    tables = [table for table in tables if table not in listed]
    problems: list[DataError] = []

    def search(among: list[NumberTable], pair: Callable[[NumberTable], list[Pair]]) -> list[CurveTable]:
        found = []
        for table in among:
            try:
                found.append(CurveTable(table, pair(table)))
            except DataError as problem:
                problems.append(problem)
        return [one for one in found if one.pairs]

    def by_name(table: NumberTable) -> list[Pair]:
        return named_pairs(table, options)

    if found := search(tables, by_name):
        return _without_summaries(found)
    turned = [table for sheet in sheets for table in _turned_tables(sheet, options)]
    # Headings that were turned with their rows begin those rows. Any other text is not theirs.
    is_headed = any(
        not is_number(sheet.cells(row)[0]) for sheet in sheets for row in long_rows(sheet)[:_MOST_ROWS_TURNED]
    )
    if found := search(turned if is_headed else [], by_name):
        return found
    if options.voltage_column is None and options.current_column is None:

        def by_numbers(table: NumberTable) -> list[Pair]:
            return guessed_pairs(table, _stated_voc_V(table))

        # A table that is wider than it is long may have its curves in rows or in columns.
        is_wide = all(len(table.rows) < len(table.columns) / 2 for table in tables)
        ways = [[table for table in some if not _names_either(table)] for some in (tables, turned if is_wide else [])]
        if readings := [found for some in ways if (found := search(some, by_numbers))]:
            weighed = ((found, _weight(found) if len(readings) > 1 else 0.0) for found in readings)
            return _without_summaries(weigh(weighed, operator.is_not).best)
    if listed and not problems:
        raise no_points(listed[0])
    raise problems[-1] if problems else _why_no_curve(sheets, tables)


def _weight(found: list[CurveTable]) -> float:
    pairs = [pair for one in found for pair in one.pairs][:_MOST_PAIRS_WEIGHED]
    return min(weight_as_curve(pair.voltage, pair.current) for pair in pairs)


def _stated_voc_V(table: NumberTable) -> list[float]:
    above = range(max(0, table.rows[0] - _LINES_ABOVE), table.rows[0])
    stated = find_statements(rows_of_text(table.sheet, above), table.columns[0].mark)
    return [
        abs(value) * (one.figure.unit.scale if one.figure.unit else 1.0)
        for one in stated
        if one.figure.quantity == "voc"
        for value in one.values
    ]


def _turned_tables(sheet: Sheet, options: ImportOptions) -> list[NumberTable]:
    rows = without_results(sheet, long_rows(sheet))
    return find_tables(transposed(sheet, rows), options) if 2 <= len(rows) <= _MOST_ROWS_TURNED else []


def _names_either(table: NumberTable) -> bool:
    return any(column.heading.role in ("voltage", *CURRENTS) for column in table.columns)


def _without_summaries(found: list[CurveTable]) -> list[CurveTable]:
    """A few rows of settings or results, laid out unlike the curves that follow them, are no curve."""
    longest = max((one.table for one in found), key=lambda table: len(table.rows))
    names = [column.name for column in longest.columns]
    return [
        one
        for one in found
        if len(one.table.rows) >= min(10, len(longest.rows))
        or (any(names) and [column.name for column in one.table.columns] == names)
    ]


def _why_no_curve(sheets: Sequence[Sheet], tables: list[NumberTable]) -> DataError:
    table = max(tables, key=lambda table: len(table.rows), default=None)
    counts = Counter(
        sum(map(is_number, sheet.cells(row))) for sheet in sheets for row in range(min(len(sheet.lines), 2000))
    )
    if counts[1] >= max(10, 2 * len(table.rows) if table else 0):
        return DataError(
            "The file holds one column of numbers, and a curve needs both voltage and current. If they were saved "
            "in two files, put the columns side by side in one. If there are more columns, give the separator.",
            "separator",
        )
    if table is None:
        return DataError(
            f"No table was found: a curve needs at least {MIN_ROWS} rows, each with a voltage and a current. "
            "If the file has them, say how they are written.",
            "separator",
            "decimal",
            "encoding",
        )
    for column in table.columns:
        if column.heading.role in ("voltage", *CURRENTS) and not column.heading.uncertain and not column.varies:
            fault = "is constant" if len(column.known) >= MIN_ROWS else f"has fewer than {MIN_ROWS} numbers"
            return DataError(f"{column} {fault}, so this is no I-V curve. Another column can be chosen.", *BOTH_COLUMNS)
    roles = {column.heading.role for column in table.columns}
    names = numbered([column.name for column in table.columns])
    has_voltage, has_current = "voltage" in roles, bool(roles & {*CURRENTS})
    missing = (
        "" if has_voltage == has_current else f"The table has no {'current' if has_voltage else 'voltage'} column. "
    )
    return DataError(
        f"{missing}No two columns look like the voltage and the current of a diode. If they are there, "
        f"choose them from: {names}.",
        *BOTH_COLUMNS,
    )


class FileCurves(NamedTuple):
    """`votes` are for the units that the file left open."""

    imported: list[Imported]
    votes: list[Vote]


def import_curves(
    path: Path, sheets: Sequence[Sheet], found: list[CurveTable], options: ImportOptions, sisters: Sisters | None = None
) -> FileCurves:
    """`sisters` hold the votes of all the files that are read together. Without them, the file's tables vote alone."""
    with np.errstate(all="ignore"):
        assemblers = list(_assemblers(path, sheets, found, options))
        votes = [vote for assembler in assemblers for vote in assembler.votes]
        sisters = sisters or Sisters(votes)
        imported = [one for assembler in assemblers for one in assembler.curves(sisters)]
    if not imported:
        raise DataError("No row has both a voltage and a current. Check the columns.", *BOTH_COLUMNS)
    for fault, refusal in ((NO_DIODE, NoDiode), (NO_SWEEP, DataError)):
        faults = [finding for one in imported if (finding := fault.among(one.curve.findings))]
        if len(faults) == len(imported) and not options.kind:
            raise refusal(faults[0].message)
    _make_labels_distinct(imported, path.stem)
    return FileCurves(imported, votes)


def _assemblers(
    path: Path, sheets: Sequence[Sheet], found: list[CurveTable], options: ImportOptions
) -> Iterator[Assembler]:
    by_sheet: dict[str, list[CurveTable]] = {}
    for one in found:
        by_sheet.setdefault(one.table.sheet.name, []).append(one)
    # A workbook often keeps its settings on a sheet of their own.
    spare = [rows_of_text(sheet, range(len(sheet.lines))) for sheet in sheets if sheet.name not in by_sheet]
    elsewhere = [statement for rows in spare for statement in find_statements(rows, ".")]
    for name, group in by_sheet.items():
        used = [{column.index for pair in one.pairs for column in pair[:2]} for one in group]
        for one, context in zip(group, contexts_of([one.table for one in group], used, elsewhere), strict=True):
            if len(by_sheet) > 1:
                context = context._replace(title=f"{name} {context.title}".strip())
            yield Assembler(path, one.table, one.pairs, context, options)


def _make_labels_distinct(imported: list[Imported], file_name: str) -> None:
    if len(imported) == 1:
        imported[0].curve.label = imported[0].curve.label or file_name
        return
    total = Counter(one.curve.label for one in imported)
    seen: Counter[str] = Counter()
    for one in imported:
        label = one.curve.label
        seen[label] += 1
        if total[label] > 1 or not label:
            one.curve.label = f"{label} {seen[label]}".strip()
