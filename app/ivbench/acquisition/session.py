"""One run, from claiming its folder to a safe bench and its results."""

import contextlib
import math
import secrets
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ivbench.acquisition.bench import simulation
from ivbench.acquisition.bench.addresses import real_access
from ivbench.acquisition.bench.bench import Bench, Trace
from ivbench.acquisition.bench.locks import instruments_locked
from ivbench.acquisition.clock import RealClock, SimulatedClock
from ivbench.acquisition.engine.broadcast import Broadcaster
from ivbench.acquisition.engine.engine import Engine
from ivbench.acquisition.engine.journal import Journal
from ivbench.acquisition.engine.live_fit import LiveFitter
from ivbench.acquisition.errors import BenchError, Stopped
from ivbench.acquisition.events import Event, Listener, Notice, Progress, RunFinished, RunStarted
from ivbench.acquisition.guardian.handle import Guardian
from ivbench.acquisition.pace import Pace, Requests
from ivbench.acquisition.signals import handling, interrupt
from ivbench.analysis.pipeline import analyse_run
from ivbench.analysis.results import RunResults
from ivbench.config import Config, InvalidConfig
from ivbench.config.hazards import endless_ramps, unguarded_reverse_bias
from ivbench.errors import DataError, IvbenchError, StorageError, UsageError
from ivbench.files.run_folder import RunFolder
from ivbench.files.run_writer import RunWriter
from ivbench.files.sweep_file import read_points
from ivbench.output.saving import save_results
from ivbench.storage import strict_json, write_atomically
from ivbench_drivers.errors import InstrumentError


