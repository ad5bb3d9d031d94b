"""Proving the sense leads before a voltage is sourced through them.

A voltage source whose sense lead is open pushes on to its compliance, and its own reading shows nothing of that.
A current source does not depend on the sense leads. So a harmless current is sourced, and the voltage that the sense
leads bring back is set against the one seen with two wires.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ivbench.acquisition.errors import OPEN, SKIP_CHECKS, Miswired
from ivbench.formatting import format_value
from ivbench_drivers.roles import SourceReading

if TYPE_CHECKING:
    from ivbench.acquisition.readout.source import Source

# Enough to charge a cell's capacitance within some tens of milliseconds.
_SHARE_OF_LIMIT, _LEAST_A = 1e-4, 1e-6
# An ideal diode's current grows 350-fold over this, so a stride from below that share stays far below the limit.
_STRIDE_V_PER_CELL = 0.15
# Far above a voltmeter's offset, and above what a floating input is likely to show.
_TELLING_V_PER_CELL = 0.05
# The voltage of a slow or flickering cell moves between the two readings.
_AGREEMENT = 0.25
# As of a poor needle probe.
_MOST_LEAD_OHM = 100.0
# A cell of large capacitance gets time before its leads are blamed.
_WAITS_S = (0.0, 0.1, 0.3, 1.0)


def check_sense(source: Source, short_A: float | None = None, forward: SourceReading | None = None) -> None:
    """Returns only if the sense leads are sound. The current at 0 V, and a 2-wire reading, may be at hand."""
    photocurrent = abs(source.short_circuit(four_wire=False).current.value if short_A is None else short_A)
    enough = max(_SHARE_OF_LIMIT * source.max_current, _LEAST_A)
    telling = _TELLING_V_PER_CELL * source.cells
    if photocurrent >= enough and abs(open_circuit := _voltage_at(source, 0.0, photocurrent, False)) >= telling:
        _compare(source, 0.0, photocurrent, open_circuit)
    elif point := _conducting(source, forward, enough):
        _compare(source, point.current.value, point.current.value, point.voltage.value)
    elif source.bench.config.plan.checks:
        raise Miswired("open_contact", f"{OPEN} {SKIP_CHECKS}")
    source.role.trust_sense()


def _conducting(source: Source, point: SourceReading | None, enough: float) -> SourceReading | None:
    """The first forward voltage at which enough current flows; or the highest, if any flows there."""
    top = min(source.max_voltage, source.allowed_voltage(enough))
    while not (point and (_is_clear(source, point, enough) or point.voltage.value > 0.99 * top)):
        # A device that has come to some volts with next to no current has more junctions than the config says.
        reached = point.voltage.value if point else 0.0
        level = min(max(reached + _STRIDE_V_PER_CELL * max(source.cells, reached), source.test_voltage), top)
        setup = source.setup("voltage", top, source.max_current, autorange=True)
        source.bench.drive(replace(setup, four_wire=False), level)
        point = source.measure(level)
        if point.current.status:
            break
    return point if _is_clear(source, point, 0.0) else None


def _is_clear(source: Source, point: SourceReading, least: float) -> bool:
    return point.current.value > max(least, 2 * source.floor(point.current))


def _voltage_at(source: Source, level: float, span: float, four_wire: bool, wait_s: float = 0.0) -> float:
    setup = replace(source.setup("current", min(span, source.max_current), source.max_voltage), four_wire=four_wire)
    source.bench.drive(setup, level, on_trial=True)
    source.bench.pace.wait(wait_s)
    # Not held against the limits: the current is known to be harmless, and the voltage is what is in doubt.
    return source.bench.retry(partial(source.read, level)).voltage.value


def _compare(source: Source, level: float, span: float, two_wire: float) -> None:
    level = min(level, source.max_current)
    # Two wires also see the drop in the leads and in a shunt.
    drop = level * (_MOST_LEAD_OHM + source.shunt_ohm)
    lowest = max((1 - _AGREEMENT) * abs(two_wire) - drop, 0.05 * abs(two_wire))
    for wait_s in _WAITS_S:
        four_wire = _voltage_at(source, level, span, True, wait_s)
        seen = four_wire * np.sign(two_wire)
        if lowest <= seen <= (1 + _AGREEMENT) * abs(two_wire):
            return
        if seen <= -lowest:
            break
    raise _fault(two_wire, four_wire, swapped=seen <= -lowest)


def _fault(two_wire: float, four_wire: float, swapped: bool) -> Miswired:
    seen = f"{format_value(four_wire, 'V', 3)} where the force leads show {format_value(two_wire, 'V', 3)}"
    if swapped:
        return swapped_sense(f"They show {seen}.")
    return Miswired(
        "open_sense",
        f"A sense lead is open: the sense leads show {seen}. No voltage was sourced through them. Check both sense "
        "leads and their probes, and the cell for a short. With two wires only, set bench.smu.four_wire = false.",
    )


def swapped_sense(evidence: str) -> Miswired:
    cure = "Put sense HI beside force HI, and sense LO beside force LO."
    return Miswired("swapped_sense", f"The sense leads are swapped. {evidence} {cure}")
