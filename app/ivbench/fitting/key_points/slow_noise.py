"""The errors that a curve's points share, worked out with no diode model.

Two stretches of any curve are described by a few terms: the plateau, and the steep part. What those terms leave is
noise, whether or not a diode describes the knee between them.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ivbench.curve import Array, Curve
from ivbench.fitting.excess.correlated import LAMP_PRIOR, Suspect, infer
from ivbench.fitting.excess.errors import FEWEST_SPARE, Excess, Residuals
from ivbench.fitting.excess.faint import faint_excess, flicker_in_view
from ivbench.fitting.excess.ramp import ramp_of
from ivbench.fitting.excess.rounding import shared_rounding, voltage_rounding
from ivbench.fitting.solving.calibration import shifts_by_name

if TYPE_CHECKING:
    from ivbench.fitting.key_points.scatter import Points

# The plateau reaches this share of Voc.
_PLATEAU_TO = 0.62
# The steep part, by the current that the diode draws: over Isc or, in the dark, over the largest current.
_STEEP = {"light": (0.25, 1.75), "dark": (0.05, 1.0)}
_ENOUGH_STEEP = 16
# A further term is the curve's own shape if it divides the sum of squares by this. Slow noise seldom gains as much.
_SHAPE_GAIN = 8.0
# A plateau that falls also bends. What is large for a lamp, but small beside that fall, is taken for its bend.
_LARGE_FOR_A_LAMP, _BEND_OF_FALL = 6e-4, 0.04
# The terms absorb part of any slow noise. It is taken to be this many times what they leave of it, on the steep part,
# and no more than the second on the plateau, where a little of the curve's shape is easily taken for a great drift.
_UNSEEN_ON_STEEP, _MOST_UNSEEN = 3.0, 6.5
# With no fit, ∂I/∂T rests on a secant and on an ideal diode's law.
_DOUBT_OF_CARRYING = 0.15
# Standard deviations of χ².
_SIGNIFICANT = 3.0


class _Steep(NamedTuple):
    """seen: which points. per_volt: what a volt too much in a reading does to its normalised residual."""

    seen: NDArray[np.intp]
    residuals: Residuals
    per_volt: Array

    @property
    def surplus(self) -> float:
        return float(self.residuals.normalised @ self.residuals.normalised) / self.residuals.dof - 1


def point_excess(points: Points, drifts: bool = True) -> Excess:
    """Of `points`, in their order."""
    curve = points.curve
    shared = shared_rounding(points.voltage, points.current, points.rounding)
    if curve.s_voltage is None and (rounding := voltage_rounding(curve.voltage[curve.finite])):
        # Neighbours may be rounded the same way, and then show no scatter.
        shared.append(rounding * points.slope)
    if np.count_nonzero(points.carried):
        shared.append(_DOUBT_OF_CARRYING * points.carried)
    if drifts:
        derivatives = -points.slope, points.per_kelvin, points.light_response
        shared += shifts_by_name(curve.drifts, points.index, *derivatives).values()
    with np.errstate(all="ignore"):
        lit = curve.kind == "light" and points.current.max() > 0
        excess = _on_plateau(curve, points) if lit else Excess()
        if (part := _steep_part(curve, points)) is None:
            return excess.sharing(shared)
        measured = points.index.argsort()
        ramp = ramp_of(points.index[measured], points.voltage[measured], points.current[measured])
        if ramp is not None and ramp.is_patterned:
            place = measured.argsort()
            misread = ramp.slow_errors(part.residuals, lambda volts: volts[:, place[part.seen]] * part.per_volt)
            shared += list(points.slope * misread[:, place])
        if (steep := _steep_errors(part, may_be_slow=ramp is None or ramp.is_patterned)) is None:
            return excess.sharing(shared)
    scatter, slow = points.slope * np.array(steep)[:, None]
    scatter = scatter if excess.scatter is None else np.maximum(scatter, excess.scatter)
    return replace(excess, scatter=scatter).sharing([*shared, slow])


def _on_plateau(curve: Curve, points: Points) -> Excess:
    """The lamp's noise and pickup, which move the whole curve as they move the plateau."""
    flicker = None
    if curve.s_light is not None and not curve.monitored and curve.s_light.any():
        flicker = np.nan_to_num(curve.s_light[points.index], posinf=0.0) * points.light_response
    if not (flicker is None or flicker.any()):
        flicker = None
    measured = points.index.argsort()
    x = points.voltage / points.voltage[points.current > 0].max()
    seen = measured[np.abs(x[measured]) < _PLATEAU_TO]
    x = x[seen]
    terms = [x**0, x, np.exp(12 * x)], [x**2, np.exp(20 * x), x**3]
    current, own, estimated = points.current[seen], points.own[seen], curve.s_current is None
    residuals = _without_shape(current, own, *terms, estimated)
    if residuals is not None:
        left = float(np.std(residuals.normalised * own))
        if _LARGE_FOR_A_LAMP * current.max() < left < _BEND_OF_FALL * np.ptp(current):
            terms = [*terms[0], x**2, x**3], [x**4, np.exp(20 * x)]
            residuals = _without_shape(current, own, *terms, estimated) or residuals
    if residuals is None or not points.light_response[seen].any():
        return Excess() if flicker is None else Excess(shared=flicker[None])
    if flicker is None or flicker_in_view(flicker[seen], residuals):
        # On precise points, one exponential does not quite follow the foot of the knee.
        sigma, closer = points.own[measured], [*terms[0], np.exp(22 * x)]
        if faint := _faint(residuals, sigma) or _faint(_without_shape(current, own, closer, [], estimated), sigma):
            return replace(faint, order=measured)
    shapes = (points.light_response if flicker is None else flicker)[None]
    suspects = [] if flicker is None else [Suspect(np.square(flicker / points.own)[seen], 0, stated=True)]
    found = infer(residuals, shapes[:, seen], suspects, LAMP_PRIOR)
    sizes = residuals.normalised * own / shapes[0, seen]
    alike = max(float(sizes[1:] @ sizes[:-1]), float(sizes @ sizes) / len(sizes)) / len(sizes)
    most = max(_MOST_UNSEEN**2 * alike, float(flicker is not None))
    # Noise that wanders goes further over the whole sweep than over the plateau. Stated flicker is known for the whole.
    further = len(measured) / len(seen) if flicker is None else 1.0
    found = found._replace(variances=found.variances * min(most / (found.variances.sum() + 1e-300), further))
    return replace(found.excess(points.own, shapes), order=measured)


