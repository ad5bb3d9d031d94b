"""A quick walk up the curve, which finds where a sweep ends and how its current runs. None of it is recorded."""

import math

import numpy as np

from ivbench.acquisition.errors import BenchError
from ivbench.acquisition.events import Notice
from ivbench.acquisition.readout.outline import DARK_SHARE_OF_LIMIT, Outline, Reach
from ivbench.acquisition.readout.probe import OPEN, SKIP_CHECKS, Probe
from ivbench.acquisition.readout.source import Source
from ivbench.config.measurement import Measurement
from ivbench.formatting import format_value
from ivbench.physics.diode import thermal_voltage

_PAST_VOC = 0.15
# The room between a sweep's last current and the compliance, for drift since the survey.
_ROOM = 1.05
_MOST_STRIDES = 60
_REFINEMENTS = 8
_LONGEST_DELAY_S = 0.05
_GRID = 2001


def top_current(source: Source, reach: Reach, photocurrent: float) -> float:
    """The forward current at which the sweep ends, unless its stop voltage comes first."""
    if reach.max_current_A:
        return min(reach.max_current_A, source.max_current)
    if photocurrent > 0 and reach.stop_V is None:
        return _PAST_VOC * photocurrent
    return DARK_SHARE_OF_LIMIT * source.max_current


def survey(source: Source, plan: Measurement, reach: Reach, found: Probe, temperature_K: float) -> Outline:
    """Leaves the output on."""
    photocurrent = max(found.photocurrent, 0.0) if plan.lit else 0.0
    wanted = top_current(source, reach, photocurrent)
    start, stop = reach.start_V, reach.stop_V
    ceiling = source.max_voltage if stop is None else min(stop, source.max_voltage)
    needed = min(source.compliance_for("current", max(wanted, photocurrent)), source.max_current)
    # Where the power limit binds, the photocurrent must still flow, and the voltage gives way.
    limit = min(needed, max(source.allowed_current(max(abs(ceiling), -start)), _ROOM * photocurrent))
    walk = _Walk(source, plan, reach, found, temperature_K)
    walk.climb(min(ceiling, source.allowed_voltage(limit)), limit, min(wanted, limit / _ROOM))
    if limit < needed and walk.reached and (lower := 1.15 * walk.highest_V) < ceiling and not plan.lit:
        limit = min(needed, source.allowed_current(max(lower, -start)))
        walk.climb(lower, limit, min(wanted, limit / _ROOM))
    if source.bench.config.plan.checks and not walk.reached:
        walk.check_diode(stop is None)
    outline = walk.outline()
    _tell_if_cut(source, plan, reach, outline, wanted)
    return outline


def _tell_if_cut(source: Source, plan: Measurement, reach: Reach, outline: Outline, wanted: float) -> None:
    volts, amperes = outline.voltage[-1], outline.current[-1]
    if reach.stop_V is not None:
        cut = volts < reach.stop_V - 1e-3 and not (reach.max_current_A and amperes > 0.9 * wanted)
    else:
        cut = amperes < (0.0 if plan.lit else 0.5 * wanted)
    if cut:
        place = "short of Voc" if plan.lit and amperes < 0 else f"at {format_value(abs(amperes), 'A', 3)}"
        text = f"The sample's limits end this sweep at {format_value(volts, 'V', 3)}, {place}."
        source.bench.emit(Notice("warning", text))


