"""Peak memory and CPU time of a PDF report over those of the HTML report. Arguments: temperatures, points a sweep.

It needs POSIX, which reports a child's peak memory.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import ivbench
from ivbench.config import parse_config


def simulate(folder: Path, steps: int, points: int) -> None:
    sweeps = [{"kind": "light", "points": points}, {"kind": "dark", "points": points, "spacing": "log-current"}]
    config = {
        "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
        "bench": {"temperature": {}, "shutter": {"model": "line"}},
        "plan": {"temperatures_C": [15.0 + 4 * step for step in range(steps)], "sweeps": sweeps},
        "fit": {"model": "two-diode"},
    }
    assert ivbench.Session(parse_config(config), folder, simulate=True, seed=1, analyse=False).run().state == "complete"


def cost(run: Path, out: Path) -> tuple[float, float]:
    """Peak memory in MB, and CPU seconds, of the whole command."""
    process = subprocess.Popen([sys.executable, "-m", "ivbench", "report", str(run), "--out", str(out)])
    usage = os.wait4(process.pid, 0)[2]
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), usage.ru_utime + usage.ru_stime


def main() -> None:
    steps, points = map(int, sys.argv[1:] or (15, 800))
    with tempfile.TemporaryDirectory() as folder:
        simulate(run := Path(folder, "run"), steps, points)
        print("| Report | Peak memory (MB) | CPU (s) | Size (MB) |\n|---|---|---|---|")
        peaks = []
        for out in (Path(folder, "report.html"), Path(folder, "report.pdf")):
            memory, seconds = cost(run, out)
            peaks.append(memory)
            print(f"| {out.suffix} | {memory:.0f} | {seconds:.1f} | {out.stat().st_size / 1e6:.1f} |")
    print(f"\nThe PDF takes {peaks[1] / peaks[0]:.2f} times the memory of the HTML.")


if __name__ == "__main__":
    main()
