"""Whether the error bars hold under the noise of a real bench: on outside data, and on simulated disturbances.

    python benchmarks/real_noise.py outside DATA
    python benchmarks/real_noise.py simulated [CURVES] [WORD OF A ROW]
    python benchmarks/real_noise.py figures [CURVES]

DATA is the folder that real_curves.py needs, with `light/mitsubishi_repeat_pairs.csv` too.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from ivbench import Curve, fit
from ivbench.analysis.hysteresis import hysteresis
from ivbench.fitting.key_points.metrics import curve_metrics

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from benchmarks import real_curves
from benchmarks.disturbed_cells import CELLS, DISTURBANCES, sweep, true_cell, true_key_points

SANDIA = [f"sandia_case3{letter}" for letter in "abcd"]
REPEATABLE = ("I_01", "n_1", "R_s", "R_sh")
COLUMNS = [(model, kind, True) for kind in ("light", "dark") for model in CELLS]
COLUMNS += [("one-diode", "light", False), ("two-diode", "dark", False)]


def held(result, truth) -> list[bool]:
    intervals = result.intervals()
    return [intervals[name][0] <= truth[name] <= intervals[name][1] for name in result.free]


def widening(result) -> list[float]:
    return [result.parameters[name].sigma / result.sigma_independent[name] for name in result.free]


def sandia(data: Path, stated: bool, every: int = 1):
    """Each curve, and its true parameters. The source gives 0.1 % in current, and up to 0.05 % in voltage."""
    for name in SANDIA:
        entry, curves = real_curves.load(data, name)
        truth = {real_curves.NAMES[key][0]: value for key, value in entry["true_parameters"].items()}
        for curve in curves[::every]:
            noise = {"s_light": 1e-3, "s_current": 1e-6 * truth["I_L"], "s_voltage": 5e-4 / 3**0.5 * curve.voltage}
            yield curve.replace(**noise) if stated else curve, truth


def sandia_coverage(data: Path, stated: bool, every: int = 1):
    return 100 * np.mean([held(fit(curve, "one-diode"), truth) for curve, truth in sandia(data, stated, every)], axis=0)


def repeat_pairs(data: Path, stated: bool, every: int = 1):
    """For each repeatable parameter: the % of pairs that agree, and the bars over the scatter.

    The source states no noise, so the stated one is the median of the curves' own estimates.
    """
    table = np.loadtxt(data / "light" / "mitsubishi_repeat_pairs.csv", delimiter=",", skiprows=1)
    parts = np.split(table, np.flatnonzero(np.diff(table[:, 2])) + 1)
    parts = [part for k, part in enumerate(parts) if k // 2 % every == 0]
    fits = [fit(Curve(p[:, 0], p[:, 1], p[0, 3] + 273.15, cells=36), "one-diode") for p in parts]
    if stated:
        s_current, s_voltage = np.median([(one.noise.current, one.noise.voltage) for one in fits], axis=0)
        fits = [fit(one.curve.replace(s_current=s_current, s_voltage=s_voltage), "one-diode") for one in fits]
    values, sigmas = np.array([[one.parameters[name][:2] for name in REPEATABLE] for one in fits]).transpose(2, 0, 1)
    # I_01 is uncertain by a factor, and the shunt is fitted as a conductance.
    sigmas[:, 0], values[:, 0] = sigmas[:, 0] / values[:, 0], np.log(values[:, 0])
    sigmas[:, 3], values[:, 3] = sigmas[:, 3] / values[:, 3] ** 2, 1 / values[:, 3]
    scores = (values[::2] - values[1::2]) / np.hypot(sigmas[::2], sigmas[1::2])
    return 100 * np.mean(np.abs(scores) < 1.96, axis=0), 1 / np.sqrt(np.mean(scores**2, axis=0))


def outside(data: str) -> None:
    for stated in (False, True):
        print(f"Noise {'stated' if stated else 'estimated'}")
        shares = sandia_coverage(Path(data), stated)
        print("  Sandia 3a to 3d, % held of I_L, I_01, n_1, R_s, R_sh:", shares.round(1), f"mean {shares.mean():.1f}")
        print("  auto picks:", dict(Counter(fit(curve).model for curve, _ in sandia(Path(data), stated))))
        agreeing, ratios = repeat_pairs(Path(data), stated)
        print(f"  Repeat pairs, % that agree in {', '.join(REPEATABLE)}:", agreeing.round(1))
        print("  Their bars over their scatter:", ratios.round(2), flush=True)


def simulated_row(name: str, model: str, kind: str, stated: bool, count: int):
    """For each parameter: the % of intervals that hold the truth, and the median of sigma over sigma_independent."""
    rng = np.random.default_rng([*name.encode(), *model.encode(), stated])
    fits = [fit(sweep(rng, model, kind, DISTURBANCES[name], stated), model) for _ in range(count)]
    shares = 100 * np.mean([held(one, true_cell(model, kind)) for one in fits], axis=0)
    return shares, np.nanmedian([widening(one) for one in fits], axis=0)


def simulated(count: str = "200", word: str = "") -> None:
    print("% held: the mean, and (the worst parameter); then the largest median of sigma over sigma_independent")
    print(" " * 36, *(f"{f'{model[:3]} {kind}' + ' est.' * (not stated):>16}" for model, kind, stated in COLUMNS))
    for name in (name for name in DISTURBANCES if word in name):
        rows = [simulated_row(name, *column, int(count)) for column in COLUMNS]
        cells = (f"{shares.mean():5.1f} ({shares.min():3.0f}) {wider.max():4.2f}"[:16] for shares, wider in rows)
        print(f"{name:36}", *cells, flush=True)


def figures(count: str = "200") -> None:
    """Isc, Voc and Pmp from the points, and the hysteresis test on a cell that has none."""
    truth = true_key_points(CELLS["two-diode"])
    print(f"{'% within 1.96 σ':36} {'stated: Isc Voc Pmp':>20} {'estimated':>20}  false hysteresis %")
    for name, disturbance in DISTURBANCES.items():
        rng, cells = np.random.default_rng([*name.encode()]), []
        for stated in (False, True):
            curves = [sweep(rng, "two-diode", "light", disturbance, stated) for _ in range(int(count))]
            found = [curve_metrics(curve) for curve in curves]
            within = [[abs(m[key].value - x) < 1.96 * m[key].sigma for key, x in truth.items()] for m in found]
            cells.insert(0, " ".join(f"{share:6.1f}" for share in 100 * np.mean(within, axis=0)))
        alarms = [hysteresis(*pair).significant for pair in zip(curves[::2], curves[1::2], strict=False)]
        print(f"{name:36}", *cells, f"{100 * np.mean(alarms):8.0f}", flush=True)


if __name__ == "__main__":
    parts = {"outside": outside, "simulated": simulated, "figures": figures}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    with np.errstate(invalid="ignore"):
        parts[sys.argv[1]](*sys.argv[2:])
