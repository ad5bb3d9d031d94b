"""Coverage of the 95 % intervals through the whole bench, while the lamp drifts or the cell warms.

Each run is a light sweep and then a dark one, in which a cell that has warmed cools again. The truth is the simulated
cell under the nominal light, at the temperature that the thermometer showed.

python benchmarks/drifting_bench.py [RUNS] [WORD OF A ROW]
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder
from ivbench.fitting import fit

CELLS = {"one-diode": {"I_01": 5e-9, "n_1": 1.3, "I_02": 0.0}, "two-diode": {}}
# A sweep takes about 5 s, so the first drift is 0.2 % over it.
ROWS = {
    "quiet": {},
    "lamp +2.4 %/min": {"lamp_drift_per_min": 0.024},
    "lamp −0.6 %/min": {"lamp_drift_per_min": -0.006},
    "heating 2 K": {"self_heating_K": 2.0},
    "heating 2 K, τ 10 s": {"self_heating_K": 2.0, "self_heating_time_s": 10.0},
    "heating 0.3 K": {"self_heating_K": 0.3},
    "lamp and heating": {"lamp_drift_per_min": 0.024, "self_heating_K": 2.0},
    "flicker 0.1 %, τ 0.5 s": {"flicker": 0.001, "flicker_time_s": 0.5},
    "mains 0.1 mA": {"mains_pickup_A": 1e-4},
    "spikes 1 %": {"spike_chance": 0.015},
}


def bench_config(model, simulation, points=100):
    sweeps = [{"kind": "light", "points": points}, {"kind": "dark", "points": points}]
    return parse_config(
        {
            "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
            "bench": {"shutter": {"model": "line", "opens_high": False}},
            "plan": {"sweeps": sweeps},
            "uncertainty": {"current_A": 30e-6, "voltage_V": 1e-4, "temperature_K": 0.0},
            "fit": {"model": model, "method": "analytic"},
            "simulation": simulation | {"cell": CELLS[model]},
        }
    )


def measured(config, seed):
    """The run's curves, and the true parameters."""
    with tempfile.TemporaryDirectory() as folder:
        session = Session(config, Path(folder, "run"), simulate=True, seed=seed, analyse=False)
        outcome = session.run()
        assert outcome.state == "complete", outcome.message
        curves = RunFolder(outcome.folder).curves()
    return curves, session.simulated_bench.truth(curves[0].mean_temperature_K)


def covered(result, truth):
    intervals = result.intervals()
    return {name: intervals[name][0] <= truth[name] <= intervals[name][1] for name in result.free}


def scores(model, simulation, runs):
    """By kind of sweep, for each run: which intervals hold the truth, with the check points and without them."""
    config, found = bench_config(model, simulation), defaultdict(list)
    for seed in range(runs):
        curves, truth = measured(config, seed)
        for curve in curves:
            result = fit(curve, model)
            blind = fit(curve.replace(drifts=(), light=None), model) if curve.drifts else result
            widening = np.median([result.parameters[name].sigma / blind.parameters[name].sigma for name in result.free])
            found[curve.kind].append((covered(result, truth), covered(blind, truth), widening, bool(curve.drifts)))
    return found


def main(runs="200", word=""):
    print(f"{f'{runs} runs; % covered':42}  mean  worst  unchecked  σ ×  drift seen %")
    for label, simulation in ROWS.items():
        for model in CELLS if word in label else ():
            for kind, rows in scores(model, simulation, int(runs)).items():
                hits, blind, widening, seen = zip(*rows, strict=True)
                each = {name: 100 * np.mean([row[name] for row in hits]) for name in hits[0]}
                unchecked = 100 * np.mean([list(row.values()) for row in blind])
                print(
                    f"{label:24}{model:11}{kind:7}{np.mean(list(each.values())):6.1f}{min(each.values()):7.1f}"
                    f"{unchecked:11.1f}{np.nanmedian(widening):6.1f}{100 * np.mean(seen):13.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
