"""Veissid's regressions: a weighted straight line for each linear law, and a weighted mean for each prefactor."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ivbench.analysis.series.estimate import Estimate, Question, indices_of
from ivbench.analysis.series.laws import COEFFICIENTS, GAP, LINEAR, PREFACTORS, log_growth
from ivbench.analysis.series.observations import (
    Observation,
    finite_covariance,
    observe,
    temperatures,
    unit_gradient,
    values_and_variances,
    with_usual_variance,
)
from ivbench.analysis.series.statistics import Solution, solve_weighted, solve_with_scatter, spans, student_95
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Array
from ivbench.fitting import FitResult
from ivbench.physics.constants import BOLTZMANN_EV_K, REFERENCE_K

Solver = Callable[[Array, Array, Array], Solution]


class _Law(NamedTuple):
    """One regression. `indices` say which of COEFFICIENTS it yields."""

    indices: list[int]
    observations: Sequence[Observation]
    solution: Solution

    @property
    def dof(self) -> int:
        return len(self.observations) - len(self.indices)


def regress(sweeps: Sequence[SweepResult], question: Question, widen: bool = True) -> Estimate | None:
    """None if no law has enough sweeps. `widen` lets scatter beyond the error bars into the uncertainties."""
    solver: Solver = solve_with_scatter if widen else solve_weighted
    lines = (_line(name, sweeps, question, solver) for name in LINEAR if name in question.fitted)
    laws = [law for law in (*lines, *_prefactors(sweeps, question, solver)) if law]
    if not laws:
        return None
    values = np.full(len(COEFFICIENTS), np.nan)
    chi2_reds, quantiles = {}, {}
    for law in laws:
        values[law.indices] = law.solution.coefficients
        for name in (COEFFICIENTS[index] for index in law.indices):
            chi2_reds[name] = float(law.solution.squares.sum()) / law.dof if law.dof else None
            if law.solution.extra:
                quantiles[name] = student_95(law.dof)
    covariance, shifts = _propagate(laws)
    unknown = np.flatnonzero(np.isnan(values))
    covariance[unknown, unknown] = np.nan
    used = [sweep.temperature_K for sweep in sweeps if sweep.in_laws]
    chi2, dof = sum(float(law.solution.squares.sum()) for law in laws), sum(law.dof for law in laws)
    return Estimate(values, covariance, shifts, chi2, dof, len(used), float(np.ptp(used)), (), chi2_reds, quantiles)


def unstated_lamp_scatter(sweeps: Sequence[SweepResult], question: Question) -> float:
    """The relative scatter of the photocurrent about its law that nothing stated accounts for."""
    law = _line("I_L", sweeps, question, solve_with_scatter)
    return law.solution.extra**0.5 / float(np.mean([one.value for one in law.observations])) if law else 0.0


def _line(name: str, sweeps: Sequence[SweepResult], question: Question, solver: Solver) -> _Law | None:
    observations = observe(name, sweeps, question)
    if name not in ("I_L", "R_sh"):
        observations = with_usual_variance(observations)
    kelvin = temperatures(observations)
    if not spans(kelvin):
        return None
    design = np.array([np.ones_like(kelvin), kelvin - REFERENCE_K])
    law = _Law(indices_of(name), observations, solver(design, *values_and_variances(observations)))
    return _in_conductance(law, design, solver) if name == "R_sh" else law


def _in_conductance(law: _Law, design: Array, solver: Solver) -> _Law:
    """A curve measures 1/R_sh. A sweep that reads R_sh low also has the smaller error bar, and pulls the line down.

    So each sweep is linearised about the line, as long as the sweeps do follow one.
    """
    improved = law
    for _ in range(4):
        line = improved.solution.coefficients @ design
        if (line <= 0).any():
            return law
        observations = [
            replace(one, value=ohms * (2 - ohms / one.value), gradient=one.gradient * (ohms / one.value) ** 2)
            for one, ohms in zip(law.observations, line, strict=True)
        ]
        improved = _Law(law.indices, observations, solver(design, *values_and_variances(observations)))
    return law if improved.solution.extra or improved.solution.squares.sum() > 10 * len(observations) else improved


def _prefactors(sweeps: Sequence[SweepResult], question: Question, solver: Solver) -> Iterator[_Law]:
    """The means are taken of ln C, in which a fit's errors are nearly Gaussian. A fitted gap ties them together."""
    gap = replace(question.band_gap, at_zero_eV=0.0) if question.fit_band_gap else question.band_gap
    found: dict[str, list[Observation]] = defaultdict(list)
    per_eV = []
    for name in (name for name in PREFACTORS if name in question.fitted):
        for one in observe(name, sweeps, question):
            number = int(name[-1])
            stands, n = question.by_ideality[number - 1], f"n_{number}"
            order = getattr(one.fit.diode, n) if stands else number
            exponent = float(log_growth(question.saturation_law, gap, one.fit.temperature_K)) / order
            gradient = one.gradient + stands * exponent / order * unit_gradient(one.fit, n)
            found[name].append(replace(one, value=one.value - exponent, gradient=gradient))
            per_eV.append(-1 / (order * BOLTZMANN_EV_K * one.fit.temperature_K))
    found = {name: with_usual_variance(some) for name, some in found.items()}
    if not question.fit_band_gap:
        for name, some in found.items():
            yield _Law(indices_of(name), some, solver(np.ones((1, len(some))), *values_and_variances(some)))
    elif any(spans(temperatures(some)) for some in found.values()):
        observations = [one for some in found.values() for one in some]
        owners = [name for name, some in found.items() for _ in some]
        design = np.array([*([float(owner == name) for owner in owners] for name in found), per_eV])
        indices = [index for name in (*found, GAP) for index in indices_of(name)]
        yield _Law(indices, observations, solver(design, *values_and_variances(observations)))


def _propagate(laws: Sequence[_Law]) -> tuple[Array, dict[str, Array]]:
    """The laws are regressed apart, but they rest on the same fits, and so are correlated."""
    size = len(COEFFICIENTS)
    covariance = np.zeros((size, size))
    influences: dict[int, tuple[FitResult, Array]] = {}
    for law in laws:
        for one, column in zip(law.observations, law.solution.gain.T, strict=True):
            _, influence = influences.setdefault(id(one.fit), (one.fit, np.zeros((size, len(one.fit.free)))))
            influence[law.indices] += np.outer(column, one.gradient)
            apart = one.extra_variance + law.solution.extra
            covariance[np.ix_(law.indices, law.indices)] += apart * np.outer(column, column)
    shifts: dict[str, Array] = {}
    for fit, influence in influences.values():
        covariance += influence @ finite_covariance(fit) @ influence.T
        for name, moves in fit.systematic_shifts.items():
            shift = [moves[parameter] for parameter in fit.free]
            shifts[name] = shifts.get(name, 0.0) + influence @ np.nan_to_num(shift, posinf=0.0, neginf=0.0)
    return covariance, shifts
