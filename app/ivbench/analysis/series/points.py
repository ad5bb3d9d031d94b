"""The points of many sweeps in one set of arrays, and their covariance."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ivbench.analysis.series.sweep_noise import SweepNoise
from ivbench.curve import Array, Curve
from ivbench.fitting import FitResult
from ivbench.fitting.solving.calibration import shifts_by_name
from ivbench.fitting.solving.thermometer import smooth_temperature
from ivbench.physics.diode import State
from ivbench.physics.uncertainty import budget


class Points:
    """The usable points of `curves`, end to end. An uncertainty that is not stated counts as zero.

    light: the irradiance relative to nominal; zero in the dark.
    steady_K: the temperature without the thermometer's noise.
    sweep, reading: which sweep and which thermometer reading each point belongs to.
    lamp: the relative scatter of the light that the points of a sweep have in common.
    sweep_noise: what the curves' own `fits` found beyond σ_total.
    """

    def __init__(self, curves: Sequence[Curve], fits: Sequence[FitResult] = ()) -> None:
        self.curves = curves
        self._masks = [curve.usable for curve in curves]
        counts = [int(mask.sum()) for mask in self._masks]
        self.parts = [slice(end - count, end) for end, count in zip(np.cumsum(counts), counts, strict=True)]
        self.sweep = np.repeat(np.arange(len(curves)), counts)
        self.sweep_noise = SweepNoise(fits, self.parts)
        self.cells = curves[0].cells
        self.voltage, self.current, self.temperature_K = map(self._gather, ("voltage", "current", "temperature_K"))
        self.s_current, self.s_voltage = self._gather("s_current"), self._gather("s_voltage")
        self.s_temperature, self.s_light = self._gather("s_temperature"), self._gather("s_light")
        self.light = self._gather("light", 1.0) * self.each([curve.kind == "light" for curve in curves])
        self.lamp = self.each([curve.s_light_sweep for curve in curves])
        self.reading = np.arange(len(self.sweep))
        self.steady_K = self.temperature_K.copy()
        for curve, mask, part in zip(curves, self._masks, self.parts, strict=True):
            if curve.temperature_reading is not None:
                self.reading[part] = part.start + np.unique(curve.temperature_reading[mask], return_inverse=True)[1]
            if self.s_temperature[part].any():
                self.steady_K[part] = smooth_temperature(self.temperature_K[part], self.s_temperature[part])

    def each(self, per_sweep: Sequence[Any]) -> Array:
        """A value for each sweep, repeated for each of its points."""
        return np.asarray(per_sweep, dtype=float)[self.sweep]

    def at_likeliest_temperatures(self, noise: "Noise", residuals: Array) -> "Points":
        """Points that share a reading reveal its error, often too large for a first-order correction."""
        pull = np.bincount(self.reading, noise.per_kelvin * noise.per_ampere(residuals[None])[0])[self.reading]
        shared = np.bincount(self.reading)[self.reading] > 1
        error = np.clip(self.s_temperature * pull, -5.0, 5.0) * np.minimum(self.s_temperature, self.temperature_K / 10)
        moved = copy(self)
        moved.steady_K = np.where(shared, self.temperature_K + error, self.steady_K)
        return moved

    def systematic_errors(self, noise: "Noise") -> dict[str, Array]:
        """What each systematic error adds to each residual, in A. Errors of one name are the same in every sweep."""
        errors: dict[str, Array] = defaultdict(lambda: np.zeros(len(self.sweep)))
        for curve, mask, part in zip(self.curves, self._masks, self.parts, strict=True):
            derivatives = noise.per_volt[part], noise.per_kelvin[part], noise.per_light[part]
            for name, shift in shifts_by_name(curve.systematics, mask, *derivatives).items():
                errors[name][part] += shift
        return dict(errors)

    def _gather(self, name: str, default: float = 0.0) -> Array:
        arrays = [getattr(curve, name) for curve in self.curves]
        filled = [np.full(m.sum(), default) if a is None else a[m] for a, m in zip(arrays, self._masks, strict=True)]
        return np.nan_to_num(np.concatenate(filled), nan=default)


class Noise:
    """σ_total about a model, with the errors that points share: a thermometer reading, and a sweep's light.

    current: the measured currents, carried from the temperatures read to `steady_K`.
    """

    def __init__(self, points: Points, state: State, per_kelvin: Array) -> None:
        self.per_volt, self.per_kelvin, self.per_light = state.slope, per_kelvin, state.vector[0] * state.gain
        self.current = points.current - per_kelvin * (points.temperature_K - points.steady_K)
        own = budget(state, per_kelvin, points.s_current, points.s_voltage, 0.0, points.s_light).total
        self._weight = 1.0 / np.maximum(own, 1e-12 * np.abs(points.current).max())
        self._thermometer = _SharedError(points.reading, self._weight * per_kelvin * points.s_temperature)
        lamp = self._weight * points.lamp * self.per_light
        self._lamp = _SharedError(points.sweep, self._thermometer.whiten(lamp[None])[0])

    def whiten(self, rows: Array) -> Array:
        """Rows of currents, transformed so that their errors are independent and of unit variance."""
        return self._lamp.whiten(self._thermometer.whiten(rows * self._weight))

    def per_ampere(self, rows: Array) -> Array:
        """Derivatives by the whitened currents, turned into derivatives by the measured ones."""
        return self._thermometer.whiten(self._lamp.whiten(rows)) * self._weight


class _SharedError:
    """The inverse square root of 1 + v·vᵀ within each group of points, applied in linear time."""

    def __init__(self, group: NDArray[np.intp], size: Array) -> None:
        self._group, self._size = group, size
        root = np.sqrt(1.0 + np.bincount(group, size**2))[group]
        self._factor = size / (root * (root + 1.0)) if size.any() else None

    def whiten(self, rows: Array) -> Array:
        if self._factor is None or not len(rows):
            return rows
        sums = np.array([np.bincount(self._group, row) for row in rows * self._size])
        return rows - self._factor * sums[:, self._group]
