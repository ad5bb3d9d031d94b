"""Cutting a pair of columns into its curves: by a column that names them, and where the sweep turns."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array
from ivbench.files.importer.columns.pairing import Pair, find_column
from ivbench.files.importer.columns.shape import noise, split_sweeps
from ivbench.files.importer.layout.tables import MIN_ROWS, Column, NumberTable
from ivbench.files.importer.notation.numerals import is_missing, is_number, parse_number
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding, FindingType

Rows = NDArray[np.intp]

# Steps of these sizes are settings. Smaller ones are a sensor's last digit.
_SETTING_STEPS = {"temperature": 2.0, "irradiance": 20.0}

_DIRECTION = re.compile(r"for(?:ward)?|fwd?|rev(?:erse)?|rv|backward|bwd?|up|down", re.IGNORECASE)
_LEAST_HYSTERESIS = 0.02

SCANS_DIFFER = FindingType(
    "scans.differ", "warning", "The forward and reverse scans of one file give different powers."
)
SWEEP_SPLIT = FindingType(
    "sweep.split", "note", "The voltage turns round or starts again, so the points make several curves.", "split"
)
ROWS_LOST = FindingType("rows.lost", "warning", "Rows with no readable voltage or current were left out.")
SUMMARY_ROW = FindingType("rows.summary", "note", "A row of totals or means was left out.")
DECIMAL_ASSUMED = FindingType(
    "decimal.assumed", "warning", "A mark as in 1,234 could be for decimals or for thousands.", "decimal"
)


@dataclass(eq=False)
class Trace:
    """One curve on its way in. `voltage` and `current` start as the file has them, and end in V and A or A/cm²."""

    pair: Pair
    rows: Rows
    label: str
    voltage: Array
    current: Array
    goes_both_ways: bool = False
    findings: list[Finding] = field(default_factory=list)

    def by_voltage(self) -> tuple[Array, Array]:
        if (self.voltage[1:] >= self.voltage[:-1]).all():
            return self.voltage, self.current
        order = np.argsort(self.voltage, kind="stable")
        return self.voltage[order], self.current[order]


def cut_traces(table: NumberTable, pairs: list[Pair], options: ImportOptions, *, split: bool) -> list[Trace]:
    groups = _row_groups(table, pairs, options)
    traces = []
    for label, rows in groups:
        for pair, name in zip(pairs, _pair_labels(pairs), strict=True):
            traces += _cut_pair(table, pair, rows, f"{label} {name}".strip(), split=split, alone=len(pairs) == 1)
    return traces


def note_hysteresis(lit: list[Trace]) -> None:
    """Each scan of a hysteretic cell may fit well by itself, so only the two together show that something is amiss."""
    # A loop that was kept whole is compared with itself. Its halves share its list of findings.
    scans = (
        replace(trace, voltage=trace.voltage[part], current=trace.current[part])
        for trace in lit
        for part in split_sweeps(trace.voltage)
    )
    for first, second in pairwise(scans):
        same_cell = _DIRECTION.sub("", first.label) == _DIRECTION.sub("", second.label)
        opposed = (first.voltage[-1] - first.voltage[0]) * (second.voltage[-1] - second.voltage[0]) < 0
        if not (same_cell and (opposed or first.label != second.label)):
            continue
        voltage, current = first.by_voltage()
        low, high = sorted((voltage * one).max() for one in (current, np.interp(voltage, *second.by_voltage())))
        if low > 0 and high - low > max(_LEAST_HYSTERESIS * high, 3 * noise(current) * voltage[-1]):
            finding = SCANS_DIFFER(
                f"The forward and reverse scans differ by {100 * (1 - low / high):.1f} % in maximum power. "
                "A diode model does not describe hysteresis, so the parameters depend on the scan.",
                share=float(1 - low / high),
            )
            first.findings.append(finding)
            second.findings.append(finding)


def _pair_labels(pairs: list[Pair]) -> list[str]:
    labels = [pair.current.heading.label or pair.voltage.heading.label for pair in pairs]
    if len(pairs) == 1:
        return [""]
    if len(set(labels)) == 1:
        labels = [pair.voltage.heading.label for pair in pairs]
    if len(set(labels)) == 1:
        labels = [str(number) for number in range(1, len(pairs) + 1)]
    return labels


def _cut_pair(table: NumberTable, pair: Pair, rows: Rows, label: str, *, split: bool, alone: bool) -> list[Trace]:
    voltage, current = pair.voltage.values, pair.current.values
    whole = np.isfinite(voltage[rows] + current[rows])
    kept = rows[whole]
    if len(kept) < 1:
        return []
    findings = [*pair.findings, *_ambiguous_mark(pair.voltage), *_ambiguous_mark(pair.current)]
    findings += _lost_rows(table, pair, rows[~whole], kept, alone) + _summaries(table)
    parts = [kept[part] for part in split_sweeps(voltage[kept])] if split else [kept]
    if len(parts) > 1:
        findings.append(
            SWEEP_SPLIT(f"The voltage turns round or starts again, so the points make {len(parts)} curves.")
        )
    turns = len({voltage[part[-1]] > voltage[part[0]] for part in parts}) > 1
    return [Trace(pair, part, label, voltage[part], current[part], turns, list(findings)) for part in parts]


def _ambiguous_mark(column: Column) -> list[Finding]:
    cell = column.numbers.ambiguous
    return [DECIMAL_ASSUMED(f"'{cell}' was read as {parse_number(cell, column.numbers.mark):g}.")] if cell else []


def _summaries(table: NumberTable) -> list[Finding]:
    return [
        SUMMARY_ROW(f"Line {row + 1} sums up the others, and is no point: '{_shown(table, row)}'.", line=row + 1)
        for row in table.summaries[:1]
    ]


def _shown(table: NumberTable, row: int) -> str:
    return " ".join(table.sheet.lines[row][:60].split())


def _lost_rows(table: NumberTable, pair: Pair, lost: Rows, kept: Rows, alone: bool) -> list[Finding]:
    """Empty cells before or after a curve only pad it to the length of its neighbours."""

    def is_damaged(row: int) -> bool:
        cells = [column.cells[row].strip() for column in (pair.voltage, pair.current)]
        if kept[0] < row < kept[-1]:
            return any(cells)
        return bool(re.search(r"\d", cells[1]) or (re.search(r"\d", cells[0]) and (cells[1] or alone)))

    damaged = [row for row in lost.tolist() if is_damaged(row)]
    if not damaged:
        return []
    first = table.rows[damaged[0]]
    count = "1 row was" if len(damaged) == 1 else f"{len(damaged)} rows were"
    shown = _shown(table, first)
    message = f"{count} left out for lack of a voltage or current, starting with line {first + 1}: '{shown}'."
    return [ROWS_LOST(message, count=len(damaged), line=first + 1)]


def _row_groups(table: NumberTable, pairs: list[Pair], options: ImportOptions) -> list[tuple[str, Rows]]:
    if options.curve_column is not None:
        keys = [find_column(table, options.curve_column, "curve_column")]
    else:
        used = {column for pair in pairs for column in pair[:3]}
        keys = _key_columns([column for column in table.columns if column not in used], pairs[0].voltage)
    if not keys:
        return [("", np.arange(len(table.rows)))]
    names = [_names(column) for column in keys]
    groups = _group(names[0] if len(keys) == 1 else [" ".join(parts) for parts in zip(*names, strict=True)])
    return list(groups.items())


def _key_columns(columns: list[Column], voltage: Column) -> list[Column]:
    """The columns that name the curves. Each of them tells more curves apart than those before it."""
    keys: list[Column] = []
    count = 1
    for column in sorted(columns, key=lambda column: column.heading.role != "curve"):
        if _names_curves(column, voltage):
            sizes = Counter(zip(*map(_names, [*keys, column]), strict=True))
            if len(sizes) > count and len(column.cells) > MIN_ROWS * len(sizes):
                keys.append(column)
                count = len(sizes)
    return keys


def _names_curves(column: Column, voltage: Column) -> bool:
    role = column.heading.role
    is_text = role == "" and any(cell and not is_number(cell) and not is_missing(cell) for cell in column.cells[:1])
    if column.heading.uncertain or not (is_text or role in ("curve", *_SETTING_STEPS)):
        return False
    if not 1 < len(set(column.cells)) <= len(column.cells) / MIN_ROWS:
        return False
    if role in _SETTING_STEPS:
        steps = np.diff(np.unique(column.known))
        if not len(steps) or steps.min() < _SETTING_STEPS[role]:
            return False
    # The name of a range or a state changes along a sweep. The name of a curve holds for a whole one.
    spans = [
        np.ptp(known) if len(known := _finite(voltage.values[rows])) else 0.0
        for rows in _group(_names(column)).values()
    ]
    least = sorted(spans)[(len(spans) - 1) // 2] if role == "curve" else min(spans)
    return voltage.varies and bool(least > (0.01 if role == "curve" else 0.5) * np.ptp(voltage.known))


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _names(column: Column) -> list[str]:
    """A name that is written only on a curve's first row holds until the next."""
    unit = f" {column.heading.unit.text}" if column.heading.unit else ""
    names, last = [], ""
    for cell in column.cells:
        last = cell.strip() + unit if cell.strip() else last
        names.append(last)
    return names


def _group(names: list[str]) -> dict[str, Rows]:
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return {name: np.array(group) for name, group in rows.items()}
