"""Real processes, killed outright at random moments, then continued with `ivbench run --resume`.

The simulated instruments are served on loopback TCP in real time, so they outlive the process as real ones would.
Every other kill is of the whole process group; on Windows, of the process and all that descend from it.
"""

import argparse
import contextlib
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from ivbench.acquisition import events
from ivbench.acquisition.bench.simulation import simulated_bench
from ivbench.acquisition.clock import RealClock
from ivbench.acquisition.session import Session
from ivbench.config import load_config, parse_config, save_config
from ivbench.files.run_folder import RunFolder, is_run_folder
from ivbench.files.sweep_file import read_points
from ivbench_drivers import catalog
from ivbench_sim.server import BenchServer

POINTS = 25
TEMPERATURES_C = [25.0, 40.0]
SWEEPS = 2 * len(TEMPERATURES_C)
_PATIENCE_S = 240
SAFE_WITHIN_S = 5.0
_MARK = "IVBENCH_BENCHMARK_RUN"


class Trial(NamedTuple):
    moment: str
    kills: int
    was_on: int
    off_after_s: float
    shown: int
    problems: list[str]


def settings(seed, addresses):
    models = [model for model in catalog.models("smu") if catalog.describe("smu", model).digital_lines]
    instruments = {
        "smu": {"model": models[seed % len(models)], "nplc": 0.1},
        "dvm": {"nplc": 0.2},
        "temperature": {"model": "keithley-2510", "interval_s": 0.5},
    }
    bench = {role: table | {"address": addresses.get(role, ""), "timeout_s": 20} for role, table in instruments.items()}
    # The shutter must be closed before the run too. A B2900's lines idle low, and the others' high.
    shutter = {"model": "line", "opens_high": instruments["smu"]["model"] == "keysight-b2900", "delay_s": 0.0}
    sweeps = [{"kind": kind, "points": POINTS, "delay_s": 0.0} for kind in ("light", "dark")]
    return parse_config(
        {
            "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
            "bench": bench | {"voltage": "dvm", "visa_library": "@py", "shutter": shutter},
            "plan": {"temperatures_C": TEMPERATURES_C, "settle": {"hold_s": 0.0, "drift_K_min": 60}, "sweeps": sweeps},
            "uncertainty": {"noise_readings": 0},
            "fit": {"model": "two-diode"},
            "simulation": {"stage_time_constant_s": 0.01, "lamp_heating_K": 0.0},
        }
    )


def victim(config_path, out):
    """The process to be killed. It prints each point as a window would show it."""

    def show(event):
        if isinstance(event, events.PointMeasured):
            print(event.sweep.path.name, event.point.current_A, flush=True)

    session = Session(load_config(config_path), out, resume=True, listeners=[show])
    print("starting", flush=True)
    session.run()
    print("finished", flush=True)


class Kill(NamedTuple):
    lines: list[list[str]]
    was_on: bool
    off_after_s: float
    problems: list[str]


def run_victim(config_path, out, wait, bench, whole_group):
    """Kills the process once `wait(process)` has returned the lines that it read, and watches the bench."""
    command = [sys.executable, __file__, "--victim", str(config_path), str(out)]
    options = {"encoding": "utf-8", "start_new_session": True, "env": os.environ | {_MARK: str(out)}}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as process:
        try:
            assert process.stdout.readline() == "starting\n"
            lines = wait(process) or []
        finally:
            was_on, killed = bench.output_is_on, time.perf_counter()
            kill(process, whole_group)
        last_on, problems = watch(bench, out, killed)
        lines = [line.split() for line in [*lines, *process.stdout] if line.endswith("\n")]
    if was_on and RunFolder(out).state == "interrupted" and "Guardian: " not in (out / "run.log").read_text("utf-8"):
        problems.append("the guardian wrote nothing in the log")
    return Kill(lines, was_on, last_on - killed, problems)


def kill(process, whole_group):
    with contextlib.suppress(ProcessLookupError, psutil.Error):
        if whole_group and sys.platform == "win32":
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        elif whole_group:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def watch(bench, out, killed):
    """Until all that the run started has gone. Returns when the source was last seen on."""
    last_on = looked = killed
    while (now := time.perf_counter()) < killed + 60:
        last_on = now if bench.output_is_on else last_on
        if now - looked > 0.3:
            if not started_by(out):
                break
            looked = time.perf_counter()
        time.sleep(0.005)
    failures = {
        "a guardian was left": bool(started_by(out)),
        "the source was not off in time": bench.output_is_on or last_on - killed > SAFE_WITHIN_S,
        "the shutter was left open, or the heater on": bench.shutter_is_open or bench.control_is_on,
    }
    return last_on, [text for text, failed in failures.items() if failed]


