"""Accuracy of screening, and the time of `screen` and `summary` over that of a laboratory's own script.

Arguments: other numbers of cells. Each command runs as a user would run it, start-up included.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from ivbench import screen
from ivbench.analysis.screening.example import MEAN_CELL, TEMPERATURE_K, example_cells
from ivbench.analysis.screening.on_disk import write_example_batch
from ivbench.fitting.judging.criteria import area_error
from ivbench.parallel import usable_processors
from ivbench.physics.diode import current

ROUNDS = 3
START = [MEAN_CELL.I_L, MEAN_CELL.I_01, MEAN_CELL.I_02, MEAN_CELL.R_s, MEAN_CELL.R_sh]
# At its best: told the layout, started at the true mean cell, and lent ivbench's vectorised solver.
SCRIPT = f"""
import sys
from pathlib import Path
import numpy as np
from scipy.optimize import curve_fit
from ivbench.physics.diode import Diode, current

def model(volts, *logs):
    I_L, I_01, I_02, R_s, R_sh = np.exp(logs)
    return current(Diode(I_L, I_01, 1.0, I_02, 2.0, R_s, R_sh), volts, {TEMPERATURE_K})

for file in Path(sys.argv[1]).iterdir():
    volts, amperes = np.loadtxt(file, delimiter=",", skiprows=6, usecols=(0, 1), unpack=True)
    print(file.name, curve_fit(model, volts, amperes, np.log({START}))[0])
"""
SAME_MODEL = ["--model", "two-diode"]
COMMANDS = {
    "the script": ["-c", SCRIPT],
    "`screen`": ["-m", "ivbench", "screen", *SAME_MODEL],
    "`summary`, which shows no fitted value": ["-m", "ivbench", "summary", *SAME_MODEL],
    "`summary --json`, with R_s and R_sh": ["-m", "ivbench", "summary", *SAME_MODEL, "--json"],
}


def cost(arguments: list[str], folder: Path) -> tuple[float, float, float]:
    """Wall time, CPU time of all its processes, and the largest one's memory in MB. Only POSIX gives the last two."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments, str(folder)], stdout=subprocess.DEVNULL)
    if not hasattr(os, "wait4"):
        assert process.wait() == 0
        return time.perf_counter() - start, np.nan, np.nan
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory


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
    print(f"Medians of {ROUNDS} rounds, on {usable_processors()} processors.\n")
    print("| Cells | Command | Wall (s) | Over the script's | CPU (s) | Memory (MB) |\n|---|---|---|---|---|---|")
    for count in map(int, sys.argv[1:] or (1000,)):
        with tempfile.TemporaryDirectory() as folder:
            write_example_batch(Path(folder), count)
            rounds = [[cost(arguments, Path(folder)) for arguments in COMMANDS.values()] for _ in range(ROUNDS)]
        for place, name in enumerate(COMMANDS):
            wall, cpu, memory = np.median([one[place] for one in rounds], axis=0)
            ratio = median(one[place][0] / one[0][0] for one in rounds)
            print(f"| {count:,} | {name} | {wall:.1f} | {ratio:.2f} | {cpu:.1f} | {memory:.0f} |")


if __name__ == "__main__":
    main()
