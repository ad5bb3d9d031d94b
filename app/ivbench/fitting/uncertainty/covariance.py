"""How errors of the points become errors of the free parameters, to first order.

A *gain* has a row for each free element of the vector: its change for a unit change of each measured current.
"""

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.noise import Noise
from ivbench.fitting.solving.problem import Problem, Trial
from ivbench.fitting.solving.solver import Minimum

# A direction that the points do not constrain at all gets this singular value, and so a huge but finite variance.
_UNCONSTRAINED = 1e-14
_WELL_CONDITIONED = 1e9


def inverse_curvature(rows: Array) -> Array:
    """(rows @ rows.T)⁻¹: the covariance, if `rows` is a Jacobian weighted with the true errors."""
    normal = rows @ rows.T
    scale = np.sqrt(normal.diagonal()) + 1e-150
    outer = scale * scale[:, None]
    try:
        inverse = np.linalg.inv(normal / outer)
        if all(0 < x < _WELL_CONDITIONED for x in inverse.diagonal().tolist()):
            return inverse / outer
    except np.linalg.LinAlgError:
        pass
    root, _ = _factors(rows)
    return root @ root.T


def gain_of_minimum(problem: Problem, noise: Noise, minimum: Minimum) -> Array:
    root, basis = _factors(minimum.rows)
    # Decorrelation is symmetric, so its transpose is itself. Here it has to come before the weights.
    return noise.whiten(root @ basis / minimum.weights, problem, minimum.trial, minimum.weights) * minimum.weights


def gain_of_equations(equations: Array, jacobian: Array, sigma: Array) -> Array:
    """For a method that makes equations @ (measured − modelled) as small as it can."""
    root, basis = _factors(jacobian / sigma)
    equations = np.nan_to_num(equations * sigma)
    if len(equations) <= len(jacobian):
        # Every equation is then met exactly, so only the space that they span matters.
        equations = _factors(equations)[1]
    left, sizes, right = np.linalg.svd(equations @ basis.T)
    seen = int(np.count_nonzero(sizes > 1e-10 * sizes.max(initial=0.0)))
    in_basis = right[:seen].T @ (left[:, :seen].T @ equations / sizes[:seen, None])
    in_basis += 1e10 * right[seen:].T @ (right[seen:] @ basis)
    return root @ in_basis / sigma


def propagate(gain: Array, problem: Problem, noise: Noise, trial: Trial) -> Array:
    """The covariance that a gain makes of the points' random errors."""
    spread = gain * np.sqrt(noise.own_variance(problem, trial))
    covariance = spread @ spread.T
    if (readings := noise.readings) is not None:
        by_reading = readings.total(gain * problem.per_kelvin(trial)) * readings.sigma
        covariance += by_reading @ by_reading.T
    return covariance


def _factors(rows: Array) -> tuple[Array, Array]:
    """R and an orthonormal B such that R @ B is the pseudo-inverse of rows.T. A row of zeros gets zeros."""
    rows = np.nan_to_num(rows, posinf=0.0, neginf=0.0)
    scale = np.abs(rows).max(axis=1, keepdims=True, initial=0.0)
    live = scale[:, 0] > 1e-140
    left, sizes, basis = np.linalg.svd(rows[live] / scale[live], full_matrices=False)
    root = np.zeros((len(rows), len(sizes)))
    root[live] = left / np.maximum(sizes, _UNCONSTRAINED) / scale[live]
    return root, basis
