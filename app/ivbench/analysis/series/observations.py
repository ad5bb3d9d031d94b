"""What each sweep's own fit says of a law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.laws import PREFACTORS
from ivbench.analysis.series.statistics import median_line
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Array, Curve
from ivbench.fitting import FitResult

# Without one of these the curve is fitted by a smaller model, whose narrow error bars do not hold for the laws.
_SHAPING = ("I_01", "n_1", "I_02", "n_2")


@dataclass(frozen=True, eq=False)
class Observation:
    """A function of one fit's parameters.

    gradient: its derivatives by the fit's free parameters.
    extra_variance: what the fit's covariance does not hold, such as the light's scatter between sweeps.
    """

    fit: FitResult
    value: float
    gradient: Array
    extra_variance: float = 0.0

    @property
    def variance(self) -> float:
        return float(self.gradient @ finite_covariance(self.fit) @ self.gradient) + self.extra_variance


def finite_covariance(fit: FitResult) -> Array:
    return np.nan_to_num(fit.covariance, nan=0.0, posinf=0.0, neginf=0.0)


def lamp_scatter(curve: Curve) -> float:
    """A monitor cell takes the lamp's scatter between sweeps out of the points."""
    return 0.0 if curve.monitored else curve.s_light_sweep


def observe(name: str, sweeps: Sequence[SweepResult], question: Question) -> list[Observation]:
    """The parameter in each sweep that measures it: I_L at the series' irradiance, and the logarithm of an I_0."""
    found = []
    for fit in (sweep.fit for sweep in sweeps if sweep.in_laws and sweep.fit and _measures(sweep.fit, name)):
        value, gradient = fit.parameters[name].value, unit_gradient(fit, name)
        if name in PREFACTORS:
            found.append(Observation(fit, float(np.log(value)), gradient / value))
        elif name == "I_L":
            scale = 1 / question.brightness(fit.curve)
            found.append(Observation(fit, value * scale, gradient * scale, (lamp_scatter(fit.curve) * value) ** 2))
        else:
            found.append(Observation(fit, value, gradient))
    return [one for one in found if 0 < one.variance < np.inf]


def with_usual_variance(observations: Sequence[Observation]) -> list[Observation]:
    """Give no undetermined sweep a smaller variance than is usual at its temperature.

    Such a sweep's error bars depend on where in a long valley its fit has stopped. The narrowest belong to the
    wildest values, and would rule the regression.
    """
    loose = [any(p.status == "undetermined" for p in one.fit.parameters.values()) for one in observations]
    if not any(loose):
        return list(observations)
    kelvin, variances = temperatures(observations), values_and_variances(observations)[1]
    level, slope = median_line(kelvin, np.log(variances))
    lacking = np.maximum(np.exp(np.minimum(level + slope * kelvin, np.log(variances.max()))) - variances, 0.0) * loose
    return [
        replace(one, extra_variance=one.extra_variance + more) for one, more in zip(observations, lacking, strict=True)
    ]


def unit_gradient(fit: FitResult, name: str) -> Array:
    return np.array([float(name == other) for other in fit.free])


def _measures(fit: FitResult, name: str) -> bool:
    if name not in fit.free or not np.isfinite(fit.parameters[name].value + fit.parameters[name].sigma):
        return False
    if name in _SHAPING:
        shaping = [fit.parameters[other] for other in _SHAPING if other in fit.free]
        if "n_2" in fit.free and any(one.status == "at-bound" or not np.isfinite(one.sigma) for one in shaping):
            return False
    return fit.parameters[name].status != "at-bound" and (name not in PREFACTORS or fit.parameters[name].value > 0)


def temperatures(observations: Sequence[Observation]) -> Array:
    return np.array([one.fit.temperature_K for one in observations])


def values_and_variances(observations: Sequence[Observation]) -> tuple[Array, Array]:
    return np.array([one.value for one in observations]), np.array([one.variance for one in observations])
