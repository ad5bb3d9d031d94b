"""The fault campaign's second half: seeded runs in which the bench itself changes at a random moment.

Each is judged against the simulator's cell and its record. Undisturbed runs show how often a sound sweep is called
spoilt. `--seed N` replays one disturbed run.
"""

import argparse
import math
import random
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from unittest import mock

if not __package__:
    sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.fault_campaign import WatchedRun, on_true_curve, random_config, sweep_key
from ivbench.acquisition import events
from ivbench.acquisition.bench.roles import SmuRole
from ivbench.acquisition.engine.live_fit import LiveFitter
from ivbench.acquisition.readout.check_points import CheckPoints
from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder
from ivbench.files.sweep_file import SweepWriter, read_points
from ivbench_drivers.link import Link

MISHAPS = ("lamp", "shutter", "contact", "heater", "output key", "file", "doubled reply")
CHECKS = ("wrong data", "lost point", "left on", "switched on again", "unclear ending", "does not resume")
RUNS_PER_BENCH = 4 * len(MISHAPS)
DURATIONS_S = (0.05, 0.2, 0.5, 2.0, 8.0, math.inf)
SABOTAGE = {
    "check points never object": ("contact", "wrong data", CheckPoints, "fault", lambda checks: None),
    "output never asked for": ("output key", "switched on again", SmuRole, "check_still_on", lambda role: None),
    "file never read back": ("file", "lost point", SweepWriter, "_is_intact", lambda writer: True),
    "no marker": ("doubled reply", "wrong data", Link, "_resynchronise", lambda link: False),
}


class Run(WatchedRun):
    def _emit(self, event):
        """Without the check that each point is on disk, since files are struck here."""
        if isinstance(event, events.PointMeasured):
            self.shown[event.sweep].append((event.point, len(self.truth)))
            Session._emit(self, event)
        else:
            super()._emit(event)


def short_config(number):
    """Two temperature steps take twice the time, so only one bench in eight keeps them."""
    config = random_config(number)
    plan = config.plan.model_copy(update={"temperatures_C": config.plan.temperatures_C[-1:]})
    return config.model_copy(update={"plan": plan}) if number % 8 else config


_rehearsed = {}


def rehearsal(number):
    if number not in _rehearsed:
        with tempfile.TemporaryDirectory() as folder:
            run = Run(short_config(number), Path(folder) / "run", number)
            outcome = run.run()
        assert outcome.state == "complete", f"bench {number} fails without any mishap: {outcome.message}"
        _rehearsed.clear()
        _rehearsed[number] = run
    return _rehearsed[number]


class Mishap:
    """It begins at a random message, in three runs of four within a scan. Light and contact may come back."""

    def __init__(self, seed, stages):
        self._chance = chance = random.Random(f"mishap {seed}")
        self.kind, self.duration_s = MISHAPS[seed % len(MISHAPS)], chance.choice(DURATIONS_S)
        anywhere = chance.random() < 0.25 and self.kind != "file"
        wanted = ("settling", "preparing", "measuring") if anywhere else ("measuring",)
        self._at = chance.choice([number for number, stage in enumerate(stages) if stage in wanted])
        self.struck = self.switched_on_again = False
        self._undo, self._until_s = None, math.inf

    def __call__(self, run, role):
        bench = run.simulated_bench
        if len(run.stages) == self._at:
            self.struck = bool(self._strike(run, bench))
            self._until_s = bench.clock.now() + self.duration_s
        elif self._undo and bench.clock.now() >= self._until_s:
            self._undo()
            self._undo = None
        elif self.struck and self.kind in ("heater", "output key"):
            self.switched_on_again |= bench.control_is_on if self.kind == "heater" else bench.output_is_on

    def _strike(self, run, bench):
        """Returns whether there was anything to strike."""
        if self.kind in ("lamp", "contact"):
            name = "lamp_off" if self.kind == "lamp" else "open_contact"
            setattr(bench.mishaps, name, True)
            self._undo = lambda: setattr(bench.mishaps, name, False)
        elif self.kind == "shutter":
            # It sticks, or somebody holds a card in the beam or lifts the cover.
            self._block_or_leak(bench)
        elif self.kind == "heater":
            return bench.control_is_on and not bench.press_heater_key()
        elif self.kind == "output key":
            return bench.output_is_on and not switching_off() and not bench.press_output_key()
        elif self.kind == "file":
            self._spoil_file(max(run.out.glob("sweeps/*.csv")))
        else:
            bench.faults.double_reply(*(("dvm", "READ?") if "dvm" in bench.addresses else ("smu", "")))
        return True

    def _block_or_leak(self, bench):
        was_open = bench.shutter_is_open
        bench.set_shutter(not was_open)
        self._undo = lambda: bench.set_shutter(was_open) if bench.output_is_on else None

    def _spoil_file(self, path):
        content, how = path.read_bytes(), self._chance.choice(["replace", "replace", "delete", "shorten"])
        if how == "shorten":
            path.write_bytes(content[: content.rindex(b"\n", 0, -1) + 1])
            return
        path.unlink()
        if how == "replace":
            path.write_bytes(content)


