"""How long a plan takes, and how far a run has come."""

import math
import time
from itertools import accumulate

from ivbench.acquisition.events import Listener, Progress
from ivbench.acquisition.pace import Pace
from ivbench.acquisition.readout.timing import measurement_time
from ivbench.config import Config

# Assumed: a stage that is neither quick nor slow.
_STAGE_TIME_CONSTANT_S = 60.0
_UPDATE_S = 0.2


def estimate_duration(config: Config, simulate: bool = False) -> float:
    """In seconds of the bench's time. The wait for each temperature is the rough part."""
    return Schedule(config, simulate).total_s


def settling_times(config: Config, simulate: bool) -> list[float]:
    """For each step."""
    controller, test = config.bench.temperature, config.plan.settle
    if not (controller and config.plan.temperatures_C):
        return [0.0] * len(config.conditions)
    lag = config.simulation.stage_time_constant_s if simulate else _STAGE_TIME_CONSTANT_S
    near = min(test.band_K, test.drift_K_min / 60 * lag)
    times, before = [], config.simulation.ambient_C
    for celsius in config.plan.temperatures_C:
        change, before = abs(celsius - before), celsius
        ramp_s = 60 * change / controller.ramp_K_min if controller.ramp_K_min else 0.0
        times.append(min(ramp_s + lag * math.log(max(change / near, 1.0)) + test.hold_s, test.timeout_s))
    waits = dict(enumerate(times))
    return [waits.pop(condition.temperature_index, 0.0) for condition in config.conditions]


class Schedule:
    """The plan laid out on a time line."""

    def __init__(self, config: Config, simulate: bool) -> None:
        self.settling = settling_times(config, simulate)
        self.sweeps = [measurement_time(config, plan) for plan in config.plan.sweeps]
        lamp_s = config.bench.lamp.delay_s if config.bench.lamp else 0.0
        self._conditions, self._plans = config.conditions, config.plan.sweeps
        lengths = (wait + lamp_s + self._before(step, len(self.sweeps)) for step, wait in enumerate(self.settling))
        self._step_starts = list(accumulate(lengths, initial=0.0))
        self.total_s = self._step_starts[-1]

    def span(self, step: int, index: int | None) -> tuple[float, float]:
        """The start and the length of a sweep, or with no `index` of the step's settling."""
        if index is None:
            return self._step_starts[step], self.settling[step]
        return self._step_starts[step] + self.settling[step] + self._before(step, index), self.sweeps[index]

    def _before(self, step: int, index: int) -> float:
        earlier = zip(self._plans[:index], self.sweeps, strict=False)
        return sum(seconds for plan, seconds in earlier if self._conditions[step].includes(plan))


class ProgressReporter:
    """The time left is the schedule's, scaled by how the run has kept to it so far."""

    def __init__(self, schedule: Schedule, pace: Pace, emit: Listener) -> None:
        self._schedule, self._pace, self._emit = schedule, pace, emit
        self._start = self._length = self._planned = self._taken = self._fraction = 0.0
        self._entered = pace.now()
        self._activity = ""
        self._reported = -math.inf

    def enter(self, step: int, index: int | None, activity: str) -> None:
        now = self._pace.now()
        self._planned += self._length
        self._taken += now - self._entered
        self._start, self._length = self._schedule.span(step, index)
        self._entered = now
        self.describe(activity)

    def describe(self, activity: str) -> None:
        self._activity = activity
        self._reported = -math.inf
        self.tick()

    def tick(self) -> None:
        if time.monotonic() - self._reported < _UPDATE_S:
            return
        self._reported = time.monotonic()
        total = self._schedule.total_s
        position = self._start + min(self._pace.now() - self._entered, self._length)
        scale = (self._taken + 0.1 * total) / (self._planned + 0.1 * total)
        self._fraction = max(self._fraction, position / total)
        self._emit(Progress(self._fraction, (total - position) * scale, self._activity))
