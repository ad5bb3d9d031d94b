"""What a reader must know before trusting a ranking."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ivbench.analysis.screening.cells import POOR_FIT, SetAside
from ivbench.analysis.screening.mean_cell import area_deviations
from ivbench.analysis.screening.result import RankedCell
from ivbench.curve import Curve
from ivbench.fitting import FitResult

_SAME_TEMPERATURE_K = 1.0
_SAME_SHARE = 0.01
_MEAN_CELL_MISS = 0.002
_TOLERATED_PULL = 0.005


def cautions(ranking: Sequence[RankedCell], set_aside: Sequence[SetAside], mean_cell: FitResult) -> list[str]:
    curves = [ranked.cell.curve for ranked in ranking]
    about_cells = [*_make_up(ranking, set_aside), *_pull(ranking, mean_cell.curve), *_fits(ranking, mean_cell)]
    return [*_conditions(curves), *about_cells, *_notes(curves)]


def _cells(count: int, noun: str = "cell") -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _conditions(curves: Sequence[Curve]) -> Iterator[str]:
    celsius = [curve.mean_temperature_K - 273.15 for curve in curves]
    if max(celsius) - min(celsius) > _SAME_TEMPERATURE_K:
        yield (
            f"The cells were measured at different temperatures, from {min(celsius):.1f} to {max(celsius):.1f} °C. "
            "The curves are compared as measured, so the ranking shows that too. Measure them at one temperature."
        )
    for what, unit, values in (
        ("areas", "cm²", [curve.area_cm2 for curve in curves]),
        ("irradiances", "W/m²", [curve.irradiance_W_m2 for curve in curves]),
        ("numbers of cells in series", "cells", [curve.cells for curve in curves]),
    ):
        known = [value for value in values if value]
        if known and max(known) > min(known) * (1 + _SAME_SHARE):
            yield (
                f"The curves have different {what}, from {min(known):g} to {max(known):g} {unit}. "
                "They are compared as measured, so the ranking shows that too. Screen like with like."
            )
    if len({curve.per_area for curve in curves}) > 1:
        yield "Some curves are currents, and others are current densities with no area. Give the area (--area)."


def _make_up(ranking: Sequence[RankedCell], set_aside: Sequence[SetAside]) -> Iterator[str]:
    if len(ranking) == 1:
        yield "There is only one working cell, so it is its own mean cell."
    kinds = Counter(entry.kind for entry in set_aside)
    if kinds["dark"]:
        yield f"Set aside: {_cells(kinds['dark'], 'curve')} with no photocurrent (measured in the dark, or dead)."
    if kinds["dead"]:
        yield f"Set aside: {_cells(kinds['dead'], 'dead cell')}."
    if left_out := sum(not ranked.in_mean for ranked in ranking):
        yield f"Ranked, but left out of the mean cell: {_cells(left_out, 'outlier')}."
    if len({ranked.device for ranked in ranking}) < len(ranking):
        yield (
            "Some cells were scanned more than once. Each scan is ranked, and a selection takes a cell only once. "
            "To screen one scan of each, pick the curves by name (--only)."
        )


def _pull(ranking: Sequence[RankedCell], average: Curve) -> Iterator[str]:
    sound = np.mean([ranked.current for ranked in ranking if not ranked.outlier], axis=0)
    if (pull := area_deviations(average.voltage, average.current[np.newaxis], sound)[0]) > _TOLERATED_PULL:
        yield f"The outliers move the mean cell by {100 * pull:.2g} %. They can be left out of it (--drop-outliers)."


def _fits(ranking: Sequence[RankedCell], mean_cell: FitResult) -> Iterator[str]:
    if poor := sum(ranked.cell.poorly_fitted for ranked in ranking):
        yield (
            f"The {mean_cell.model} model misses the points of {_cells(poor)} by more than {100 * POOR_FIT:g} %. "
            "Such a cell is ranked by its measured points; its parameters and its mismatch loss are rough."
        )
    if (miss := mean_cell.criteria["area"] or 0.0) > _MEAN_CELL_MISS:
        yield (
            f"The mean cell's parameters reproduce the average curve only to {100 * miss:.2g} %. "
            "The ranking is against the average curve itself."
        )


def _notes(curves: Sequence[Curve], most: int = 5) -> Iterator[str]:
    """The commonest assumptions made in reading the files."""
    for note, count in Counter(note for curve in curves for note in curve.notes).most_common(most):
        yield note if count == len(curves) else f"{count} of {len(curves)} curves: {note}"
