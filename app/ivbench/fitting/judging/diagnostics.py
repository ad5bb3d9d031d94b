"""What a careful reader should know about a fit, in plain words."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ivbench.curve import Array, Curve, Flag
from ivbench.fitting.finding.noise import misfit_resistance
from ivbench.fitting.finding.optimum import Optimum
from ivbench.fitting.finding.problem import Mask, Problem
from ivbench.fitting.judging.parameters import Parameter
from ivbench.formatting import format_value

UNLIKELY = 1e-3
_POORLY_DETERMINED = {"I_L": 0.1, "I_01": 0.2, "I_02": 0.2, "R_s": 0.1, "R_sh": 0.2}
_OUTLIER_SIGMAS = 4.5
_DRIFT_K = 0.3
_LEAST_CELL_V, _MOST_CELL_V = 0.15, 1.8
# With estimated weights, a misfit is called serious above this share of the current.
_SERIOUS_MISFIT = {"light": 0.004, "dark": 0.05}
_FLAG_REASONS = {
    Flag.COMPLIANCE: "the source was in compliance",
    Flag.OVERFLOW: "the meter's range overflowed",
    Flag.CLIPPED: "the reading is clipped",
    Flag.EXCLUDED: "excluded by the user",
}


def p_value(chi2: float, dof: int) -> float:
    """The chance that noise alone gives a χ² at least this large."""
    from scipy.special import chdtrc

    return float(chdtrc(dof, chi2))


def left_out(curve: Curve, used: Mask) -> Iterator[str]:
    remaining = ~used
    reasons = [((curve.flags & flag) != 0, reason) for flag, reason in _FLAG_REASONS.items()]
    reasons += [(curve.flags != 0, "flagged"), (remaining, "a value or its uncertainty is NaN or infinite")]
    for affected, reason in reasons:
        if count := np.count_nonzero(affected & remaining):
            yield f"{count} of {len(curve)} points {'was' if count == 1 else 'were'} left out: {reason}."
        remaining = remaining & ~affected


def estimated_weights(optimum: Optimum) -> Iterator[str]:
    noise = optimum.noise
    if not noise.estimated:
        return
    sizes = f"S_I {format_value(noise.current, 'A/cm²' if optimum.problem.curve.per_area else 'A', 2)}"
    if "relative" in noise.estimated:
        sizes += f" plus {_percent(noise.relative)} of the reading"
    if "voltage" in noise.estimated:
        sizes += f", S_V {format_value(noise.voltage, 'V', 2)}"
    yield (
        f"The current's uncertainty is not stated, so the weights were estimated from the data ({sizes}). "
        "χ²_red is then no test of the model, and has no p-value."
    )


def fails(optimum: Optimum) -> bool:
    """Whether the model does not describe the data."""
    if not optimum.noise.estimated:
        return _rejected(optimum.unexplained, optimum.dof)
    found = optimum.pattern
    ordered = optimum.noise.tied or found.is_systematic or found.significance > 2.5
    return ordered and found.correlation > 0.5 and misfit(optimum) > _SERIOUS_MISFIT[optimum.problem.curve.kind]


def _rejected(chi2: float, dof: int) -> bool:
    return chi2 > dof + 9 and p_value(chi2, dof) < UNLIKELY


def is_exact(optimum: Optimum) -> bool:
    """Residuals far below any uncertainty are rounding, whose patterns mean nothing."""
    return optimum.minimum.cost < 1e-3 * optimum.dof or misfit(optimum) < 1e-10


def model_quality(optimum: Optimum) -> Iterator[str]:
    cost, dof, found, estimated = optimum.minimum.cost, optimum.dof, optimum.pattern, optimum.noise.estimated
    subject = f"The model {optimum.problem.model} does not describe the data"
    if fails(optimum) and estimated:
        of = "Isc" if optimum.problem.curve.kind == "light" else "the current"
        yield (
            f"{subject}: it misses the points by about {_percent(misfit(optimum))} of {of}, far more than they "
            "scatter. An S-shape, hysteresis, roll-over or clipped points do this. "
            "Do not read the parameters as physical."
        )
    elif fails(optimum):
        chance = p_value(cost, dof)
        yield (
            f"{subject} within the stated uncertainties: χ²_red is {cost / dof:.3g} "
            f"(p {f'= {chance:.1g}' if chance > 1e-6 else '< 1e-06'}). Either the model is wrong or the uncertainties "
            "are too small. The error bars were not rescaled, and are too small as well."
        )
    elif optimum.excuse is not None and _rejected(cost, dof):
        yield (
            f"χ²_red is {cost / dof:.3g}, but the instruments' gain and offset limits explain that "
            f"({optimum.unexplained / dof:.2g} with them), mostly {optimum.excuse.culprit}. "
            "The systematic uncertainties hold their effect."
        )
    elif not estimated and cost < 0.5 * dof and p_value(cost, dof) > 1 - UNLIKELY:
        yield f"The points scatter less than stated (χ²_red {cost / dof:.2g}), so the error bars may be too wide."
    if found.is_systematic and not is_exact(optimum):
        widened = f" The error bars were widened {math.sqrt(found.redundancy):.1f} times for this." if estimated else ""
        yield (
            f"The residuals come in runs (changes of sign: {found.runs - 1}, where noise gives about "
            f"{found.expected_runs - 1:.0f}; correlation of neighbours: {found.correlation:.2f}). "
            "The model misses some of the curve's shape, or the conditions drifted."
            + (widened if found.redundancy > 1.1 else "")
        )


def outliers(optimum: Optimum) -> Iterator[str]:
    signed = (optimum.excuse or optimum.minimum).residuals
    residuals, voltage = np.abs(signed), optimum.problem.voltage
    if is_exact(optimum):
        return
    typical = float(np.median(residuals)) / 0.6745
    limit = max(_OUTLIER_SIGMAS, math.sqrt(2 * math.log(50 * len(residuals))))
    # Where the model misses a whole stretch of the curve, only a point that jumps is an outlier.
    far = residuals > (math.inf if optimum.pattern.is_systematic else limit * max(typical, 1.0))
    far |= _spikes(voltage, signed) & (residuals > (2.0 if optimum.noise.estimated else limit))
    if count := np.count_nonzero(far):
        worst = np.flatnonzero(far)[np.argsort(-residuals[far])[:3]]
        places = ", ".join(f"{voltage[k]:.4g} V" for k in worst) + (" and more" if count > 3 else "")
        yield (
            f"{count} outlier{'s lie' if count > 1 else ' lies'} far from the fit, at {places}. "
            "Outliers stay in the fit: exclude any that are faulty, and fit again."
        )


def drift(problem: Problem) -> Iterator[str]:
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
        yield (
            f"The temperature drifted by {change:+.2g} K during the sweep. The temperature laws corrected each point "
            f"to the mean, {problem.temperature_K:.2f} K. Settle for longer, or sweep faster."
        )


def weak_parameters(parameters: Mapping[str, Parameter], units: Mapping[str, str]) -> Iterator[str]:
    if names := [name for name, parameter in parameters.items() if parameter.status == "undetermined"]:
        yield (
            f"The points do not determine {', '.join(names)}: go by the 95 % interval, not the value. "
            "Measure over a wider range, fix a parameter, or use a simpler model."
        )
    for name, (value, sigma, _, status) in parameters.items():
        if status == "at-bound":
            yield f"{name} is at its bound, {format_value(value, units[name])}, so its interval is one-sided."
        elif status == "ok" and sigma > _POORLY_DETERMINED.get(name, math.inf) * value:
            yield f"{name} is poorly determined: ±{_percent(sigma / value)}."


def cell_count(problem: Problem, n_1: Parameter) -> Iterator[str]:
    curve, delivering = problem.curve, problem.voltage[problem.current > 0]
    advice = f"Check the number of cells in series (taken as {curve.cells}), the units and the temperature."
    reaches_open_circuit = curve.kind == "light" and 0 < len(delivering) < len(problem.voltage)
    volts = delivering.max() / curve.cells if reaches_open_circuit else None
    if volts is not None and (volts > _MOST_CELL_V or (curve.cells > 1 and volts < _LEAST_CELL_V)):
        yield f"The open-circuit voltage is about {volts:.2g} V a cell, which is unusual. {advice}"
    elif n_1.status in ("ok", "at-bound") and not 0.6 < n_1.value < 6:
        yield f"n_1 is {n_1.value:.3g}, which is unusual for one junction. {advice}"


def verdict(chi2: float, dof: int, optimum: Optimum) -> str:
    """A method's χ² in a few words, given the χ² fit."""
    if fails(optimum):
        return "the model does not describe the data"
    if optimum.noise.estimated:
        return "no test of the model: weights were estimated"
    if _rejected(optimum.minimum.cost, optimum.dof):
        return "the model describes the data within the instruments' calibration"
    chance = p_value(chi2, dof)
    if chance < UNLIKELY:
        return "this method fits worse than the noise allows"
    if chance < 0.01:
        return "the points scatter somewhat more than stated"
    return "the points scatter less than stated" if chance > 0.99 else "the model describes the data"