class _Walk:
    def __init__(self, source: Source, plan: Measurement, reach: Reach, found: Probe, temperature_K: float) -> None:
        self._source, self._plan, self._found, self._start = source, plan, found, reach.start_V
        self._low_currents = reach.low_currents
        self._thermal_V = thermal_voltage(temperature_K, source.bench.config.sample.cells)
        self._points: list[tuple[float, float]] = []
        self._end = self._top = self._floor = 0.0
        self.reached = False

    @property
    def highest_V(self) -> float:
        return self._points[-1][0]

    def climb(self, top: float, limit: float, end: float) -> None:
        """Walk up to the current `end` or the voltage `top`, in strides too short for an ideal diode to pass it."""
        source, photocurrent = self._source, self._found.photocurrent
        self._start = max(self._start, -source.allowed_voltage(limit))
        source.bench.drive(source.setup("voltage", max(top, -self._start), limit, self._plan.autorange), 0.0)
        self._points, self._top, self._end = [(0.0, -photocurrent)], top, end
        span = abs(photocurrent) + end
        self._floor = max(3 * self._found.scatter, 1e-6 * span)
        if self._start < 0:
            self._visit(self._start)
        level = 0.0
        while level < top and self._points[-1][1] < end:
            through_diode = max(self._points[-1][1] + photocurrent, self._floor, 1e-4 * span)
            stride = self._thermal_V * math.log(1.1 * span / through_diode)
            level = min(level + max(stride, top / _MOST_STRIDES), top)
            self._visit(level)
        self.reached = self._points[-1][1] >= end
        self._refine(span)

    def _refine(self, span: float) -> None:
        if self._low_currents:
            for share in (0.01, 0.04, 0.12, 0.3):
                self._visit(share * self.highest_V)
        for _ in range(_REFINEMENTS):
            voltage, current = np.array(self._points).T
            widest = int(np.argmax(np.diff(current))) if len(current) > 1 else 0
            if len(current) < 2 or current[widest + 1] - current[widest] < 0.2 * span:
                return
            self._visit((voltage[widest] + voltage[widest + 1]) / 2)

    def _visit(self, level: float) -> None:
        reading = self._source.measure(level, min(self._plan.delay_s, _LONGEST_DELAY_S))
        # In compliance the cell is not at the level, but the point is on its curve all the same.
        point = (reading.voltage.value if reading.current.status else level, reading.current.value)
        if not math.isfinite(sum(point)):
            raise BenchError(f"The SMU overflows at {format_value(level, 'V')}. Check the cell's wiring for a short.")
        self._points = sorted([*self._points, point])

    def check_diode(self, open_ended: bool) -> None:
        """For a walk that came to its highest voltage before its current."""
        source, (voltage, current) = self._source, np.array(self._points).T
        assert source.bench.setup is not None
        full_scale = source.range_for("current", source.bench.setup.limit)
        floor = 2 * self._floor + 2 * source.offset("current", full_scale)
        if not self._found.conducts and abs(current[-1]) < floor:
            raise BenchError(f"{OPEN} {SKIP_CHECKS}")
        if open_ended and not self._plan.lit and current[-1] < 2.2 * np.interp(voltage[-1] / 2, voltage, current):
            raise BenchError(
                f"Up to {format_value(voltage[-1], 'V', 3)} the cell does not conduct like a diode. Either its "
                f"leads are the wrong way round, or sample.limits.max_voltage_V is too low. {SKIP_CHECKS}"
            )

    def outline(self) -> Outline:
        """Interpolated in the logarithm of the diode's current, in which the curve is nearly straight."""
        voltage, current = np.array(self._points).T
        photocurrent = self._found.photocurrent
        height = np.maximum.accumulate(np.arcsinh((current + photocurrent) / self._floor))
        end = float(np.interp(math.asinh((self._end + photocurrent) / self._floor), height, voltage))
        low, high = max(self._start, voltage[0]), min(end, self._top)
        if not high - low > 1e-3:
            raise BenchError(
                f"The sweep has no room between {format_value(low, 'V', 3)} and {format_value(high, 'V', 3)}, where "
                "its current or voltage limit is reached. Lower start_V, or check the cell for a short."
            )
        grid = np.linspace(low, high, _GRID)
        rising = self._floor * (np.sinh(np.interp(grid, voltage, height)) + np.linspace(0, 1e-3, _GRID))
        return Outline(grid, rising - photocurrent)
