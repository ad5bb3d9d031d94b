"""Veissid's iteration: fit each sweep, regress on temperature, feed the slopes back into σ_total, and repeat."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.laws import COEFFICIENTS, LINEAR, Laws
from ivbench.analysis.series.regression import regress
from ivbench.analysis.series.result import Round
from ivbench.analysis.series.sampling import is_long
from ivbench.analysis.sweep import SweepResult, refit
from ivbench.physics.materials import BandGap, Slopes
from ivbench.physics.uncertainty import temperature_derivative

_MOST_ROUNDS = 8
# A slope known to less than a fifth of itself would add more error to σ_total than it takes away.
_USABLE_SIGMAS = 5.0
_SETTLED_SIGMAS = 0.1
_NOTICEABLE_SHARE = 0.1


class Iteration(NamedTuple):
    sweeps: list[SweepResult]
    rounds: list[Round]
    settled: bool


def iterate(sweeps: Sequence[SweepResult], question: Question, fallback: Slopes, band_gap: BandGap) -> Iteration:
    """`sweeps` are fitted already. `fallback` stands in for each slope that the regression leaves too uncertain."""
    sweeps, rounds = list(sweeps), []
    usable = {name for name in LINEAR if _mostly_determined(name, sweeps)}
    for _ in range(_MOST_ROUNDS):
        found = _regressed_slopes(sweeps, question)
        # A slope that has once been too uncertain stays out, or it could come and go for ever.
        usable &= {name for name, (value, sigma) in found.items() if abs(value) > _USABLE_SIGMAS * sigma}
        slopes = asdict(fallback) | {name: found[name][0] for name in usable}
        # Where n_i also stands in the law of I_0i, the two effects of its slope all but cancel.
        slopes |= {name: 0.0 for name, stands in zip(("n_1", "n_2"), question.by_ideality, strict=True) if stands}
        rounds.append(Round(Slopes(**slopes), mean_and_spread(sweeps)[0]))
        tolerances = {name: _SETTLED_SIGMAS * found[name][1] if name in usable else 0.0 for name in LINEAR}
        stale = [_is_stale(sweep, slopes, tolerances, band_gap) for sweep in sweeps]
        if is_long(sweeps):
            # So many sweeps give the slopes far more closely than the weights need them.
            due = [old and _reweighs(one, rounds[-1].slopes, band_gap) for one, old in zip(sweeps, stale, strict=True)]
        else:
            due = [any(stale)] * len(sweeps)
        if not any(due):
            return Iteration(sweeps, rounds, True)
        sweeps = [
            _refit(one, question, rounds[-1].slopes, band_gap) if again else one
            for one, again in zip(sweeps, due, strict=True)
        ]
    return Iteration(sweeps, rounds, False)


def clear_slopes(laws: Laws, stated: Slopes) -> Slopes:
    """Those of the laws that exceed their uncertainty, and otherwise the stated ones."""
    alphas = {name: laws.parameters[f"alpha_{name}"] for name in asdict(stated)}
    return replace(
        stated, **{name: a.value for name, a in alphas.items() if a.status == "ok" and abs(a.value) > a.sigma}
    )


def mean_and_spread(sweeps: Sequence[SweepResult]) -> tuple[float, float]:
    """Of χ²_red, over the sweeps that enter the laws."""
    values = np.array([sweep.fit.chi2_red for sweep in sweeps if sweep.in_laws and sweep.fit], dtype=float)
    values = values[np.isfinite(values)]
    return float(values.mean()) if len(values) else np.nan, float(values.std(ddof=1)) if len(values) > 1 else np.nan


def _mostly_determined(name: str, sweeps: Sequence[SweepResult]) -> bool:
    fits = [sweep.fit for sweep in sweeps if sweep.in_laws and sweep.fit and name in sweep.fit.free]
    return sum(fit.parameters[name].status == "ok" for fit in fits) > 0.75 * len(fits)


def _regressed_slopes(sweeps: Sequence[SweepResult], question: Question) -> dict[str, tuple[float, float]]:
    estimate = regress(sweeps, question)
    if estimate is None:
        return {}
    indices = {name: COEFFICIENTS.index(f"alpha_{name}") for name in LINEAR}
    return {name: (float(estimate.values[i]), float(estimate.sigmas[i])) for name, i in indices.items()}


def _is_stale(sweep: SweepResult, slopes: dict[str, float], tolerances: dict[str, float], band_gap: BandGap) -> bool:
    if not _responds(sweep):
        return False
    used = asdict(sweep.curve.slopes)
    return sweep.curve.band_gap != band_gap or any(abs(slopes[name] - used[name]) > tolerances[name] for name in LINEAR)


def _reweighs(sweep: SweepResult, slopes: Slopes, band_gap: BandGap) -> bool:
    """Whether these slopes would change any point's σ_total, or its place, by a noticeable share of it."""
    fit, curve = sweep.fit, sweep.curve
    if fit is None:
        return False
    trial, used = fit.trial, fit.problem.used
    old, new = (
        temperature_derivative(trial.state, trial.temperature_K, *laws, fit.problem.orders(trial.vector))
        for laws in ((curve.band_gap, curve.slopes), (band_gap, slopes))
    )
    kelvins = np.hypot(
        np.std(curve.temperature_K[used]), 0.0 if curve.s_temperature is None else curve.s_temperature[used]
    )
    return bool((np.abs(new - old) * kelvins > _NOTICEABLE_SHARE * fit.budget.total[used]).any())


def _responds(sweep: SweepResult) -> bool:
    """Slopes act only through an uncertain or a changing temperature."""
    curve = sweep.curve
    if not sweep.in_laws:
        return False
    uncertain = curve.s_temperature is not None and curve.s_temperature.any()
    return bool(uncertain or np.ptp(curve.temperature_K[curve.usable]))


def _refit(sweep: SweepResult, question: Question, slopes: Slopes, band_gap: BandGap) -> SweepResult:
    if not _responds(sweep):
        return sweep
    return refit(sweep, sweep.curve.replace(slopes=slopes, band_gap=band_gap), question.model, "chi2", question.fix)
