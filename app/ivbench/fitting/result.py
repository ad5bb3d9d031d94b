"""The result of a fit. Whatever is costly is worked out when it is first asked for."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ivbench.curve import Array, Curve, Flag, Mask
from ivbench.findings import Finding, FindingType, gravest_first, sentences
from ivbench.fitting.excess.errors import Excess
from ivbench.fitting.judging import agreement
from ivbench.fitting.judging.criteria import criteria, rms_error
from ivbench.fitting.judging.parameters import Parameter, cell_count_findings, parameter_findings, statuses
from ivbench.fitting.judging.points import point_findings
from ivbench.fitting.judging.shape import is_straight
from ivbench.fitting.judging.widths import width_findings
from ivbench.fitting.key_points.budget import Figure
from ivbench.fitting.key_points.plausibility import curve_figures, figure_findings
from ivbench.fitting.solving.arithmetic import guarded_arithmetic
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.preparation import reported_parameters
from ivbench.fitting.solving.problem import G_SH, Problem, Trial
from ivbench.fitting.solving.solution import Solution
from ivbench.fitting.uncertainty.uncertainties import Uncertainties
from ivbench.formatting import format_measurement
from ivbench.physics.diode import Diode, current, reciprocal, solve
from ivbench.physics.laws import diode_at
from ivbench.physics.uncertainty import Budget
from ivbench.quantities import PARAMETERS, QUANTITIES
from ivbench.storage import plain_data

NO_DIODE = FindingType("model.no_diode", "problem", "A straight line describes the points as well as a diode does.")
NOT_CONVERGED = FindingType("fit.not_converged", "problem", "The search stopped short of an optimum.", "fix")

_Value = TypeVar("_Value")


def _quietly(compute: Callable[["FitResult"], _Value]) -> Callable[["FitResult"], _Value]:
    """An undetermined parameter's variance may overflow to infinity, which is the right answer."""

    @wraps(compute)
    def quiet(result: "FitResult") -> _Value:
        with guarded_arithmetic():
            return compute(result)

    return quiet


