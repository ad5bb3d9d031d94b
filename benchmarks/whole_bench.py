"""Seeded runs through the whole bench (config, engine, drivers, simulators, run folder, fit), set against the truth.

python benchmarks/whole_bench.py [wirings|tracking|hysteresis|monitor] [SEEDS]
"""

import sys
import tempfile
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ivbench.acquisition.session import Session
from ivbench.analysis.results import RunResults
from ivbench.config import example_configs, parse_config
from ivbench_sim.bench import SimulatedBench

Settings = dict[str, Any]
WIRINGS = ("smu-only", "dvm", "daq")
TWO_DIODE = ("I_L", "I_01", "I_02", "R_s", "R_sh")
DAQ_MONITOR = {"daq": {}, "monitor": {"instrument": "daq", "nominal_V": 0.9}}
DVM_MONITOR = {"dvm": {}, "monitor": {"instrument": "dvm", "nominal_V": 0.9}}


def example(name: str, **changes: Any) -> Settings:
    """An example config, with these tables merged into its own."""
    return merged(tomllib.loads(example_configs()[name].read_text(encoding="utf-8")), changes)


def merged(settings: Settings, changes: Settings) -> Settings:
    inner = {key: merged(settings.get(key, {}), new) for key, new in changes.items() if isinstance(new, dict)}
    return settings | changes | inner


def runs(settings: Settings, seeds: int) -> Iterator[tuple[RunResults, SimulatedBench]]:
    config = parse_config(settings)
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as folder:
            session = Session(config, Path(folder, "run"), simulate=True, seed=seed)
            outcome = session.run()
            if outcome.results is None:
                raise RuntimeError(f"The run with seed {seed} is {outcome.state}: {outcome.message}")
            yield outcome.results, session.simulated_bench


def wiring_scores(name: str, seeds: int) -> dict[str, dict[str, float]]:
    """For dark and light sweeps: the mean χ²_red, and the share of each parameter's 95 % intervals that hold it."""
    settings = example(name, fit={"model": "two-diode"})
    settings["plan"]["temperatures_C"] = settings["plan"]["temperatures_C"][-1:]
    scores: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for results, bench in runs(settings, seeds):
        for fit in (sweep.step.fit for sweep in results.sweeps):
            truth, intervals = bench.truth(fit.temperature_K), fit.intervals()
            scores[fit.kind]["chi2_red"].append(fit.chi2_red)
            for parameter in fit.free:
                low, high = intervals[parameter]
                scores[fit.kind][parameter].append(low <= truth[parameter] <= high)
    return {kind: {key: float(np.mean(each)) for key, each in score.items()} for kind, score in scores.items()}


