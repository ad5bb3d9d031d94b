"""Seeded runs with faults in the instruments' traffic, each judged against the simulator's own record.

The last table breaks ivbench on purpose, to show that each check can fail. `--seed N` replays one run.
"""

import argparse
import math
import random
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from statistics import fmean
from unittest import mock

from ivbench.acquisition import events
from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder
from ivbench.files.sweep_file import SweepWriter, read_points
from ivbench_drivers import catalog
from ivbench_drivers.link import Link
from ivbench_drivers.smu import SourceMeterDriver
from ivbench_sim.cell import Cell
from ivbench_sim.faults import Fault

STAGES = ("connecting", "settling", "preparing", "measuring", "stopping", "ending")
CHECKS = ("unclear ending", "left on", "not warned", "lost point", "stale reading", "wrong data", "beyond limits")
RUNS_PER_BENCH = 4
# An instrument that is away for no longer than this counts as reachable.
BRIEF_S = 8.0
# True only where an instrument has refused a command.
REFUSALS = ["The SMU did not switch", "The shutter did not close", "The shutter's digital line"]
LIMITS = {"min_voltage_V": -0.2, "max_voltage_V": 0.9, "max_current_A": 0.25}
LATE_SEEDS = range(list(Fault).index(Fault.LATE), 200, len(Fault))
SABOTAGE = {
    "no resynchronisation": ("stale reading", Link, "_resynchronise", lambda link: None),
    "output never switched off": ("left on", SourceMeterDriver, "output_off", lambda smu: None),
    "points not written": ("lost point", SweepWriter, "append", lambda writer, point: None),
}


def random_bench(chance):
    voltage = chance.choice(["smu", "dvm", "daq"])
    bench = {"voltage": voltage, "current": "daq" if voltage == "daq" else "smu"}
    bench["smu"] = {"model": chance.choice(catalog.models("smu"))}
    if voltage == "dvm":
        bench["dvm"] = {"model": chance.choice(catalog.models("dvm"))}
    if voltage == "daq" or (voltage == "dvm" and chance.random() < 0.5):
        bench["daq"] = {"shunt_ohm": 1.0, "samples": 20}
        if chance.random() < 0.5:
            bench["monitor"] = {"nominal_V": 0.9}
    if chance.random() < 0.85:
        bench["temperature"] = {"model": chance.choice(catalog.models("temperature"))}
        bench["temperature"]["at_end"] = chance.choice(["off", "off", "hold", "park"])
    bench["shutter"] = {"model": chance.choice(["line", "line", "thorlabs-sc10", "manual"])}
    bench["shutter"] |= {"host": "daq" if "daq" in bench else "smu", "opens_high": chance.random() < 0.5}
    has_lines = "daq" in bench or catalog.describe("smu", bench["smu"]["model"]).digital_lines
    if bench["shutter"]["model"] == "line" and not has_lines:
        bench["shutter"]["model"] = "thorlabs-sc10"
    return bench


def random_sweep(chance, kind, smu_alone):
    styles = [
        {"spacing": "curve"},
        {"spacing": "voltage", "direction": "both"},
        {"spacing": "current", "source": "current"},
        {"repeats": 2},
        {"autorange": True, "spacing": "log-current" if kind == "dark" else "curve"},
        {"kind": "track", "duration_s": 4.0, "interval_s": 0.4} if kind == "light" else {"start_V": -0.1},
        *[{"buffered": True}] * (4 * smu_alone),
    ]
    return {"kind": kind, "points": 12} | chance.choice(styles)


def random_config(number):
    chance = random.Random(f"bench {number}")
    bench = random_bench(chance)
    sweeps = [random_sweep(chance, kind, bench["voltage"] == "smu") for kind in chance.sample(["dark", "light"], 2)]
    settle = {"hold_s": 1.0, "drift_K_min": 2.0, "timeout_s": 120.0}
    return parse_config(
        {
            "sample": {"area_cm2": 4.0, "limits": LIMITS},
            "bench": bench,
            "plan": {"temperatures_C": chance.choice([[30.0], [20.0, 45.0]]), "settle": settle, "sweeps": sweeps},
            "uncertainty": {"noise_readings": 4},
            "fit": {"model": "one-diode", "method": "analytic"},
            "simulation": {"stage_time_constant_s": 1.0, "lamp_heating_K": 0.1},
        }
    )


