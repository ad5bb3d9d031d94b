"""Published curves: the RMSE reached on the five classic ones, and the true parameters of Sandia's cases 1 and 2.

    python benchmarks/real_curves.py DATA

DATA is a folder with `expected.json` and `benchmarks/*.csv`. The curves belong to their publishers and are not shipped.
"""

import json
import sys
from pathlib import Path

import numpy as np

from ivbench import Curve, fit

CLASSIC = ("rtc_france", "photowatt_pwp201", "stm6_40_36", "stp6_120_36", "pvm752_gaas")
SANDIA = ("sandia_case1", "sandia_case2")
NAMES = {"Iph_A": ["I_L"], "I0_A": ["I_01", "I_02"], "n": ["n_1", "n_2"], "Rs_ohm": ["R_s"], "Rsh_ohm": ["R_sh"]}


def load(data: Path, name: str) -> tuple[dict, list[Curve]]:
    entries = json.loads((data / "expected.json").read_text(encoding="utf-8"))["benchmarks"]
    entry = next(entry for entry in entries if Path(entry["file"]).stem == name)
    table = np.loadtxt(data / entry["file"], delimiter=",", skiprows=1)
    parts = [table] if table.shape[1] == 2 else np.split(table, np.flatnonzero(np.diff(table[:, 2])) + 1)
    return entry, [Curve(p[:, 0], p[:, 1], entry["temperature_K"], cells=entry["cells_in_series"]) for p in parts]


def classic_rmse(data: Path, name: str, diodes: int) -> tuple[float, float]:
    """The RMSE reached and the best known. Two diodes are fitted within the bounds under which that was found."""
    entry, (curve,) = load(data, name)
    known = next(found for found in entry["fits"] if found["diodes"] == diodes and found["objective"] == "exact")
    if diodes == 1:
        return fit(curve, "one-diode", "least-squares").rmse_A, known["rmse_A"]
    bounds = {ours: tuple(limits) for theirs, limits in known["bounds"].items() for ours in NAMES[theirs]}
    return fit(curve, "two-diode-free", "least-squares", bounds=bounds).rmse_A, known["rmse_A"]


def sandia_error(data: Path, name: str, model: str = "one-diode", method: str = "chi2") -> float:
    """The largest relative error of any parameter of any curve."""
    entry, curves = load(data, name)
    errors = []
    for curve, stated in zip(curves, entry["curves"], strict=True):
        diode = fit(curve, model, method).diode
        errors += [abs(getattr(diode, NAMES[key][0]) / true - 1) for key, true in stated["true_parameters"].items()]
    return max(errors)


def main(data: Path) -> None:
    print(f"{'RMSE (A)':18} {'one diode':>13} {'best known':>13} {'two diodes':>13} {'best known':>13}")
    for name in CLASSIC:
        print(f"{name:18}", *(f"{rmse:13.6e}" for diodes in (1, 2) for rmse in classic_rmse(data, name, diodes)))
    print(f"\n{'largest error':18} {'chi2':>13} {'least-squares':>13} {'auto':>13}")
    for name in SANDIA:
        settings = [("one-diode", "chi2"), ("one-diode", "least-squares"), ("auto", "chi2")]
        print(f"{name:18}", *(f"{sandia_error(data, name, *setting):13.1e}" for setting in settings))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