class FitResult:
    """Parameters at the curve's mean temperature, their uncertainties, and how well the model fits.

    diode: the fitted values alone.
    free: the names of the fitted parameters, in the order of `covariance` and `correlation`.
    used: which of the curve's points were fitted.
    outliers: the indices of the spikes that were set aside.
    selection: with model="auto", the information criterion of each model tried, less that of the one picked.
    extras: what only some methods give, such as APTIV's a3 and b3.
    """

    def __init__(
        self,
        optimum: Optimum,
        method: str,
        solution: Solution | None = None,
        selection: Mapping[str, float] | None = None,
        findings: Sequence[Finding] = (),
        outliers: tuple[int, ...] = (),
    ) -> None:
        self._optimum, self._solution, self._given_findings = optimum, solution, findings
        self.problem, self.noise = optimum.problem, optimum.noise
        self.curve, self.model, self.method = self.problem.curve, self.problem.model, method
        self.kind, self.temperature_K = self.curve.kind, self.problem.temperature_K
        self.trial = optimum.trial
        if solution is not None:
            self.trial = self.problem.evaluate(self.problem.snapped_to_limits(np.asarray(solution.vector, float)))
        self._uncertainties = Uncertainties(optimum, solution, self.trial, independent=method == "chi2-current")
        self.diode = Diode.from_vector(self.trial.vector.tolist())
        self.free = tuple(PARAMETERS[k] for k in self.problem.free)
        self.converged = bool(optimum.minimum.converged if solution is None else solution.converged)
        self.selection, self.outliers = dict(selection or {}), outliers
        self.extras = {} if solution is None else dict(solution.extras)
        self.used: Mask = self.problem.used
        if solution is not None and solution.left_out is not None:
            self.used = self.used.copy()
            self.used[self.problem.used] = ~solution.left_out
        self.n_used = int(np.count_nonzero(self.used))
        self.dof = self.n_used - len(self.free)
        self.weights_estimated = bool(self.noise.estimated)

    def __repr__(self) -> str:
        values = (
            f"{name} = {format_measurement(p.value, p.sigma, self.units[name])}" for name, p in self.parameters.items()
        )
        return f"<FitResult {self.model}, {self.method}: {', '.join(values)}; χ²_red = {self.chi2_red:.3g}>"

    @property
    def units(self) -> dict[str, str]:
        """Of each parameter. They are per cm² where the curve's currents are densities."""
        return {name: QUANTITIES[name].unit_for(self.curve.per_area) for name in PARAMETERS}

    @cached_property
    @_quietly
    def parameters(self) -> dict[str, Parameter]:
        vector, covariance = self.trial.vector, self._uncertainties.covariance
        states = statuses(self.problem, vector, covariance)
        if is_straight(self._optimum):
            states = ["fixed" if state == "fixed" else "undetermined" for state in states]
        elif not self.describes_data:
            states = [state if state in ("fixed", "at-bound") else "misfit" for state in states]
        sigmas = {name: math.sqrt(x) for name, x in zip(self.free, covariance.diagonal().tolist(), strict=True)}
        if "R_sh" in sigmas:
            sigmas["R_sh"] *= self.diode.R_sh * self.diode.R_sh
        shifts = self.systematic_shifts.values() if self.curve.systematics else ()
        parameters = {}
        for name in reported_parameters(self.model):
            systematic = math.hypot(*[shift.get(name, 0.0) for shift in shifts])
            status = states[PARAMETERS.index(name)]
            parameters[name] = Parameter(getattr(self.diode, name), sigmas.get(name, 0.0), systematic, status)
        return parameters

    @cached_property
    @_quietly
    def sigma_independent(self) -> dict[str, float]:
        """Each parameter's σ if the points' errors were independent, and no larger than σ_total."""
        covariance = Uncertainties(self._optimum, self._solution, self.trial, independent=True).covariance
        sigmas = np.sqrt(covariance.diagonal()) * np.abs(self._per_element)
        return dict.fromkeys(self.parameters, 0.0) | dict(zip(self.free, sigmas.tolist(), strict=True))

    @property
    @_quietly
    def excess(self) -> Excess:
        """The errors of `problem`'s points beyond σ_total, to carry into whatever else is worked out from them."""
        return self._uncertainties.excess

    @cached_property
    @_quietly
    def vector_covariance(self) -> Array:
        """As `covariance`, but with 1/R_sh in place of R_sh, so that it stays finite where there is no shunt."""
        return self._uncertainties.covariance

    @cached_property
    @_quietly
    def covariance(self) -> Array:
        """Of the `free` parameters, from random errors alone."""
        return self.vector_covariance * self._per_element * self._per_element[:, None]

    @cached_property
    @_quietly
    def correlation(self) -> Array:
        scale = np.sign(self._per_element) / np.sqrt(self.vector_covariance.diagonal())
        correlation = np.clip(np.nan_to_num(self.vector_covariance * scale * scale[:, None]), -1.0, 1.0)
        np.fill_diagonal(correlation, 1.0)
        return correlation

    @cached_property
    @_quietly
    def gain(self) -> Array:
        """The change of each free parameter (1/R_sh for R_sh) for a unit change of each of `problem`'s currents."""
        return self._uncertainties.gain

    @cached_property
    @_quietly
    def systematic_shifts(self) -> dict[str, dict[str, float]]:
        """For each of the curve's systematic errors, how far one standard deviation of it moves each free parameter."""
        return {
            name: dict(zip(self.free, np.where(shift, shift * self._per_element, 0.0).tolist(), strict=True))
            for name, shift in self._uncertainties.systematic_shifts.items()
        }

    def intervals(self) -> dict[str, tuple[float, float]]:
        """95 % intervals from the random errors; from the profile likelihood where the linear approximation fails."""
        return dict(self._intervals)

    @cached_property
    @_quietly
    def _intervals(self) -> dict[str, tuple[float, float]]:
        found = self._uncertainties.intervals(self.dof)
        limits = {name: (p.value, p.value) for name, p in self.parameters.items()}
        for name, (low, high) in zip(self.free, found, strict=True):
            limits[name] = (reciprocal(high), reciprocal(low)) if name == "R_sh" else (low, high)
        return limits

    @cached_property
    def chi2(self) -> float:
        if self._solution is None:
            return self._optimum.minimum.cost
        return float(np.square(self._residuals[self.used[self.problem.used]]).sum())

    @property
    def chi2_red(self) -> float:
        return self.chi2 / self.dof

    @property
    def p_value(self) -> float | None:
        """None where the weights were estimated, since χ² is then no test of the model."""
        return None if self.weights_estimated else agreement.p_value(self.chi2, self.dof)

    @cached_property
    @_quietly
    def describes_data(self) -> bool:
        """False if even the best χ² fit of this model misses the curve's shape. More scatter than stated is no miss."""
        return not agreement.model_misses(self._optimum)

    @property
    def within_noise(self) -> bool:
        """Whether the model describes the data, and χ² is no higher than any stated uncertainties allow."""
        return self.describes_data and not agreement.scatter_exceeds_stated(self._optimum)

    @property
    def misfit(self) -> float:
        """A typical residual of the χ² fit, as a share of Isc or, in the dark, of the current."""
        return self._optimum.misfit

    @property
    def verdict(self) -> str:
        """χ²_red in words."""
        return agreement.verdict(self.chi2, self.dof, self._optimum)

    @property
    def choice(self) -> str | None:
        """With model="auto", a sentence on what was picked."""
        rivals = sorted((score, name) for name, score in self.selection.items() if name != self.model)
        if not rivals:
            return f"auto picked {self.model}, the only model that applies." if self.selection else None
        score, name = rivals[0]
        return f"auto picked {self.model}: its information criterion (BIC) is {score:.1f} below that of {name}."

    @property
    def rmse_A(self) -> float:
        return rms_error(self.problem.current, self.trial.current)

    @cached_property
    def criteria(self) -> dict[str, float | None]:
        """χ²_red, RMS, relative σ and area ε, whichever of them the method minimised."""
        return {"chi2_red": self.chi2_red, **criteria(self.problem.voltage, self.problem.current, self.trial.current)}

    @cached_property
    @_quietly
    def metrics(self) -> dict[str, Figure | None]:
        """Isc, Voc, maximum power, FF and efficiency, from the measured points and not from the model."""
        flags = self.curve.flags.copy()
        flags[list(self.outliers)] |= Flag.EXCLUDED
        return curve_figures(self.curve.replace(flags=flags), self.diode if self.describes_data else None)

    @cached_property
    @_quietly
    def findings(self) -> list[Finding]:
        """What a reader should know, the curve's own findings included. Problems come first, and notes last."""
        found = [*figure_findings(self.curve, self.metrics), *self.curve.findings, *self._given_findings]
        if is_straight(self._optimum):
            found.append(
                NO_DIODE(
                    "The points show no diode: a straight line describes them as well. The device may be a resistor, "
                    "shunted or connected in reverse, or the sweep may be too short."
                )
            )
        if not self.converged:
            found.append(NOT_CONVERGED("The fit did not converge. Fix or bound a parameter, or use a simpler model."))
        found += () if self._solution is None else self._solution.findings
        found += agreement.agreement_findings(self._optimum)
        if not NO_DIODE.among(found):
            found += parameter_findings(self.parameters, self.curve.per_area)
            found += width_findings(self._uncertainties, self._optimum, self.free, self.method)
        found += cell_count_findings(self.problem, self.parameters["n_1"])
        return gravest_first([*found, *point_findings(self._optimum, self.outliers, self.method)])

    @property
    def warnings(self) -> list[str]:
        """The sentences of `findings`."""
        return sentences(self.findings)

    def current_at(self, voltage: ArrayLike) -> Array:
        """The fitted curve, at nominal light and at the best estimate of the sweep's mean temperature."""
        kelvin = float(np.mean(self.trial.temperature_K))
        diode, curve = self.diode, self.curve
        if self._solution is None and self.noise.readings is not None:
            orders = self.problem.orders(diode.vector)
            diode = diode_at(diode, self.temperature_K, kelvin, curve.band_gap, curve.slopes, orders)
            diode = diode if self.kind == "light" else Diode.from_vector((0.0, *diode.vector[1:]))
        else:
            kelvin = self.temperature_K
        with np.errstate(over="ignore", invalid="ignore"):
            return current(diode, voltage, kelvin, curve.cells)

    def at_nominal_light(self, curve: Curve) -> Array:
        """A curve's currents less the flicker that its monitor cell saw, to plot beside `current_at`."""
        if curve.light is None or self.kind == "dark":
            return curve.current
        I_L, *rest = self.diode.vector
        thermal_V = self.problem.thermal_V
        with np.errstate(all="ignore"):
            lit, nominal = (solve((I_L * x, *rest), curve.voltage, thermal_V).current for x in (curve.light, 1.0))
        return curve.current - (lit - nominal)

    @cached_property
    @_quietly
    def residuals(self) -> Array:
        """(measured − modelled)/σ_total for each point of the curve, with shared temperature errors taken out."""
        residuals = np.full(len(self.curve), np.nan)
        if len(self.problem.current) < len(self.curve):
            everywhere, trial = self._everywhere
            residuals[everywhere.used] = (everywhere.current - trial.current) / self.budget.total[everywhere.used]
        residuals[self.problem.used] = self._residuals
        return residuals

    @cached_property
    @_quietly
    def budget(self) -> Budget:
        """What S_I, S_V, S_T and flicker add to σ_total at each point of the curve, in A."""
        everywhere, trial = self._everywhere
        terms = np.full((4, len(self.curve)), np.nan)
        terms[:, everywhere.used] = self.noise.at(self.problem.used, everywhere.used).budget(everywhere, trial)
        return Budget(*terms)

    def to_dict(self, intervals: bool = True) -> dict[str, Any]:
        """Strict JSON, with None for what is unknown or infinite. `intervals=False` saves the time of profiling."""
        limits = self.intervals() if intervals else {}
        parameters = {}
        for name, parameter in self.parameters.items():
            low, high = limits.get(name, (None, None))
            parameters[name] = {**parameter._asdict(), "low95": low, "high95": high}
            parameters[name]["sigma_independent"] = self.sigma_independent[name]
            if not self.curve.systematics and name in self.free:
                parameters[name]["sigma_systematic"] = None
        curve = self.curve
        about = {"source": curve.source, "label": curve.label, "kind": self.kind, "n_points": len(curve)}
        about |= {name: getattr(curve.identity, name) or None for name in ("sample", "pixel", "group")}
        about |= {"n_used": self.n_used, "temperature_K": self.temperature_K, "area_cm2": curve.area_cm2}
        about |= {"cells": curve.cells, "per_area": curve.per_area, "model": self.model, "method": self.method}
        errors = {"free": self.free, "covariance": self.covariance, "correlation": self.correlation}
        names = (
            "chi2",
            "dof",
            "chi2_red",
            "p_value",
            "weights_estimated",
            "verdict",
            "rmse_A",
            "criteria",
            "selection",
        )
        quality = {name: getattr(self, name) for name in (*names, "choice", "extras", "converged", "warnings")}
        quality["outliers"] = list(self.outliers)
        quality["findings"] = [finding.to_dict() for finding in self.findings]
        metrics = {name: metric and metric.to_dict() for name, metric in self.metrics.items()}
        return plain_data({**about, "parameters": parameters, **errors, **quality, "metrics": metrics})

    @cached_property
    def _per_element(self) -> Array:
        """The derivative of each free parameter by its element of the vector."""
        resistance = self.diode.R_sh
        return np.array([-resistance * resistance if k == G_SH else 1.0 for k in self.problem.free])

    @cached_property
    def _residuals(self) -> Array:
        if self._solution is None:
            return self._optimum.minimum.residuals
        weights = self.noise.own_variance(self.problem, self.trial) ** -0.5
        return self.noise.whiten(self.problem.current - self.trial.current, self.problem, self.trial, weights)

    @cached_property
    def _everywhere(self) -> tuple[Problem, Trial]:
        """The model at every point that has numbers, flagged or not."""
        curve, problem = self.curve, self.problem
        if np.array_equal(curve.finite, problem.used):
            return problem, self.trial
        everywhere = Problem(curve, curve.finite, self.model, problem.lower, problem.upper)
        trial = everywhere.evaluate(self.trial.vector)
        return everywhere.carried(trial), trial
