"""How long the operator waits for a default 50-point sweep, by the simulator's clock, on each source-measure unit.

The limit is what the points alone need: their delays, and their readings with auto-zero off.

python benchmarks/bench_time.py [SEEDS]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench_drivers import catalog

POINTS = 50
FAMILIES = ("keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900")
_DELAY_S, _CYCLE_S, _OVERHEAD_S = 0.01, 0.02, 0.001
# Long enough for the sense leads to be proven anew.
_LONG_WAIT_S = 10.0


def limit_s(model: str) -> float:
    return POINTS * (_DELAY_S + _OVERHEAD_S + catalog.describe("smu", model).conversions * _CYCLE_S)


def run_time(model: str, kinds: list[str], seed: int = 0, steps: int = 1, wait_s: float = 0.0, **smu: Any) -> float:
    """From connecting until the bench is safe, with a shutter on a digital line. `wait_s` is not counted."""
    settings = {
        "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
        "bench": {"smu": {"model": model, **smu}, "shutter": {"model": "line"}},
        "plan": {
            "temperatures_C": [25.0 + 10 * step for step in range(steps)],
            "sweeps": [{"kind": kind, "points": POINTS, "light_soak_s": wait_s} for kind in kinds],
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        session = Session(parse_config(settings), Path(folder, "run"), simulate=True, seed=seed, analyse=False)
        if (outcome := session.run()).state != "complete":
            raise RuntimeError(outcome.message)
        return session.simulated_bench.clock.now() - wait_s * steps * len(kinds)


def times(model: str, seed: int) -> dict[str, float]:
    light, dark = run_time(model, ["light"], seed), run_time(model, ["dark"], seed)
    return {
        "first light": light,
        "first dark": dark,
        "light after light": run_time(model, ["light", "light"], seed) - light,
        "light, 10 K warmer": run_time(model, ["light"], seed, steps=2) - light,
        "the same, after a soak": run_time(model, ["light"], seed, steps=2, wait_s=_LONG_WAIT_S) - light,
        "dark after light": run_time(model, ["light", "dark"], seed) - light,
        "dark after dark": run_time(model, ["dark", "dark"], seed) - dark,
        "dark, after a soak": run_time(model, ["dark"], seed, steps=2, wait_s=_LONG_WAIT_S) - dark,
        "light after dark": run_time(model, ["dark", "light"], seed) - dark,
        "first light, auto-zero on": run_time(model, ["light"], seed, auto_zero=True),
    }


def main(seeds: int = 10) -> None:
    found = {model: [times(model, seed) for seed in range(seeds)] for model in FAMILIES}
    print(f"{f'longest of {seeds}, s (/limit)':26}", *(f"{model.split('-')[1]:>12}" for model in FAMILIES))
    print(f"{'limit':26}", *(f"{limit_s(model):5.2f}       " for model in FAMILIES))
    for case in found[FAMILIES[0]][0]:
        longest = {model: max(one[case] for one in found[model]) for model in FAMILIES}
        print(
            f"{case:26}", *(f"{seconds:5.2f} ({seconds / limit_s(model):4.2f})" for model, seconds in longest.items())
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
