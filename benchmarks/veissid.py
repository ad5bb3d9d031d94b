"""Veissid's experiment on the simulated bench, many times over: χ²_red, the joint fit's coverage, and lamp flicker."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from ivbench.acquisition.session import Session
from ivbench.analysis.series import Group, analyse_series
from ivbench.config import Config, example_configs, load_config, parse_config
from ivbench.files.run_folder import RunFolder

FLICKER = 0.002
PREFACTORS = {"C_1": 0.26, "C_2": 0.098}


def measure(config: Config, seed: int) -> list:
    with tempfile.TemporaryDirectory() as folder:
        Session(config, Path(folder, "run"), simulate=True, seed=seed, analyse=False).run()
        return RunFolder(Path(folder, "run")).curves()


def analyse(curves: list) -> Group:
    return analyse_series(curves, "two-diode-free").main


def print_weighting(groups: list[Group]) -> None:
    for label, steps in (
        ("σ_total", [step for group in groups for step in group.steps]),
        ("S_I alone", [step for group in groups for step in group.current_only.steps]),
    ):
        values = [step.fit.chi2_red for step in steps]
        print(f"χ²_red of a step, {label:10} {np.mean(values):8.3g} ± {np.std(values):.2g}")
    rounds = np.median([len(group.rounds) for group in groups])
    print(f"Rounds (median) {rounds:.0f}; settled in {sum(group.settled for group in groups)} of {len(groups)}")


def print_coverage(groups: list[Group], truth: dict[str, float]) -> None:
    print(f"\n{'':12}{'% held by the 95 % interval':>30}{'median χ²_red of the law':>28}")
    print(f"{'':12}{'joint':>15}{'regression':>15}{'σ_total':>14}{'S_I alone':>14}")
    for name, value in truth.items():
        joint, regression, conventional = zip(
            *((laws.parameters[name] for laws in (g.joint, g.regression, g.current_only.regression)) for g in groups),
            strict=True,
        )
        held = (100 * np.mean([one.low95 <= value <= one.high95 for one in some]) for some in (joint, regression))
        chi2 = (np.median([one.chi2_red for one in some if one.chi2_red]) for some in (regression, conventional))
        print(f"{name:12}", *(f"{share:14.1f}" for share in held), *(f"{x:13.3g}" for x in chi2))
    joint_sigma = np.median([group.joint.parameters["n_1"].sigma for group in groups])
    step_sigma = np.median([step.fit.parameters["n_1"].sigma for group in groups for step in group.steps])
    print(f"\nσ(n_1): joint {joint_sigma:.2g}, median step {step_sigma:.2g}, ratio {step_sigma / joint_sigma:.1f}")


def print_flicker(config: Config, count: int) -> None:
    settings = config.model_dump(exclude_unset=True)
    settings["uncertainty"]["flicker"] = FLICKER
    runs = [measure(parse_config(settings), seed) for seed in range(count)]
    unstated = [[curve.replace(s_light_sweep=0.0, s_light=None) for curve in curves] for curves in runs[: count // 5]]
    print(f"\nWith {100 * FLICKER:g} % flicker{'χ²_red of the I_L law':>28}{'of a step':>12}{'I_L held, %':>14}")
    for label, series in (("stated", runs), ("not stated", unstated)):
        groups = [analyse(curves) for curves in series]
        law = np.mean([group.regression.parameters["I_L"].chi2_red for group in groups])
        joint = [group.joint.parameters["I_L"] for group in groups]
        held = 100 * np.mean([one.low95 <= config.simulation.cell.I_L <= one.high95 for one in joint])
        step = np.mean([group.mean_chi2_red for group in groups])
        print(f"{f'{label}, {len(groups)} runs':24}{law:22.3g}{step:12.3g}{held:14.0f}")


def main(count: int) -> None:
    config = load_config(example_configs()["veissid"])
    cell = config.simulation.cell.model_dump()
    linear = ("I_L", "n_1", "n_2", "R_s", "R_sh")
    truth = {name: cell[name] for name in (*linear, *(f"alpha_{name}" for name in linear))} | PREFACTORS
    groups = [analyse(measure(config, seed)) for seed in range(count)]
    print_weighting(groups)
    print_coverage(groups, truth)
    print_flicker(config, max(count // 4, 5))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
