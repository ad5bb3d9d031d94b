"""What a fit's residuals, and its curve, say of the errors that σ_total leaves out."""

import math
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ivbench.curve import Array
from ivbench.fitting.excess.beneath import patterned_beneath
from ivbench.fitting.excess.correlated import Suspect, infer
from ivbench.fitting.excess.errors import FEWEST_SPARE, Excess, Residuals
from ivbench.fitting.excess.faint import faint_excess, flicker_in_view
from ivbench.fitting.excess.ramp import Ramp, ramp_of
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.pattern import by_voltage

# Rows of the shapes.
_LAMP, _VOLTAGE = 0, 1
# The shares of a dark curve's hidden variance that follow σ_total, and the current.
_DARK_EVEN, _DARK_OF_GAIN = 0.7, 0.6
# The variance of a reading, over that of the mean of the points that share it.
_QUIET_THERMOMETER = 0.1

# Choosing a model and reporting its fit ask about the same optimum.
_KNOWN: WeakKeyDictionary[Optimum, Excess] = WeakKeyDictionary()


def residual_noise(optimum: Optimum) -> Excess:
    minimum, noise = optimum.minimum, optimum.noise
    flicker = _stated_flicker(optimum)
    # Not net of the systematic errors: pickup imitates the offsets of the ranges, and is not the same next time.
    values = minimum.residuals
    residuals = Residuals(values, optimum.factors.basis, 1 / minimum.weights, bool(noise.estimated))
    if residuals.dof < FEWEST_SPARE or not math.isfinite(minimum.cost):
        return Excess() if flicker is None else Excess(shared=flicker[None])
    problem = optimum.problem
    ramp = ramp_of(problem.used.nonzero()[0], problem.voltage, problem.current)
    excess = _shown(optimum, residuals, flicker, ramp)
    if ramp is None or not ramp.is_patterned:
        return excess
    slope = optimum.trial.state.slope
    return excess.sharing(list(slope * ramp.slow_errors(residuals, partial(_effect, optimum))))


def _shown(optimum: Optimum, residuals: Residuals, flicker: Array | None, ramp: Ramp | None) -> Excess:
    turns_back = optimum.problem.turns_back and optimum.pattern.is_systematic
    in_view = flicker is None or flicker_in_view(flicker, residuals)
    if in_view and not turns_back and (faint := faint_excess(residuals, optimum.leverage, _hiding_room(optimum))):
        if ramp is None or optimum.problem.curve.kind != "dark":
            return faint
        return _with_noise_beneath(faint, optimum, residuals, ramp)
    if flicker is None and optimum.is_exact:
        return Excess()
    if optimum not in _KNOWN:
        _KNOWN[optimum] = _inferred(optimum, residuals, flicker, turns_back)
    return _KNOWN[optimum]


def _inferred(optimum: Optimum, residuals: Residuals, flicker: Array | None, turns_back: bool) -> Excess:
    values = residuals.normalised
    shapes, suspects = _shapes(optimum, flicker), _suspects(optimum, flicker)
    found = infer(residuals, shapes, suspects)
    excess = found.excess(residuals.sigma, shapes)
    if turns_back:
        # Noise follows the clock, but an error of the model follows the voltage.
        order = by_voltage(optimum.problem.voltage)
        reordered = Residuals(values[order], residuals.absorbed[:, order], residuals.sigma[order], residuals.estimated)
        other = infer(reordered, shapes[:, order], [one._replace(share=one.share[order]) for one in suspects])
        if other.evidence > found.evidence:
            return replace(other.excess(residuals.sigma, shapes), order=order)
    return excess


def _with_noise_beneath(faint: Excess, optimum: Optimum, residuals: Residuals, ramp: Ramp) -> Excess:
    noise = optimum.noise
    if noise.readings is not None and len(noise.readings.sigma) > 1:
        # The errors of shared thermometer readings are slow noise too, and are counted already.
        shared = optimum.problem.per_kelvin(optimum.trial) * optimum.minimum.weights
        if (noise.readings.total(shared * shared) * noise.readings.sigma**2).max() > _QUIET_THERMOMETER:
            return faint
    share = np.square(noise.voltage * optimum.trial.state.slope * optimum.minimum.weights)
    if noise.relative:
        # An estimate hardly tells S_V from the noise of a gain.
        share += np.square(noise.relative * optimum.trial.current * optimum.minimum.weights)
    if (beneath := patterned_beneath(residuals, ramp, partial(_effect, optimum), np.minimum(share, 1.0))) is None:
        return faint
    if optimum not in _KNOWN:
        shapes = _shapes(optimum, None)
        _KNOWN[optimum] = replace(faint, shapes=shapes, variances=infer(beneath, shapes).variances)
    return _KNOWN[optimum]


def _effect(optimum: Optimum, volts: Array) -> Array:
    trial = optimum.trial
    return optimum.noise.whiten(-trial.state.slope * volts, optimum.problem, trial, optimum.minimum.weights)


def _hiding_room(optimum: Optimum) -> Array | None:
    """The size of the noise in which slow noise could hide, if not σ_total. In the dark, a gain's noise adds to it."""
    if optimum.problem.curve.kind != "dark" or optimum.noise.estimated:
        return None
    weights, current = optimum.minimum.weights, optimum.trial.current
    squares = np.square(current * weights)
    return np.sqrt(_DARK_EVEN + _DARK_OF_GAIN * len(squares) / (squares.sum() + 1e-300) * squares) / weights


def _stated_flicker(optimum: Optimum) -> Array | None:
    """In A. With a monitor cell, what is stated is that cell's own noise, which is independent."""
    light, state = optimum.noise.light, optimum.trial.state
    if not isinstance(light, np.ndarray) or optimum.problem.curve.monitored:
        return None
    return light * state.vector[0] * state.gain


def _shapes(optimum: Optimum, flicker: Array | None) -> Array:
    """How each disturbance moves the points: the lamp or pickup, a voltage or temperature, all at once, a gain."""
    state, sigma = optimum.trial.state, 1 / optimum.minimum.weights
    if optimum.problem.curve.kind == "dark":
        return np.array([np.ones_like(sigma), state.slope, sigma, state.current])
    return np.array([state.gain if flicker is None else flicker, state.slope, sigma])


def _suspects(optimum: Optimum, flicker: Array | None) -> list[Suspect]:
    """Stated flicker has an unknown correlation time, and an estimated S_I or S_V has taken up any slow noise."""
    noise, weights = optimum.noise, optimum.minimum.weights
    if flicker is not None:
        return [Suspect(np.square(flicker * weights), _LAMP, stated=True)]
    if not noise.estimated:
        return []
    terms = [(noise.current, _LAMP)]
    if "voltage" in noise.estimated:
        terms.append((noise.voltage * optimum.trial.state.slope, _VOLTAGE))
    return [Suspect(np.square(size * weights), shape, stated=False) for size, shape in terms]
