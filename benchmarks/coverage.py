"""How often each parameter's 95 % interval holds the truth, over noisy repeats of one experiment.

The seven-parameter cases are slow, and get three tenths as many curves.
"""

import sys
from dataclasses import replace

import numpy as np
from scipy.optimize import curve_fit
from synthetic_cells import AUTORANGED, DARK, LIGHT, VEISSID, coverage

from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import current
from ivbench.quantities import PARAMETERS

BOTH = ("chi2", "chi2-current")
CASES = [
    ("illuminated", LIGHT, BOTH),
    ("dark", DARK, BOTH),
    ("illuminated, S_T 0.3 K", LIGHT._replace(s_temperature=0.3), BOTH),
    ("the same, noisy thermometer", LIGHT._replace(s_temperature=0.3, per_reading=1), ["chi2"]),
    ("dark, autoranged, S_T 0.5 K", AUTORANGED._replace(s_temperature=0.5, per_reading=1), ["chi2"]),
    ("the same, 8 points a reading", AUTORANGED._replace(s_temperature=0.5, per_reading=8), ["chi2"]),
    ("illuminated, one reading, 0.5 K", LIGHT._replace(s_temperature=0.5, per_reading=100), ["chi2"]),
    ("illuminated, weights estimated", LIGHT._replace(stated=False), ["chi2", "least-squares"]),
    ("dark, autoranged, estimated", AUTORANGED._replace(stated=False), ["chi2"]),
    ("Veissid's cell, seven parameters", VEISSID, ["chi2"]),
    ("the same, noisy thermometer", VEISSID._replace(per_reading=1), ["chi2"]),
]


def usual_practice(experiment, count: int, seed: int) -> dict[str, float]:
    """SciPy's curve_fit, started at the truth, with one S_I and its default rescaling of the errors by χ²_red."""
    rng, cell = np.random.default_rng(seed), experiment.cell
    names = [name for name in MODEL_PARAMETERS[experiment.model] if getattr(cell, name)]

    def model(volts, *multiples):
        changed = {name: getattr(cell, name) * multiple for name, multiple in zip(names, multiples, strict=True)}
        return current(replace(cell, **changed), volts, experiment.kelvin)

    held = []
    for curve in (experiment.measure(rng) for _ in range(count)):
        with np.errstate(all="ignore"):
            found, covariance = curve_fit(model, curve.voltage, curve.current, np.ones(len(names)), maxfev=20_000)
        held.append(np.abs(found - 1) < 1.96 * np.sqrt(covariance.diagonal()))
    return dict(zip(names, np.mean(held, axis=0), strict=True))


def print_row(label: str, method: str, shares: dict[str, float]) -> None:
    cells = (f"{100 * shares[name]:6.1f}" if name in shares else " " * 6 for name in PARAMETERS)
    print(f"{label:33} {method:14}", *cells, flush=True)


def main(count: int) -> None:
    print(f"{f'% of {count} curves':48}", *(f"{name:>6}" for name in PARAMETERS))
    for seed, (label, experiment, methods) in enumerate(CASES):
        slow = experiment.model == "two-diode-free"
        for method in methods:
            held, marked = coverage(experiment, count * 3 // 10 if slow else count, method, seed)
            print_row(label, method, held)
        if methods is BOTH:
            print_row(label, "curve_fit", usual_practice(experiment, count, seed))
        if slow:
            print_row("  marked undetermined or at-bound", "", marked)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