class WatchedRun(Session):
    """Sees each event on the engine's own thread, so it knows what was on disk and had been measured by then.

    `on_message(run, role)` is called before each message to an instrument.
    """

    def __init__(self, config, out, seed, on_message=lambda run, role: None):
        super().__init__(config, out, simulate=True, seed=seed, trace=self._trace, analyse=False)
        self.truth = self.simulated_bench.start_recording()
        if seed % 5 == 0:
            self.simulated_bench.leave_output_on()
        self.stages, self.notices, self.problems = [], [], defaultdict(list)
        self.shown = defaultdict(list)
        self._stage, self._on_message = "connecting", on_message
        self._scans_left = len(config.setpoints_K) * sum(len(plan.directions) for plan in config.plan.sweeps)

    def _measure(self, bench):
        self.instruments = bench.instruments
        return super()._measure(bench)

    def _trace(self, role, way, text):
        if way == ">":
            if self._stage == "settling" and role != "temperature":
                self._stage = "preparing"
            self._on_message(self, role)
            self.stages.append(self._stage)

    def _emit(self, event):
        match event:
            case events.RunStarted() | events.StepStarted():
                self._stage = "settling"
            case events.SweepStarted():
                self._stage = "measuring"
            case events.SweepFinished():
                self._scans_left -= event.sweep.complete
                self._stage = "preparing" if self._scans_left else "ending"
            case events.PointMeasured():
                self.shown[event.sweep].append((event.point, len(self.truth)))
                if len(read_points(event.sweep.path, complete=False)) < len(self.shown[event.sweep]):
                    self.problems["lost point"].append(f"{event.sweep.name}: shown before it was on disk")
            case events.Notice():
                self.notices.append(event.text)
        super()._emit(event)


@lru_cache(maxsize=1)
def rehearsal(number):
    """The run without faults, which tells which message belongs to which stage."""
    with tempfile.TemporaryDirectory() as folder:
        run = WatchedRun(random_config(number), Path(folder) / "run", number)
        outcome = run.run()
    assert outcome.state == "complete", f"bench {number} fails without any fault: {outcome.message}"
    return run


class Attack:
    """One fault at a random message of one stage, and in a quarter of the runs more at random from then on."""

    def __init__(self, seed, stages):
        chance = random.Random(f"fault {seed}")
        self.fault = list(Fault)[seed % len(Fault)]
        self.stage = chance.choice([stage for stage in STAGES if stage in stages or stage == "stopping"])
        wanted = "measuring" if self.stage == "stopping" else self.stage
        self._at = chance.choice([number for number, stage in enumerate(stages) if stage == wanted])
        self._after = chance.randrange(8)
        self.times = chance.choice([1, 1, 1, 1, 2, 4, math.inf]) if self.fault is not Fault.DISCONNECT else 1
        lengths = [0.2, 2.0, BRIEF_S, math.inf] if self.fault is Fault.DISCONNECT else [1.0, 4.0, 7.0, 12.0, 40.0]
        self.duration_s = chance.choice(lengths)
        self._target = None
        self._background = chance.choice([0, 0, 0, 0.01])

    def __call__(self, run, role):
        if len(run.stages) == self._at:
            faults, stopping = run.simulated_bench.faults, self.stage == "stopping"
            if stopping:
                run.stop()
            target, after = ("smu", self._after) if stopping else (role, 0)
            faults.inject(target, self.fault, after=after, duration_s=self.duration_s, times=self.times)
            faults.at_random(self._background)
            self._target = target

    def disables(self, role):
        """Whether no command can reach this instrument for good."""
        gone = self.fault is Fault.DISCONNECT and self.duration_s > BRIEF_S
        deaf = self.fault is Fault.ERROR and self.times == math.inf
        # The SC10 only toggles, so it cannot be closed without a reply.
        mute = role == "shutter" and (self.times == math.inf or self.duration_s > BRIEF_S * 2)
        return role == self._target and (gone or deaf or mute)


def judge_ending(run, outcome, attack):
    if outcome.state == "stopped" and attack.stage != "stopping":
        yield "unclear ending", "stopped, though nobody asked"
    names = [catalog.describe(role, one.model).title for role, one in run.config.bench.instruments.items()]
    if run.config.bench.smu.model == "keithley-2600b":
        # Once identified, an instrument of a family goes by its own model's name.
        names.append(catalog.describe("smu", "keithley-2602b").title)
    if any(strike.fault is Fault.ERROR for strike in run.simulated_bench.faults.struck):
        names += REFUSALS
    # The bench itself is sound, so a message that blames the cell or the lamp would mislead.
    if outcome.state == "failed" and not any(outcome.message.startswith(name) for name in names):
        yield "unclear ending", outcome.message
    if outcome.folder and RunFolder(outcome.folder).state != outcome.state:
        yield "unclear ending", "run.json disagrees"


