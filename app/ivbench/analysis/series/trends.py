"""Temperature coefficients of the figures of merit, and activation energies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.laws import PREFACTORS
from ivbench.analysis.series.observations import (
    lamp_scatter,
    observe,
    temperatures,
    unit_gradient,
    values_and_variances,
    with_usual_variance,
)
from ivbench.analysis.series.result import Arrhenius, CorrectedArrhenius, Trend
from ivbench.analysis.series.statistics import solve_with_scatter, spans
from ivbench.analysis.sweep import SweepResult
from ivbench.analysis.warming import WARM_FROM_K, saturation_unit
from ivbench.curve import Array
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.physics.diode import thermal_voltage
from ivbench.quantities import units

STANDARD_K = ZERO_CELSIUS_K + 25.0
# Voc rises by n·kT/q for each e-fold of light. The lamp's small effect on it needs no better n than this.
_TYPICAL_IDEALITY = 1.2
_Shared = tuple[Array, float | None, bool, int]


def temperature_coefficients(sweeps: Sequence[SweepResult], question: Question) -> dict[str, Trend]:
    """Straight lines through what was measured, whether or not a diode model describes the curves."""
    names = ("Jsc_mA_cm2" if question.per_area else "Isc_A", "Voc_V", "Pmp_W", "FF")
    trends = {}
    for name in names:
        measured = [sweep for sweep in sweeps if sweep.metrics.get(name) and 0 < sweep.metrics[name].sigma < np.inf]
        kelvin = np.array([sweep.temperature_K for sweep in measured])
        if spans(kelvin):
            values, variances = np.array([_at_nominal_light(sweep, name, question) for sweep in measured]).T
            (value, slope), line = _straight_line(kelvin - STANDARD_K, values, variances)
            trends[name] = Trend(*line, value, slope, units(question.per_area)[name], STANDARD_K)
    return trends


def warm_voc(sweeps: Sequence[SweepResult], question: Question) -> Trend | None:
    """Voc's line over the warm sweeps alone, which is the one to extrapolate to 0 K."""
    return temperature_coefficients(_warm(sweeps), question).get("Voc_V")


def corrected_arrhenius(sweeps: Sequence[SweepResult], question: Question) -> CorrectedArrhenius | None:
    """Of the first diode, over the warm sweeps."""
    unit, per_unit = saturation_unit(question.area_cm2, question.per_area)
    observations = []
    for one in observe("I_01", _warm(sweeps), question):
        n, log = one.fit.diode.n_1, one.value + np.log(per_unit)
        gradient = n * one.gradient + log * unit_gradient(one.fit, "n_1")
        observations.append(replace(one, value=n * log, gradient=gradient))
    observations = with_usual_variance([one for one in observations if one.variance > 0])
    if not spans(kelvin := temperatures(observations)):
        return None
    values, variances = values_and_variances(observations)
    (value, energy), line = _straight_line(Arrhenius.abscissa(kelvin), values, variances)
    return CorrectedArrhenius(*line, value, energy, unit, np.array([kelvin, values, np.sqrt(variances)]))


def _warm(sweeps: Sequence[SweepResult]) -> list[SweepResult]:
    return [sweep for sweep in sweeps if sweep.temperature_K >= WARM_FROM_K]


def activation_energies(sweeps: Sequence[SweepResult], question: Question) -> dict[str, Arrhenius]:
    lines = {}
    for name in PREFACTORS:
        observations = with_usual_variance(observe(name, sweeps, question))
        if spans(kelvin := temperatures(observations)):
            (log_value, energy), line = _straight_line(Arrhenius.abscissa(kelvin), *values_and_variances(observations))
            lines[name] = Arrhenius(*line, log_value, energy)
    return lines


def _at_nominal_light(sweep: SweepResult, name: str, question: Question) -> tuple[float, float]:
    """The metric and its variance, with the lamp's scatter between sweeps."""
    value, sigma = sweep.metrics[name]
    per_light = 0.0 if name == "FF" else value
    if name == "Voc_V":
        per_light = _TYPICAL_IDEALITY * thermal_voltage(sweep.temperature_K, sweep.curve.cells)
    correction = per_light * (1 / question.brightness(sweep.curve) - 1)
    return value + correction, sigma**2 + (per_light * lamp_scatter(sweep.curve)) ** 2


def _straight_line(x: Array, values: Array, variances: Array) -> tuple[list[float], _Shared]:
    """The coefficients, then the fields that `Trend` and `Arrhenius` share."""
    line = solve_with_scatter(np.array([np.ones_like(x), x]), values, variances)
    covariance = line.gain * (variances + line.extra) @ line.gain.T
    chi2_red = float(line.squares.sum()) / (len(x) - 2) if len(x) > 2 else None
    return line.coefficients.tolist(), (covariance, chi2_red, bool(line.extra), len(x))