class Session:
    """`run` blocks. The other methods may be called from any thread, or from a signal handler.

    simulate, speed, seed: use simulated instruments, at this many times real time, with this seed for their noise.
    resume: continue the run in `out`, if there is one.
    resources: VISA addresses by role, in place of the config's.
    listeners: each is called with every event, on a thread of its own.
    attended: somebody answers each prompt with `confirm`. Otherwise only a simulation gets past one.
    analyse: fit the complete run and save the results.
    """

    def __init__(
        self,
        config: Config,
        out: Path | str,
        *,
        simulate: bool = False,
        speed: float = math.inf,
        seed: int | None = None,
        resume: bool = False,
        resources: Mapping[str, str] | None = None,
        trace: Trace | None = None,
        listeners: Iterable[Listener] = (),
        attended: bool = False,
        analyse: bool = True,
    ) -> None:
        if simulate and resources:
            raise UsageError("A simulation has instruments of its own. Give --simulate or --resource, not both.")
        self.config, self.out = config, Path(out)
        self._resume, self._attended, self._analyse = resume, attended, analyse
        self._listeners = list(listeners)
        self._requests = Requests()
        self._clock = SimulatedClock(speed) if simulate else RealClock()
        self._seed = (secrets.randbits(32) if seed is None else seed) if simulate else None
        self.simulated_bench = None
        if self._seed is None:
            self._access = real_access(config, resources, trace)
        else:
            # A resumed run must not be dealt the same noise again.
            files = len(list(self.out.glob("sweeps/*.csv"))) if resume else 0
            self.simulated_bench = simulation.simulated_bench(config, self._clock, self._seed + (files << 32))
            self._access = simulation.simulated_access(self.simulated_bench, trace)
        self._fitter: LiveFitter | None = None
        self._engine: Engine | None = None
        self._guardian: Guardian | None = None

    def stop(self) -> None:
        self._requests.stop = True

    def pause(self) -> None:
        self._requests.pause = True

    def resume(self) -> None:
        self._requests.pause = False

    def freeze(self, wanted: bool = True) -> None:
        """For Ctrl-Z: pause, then suspend the whole program until its shell lets it go on."""
        self._requests.freeze = wanted

    def skip_step(self) -> None:
        """Leave out the rest of this temperature step. It also ends a pause."""
        self._requests.skip, self._requests.pause = True, False

    def confirm(self) -> None:
        self._requests.confirmed.set()

    def set_speed(self, speed: float) -> None:
        """Of a simulation."""
        if isinstance(self._clock, SimulatedClock):
            self._clock.set_speed(speed)

    def run(self) -> RunFinished:
        """Raises `IvbenchError` if the folder or an instrument cannot be had. Any later fault ends in the result."""
        with contextlib.ExitStack() as stack:
            self._folder = RunWriter(self.out, self.config, self.simulated_bench is not None, self._resume)
            stack.callback(self._folder.release)
            if not (self.simulated_bench or self._folder.earlier) and (found := unguarded_reverse_bias(self.config)):
                raise InvalidConfig(found)
            if self.simulated_bench:
                stack.enter_context(self.simulated_bench)
            else:
                stack.enter_context(instruments_locked(self._access.addresses))
            journal = Journal(self._folder)
            self._broadcaster = Broadcaster([journal, *self._listeners], journal.write)
            stack.callback(self._broadcaster.close)
            self._pace = Pace(self._clock, self._requests, self._emit)
            with handling({"SIGQUIT": interrupt, "SIGTSTP": self.freeze, "SIGCONT": lambda: self.freeze(False)}):
                bench = Bench(self.config, self._access, self._pace, self._emit, self._ask)
                with contextlib.ExitStack() as guarded:
                    if not self.simulated_bench:
                        self._guardian = guarded.enter_context(Guardian(bench, self.out))
                    outcome, cause = self._measure(bench)
            if not outcome.unconfirmed:
                self._pace.freeze_if_asked()
            outcome = self._conclude(outcome)
            self._emit(outcome)
        if isinstance(cause, KeyboardInterrupt | SystemExit):
            raise cause
        return outcome

    def _measure(self, bench: Bench) -> tuple[RunFinished, BaseException | None]:
        cause: BaseException | None = None
        try:
            with self._pace.only_stop():
                bench.connect()
                if self._guardian:
                    self._guardian.arm()
            self._engine = self._begin(bench)
            self._engine.run()
        except BaseException as error:
            cause = error
        unconfirmed = bench.shut_down(cause)
        bench.disconnect()
        folder = self.out if self._folder.begun else None
        if cause is None:
            return RunFinished("complete", "", unconfirmed, folder), cause
        if isinstance(cause, Stopped | KeyboardInterrupt | SystemExit):
            return RunFinished("stopped", "The run was stopped.", unconfirmed, folder), cause
        message = str(cause)
        if not isinstance(cause, IvbenchError | InstrumentError):
            message = f"ivbench met an error of its own ({cause!r}). Please report it, with the run's log."
        self._emit(Notice("error", message, "".join(traceback.format_exception(cause))))
        return RunFinished("failed", message, unconfirmed, folder), cause

    def _begin(self, bench: Bench) -> Engine:
        folder, simulated, earlier = self._folder, self.simulated_bench, self._folder.earlier
        accuracy = earlier.accuracy if earlier else bench.accuracy()
        folder.begin(bench.records(), accuracy, self._seed)
        if simulated:
            write_atomically(self.out / "truth.json", strict_json(simulation.truth(simulated, self.config)))
        identities = {role: instrument.identity for role, instrument in bench.instruments.items()}
        self._emit(RunStarted(self.out, self.config, folder.simulated, earlier is not None, identities))
        for change in folder.changes:
            self._emit(Notice("info", f"Changed since the run broke off: {change}."))
        for problem in (*unguarded_reverse_bias(self.config), *endless_ramps(self.config)):
            self._emit(Notice("warning", str(problem)))
        self._fitter = LiveFitter(self.config, accuracy, self.out, self._broadcaster.send, bool(self._listeners))
        for sweep in earlier.sweeps if earlier else ():
            self._fitter.add(sweep)
        return Engine(bench, folder, _elapsed(earlier), simulated.set_temperature if simulated else None)

    def _conclude(self, outcome: RunFinished) -> RunFinished:
        """The bench is safe by now, so the disk may take its time."""
        if not self._folder.begun:
            return outcome
        with contextlib.suppress(StorageError):
            if self._engine:
                self._engine.recorder.close_broken()
        try:
            self._folder.end(outcome.state, outcome.message)
        except StorageError as error:
            self._emit(Notice("warning", f"The run will show as interrupted. {error}"))
        if self._fitter:
            self._fitter.close()
        return replace(outcome, results=self._results()) if outcome.state == "complete" and self._analyse else outcome

    def _results(self) -> RunResults | None:
        self._emit(Progress(1.0, 0.0, "Analysing"))
        results = None
        try:
            results = analyse_run(self.out)
            save_results(results)
        except Exception as error:
            text = f"The data is complete, but its results were not saved. {error} `ivbench refit` makes them again."
            self._emit(Notice("warning", text, traceback.format_exc()))
        return results

    def _emit(self, event: Event) -> None:
        self._broadcaster.send(event)
        if self._fitter:
            self._fitter.take(event)

    def _ask(self, text: str) -> None:
        if self._attended:
            self._pace.ask(text)
        elif self.simulated_bench:
            self._emit(Notice("info", f"A real run would now ask: {text}"))
        else:
            raise BenchError(f"The run needs an operator, who is asked: {text} Run it attended, or automate that.")


def _elapsed(earlier: RunFolder | None) -> float:
    """The run's time at which a resumed run goes on. It never runs backwards, whatever the computer's clock did."""
    if earlier is None:
        return 0.0
    last = 0.0
    for sweep in reversed(earlier.sweeps):
        # A spoilt sweep's file may hold anything.
        with contextlib.suppress(DataError):
            if sweep.path.exists() and (points := read_points(sweep.path, complete=False)):
                last = points[-1].time_s
                break
    if earlier.simulated:
        return last
    return max(
        last, (datetime.now().astimezone() - datetime.fromisoformat(earlier.manifest["started"])).total_seconds()
    )
