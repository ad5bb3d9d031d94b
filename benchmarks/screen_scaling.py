"""Accuracy of screening, and its time and memory beside SciPy's curve_fit. Arguments: other numbers of cells."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from ivbench import screen
from ivbench.analysis.screening.example import MEAN_CELL, TEMPERATURE_K, example_cells
from ivbench.analysis.screening.on_disk import write_example_batch
from ivbench.fitting.judging.criteria import area_error
from ivbench.physics.diode import Diode, current

PEER_CELLS = 50


def run_command(folder: Path) -> tuple[float, float, float]:
    """Wall time, CPU time and peak memory in MB of the whole command. Only POSIX reports the last two."""
    command = [sys.executable, "-m", "ivbench", "screen", str(folder), "--select", "36", "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        ranked = len(json.load(process.stdout)["ranking"])
        usage = os.wait4(process.pid, 0)[2] if hasattr(os, "wait4") else None
    wall = time.perf_counter() - start
    assert ranked == len(list(folder.iterdir()))
    if usage is None:
        return wall, np.nan, np.nan
    return wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def peer_seconds_a_cell(files: list[Path]) -> float:
    """A laboratory's script: loadtxt and curve_fit, started at the true mean cell and lent ivbench's solver."""
    start_values = np.log([MEAN_CELL.I_L, MEAN_CELL.I_01, MEAN_CELL.I_02, MEAN_CELL.R_s, MEAN_CELL.R_sh])

    def model(volts, *logs):
        I_L, I_01, I_02, R_s, R_sh = np.exp(logs)
        return current(Diode(I_L, I_01, 1.0, I_02, 2.0, R_s, R_sh), volts, TEMPERATURE_K)

    start = time.process_time()
    for file in files:
        volts, amperes = np.loadtxt(file, delimiter=",", skiprows=6, usecols=(0, 1), unpack=True)
        curve_fit(model, volts, amperes, start_values)
    return (time.process_time() - start) / len(files)


def accuracy(seeds: int = 20) -> None:
    last, by_area, at_worst = 0, [], []
    for seed in range(seeds):
        cells = list(example_cells(seed=seed))
        result = screen([curve for curve, _, _ in cells])
        last += {one.cell.name for one in result.ranking[-4:]} == {curve.label for curve, _, fault in cells if fault}
        grid = result.mean_cell.curve.voltage
        truth = np.mean([current(diode, grid, TEMPERATURE_K) for _, diode, _ in cells], axis=0)
        fitted = result.mean_cell.current_at(grid)
        by_area.append(area_error(grid, truth, fitted))
        at_worst.append(np.abs(fitted - truth).max() / truth[0])
    print(f"The four faulty cells rank last in {last} of {seeds} batches. The mean cell misses the true mean curve")
    print(f"by at most {100 * max(by_area):.3f} % in area, and {100 * max(at_worst):.3f} % of Isc at any voltage.\n")


def main() -> None:
    accuracy()
    print("| Cells | Wall (s) | CPU (s) | CPU a cell (ms) | Peak memory (MB) | CPU over that of the script |")
    print("|---|---|---|---|---|---|")
    for count in map(int, sys.argv[1:] or (100, 1000, 10000)):
        with tempfile.TemporaryDirectory() as folder:
            files = write_example_batch(Path(folder), count)
            wall, cpu, memory = run_command(Path(folder))
            ratio = cpu / count / peer_seconds_a_cell(files[:PEER_CELLS])
        print(f"| {count:,} | {wall:.1f} | {cpu:.1f} | {1e3 * cpu / count:.1f} | {memory:.0f} | {ratio:.1f} |")


if __name__ == "__main__":
    main()
