"""The published test cases: Phang and Chan's (1986) 18 curves, Phang's (1984) Table 1, and APTIV's defective cell.

python benchmarks/phang_chan.py [DRAWS]
"""

import sys
from itertools import product

import numpy as np

from ivbench import Curve, fit
from ivbench.errors import NotApplicable
from ivbench.fitting.methods.phang import Characteristics, extract
from ivbench.physics.diode import Diode, current, jacobian, solve, thermal_voltage, voltage

KELVIN = 323.15
CELLS = {
    "dark": Diode(0.0, 1e-9, 1.0, 1e-5, 2.0, 0.02, 120.0),
    "1 A": Diode(1.0, 1e-9, 1.0, 1e-5, 2.0, 0.02, 120.0),
    "0.1 A": Diode(0.1, 1e-9, 1.0, 1e-5, 2.0, 0.02, 20.0),
}
SPACINGS = ("curve", "current", "voltage")
METHODS = ("relative", "area", "aptiv", "odr", "chi2")
FREE = {"I_L": 0, "I_01": 1, "I_02": 3, "R_s": 5, "R_sh": 6}
S_VOLTAGE = 0.6 / 8192

# Each cell's characteristic values and temperature.
TABLE_1 = {
    "blue": (Characteristics(0.536, 0.1023, 0.437, 0.0925, 0.45, 1 / 1000), 300.0),
    "grey": (Characteristics(0.524, 0.561, 0.390, 0.481, 0.162, 1 / 25.9), 307.0),
}
PRINTED = {
    ("blue", "analytic"): Diode(0.1023, 0.1036e-6, 1.5019, R_s=68.26e-3, R_sh=1000.0),
    ("blue", "five-point"): Diode(0.1023, 0.1034e-6, 1.5017, R_s=68.51e-3, R_sh=1003.1),
    ("grey", "analytic"): Diode(0.5610, 5.514e-6, 1.7225, R_s=77.69e-3, R_sh=25.9),
    ("grey", "five-point"): Diode(0.5627, 5.326e-6, 1.7168, R_s=78.52e-3, R_sh=26.03),
}
ONE_DIODE = ("I_L", "I_01", "n_1", "R_s", "R_sh")
DEFECTIVE = Diode(0.136, 0.0, 1.0, 1.2e-5, 2.0, 0.43, 200.0)


def s_current(cell):
    return (cell.I_L or 1.0) / 8192


def voltages(cell, spacing, count=100):
    """From 0 V to open circuit, or in the dark to 1 A."""
    fine = np.linspace(0, float(voltage(cell, 0.0 if cell.I_L else -1.0, KELVIN)), 20_001)
    steps = np.abs(np.diff([fine, current(cell, fine, KELVIN)]))
    steps /= steps.sum(axis=1, keepdims=True)
    path = np.cumsum(np.append(0, {"voltage": steps[0], "current": steps[1], "curve": np.hypot(*steps)}[spacing]))
    return np.interp(np.linspace(0, path[-1], count), path, fine)


def twelve_bit(cell, volts, rng):
    """Voltage, current."""
    noise = rng.normal(size=(2, len(volts)))
    return volts + S_VOLTAGE * noise[0], current(cell, volts, KELVIN) + s_current(cell) * noise[1]


def stated_curve(cell, volts, amperes):
    return Curve(volts, amperes, KELVIN, S_VOLTAGE, s_current(cell), kind="light" if cell.I_L else "dark")


def five_digits(cell, volts):
    """Cut off, as in the paper, not rounded. The uncertainty is that of the last digit."""
    values = np.array([volts, current(cell, volts, KELVIN)])
    values[np.abs(values) < 1e-9] = 0.0
    digit = 10 ** (np.floor(np.log10(np.where(values, np.abs(values), 1e-4))) - 4)
    return Curve(*np.trunc(values / digit) * digit, KELVIN, *digit / 12**0.5, kind="light" if cell.I_L else "dark")


def cramer_rao(cell, volts):
    """The least relative standard deviation that a 12-bit curve allows each parameter."""
    free = {name: index for name, index in FREE.items() if cell.vector[index]}
    state = solve(cell.vector, volts, thermal_voltage(KELVIN))
    rows = jacobian(state, list(free.values())) * np.array(cell.vector)[list(free.values()), None]
    rows /= np.hypot(s_current(cell), S_VOLTAGE * state.slope)
    return dict(zip(free, np.sqrt(np.linalg.inv(rows @ rows.T).diagonal()), strict=True))


def rms_errors(cell, results):
    """Relative. That of R_sh is taken of 1/R_sh, which stays finite."""
    found = np.array([result.diode.vector for result in results])
    return {
        name: np.sqrt(np.mean((found[:, k] / cell.vector[k] - 1) ** 2)) for name, k in FREE.items() if cell.vector[k]
    }


