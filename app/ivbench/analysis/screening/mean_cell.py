"""The mean cell: the cells' currents averaged on one voltage grid, and the fit of that average."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ivbench.analysis.screening.cells import FittedCell
from ivbench.curve import Array, Curve, Systematic
from ivbench.fitting import FitResult, fit
from ivbench.fitting.judging.criteria import unsigned_area
from ivbench.physics.diode import voltage

Mask = NDArray[np.bool_]

_GRID_POINTS = 101
_FOREIGN = 0.5
_OUTLIER_FACTOR, _OUTLIER_FLOOR, _OUTLIER_MIN_CELLS = 5.0, 0.03, 5


def voltage_grid(cells: Sequence[FittedCell]) -> Array:
    """Even steps from short circuit to the batch's median open-circuit voltage."""
    open_circuit = [voltage(cell.diode, 0.0, cell.curve.mean_temperature_K, cell.curve.cells) for cell in cells]
    return np.linspace(0.0, float(np.median(open_circuit)), _GRID_POINTS)


def area_deviations(grid: Array, currents: Array, reference: Array) -> Array:
    """ΔA/A of each row of `currents`: the area between it and the reference, over the area under the reference."""
    return np.array([unsigned_area(grid, row - reference) for row in currents]) / unsigned_area(grid, reference)


def find_outliers(grid: Array, currents: Array) -> tuple[Mask, Mask]:
    """Which cells are outliers, and which of those are so far off that they must be another kind of device.

    Both are judged against the median curve, which they cannot move.
    """
    distance = area_deviations(grid, currents, np.median(currents, axis=0))
    typical = float(np.median(distance))
    foreign = (distance > max(_FOREIGN, 2 * typical)) & (len(currents) >= 3)
    limit = max(_OUTLIER_FACTOR * typical, _OUTLIER_FLOOR)
    return foreign | ((distance > limit) & (len(currents) >= _OUTLIER_MIN_CELLS)), foreign


def fit_mean_cell(cells: Sequence[FittedCell], grid: Array, currents: Array, model: str) -> FitResult:
    """Its `sigma_systematic` is the standard error that the scatter between the cells leaves in each parameter."""
    first = cells[0].curve
    areas = [cell.curve.area_cm2 for cell in cells if cell.curve.area_cm2]
    irradiances = [cell.curve.irradiance_W_m2 for cell in cells if cell.curve.irradiance_W_m2]
    curve = Curve(
        grid,
        currents.mean(axis=0),
        float(np.mean([cell.curve.mean_temperature_K for cell in cells])),
        cells=int(np.median([cell.curve.cells for cell in cells])),
        kind="light",
        area_cm2=float(np.median(areas)) if areas else None,
        irradiance_W_m2=float(np.median(irradiances)) if irradiances else None,
        per_area=first.per_area,
        label="mean cell",
        source="mean cell",
        systematics=_scatter_modes(currents),
        band_gap=first.band_gap,
    )
    return fit(curve, model, "least-squares")


def _scatter_modes(currents: Array) -> list[Systematic]:
    """The covariance of the average, as independent shifts of the whole curve."""
    count = len(currents)
    if count < 2:
        return []
    variances, shapes = np.linalg.eigh(np.cov(currents, rowvar=False) / count)
    strongest = [index for index in np.argsort(variances)[::-1][:7] if variances[index] > 0]
    return [Systematic("scatter between cells", current=shapes[:, i] * np.sqrt(variances[i])) for i in strongest]
