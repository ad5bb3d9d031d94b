"""Time and memory of `ivbench screen` against the number of cells, beside SciPy's curve_fit on the same files."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from ivbench.analysis.screening.example import MEAN_CELL, TEMPERATURE_K
from ivbench.files.screening import write_example_batch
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


def main() -> None:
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
