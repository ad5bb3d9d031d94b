"""Making the plan's measurements at each of its conditions, and going on after a fault."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.roles import LampRole, ShutterRole, SmuRole, SwitchRole
from ivbench.acquisition.bench.thermostat import Thermostat
from ivbench.acquisition.engine.pixels import PixelJudge
from ivbench.acquisition.engine.recorder import Recorder
from ivbench.acquisition.engine.repeats import Repeats
from ivbench.acquisition.engine.schedule import ProgressReporter, Schedule
from ivbench.acquisition.errors import BenchError, Spoilt, StepSkipped
from ivbench.acquisition.events import Notice, StepStarted
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.readout.station import RunContext, Station
from ivbench.config.conditions import Condition
from ivbench.config.measurement import Direction
from ivbench.files import spoilage
from ivbench.files.run_writer import RunWriter
from ivbench_drivers.errors import ConnectionLost, InstrumentError, ReplyError

_RECOVERY_WAITS_S = (1.0, 3.0, 10.0)


class Engine:
    """`elapsed_s` is the run's time so far, for one that is resumed."""

    def __init__(
        self, bench: Bench, folder: RunWriter, elapsed_s: float, set_by_hand: Callable[[float], object] | None
    ) -> None:
        self._bench, self._folder, self._config = bench, folder, bench.config
        self._zero = bench.pace.clock.now() - elapsed_s
        self._progress = ProgressReporter(Schedule(bench.config, folder.simulated), bench.pace, bench.emit)
        self._thermostat = Thermostat(bench, self._run_time, set_by_hand)
        self.recorder = Recorder(bench, folder, self._progress.tick)
        noise = Noise(bench.config.uncertainty)
        self._context = RunContext(bench, self._thermostat, self._run_time, self._describe, noise)
        self._pixels = PixelJudge(bench, folder)
        self._conditions = bench.config.conditions
        self._settled_at: int | None = None
        self._place = ""
        self._repeats = Repeats()
        bench.pace.watch = self._watch
        bench.pace.suspend = bench.suspended

    def run(self) -> None:
        conditions = self._conditions
        for condition in conditions:
            if condition.step in self._folder.skipped_steps or not self._left(condition.step):
                continue
            self._bench.emit(StepStarted(condition.step, len(conditions), condition.setpoint_K))
            self._place = condition.label and f" at {condition.label}"
            try:
                self._step_with_recovery(condition)
            except StepSkipped as reason:
                self._interrupt()
                self._folder.skip(condition.step)
                self._bench.emit(Notice("warning", f"The step{self._place} was skipped, {reason}."))
        self._repeats.raise_if_any_left()

    def _step_with_recovery(self, condition: Condition) -> None:
        """An instrument that was lost may have been switched off and on, so all is set up anew."""
        failures, progress_at_failure = 0, -1
        while True:
            try:
                if failures:
                    with self._bench.pace.only_stop():
                        self._bench.pace.wait(_RECOVERY_WAITS_S[failures - 1])
                        self._bench.connect()
                with self._noting_spoilage():
                    return self._step(condition)
            except Spoilt as spoilt:
                if spoilt.ends_run:
                    raise
                self._after_spoilt(spoilt)
                failures = 0
            except (ReplyError, ConnectionLost) as error:
                failures = failures + 1 if len(self._folder.done) == progress_at_failure else 1
                progress_at_failure = len(self._folder.done)
                if failures > len(_RECOVERY_WAITS_S):
                    raise
                self._thermostat.ready, self._settled_at = False, None
                self._bench.emit(Notice("warning", f"Reconnecting. {error}"))
                self._interrupt()
                with suppress(InstrumentError):
                    self._thermostat.check_control()

    @contextmanager
    def _noting_spoilage(self) -> Iterator[None]:
        """An output that was switched off first shows as some other fault, so the SMU is asked before all else."""
        try:
            try:
                yield
            except (BenchError, InstrumentError):
                with suppress(InstrumentError):
                    self._bench.role(SmuRole).check_still_on()
                raise
        except Spoilt as spoilt:
            self.recorder.spoil(spoilt.cause)
            raise

    def _after_spoilt(self, spoilt: Spoilt) -> None:
        self._interrupt()
        self._bench.role(SmuRole).contacts_changed()
        if not self._bench.role(ShutterRole).is_automatic:
            self._bench.note(shutter_open=None)
        if spoilage.TEMPERATURE.among([spoilt.cause]):
            self._settled_at = None
        wait_s, sequel = self._repeats.after(spoilt.cause)
        self._bench.emit(Notice("warning", f"A sweep{self._place} is spoilt, and {sequel}. {spoilt}"))
        self._bench.pace.wait(wait_s)

    def _step(self, condition: Condition) -> None:
        bench = self._bench
        self._progress.enter(condition.step, None, f"Settling{self._place}")
        self._reach(condition)
        for index, directions in self._left(condition.step).items():
            self._progress.enter(condition.step, index, f"Preparing{self._place}")
            try:
                self._measure(condition, index, directions)
            except BenchError as error:
                self._pixels.failed(condition, error, partial(self._station, index))
                break
        else:
            self._pixels.worked(condition)
        if bench.shutter_is_automatic:
            with bench.pace.only_stop():
                bench.set_light(False)

    def _reach(self, condition: Condition) -> None:
        """Bring each axis of the plan to its value. The output is off."""
        if not self._thermostat.ready:
            self._thermostat.prepare()
        if condition.temperature_index != self._settled_at:
            self._thermostat.go_to(condition.setpoint_K)
            self._settled_at = condition.temperature_index
        if condition.pixel:
            self._bench.role(SwitchRole).connect(condition.pixel)
        if condition.light_index is not None:
            self._bench.role(LampRole).choose(condition.light_share)

    def _measure(self, condition: Condition, index: int, directions: Sequence[Direction]) -> None:
        bench, plan = self._bench, self._config.plan.sweeps[index]
        if plan.light_soak_s:
            self._describe("Light soak")
            bench.set_light(True)
            bench.pace.wait(plan.light_soak_s)
        self._describe("Checking the cell")
        bench.set_light(plan.lit)
        station = self._station(index, condition)
        self._repeats.begin(condition.step, index, station)
        plan.run(station, directions)
        bench.output_off()

    def _station(self, index: int, condition: Condition) -> Station:
        record = partial(self.recorder.sweep, condition, index)
        return Station(self._context, self._config.plan.sweeps[index], condition, record)

    def _left(self, step: int) -> dict[int, list[Direction]]:
        """The scans of this step that are still to be measured, by the index of their sweep."""
        scans = {
            index: [direction for direction in plan.directions if (step, index, direction) not in self._folder.done]
            for index, plan in enumerate(self._config.plan.sweeps)
            if (step, index) not in self._repeats.given_up and self._conditions[step].includes(plan)
        }
        return {index: directions for index, directions in scans.items() if directions}

    def _interrupt(self) -> None:
        for warning in self._bench.make_safe():
            self._bench.emit(Notice("warning", warning))
        self.recorder.close_broken()

    def _run_time(self) -> float:
        return self._bench.pace.clock.now() - self._zero

    def _watch(self) -> None:
        self._thermostat.watch()
        self._progress.tick()

    def _describe(self, activity: str) -> None:
        self._progress.describe(f"{activity}{self._place}")
