"""What limits each parameter of a fit, and what would help."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ivbench.analysis.information import Knowledge, prospects
from ivbench.curve import Array
from ivbench.findings import Finding, FindingType, sentences
from ivbench.fitting.judging.widths import BARS_WIDENED
from ivbench.fitting.result import FitResult
from ivbench.fitting.solving.problem import DIODES
from ivbench.formatting import format_value
from ivbench.physics.diode import voltage
from ivbench.physics.uncertainty import Budget
from ivbench.quantities import PARAMETERS

# Each term of a Budget, and its cure.
_SOURCES = {
    "current": ("Current noise", "integrate for longer, average more readings, or use a lower current range"),
    "voltage": ("Voltage noise", "integrate for longer, or use a finer voltmeter or range"),
    "temperature": ("Temperature noise", "steady the stage, or read a finer thermometer more often"),
    "light": ("Lamp flicker", "use a monitor cell, or integrate over more of the flicker"),
}
# A relative standard deviation.
_WORTH_IMPROVING = 0.02
# Error bars that are widened this many times are three quarters slow noise.
_MOSTLY_SLOW = 2.0

MISFIT = FindingType("advice.misfit", "note", "The model limits the result, so more points will not help.")
IDEALITY = FindingType("advice.ideality", "note", "One sweep cannot determine an ideality factor.")
RANGE = FindingType("advice.range", "note", "A wider sweep would determine a resistance better.")
NOISE = FindingType("advice.noise", "note", "Which noise limits the parameters, and what halving it would gain.")
SLOW_NOISE = FindingType("advice.slow_noise", "note", "Drift or correlated noise limits the parameters.")
SYSTEMATICS = FindingType("advice.systematics", "note", "Systematic errors exceed the noise.")


def advise(result: FitResult) -> list[str]:
    """The sentences of `suggestions`."""
    return sentences(suggestions(result))


def suggestions(result: FitResult) -> list[Finding]:
    """A few things that would help, the most useful first."""
    if not result.within_noise:
        return [_on_a_misfit(result)]
    if result.rmse_A <= 1e-9 * np.abs(result.problem.current).max():
        return []
    with np.errstate(all="ignore"):
        if slow := _on_slow_noise(result):
            flicker = (one for one in _on_noise(result) if one.values["source"] == "light")
            return [slow, *flicker, *_on_idealities(result), *_on_systematics(result)]
        return [*_on_idealities(result), *_on_range(result), *_on_noise(result), *_on_systematics(result)]


def variance_shares(result: FitResult) -> dict[str, dict[str, float]]:
    """For each free parameter, the share of its random variance that each term of σ_total makes."""
    problem, readings = result.problem, result.noise.readings
    terms = result.noise.budget(problem, result.trial)
    parts = np.array([((result.gain * term) ** 2).sum(axis=1) for term in terms])
    if readings is not None:
        by_reading = readings.total(result.gain * problem.per_kelvin(result.trial)) * readings.sigma
        parts[Budget._fields.index("temperature")] = (by_reading**2).sum(axis=1)
    return {
        name: dict(zip(Budget._fields, (part / part.sum()).tolist(), strict=True))
        for name, part in zip(result.free, parts.T, strict=True)
        if 0 < part.sum() < math.inf
    }


def _on_a_misfit(result: FitResult) -> Finding:
    cures = ["look for drift or hysteresis with a sweep in both directions", "fit a narrower range of voltage"]
    if result.model != "two-diode-free" and not result.selection:
        cures.insert(0, "try the model auto")
    if not result.weights_estimated:
        cures.append("check that the stated uncertainties are not too small")
    return MISFIT(f"The misfit limits this result, so more points will not help: {_listed(cures, 'or')}.")


def _on_slow_noise(result: FitResult) -> Finding | None:
    """The other advice takes the points' errors to be independent, and would promise what more points cannot give."""
    widened = BARS_WIDENED.among(result.findings)
    if widened is None or float(widened.values["factor"]) < _MOSTLY_SLOW:
        return None
    only_rounding = result.problem.rounding_sigma and not result.curve.drifts
    if result.excess.shapes is None and (result.excess.shared is None or only_rounding):
        return None
    cures = ["let the lamp and the cell settle", "use a monitor cell"] if result.kind == "light" else []
    return SLOW_NOISE(
        f"Errors that neighbouring points share limit {widened.values['parameter']}, and averaging will not remove "
        f"them: {_listed([*cures, 'shield against the mains', 'repeat the sweep'], 'or')}. If repeats leave the same "
        "residuals, the cause is the model.",
        parameter=widened.values["parameter"],
    )