def _faint(residuals: Residuals | None, sigma: Array) -> Excess | None:
    return None if residuals is None else faint_excess(residuals, np.square(residuals.absorbed).sum(axis=0), sigma)


def _steep_part(curve: Curve, points: Points) -> _Steep | None:
    voltage, current = points.voltage, points.current
    short_circuit = max(float(np.interp(0.0, voltage, current)), 0.0) if curve.kind == "light" else 0.0
    drawn = (short_circuit - current) / (short_circuit or np.abs(current).max())
    low, high = _STEEP[curve.kind]
    seen = np.flatnonzero((low < drawn) & (drawn <= high) & (voltage > 0))
    # The narrower the stretch, the less of the curve's shape is taken for noise.
    seen = seen[np.argsort(np.abs(drawn[seen] - 1))[: max(_ENOUGH_STEEP, len(seen) // 2)]]
    seen = seen[points.index[seen].argsort()]
    log, sigma = np.log(drawn[seen]), (points.sigma if points.reading.any() else points.own)[seen]
    slope, x = points.slope[seen], (voltage[seen] - voltage[seen].sum() / max(len(seen), 1)) / np.ptp(voltage)
    # A diode's voltage is simple in the logarithm of its current. An S-shaped curve's current is simple in the voltage.
    descriptions = [
        _without_shape(voltage[seen], sigma / slope, [log**0, drawn[seen], log], [log**2, log**3, log**4], False),
        _without_shape(current[seen], sigma, [x**0, x, x**2, x**3], [x**4, x**5, x**6], False),
    ]
    fitted = [_Steep(seen, one, slope / sigma) for one in descriptions if one]
    return min(fitted, key=lambda part: part.surplus, default=None)


def _steep_errors(part: _Steep, *, may_be_slow: bool) -> tuple[float, float] | None:
    """In volts, the further independent noise and the slow error, if the steep part scatters more than it should."""
    residuals = part.residuals
    if not part.surplus > _SIGNIFICANT * (2 / residuals.dof) ** 0.5:
        return None
    values = residuals.normalised
    size = float(part.surplus / np.mean(np.square(part.per_volt))) ** 0.5
    # The terms take up what neighbours have in common, so independent noise is left with a negative correlation.
    alike = float(values[1:] @ values[:-1] / (values @ values)) + len(residuals.absorbed) / len(values)
    # A few points cannot rule a slow error out. The voltages of the whole sweep can.
    doubt = 2 / residuals.dof if may_be_slow else 0.0
    return size, _UNSEEN_ON_STEEP * size * min((max(alike, 0.0) ** 2 + doubt) ** 0.5, 1.0)


def _without_shape(
    y: Array, sigma: Array, usual: list[Array], further: list[Array], estimated: bool
) -> Residuals | None:
    """What the `usual` terms leave, with as many of the `further` ones as the shape needs. None for too few points."""
    if len(y) < len(usual) + FEWEST_SPARE:
        return None
    terms = np.array([*usual, *further][: len(y) - FEWEST_SPARE]) / sigma
    if not np.isfinite(terms).all():
        return None
    basis = np.linalg.qr(terms.T)[0].T
    left = y / sigma - np.cumsum((basis @ (y / sigma))[:, None] * basis, axis=0)[len(usual) - 1 :]
    kept = int(np.argmin(np.square(left).sum(axis=1) * _SHAPE_GAIN ** np.arange(len(left))))
    return Residuals(left[kept], basis[: len(usual) + kept], sigma, estimated)