def coverage(cell, results):
    held = [low <= getattr(cell, n) <= high for r in results for n, (low, high) in r.intervals().items() if n in r.free]
    return float(np.mean(held))


def noisy_fits(cell, spacing, method, draws):
    rng, volts = np.random.default_rng(0), voltages(cell, spacing)
    return [fit(stated_curve(cell, *twelve_bit(cell, volts, rng)), "two-diode", method) for _ in range(draws)]


def calls_it_poor(result, name):
    warned = any(name in warning and "poorly determined" in warning for warning in result.warnings)
    return warned or result.parameters[name].status != "ok"


def from_table_1(name, method):
    values, kelvin = TABLE_1[name]
    upper = np.array([np.inf, np.inf, np.inf, 0, 2, np.inf, np.inf])
    lower = np.array([0, 0, 0, 0, 2, 0, 0.0])
    return Diode.from_vector(extract(values, thermal_voltage(kelvin), lower, upper, exact=method == "five-point"))


def from_a_curve(name, method):
    """Through `fit`, on 200 points of the curve that has the table's characteristic values."""
    (values, kelvin), cell = TABLE_1[name], from_table_1(name, "five-point")
    volts = np.linspace(0, values.Voc, 200)
    return fit(Curve(volts, current(cell, volts, kelvin), kelvin), "one-diode", method).diode


def defective_curve(rng, noise):
    """`noise` is a share of Isc and of Voc."""
    volts = np.linspace(0, float(voltage(DEFECTIVE, 0.0, 298.15)), 100)
    s_volts, s_amperes = noise * volts[-1], noise * DEFECTIVE.I_L
    amperes = current(DEFECTIVE, volts, 298.15) + s_amperes * rng.normal(size=100)
    return Curve(volts + s_volts * rng.normal(size=100), amperes, 298.15, s_volts, s_amperes)


def row(label, shares, *more):
    cells = (f"{100 * shares[name]:9.3g}" if name in shares else " " * 9 for name in FREE)
    print(f"{label:34}", *cells, *more, flush=True)


def eighteen_curves(draws):
    print(f"{'error, %':34}", *(f"{name:>9}" for name in FREE), "  covered")
    for (label, cell), spacing, method in product(CELLS.items(), SPACINGS, METHODS):
        try:
            result = fit(five_digits(cell, voltages(cell, spacing)), "two-diode", method)
        except NotApplicable:
            continue
        row(f"DVM {label}, {spacing}, {method}", rms_errors(cell, [result]))
    for (label, cell), spacing in product(CELLS.items(), SPACINGS):
        bounds = cramer_rao(cell, voltages(cell, spacing))
        row(f"12-bit {label}, {spacing}, bound", bounds)
        for method in METHODS:
            if cell.I_L or method != "aptiv":
                results = noisy_fits(cell, spacing, method, 10 * draws if method == "chi2" else draws)
                errors = rms_errors(cell, results)
                row(f"12-bit {label}, {spacing}, {method}", errors, f"{100 * coverage(cell, results):7.1f} %")
        ratios = [errors[name] / bounds[name] for name in bounds]
        poor = np.mean([calls_it_poor(result, "R_s") for result in results])
        print(f"  chi2/bound {min(ratios):.2f} to {max(ratios):.2f}; R_s called poorly determined in {poor:.0%}")


def table_1():
    print(f"\n{'Table 1':34}", *(f"{name:>10}" for name in ONE_DIODE))
    for (name, method), printed in PRINTED.items():
        sources = {
            "printed": printed,
            "from the values": from_table_1(name, method),
            "from a curve": from_a_curve(name, method),
        }
        for source, diode in sources.items():
            print(f"{f'{name}, {method}, {source}':34}", *(f"{getattr(diode, key):10.5g}" for key in ONE_DIODE))


def defective_cell(draws):
    print(f"\n{'aptiv, defective cell: error, %':34}", *(f"{name:>9}" for name in FREE))
    rng = np.random.default_rng(0)
    for noise, count in ((0.0, 1), (1e-3, draws)):
        results = [fit(defective_curve(rng, noise), "two-diode", "aptiv") for _ in range(count)]
        extras = (f"{key} {np.median([r.extras[key] for r in results]):.4g}" for key in ("a3", "b3", "rounds"))
        converged = f"converged {sum(r.converged for r in results)}/{count}"
        row(f"noise {noise:.1%}", rms_errors(DEFECTIVE, results), *extras, converged)


if __name__ == "__main__":
    draws = int(sys.argv[1]) if sys.argv[1:] else 100
    eighteen_curves(draws)
    table_1()
    defective_cell(draws)
