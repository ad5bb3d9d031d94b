"""Scans that choose each voltage from the points so far: adaptive sweeps and maximum-power tracking."""

import math

import numpy as np

from ivbench.acquisition.events import Notice
from ivbench.acquisition.measurements.scanner import Scanner
from ivbench.acquisition.measurements.spacing import place
from ivbench.acquisition.measurements.survey import Outline
from ivbench.analysis import design
from ivbench.analysis.tracking import PowerTracker
from ivbench.errors import IvbenchError
from ivbench.files.sweeps import Sweep, make_curve
from ivbench.fitting import FitResult, fit

# Fitting after every point would hold the cell at one bias for longer than it measures.
_ROUNDS = 16
_TRACKING_STEP = 0.01


def adaptive_scan(scanner: Scanner, sweep: Sweep, outline: Outline) -> None:
    plan, config, emit = scanner.plan, scanner.bench.config, scanner.bench.emit
    low, high = float(outline.voltage[0]), float(outline.voltage[-1])
    coarse = place(outline, "curve", min(design.coarse_points(plan.points), plan.points))
    points = [scanner.point(level, plan.delay_s) for level in coarse.tolist()]
    result: FitResult | None = None
    while left := plan.points - len(points):
        try:
            result = fit(make_curve(points, sweep, config), config.fit.model, fix=config.fit.fix, start=result)
            if plan.precision and design.precision_reached(result, plan.precision):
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
        points += [scanner.point(level, plan.delay_s) for level in np.sort(levels[:left]).tolist()]
    if plan.precision:
        emit(Notice("info", f"The sweep used all of its {plan.points} points. See the fit for the precision reached."))


def track_power(scanner: Scanner, outline: Outline) -> None:
    plan, pace = scanner.plan, scanner.bench.pace
    open_circuit = float(outline.voltage_at(0.0))
    tracker = PowerTracker(best_voltage(outline), 0.0, float(outline.voltage[-1]), _TRACKING_STEP * open_circuit)
    due = pace.now()
    end = due + plan.duration_s
    while pace.now() < end:
        due = max(due + plan.interval_s, pace.now())
        point = scanner.point_by(tracker.voltage, due)
        if not point.flags:
            light = 1.0 if math.isnan(point.light) else max(point.light, 1e-3)
            tracker.update(point.voltage_V, point.current_A / light)


def best_voltage(outline: Outline) -> float:
    """Where the outline delivers the most power."""
    return float(outline.voltage[np.argmin(outline.voltage * outline.current)])
