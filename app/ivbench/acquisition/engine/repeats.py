"""Whether a spoilt sweep is measured again by the run itself, or left for a resumed one."""

from collections import Counter

from ivbench.acquisition.errors import BenchError
from ivbench.acquisition.readout.station import Station
from ivbench.findings import Finding
from ivbench.formatting import counted

# Before each repeat, so that whatever happened may pass.
_WAITS_S = (3.0, 10.0)
# To repeat a longer measurement, such as a day's track, is for the operator to decide.
_LONGEST_S = 1800.0
# A lamp that failed in part must not pass for the planned light. A slow cell's Isc differs by less.
_LIGHT_KEPT = 0.75


class Repeats:
    """A measurement is known by its step and its index in the plan."""

    def __init__(self) -> None:
        self.given_up: dict[tuple[int, int], Finding] = {}
        self._spoilt: Counter[tuple[int, int]] = Counter()
        self._least_A: dict[tuple[int, int], float] = {}

    def begin(self, step: int, index: int, station: Station) -> None:
        self._key, self._station, self._started = (step, index), station, station.bench.pace.now()
        station.least_photocurrent = self._least_A.get(self._key, 0.0)

    def after(self, cause: Finding) -> tuple[float, str]:
        """The measurement last begun is spoilt. Returns how long to wait, and what will happen in words."""
        key, station = self._key, self._station
        self._spoilt[key] += 1
        if station.bench.config.plan.sweeps[key[1]].lit:
            self._least_A.setdefault(key, _LIGHT_KEPT * max(station.photocurrent, 0.0))
        if self._spoilt[key] <= len(_WAITS_S) and station.bench.pace.now() - self._started <= _LONGEST_S:
            return _WAITS_S[self._spoilt[key] - 1], "will be measured again"
        self.given_up[key] = cause
        return 0.0, "is left until the run is resumed"

    def raise_if_any_left(self) -> None:
        if causes := list(self.given_up.values()):
            left = counted(len(causes), "sweep")
            raise BenchError(
                f"The run ended with {left} spoilt, and still to be measured. {causes[-1].message} "
                "If the cell itself behaves so, set plan.check_points = false."
            )
