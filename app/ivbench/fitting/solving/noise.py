"""The random errors of a problem's points: as stated, or estimated from a fit's residuals."""

from dataclasses import dataclass, replace

import numpy as np

from ivbench.curve import Array, Mask
from ivbench.fitting.solving.problem import Problem, Trial
from ivbench.physics.diode import Values
from ivbench.physics.uncertainty import Budget, budget

# Rounding in the model itself, relative to the largest current: no uncertainty is taken to be smaller.
_RESOLUTION = 1e-13
# No estimate exceeds this many times the signal.
_MOST_NOISE = 10.0
# The most that S_V/Voc may be, over S_I/Isc, where both stand for the model's error and not for noise.
_MISFIT_VOLTAGE_SHARE = 0.3


class Readings:
    """Thermometer readings that several points share. Each has one unknown offset, of standard deviation `sigma`."""

    def __init__(self, numbers: Array, s_temperature: Array) -> None:
        self.index = np.unique(numbers, return_inverse=True)[1]
        self._order = np.argsort(self.index, kind="stable")
        sizes = np.bincount(self.index)
        self._starts = np.cumsum(sizes) - sizes
        self.sigma = self.total(s_temperature) / sizes

    def total(self, values: Array) -> Array:
        """Sums over the points of each reading, along the last axis."""
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1)

    def decorrelate(self, values: Array, shared: Array) -> Array:
        """Make errors independent with unit variance, where each is a unit error plus `shared` of its reading's."""
        root = np.sqrt(1.0 + self.total(shared * shared))
        return values - shared * (self.total(values * shared) / (root * (root + 1.0)))[..., self.index]


@dataclass(frozen=True)
class Noise:
    """Standard deviations, each a number or an array with a value for each point.

    relative: a share of the current that adds to S_I, as a meter that changes range gives.
    estimated: which of "current", "voltage" and "relative" come from the data.
    tied: the estimated terms keep their proportions, and only their common scale is estimated.
    """

    current: Values
    voltage: Values = 0.0
    temperature: Values = 0.0
    light: Values = 0.0
    relative: float = 0.0
    estimated: tuple[str, ...] = ()
    tied: bool = False
    readings: Readings | None = None

    def own_variance(self, problem: Problem, trial: Trial) -> Array:
        """σ_total², less the part that a point shares with others."""
        state = trial.state
        variance = np.square(self.voltage * state.conductance * state.gain) + self.current * self.current
        if self.relative:
            variance += np.square(self.relative * state.current)
        if self.readings is None and isinstance(self.temperature, np.ndarray):
            variance += np.square(self.temperature * problem.per_kelvin(trial))
        if isinstance(self.light, np.ndarray):
            variance += np.square(self.light * state.vector[0] * state.gain)
        return variance

    def estimated_variances(self, trial: Trial) -> Array:
        """A row for each size that is estimated by itself."""
        current = trial.current
        shapes = {"current": np.ones_like(current), "voltage": trial.state.slope**2, "relative": current**2}
        parts = np.array([getattr(self, name) ** 2 * shapes[name] for name in self.estimated])
        return parts.sum(axis=0, keepdims=True) if self.tied else parts

    def whiten(self, currents: Array, problem: Problem, trial: Trial, weights: Array) -> Array:
        """Changes of current in units of independent noise, where `weights` is 1/√`own_variance`."""
        if self.readings is None:
            return currents * weights
        shared = problem.per_kelvin(trial) * weights * self.readings.sigma[self.readings.index]
        return self.readings.decorrelate(currents * weights, shared)

    def budget(self, problem: Problem, trial: Trial) -> Budget:
        s_current = np.hypot(self.current, self.relative * trial.current)
        return budget(trial.state, problem.per_kelvin(trial), s_current, self.voltage, self.temperature, self.light)

    def current_only(self) -> "Noise":
        """The conventional weighting, which ignores everything but the ammeter."""
        estimated = tuple(name for name in self.estimated if name != "voltage")
        return Noise(self.current, relative=self.relative, estimated=estimated)

    def at(self, used: Mask, points: Mask) -> "Noise":
        """For other `points` of the curve than the `used` ones. New points take after their neighbours."""

        def spread(values: Values) -> Values:
            return np.interp(points.nonzero()[0], used.nonzero()[0], values) if np.ndim(values) else values

        terms = {name: spread(getattr(self, name)) for name in ("current", "voltage", "temperature", "light")}
        return replace(self, readings=None, **terms)


