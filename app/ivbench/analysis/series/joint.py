"""The joint fit: every curve of a series at once, with the coefficients of the laws as its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ivbench.analysis.series.estimate import Estimate, Question, indices_of
from ivbench.analysis.series.joint_model import LOWER, SHUNT, TILT, UPPER, JointModel
from ivbench.analysis.series.joint_start import starts
from ivbench.analysis.series.lack_of_fit import LackOfFit, score_test
from ivbench.analysis.series.laws import COEFFICIENTS
from ivbench.analysis.series.points import Noise, Points
from ivbench.analysis.series.statistics import inverse_normal_matrix, student_95
from ivbench.curve import Array, Curve
from ivbench.fitting import FitResult
from ivbench.physics.diode import Diode, State, jacobian, solve
from ivbench.physics.laws import carry, log_saturation
from ivbench.physics.uncertainty import temperature_derivative

_MOST_REWEIGHTINGS = 12
_MOST_EVALUATIONS = 150
_TOO_FAR_FOR_WEIGHTS = 30.0


@dataclass(frozen=True, eq=False)
class JointFit:
    """The laws `x` of a model, weighed with `noise`."""

    model: JointModel
    noise: Noise
    x: Array
    converged: bool = True

    @cached_property
    def state(self) -> State:
        return self.model.solve(self.x)

    @cached_property
    def residuals(self) -> Array:
        return self.noise.whiten((self.noise.current - self.state.current)[None])[0]

    @cached_property
    def rows(self) -> Array:
        return self.noise.whiten(self.model.jacobian(self.x, self.state))

    @property
    def chi2(self) -> float:
        return float(np.nan_to_num(self.residuals @ self.residuals, nan=np.inf))

    @cached_property
    def systematic_errors(self) -> dict[str, Array]:
        return self.model.points.systematic_errors(self.noise)

    @cached_property
    def lack_of_fit(self) -> LackOfFit:
        errors = self.noise.whiten(np.reshape([*self.systematic_errors.values()], (-1, len(self.residuals))))
        by_step = self.noise.whiten(jacobian(self.state, self.model.moving))
        points = self.model.points
        temper = partial(points.sweep_noise.tempered, by_sweep=by_step, per_ampere=self.noise.per_ampere(by_step))
        return score_test(self.residuals, errors, self.rows, by_step, points.parts, temper)

    @property
    def worst_sweep(self) -> int:
        """The sweep without which the laws would fit best, to first order."""
        rows = self.rows / np.maximum(np.linalg.norm(self.rows, axis=1), 1e-100)[:, None]
        normal = rows @ rows.T
        gains = []
        for part in self.model.points.parts:
            pull = rows[:, part] @ self.lack_of_fit.residuals[part]
            gains.append(pull @ np.linalg.pinv(normal - rows[:, part] @ rows[:, part].T, hermitian=True) @ pull)
        return int(np.argmax(self.lack_of_fit.shares + gains))

    @cached_property
    def estimate(self) -> Estimate:
        """Where the steps stray from the laws, the covariance is widened to match."""
        model, points, misfit = self.model, self.model.points, self.lack_of_fit
        covariance = inverse_normal_matrix(self.rows)
        x, at_bound = self._snapped(np.sqrt(np.diag(covariance)))
        values, derivatives = model.coefficients(x)
        derivatives = derivatives[:, model.free]
        influence = derivatives @ covariance @ self.noise.per_ampere(self.rows)
        widening = misfit.excess / misfit.dof if misfit.significant else 1.0
        if misfit.rejects:
            # The test discounts each sweep's correlated noise. The estimate does not, so the whole misfit pulls on it.
            widening = max(widening, (self.chi2 - misfit.rest) / misfit.dof)
        covariance = derivatives @ covariance @ derivatives.T * widening + points.sweep_noise.covariance(influence)
        if x[SHUNT] == 0:
            covariance[[SHUNT, TILT], [SHUNT, TILT]] = np.inf
        return Estimate(
            values,
            covariance,
            {name: influence @ error for name, error in self.systematic_errors.items()},
            self.chi2,
            len(self.residuals) - len(model.free),
            len(points.parts),
            model.span_K,
            at_bound,
            quantiles=dict.fromkeys(COEFFICIENTS, student_95(misfit.dof)) if misfit.significant else {},
            converged=self.converged,
            rejected=misfit.rejects,
        )

    def _snapped(self, sigmas: Array) -> tuple[Array, set[str]]:
        """The solver stays a hair inside the bounds. Put it on them, and name the laws that they hold."""
        x, held = self.x.copy(), set()
        for index, sigma in zip(self.model.free, sigmas, strict=True):
            for bound in (LOWER[index], UPPER[index]):
                if abs(x[index] - bound) < min(1e-3 * sigma, 1e-4):
                    x[index] = bound
                    held.add(index)
        names = {COEFFICIENTS[index] for index in held if index == SHUNT or index >= TILT}
        lines = (indices_of(name) for name in self.model.fitted if name in ("I_L", "n_1", "n_2", "R_s"))
        return x, names | {COEFFICIENTS[index] for pair in lines if held.intersection(pair) for index in pair}


def fit_jointly(
    curves: Sequence[Curve], diodes: Sequence[Diode], question: Question, fits: Sequence[FitResult] = ()
) -> JointFit | None:
    """`curves` state all their uncertainties; `diodes` are their own fits, which give the first weights and starts."""
    points = Points(curves, fits)
    model = JointModel(points, question)
    with np.errstate(all="ignore"):
        own = _own_state(model, diodes)
        noise = Noise(points, own, _own_per_kelvin(model, own))
        trials = [JointFit(model, noise, x) for x in starts(model, question, diodes, own, noise)]
        best, lowest = None, np.inf
        for trial in sorted((trial for trial in trials if trial.chi2 < 1e100), key=lambda trial: trial.chi2):
            first = _minimise(trial)
            if first.chi2 < 0.999 * lowest:
                best, lowest = _reweighted(first), first.chi2
                if not best.lack_of_fit.significant:
                    break
        return best


def _reweighted(first: JointFit) -> JointFit:
    """Iterate the weights with the laws. Laws far from the points cannot weigh them; they keep the first weights."""
    fit = first
    for _ in range(_MOST_REWEIGHTINGS):
        model = fit.model.over(fit.model.points.at_likeliest_temperatures(fit.noise, fit.residuals))
        state = model.solve(fit.x)
        start = JointFit(model, Noise(model.points, state, model.per_kelvin(fit.x, state)), fit.x)
        if not start.chi2 < 1e100:
            break
        before, fit = fit.chi2, _minimise(start)
        if fit.chi2 > 0.9 * before and fit.lack_of_fit.ratio > _TOO_FAR_FOR_WEIGHTS:
            return fit if fit.chi2 < min(1.1 * before, first.chi2) else first
        if max(start.chi2 - fit.chi2, abs(before - fit.chi2) / 100) < 1e-3 * max(fit.chi2 / len(fit.residuals), 1.0):
            return fit
    return replace(fit, converged=False)


def _minimise(start: JointFit) -> JointFit:
    from scipy.optimize import least_squares

    free, latest = start.model.free, start

    def at(values: Array) -> JointFit:
        nonlocal latest
        if not np.array_equal(values, latest.x[free]):
            x = start.x.copy()
            x[free] = values
            latest = replace(start, x=x)
        return latest

    solved = least_squares(
        lambda values: at(values).residuals,
        start.x[free],
        lambda values: -at(values).rows.T,
        bounds=(LOWER[free], UPPER[free]),
        x_scale="jac",
        ftol=1e-8,
        xtol=1e-12,
        gtol=None,
        max_nfev=_MOST_EVALUATIONS,
    )
    return replace(at(solved.x), converged=solved.status > 0)


def _own_state(model: JointModel, diodes: Sequence[Diode]) -> State:
    """Each point according to its own sweep's fit."""
    points = model.points
    mean_K = points.each([curve.mean_temperature_K for curve in points.curves])
    I_L, *others = np.array([diode.vector for diode in diodes])[points.sweep].T
    growth = log_saturation(model.band_gap, points.steady_K) - log_saturation(model.band_gap, mean_K)
    orders = model.orders(others[1], others[3])
    vector = carry((I_L * points.light, *others), points.steady_K - mean_K, growth, points.curves[0].slopes, orders)
    return solve(vector, points.voltage, model.thermal_V, points.current)


def _own_per_kelvin(model: JointModel, own: State) -> Array:
    orders = model.orders(own.vector[2], own.vector[4])
    slopes = model.points.curves[0].slopes
    change = temperature_derivative(own, model.points.steady_K, model.band_gap, replace(slopes, I_L=0.0), orders)
    return change + slopes.I_L * model.points.light * own.gain