def _on_idealities(result: FitResult) -> Iterator[Finding]:
    weak = [PARAMETERS[n] for _, n in DIODES if n in result.problem.free]
    weak = [name for name in weak if result.parameters[name].status != "ok"]
    if weak:
        yield IDEALITY(
            f"This sweep cannot tell {_listed(weak)} from the saturation current. Fix {'them' if weak[1:] else 'it'}, "
            "or measure at several temperatures and use the joint fit."
        )


def _on_range(result: FitResult) -> Iterator[Finding]:
    """What a fifth more points, beyond either end of the sweep, would do for the resistances."""
    measured, count = result.problem.voltage, min(max(result.n_used // 5, 3), 200)
    low, high, amperes = float(measured.min()), float(measured.max()), result.trial.current
    further = amperes.min() - np.ptp(amperes)
    top = float(voltage(result.diode, further, result.temperature_K, result.curve.cells))
    reverse = min(low, 0.0) - (high - low) / 2
    reach = {
        "R_sh": (low, reverse, f"down to {format_value(reverse, 'V', 2)}"),
        "R_s": (high, top, f"up to a forward current of {format_value(-further, 'A', 2)}"),
    }
    for name, (start, end, where) in reach.items():
        parameter = result.parameters[name] if name in result.free else None
        if parameter is None or not math.isfinite(end) or parameter.sigma < _WORTH_IMPROVING * parameter.value:
            continue
        factor = _shrinkage(result, np.linspace(start, end, count + 1)[1:])[result.free.index(name)]
        if factor >= 1.5:
            yield RANGE(
                f"The sweep's range limits {name}. If the sample allows it, {count} more points {where} "
                f"would make its uncertainty {factor:.2g} times smaller."
                if factor < 100
                else f"The sweep's range limits {name}. If the sample allows it, sweep {where}.",
                parameter=name,
                factor=float(factor),
            )


def _shrinkage(result: FitResult, voltages: Array) -> Array:
    """By what factor points at these voltages would shrink each free parameter's standard deviation."""
    knowledge = Knowledge(result, prospects(result, voltages))
    before = knowledge.variances
    for index in range(len(voltages)):
        knowledge.add(index)
    return np.sqrt(before / knowledge.variances)


def _on_noise(result: FitResult) -> Iterator[Finding]:
    led: dict[str, list[tuple[float, str]]] = {}
    for name, shares in variance_shares(result).items():
        source = max(shares, key=shares.__getitem__)
        led.setdefault(source, []).append((shares[source], name))
    for source, found in sorted(led.items(), key=lambda item: -len(item[1])):
        title, cure = _describe(result, source)
        (largest, first), *others = sorted(found, reverse=True)
        shares_text = [f"{_percent(largest)} of the variance of {first}"]
        shares_text += [f"{_percent(share)} of that of {name}" for share, name in others]
        estimated = ", as estimated from the scatter," if source in result.noise.estimated else ""
        yield NOISE(
            f"{title}{estimated} is {_listed(shares_text)}. Halving it would take "
            f"{_percent(1 - math.sqrt(1 - 0.75 * largest))} off the uncertainty of {first}: {cure}.",
            source=source,
            parameter=first,
            share=largest,
        )


def _describe(result: FitResult, source: str) -> tuple[str, str]:
    if source == "light" and result.curve.light is not None:
        return "The monitor cell's noise", "integrate its channel for longer, or give it a larger signal"
    if source == "temperature" and result.noise.readings is not None and len(result.noise.readings.sigma) == 1:
        return "The error of the sweep's one temperature", "read a calibrated thermometer during the sweep"
    return _SOURCES[source]


def _on_systematics(result: FitResult) -> Iterator[Finding]:
    led: dict[str, list[str]] = {}
    shifts = result.systematic_shifts
    for name in result.free:
        parameter = result.parameters[name]
        if parameter.status == "ok" and parameter.sigma_systematic > parameter.sigma:
            led.setdefault(max((abs(shift[name]), source) for source, shift in shifts.items())[1], []).append(name)
    if led:
        causes = [f"{_listed(names)} (mostly {source})" for source, names in led.items()]
        yield SYSTEMATICS(
            f"Systematic errors exceed the noise in {'; '.join(causes)}. Try calibration, or a better range."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _listed(items: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]
