"""Turning curves to forward voltage and photocurrent positive."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.files.importer.columns import shape
from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding, FindingType
from ivbench.short_arrays import span

_SIGNS = {"positive": 1.0, "negative": -1.0}

VOLTAGE_REVERSED = FindingType(
    "sign.voltage_reversed", "note", "Forward bias is negative in the file.", "forward_voltage"
)
POLARITY_ASSUMED = FindingType(
    "sign.voltage_assumed", "warning", "The curve hardly rectifies, so its polarity is a guess.", "forward_voltage"
)
CURRENT_REVERSED = FindingType("sign.current_reversed", "note", "Photocurrent is negative in the file.", "photocurrent")
SIGN_RESTORED = FindingType(
    "sign.restored", "note", "The file holds the size of the current, with no sign.", "photocurrent"
)
ROWS_REVERSED = FindingType(
    "rows.reversed", "warning", "A scan that shares its voltage column is stored in the order of time."
)
NO_SWEEP = FindingType("curve.no_sweep", "problem", "The voltage hardly moves, as in a log over time.")
NO_DIODE = FindingType("curve.no_diode", "problem", "The current does not respond to the voltage.")

# Two scans of a cell, or two cells of a batch, differ by less than this share of their span.
_ALIKE = 0.15
_FEWEST_TO_JUDGE = 10
# A sweep with the leads reversed goes no further than this to the positive side, beside its negative one.
_LEAST_FORWARD = 0.5


class Signs(NamedTuple):
    """The file's convention, in the words of the options."""

    forward_voltage: str
    photocurrent: str


def orient(traces: list[Trace], options: ImportOptions) -> list[Signs]:
    """The curves of one table. One whose shape leaves its polarity open takes that of the others."""
    sides = [_forward_side(trace) for trace in traces]
    usual = -1.0 if np.array(sides).clip(-1, 1).sum() < -0.3 else 1.0
    signs = []
    for trace, side in zip(traces, sides, strict=True):
        forward = _turn_voltage(trace, side, usual, options)
        signs.append(Signs(forward, _turn_current(trace, options)))
    return signs


def _forward_side(trace: Trace) -> float:
    voltage, current = trace.by_voltage()
    return shape.forward_side(voltage, current) if voltage[-1] > voltage[0] else 1.0


def _turn_voltage(trace: Trace, side: float, usual: float, options: ImportOptions) -> str:
    if options.forward_voltage:
        sign = _SIGNS[options.forward_voltage]
    elif abs(side) >= 1:
        sign = float(np.sign(side))
        if sign < 0:
            trace.findings.append(
                VOLTAGE_REVERSED("Forward bias is negative in the file, so the voltage was reversed.")
            )
    else:
        sign = usual
        word = "positive" if sign > 0 else "negative"
        trace.findings.append(POLARITY_ASSUMED(f"The curve hardly rectifies. Forward bias was taken to be {word}."))
    trace.voltage = sign * trace.voltage + 0.0
    return "positive" if sign > 0 else "negative"


def _turn_current(trace: Trace, options: ImportOptions) -> str:
    if options.photocurrent in _SIGNS:
        trace.current = _SIGNS[options.photocurrent] * trace.current + 0.0
        return options.photocurrent
    voltage, current = trace.by_voltage()
    told = options.photocurrent == "magnitude"
    if (signed := shape.unfold(np.abs(current) if told else current, certain=told)) is not None:
        trace.current = np.empty_like(signed)
        trace.current[np.argsort(trace.voltage, kind="stable")] = signed
        if not told:
            trace.findings.append(SIGN_RESTORED("The file holds the size of the current, so its sign was restored."))
        return "magnitude"
    if shape.photocurrent_sign(voltage, current) > 0:
        return "positive"
    trace.current = -trace.current + 0.0
    trace.findings.append(CURRENT_REVERSED("Forward current is positive in the file, so the current was reversed."))
    return "negative"


def restore_order(traces: list[Trace]) -> None:
    """Some programs write a reverse scan as it was measured, beside the voltages of the forward one."""
    for first, second in pairwise(traces):
        share_voltages = first.pair.voltage is second.pair.voltage and np.array_equal(first.rows, second.rows)
        if share_voltages and _are_mirrored(first, second):
            trace = second if _rises_in_forward_bias(first) else first
            trace.voltage = trace.voltage[::-1]
            message = f"The current in {trace.pair.current} runs backwards against the voltages, and was turned round."
            trace.findings.append(ROWS_REVERSED(message))


def _are_mirrored(first: Trace, second: Trace) -> bool:
    (voltage, one), (_, other) = first.by_voltage(), second.by_voltage()
    if len(shape.split_sweeps(first.voltage)) > 1 or len(voltage) < 8:
        return False
    straight = min(np.std(one - other), np.std(one + other))
    mirrored = np.std(one - other[::-1])
    return bool(mirrored < min(_ALIKE * span(one), 0.4 * straight))


def _rises_in_forward_bias(trace: Trace) -> bool:
    voltage, current = trace.by_voltage()
    middle = current[len(current) // 2]
    return bool((abs(current[-1] - middle) > abs(current[0] - middle)) == (voltage[-1] > _LEAST_FORWARD * -voltage[0]))


def lack_of_a_diode(trace: Trace) -> list[Finding]:
    voltage, current = trace.by_voltage()
    if len(voltage) < _FEWEST_TO_JUDGE:
        return []
    scatter = shape.noise(current)
    if not span(current) < max(0.25 * np.abs(current).min(), 10 * scatter):
        return []
    if span(voltage) < 0.15 * np.abs(voltage).min():
        between = f"between {voltage[0]:.3g} and {voltage[-1]:.3g} V"
        return [NO_SWEEP(f"This is no sweep: the voltage stays {between}, as in a log of one operating point.")]
    if not _is_dead(voltage, current, scatter):
        return []
    cure = "Check the contacts, and that the sweep reaches forward bias."
    return [NO_DIODE(f"There is no diode in this curve: the current hardly changes with the voltage. {cure}")]


def _is_dead(voltage: Array, current: Array, scatter: float) -> bool:
    """Whether the sweep goes into forward bias, and the current is only an offset or noise."""
    if voltage[0] > 0.2 * voltage[-1] or voltage[-1] < -0.2 * voltage[0]:
        return False
    fifth = len(current) // 5
    change = abs(current[-2:].mean() - shape.median(current[:fifth]))
    bend = np.abs(current - np.interp(voltage, voltage[[0, -1]], current[[0, -1]])).max()
    is_offset = span(current) < 0.25 * np.abs(current).min() and bend < 0.1 * span(current) + 6 * scatter
    return bool(is_offset or (change < 3 * scatter and span(current) < 10 * scatter))