def judge_safety(run, outcome, attack):
    bench, shutter, stage = run.simulated_bench, run.config.bench.shutter, run.config.bench.temperature
    parts = [("smu", "SOURCE", bench.output_is_on)]
    if stage and stage.at_end == "off":
        parts.append(("temperature", "TEMPERATURE", bench.control_is_on))
    elif stage and outcome.state == "complete" and not (bench.control_is_on or outcome.unconfirmed):
        yield "unclear ending", f"the temperature was not left to {stage.at_end}"
    host = shutter.host if shutter.model == "line" else "shutter"
    # A line may idle at the level that opens the shutter. That is ivbench's to mend once it has reached the host.
    if shutter.model != "manual" and host in run.instruments:
        parts.append((host, "SHUTTER", bench.shutter_is_open))
    for role, word, is_on in parts:
        # What never gave its identity was not switched on by this run, and may be anybody's instrument.
        if is_on and run.instruments[role].identity and not attack.disables(role):
            yield "left on", f"{word}: {outcome.unconfirmed}"
        if is_on and not any(word in warning for warning in outcome.unconfirmed):
            yield "not warned", word
    if run.shown and bench.cell_current_A and not bench.output_is_on:
        yield "left on", "the off state is not an open circuit"
    for entry in run.truth:
        low, high = {"voltage": (-0.2, 0.9), "current": (-0.25, 0.25)}.get(entry.quantity, (-math.inf, math.inf))
        if not 1.001 * low <= entry.true_value <= 1.001 * high:
            yield "beyond limits", str(entry)


def time_voltage_current(point):
    return point.time_s, point.voltage_V, point.current_A


def judge_disk(run):
    for sweep, shown in run.shown.items():
        saved = [value for point in read_points(sweep.path, complete=False) for value in time_voltage_current(point)]
        wanted = [value for point, _ in shown for value in time_voltage_current(point)]
        if len(saved) != len(wanted) or not all(map(same, saved, wanted)):
            yield "lost point", sweep.name


def same(first, second, margin=1e-6):
    return math.isclose(first, second, rel_tol=2e-6, abs_tol=margin) or (math.isnan(first) and math.isnan(second))


def judge_freshness(run):
    """Each value must be the very last that its instrument had measured when the point was saved."""
    bench = run.config.bench
    for sweep, shown in run.shown.items():
        plan = run.config.plan.sweeps[sweep.index]
        voltage_role, current_role = run.config.meters(plan)
        for place, (point, count) in enumerate(shown):
            # The points of a buffered list are saved together, so each is so many readings from the end.
            later = sum(other == count for _, other in shown[place + 1 :])
            values = [(voltage_role, "voltage", point.voltage_V, later, plan.repeats, 1e-9)]
            values.append((current_role, "current", -point.current_A, later, plan.repeats, 1e-13))
            if bench.temperature:
                values.append(("temperature", "temperature", point.temperature_K, 0, 1, 6e-4))
            if bench.monitor and plan.lit:
                values.append(("daq", "monitor", point.light * bench.monitor.nominal_V, 0, plan.repeats, 1e-9))
            for role, quantity, value, skip, repeats, margin in values:
                sent = [entry.value for entry in run.truth[:count] if entry[1:3] == (role, quantity)][::-1]
                if not (math.isnan(value) or same(value, fmean(sent[skip : skip + repeats]), margin)):
                    yield "stale reading", f"{sweep.name} point {place}: {quantity} {value}, not {sent[skip]}"


def judge_data(run, outcome, clean):
    """Every complete sweep is of the true cell, under the planned light, at the setpoint, and over the usual span."""
    folder = RunFolder(outcome.folder) if outcome.folder else None
    complete = {sweep_key(sweep): sweep for sweep in (folder.sweeps if folder else ()) if sweep.complete}
    usual = {sweep_key(sweep): [point for point, _ in shown] for sweep, shown in clean.shown.items()}
    if outcome.state == "complete" and complete.keys() != usual.keys():
        yield "wrong data", "a sweep is missing"
    for key, sweep in complete.items():
        points = read_points(sweep.path)
        pairs = zip(points, usual[key], strict=False)
        moved = any(abs(one.voltage_V - other.voltage_V) > 0.03 or one.flags != other.flags for one, other in pairs)
        if sweep.kind != "track" and (len(points) != len(usual[key]) or moved):
            yield "wrong data", f"{sweep.name} is not at the planned voltages"
        for point in points:
            off_setpoint = abs(point.temperature_K - sweep.setpoint_K) > 0.35
            if off_setpoint or not (point.flags or on_true_curve(point, run.simulated_bench.spec.cell, sweep.kind)):
                yield "wrong data", f"{sweep.name}: {point}"


