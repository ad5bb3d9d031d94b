"""Start values for the joint fit. Given R_s, the ideality factors and the band gap, the other laws are linear."""

from collections.abc import Sequence

import numpy as np

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.joint_model import GAP_INDEX, LINES, LOG_PREFACTORS, SHUNT, TILT, JointModel
from ivbench.analysis.series.points import Noise
from ivbench.analysis.series.statistics import median_line
from ivbench.curve import Array
from ivbench.physics.constants import REFERENCE_K
from ivbench.physics.diode import Diode, State

_GAPS_EV = np.geomspace(0.4, 3.5, 30)
_MOST_SWEEPS = 40


def starts(model: JointModel, question: Question, diodes: Sequence[Diode], own: State, noise: Noise) -> list[Array]:
    """Laws from the sweeps' own ideality factors, from their medians, and from the textbook's."""
    chosen = np.unique(np.linspace(0, len(diodes) - 1, _MOST_SWEEPS).astype(int))
    offsets = np.array([model.points.curves[i].mean_temperature_K for i in chosen]) - REFERENCE_K
    lines: dict[str, float] = {"R_sh": np.inf}
    for name in LINES:
        lines[name], lines[f"alpha_{name}"] = median_line(offsets, np.array([getattr(diodes[i], name) for i in chosen]))
    level = {"alpha_n_1": 0.0, "alpha_n_2": 0.0}
    guesses = [lines, lines | level | {n: np.median([getattr(d, n) for d in diodes]) for n in ("n_1", "n_2")}]
    if "I_02" in question.fitted:
        guesses.append(lines | level | {"n_1": 1.0, "n_2": 2.0})
    distinct = {x.tobytes(): x for x in (model.unknowns(guess | question.known) for guess in guesses)}
    gaps = _GAPS_EV if question.fit_band_gap else [question.band_gap.at_zero_eV]
    return [
        min((_linear_laws(model, x, gap, own, noise) for gap in gaps), key=lambda trial: trial[0])[1]
        for x in distinct.values()
    ]


def _linear_laws(model: JointModel, guess: Array, gap_eV: float, own: State, noise: Noise) -> tuple[float, Array]:
    """χ² and the unknowns, with the junction voltage taken from the measured points."""
    from scipy.optimize import nnls

    x = guess.copy()
    x[GAP_INDEX] = gap_eV
    x[list(LOG_PREFACTORS.values())] = 0.0
    _, unit_1, n_1, unit_2, n_2, R_s, _ = model.vector(x)
    junction = model.points.voltage + noise.current * R_s
    reduced = np.minimum(junction / model.thermal_V, 300.0)
    cold, warm = LINES["I_L"]
    basis = {
        cold: model.points.light * (1 - model.warmth),
        warm: model.points.light * model.warmth,
        LOG_PREFACTORS["I_01"]: -unit_1 * np.expm1(reduced / n_1),
        LOG_PREFACTORS["I_02"]: -unit_2 * np.expm1(reduced / n_2),
        SHUNT: -junction,
    }
    x[list(LOG_PREFACTORS.values())] = -np.inf
    target = noise.current - sum(x[i] * basis[i] for i in (cold, warm, SHUNT) if i not in model.free)
    free = [index for index in basis if index in model.free]
    rows = np.nan_to_num(noise.whiten(np.array([target, *(basis[index] for index in free)]) * own.gain))
    norms = np.maximum(np.linalg.norm(rows[1:], axis=1), 1e-300)
    if not free or not np.isfinite(norms).all():
        return np.inf, model.bounded(x)
    amounts, misfit = nnls((rows[1:] / norms[:, None]).T, rows[0], maxiter=200)
    # A diode that starts at zero could never grow, since its logarithm is what is fitted.
    amounts = np.maximum(amounts, 1e-3 * amounts[[i != cold and i != warm for i in free]].max(initial=0.0)) / norms
    x[free] = [np.log(a) if i in LOG_PREFACTORS.values() else a for i, a in zip(free, amounts, strict=True)]
    x[TILT] = 0.0
    return float(misfit), model.bounded(x)
