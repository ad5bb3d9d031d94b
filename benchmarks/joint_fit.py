"""The cost of the joint fit against the number of steps, beside lmfit on the same equations."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import lmfit
import numpy as np

from ivbench.analysis.series import analyse_series
from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.joint import JointFit
from ivbench.analysis.series.pooling import pool
from ivbench.physics.diode import solve
from ivbench.physics.materials import SILICON

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.series.cells import AREA_CM2, VEISSID, series, vector_at

MODEL = "two-diode-free"


def seconds(work: Callable, *arguments: object) -> float:
    def once() -> float:
        start = time.process_time()
        work(*arguments)
        return time.process_time() - start

    return min(once() for _ in range(3))


def by_lmfit(joint: JointFit) -> None:
    """It is given the true cell to start from and the final weights, and so has less to do."""
    points, parameters = joint.model.points, lmfit.Parameters()
    for name, value in VEISSID.items():
        parameters.add(name, value)

    def residuals(trial: lmfit.Parameters) -> np.ndarray:
        state = solve(vector_at(trial.valuesdict(), points.steady_K), points.voltage, joint.model.thermal_V)
        return joint.noise.whiten((joint.noise.current - state.current)[None])[0]

    assert abs(lmfit.minimize(residuals, parameters).chisqr - joint.chi2) < 0.1


def main() -> None:
    question = Question(MODEL, SILICON, area_cm2=AREA_CM2)
    print(f"{'steps of 200 points':20}{'joint fit, s':>14}{'lmfit, s':>12}{'ratio':>8}", end="")
    print(f"{'whole analysis, s':>20}{'over the joint fit':>20}")
    for count in (15, 150):
        curves = series(VEISSID, 0, np.linspace(198.15, 348.15, count), points=200)
        steps = analyse_series(curves, MODEL).steps
        own, peer = seconds(pool, steps, question), seconds(by_lmfit, pool(steps, question))
        whole = seconds(lambda curves=curves: analyse_series(curves, MODEL).laws_to_dict())
        print(f"{count:<20}{own:14.3f}{peer:12.3f}{own / peer:8.2f}{whole:20.2f}{whole / own:20.1f}")


if __name__ == "__main__":
    main()
