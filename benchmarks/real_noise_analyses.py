"""The joint fit of a temperature series, and an adaptive sweep's stopping rule, under the noise of a real bench.

python benchmarks/real_noise_analyses.py [REPEATS]
"""

import sys
from pathlib import Path

import numpy as np

from ivbench import analyse_series, fit
from ivbench.analysis import design

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from benchmarks.disturbed_cells import BOLTZMANN_EV_K, CELLS, DISTURBANCES, Disturbance, measure

ROWS = ["independent noise", "flicker 0.1 %, AR(1) 0.9", "flicker 0.1 %, 1/f", "mains beat in I, 5 S_I"]
KELVINS = np.linspace(280, 330, 6)
CELL = CELLS["two-diode"]
LAWS = {name: CELL[name] for name in ("I_L", "R_s", "R_sh")} | {"alpha_I_L": 0.0, "alpha_R_s": 0.0, "alpha_R_sh": 0.0}
WANTED, BUDGET, BATCH = {"R_s": 0.01, "R_sh": 0.1}, 300, 19


def cell_at(kelvin: float) -> dict:
    """Silicon's saturation currents, equal to the cell's at 300 K."""

    def growth(T):
        return 3 * np.log(T) - (1.17 - 4.73e-4 * T**2 / (T + 636)) / (BOLTZMANN_EV_K * T)

    factor = np.exp(growth(kelvin) - growth(300.0))
    return CELL | {"I_01": CELL["I_01"] * factor, "I_02": CELL["I_02"] * factor**0.5}


def joint_fit(rng, disturbance: Disturbance) -> tuple[float, bool]:
    """The share of the laws' intervals that hold the truth, and whether the laws were rejected."""
    curves = [
        measure(rng, cell_at(T), np.linspace(0, 0.575 - 2.1e-3 * (T - 300), 100), disturbance, kelvin=T)
        for T in KELVINS
    ]
    laws = analyse_series(curves, "two-diode").main.joint.parameters
    held = [laws[name].low95 <= true <= laws[name].high95 for name, true in LAWS.items()]
    return np.mean(held), laws["R_s"].status == "misfit"


def adaptive_sweep(rng, disturbance: Disturbance) -> tuple[int, float]:
    """How many points it took, and the share of the wanted parameters that lie within 1.96 times their target."""
    series = disturbance.series(rng, BUDGET)
    volts, result, curve = np.linspace(0, 0.575, design.coarse_points(BUDGET)), None, None
    while True:
        done = 0 if curve is None else len(curve)
        part = disturbance._replace(series=lambda _, count, done=done: series[done : done + count])
        new = measure(rng, CELL, volts, part)
        per_point = {name: x for name, x in vars(new).items() if isinstance(x, np.ndarray)}
        if curve is not None:
            new = new.replace(**{name: np.append(getattr(curve, name), x) for name, x in per_point.items()})
        curve = new
        result = fit(curve, "two-diode", start=result)
        if done and design.precision_reached(result, WANTED):
            errors = [abs(result.parameters[name].value / CELL[name] - 1) / share for name, share in WANTED.items()]
            return len(curve), np.mean(np.array(errors) < 1.96)
        if len(curve) == BUDGET:
            return BUDGET, np.nan
        volts = design.next_voltages(result, 0, 0.575, min(BATCH, BUDGET - len(curve)), targets=WANTED)


def main(repeats: int) -> None:
    print(f"{'':28} joint: % held, % rejected;  adaptive: % stopped, median points, % as precise as asked")
    for name in ROWS:
        rng = np.random.default_rng([*name.encode()])
        held, rejected = 100 * np.mean([joint_fit(rng, DISTURBANCES[name]) for _ in range(repeats)], axis=0)
        points, precise = np.transpose([adaptive_sweep(rng, DISTURBANCES[name]) for _ in range(repeats)])
        stopped = np.isfinite(precise)
        kept = f"{np.median(points[stopped]):12.0f} {100 * precise[stopped].mean():14.0f}" if stopped.any() else ""
        print(f"{name:28} {held:13.1f} {rejected:11.0f} {100 * stopped.mean():21.0f}", kept, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
