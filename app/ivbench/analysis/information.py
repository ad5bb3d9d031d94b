"""What further points would teach a fit, to first order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array, Curve
from ivbench.fitting.result import FitResult
from ivbench.fitting.solving.problem import Problem

# Keeps the variance finite in a direction that the points do not constrain.
_RIDGE = 1e-7


class Prospects(NamedTuple):
    """Points that could be measured.

    sigma: each one's σ_total, in A.
    rows: the sensitivity of each current to the free parameters, over that point's own noise.
    shared: the error that a shared thermometer reading adds, in the same units.
    """

    voltage: Array
    current: Array
    sigma: Array
    rows: Array
    shared: Array


def prospects(result: FitResult, voltage: Array) -> Prospects:
    """Each new point is taken to have the noise of the measured points near it."""
    curve, fitted = result.curve, result.problem
    known = {"cells": curve.cells, "kind": curve.kind, "band_gap": curve.band_gap, "slopes": curve.slopes}
    blank = Curve(voltage, np.zeros(len(voltage)), result.temperature_K, **known)  # type: ignore[arg-type]
    problem = Problem(blank, np.ones(len(voltage), dtype=bool), result.model, fitted.lower, fitted.upper)
    trial = problem.evaluate(result.trial.vector)
    order = np.argsort(fitted.voltage)
    nearby = {
        name: np.interp(voltage, fitted.voltage[order], values[order])
        for name in ("current", "voltage", "temperature", "light")
        if np.ndim(values := getattr(result.noise, name))
    }
    noise = replace(result.noise, **nearby)
    own, budget = np.sqrt(noise.own_variance(problem, trial)), noise.budget(problem, trial)
    shared = np.zeros(len(voltage)) if noise.readings is None else noise.temperature * problem.per_kelvin(trial)
    return Prospects(voltage, trial.current, budget.total, problem.jacobian(trial) / own, shared / own)


class Knowledge:
    """The covariance of a fit's free parameters, as further points are added one by one.

    It is kept in coordinates where it starts as the identity, so that it survives nearly dependent parameters.
    The last coordinate is the error of the thermometer's present reading.
    """

    def __init__(self, result: FitResult, candidates: Prospects) -> None:
        problem, trial, readings = result.problem, result.trial, result.noise.readings
        weights = result.noise.own_variance(problem, trial) ** -0.5
        rows = problem.jacobian(trial) * weights
        self._points_a_reading, self._added = 1, 0
        if readings is not None:
            rows = readings.decorrelate(rows, problem.per_kelvin(trial) * weights * readings.sigma[readings.index])
            self._points_a_reading = round(len(weights) / len(readings.sigma))
        scale = np.linalg.norm(rows, axis=1)[:, None] + 1e-150
        left, sizes, _ = np.linalg.svd(rows / scale, full_matrices=False)
        root = left / np.hypot(sizes, _RIDGE)
        self._readout = np.column_stack([root / scale, np.zeros(len(rows))])
        self._candidates = np.vstack([root.T @ (candidates.rows / scale), candidates.shared])
        self._covariance = np.eye(len(rows) + 1)

    @property
    def variances(self) -> Array:
        """Of the free parameters, with 1/R_sh in place of R_sh."""
        return ((self._readout @ self._covariance) * self._readout).sum(axis=1)

    @property
    def prediction_error(self) -> Array:
        """The uncertainty of the fitted current at each candidate, in units of that point's own noise."""
        return np.sqrt((self._candidates * (self._covariance @ self._candidates)).sum(axis=0))

    def reductions(self) -> Array:
        """The share of each parameter's variance (rows) that each candidate (columns) would take away."""
        pull = self._covariance @ self._candidates
        surprise = 1 + (self._candidates * pull).sum(axis=0)
        return (self._readout @ pull) ** 2 / (self.variances[:, None] * surprise)

    def add(self, candidate: int) -> None:
        row = self._candidates[:, candidate]
        pull = self._covariance @ row
        self._covariance -= np.outer(pull, pull) / (1 + row @ pull)
        self._added += 1
        if self._added % self._points_a_reading == 0:
            self._covariance[-1], self._covariance[:, -1] = 0.0, 0.0
            self._covariance[-1, -1] = 1.0
