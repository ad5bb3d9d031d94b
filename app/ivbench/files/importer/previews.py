"""What the window shows before a file is imported, so that the user can correct a guess."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ivbench.curve import Curve
from ivbench.errors import IvbenchError
from ivbench.files.importer.formats.archives import is_archive
from ivbench.files.importer.formats.dialects import in_dialect
from ivbench.files.importer.formats.general import find_curve_tables, import_curves
from ivbench.files.importer.formats.readers import reader_for
from ivbench.files.importer.formats.runs import read_sweep
from ivbench.files.importer.layout.sheets import Sheet, load_sheets
from ivbench.files.importer.layout.tables import NumberTable, find_tables
from ivbench.files.importer.options import DECIMALS, SEPARATORS, ImportOptions
from ivbench.files.importer.sources import PathLike, read, select

_ROWS_SHOWN = 30
_LINES_SHOWN = 200


@dataclass
class Preview:
    """As much as could be made of a file. If `error` is set there are no curves, but there may be rows.

    error_options: the fields of `ImportOptions` that may cure the error.
    lines: the start of the file as text.
    sheets: the names of a workbook's sheets.
    column_names, rows: the first table; a column with no heading has an empty name.
    guesses: what was settled for the first curve, by field of `ImportOptions`. Columns are counted from 1.
    """

    lines: Sequence[str] = ()
    sheets: Sequence[str] = ()
    column_names: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    guesses: Mapping[str, Any] = field(default_factory=dict)
    curves: Sequence[Curve] = ()
    error: str = ""
    error_options: Sequence[str] = ()


def preview(path: PathLike, options: ImportOptions | None = None) -> Preview:
    """Never raises for a bad file. Where the general reader has no part, it gives only the curves or the error."""
    shown = Preview()
    options = options or ImportOptions()
    try:
        if Path(path).is_dir() or is_archive(Path(path)) or reader_for(Path(path))[0]:
            shown.curves = read(path, options)
        else:
            _fill(shown, Path(path), options)
    except IvbenchError as error:
        shown.error, shown.error_options = error.message, error.options
    except OSError as error:
        shown.error = str(error)
    return shown


def _fill(shown: Preview, path: Path, options: ImportOptions) -> None:
    sheets, options = in_dialect(load_sheets(path, options), options)
    shown.sheets = [sheet.name for sheet in sheets if sheet.name]
    shown.lines = [line[:500] for sheet in sheets[:1] for line in sheet.lines[:_LINES_SHOWN]]
    try:
        found = find_curve_tables(sheets, options)
    except IvbenchError:
        _show_longest_table(shown, sheets, options)
        raise
    _show_table(shown, found[0].table)
    imported = import_curves(path, sheets, found, options).imported
    shown.curves = select([one.curve for one in imported], options)
    shown.guesses = {**shown.guesses, **next(one.settled for one in imported if one.curve is shown.curves[0])}
    if (sweep := read_sweep(path, options)) is not None:
        shown.curves = [sweep]


def _show_longest_table(shown: Preview, sheets: Sequence[Sheet], options: ImportOptions) -> None:
    if tables := [table for sheet in sheets for table in find_tables(sheet, options)]:
        _show_table(shown, max(tables, key=lambda table: len(table.rows)))


def _show_table(shown: Preview, table: NumberTable) -> None:
    shown.column_names = [column.name for column in table.columns]
    shown.rows = list(zip(*(column.cells[:_ROWS_SHOWN] for column in table.columns), strict=True))
    shown.guesses = {
        "separator": next(name for name, mark in SEPARATORS.items() if mark == table.sheet.separator),
        "decimal": next(name for name, mark in DECIMALS.items() if mark == table.columns[0].mark),
    }
