"""Seeded runs at six light levels through the whole simulated bench: how often the 95 % intervals hold the truth.

python benchmarks/light_levels.py [RUNS] [BENCH...]

The methods take Isc for the photocurrent, so on perfect curves they read R_s about 0.3 % low. Each is judged against
what it gives on the true cell's exact curves, which are worked out here with none of the product's code.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from ivbench.analysis.intensity import IntensityResult

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.whole_bench import example, runs

K = 8.617333262e-5


def settings_of(bench: str) -> dict:
    changes = {
        "example": {},
        "warming": {"simulation": {"self_heating_K": 1.0}},
        "unmonitored": {"uncertainty": {"flicker": 0.002}, "simulation": {"lamp_drift_per_min": 0.01}},
    }
    settings = example("suns-voc", fit={"model": "two-diode"}, **changes[bench])
    if bench == "unmonitored":
        del settings["bench"]["monitor"]
    return settings


def exact(cell: dict[str, float], result: IntensityResult) -> dict[str, float]:
    thermal_V, ohms = K * result.temperature_K, cell["R_s"]

    def lost(u: np.ndarray | float) -> np.ndarray:
        diodes = (cell[f"I_0{i}"] * np.expm1(u / (cell[f"n_{i}"] * thermal_V)) for i in (1, 2))
        return sum(diodes) + u / cell["R_sh"]

    def junction(amperes: float) -> float:
        return brentq(lambda u: lost(u) - amperes, 0.0, 2.0, xtol=1e-14)

    def volts(isc: float, drawn: float) -> float:
        return junction(drawn + lost(isc * ohms)) - (isc - drawn) * ohms

    isc, found = result.one_sun.isc.value, {}
    for name, one in result.R_s.items():
        drawn, lit = one.junction_A, volts(isc, one.junction_A)
        found[name] = {
            "levels": (volts(isc / 2, drawn) - lit) / (isc / 2),
            "suns_voc": (volts(drawn, drawn) - lit) / (isc - drawn),
            "dark_light": (junction(drawn) + drawn * ohms - lit) / isc,
        }[name]
    u = np.linspace(0.0, voc := junction(isc), 100_001)
    return found | {"pseudo_FF": float((u * (isc - lost(u))).max() / (isc * voc))}


def main(count: int, benches: list[str]) -> None:
    print(f"{'bench':13}{'figure':12}{'runs':>6}{'held, %':>9}{'σ, %':>8}{'RMS error, %':>14}{'mean error, %':>15}")
    for bench in benches:
        rows, agreed = defaultdict(list), []
        for results, simulated in runs(settings_of(bench), count):
            found = results.intensity
            estimates = {name: one.ohms for name, one in found.R_s.items()} | {"pseudo_FF": found.pseudo_FF}
            for name, true in exact(simulated.truth(found.temperature_K), found).items():
                if one := estimates[name]:
                    rows[name].append((one.value / true - 1, one.sigma / true))
            agreed.append(found.verdict != "differ")
        for name, values in rows.items():
            error, sigma = 100 * np.array(values).T
            held = 100 * np.count_nonzero(np.abs(error) < 1.96 * sigma) / count
            figures = f"{np.median(sigma):8.3f}{np.sqrt(np.mean(error**2)):14.3f}{error.mean():15.3f}"
            print(f"{bench:13}{name:12}{len(error):6}{held:9.1f}{figures}", flush=True)
        print(f"{bench:13}not said to differ from the fit: {100 * np.mean(agreed):.1f} %", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300, sys.argv[2:] or ["example", "unmonitored", "warming"])
