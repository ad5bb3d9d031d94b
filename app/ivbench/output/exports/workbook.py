"""Tables of plain values, written as CSV, xlsx or JSON. Text stays text in each."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ivbench.files.destination import EXPORT_MARK
from ivbench.findings import Finding
from ivbench.storage import strict_json

Row = dict[str, Any]
FORMAT_VERSION = 1

# Where decimal commas are usual, Excel starts a new cell at each semicolon.
_FORMULA = re.compile(r"(^|[;\n])(\s*[=+@-])")
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_EXCEL_TEXT_LIMIT, _EXCEL_ROW_LIMIT = 32767, 1048575


@dataclass(frozen=True)
class Workbook:
    """`sheets` are named rows, the main table first. `details` gives what JSON holds besides that table."""

    sheets: Mapping[str, Iterable[Row]]
    details: Callable[[], Mapping[str, Any]]
    simulated: bool

    def main_table(self) -> list[Row]:
        """Each row says where it comes from, since rows get copied into other tables."""
        rows = list(next(iter(self.sheets.values())))
        blank = dict.fromkeys(name for row in rows for name in row)
        return [
            blank | row | {"simulated": row.get("simulated", self.simulated), EXPORT_MARK: FORMAT_VERSION}
            for row in rows
        ]


def finding_rows(findings: Iterable[Finding]) -> list[Row]:
    return [{"warning": one.sentence, "severity": one.severity, "code": one.code} for one in findings]


def to_csv(workbook: Workbook) -> bytes:
    return rows_as_csv(workbook.main_table())


def rows_as_csv(rows: Sequence[Row]) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    for line in _lines(rows):
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in line)
    return text.getvalue().encode("utf-8-sig")


def as_text(text: str) -> str:
    """With a leading ' wherever a spreadsheet would start a formula."""
    return _FORMULA.sub(r"\1'\2", text)


def to_xlsx(workbook: Workbook) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = EXPORT_MARK

    def text_cell(sheet: Any, text: str, bold: bool) -> Any:
        cell: Any = WriteOnlyCell(sheet, text[:_EXCEL_TEXT_LIMIT])
        cell.data_type = "s"
        if _FORMULA.match(text):
            cell.quotePrefix = True
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        return cell

    for place, (name, source) in enumerate(workbook.sheets.items()):
        rows = list(islice(source, _EXCEL_ROW_LIMIT)) if place else workbook.main_table()
        if not rows:
            continue
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        lines = _lines(rows)
        for index, column in enumerate(zip(*lines[:100], strict=True), 1):
            longest = max(len(cell) for cell in column if isinstance(cell, str))
            sheet.column_dimensions[get_column_letter(index)].width = min(max(longest + 2, 12), 60)
        for number, line in enumerate(lines):
            sheet.append([text_cell(sheet, cell, number == 0) if isinstance(cell, str) else cell for cell in line])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def to_json(workbook: Workbook) -> bytes:
    return strict_json({EXPORT_MARK: FORMAT_VERSION, **workbook.details(), "table": workbook.main_table()}).encode()


def _lines(rows: Sequence[Row]) -> list[list[Any]]:
    """The header, then each row's cells under it."""
    header = list(dict.fromkeys(name for row in rows for name in row))
    return [header, *([_cell(row.get(name)) for name in header] for row in rows)]


def _cell(value: Any) -> Any:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, str):
        return _CONTROL_CHARACTERS.sub(" ", value) or None
    return None if isinstance(value, float) and not math.isfinite(value) else value
