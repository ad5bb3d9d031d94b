"""What a reader must know before trusting a ranking."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ivbench.analysis.one_device import reading_findings
from ivbench.analysis.screening.cells import FOLLOWS_WITHIN, SetAside
from ivbench.analysis.screening.mean_cell import area_deviations
from ivbench.analysis.screening.result import RankedCell
from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType, gravest_first
from ivbench.fitting import FitResult
from ivbench.formatting import counted
from ivbench.physics.constants import ZERO_CELSIUS_K

_SAME_TEMPERATURE_K = 1.0
_SAME_SHARE = 0.01
_MEAN_CELL_MISS = 0.002
_TOLERATED_PULL = 0.005

UNLIKE = FindingType("batch.unlike_conditions", "warning", "The cells differ in temperature, light, area or number.")
MIXED_UNITS = FindingType("batch.mixed_units", "problem", "Currents are ranked against current densities.", "area_cm2")
ONE_CELL = FindingType("batch.one_cell", "warning", "There is only one working cell.")
DARK = FindingType("batch.dark_curves", "note", "Curves with no photocurrent were set aside.")
DEAD = FindingType("batch.dead_cells", "warning", "Cells that give next to no power were set aside.")
NOT_IN_MEAN = FindingType("batch.not_in_mean", "note", "Outliers are ranked, but left out of the mean cell.")
REPEATS = FindingType("batch.repeated_scans", "note", "Some cells were scanned more than once.", "only")
PULLED = FindingType("batch.mean_pulled", "warning", "Outliers move the mean cell.", "drop_outliers")
BY_POINTS = FindingType("batch.ranked_by_points", "warning", "Cells that their fits miss are ranked by their points.")
ROUGH_MEAN = FindingType("batch.rough_mean_cell", "warning", "The mean cell's parameters miss the average curve.")


def cautions(ranking: Sequence[RankedCell], set_aside: Sequence[SetAside], mean_cell: FitResult) -> list[Finding]:
    curves = [ranked.cell.curve for ranked in ranking]
    about_cells = [*_make_up(ranking, set_aside), *_pull(ranking, mean_cell.curve), *_fits(ranking, mean_cell)]
    return gravest_first([*_conditions(curves), *about_cells, *reading_findings(curves)])


def _conditions(curves: Sequence[Curve]) -> Iterator[Finding]:
    celsius = [curve.mean_temperature_K - ZERO_CELSIUS_K for curve in curves]
    if max(celsius) - min(celsius) > _SAME_TEMPERATURE_K:
        yield replace(UNLIKE, option="to_temperature_C")(
            f"The cells were measured at different temperatures, from {min(celsius):.1f} to {max(celsius):.1f} °C. "
            "The curves are compared as measured, so the ranking shows that too. Translate them to one temperature."
        )
    for what, unit, values in (
        ("areas", "cm²", [curve.area_cm2 for curve in curves]),
        ("irradiances", "W/m²", [curve.irradiance_W_m2 for curve in curves]),
        ("numbers of cells in series", "cells", [curve.cells for curve in curves]),
    ):
        known = [value for value in values if value]
        if known and max(known) > min(known) * (1 + _SAME_SHARE):
            curable = what == "irradiances"
            yield replace(UNLIKE, option="to_irradiance_W_m2" if curable else None)(
                f"The curves have different {what}, from {min(known):g} to {max(known):g} {unit}. "
                "They are compared as measured, so the ranking shows that too. "
                + ("Translate them to one irradiance." if curable else "Screen like with like.")
            )
    if len({curve.per_area for curve in curves}) > 1:
        yield MIXED_UNITS("Some curves are currents, and others are current densities with no area. Give the area.")


def _make_up(ranking: Sequence[RankedCell], set_aside: Sequence[SetAside]) -> Iterator[Finding]:
    if len(ranking) == 1:
        yield ONE_CELL("There is only one working cell, so it is its own mean cell.")
    kinds = Counter(entry.kind for entry in set_aside)
    if kinds["dark"]:
        yield DARK(f"Set aside: {counted(kinds['dark'], 'curve')} with no photocurrent (in the dark, or dead).")
    if kinds["dead"]:
        yield DEAD(f"Set aside: {counted(kinds['dead'], 'dead cell')}.")
    if left_out := sum(not ranked.in_mean for ranked in ranking):
        yield NOT_IN_MEAN(f"Ranked, but left out of the mean cell: {counted(left_out, 'outlier')}.")
    if len({ranked.device for ranked in ranking}) < len(ranking):
        yield REPEATS(
            "Some cells were scanned more than once. Each scan is ranked, and a selection takes a cell only once. "
            "To screen one scan of each, pick the curves by name."
        )


def _pull(ranking: Sequence[RankedCell], average: Curve) -> Iterator[Finding]:
    sound = np.mean([ranked.current for ranked in ranking if not ranked.outlier], axis=0)
    if (pull := area_deviations(average.voltage, average.current[np.newaxis], sound)[0]) > _TOLERATED_PULL:
        yield PULLED(f"The outliers move the mean cell by {100 * pull:.2g} %. They can be left out of it.")


def _fits(ranking: Sequence[RankedCell], mean_cell: FitResult) -> Iterator[Finding]:
    if poor := sum(ranked.cell.poorly_fitted for ranked in ranking):
        yield BY_POINTS(
            f"The {mean_cell.model} model misses the points of {counted(poor, 'cell')} by more than "
            f"{100 * FOLLOWS_WITHIN:g} %. Such a cell is ranked by its measured points; its parameters "
            "and its mismatch loss are rough."
        )
    if (miss := mean_cell.criteria["area"] or 0.0) > _MEAN_CELL_MISS:
        yield ROUGH_MEAN(
            f"The mean cell's parameters reproduce the average curve only to {100 * miss:.2g} %. "
            "The ranking is against the average curve itself."
        )