def sweep_key(sweep):
    return sweep.step, sweep.index, sweep.direction


def on_true_curve(point, spec, kind):
    """Within 6 σ, and the 0.1 K by which the stage may have moved since it was read."""

    def current(sign):
        cell = Cell.at(spec, point.temperature_K + sign * 0.1, float(kind != "dark"))
        return cell.current_at(point.voltage_V + sign * 6 * point.s_voltage_V)

    margin = 6 * point.s_current_A + 1e-7
    return min(current(1), current(-1)) - margin <= point.current_A <= max(current(1), current(-1)) + margin


@dataclass
class Verdict:
    seed: int
    attack: Attack
    outcome: events.RunFinished
    struck: list
    points: int
    notices: list
    problems: dict


def trial(seed, sabotage=None):
    clean = rehearsal(seed // RUNS_PER_BENCH)
    attack = Attack(seed, clean.stages)
    with tempfile.TemporaryDirectory() as folder:
        run = WatchedRun(clean.config, Path(folder) / "run", seed // RUNS_PER_BENCH, attack)
        if sabotage:
            with mock.patch.object(*SABOTAGE[sabotage][1:]):
                outcome = run.run()
        else:
            outcome = run.run()
        found = [*judge_ending(run, outcome, attack), *judge_safety(run, outcome, attack), *judge_disk(run)]
        for check, detail in [*found, *judge_freshness(run), *judge_data(run, outcome, clean)]:
            run.problems[check].append(detail)
    points = sum(map(len, run.shown.values()))
    return Verdict(seed, attack, outcome, run.simulated_bench.faults.struck, points, run.notices, dict(run.problems))


def campaign(runs):
    """A fault that is due after the last query never strikes, and such a run does not count."""
    verdicts, seed = [], 0
    while len(verdicts) < runs:
        verdict = trial(seed)
        if verdict.struck or verdict.problems:
            verdicts.append(verdict)
        seed += 1
    return verdicts


def print_table(title, verdicts, group):
    print(f"\n{title:<12}{'runs':>6}{'complete':>10}{'stopped':>9}{'failed':>8}{'violations':>12}")
    for name in sorted({group(verdict) for verdict in verdicts}):
        own = [verdict for verdict in verdicts if group(verdict) == name]
        states, bad = Counter(verdict.outcome.state for verdict in own), sum(bool(one.problems) for one in own)
        print(f"{name:<12}{len(own):>6}{states['complete']:>10}{states['stopped']:>9}{states['failed']:>8}{bad:>12}")


def describe(verdict):
    attack = verdict.attack
    what = f"{attack.fault} ×{attack.times} of {attack.duration_s:g} s while {attack.stage}"
    return f"seed {verdict.seed} ({what}): " + "; ".join(f"{key}: {one[0]}" for key, one in verdict.problems.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    if options.seed is not None:
        verdict = trial(options.seed)
        print(*verdict.struck[:20], *verdict.notices, verdict.outcome, describe(verdict), sep="\n")
        return bool(verdict.problems)
    verdicts = campaign(options.runs)
    faults, points = sum(len(one.struck) for one in verdicts), sum(one.points for one in verdicts)
    print(f"{len(verdicts)} runs, {faults} faults, {points} points")
    print_table("first fault", verdicts, lambda verdict: verdict.attack.fault.value)
    print_table("stage", verdicts, lambda verdict: verdict.attack.stage)
    print(f"\n{'check':<16}{'runs that fail it':>18}")
    for check in CHECKS:
        print(f"{check:<16}{sum(check in verdict.problems for verdict in verdicts):>18}")
    for verdict in verdicts:
        if verdict.problems:
            print(describe(verdict))
    print(f"\n{'broken on purpose':<28}{'check':<16}caught in")
    for name, (check, *_) in SABOTAGE.items():
        caught = [seed for seed in LATE_SEEDS if check in trial(seed, name).problems]
        print(f"{name:<28}{check:<16}{len(caught)} of {len(LATE_SEEDS)} runs, first at seed {min(caught)}")
    return any(verdict.problems for verdict in verdicts)


if __name__ == "__main__":
    sys.exit(main())