def switching_off():
    """In the few messages with which the driver itself switches off, nothing could tell that a key was pressed."""
    frames = (frame for frame, _ in traceback.walk_stack(None))
    return any(f.f_code.co_name == "output_off" and "ivbench_drivers" in f.f_code.co_filename for f in frames)


def judge_data(run, folder):
    """Every point of a complete sweep is on disk, at the setpoint, and on the true curve under the planned light."""
    shown = {sweep.path: points for sweep, points in run.shown.items()}
    for sweep in folder.sweeps:
        if not sweep.complete:
            continue
        points = read_points(sweep.path) if sweep.path.exists() else []
        if len(points) != len(shown[sweep.path]):
            yield "lost point", sweep.name
        for point in points:
            on_curve = point.flags or on_true_curve(point, run.simulated_bench.spec.cell, sweep.kind)
            if abs(point.temperature_K - sweep.setpoint_K) > 0.35 or not on_curve:
                yield "wrong data", f"{sweep.name}: {point.current_A:.4g} A at {point.voltage_V:.4g} V"


def judge_ending(run, outcome, mishap, folder, clean):
    bench = run.simulated_bench
    if bench.output_is_on or outcome.unconfirmed:
        yield "left on", str(outcome.unconfirmed)
    if mishap.switched_on_again:
        yield "switched on again", mishap.kind
    if "error of its own" in outcome.message or folder.state != outcome.state:
        yield "unclear ending", outcome.message
    if outcome.state == "complete" and complete_in(folder) != set(map(sweep_key, clean.shown)):
        yield "unclear ending", "complete, with a sweep missing"


def judge_resuming(run, clean):
    outcome = Session(run.config, run.out, simulate=True, seed=1, resume=True, analyse=False).run()
    if outcome.state != "complete" or complete_in(RunFolder(run.out)) != set(map(sweep_key, clean.shown)):
        yield "does not resume", outcome.message


def complete_in(folder):
    return {sweep_key(sweep) for sweep in folder.sweeps if sweep.complete}


class Verdict(NamedTuple):
    seed: int
    mishap: Mishap
    outcome: events.RunFinished
    causes: list
    notices: list
    problems: dict


