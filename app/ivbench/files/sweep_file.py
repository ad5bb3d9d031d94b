"""One sweep as a CSV file, appended point by point."""

import contextlib
import json
import os
import shutil
import time
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ivbench.config.measurement import Column
from ivbench.curve import Flag
from ivbench.errors import DataError
from ivbench.files import resaved
from ivbench.files.points import COLUMNS, WHOLE_NUMBERS, Point, Points
from ivbench.storage import storage_error
from ivbench.text import decode

# Each point reaches the operating system at once, which survives a crash. This bounds the loss in a power cut.
_SYNC_INTERVAL_S = 0.25
_BLOCK = 1 << 16
_FLAG_WORDS = {str(flag.name).lower(): flag for flag in Flag}
# A spreadsheet would start a new cell, and perhaps a formula, after any of these.
_CELL_BREAKS = str.maketrans({",": r"\u002c", ";": r"\u003b", "=": r"\u003d"})


class SweepWriter:
    """Creates the file, and refuses one that exists. Every method raises `StorageError` if the disk fails."""

    def __init__(self, path: Path, about: Mapping[str, Any], columns: Sequence[Column]) -> None:
        self._path = path
        self._row = ",".join("{flags}" if name == "flags" else f"{{0.{name}:{spec}}}" for name, spec in columns)
        self._synced = time.monotonic()
        self._checksum = self.count = 0
        try:
            self._file = path.open("x+b", buffering=0)
        except OSError as error:
            raise storage_error(path, error) from error
        lines = [f"# {key}: {json.dumps(value).translate(_CELL_BREAKS)}" for key, value in about.items()]
        try:
            self._write("\n".join([*lines, ",".join(column.name for column in columns)]))
        except BaseException:
            self.abandon()
            raise

    def append(self, point: Point) -> None:
        flags = " ".join(word for word, flag in _FLAG_WORDS.items() if point.flags & flag) if point.flags else ""
        self._write(self._row.format(point, flags=flags))
        self.count += 1
        if time.monotonic() - self._synced > _SYNC_INTERVAL_S:
            self._sync()

    def finish(self) -> bool:
        """Whether the file of this name holds just what was written. If not, that is saved beside it."""
        self._sync()
        with self._file:
            if self._is_intact():
                return True
            with contextlib.suppress(OSError), self._path.with_suffix(".rescued").open("xb") as copy:
                self._file.seek(0)
                shutil.copyfileobj(self._file, copy)
            return False

    def abandon(self) -> None:
        """Keep what can be kept, and never raise."""
        with contextlib.suppress(OSError, ValueError), self._file:
            os.fsync(self._file.fileno())

    def _is_intact(self) -> bool:
        checksum = 0
        try:
            with self._path.open("rb") as file:
                while block := file.read(_BLOCK):
                    checksum = zlib.crc32(block, checksum)
        except PermissionError:
            # On Windows a scanner may hold it, but nothing can replace a file that is open.
            return self._path.exists()
        except OSError:
            return False
        return checksum == self._checksum

    def _write(self, text: str) -> None:
        rest = (text + "\n").encode("ascii")
        self._checksum = zlib.crc32(rest, self._checksum)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise storage_error(self._path, error) from error

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            raise storage_error(self._path, error) from error
        self._synced = time.monotonic()


def write_points(path: Path, columns: Sequence[Column], points: Points) -> None:
    """A new file in the form of a sweep file, all at once."""
    try:
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
    except OSError as error:
        raise storage_error(path, error) from error
    writer = SweepWriter(path, {}, columns)
    try:
        for point in points:
            writer.append(point)
    finally:
        writer.abandon()


def read_points(path: Path, complete: bool = True) -> Points:
    """The points of a sweep file. One that is not `complete` may break off anywhere, even within a line."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror or error}. Restore it from a backup.") from None
    # After a power cut, the unwritten end of a file may hold zeros.
    lines = decode(content).split("\n") if complete else content.partition(b"\0")[0].decode("latin-1").split("\n")[:-1]
    is_resaved = complete and resaved.is_resaved(lines)
    lines = resaved.as_written(lines) if is_resaved else lines
    rows = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip() and line[0] != "#"]
    required = [column.name for column in COLUMNS]
    if not rows and not complete:
        return Points(required)
    names = rows[0][1].split(",") if rows else []
    if not set(required) <= set(names):
        raise columns_changed(path)
    parsers = [_flags if name == "flags" else int if name in WHOLE_NUMBERS else float for name in names]
    table = []
    for number, line in rows[1:]:
        try:
            table.append([parse(cell) for parse, cell in zip(parsers, line.split(","), strict=True)])
        except (ValueError, KeyError):
            if complete or number != rows[-1][0]:
                raise DataError(f"Line {number} of {path} is damaged: {line[:60]!r}. Restore or delete it.") from None
    points = Points(names, table)
    if is_resaved:
        resaved.allow_for_rounding(points, [line.split(",") for _, line in rows[1:]])
    return points


def columns_changed(path: Path) -> DataError:
    return DataError(f"{path} no longer has the columns that ivbench wrote. Restore it, or fit it as a plain file.")


def _flags(cell: str) -> int:
    return sum(int(_FLAG_WORDS[word]) for word in cell.split())
