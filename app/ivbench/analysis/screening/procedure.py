"""The procedure from curves to a ranking."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ivbench.analysis.screening.cautions import cautions
from ivbench.analysis.screening.cells import (
    SetAside,
    common_model,
    fit_cells,
    pixel_of,
    working_cells,
)
from ivbench.analysis.screening.consistency import parameter_spreads
from ivbench.analysis.screening.like_conditions import under_like_conditions
from ivbench.analysis.screening.mean_cell import area_deviations, find_outliers, fit_mean_cell, voltage_grid
from ivbench.analysis.screening.result import RankedCell, ScreeningResult
from ivbench.analysis.screening.selection import check_count, select_cells
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError, suggest
from ivbench.findings import gravest_first
from ivbench.names import METHODS, MODEL_PARAMETERS, MODELS
from ivbench.parallel import Workers
from ivbench.progress import Progress, no_progress

if TYPE_CHECKING:
    from ivbench.analysis.translation import Target


def screen(
    curves: Iterable[Curve],
    model: str = "auto",
    method: str = "chi2",
    *,
    select: int | None = None,
    at_voltage: float | None = None,
    drop_outliers: bool = False,
    translate_to: "Target | None" = None,
    set_aside: Sequence[SetAside] = (),
    device_of: Callable[[Curve], Hashable] = pixel_of,
    progress: Progress = no_progress,
    workers: Workers | None = None,
) -> ScreeningResult:
    """Fit each illuminated curve, find the mean cell, and rank the cells by their deviation from it.

    model: one for the whole batch; "auto" takes the one that suits most of a sample of the cells.
    select, at_voltage: see `select_cells`.
    drop_outliers: leave all outliers out of the mean cell, not only those more than 50 % from the median curve.
    translate_to: first carry each cell to these conditions, such as `Target(1000, 25)`; see `translate`.
    set_aside: inputs that could not be read, to be listed with the result.
    device_of: gives equal values for curves of one physical cell, which a selection takes only once.
    workers: processes that share the fitting.
    """
    check_choices(model, method, select, at_voltage)
    working, idle = working_cells(list(curves))
    working, moved = under_like_conditions(working, translate_to)
    model = common_model(working) if model == "auto" else model
    cells, failed = fit_cells(working, model, method, progress, workers)
    set_aside = [*set_aside, *failed, *idle]
    if not cells:
        listed = "".join(f"\n  {entry.name}: {entry.reason}" for entry in set_aside[:10])
        raise DataError(f"There is no working cell to screen. Give illuminated I-V curves.{listed}")

    grid = voltage_grid(cells)
    currents = np.array([cell.current_at(grid) for cell in cells])
    outlier, foreign = find_outliers(grid, currents)
    in_mean = ~(outlier if drop_outliers else foreign)
    members = [cell for cell, counted in zip(cells, in_mean, strict=True) if counted]
    mean_cell = fit_mean_cell(members, grid, currents[in_mean], model)
    average = mean_cell.curve.current
    area = area_deviations(grid, currents, average)
    rms = np.sqrt(((currents - average) ** 2).mean(axis=1)) / average[0]
    ranking = [
        RankedCell(
            cells[i], device_of(cells[i].curve), currents[i], *(x[i].item() for x in (area, rms, outlier, in_mean))
        )
        for i in np.argsort(area, kind="stable")
    ]
    diodes = [cell.diode for cell in members]
    spreads = parameter_spreads(diodes, mean_cell.diode, mean_cell.curve, MODEL_PARAMETERS[model])
    found = gravest_first([*moved, *cautions(ranking, set_aside, mean_cell)])
    result = ScreeningResult(mean_cell, method, spreads, ranking, set_aside, found)
    return result if select is None else select_cells(result, select, at_voltage)


def check_choices(model: str, method: str, select: int | None, at_voltage: float | None) -> None:
    for what, name, valid in (("model", model, MODELS), ("method", method, METHODS)):
        if name not in valid:
            raise UsageError(f"There is no {what} '{name}'. {suggest(name, valid)}")
    if select is not None:
        check_count(select)
    elif at_voltage is not None:
        raise UsageError("--at-voltage is for comparing two selections. Give --select too.")
