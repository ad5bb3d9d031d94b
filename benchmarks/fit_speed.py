"""The time of a two-diode fit beside odrpack and lmfit, of a warm update, and how time and memory grow with points."""

import math
import time
import tracemalloc
from collections.abc import Callable

import lmfit
import numpy as np
import odrpack
from scipy.optimize import brentq
from synthetic_cells import Experiment, sweep_to_open_circuit

from ivbench import Curve, fit
from ivbench.physics.diode import Diode, solve, thermal_voltage

# Phang and Chan's (1986) 1 A cell, with the noise of a 12-bit converter.
CELL, KELVIN, S_I, S_V = Diode(1.0, 1e-9, 1.0, 1e-5, 2.0, 0.02, 120.0), 323.15, 1 / 8192, 0.6 / 8192
THERMAL_V = thermal_voltage(KELVIN)
NAMES = ("I_L", "I_01", "I_02", "R_s", "R_sh")
TRUE = np.array([getattr(CELL, name) for name in NAMES])
# The peers fit multiples of the true values, and start within 10 % of them.
GOOD_START = np.array([1.0, 1.1, 0.9, 1.1, 0.9])
CURVES, ROUNDS = 10, 15


def measure(points: int, seed: int) -> Curve:
    volts = sweep_to_open_circuit(CELL, points, KELVIN)
    return Experiment(CELL, volts, S_I, S_V, kelvin=KELVIN).measure(np.random.default_rng(seed))


def ours(curve: Curve, start=None) -> float:
    """Values and standard deviations, as the peers give them."""
    return fit(curve, "two-diode", start=start).parameters["R_s"].value


def vectorised(volts, multiples):
    I_L, I_01, I_02, R_s, R_sh = multiples * TRUE
    return solve((I_L, I_01, 1.0, I_02, 2.0, R_s, 1 / R_sh), volts, THERMAL_V)


def with_odrpack(curve: Curve) -> float:
    weights = {"weight_x": S_V**-2, "weight_y": S_I**-2}
    found = odrpack.odr_fit(lambda v, b: vectorised(v, b).current, curve.voltage, curve.current, GOOD_START, **weights)
    return found.beta[3] * CELL.R_s


def with_lmfit(curve: Curve) -> float:
    sigma = np.hypot(S_I, S_V * vectorised(curve.voltage, GOOD_START).slope)

    def imbalance(amperes, volts, I_L, I_01, I_02, R_s, R_sh):
        u = volts + amperes * R_s
        return I_L - I_01 * math.expm1(u / THERMAL_V) - I_02 * math.expm1(u / 2 / THERMAL_V) - u / R_sh - amperes

    def residuals(multiples):
        values = [multiples[name].value * true for name, true in zip(NAMES, TRUE.tolist(), strict=True)]
        modelled = [brentq(imbalance, -2.0, 2.0, (volts, *values)) for volts in curve.voltage.tolist()]
        return (curve.current - modelled) / sigma

    start = lmfit.create_params(**dict(zip(NAMES, GOOD_START, strict=True)))
    return lmfit.minimize(residuals, start).params["R_s"].value * CELL.R_s


def milliseconds(tasks: dict[str, list[Callable]]) -> dict[str, float]:
    """The mean CPU time of each task's calls, in its quickest round. Rounds alternate, so that all share any load."""
    best = dict.fromkeys(tasks, math.inf)
    for _ in range(ROUNDS):
        for name, calls in tasks.items():
            start = time.process_time()
            for call in calls:
                call()
            best[name] = min(best[name], 1e3 * (time.process_time() - start) / len(calls))
    return best


def peak_kilobytes(curve: Curve) -> float:
    tracemalloc.start()
    ours(curve)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e3


def main() -> None:
    curves = [measure(100, seed) for seed in range(CURVES)]
    for peer in (with_odrpack, with_lmfit):
        assert abs(peer(curves[0]) / ours(curves[0]) - 1) < 2e-3, f"{peer.__name__} finds another R_s"
    earlier = [fit(curve.replace(flags=np.arange(100) == 99), "two-diode") for curve in curves]
    times = milliseconds(
        {
            "ivbench, cold": [lambda c=c: ours(c) for c in curves],
            "ivbench, one more point": [lambda c=c, s=s: ours(c, s) for c, s in zip(curves, earlier, strict=True)],
            "odrpack, vectorised solver": [lambda c=c: with_odrpack(c) for c in curves],
            "lmfit, per-point brentq": [lambda c=c: with_lmfit(c) for c in curves[:3]],
        }
    )
    print(f"{'100 points':28} {'ms':>8} {'/ cold':>8}")
    for name, ms in times.items():
        print(f"{name:28} {ms:8.2f} {ms / times['ivbench, cold']:8.2f}")
    sized = {str(points): measure(points, 0) for points in (100, 1_000, 10_000, 100_000)}
    print(f"\n{'points':>8} {'ms':>8} {'peak kB':>9}")
    for name, ms in milliseconds({name: [lambda c=c: ours(c)] * 2 for name, c in sized.items()}).items():
        print(f"{name:>8} {ms:8.2f} {peak_kilobytes(sized[name]):9.0f}")


if __name__ == "__main__":
    main()
