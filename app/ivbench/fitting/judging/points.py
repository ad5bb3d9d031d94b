"""What a reader should know about the points that a fit was given."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ivbench.curve import Curve, Flag, Mask
from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.wording import percent
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.solving.outliers import without_spikes
from ivbench.fitting.solving.problem import Problem
from ivbench.formatting import format_value
from ivbench.quantities import QUANTITIES

POINTS_LEFT_OUT = FindingType("points.left_out", "note", "Points that are flagged, or not numbers, were not fitted.")
POINTS_SET_ASIDE = FindingType("points.set_aside", "warning", "Spikes were left out of the fit.", "keep_outliers")
POINTS_OUTLYING = FindingType("points.outlying", "warning", "Points that lie far from the fit were fitted too.")
WEIGHTS_ESTIMATED = FindingType("weights.estimated", "note", "No uncertainties were stated, so they were estimated.")
TEMPERATURE_DRIFTED = FindingType("temperature.drifted", "warning", "The temperature changed during the sweep.")

# A smaller change moves a silicon cell's Voc by under a millivolt.
_DRIFT_K = 0.3
_FLAG_REASONS = {
    Flag.COMPLIANCE: "the source was in compliance",
    Flag.OVERFLOW: "the meter's range overflowed",
    Flag.CLIPPED: "the reading is clipped",
    Flag.EXCLUDED: "excluded by the user",
}


def point_findings(optimum: Optimum, outliers: Sequence[int], method: str) -> Iterator[Finding]:
    curve, offered = optimum.problem.curve, optimum.problem.used.copy()
    offered[list(outliers)] = True
    yield from _left_out(curve, offered)
    if outliers:
        yield POINTS_SET_ASIDE(
            f"{_spikes_at(curve, outliers)}, and {'were' if outliers[1:] else 'was'} set aside. The data is unchanged.",
            count=len(outliers),
        )
    elif method != "chi2-current" and (rest := without_spikes(optimum)) is not optimum:
        kept = np.flatnonzero(offered & ~rest.problem.used).tolist()
        cure = "exclude any that are faulty" + ("" if method == "chi2" else ", or use chi2, which sets them aside")
        yield POINTS_OUTLYING(f"{_spikes_at(curve, kept)}. Outliers stay in this fit: {cure}.", count=len(kept))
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


def _spikes_at(curve: Curve, indices: Sequence[int]) -> str:
    places = ", ".join(f"{curve.voltage[k]:.4g} V" for k in indices[:3]) + (" and more" if indices[3:] else "")
    return f"{len(indices)} outlier{'s lie' if indices[1:] else ' lies'} far from the fit, at {places}"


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
