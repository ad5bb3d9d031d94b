"""Time and peak memory of `ivbench.read` against the number of rows, beside `numpy.loadtxt` on the same file."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import ivbench


def write_curve(path: Path, rows: int) -> None:
    voltage = np.linspace(-0.1, 0.7, rows)
    current = 0.035 - 1e-9 * np.expm1(voltage / 0.039) + np.random.default_rng(0).normal(0, 1e-5, rows)
    np.savetxt(path, np.c_[voltage, current], "%.8g", ",", header="voltage_V,current_A", comments="")


def seconds(read: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        read()
        return time.process_time() - start

    return min(once() for _ in range(3))


def peak_bytes(read: Callable[[], object]) -> int:
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("| Rows | Time (s) | µs a row | Peak memory (MB) | Bytes a row | Time over loadtxt's |")
    print("|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "curve.csv"
        for rows in (10_000, 100_000, 1_000_000):
            write_curve(path, rows)
            read = partial(ivbench.read, path)
            assert [len(curve) for curve in read()] == [rows]
            took, peak = seconds(read), peak_bytes(read)
            peer = seconds(partial(np.loadtxt, path, delimiter=",", skiprows=1))
            times = f"{took:.3f} | {1e6 * took / rows:.1f}"
            print(f"| {rows:,} | {times} | {peak / 1e6:.0f} | {peak / rows:.0f} | {took / max(peer, 1e-9):.1f} |")


if __name__ == "__main__":
    main()
