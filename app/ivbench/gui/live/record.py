"""What has arrived of one sweep."""

from typing import TYPE_CHECKING

from ivbench.acquisition.events import FitUpdated, SweepStarted
from ivbench.config import Config
from ivbench.curve import Curve
from ivbench.files.points import Point
from ivbench.files.sweeps import make_curve

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.results import Record


class SweepRecord:
    """partner: the scan in the other direction, once both have started.

    outcome: what a measurement that is no I-V curve made of its points.
    """

    def __init__(self, start: SweepStarted, config: Config) -> None:
        self.start, self.sweep, self._config = start, start.sweep, config
        self.points, self.ended = start.sweep.no_points(), False
        self.fit: FitUpdated | None = None
        self.partner: SweepRecord | None = None
        self.hysteresis: Hysteresis | None = None
        self.outcome: Record | None = None

    @property
    def count(self) -> int:
        return len(self.points)

    def append(self, point: Point) -> None:
        self.points.append(point)

    def curve(self) -> Curve:
        return make_curve(self.points, self.sweep, self._config)

    def pair_with(self, earlier: "SweepRecord") -> None:
        one, other = self.sweep, earlier.sweep
        if (one.step, one.index) == (other.step, other.index) and one.direction != other.direction:
            self.partner, earlier.partner = earlier, self
