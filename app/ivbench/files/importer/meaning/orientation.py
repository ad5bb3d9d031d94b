"""Turning curves to forward voltage and photocurrent positive, and telling dark from light."""

import re
from typing import NamedTuple

import numpy as np

from ivbench.curve import Kind, infer_kind
from ivbench.files.importer.columns import shape
from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import FindingType

_DARK = re.compile(r"dark|dunkel|obscur|oscur|no.?light|light.?off|unillum", re.I)
# "Light intensity" is also written over a dark curve, with a zero.
_LIGHT = re.compile(r"(?:light|illum(?!ination))(?!.?(?:int|level|power|source|soak))|\bhell\b|beleuchtet", re.I)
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
KIND_CONFLICT = FindingType(
    "kind.conflict", "warning", "A name says dark or light, and the points say the other.", "kind"
)


class Signs(NamedTuple):
    """The file's convention, in the words of the options."""

    forward_voltage: str
    photocurrent: str


def orient(traces: list[Trace], options: ImportOptions) -> list[Signs]:
    """The curves of one table. One whose shape leaves its polarity open takes that of the others."""
    sides = [_forward_side(trace) for trace in traces]
    usual = -1.0 if np.clip(sides, -1, 1).sum() < -0.3 else 1.0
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


def kind_in(text: str) -> Kind | None:
    rest, dark = _DARK.subn("", text)
    light = _LIGHT.search(rest)
    return None if bool(dark) == bool(light) else "dark" if dark else "light"


def decide_kind(trace: Trace, named: Kind | None, options: ImportOptions) -> Kind:
    """The shape decides, unless the file names the kind: a dead cell in the light looks dark."""
    if options.kind:
        return options.kind
    seen = infer_kind(trace.voltage, trace.current)
    if named == "light" and seen == "dark":
        trace.findings.append(KIND_CONFLICT("The file calls this curve illuminated, but it delivers no photocurrent."))
    elif named == "dark" and seen == "light":
        if _has_knee(trace):
            trace.findings.append(KIND_CONFLICT("The file calls this curve dark, but its shape is that of a lit cell."))
            return "light"
        trace.findings.append(KIND_CONFLICT("The file calls this curve dark, but it has a current at 0 V."))
    return named or seen


def _has_knee(trace: Trace) -> bool:
    voltage, current = trace.by_voltage()
    short_circuit = np.interp(0.0, voltage, current)
    open_circuit = voltage[current > 0].max()
    return short_circuit > -0.05 * current.min() and (voltage * current).max() > 0.4 * short_circuit * open_circuit
