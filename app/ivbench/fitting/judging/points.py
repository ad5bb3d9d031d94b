"""What a reader should know about the points that a fit was given."""

import math
from collections.abc import Iterator

import numpy as np

from ivbench.curve import Curve, Flag, Mask
from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.wording import percent
from ivbench.fitting.key_points.scatter import spikes
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.problem import Problem
from ivbench.formatting import format_value
from ivbench.quantities import QUANTITIES

POINTS_LEFT_OUT = FindingType("points.left_out", "note", "Points that are flagged, or not numbers, were not fitted.")
POINTS_OUTLYING = FindingType("points.outlying", "warning", "Points that lie far from the fit were fitted too.")
WEIGHTS_ESTIMATED = FindingType("weights.estimated", "note", "No uncertainties were stated, so they were estimated.")
TEMPERATURE_DRIFTED = FindingType("temperature.drifted", "warning", "The temperature changed during the sweep.")

_OUTLIER_SIGMAS = 4.5
# A smaller change moves a silicon cell's Voc by under a millivolt.
_DRIFT_K = 0.3
_FLAG_REASONS = {
    Flag.COMPLIANCE: "the source was in compliance",
    Flag.OVERFLOW: "the meter's range overflowed",
    Flag.CLIPPED: "the reading is clipped",
    Flag.EXCLUDED: "excluded by the user",
}


def point_findings(optimum: Optimum) -> Iterator[Finding]:
    yield from _left_out(optimum.problem.curve, optimum.problem.used)
    yield from _outliers(optimum)
    yield from _temperature_drift(optimum.problem)
    yield from _estimated_weights(optimum)


def _left_out(curve: Curve, used: Mask) -> Iterator[Finding]:
    remaining = ~used
    reasons = [((curve.flags & flag) != 0, reason) for flag, reason in _FLAG_REASONS.items()]
    reasons += [(curve.flags != 0, "flagged"), (remaining, "a value or its uncertainty is NaN or infinite")]
    for affected, reason in reasons:
        if count := int(np.count_nonzero(affected & remaining)):
            yield POINTS_LEFT_OUT(
                f"{count} of {len(curve)} points {'was' if count == 1 else 'were'} left out: {reason}.", count=count
            )
        remaining = remaining & ~affected


def _outliers(optimum: Optimum) -> Iterator[Finding]:
    if optimum.is_exact:
        return
    residuals, voltage = np.abs((optimum.recalibrated or optimum.minimum).residuals), optimum.problem.voltage
    typical = float(np.median(residuals)) / 0.6745
    limit = max(_OUTLIER_SIGMAS, math.sqrt(2 * math.log(50 * len(residuals))))
    # Where the model misses a whole stretch of the curve, only a point that jumps is an outlier.
    far = residuals > (math.inf if optimum.pattern.is_systematic else limit * max(typical, 1.0))
    order = voltage.argsort(kind="stable")
    jumps = spikes(voltage[order], (optimum.problem.current - optimum.trial.current)[order])
    far[order] |= jumps & (residuals[order] > (2.0 if optimum.noise.estimated else limit))
    if count := int(np.count_nonzero(far)):
        worst = np.flatnonzero(far)[np.argsort(-residuals[far])[:3]]
        places = ", ".join(f"{voltage[k]:.4g} V" for k in worst) + (" and more" if count > 3 else "")
        yield POINTS_OUTLYING(
            f"{count} outlier{'s lie' if count > 1 else ' lies'} far from the fit, at {places}. "
            "Outliers stay in the fit: exclude any that are faulty, and fit again.",
            count=count,
        )


def _temperature_drift(problem: Problem) -> Iterator[Finding]:
    kelvin = problem.curve.temperature_K[problem.used]
    first = np.flatnonzero(np.diff(kelvin, prepend=-1.0))
    if len(first) < 2:
        return
    time, kelvin = first / len(kelvin) - np.mean(first / len(kelvin)), kelvin[first] - kelvin[first].mean()
    change = float(time @ kelvin / (time @ time))
    if len(first) > 8:
        noise = float(np.std(kelvin - change * time, ddof=2))
    else:
        stated = problem.curve.s_temperature
        noise = 0.0 if stated is None else float(np.nan_to_num(stated[problem.used]).mean())
    if abs(change) > max(_DRIFT_K, 4.5 * noise / math.sqrt(time @ time)):
        yield TEMPERATURE_DRIFTED(
            f"The temperature drifted by {change:+.2g} K during the sweep. The temperature laws corrected each point "
            f"to the mean, {problem.temperature_K:.2f} K. Settle for longer, or sweep faster.",
            change_K=change,
        )


def _estimated_weights(optimum: Optimum) -> Iterator[Finding]:
    noise = optimum.noise
    if not noise.estimated:
        return
    sizes = f"S_I {format_value(noise.current, QUANTITIES['I_L'].unit_for(optimum.problem.curve.per_area), 2)}"
    if "relative" in noise.estimated:
        sizes += f" plus {percent(noise.relative)} of the reading"
    if "voltage" in noise.estimated:
        sizes += f", S_V {format_value(noise.voltage, 'V', 2)}"
    yield WEIGHTS_ESTIMATED(
        f"The current's uncertainty is not stated, so the weights were estimated from the data ({sizes}). "
        "χ²_red is then no test of the model, and has no p-value.",
        s_current=float(noise.current),
    )
