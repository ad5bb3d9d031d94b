"""One sweep as a CSV file, appended point by point."""

import contextlib
import json
import math
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ivbench.curve import Flag
from ivbench.errors import DataError
from ivbench.storage import storage_error
from ivbench.text import decode

# Each point reaches the operating system at once, which survives a crash. This bounds the loss in a power cut.
_SYNC_INTERVAL_S = 0.25
_FLAG_WORDS = {str(flag.name).lower(): flag for flag in Flag}
# A spreadsheet would start a new cell, and perhaps a formula, after any of these.
_CELL_BREAKS = str.maketrans({",": r"\u002c", ";": r"\u003b", "=": r"\u003d"})


class Point(NamedTuple):
    """A row of a sweep file. Photocurrent is positive.

    temperature_reading: points with the same number share one reading of the thermometer.
    light, s_light: the monitor cell's signal over its nominal one, and its standard deviation. NaN without one.
    """

    time_s: float
    voltage_V: float
    current_A: float
    temperature_K: float
    s_voltage_V: float
    s_current_A: float
    s_temperature_K: float
    flags: int
    voltage_range_V: float
    current_range_A: float
    temperature_reading: int
    light: float = math.nan
    s_light: float = math.nan


_PLAIN_COLUMNS = Point._fields[:-2]


class SweepWriter:
    """Creates the file, and refuses one that exists. Every method raises `StorageError` if the disk fails."""

    def __init__(self, path: Path, about: Mapping[str, Any], monitored: bool) -> None:
        self._path = path
        self._monitored = monitored
        self._synced = time.monotonic()
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise storage_error(path, error) from error
        lines = [f"# {key}: {json.dumps(value).translate(_CELL_BREAKS)}" for key, value in about.items()]
        try:
            self._write("\n".join([*lines, ",".join(Point._fields if monitored else _PLAIN_COLUMNS)]))
        except BaseException:
            self.abandon()
            raise

    def append(self, point: Point) -> None:
        flags = " ".join(word for word, flag in _FLAG_WORDS.items() if point.flags & flag) if point.flags else ""
        light = f",{point.light:.8g},{point.s_light:.5g}" if self._monitored else ""
        self._write(
            f"{point.time_s:.6f},{point.voltage_V:.10g},{point.current_A:.10g},{point.temperature_K:.8g},"
            f"{point.s_voltage_V:.5g},{point.s_current_A:.5g},{point.s_temperature_K:.5g},{flags},"
            f"{point.voltage_range_V:.6g},{point.current_range_A:.6g},{point.temperature_reading}{light}"
        )
        if time.monotonic() - self._synced > _SYNC_INTERVAL_S:
            self._sync()

    def finish(self) -> None:
        self._sync()
        self._file.close()

    def abandon(self) -> None:
        """Keep what can be kept, and never raise."""
        with contextlib.suppress(OSError, ValueError), self._file:
            os.fsync(self._file.fileno())

    def _write(self, text: str) -> None:
        rest = (text + "\n").encode("ascii")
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


def read_points(path: Path, complete: bool = True) -> list[Point]:
    """The points of a sweep file. One that is not `complete` may break off anywhere, even within a line."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror or error}. Restore it from a backup.") from None
    # After a power cut, the unwritten end of a file may hold zeros.
    lines = decode(content).split("\n") if complete else content.partition(b"\0")[0].decode("latin-1").split("\n")[:-1]
    rows = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip() and line[0] != "#"]
    if not rows and not complete:
        return []
    columns = tuple(rows[0][1].split(",")) if rows else ()
    if columns not in (Point._fields, _PLAIN_COLUMNS):
        raise DataError(f"{path} no longer has the columns that ivbench wrote. Restore it, or fit it as a plain file.")
    points = []
    for number, line in rows[1:]:
        try:
            points.append(_parse(line, len(columns)))
        except (ValueError, KeyError):
            if complete or number != rows[-1][0]:
                raise DataError(f"Line {number} of {path} is damaged: {line[:60]!r}. Restore or delete it.") from None
    return points


def _parse(line: str, count: int) -> Point:
    cells = line.split(",")
    if len(cells) != count:
        raise ValueError("wrong number of cells")
    values: list[Any] = [float(cell) for cell in cells[:7]]
    values.append(sum(int(_FLAG_WORDS[word]) for word in cells[7].split()))
    values += [float(cells[8]), float(cells[9]), int(cells[10]), *map(float, cells[11:])]
    return Point(*values)
