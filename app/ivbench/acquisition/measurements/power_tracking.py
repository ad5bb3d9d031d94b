"""Holding the cell at its maximum power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ivbench.acquisition.readout.outline import Reach
from ivbench.config.connection import Found
from ivbench.config.fields import setting
from ivbench.config.measurement import Direction, Measurement
from ivbench.config.rules import beyond_limits

if TYPE_CHECKING:
    from ivbench.acquisition.readout.station import Station
    from ivbench.analysis.results import TrackingRecord
    from ivbench.config import Config
    from ivbench.curve import Curve
    from ivbench.files.points import Points

# As a share of Voc.
_FIRST_MOVE = 0.01
# A monitor cell that reads nothing must not make the current infinite.
_DIMMEST = 1e-3


class PowerTracking(Measurement):
    title = "Power tracking"
    is_about_power = True
    presets: ClassVar[dict[str, dict[str, Any]]] = {"Maximum-power tracking": {}}

    duration_s: float = setting(60.0, "Duration", "How long to track.", "s", gt=0, le=2_600_000)
    interval_s: float = setting(0.2, "Interval", "From one point to the next.", "s", gt=0, le=3600)
    max_current_A: float | None = setting(
        None, "Highest forward current", "While Voc is sought. If not given: 15 % of Isc.", "A", advanced=True, gt=0
    )

    @property
    def main_keys(self) -> tuple[str, ...]:
        return ("duration_s", "interval_s")

    def describe(self) -> str:
        return f"maximum power for {self.duration_s:g} s, every {self.interval_s:g} s"

    def problems(self, config: Config) -> Found:
        return beyond_limits(self, config, currents=("max_current_A",))

    def scan_time(self, config: Config, reading_s: float) -> float:
        return self.duration_s

    def run(self, station: Station, directions: Sequence[Direction]) -> None:
        from ivbench.analysis.tracking import PowerTracker

        outline, pace = station.prepare(Reach(max_current_A=self.max_current_A)), station.bench.pace
        best, open_circuit = outline.maximum_power_V, float(outline.voltage_at(0.0))
        tracker = PowerTracker(best, 0.0, float(outline.voltage[-1]), _FIRST_MOVE * open_circuit)
        with station.scan("forward", math.ceil(self.duration_s / self.interval_s), best) as scanner:
            due = pace.now()
            end = due + self.duration_s
            while pace.now() < end:
                due = max(due + self.interval_s, pace.now())
                point = scanner.point_by(tracker.voltage, due)
                if not point.flags:
                    light = 1.0 if math.isnan(point.light) else max(point.light, _DIMMEST)
                    tracker.update(point.voltage_V, point.current_A / light)

    def analyse(self, curve: Curve, points: Points) -> TrackingRecord:
        from ivbench.analysis.pipeline import tracking_record

        return tracking_record(curve)