def tracking_errors(settings: Settings, seeds: int) -> tuple[np.ndarray, np.ndarray]:
    """Over the last third of a track: the power that the cell truly gave, and the one reported, against its maximum."""
    # The true maximum is that under the nominal light, so the lamp flickers about that.
    changes = {"plan": {"sweeps": [{"kind": "track"}]}, "uncertainty": {"flicker_between_sweeps": 0.0}}
    delivered, reported = [], []
    for results, bench in runs(merged(settings, changes), seeds):
        (track,) = results.tracking
        bench.set_shutter(True)
        bench.set_temperature(float(track.curve.temperature_K[-1]))
        voltages = track.curve.voltage[-len(track.curve) // 3 :]
        delivered.append(np.mean([volts * bench.true_current(volts) for volts in voltages]) / bench.max_power() - 1)
        reported.append(track.result.power_W.value / bench.max_power() - 1)
    return np.array(delivered), np.array(reported)


def hysteresis_scores(settings: Settings, slow_per_V: float, seeds: int) -> tuple[float, float]:
    """The mean index, and the share of runs in which it is significant."""
    sweep = {"kind": "light", "points": 100, "spacing": "voltage", "direction": "both", "rate_V_s": 0.04}
    changes = {"plan": {"sweeps": [sweep]}, "simulation": {"cell": {"slow_per_V": slow_per_V, "slow_time_s": 2.0}}}
    pairs = [results.hysteresis[0].result for results, _ in runs(merged(settings, changes), seeds)]
    return float(np.mean([pair.index for pair in pairs])), float(np.mean([pair.significant for pair in pairs]))


def shunt_scatter(monitor: Settings, seeds: int) -> tuple[float, float]:
    """Under 1 % flicker: the rms relative error of 1/R_sh, which stays finite, and the mean χ²_red."""
    settings = example(
        "smu-only",
        bench=monitor,
        plan={"sweeps": [{"kind": "light", "points": 100}]},
        fit={"model": "two-diode"},
        uncertainty={"flicker": 0.01},
        simulation={"cell": {"R_sh": 200.0}},
    )
    fits = [results.sweeps[0].step.fit for results, _ in runs(settings, seeds)]
    errors = [200.0 / fit.parameters["R_sh"].value - 1 for fit in fits]
    return float(np.sqrt(np.mean(np.square(errors)))), float(np.mean([fit.chi2_red for fit in fits]))


def one_step(name: str, **changes: Any) -> Settings:
    return merged(example(name, **changes), {"plan": {"temperatures_C": [25.0]}, "fit": {"model": "two-diode"}})


def cases() -> dict[str, Settings]:
    flicker = {"uncertainty": {"flicker": 0.01}}
    return {
        "silicon, SMU": one_step("smu-only"),
        "silicon, DAQ": one_step("daq"),
        "silicon, 1 % flicker, monitor": one_step("smu-only", bench=DAQ_MONITOR, **flicker),
        "silicon, 0.1 % flicker": one_step("smu-only", uncertainty={"flicker": 0.001}),
        "perovskite-like": one_step("hysteresis"),
    }


def wirings(seeds: int = 300) -> None:
    print(f"{f'{seeds} runs; % covered':24} χ²_red", *(f"{name:>6}" for name in TWO_DIODE))
    for name in WIRINGS:
        for kind, score in sorted(wiring_scores(name, seeds).items()):
            shares = (f"{100 * score[each]:6.1f}" if each in score else " " * 6 for each in TWO_DIODE)
            print(f"{f'{name}, {kind}':24} {score['chi2_red']:6.3f}", *shares, flush=True)


def tracking(seeds: int = 20) -> None:
    print(f"{f'worst of {seeds} tracks, % off':32} delivered  reported")
    for label, settings in cases().items():
        delivered, reported = (100 * np.abs(errors).max() for errors in tracking_errors(settings, seeds))
        print(f"{label:32} {delivered:9.3f} {reported:9.3f}", flush=True)


def hysteresis(seeds: int = 50) -> None:
    print(f"{f'{seeds} pairs of scans':32} slow/V  index %  significant %")
    for label, settings in cases().items():
        for slow_per_V in (0.0, 0.1):
            index, share = hysteresis_scores(settings, slow_per_V, seeds)
            print(f"{label:32} {slow_per_V:6.1f} {100 * index:8.3f} {100 * share:14.0f}", flush=True)


def monitor(seeds: int = 100) -> None:
    print(f"{f'{seeds} sweeps, 1 % flicker':26} error of 1/R_sh %  times smaller  χ²_red")
    scores = {"no monitor": {}, "monitor on the DAQ": DAQ_MONITOR, "monitor on the DVM": DVM_MONITOR}
    scores = {label: shunt_scatter(wiring, seeds) for label, wiring in scores.items()}
    for label, (scatter, chi2_red) in scores.items():
        print(f"{label:26} {100 * scatter:17.3f} {scores['no monitor'][0] / scatter:14.1f} {chi2_red:7.3f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wirings, tracking, hysteresis, monitor)}
    for name in sys.argv[1:2] or parts:
        parts[name](*map(int, sys.argv[2:3]))
