"""An I-V sweep that chooses its voltages from the fit of the points so far."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ivbench.acquisition.events import Notice
from ivbench.acquisition.measurements.spacing import place
from ivbench.acquisition.readout.outline import Outline
from ivbench.acquisition.readout.scanner import Scanner
from ivbench.analysis import design
from ivbench.errors import IvbenchError
from ivbench.files.sweeps import make_curve
from ivbench.fitting import FitResult, fit

if TYPE_CHECKING:
    from ivbench.acquisition.measurements.iv_sweep import IVSweep

# Fitting after every point would hold the cell at one bias for longer than it measures.
_ROUNDS = 16


def adaptive_scan(plan: "IVSweep", scanner: Scanner, outline: Outline) -> None:
    sweep, config, emit = scanner.sweep, scanner.bench.config, scanner.bench.emit
    low, high = float(outline.voltage[0]), float(outline.voltage[-1])
    coarse = place(outline, "curve", min(design.coarse_points(plan.points), plan.points))
    points = sweep.no_points()
    for level in coarse.tolist():
        points.append(scanner.point(level, plan.delay_s))
    result: FitResult | None = None
    while left := plan.points - len(points):
        try:
            result = fit(make_curve(points, sweep, config), config.fit.model, fix=config.fit.fix, start=result)
            # Slow noise can hide in a first pass. It shows once the sweep has come back to earlier voltages.
            if len(points) > len(coarse) and design.precision_reached(result, plan.precision):
                emit(Notice("info", f"The wanted precision was reached after {len(points)} points."))
                return
            count = min(math.ceil(plan.points / _ROUNDS), left)
            levels = np.clip(design.next_voltages(result, low, high, count, targets=plan.precision or None), low, high)
            if not (len(levels) and np.isfinite(levels).all()):
                raise IvbenchError("It gives no voltage to measure at.")
        except (IvbenchError, ArithmeticError, ValueError) as error:
            emit(Notice("warning", f"The fit cannot guide this sweep, so its other points are spaced evenly. {error}"))
            for level in np.linspace(low, high, left + 2)[1:-1].tolist():
                scanner.point(level, plan.delay_s)
            return
        for level in np.sort(levels[:left]).tolist():
            points.append(scanner.point(level, plan.delay_s))
    if plan.precision:
        emit(Notice("info", f"The sweep used all of its {plan.points} points. See the fit for the precision reached."))
