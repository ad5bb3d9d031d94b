"""Telling whether the light and the contacts held throughout a scan.

Each reading is set against the survey's outline. Drift, hysteresis and the outline's own errors change that difference
slowly, and a lamp, a shutter or a probe makes it jump. A jump may also be the cell's own kink, so the two levels on
either side of it are read again: the scan is spoilt only if the jump is no longer there. A point with no current
is held to more: see `null_points`.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from ivbench.acquisition.readout.meter import Meter
from ivbench.acquisition.readout.null_points import NullPoints, Read, Spot
from ivbench.acquisition.readout.outline import Outline
from ivbench.acquisition.readout.source import Source
from ivbench.config.measurement import Measurement
from ivbench.files import spoilage
from ivbench.findings import Finding
from ivbench.formatting import format_value
from ivbench_drivers.roles import SourceReading

# As shares of the photocurrent. Less than this is a spike, which a fit sets aside.
_JUMP, _JUMP_TO_NOTHING = 0.04, 0.01
# A slow cell's photocurrent may change by this share after a step across the curve, less at each later reading.
_SLOW_CELL, _FADING = 0.5, 0.6
# The outline's error, as a share of the step in current between two readings.
_OUTLINE = 0.2
# A reading of just nothing is rare, so less of that error excuses it.
_OUTLINE_TO_NOTHING = 0.05
# An open contact still leaks, which the lowest ranges can read. This share of the expected current is nothing too.
_LEAK = 1e-4
# In the dark: as shares of the current itself, of the sweep's highest, and of that again for a photocurrent at 0 V.
_DARK_JUMP, _DARK_FLOOR, _DARK_LIT = 0.03, 0.002, 0.02
# No slow cell loses so much of its current.
_LEFT = 0.3
# In standard deviations, or in the scan's usual jumps, which show any flicker.
_BEYOND_NOISE = 10.0
_NOTHING = 5.0
_REMEMBERED = 200
# In a short scan a fault makes most of the jumps itself, so they never excuse more than this share of the photocurrent.
_MOST_FLICKER = 0.3
# Above this share of the highest voltage, a cell conducts even with no light.
_CONDUCTING = 0.85
_NEAR_ZERO = 0.01

_CHECK_LAMP = "Check the lamp and the shutter."
_CHECK_PROBES = "Check the probes and the leads."

Check = tuple[float, SourceReading]
"""A check point's level, and what was read there."""


class _Seen(NamedTuple):
    """Forward current is positive. `floor` is the most that the ammeter reads of no current, less its `zero`."""

    level: float
    voltage: float
    current: float
    expected: float
    floor: float
    zero: float
    sigma: float

    @property
    def residual(self) -> float:
        return self.current - self.expected

    @property
    def is_nothing(self) -> bool:
        return abs(self.current) < self.floor


class _Suspect(NamedTuple):
    size: float
    allowed: float
    before: _Seen
    after: _Seen


