"""How many layouts of one known cell are read rightly, and whether each wrong one says which guess is at fault."""

import argparse
import math
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from ivbench.files.importer import read_all

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from benchmarks import layouts

OUTCOMES = ("right", "asked", "wrong, and says so", "quietly wrong")
# The options of which a finding must name one, to count as pointing at the fault.
_CURES = {
    "curves": {"voltage_column", "current_column", "curve_column"},
    "kind": {"kind"},
    "voltage": {"voltage_unit", "voltage_column", "forward_voltage"},
    "current": {"current_unit", "current_column", "area_cm2"},
    "area_cm2": {"area_cm2"},
    "temperature_C": {"temperature_C"},
    "irradiance_W_m2": {"irradiance_W_m2"},
}


def faults(curve, kind, layout):
    """A density is right with no area, if the file states none. So is an area that its figures imply."""
    if not (abs(curve.voltage.max() - 1.15) < 0.03 and abs(curve.voltage.min() + 0.2) < 0.03):
        return ["voltage"]
    amperes = curve.current * (layouts.AREA_CM2 if curve.per_area else 1)
    true = layouts.current_at(curve.voltage, kind == "light")
    right = {
        "kind": curve.kind == kind,
        "current": np.abs(amperes - true).max() < 0.01 * layouts.ISC_A and curve.usable.all(),
        "area_cm2": _same(curve.area_cm2, layout.area_cm2) or _same(curve.area_cm2, layouts.AREA_CM2),
        "temperature_C": _same(curve.mean_temperature_K - 273.15, layout.temperature_C or 25),
        "irradiance_W_m2": kind == "dark" or _same(curve.irradiance_W_m2, layout.irradiance_W_m2),
    }
    return [name for name, is_right in right.items() if not is_right]


def _same(found, true):
    return found == true or (found is not None and true is not None and math.isclose(found, true, rel_tol=2e-3))


def judge(seed):
    """The outcome of one layout, and its traits and faults."""
    with tempfile.TemporaryDirectory() as folder:
        layout = layouts.write_layout(seed, Path(folder))
        curves, failures = read_all([layout.path])
    if failures:
        return "asked" if "(--" in failures[0].error else "quietly wrong", [*layout.traits, failures[0].error]
    if len(curves) == len(layout.kinds):
        found = [
            (one, fault) for one, kind in zip(curves, layout.kinds, strict=True) for fault in faults(one, kind, layout)
        ]
    else:
        found = [(curve, "curves") for curve in curves]
    is_named = all(
        any(one.option in _CURES[fault] and one.severity != "note" for one in curve.findings) for curve, fault in found
    )
    outcome = "right" if not found else "wrong, and says so" if is_named else "quietly wrong"
    return outcome, [*layout.traits, *sorted({f"WRONG {fault}" for _, fault in found})]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layouts", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--list", action="store_true", help="Name each layout that is not right.")
    arguments = parser.parse_args()
    counts = Counter()
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.layouts):
        outcome, traits = judge(seed)
        counts[outcome] += 1
        if arguments.list and outcome != "right":
            print(seed, outcome, "|".join(filter(None, traits)).encode("unicode_escape").decode())
    print("| Outcome | Layouts | Share |\n|---|---:|---:|")
    for outcome in OUTCOMES:
        print(f"| {outcome} | {counts[outcome]:,} | {100 * counts[outcome] / arguments.layouts:.1f} % |")


if __name__ == "__main__":
    main()
