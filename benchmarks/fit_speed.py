"""The CPU time of a fit beside its peers at their best, and how time and memory grow with the points."""

import math
import time
import tracemalloc
from collections.abc import Callable

import lmfit
import numpy as np
import odrpack
from scipy.optimize import curve_fit
from synthetic_cells import Experiment, sweep_to_open_circuit

from ivbench import Curve, fit
from ivbench.physics.diode import Diode, jacobian, solve, thermal_voltage

# Phang and Chan's (1986) 1 A cell, with the noise of a 12-bit converter.
CELL, KELVIN, S_I, S_V = Diode(1.0, 1e-9, 1.0, 1e-5, 2.0, 0.02, 120.0), 323.15, 1 / 8192, 0.6 / 8192
THERMAL_V = thermal_voltage(KELVIN)
NAMES = ("I_L", "I_01", "I_02", "R_s", "R_sh")
TRUE = np.array([getattr(CELL, name) for name in NAMES])
# The peers get the vectorised solver, fit multiples of the true values, and start within 10 % of them.
GOOD_START = np.array([1.0, 1.1, 0.9, 1.1, 0.9])
CURVES, ROUNDS = 40, 7


def measure(points: int, seed: int, flicker: float = 0.0) -> Curve:
    """`flicker` is the size of a slow noise that the curve does not state."""
    rng, volts = np.random.default_rng(seed), sweep_to_open_circuit(CELL, points, KELVIN)
    curve = Experiment(CELL, volts, S_I, S_V, kelvin=KELVIN).measure(rng)
    return curve.replace(current=curve.current + flicker * np.cumsum(rng.normal(size=points)) / points**0.5)


def ours(curve: Curve, model="two-diode", start=None) -> float:
    """Values and standard deviations, as the peers give them."""
    return fit(curve, model, start=start).parameters["R_s"].value


def finished(curve: Curve) -> dict:
    """With intervals, key points and findings."""
    return fit(curve, "two-diode").to_dict()


def state(volts, multiples):
    I_L, I_01, I_02, R_s, R_sh = multiples * TRUE
    return solve((I_L, I_01, 1.0, I_02, 2.0, R_s, 1 / R_sh), volts, THERMAL_V)


def derivatives(volts, *multiples):
    per_multiple = TRUE * [1, 1, 1, 1, -1 / (multiples[4] * TRUE[4]) ** 2]
    return jacobian(state(volts, np.array(multiples)), (0, 1, 3, 5, 6)).T * per_multiple


def sigma_total(curve: Curve):
    return np.hypot(S_I, S_V * state(curve.voltage, GOOD_START).slope)


def with_curve_fit(curve: Curve, jac=None) -> float:
    def model(volts, *multiples):
        return state(volts, np.array(multiples)).current

    return curve_fit(model, curve.voltage, curve.current, GOOD_START, sigma_total(curve), jac=jac)[0][3] * CELL.R_s


def with_odrpack(curve: Curve) -> float:
    weights = {"weight_x": S_V**-2, "weight_y": S_I**-2}
    found = odrpack.odr_fit(lambda v, b: state(v, b).current, curve.voltage, curve.current, GOOD_START, **weights)
    return found.beta[3] * CELL.R_s


def with_lmfit(curve: Curve) -> float:
    sigma = sigma_total(curve)

    def residuals(multiples):
        return (curve.current - state(curve.voltage, np.array([multiples[n].value for n in NAMES])).current) / sigma

    start = lmfit.create_params(**dict(zip(NAMES, GOOD_START, strict=True)))
    return lmfit.minimize(residuals, start).params["R_s"].value * CELL.R_s


PEERS = {
    "curve_fit": with_curve_fit,
    "curve_fit, analytic Jacobian": lambda curve: with_curve_fit(curve, derivatives),
    "odrpack": with_odrpack,
    "lmfit": with_lmfit,
}


def milliseconds(tasks: dict[str, tuple[Callable, list]]) -> dict[str, float]:
    """The mean CPU time of each task on its inputs, in its quickest round. Rounds alternate, to share any load."""
    best = dict.fromkeys(tasks, math.inf)
    for _ in range(ROUNDS):
        for name, (task, inputs) in tasks.items():
            start = time.process_time()
            for one in inputs:
                task(one)
            best[name] = min(best[name], 1e3 * (time.process_time() - start) / len(inputs))
    return best


def peak_kilobytes(curve: Curve) -> float:
    tracemalloc.start()
    finished(curve)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e3


def main() -> None:
    curves = [measure(100, seed) for seed in range(CURVES)]
    flickering = [measure(100, seed, 2e-3) for seed in range(CURVES // 4)]
    unstated = [Curve(curve.voltage, curve.current, KELVIN) for curve in curves]
    for name, peer in PEERS.items():
        assert abs(peer(curves[1]) / ours(curves[1]) - 1) < 2e-3, f"{name} finds another R_s"
    earlier = [(curve, fit(curve.replace(flags=np.arange(100) == 99), "two-diode")) for curve in curves]
    times = milliseconds(
        {
            "ivbench, cold": (ours, curves),
            "ivbench, one more point": (lambda pair: ours(pair[0], start=pair[1]), earlier),
            "ivbench, auto": (lambda curve: ours(curve, "auto"), curves),
            "ivbench, auto, weights estimated": (lambda curve: ours(curve, "auto"), unstated),
            "ivbench, auto, slow noise": (lambda curve: ours(curve, "auto"), flickering),
            "ivbench, finished": (finished, curves),
            "ivbench, finished, slow noise": (finished, flickering),
            **{name: (peer, curves) for name, peer in PEERS.items()},
        }
    )
    print(f"{'100 points':34} {'ms':>8} {'/ curve_fit':>12} {'/ odrpack':>10}")
    for name, ms in times.items():
        print(f"{name:34} {ms:8.2f} {ms / times['curve_fit']:12.2f} {ms / times['odrpack']:10.2f}")
    sized = {str(points): measure(points, 0, 2e-3) for points in (100, 1_000, 10_000, 100_000)}
    print(f"\n{'finished, slow noise':>20} {'ms':>8} {'peak kB':>9}")
    for name, ms in milliseconds({name: (finished, [curve]) for name, curve in sized.items()}).items():
        print(f"{name:>20} {ms:8.2f} {peak_kilobytes(sized[name]):9.0f}")


if __name__ == "__main__":
    main()
