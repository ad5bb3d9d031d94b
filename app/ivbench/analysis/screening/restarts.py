"""The random-restart check: how many sets of parameters describe one curve equally well."""

from dataclasses import replace

import numpy as np

from ivbench.analysis.screening.cells import cell_name, fitted_cell
from ivbench.analysis.screening.consistency import parameter_spreads
from ivbench.analysis.screening.mean_cell import area_deviations, fit_mean_cell, voltage_grid
from ivbench.analysis.screening.optimisers import optimise
from ivbench.analysis.screening.result import RestartCheck
from ivbench.curve import Curve
from ivbench.errors import NotApplicable, UsageError
from ivbench.fitting import fit
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import Diode, thermal_voltage, voltage
from ivbench.progress import Progress, no_progress

_EQUALLY_GOOD, _NEGLIGIBLE = 1.25, 1e-5
# A start is the best fit with each parameter moved by up to this factor, either way.
_SCATTER = {"I_L": 1.05, "I_01": 10.0, "n_1": 1.2, "I_02": 10.0, "n_2": 1.2, "R_s": 5.0, "R_sh": 5.0}
_EVALUATIONS = 1500


def restart_check(
    curve: Curve, starts: int = 10, model: str = "auto", *, seed: int = 0, progress: Progress = no_progress
) -> RestartCheck:
    """Fit an illuminated curve from random starts, by quasi-Newton on ΔA/A, and treat the fits as a batch.

    The model "auto" is that of the paper, with all seven parameters free.
    """
    check_starts(starts)
    if curve.kind != "light":
        raise NotApplicable("The restart check needs an illuminated curve.")
    best = fit(curve, "two-diode-free" if model == "auto" else model, "least-squares")
    random = np.random.default_rng(seed)
    cells = []
    for done in range(1, starts + 1):
        start = _random_start(best.diode, MODEL_PARAMETERS[best.model], curve, random)
        cells.append(fitted_cell(curve, optimise(curve, best.model, "area", "quasi-Newton", start, _EVALUATIONS)))
        progress("Restarting", done, starts)
    cells.sort(key=lambda cell: cell.fit_error)
    good = [cell for cell in cells if cell.fit_error <= _EQUALLY_GOOD * cells[0].fit_error + _NEGLIGIBLE]
    grid = voltage_grid(good)
    currents = np.array([cell.model_current(grid) for cell in good])
    mean = fit_mean_cell(good, grid, currents, best.model)
    return RestartCheck(
        name=cell_name(curve.source, curve.label),
        model=best.model,
        fits=[(cell.diode, cell.fit_error) for cell in cells],
        equally_good=len(good),
        spreads=parameter_spreads([cell.diode for cell in good], mean.diode, mean.curve, MODEL_PARAMETERS[best.model]),
        curve_spread=float(area_deviations(grid, currents, mean.curve.current).max()),
    )


def check_starts(starts: int) -> None:
    if starts < 2:
        raise UsageError(f"Restarts cannot be compared with {starts} of them. Give 2 or more.")


def _random_start(best: Diode, names: tuple[str, ...], curve: Curve, random: np.random.Generator) -> Diode:
    start = replace(best, **{name: getattr(best, name) * _SCATTER[name] ** random.uniform(-1, 1) for name in names})
    # The saturation currents follow the ideality factors, or Voc would land far outside the measured range.
    temperature_K = curve.mean_temperature_K
    reduced_V = float(voltage(best, 0.0, temperature_K, curve.cells)) / thermal_voltage(temperature_K, curve.cells)
    return replace(
        start,
        I_01=start.I_01 * np.exp(reduced_V * (1 / best.n_1 - 1 / start.n_1)),
        I_02=start.I_02 * np.exp(reduced_V * (1 / best.n_2 - 1 / start.n_2)),
    )
