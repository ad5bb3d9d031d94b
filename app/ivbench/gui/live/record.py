"""What has arrived of one sweep."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from ivbench.acquisition.events import FitUpdated, SweepStarted
from ivbench.config import Config
from ivbench.curve import Curve
from ivbench.files.sweep_file import Point
from ivbench.files.sweeps import make_curve

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.results import TrackingRecord


class SweepRecord:
    """The points are kept in one array that doubles, since converting a long list at every frame would be slow.

    partner: the scan in the other direction, once both have started.
    """

    def __init__(self, start: SweepStarted, config: Config) -> None:
        self.start, self.sweep, self._config = start, start.sweep, config
        self.count, self.ended = 0, False
        self.fit: FitUpdated | None = None
        self.partner: SweepRecord | None = None
        self.hysteresis: Hysteresis | None = None
        self.track: TrackingRecord | None = None
        self._table = np.empty((64, len(Point._fields)))

    def append(self, point: Point) -> None:
        if self.count == len(self._table):
            self._table = np.concatenate([self._table, np.empty_like(self._table)])
        self._table[self.count] = point
        self.count += 1

    def curve(self) -> Curve:
        return make_curve(cast(Sequence[Point], self._table[: self.count]), self.sweep, self._config)

    def pair_with(self, earlier: "SweepRecord") -> None:
        one, other = self.sweep, earlier.sweep
        if (one.step, one.index) == (other.step, other.index) and one.direction != other.direction:
            self.partner, earlier.partner = earlier, self
