"""From a file to lines of cells: its bytes, its pages and its separator."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from ivbench.errors import DataError
from ivbench.files.importer.layout.limits import MAX_BYTES, MAX_CELLS, MAX_LINE_CHARACTERS, MAX_ROWS, refuse_above
from ivbench.files.importer.layout.workbooks import is_workbook, page_texts, tab_line
from ivbench.files.importer.notation.numerals import is_number
from ivbench.files.importer.options import SEPARATORS, ImportOptions
from ivbench.text import decode

_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)
# Dashes, full-width digits, and what becomes of µ, ° and ² when a spreadsheet takes UTF-8 for its own code page.
_PLAIN_FORMS = dict(zip("−–‐－＋．０１２３４５６７８９", "----+.0123456789", strict=True))
_PLAIN_FORMS |= {"Âµ": "µ", "Î¼": "µ", "Â°": "°", "Â²": "²"}
_TYPOGRAPHY = re.compile("|".join(_PLAIN_FORMS))
_STRUCTURED = re.compile(r'\s*(?:\[\s*)?\{\s*"(?:.|\n){0,2000}?[\[{]|\s*<(?:\?xml|!doctype|html)', re.IGNORECASE)
# A log that was saved from a terminal keeps them.
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_WIDE_GAP = re.compile(r"\s\s+")
_LONG_DIGITS = re.compile("00000+")
_QUOTED = re.compile(r'(?<![^\n,;\t])"[^"]{0,200}"(?![^\n,;\t])')
# Fixed-width output leaves no space before a minus sign when a number fills its field.
_WORD = re.compile(r'"[^"]*"|\S+?(?:(?<=\d)(?=[-+]\d*\.\d)|(?!\S))')


@dataclass
class Sheet:
    """A text file, or one worksheet. `patterns` are the lines with every digit 0, so that few of them differ."""

    name: str
    lines: list[str]
    patterns: list[str]
    separator: str

    def cells(self, row: int) -> list[str]:
        return split_line(self.lines[row], self.separator)

    def phrases(self, row: int) -> list[str]:
        """As `cells`, but a single space does not part a name from its unit."""
        cells = _WIDE_GAP.split(self.lines[row].strip()) if self.separator == " " else []
        return cells if len(cells) > 1 else self.cells(row)


def load_sheets(path: Path, options: ImportOptions) -> list[Sheet]:
    data = _read_bytes(path)
    if is_workbook(data):
        return [make_sheet(name, text, "\t") for name, text in page_texts(data, partial(_chosen_pages, options))]
    text = decode(data, options.encoding)
    if not text or text.isspace():
        raise DataError("The file is empty.")
    if _STRUCTURED.match(text):
        raise DataError("The file holds JSON or XML, not a table. Export the points as .csv or .xlsx.")
    return [make_sheet("", text, SEPARATORS.get(options.separator or ""))]


def make_sheet(name: str, text: str, separator: str | None) -> Sheet:
    refuse_above(text.count("\n"), MAX_ROWS, "rows")
    if '"' in text:
        text = _QUOTED.sub(lambda quoted: quoted[0].replace("\n", " "), text)
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    if not text.isascii():
        text = _TYPOGRAPHY.sub(lambda found: _PLAIN_FORMS[found[0]], text)
    lines = text.split("\n")
    refuse_above(max(map(len, lines)), MAX_LINE_CHARACTERS, "characters in a line")
    patterns = _LONG_DIGITS.sub("0000", text.translate(_DIGITS_TO_ZERO)).split("\n")
    separator = separator or _find_separator(patterns)
    if separator == " " and _has_spaced_labels(patterns):
        is_indented = lines[len(lines) // 2].startswith(" ")
        trimmed = (line.strip() if is_indented else line.rstrip() for line in lines)
        return make_sheet(name, "\n".join(_WIDE_GAP.sub("\t", line) for line in trimmed), "\t")
    if separator != " ":
        refuse_above(text.count(separator), MAX_CELLS, "cells")
    return Sheet(name, lines, patterns, separator)


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return [cell.strip() for cell in cells]


def transposed(sheet: Sheet, rows: Sequence[int]) -> Sheet:
    """The sheet with these rows turned into columns, below its other lines."""
    cells = [sheet.cells(row) for row in rows]
    others = (sheet.cells(row) for row in range(len(sheet.lines)) if row not in rows)
    columns = ([row[index] if index < len(row) else "" for row in cells] for index in range(max(map(len, cells))))
    return make_sheet(sheet.name, "\n".join(map(tab_line, (*others, *columns))), "\t")


def pick(wanted: str | int, names: Sequence[str], what: str, option: str) -> int:
    """The index of the item with this name, or else with this number counted from 1."""
    key = str(wanted).strip().casefold()
    folded = [name.casefold() for name in names]
    if key in folded and not isinstance(wanted, int):
        return folded.index(key)
    if key.isdecimal() and 1 <= int(key) <= len(names):
        return int(key) - 1
    partial = [index for index, name in enumerate(folded) if key and name.startswith(key)]
    if len(partial) == 1:
        return partial[0]
    raise DataError(f"There is no {what} '{wanted}'. Choose from: {numbered(names)}.", option)


def numbered(names: Sequence[str], most: int = 12) -> str:
    listed = ", ".join(
        f"{number} '{name[:40]}'" if name else str(number) for number, name in enumerate(names[:most], 1)
    )
    return listed + (f" and {len(names) - most} more" if len(names) > most else "")


def _read_bytes(path: Path) -> bytes:
    try:
        refuse_above(path.stat().st_size // 10**6, MAX_BYTES // 10**6, "MB")
        with path.open("rb") as file:
            # A pipe or a device has no size, so the limit also holds while reading.
            data = file.read() if path.is_file() else file.read(MAX_BYTES + 10**6)
    except FileNotFoundError:
        raise DataError("There is no such file or folder. Check the path.") from None
    except OSError as error:
        raise DataError(f"The file cannot be opened: {error.strerror or error}.") from None
    refuse_above(len(data) // 10**6, MAX_BYTES // 10**6, "MB")
    return data


def _find_separator(patterns: list[str]) -> str:
    """The separator that turns the most lines into numbers. Near a tie, the one least often found in text wins."""
    counts = Counter(patterns)
    common = sorted(counts, key=lambda pattern: -counts[pattern] * min(pattern.count("0"), 12))[:40]
    scores = {
        separator: sum(counts[pattern] for pattern in common if _splits_into_numbers(pattern[:400], separator))
        for separator in SEPARATORS.values()
    }
    if best := max(scores.values()):
        return next(separator for separator, score in scores.items() if score >= 0.7 * best)
    return next((separator for separator in "\t;," if separator in common[0]), " ")


@lru_cache(maxsize=4096)
def _splits_into_numbers(pattern: str, separator: str) -> bool:
    if separator != " " and separator not in pattern:
        return False
    cells = split_line(pattern, separator)
    if separator == "," and any(_holds_several_numbers(cell) for cell in cells):
        return False
    return sum(map(is_number, cells)) >= 2


def _has_spaced_labels(patterns: list[str]) -> bool:
    """Whether wide gaps part the columns, and a single space belongs to a label such as "pixel 2"."""
    [(usual, _)] = Counter(patterns[len(patterns) // 2 :][:100]).most_common(1)
    cells = _WIDE_GAP.split(usual[:400].strip())
    spaced = [cell for cell in cells if " " in cell]
    return sum(map(is_number, cells)) >= 2 and bool(spaced) and all(cell[0].isalpha() for cell in spaced)


def _holds_several_numbers(cell: str) -> bool:
    parts = re.split(r"[ \t;|]+", cell)
    return len(parts) > 1 and all(map(is_number, parts))


def _chosen_pages(options: ImportOptions, names: list[str]) -> list[str]:
    return names if options.sheet is None else [names[pick(options.sheet, names, "sheet", "sheet")]]
