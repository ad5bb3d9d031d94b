"""Telling dark from light, by the points and by what the file calls them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ivbench.curve import Kind, infer_kind
from ivbench.files.importer.columns.traces import Trace
from ivbench.files.importer.layout.context import Context
from ivbench.findings import FindingType

_DARK = re.compile(r"dark|dunkel|obscur|oscur|no.?light|light.?off|lamp.?off|unillum", re.I)
# "Light intensity" is also written over a dark curve, with a zero.
_LIGHT = re.compile(
    r"(?:(?<!high)(?<![fs])light|illum(?!ination))(?!.?(?:int|level|power|source|soak))|(?<![a-z])(?:hell|lit)(?![a-z])"
    r"|beleuchtet",
    re.I,
)
_KIND_STATED = re.compile(
    r"\W*(?:\w+[ _])?(?:kind|mode|type|illumination|conditions?|measurement|state)\s*[:=\t,]\W*([\w ]+)\W*", re.I
)
_SWITCH = re.compile(
    r"\W*(?:(?P<dark>dark)|light|lamp|illumination|illuminated|shutter)\s*[:=\t,]\W*"
    r"(?:(?P<on>on|yes|true|open)|off|no|false|closed|none)\W*",
    re.I,
)
_MOST_WORDS_IN_A_TITLE = 6

KIND_CONFLICT = FindingType(
    "kind.conflict", "warning", "A name says dark or light, and the points say the other.", "kind"
)


class Named(NamedTuple):
    """`is_own` if the name is this curve's alone, and not the whole file's."""

    kind: Kind
    where: str
    is_own: bool


def kind_in(text: str) -> Kind | None:
    rest, dark = _DARK.subn("", text)
    light = _LIGHT.search(rest)
    return None if bool(dark) == bool(light) else "dark" if dark else "light"


def decide_kinds(traces: Sequence[Trace], context: Context, file_name: str) -> list[Kind]:
    """For the curves of one table."""
    seen = [infer_kind(trace.voltage, trace.current) for trace in traces]
    for_table = _named_in(context)
    # Light is the usual case, so the word "dark" counts even beside the word "light".
    in_name = "dark" if _DARK.search(file_name) else kind_in(file_name)
    if for_table is None and in_name and not _may_hold_both(traces, seen, context):
        for_table = Named(in_name, "The file's name", is_own=False)
    return [
        _decide(trace, its, Named(own, "The file", True) if (own := kind_in(trace.label)) else for_table)
        for trace, its in zip(traces, seen, strict=True)
    ]


def _may_hold_both(traces: Sequence[Trace], seen: Sequence[Kind], context: Context) -> bool:
    """A file that holds both kinds can be named after only one of them."""
    plain = {kind for trace, kind in zip(traces, seen, strict=True) if kind == "dark" or _has_knee(trace)}
    return len(plain) > 1 or (context.place[1] > 1 and bool(plain))


def _named_in(context: Context) -> Named | None:
    if kind := kind_in(context.title):
        return Named(kind, "The file", is_own=True)
    lines = [line for line in context.lines if len(line) < 80]
    for line in reversed(lines):
        if (stated := _KIND_STATED.fullmatch(line)) and (kind := kind_in(stated[1])):
            return Named(kind, "The file", is_own=True)
        if switch := _SWITCH.fullmatch(line):
            return Named("dark" if bool(switch["dark"]) == bool(switch["on"]) else "light", "The file", is_own=False)
    titles = [line for line in lines if not re.search(r"[:=\t]", line) and len(line.split()) <= _MOST_WORDS_IN_A_TITLE]
    kind = kind_in(" ".join(titles)) if context.place[1] == 1 else None
    return Named(kind, "The file's title", is_own=False) if kind else None


def _decide(trace: Trace, seen: Kind, named: Named | None) -> Kind:
    """A name can outweigh the points: a dead cell in the light looks dark, and stray light gives some current."""
    if named is None or named.kind == seen:
        return seen
    if named.kind == "light":
        kind: Kind = "light" if named.is_own else "dark"
        fault = "illuminated, but it delivers no photocurrent"
    elif _has_knee(trace):
        kind, fault = "light", "dark, but its shape is that of a lit cell"
    else:
        kind, fault = "dark", "dark, but it has a current at 0 V, as from stray light"
    trace.findings.append(KIND_CONFLICT(f"{named.where} calls this curve {fault}. It was taken as {kind}.", kind=kind))
    return kind


def _has_knee(trace: Trace) -> bool:
    voltage, current = trace.by_voltage()
    short_circuit = np.interp(0.0, voltage, current)
    open_circuit = voltage[current > 0].max(initial=0.0)
    return short_circuit > -0.05 * current.min() and (voltage * current).max() > 0.4 * short_circuit * open_circuit