class Soundness:
    """Keeps the worst jumps, and only of a curve its null points, so a track of any length takes no memory."""

    def __init__(self, source: Source, meter: Meter, outline: Outline, photocurrent: float, plan: Measurement) -> None:
        self._source, self._noise = source, meter.current_noise()
        self._sources_voltage = source.bench.setup is not None and source.bench.setup.source == "voltage"
        self._voltage, self._current = outline.voltage, outline.current
        if outline.voltage[0] > 0:
            self._voltage, self._current = np.append(0.0, outline.voltage), np.append(-photocurrent, outline.current)
        self._span_V, self._span_A = float(np.abs(self._voltage).max()), float(np.abs(self._current).max())
        self._steepest = float(outline.conductance.max())
        # A current source can drive the voltage beyond the outline's top.
        beyond = self._voltage[-1] + self._span_V, self._current[-1] + outline.conductance[-1] * self._span_V
        self._voltage, self._current = np.append(self._voltage, beyond[0]), np.append(self._current, beyond[1])
        self._photocurrent = photocurrent if plan.lit and photocurrent > _DARK_LIT * self._span_A else 0.0
        stated = source.bench.config.uncertainty
        self._flicker = math.sqrt(2) * stated.flicker * self._photocurrent
        self._last: _Seen | None = None
        self._stride = 0.0
        # What the ammeter reads of a dark cell at 0 V, by range. It is far better known than its limit of offset.
        self._zeros: dict[float, float] = {}
        self._jumps: deque[float] = deque(maxlen=_REMEMBERED)
        self._worst: dict[bool, _Suspect] = {}
        self._nulls = NullPoints(self._photocurrent) if plan.is_curve else None

    def see(self, level: float, readings: Sequence[SourceReading]) -> None:
        """The readings of one point."""
        seen = [self._follow(level, reading) for reading in readings]
        if self._nulls:
            self._nulls.see(self._spot(seen))

    def lasting_fault(self, short: Check | None, diode: Check) -> Finding | None:
        high = self._seen(*diode)
        if short is None:
            faded = high.residual > (1 - _LEFT) * self._photocurrent > 0
            return spoilage.LIGHT(f"The light failed: the cell's voltage fell. {_CHECK_LAMP}") if faded else None
        low = self._seen(*short)
        if self._photocurrent and -low.current < _LEFT * -low.expected:
            if high.is_nothing and low.is_nothing and high.voltage > _CONDUCTING * self._span_V:
                return spoilage.CONTACT(f"A contact opened: no current flows any more. {_CHECK_PROBES}")
            was, now = (format_value(abs(value), "A", 3) for value in (low.expected, low.current))
            return spoilage.LIGHT(f"The light failed: the photocurrent fell from {was} to {now}. {_CHECK_LAMP}")
        if self._photocurrent:
            return None
        if high.is_nothing and _LEFT * high.expected > high.floor:
            return spoilage.CONTACT(f"A contact opened: no current flows any more. {_CHECK_PROBES}")
        # A current source lets the light raise the voltage instead, which only the rough outline can judge.
        if -low.residual > (_DARK_LIT if low.current < -low.floor else _OUTLINE) * self._span_A + 2 * low.floor:
            given = format_value(-low.residual, "A", 2)
            return spoilage.LIGHT(f"Light reached the cell, which now gives {given}. Check the shutter and the cover.")
        return None

    def passing_fault(self, read: Callable[[float, int], Sequence[SourceReading]]) -> Finding | None:
        """`read` takes so many readings at a level. It is called only if a point was suspect."""

        def again(level: float, count: int) -> Spot:
            return self._spot([self._seen(level, reading) for reading in read(level, count)])

        if jumped := self._jump_gone(again):
            return jumped
        null = self._nulls.first_disproved(again) if self._nulls else None
        return null and _opened(null.voltage)

    def _follow(self, level: float, reading: SourceReading) -> _Seen:
        now, last = self._seen(level, reading), self._last
        if not math.isfinite(now.residual):
            return now
        if now.is_nothing and not self._photocurrent and abs(now.voltage) <= _NEAR_ZERO * self._span_V:
            if self._sources_voltage:
                self._zeros.setdefault(reading.current.range, now.current)
            return self._seen(level, reading)
        if last:
            jump = abs(now.residual - last.residual)
            if level != last.level and not now.is_nothing:
                self._jumps.append(jump)
            self._stride = max(abs(self._aim(level) - self._aim(last.level)) / self._span_V, _FADING * self._stride)
            self._suspect(_Suspect(jump, self._allowed(last, now, reading), last, now))
        if not now.is_nothing:
            self._last = now
        return now

    def _spot(self, seen: Sequence[_Seen]) -> Spot:
        count, zero = len(seen), sum(one.zero for one in seen) / len(seen)
        return Spot(
            level=seen[0].level,
            voltage=seen[0].voltage,
            current=zero + sum(one.current for one in seen) / count,
            zero=zero,
            expected=zero + sum(one.expected for one in seen) / count,
            sigma=math.hypot(max(one.sigma for one in seen) / math.sqrt(count), self._flicker),
            readings=count,
            is_null=any(one.is_nothing for one in seen),
        )

    def _jump_gone(self, read: Read) -> Finding | None:
        usual = min(_BEYOND_NOISE * median(self._jumps or [0.0]), _MOST_FLICKER * self._photocurrent)
        for _, (size, allowed, before, after) in sorted(self._worst.items(), reverse=True):
            if size <= usual:
                continue
            first, second = (read(x.level, 1).residual - x.residual for x in (before, after))
            if abs(second - first) > max(size / 2, allowed, usual):
                return self._cause(after, size)
        return None

    def _cause(self, odd: _Seen, size: float) -> Finding:
        where, again = format_value(odd.voltage, "V", 3), "but not when it was read again"
        if odd.is_nothing and (not self._photocurrent or odd.voltage > _CONDUCTING * self._span_V):
            return _opened(odd.voltage)
        text = f"The current jumped by {format_value(size, 'A', 2)} at {where}, {again}."
        return spoilage.CHANGED(
            f"{text} Check the lamp, the shutter and the probes.", voltage_V=odd.voltage, jump_A=size
        )

    def _suspect(self, one: _Suspect) -> None:
        worst = self._worst.get(one.after.is_nothing)
        if one.size > one.allowed and (worst is None or one.size - one.allowed > worst.size - worst.allowed):
            self._worst[one.after.is_nothing] = one

    def _allowed(self, last: _Seen, now: _Seen, reading: SourceReading) -> float:
        noise = last.floor + now.floor
        step = (_OUTLINE_TO_NOTHING if now.is_nothing else _OUTLINE) * abs(now.expected - last.expected)
        if not self._photocurrent:
            return noise + step + _DARK_JUMP * max(abs(last.expected), abs(now.expected)) + _DARK_FLOOR * self._span_A
        noise += _BEYOND_NOISE * self._steepest * self._source.sigma("voltage", reading.voltage)
        share = _JUMP_TO_NOTHING if now.is_nothing else _JUMP + _SLOW_CELL * self._stride
        return noise + _NOTHING * self._flicker + share * self._photocurrent + step

    def _aim(self, level: float) -> float:
        """The voltage that a level was meant to give. A fault must not excuse itself by the voltage that it caused."""
        return level if self._sources_voltage else float(np.interp(level, self._current, self._voltage))

    def _seen(self, level: float, reading: SourceReading) -> _Seen:
        voltage, current, source = reading.voltage.value, reading.current, self._source
        assumed = source.sigma("current", current)
        floor, zero = _NOTHING * assumed, self._zeros.get(current.range)
        floor += source.offset("current", current.range) if zero is None else (math.sqrt(2) - 1) * floor
        expected = float(np.interp(voltage, self._voltage, self._current))
        floor = max(floor, _LEAK * abs(expected))
        zero = zero or 0.0
        return _Seen(
            level, voltage, current.value - zero, expected - zero, floor, zero, max(assumed, self._noise(current))
        )


def _opened(voltage: float) -> Finding:
    text = f"A contact opened for a while: no current flowed at {format_value(voltage, 'V', 3)}. {_CHECK_PROBES}"
    return spoilage.CONTACT(text, voltage_V=voltage)