def misfit(optimum: Optimum) -> float:
    """A typical residual, as a share of Isc or, in the dark, of the current."""
    measured, modelled = optimum.problem.current, optimum.trial.current
    size = np.maximum(np.abs(measured), np.abs(modelled)) + 1e-300
    if optimum.problem.curve.kind == "dark":
        errors = (measured - modelled)[size.argsort()]
        # Currents that are lost in the noise have no relative error worth the name.
        noise = np.median(np.abs(np.diff(errors[: max(len(size) // 3, 3)])))
        return float(np.quantile(np.abs(errors) / np.maximum(np.sort(size), 50 * noise), 0.7))
    # On the steep part, a large error in current is only a small distance from the curve.
    distance = (measured - modelled) / np.hypot(1.0, optimum.trial.state.slope * misfit_resistance(optimum.problem))
    return float(np.sqrt(np.mean(distance**2)) / max(measured.max(), 1e-3 * size.max()))


def _spikes(voltage: Array, residuals: Array) -> Mask:
    """Points that jump off their neighbours' line. This finds an outlier that has inflated an estimated uncertainty."""
    spikes = np.zeros(len(voltage), dtype=bool)
    if len(voltage) >= 12:
        order = voltage.argsort(kind="stable")
        jumps = np.abs(np.diff(np.pad(residuals[order], 1, mode="reflect"), 2))
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(jumps, 7), 15)
        around = np.maximum(windows[:, :6].max(axis=1), windows[:, 9:].max(axis=1))
        spikes[order] = (jumps > 6 * around) & (jumps >= windows.max(axis=1))
    return spikes


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"
