"""Telling simulated curves from measured ones, so that exports and reports can say so."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.curve import Curve
from ivbench.isc_voc import IscVoc

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults

# A line at the head of a simulated run's sweep files, and of the example batch's files.
SIMULATED_LINE = "# simulated: true"
_HEAD_BYTES = 8192


def is_simulated(results: RunResults) -> bool:
    return results.simulated if results.folder else any_simulated(one.curve for one in results.sweeps)


def any_simulated(curves: Iterable[Curve | IscVoc]) -> bool:
    return any(map(_says_simulated, {curve.source for curve in curves}))


def simulated_sources(curves: Iterable[Curve | IscVoc]) -> set[str]:
    return set(filter(_says_simulated, {curve.source for curve in curves}))


def _says_simulated(source: str) -> bool:
    return SIMULATED_LINE.encode() in head_of(Path(source))


def head_of(path: Path) -> bytes:
    """The start of a file, or nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return b""