def trial(seed):
    clean = rehearsal(seed // RUNS_PER_BENCH)
    mishap = Mishap(seed, clean.stages)
    with tempfile.TemporaryDirectory() as path:
        run = Run(clean.config, Path(path) / "run", seed // RUNS_PER_BENCH, mishap)
        outcome, folder = run.run(), RunFolder(run.out)
        found = [*judge_data(run, folder), *judge_ending(run, outcome, mishap, folder, clean)]
        if outcome.state != "complete" and seed % 10 == 0:
            found += judge_resuming(run, clean)
    causes = [sweep.spoilt.code for sweep in folder.sweeps if sweep.spoilt]
    return Verdict(seed, mishap, outcome, causes, run.notices, dict(reversed(found)))


def first_caught(sabotage, tries=40):
    """The first seed at which the campaign notices this damage to the program."""
    kind, check, *patch = SABOTAGE[sabotage]
    for seed in range(MISHAPS.index(kind), tries * len(MISHAPS), len(MISHAPS)):
        rehearsal(seed // RUNS_PER_BENCH)
        with mock.patch.object(*patch):
            if check in trial(seed).problems:
                return seed
    return None


def restless_config(seed):
    """A sound bench whose lamp flickers, whose cell is slow, or both. A third of the flicker is not stated."""
    chance, settings = random.Random(f"restless {seed}"), random_config(seed).model_dump()
    flickers, slow = [(True, False), (False, True), (True, True)][seed % 3]
    sweeps = settings["plan"]["sweeps"]
    for sweep in sweeps:
        if "points" in sweep:
            sweep["points"] = chance.choice([12, 30, 50])
        if sweep["kind"] == "light":
            # With flicker or a slow cell, a current near Isc ends the run at the sample's limits.
            sweep["source"] = "voltage"
            sweep["direction"] = chance.choice(["forward", "reverse", "both", "both-reverse-first"])
    settings["plan"]["temperatures_C"] = settings["plan"]["temperatures_C"][:1]
    if flickers:
        size = chance.choice([0.001, 0.005, 0.02])
        settings["simulation"] |= {"flicker": size, "flicker_time_s": chance.choice([0.0, 0.2, 2.0])}
        settings["uncertainty"]["flicker"] = chance.choice([size, size, 0.0])
    if slow:
        lag = {"slow_per_V": chance.choice([0.03, 0.1, 0.3]), "slow_time_s": chance.choice([0.05, 0.3, 2.0, 10.0])}
        settings["simulation"]["cell"] |= lag
    return parse_config(settings)


def undisturbed(seed):
    """The run's state, its number of sweeps, and the causes of those called spoilt."""
    with tempfile.TemporaryDirectory() as path:
        outcome = Session(restless_config(seed), Path(path) / "run", simulate=True, seed=seed, analyse=False).run()
        sweeps = RunFolder(outcome.folder).sweeps
    return outcome, len(sweeps), [sweep.spoilt for sweep in sweeps if sweep.spoilt]


def describe(verdict):
    what = f"{verdict.mishap.kind} for {verdict.mishap.duration_s:g} s"
    return f"seed {verdict.seed} ({what}): " + "; ".join(f"{key}: {one}" for key, one in verdict.problems.items())


def disturbed_runs(runs, seed):
    """A key that is pressed while its output is off strikes nothing, and such a run does not count."""
    counts, failures = {kind: Counter() for kind in MISHAPS}, Counter()
    while sum(count["runs"] for count in counts.values()) < runs:
        verdict, seed = trial(seed), seed + 1
        if verdict.mishap.struck or verdict.problems:
            marks = ["runs", verdict.outcome.state] + ["spoilt"] * bool(verdict.causes)
            counts[verdict.mishap.kind].update(marks + ["violations"] * bool(verdict.problems))
            failures.update(verdict.problems.keys())
        if verdict.problems:
            print(describe(verdict), flush=True)
        if seed % 250 == 0:
            print(f"{sum(count['runs'] for count in counts.values())} runs so far", file=sys.stderr, flush=True)
    columns = ("runs", "spoilt", "complete", "failed", "violations")
    print(f"\n{'mishap':<14}", *(f"{name:>10}" for name in columns))
    for kind, count in counts.items():
        print(f"{kind:<14}", *(f"{count[name]:>10}" for name in columns))
    print(f"\n{'check':<20}runs that fail it", *(f"{check:<20}{failures[check]}" for check in CHECKS), sep="\n")
    return bool(failures)


def undisturbed_runs(runs):
    sweeps, spoilt, states = 0, 0, Counter()
    for seed in range(runs):
        outcome, count, causes = undisturbed(seed)
        sweeps, spoilt, states[outcome.state] = sweeps + count, spoilt + len(causes), states[outcome.state] + 1
        if causes or outcome.message:
            print(f"undisturbed {seed}: {causes[0].message if causes else outcome.message}", flush=True)
    print(f"\n{runs} undisturbed runs ({dict(states)}): {spoilt} of {sweeps} sweeps called spoilt", flush=True)
    return spoilt > 0.005 * sweeps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    parser.add_argument("--undisturbed", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first disturbed run's seed")
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    if options.seed is not None:
        verdict = trial(options.seed)
        print(*verdict.notices, verdict.outcome, describe(verdict), sep="\n")
        return bool(verdict.problems)
    failed = undisturbed_runs(options.undisturbed) if options.undisturbed else False
    if options.runs:
        failed |= disturbed_runs(options.runs, options.first)
        print(f"\n{'broken on purpose':<28}first caught at seed")
        print(*(f"{name:<28}{first_caught(name)}" for name in SABOTAGE), sep="\n")
    return failed


if __name__ == "__main__":
    # No fit is judged here, and fitting would take a third of the time.
    with mock.patch.object(LiveFitter, "add", lambda fitter, sweep: None):
        sys.exit(main())
