"""Adaptive placement against even voltage steps, 100 points a sweep, on Phang and Chan's cells and on the whole bench.

python benchmarks/adaptive.py [SWEEPS]
"""

import sys
from pathlib import Path

import numpy as np

from ivbench import fit
from ivbench.analysis import design

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from benchmarks.phang_chan import CELLS, FREE, stated_curve, twelve_bit, voltages
from benchmarks.whole_bench import one_step, runs

POINTS, BATCH = 100, 7


def even_sweep(cell, rng):
    return fit(stated_curve(cell, *twelve_bit(cell, voltages(cell, "voltage", POINTS), rng)), "two-diode")


def adaptive_sweep(cell, rng, targets=None):
    """The design sees only the noisy points, never the cell."""
    coarse = voltages(cell, "curve", design.coarse_points(POINTS))
    points, result = np.array(twelve_bit(cell, coarse, rng)), None
    while True:
        result = fit(stated_curve(cell, *points), "two-diode", start=result)
        if not (left := POINTS - len(result.curve)):
            return result
        volts = design.next_voltages(result, coarse[0], coarse[-1], min(BATCH, left), targets=targets)
        points = np.hstack([points, twelve_bit(cell, volts, rng)])


def scores(fits):
    """From (result, true values): each parameter's mean squared relative error, and its coverage."""
    squares, held = {}, {}
    for name in fits[0][0].free:
        ratios = np.array([result.parameters[name].value / truth[name] for result, truth in fits])
        squares[name] = np.mean((ratios - 1) ** 2)
        held[name] = np.mean([r.intervals()[name][0] <= truth[name] <= r.intervals()[name][1] for r, truth in fits])
    return squares, held


def on_paper(cell, sweep, count):
    rng = np.random.default_rng(0)
    return scores([(sweep(cell, rng), vars(cell)) for _ in range(count)])


def on_the_bench(name, kind, spacing, count):
    settings = one_step(name, plan={"sweeps": [{"kind": kind, "points": POINTS, "spacing": spacing}]})
    fits = []
    for results, bench in runs(settings, count):
        result = results.sweeps[0].step.fit
        fits.append((result, bench.truth(result.temperature_K)))
    return scores(fits)


def gains(even, adaptive):
    return {name: even[0][name] / adaptive[0][name] for name in even[0]}


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(list(values)))))


def report(label, even, adaptive):
    ratios, held = gains(even, adaptive), adaptive[1].values()
    each = (f"{ratios[name]:6.2f}" if name in ratios else " " * 6 for name in FREE)
    print(
        f"{label:30}", *each, f"{geometric_mean(ratios.values()):6.2f}   {min(held):.1%} to {max(held):.1%}", flush=True
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    print(f"{'variance, even/adaptive':30}", *(f"{name:>6}" for name in (*FREE, "mean")), "  coverage")
    for label, cell in CELLS.items():
        report(f"Phang and Chan, {label}", on_paper(cell, even_sweep, count), on_paper(cell, adaptive_sweep, count))
    for name, kind in (("adaptive", "light"), ("adaptive", "dark"), ("daq", "light")):
        report(f"{name}.toml, {kind}", *(on_the_bench(name, kind, way, count) for way in ("voltage", "adaptive")))
