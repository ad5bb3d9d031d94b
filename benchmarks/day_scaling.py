"""Opening a day from its stored results: 2,000 sweeps against 200, and against fitting them. Arguments: other sizes."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import ivbench
from ivbench.analysis.summaries import summarise
from ivbench.analysis.summaries.stored import SUMMARY_FILE, stamp
from ivbench.config import parse_config
from ivbench.present.summary import ROW_COLUMNS

MEASURED_RUNS = 10
ROUNDS = 5


def make_day(folder: Path, sweeps: int) -> None:
    """A run for each cell, with two scans. Ten are simulated, and the others are copies of those under new names."""
    for number in range(sweeps // 2):
        run, sample = folder / f"run {number}", {"name": f"cell {number}", "group": f"group {number % 5}"}
        if number < MEASURED_RUNS:
            config = {
                "sample": sample | {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
                "plan": {"sweeps": [{"kind": "light", "points": 60, "direction": "both"}]},
                "simulation": {"cell": {"I_L": 0.14 + 0.001 * number}},
            }
            assert ivbench.Session(parse_config(config), run, simulate=True, seed=number).run().state == "complete"
            continue
        shutil.copytree(folder / f"run {number % MEASURED_RUNS}", run)
        manifest, stored = (json.loads((run / name).read_bytes()) for name in ("run.json", SUMMARY_FILE))
        manifest["config"]["sample"] |= sample
        (run / "run.json").write_text(json.dumps(manifest), encoding="utf-8")
        rows = [row | {"sample": sample["name"], "group": sample["group"]} for row in stored["rows"]]
        (run / SUMMARY_FILE).write_text(json.dumps({"stamp": stamp(run), "rows": rows}), encoding="utf-8")


def cpu_seconds(work: Callable[[], object], rounds: int = ROUNDS) -> float:
    times = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def command_seconds(folder: Path) -> float:
    """CPU time where the system reports a child's, and otherwise wall time."""
    before, start = os.times(), time.perf_counter()
    subprocess.run([sys.executable, "-m", "ivbench", "summary", str(folder)], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4]) or time.perf_counter() - start


def measure(folder: Path, sweeps: int) -> list[float]:
    """The command; opening alone; ranking and grouping; sorting by the slowest column; and fitting all afresh."""
    make_day(folder, sweeps)
    with patch("ivbench.analysis.sweep.fit", side_effect=AssertionError("A sweep was fitted.")):
        rows = ivbench.summary(folder).rows
        opening = cpu_seconds(lambda: ivbench.summary(folder))
    assert len(rows) == sweeps
    sorting = max(
        cpu_seconds(lambda read=column.read: sorted(rows, key=lambda row: (read(row) is None, read(row) or 0)))
        for column in ROW_COLUMNS.values()
    )
    some = [folder / f"run {number}" for number in range(MEASURED_RUNS)]
    fitting = cpu_seconds(lambda: ivbench.summary(some, model="auto"), 1) / (2 * MEASURED_RUNS)
    command = min(command_seconds(folder) for _ in range(3))
    return [command, opening, cpu_seconds(lambda: summarise(rows)), sorting, fitting * sweeps]


def main() -> None:
    print("| Sweeps | `ivbench summary` (ms) | Of which opening | Ranking again | Sorting | Fitting them all |")
    print("|---|---|---|---|---|---|")
    found = []
    for sweeps in map(int, sys.argv[1:] or (200, 2000)):
        with tempfile.TemporaryDirectory() as folder:
            found.append(measure(Path(folder), sweeps))
        print(f"| {sweeps:,} | {' | '.join(f'{1e3 * seconds:.1f}' for seconds in found[-1])} |")
    print(f"| Ratio | {' | '.join(f'{last / first:.1f}' for first, last in zip(found[0], found[-1], strict=True))} |")


if __name__ == "__main__":
    main()
