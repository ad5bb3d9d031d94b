"""The rows of a spreadsheet's pages: .xlsx, .xls, .xlsb and .ods, whatever the file is called."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

from ivbench.errors import DataError
from ivbench.files.importer.layout.limits import MAX_BYTES, MAX_CELLS, MAX_ROWS, refuse_above

ZIP_MARK = b"PK\x03\x04"
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
# Office files are zip archives, and one member tells which kind.
_MEMBERS = {
    "xl/workbook.xml": ".xlsx",
    "xl/workbook.bin": ".xlsb",
    "content.xml": ".ods",
    "[Content_Types].xml": "Office",
}
_ODS_PARTS = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_REPEATED = re.compile(rb'-repeated="(\d{1,18})')

Pages = dict[str, Callable[[], Iterable[Sequence[Any]]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, _OLD_OFFICE_MARK))


def office_kind(archive: zipfile.ZipFile) -> str | None:
    """None for an archive of ordinary files."""
    names = set(archive.namelist())
    return next((kind for member, kind in _MEMBERS.items() if member in names), None)


def page_texts(data: bytes, choose: Callable[[list[str]], list[str]]) -> list[tuple[str, str]]:
    """The name of each chosen page, and its cells as tab-separated lines."""
    kind = ".xls" if data.startswith(_OLD_OFFICE_MARK) else ".xlsx"
    try:
        with warnings.catch_warnings(action="ignore"):
            kind = _checked_kind(io.BytesIO(data)) if kind == ".xlsx" else kind
            pages = _streamed_pages(data) if kind == ".xlsx" else _whole_pages(data)
            return [(name, "\n".join(_lines(pages[name]()))) for name in choose(list(pages))]
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except ImportError as error:
        raise DataError(
            f"The library that reads {kind} files cannot be loaded ({error}). Install ivbench again, "
            "or save the file as .csv."
        ) from None
    except BaseException:  # Both libraries let their parsers' errors through, and a Rust panic is no Exception.
        raise DataError(
            f"The file is a damaged or password-protected {kind} workbook, or another kind of Office file. "
            "Save it as .xlsx or .csv, with no password."
        ) from None


def tab_line(cells: Iterable[object]) -> str:
    return "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in cells)


def _checked_kind(file: IO[bytes]) -> str:
    with zipfile.ZipFile(file) as archive:
        unpacked = sum(item.file_size for item in archive.infolist())
        refuse_above(unpacked // 10**6, 2 * MAX_BYTES // 10**6, "MB when unpacked")
        kind = office_kind(archive)
        if kind is None:
            raise DataError("The file is a zip archive inside another one, or from a pipe. Unpack it first.")
        if kind == ".ods":
            refuse_above(_ods_cells(archive.read("content.xml")), MAX_CELLS, "cells")
        return ".xlsx" if kind == "Office" else kind


def _ods_cells(content: bytes) -> int:
    """The largest page's size. A few bytes can repeat a cell a billion times."""
    largest = row = column = width = 0
    for part, attributes in _ODS_PARTS.findall(content):
        times = int(match[1]) if (match := _REPEATED.search(attributes)) else 1
        if part == b"table":
            row = width = 0
        elif part == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in attributes:
                width = max(width, column)
                largest = max(largest, row * width)
    return largest


def _streamed_pages(data: bytes) -> Pages:
    """Row by row, since one stray cell in a far corner would make the whole page take gigabytes."""
    import openpyxl

    def rows_of(page: Any) -> Callable[[], Iterable[Sequence[Any]]]:
        # Some programs state a wrong size for the sheet, which would cut it short.
        page.reset_dimensions()
        return lambda: page.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {page.title: rows_of(page) for page in book.worksheets}


def _whole_pages(data: bytes) -> Pages:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows_of(name: str) -> Callable[[], Iterable[Sequence[Any]]]:
        return lambda: ([*map(_whole, row)] for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False))

    return {page.name: rows_of(page.name) for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet}


def _whole(cell: object) -> object:
    """These formats keep every number as a float, and pixel 1 should not be called 1.0."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _lines(rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    cells = 0
    for count, row in enumerate(rows, 1):
        cells += len(row)
        refuse_above(count, MAX_ROWS, "rows")
        refuse_above(cells, MAX_CELLS, "cells")
        yield tab_line(row)
