"""Checks on measurements that are taken to be of one device."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TypeVar

from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError, suggest
from ivbench.findings import Finding
from ivbench.isc_voc import IscVoc

Measurement = TypeVar("Measurement", bound=Curve | IscVoc)

SAME_AREA = 0.02
"""Areas that differ by less than this share are one area, rounded differently."""


def check_one_device(measured: Sequence[Curve | IscVoc]) -> None:
    if len({one.per_area for one in measured}) > 1:
        raise DataError("Some inputs are currents, and others are densities with no area. Give the area.", "area_cm2")
    if len(cells := sorted({one.cells for one in measured})) > 1:
        raise DataError(
            f"The inputs have from {cells[0]} to {cells[-1]} cells in series. "
            "Give those of one device, and say how many cells it has.",
            "cells",
        )
    areas = [one.area_cm2 for one in measured if one.area_cm2]
    if areas and max(areas) > min(areas) * (1 + SAME_AREA):
        raise DataError(f"The inputs have areas from {min(areas):g} to {max(areas):g} cm². Give those of one device.")


def of_one_pixel(measured: Sequence[Measurement], pixel: str | None) -> list[Measurement]:
    """Those of the pixel named. With none named, a run may have only one. In other files a pixel is only a guess."""
    if pixel is None:
        of_runs = dict.fromkeys(one.identity.pixel for one in measured if PurePath(one.source).parent.name == "sweeps")
        if len(names := [name for name in of_runs if name]) > 1:
            raise UsageError(f"The run has several pixels: {', '.join(names)}. Choose one.", "pixel")
        return list(measured)
    if pixel not in (names := [one.identity.pixel for one in measured if one.identity.pixel]):
        cure = suggest(pixel, names) if names else "These curves are not of pixels."
        raise UsageError(f"There is no pixel {pixel!r}. {cure}")
    return [one for one in measured if one.identity.pixel == pixel]


def reading_findings(measured: Sequence[Curve | IscVoc]) -> Iterator[Finding]:
    """What was assumed or noticed in reading the files: the commonest finding of each code."""
    by_code: dict[str, Counter[Finding]] = defaultdict(Counter)
    for one in measured:
        for finding in one.findings:
            by_code[finding.code][finding] += 1
    for counts in by_code.values():
        finding, count = counts.most_common(1)[0]
        others = f" (and {counts.total() - count} more of that kind)" if len(counts) > 1 else ""
        prefix = "" if count == len(measured) else f"{count} of {len(measured)} curves{others}: "
        yield replace(finding, message=prefix + finding.message)