def initial_noise(problem: Problem) -> Noise:
    """What the curve states, with a first guess for what has to be estimated."""
    curve = problem.curve
    s_current, s_voltage, s_temperature, s_light = (
        _stated(values, problem.used)
        for values in (curve.s_current, curve.s_voltage, curve.s_temperature, curve.s_light)
    )
    terms = {"voltage": s_voltage, "temperature": s_temperature, "light": s_light if curve.kind == "light" else None}
    known: dict[str, Values] = {name: values for name, values in terms.items() if values is not None}
    readings = _shared_readings(problem, s_temperature)
    if s_current is not None:
        if np.count_nonzero(s_current) < len(s_current):
            s_current = np.maximum(s_current, s_current[s_current > 0].min())
        return Noise(s_current, readings=readings, **known)
    guesses: dict[str, Values] = {name: value for name, value in _guesses(problem).items() if name not in known}
    if curve.s_voltage is not None and curve.s_current is None and not curve.s_voltage.any():
        del guesses["voltage"]
    return Noise(readings=readings, estimated=tuple(guesses), **known, **guesses)


def reestimate(noise: Noise, problem: Problem, trial: Trial, residuals: Array, rows: Array) -> Noise:
    """The estimated terms that best explain a fit's normalised `residuals` (restricted maximum likelihood).

    `rows` is the fit's weighted Jacobian.
    """
    variance = noise.own_variance(problem, trial)
    parts = noise.estimated_variances(trial)
    stated = np.maximum(variance - parts.sum(axis=0), 0.0)
    stated[stated < 1e-12 * variance] = 0.0
    freedom = np.maximum(1.0 - _leverage(rows), 1e-3)
    squares = residuals**2 * variance + (_RESOLUTION * (np.abs(problem.current) + trial.vector[0])) ** 2
    # A term that few points reveal would collapse to nothing by chance. Half a residual's worth of prior stops that.
    prior = min(0.5, freedom.sum() / (4 * len(parts)))
    factors = np.ones(len(parts))
    for _ in range(8):
        inverse = 1.0 / (stated + factors @ parts)
        factors = (factors * (parts @ (squares * inverse**2)) + prior) / (parts @ (freedom * inverse) + 1e-300)
        factors = np.minimum(factors, (squares.max() / (parts.max(axis=1) + 1e-300)) * 1e2)
    factors = np.broadcast_to(factors, len(noise.estimated))
    sizes = {name: getattr(noise, name) * float(f) ** 0.5 for name, f in zip(noise.estimated, factors, strict=True)}
    # A term that no point feels, such as S_V on a flat curve, would grow without end.
    largest = {"current": np.abs(problem.current).max(), "voltage": np.ptp(problem.voltage), "relative": 1.0}
    sizes = {name: min(_MOST_NOISE * float(largest[name]), size) for name, size in sizes.items()}
    resolution = _RESOLUTION * max(trial.vector[0], 1e-4 * np.abs(problem.current).max())
    sizes["current"] = max(sizes["current"], resolution, problem.rounding_sigma)
    return replace(noise, **sizes)


def for_misfit(noise: Noise, problem: Problem) -> Noise | None:
    """Weights for an illuminated curve that the model misses; None if those estimated will do.

    Left free, the estimate explains a misfit as a huge S_V, and the fit gives up the knee to follow the plateau.
    """
    if problem.curve.kind == "dark" or "voltage" not in noise.estimated or noise.tied:
        return None
    ohms = misfit_resistance(problem)
    if not noise.voltage > ohms * noise.current > 0:
        return None
    s_current = (noise.current * noise.voltage / ohms) ** 0.5
    return replace(noise, current=s_current, voltage=ohms * s_current, tied=True)


def misfit_resistance(problem: Problem) -> float:
    """The error in volts that is as bad as one ampere, on an illuminated curve. Zero if it delivers no current."""
    delivering = problem.current > 0
    if not delivering.any():
        return 0.0
    return _MISFIT_VOLTAGE_SHARE * float(np.abs(problem.voltage[delivering]).max() / problem.current.max())


def _leverage(rows: Array) -> Array:
    """The share of each point's error that the fit absorbs."""
    unit = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    return (unit * np.linalg.solve(unit @ unit.T + 1e-12 * np.eye(len(unit)), unit)).sum(axis=0)


def _stated(values: Array | None, used: Mask) -> Array | None:
    """None for an uncertainty that is missing, unknown or zero throughout."""
    if values is None:
        return None
    values = values[used]
    return values if 0 < values.sum() < np.inf else None


def _shared_readings(problem: Problem, s_temperature: Array | None) -> Readings | None:
    numbers = problem.curve.temperature_reading
    if numbers is None or s_temperature is None:
        return None
    readings = Readings(numbers[problem.used], s_temperature)
    return readings if len(readings.sigma) < len(s_temperature) else None


def _guesses(problem: Problem) -> dict[str, float]:
    size = np.abs(problem.current)
    s_voltage = 3e-4 * float(np.abs(problem.voltage).max())
    if problem.curve.kind == "light":
        return {"current": 1e-3 * float(max(problem.current.max(), 1e-3 * size.max())), "voltage": s_voltage}
    small = np.sort(size[size > 0])
    return {"current": 0.1 * float(small[len(small) // 5]), "voltage": s_voltage, "relative": 0.01}