def started_by(out):
    """The processes that have inherited this trial's mark."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if "ivbench.acquisition.guardian" in process.cmdline() and process.environ().get(_MARK) == str(out):
                found.append(process)
    return found


def moment_of(out):
    if not is_run_folder(out):
        return "before the folder"
    folder = RunFolder(out)
    if sum(sweep.complete for sweep in folder.sweeps) == SWEEPS:
        return "in the analysis"
    return "in a sweep" if folder.sweeps and not folder.sweeps[-1].complete else "between sweeps"


def trial(seed, waits):
    """One kill for each of `waits`, then the resume. None if the run had finished before it was killed."""
    with tempfile.TemporaryDirectory() as scratch:
        config_path, out = Path(scratch) / "bench.toml", Path(scratch) / "run"
        bench = simulated_bench(settings(seed, {}), RealClock(), seed)
        with BenchServer(bench) as server:
            save_config(settings(seed, server.addresses), config_path)
            kills = [run_victim(config_path, out, waits[0], bench, whole_group=seed % 2)]
            if ["finished"] in kills[0].lines:
                return None
            moment = moment_of(out)
            kills += [run_victim(config_path, out, wait, bench, whole_group=not seed % 2) for wait in waits[1:]]
            shown = [line for one in kills for line in one.lines if line != ["finished"]]
            before = {path: path.read_bytes() for path in out.glob("sweeps/*.csv")}
            command = [sys.executable, "-m", "ivbench", "run", str(config_path), "--out", str(out), "--resume"]
            result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=_PATIENCE_S, check=False)
        problems = [problem for one in kills for problem in one.problems]
        if result.returncode:
            problems.append(f"exit {result.returncode}: {result.stderr}")
        else:
            problems += [*lost(out, shown, before), *incomplete(out), *unsafe(bench)]
        was_on, slowest = sum(one.was_on for one in kills), max(one.off_after_s for one in kills)
        return Trial(moment, len(kills), was_on, slowest, len(shown), problems)


def lost(out, shown, before):
    for name in {name for name, _ in shown}:
        wanted = [float(current) for other, current in shown if other == name]
        saved = [point.current_A for point in read_points(out / "sweeps" / name, complete=False)]
        if len(saved) < len(wanted) or not all(map(math.isclose, saved, wanted)):
            yield f"{name} lacks a point that was shown"
    yield from (f"{path.name} was changed" for path, content in before.items() if path.read_bytes() != content)


def incomplete(out):
    folder = RunFolder(out)
    curves = folder.curves()
    scans = sorted((sweep.step, sweep.index) for sweep in folder.sweeps if sweep.complete)
    if folder.state != "complete" or scans != [(step, index) for step in range(SWEEPS // 2) for index in range(2)]:
        yield f"the run is {folder.state}, with the sweeps {scans}"
    if any(len(curve.voltage) != POINTS for curve in curves):
        yield "a complete sweep lacks points"
    if {sweep.path for sweep in folder.sweeps} < set(out.glob("sweeps/*.csv")):
        yield "a sweep file is not listed"
    table = out / "parameters.csv"
    rows = [line for line in table.read_text("utf-8-sig").splitlines() if line[:1] != "#"] if table.exists() else []
    if len(rows) != SWEEPS + 1 or not (out / "results.json").exists():
        yield "the results are missing"


def unsafe(bench):
    if bench.output_is_on or bench.shutter_is_open or bench.control_is_on:
        yield "the bench was not left safe"


def duration():
    """Of a run that is left alone."""
    times = []

    def wait(process):
        times.append(time.perf_counter())
        lines = list(iter(process.stdout.readline, ""))
        times.append(time.perf_counter())
        return lines

    assert trial(0, [wait]) is None
    return times[1] - times[0]


def random_trial(seed, duration_s):
    """Every fourth is killed again while it resumes."""
    chance, result = random.Random(seed), None
    while result is None:
        delays = [chance.uniform(0, duration_s), chance.uniform(0, duration_s / 2)][: 1 + (seed % 4 == 3)]
        result = trial(seed, [lambda _, delay=delay: time.sleep(delay) for delay in delays])
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=80, help="80 runs make 100 kills")
    parser.add_argument("--victim", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.victim:
        return victim(*options.victim)
    duration_s = duration()
    with ThreadPoolExecutor(2) as pool:
        trials = list(pool.map(lambda seed: random_trial(seed, duration_s), range(options.runs)))
    print(f"{'first killed':<20}{'runs':>6}{'kills':>7}{'source on':>11}{'off within':>12}{'points':>8}{'sound':>7}")
    for moment in [*Counter(one.moment for one in trials), "all"]:
        own = [one for one in trials if moment in (one.moment, "all")]
        kills, was_on, shown = (sum(getattr(one, name) for one in own) for name in ("kills", "was_on", "shown"))
        slowest, sound = max(one.off_after_s for one in own), sum(not one.problems for one in own)
        print(f"{moment:<20}{len(own):>6}{kills:>7}{was_on:>11}{slowest:>10.2f} s{shown:>8}{sound:>7}")
    for seed, one in enumerate(trials):
        for problem in one.problems:
            print(f"seed {seed}: {problem}")
    return any(one.problems for one in trials)


if __name__ == "__main__":
    sys.exit(main())
