"""Only the two ends of the curve, which is quick enough for many light levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ivbench.acquisition.readout.outline import Reach
from ivbench.config.fields import setting
from ivbench.config.measurement import Column, Direction, Measurement

if TYPE_CHECKING:
    from ivbench.acquisition.readout.station import Station
    from ivbench.analysis.end_points import IscVocRecord
    from ivbench.config import Config
    from ivbench.curve import Curve
    from ivbench.files.points import Points

# The curve's slope at Voc is taken over this share of Isc on either side.
_SLOPE_SPAN = 0.05


class IscAndVoc(Measurement):
    """The source stays a voltage source, and homes in on zero current. So a lamp that fails cannot drive the cell.

    `slope_ohm` is the survey's −dV/dI at Voc for a reading there, and 0 for one at short circuit.
    """

    title = "Isc and Voc"
    presets: ClassVar[dict[str, dict[str, Any]]] = {"Isc and Voc only": {}}
    columns = (Column("slope_ohm", ".5g"),)

    readings: int = setting(4, "Readings", "Of Isc, and as many of Voc.", ge=2, le=1000)

    @property
    def main_keys(self) -> tuple[str, ...]:
        return ("readings",)

    def describe(self) -> str:
        return f"Isc and Voc, {self.readings} readings of each"

    def scan_time(self, config: Config, reading_s: float) -> float:
        return (2 * self.readings + 1) * (reading_s + self.delay_s)

    def run(self, station: Station, directions: Sequence[Direction]) -> None:
        outline = station.prepare(Reach())
        currents = np.clip(_SLOPE_SPAN * station.photocurrent * np.array([-1, 1]), *outline.current[[0, -1]])
        slope = float(np.ptp(outline.voltage_at(currents)) / (np.ptp(currents) or np.inf))
        voltage, highest = float(outline.voltage_at(0.0)), float(outline.voltage[-1])
        with station.scan("forward", 2 * self.readings + 1, 0.0) as scanner:
            # Isc is read before and after Voc, so that a drifting lamp gives both the same light.
            for _ in range(self.readings // 2):
                scanner.point(0.0, self.delay_s, slope_ohm=0.0)
            for _ in range(self.readings + 1):
                point = scanner.point(voltage, self.delay_s, slope_ohm=slope)
                if np.isfinite(point.current_A):
                    voltage = min(max(voltage + slope * point.current_A, voltage / 2), highest)
            for _ in range(self.readings - self.readings // 2):
                scanner.point(0.0, self.delay_s, slope_ohm=0.0)

    def analyse(self, curve: Curve, points: Points) -> IscVocRecord:
        from ivbench.analysis.end_points import isc_voc_record

        return isc_voc_record(curve, points.column("slope_ohm"))
