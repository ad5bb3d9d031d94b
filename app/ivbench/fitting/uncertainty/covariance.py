"""How errors of the points become errors of the free parameters, to first order.

A *gain* has a row for each free element of the vector: its change for a unit change of each measured current.
"""

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.solving.factors import singular_factors
from ivbench.fitting.solving.noise import Noise
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem, Trial


def gain_of_optimum(optimum: Optimum) -> Array:
    (root, basis), weights = optimum.factors, optimum.minimum.weights
    if optimum.noise.readings is None:
        return root @ basis * weights
    # Decorrelation is symmetric, so its transpose is itself. Here it has to come before the weights.
    return optimum.noise.whiten(root @ basis / weights, optimum.problem, optimum.trial, weights) * weights


def gain_of_equations(equations: Array, jacobian: Array, sigma: Array) -> Array:
    """For a method that makes equations @ (measured − modelled) as small as it can."""
    root, basis = singular_factors(jacobian / sigma)
    equations = np.nan_to_num(equations * sigma)
    if len(equations) <= len(jacobian):
        # Every equation is then met exactly, so only the space that they span matters.
        equations = singular_factors(equations)[1]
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
