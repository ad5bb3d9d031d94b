"""The sample's temperature: setting it, waiting for it, and reading it within its limits."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.roles import TemperatureRole
from ivbench.acquisition.errors import BenchError, Spoilt, StepSkipped, TemperatureAlarm
from ivbench.acquisition.events import Notice, TemperatureRead
from ivbench.config.plan import Settle
from ivbench.files import spoilage
from ivbench.formatting import format_duration
from ivbench.physics.constants import ZERO_CELSIUS_K

_TYPED_SIGMA_K = 1.0
_WATCH_S = 1.0
_FEWEST_READINGS = 5
# The scatter of a window's readings replaces the driver's assumed noise only where it is clearly larger.
_CLEARLY_NOISIER = 2.0
_READINGS_FOR_SCATTER = 15
# Beyond the band by this much, a sweep is no longer of its setpoint. Even a strong lamp moves a stage by less.
_STRAYED_K = 5.0
# How often a controller that is off its setpoint is asked whether it still controls.
_ASK_CONTROL_S = 5.0


class Temperature(NamedTuple):
    """`number` counts the readings, so that points that share one can be told."""

    kelvin: float
    sigma: float
    number: int


class Thermostat:
    """`set_by_hand` stands in for the operator who brings a simulated stage to a typed temperature."""

    def __init__(
        self, bench: Bench, run_time: Callable[[], float], set_by_hand: Callable[[float], object] | None = None
    ) -> None:
        self._bench = bench
        self._config = bench.config
        self._controller = bench.role(TemperatureRole) if bench.config.bench.temperature else None
        self._run_time = run_time
        self._set_by_hand = set_by_hand
        self._setpoint_K: float | None = None
        self._latest = Temperature(math.nan, 0.0, 0)
        self._read_at = self._shown_at = -math.inf
        self._scatter_K = 0.0
        self._controlling = self._settled = False
        self._asked_at = -math.inf
        self._furthest_K = 0.0
        self.ready = False

    def prepare(self) -> None:
        if self._controller:
            self._controlling = False
            self._controller.configure()
            self.ready = True
            self._read()

    def go_to(self, setpoint_K: float | None) -> None:
        """Returns once the temperature has settled."""
        unchanged = setpoint_K == self._setpoint_K
        self._setpoint_K = setpoint_K
        if setpoint_K is None:
            return
        if self._controller:
            self.check_control()
            self._controller.control_at(setpoint_K)
            self._controlling, self._settled = True, False
            self._settle(setpoint_K, self._config.plan.settle)
        elif not unchanged:
            if len(set(self._config.plan.temperatures_C)) > 1:
                self._bench.ask(f"Bring the cell to {setpoint_K - ZERO_CELSIUS_K:g} °C, and let it settle.")
            if self._set_by_hand:
                self._set_by_hand(setpoint_K)
            stated = self._config.uncertainty.temperature_K
            self._latest = Temperature(
                setpoint_K, _TYPED_SIGMA_K if stated is None else stated, self._latest.number + 1
            )
            self._bench.emit(TemperatureRead(self._run_time(), setpoint_K, setpoint_K))

    def for_point(self) -> Temperature:
        """A new reading, unless the last one is so recent that the controller would make the sweep wait."""
        if settings := self._config.bench.temperature:
            self._read_if_older(settings.interval_s)
        return self._latest

    def begin_scan(self) -> None:
        self._furthest_K = 0.0

    def check_scan(self) -> None:
        """Raises `Spoilt` unless the stage was held at its setpoint since `begin_scan`."""
        self.check_control()
        if self._settled and abs(self._furthest_K) > self._config.plan.settle.band_K + _STRAYED_K:
            text = (
                f"The stage was {abs(self._furthest_K):.1f} K {'above' if self._furthest_K > 0 else 'below'} its "
                "setpoint during the sweep. Check its cooling and the controller's tuning."
            )
            raise Spoilt(spoilage.TEMPERATURE(text, off_by_K=self._furthest_K))

    def check_control(self) -> None:
        """A heater that a person or a protection switched off is not the run's to switch on again."""
        self._asked_at = self._bench.pace.clock.now()
        if self._controller and self._controlling and not self._bench.retry(self._controller.driver.control_is_on):
            self._controlling = False
            self._bench.note(control_on=False)
            text = (
                "The temperature control went off, by the controller's key or its own protection. "
                "Find out why before you resume the run."
            )
            raise Spoilt(spoilage.TEMPERATURE(text), ends_run=True)

    def watch(self) -> None:
        if self.ready:
            self._read_if_older(_WATCH_S)

    def _read_if_older(self, age_s: float) -> None:
        now = self._bench.pace.clock.now()
        if now - self._read_at >= age_s - 1e-9:
            self._read()
            if now - self._shown_at >= _WATCH_S:
                self._shown_at = now
                self._bench.emit(TemperatureRead(self._run_time(), self._latest.kelvin, self._setpoint_K))

    def _read(self) -> Temperature:
        assert self._controller is not None
        limits = self._config.sample.limits
        reading = self._bench.retry(self._controller.driver.read)
        self._read_at = self._bench.pace.clock.now()
        celsius = reading.value - ZERO_CELSIUS_K
        if not limits.min_temperature_C <= celsius <= limits.max_temperature_C:
            raise TemperatureAlarm(
                f"The sample is at {celsius:.1f} °C, outside its limits of {limits.min_temperature_C:g} to "
                f"{limits.max_temperature_C:g} °C. Check the stage's cooling, the sensor and the controller's tuning."
            )
        if self._setpoint_K is not None:
            off_K = reading.value - self._setpoint_K
            self._furthest_K = max(self._furthest_K, off_K, key=abs)
            if abs(off_K) > self._config.plan.settle.band_K and self._read_at > self._asked_at + _ASK_CONTROL_S:
                self.check_control()
        sigma = self._config.uncertainty.temperature_K
        if sigma is None:
            sigma = self._scatter_K if self._scatter_K > _CLEARLY_NOISIER * reading.sigma else reading.sigma
        self._latest = Temperature(reading.value, sigma, self._latest.number + 1)
        return self._latest

    def _settle(self, setpoint_K: float, test: Settle) -> None:
        pace = self._bench.pace
        interval = min(max(test.hold_s / 30, 0.1), _WATCH_S)
        deadline = pace.now() + test.timeout_s
        window: deque[tuple[float, float]] = deque()
        while True:
            reading, now = self._read(), pace.now()
            if abs(reading.kelvin - setpoint_K) > test.band_K + 4 * reading.sigma:
                window.clear()
            else:
                window.append((now, reading.kelvin - setpoint_K))
            while len(window) > _FEWEST_READINGS and now - window[1][0] >= test.hold_s:
                window.popleft()
            held_s = now - window[0][0] if window else 0.0
            self._bench.emit(TemperatureRead(self._run_time(), reading.kelvin, setpoint_K, True, held_s))
            if held_s >= test.hold_s and len(window) >= _FEWEST_READINGS and is_steady(window, reading.sigma, test):
                if len(window) >= _READINGS_FOR_SCATTER:
                    self._scatter_K = float(np.std(np.diff([offset for _, offset in window])) / math.sqrt(2))
                self._settled = True
                return
            if now > deadline:
                return self._timed_out(reading.kelvin, setpoint_K, test)
            pace.wait(interval)

    def _timed_out(self, kelvin: float, setpoint_K: float, test: Settle) -> None:
        what = (
            f"the temperature did not settle at {setpoint_K - ZERO_CELSIUS_K:g} °C within "
            f"{format_duration(test.timeout_s)}, and is {kelvin - ZERO_CELSIUS_K:.2f} °C"
        )
        if test.on_timeout == "skip":
            raise StepSkipped(f"because {what}")
        if test.on_timeout == "stop":
            raise BenchError(f"{what[0].upper()}{what[1:]}. Check the stage and its controller, or widen plan.settle.")
        self._bench.emit(Notice("warning", f"Measuring although {what}."))


def is_steady(window: Sequence[tuple[float, float]], sigma: float, test: Settle) -> bool:
    """Whether a line through (time, offset from the setpoint) keeps the band and the drift, within the noise."""
    time, offset = np.array(window).T
    time = time - time.mean()
    spread = float(time @ time)
    slope = float(time @ offset) / spread
    in_band = abs(offset.mean()) + abs(slope) * time[-1] <= test.band_K + 2 * sigma / math.sqrt(len(time))
    return bool(in_band and abs(slope) <= test.drift_K_min / 60 + sigma / math.sqrt(spread))
