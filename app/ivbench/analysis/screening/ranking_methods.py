"""Ranking ways of fitting by how alike they find the cells of one batch."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, product

import numpy as np

from ivbench.analysis.screening.cells import FittedCell, fitted_cell, spaced_sample
from ivbench.analysis.screening.consistency import figure_of_merit, parameter_spreads
from ivbench.analysis.screening.optimisers import OPTIMISERS, optimise, start_from_data
from ivbench.analysis.screening.result import MethodScore, ScreeningResult
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.findings import FindingType, gravest_first
from ivbench.fitting import fit
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import Diode
from ivbench.progress import Progress, no_progress

_MODELS = ("one-diode", "two-diode", "two-diode-free")
_CRITERIA = ("least-squares", "area")
_STARTS = ("data", "mean cell")
_MOST_CELLS = 50

NOT_RANKED = FindingType("batch.methods_not_ranked", "warning", "There are too few cells to rank the methods.")


def rank_methods(
    result: ScreeningResult, models: Sequence[str] = _MODELS, *, progress: Progress = no_progress
) -> ScreeningResult:
    """The result with `methods`: each optimiser, criterion, model and start, the highest figure of merit first.

    Each fits the cells that make up the mean, or 50 of them spread evenly over the ranking.
    """
    curves = spaced_sample([ranked.cell.curve for ranked in result.ranking if ranked.in_mean], _MOST_CELLS)
    if len(curves) < 3:
        found = NOT_RANKED(f"The methods were not ranked: that takes at least 3 cells in the mean, not {len(curves)}.")
        return replace(result, findings=gravest_first([found, *result.findings]))
    ways = list(product(OPTIMISERS, _CRITERIA, models))
    done, total = count(1), len(ways) * len(_STARTS) * len(curves)

    def tick() -> None:
        progress("Ranking methods", next(done), total)

    scores = [score for way in ways for score in _score_starts(curves, result.mean_cell.curve, *way, tick)]
    return replace(result, methods=sorted(scores, key=lambda score: (-score.figure_of_merit, score.median_fit_error)))


def _score_starts(
    curves: Sequence[Curve], template: Curve, optimiser: str, criterion: str, model: str, tick: Callable[[], None]
) -> list[MethodScore]:
    """Fit from the data, then again from the mean cell which that gives."""

    def fit_one(curve: Curve, start: Diode | None) -> Diode:
        if optimiser == "ivbench":
            return fit(curve, model, criterion, start=start).diode
        return optimise(curve, model, criterion, optimiser, start or start_from_data(curve, model))

    scores, mean = [], None
    for start in _STARTS:
        cells: list[FittedCell] = []
        for curve in curves:
            with contextlib.suppress(DataError):
                cells.append(fitted_cell(curve, fit_one(curve, mean)))
            tick()
        merit, error = 0.0, float("nan")
        if len(cells) >= 2:
            currents = np.mean([cell.model_current(template.voltage) for cell in cells], axis=0)
            average = template.replace(current=currents, systematics=())
            with contextlib.suppress(DataError):
                mean = fit_one(average, mean)
                diodes = [cell.diode for cell in cells]
                merit = figure_of_merit(parameter_spreads(diodes, mean, average, MODEL_PARAMETERS[model], criterion))
            error = float(np.median([cell.fit_error for cell in cells]))
        scores.append(MethodScore(optimiser, criterion, model, start, merit, error, len(cells)))
    return scores
