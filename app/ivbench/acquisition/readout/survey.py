"""A quick walk up the curve, which finds where a sweep ends and how its current runs. None of it is recorded."""

import math

import numpy as np

from ivbench.acquisition.errors import OPEN, SKIP_CHECKS, BenchError, CellFault, Miswired
from ivbench.acquisition.events import Notice
from ivbench.acquisition.readout.outline import DARK_SHARE_OF_LIMIT, Outline, Reach
from ivbench.acquisition.readout.probe import Probe
from ivbench.acquisition.readout.source import Source
from ivbench.acquisition.readout.trail import Trail
from ivbench.config.measurement import Measurement
from ivbench.formatting import format_value
from ivbench.physics.diode import thermal_voltage

_PAST_VOC = 0.15
# The room between a sweep's last current and the compliance, for drift since the survey.
_ROOM = 1.05
# The shortest stride, as a share of the highest voltage: below the knee, and beyond it.
_COARSE, _FINE = 1 / 60, 1 / 200
# As shares of the curve's span: what a stride aims at; from where on the curve's own slope can be trusted; the widest
# gap that interpolation bridges.
_AIM, _KNEE, _WIDEST_GAP = 1.025, 0.25, 0.3
_NOTICEABLY_V = 0.005
_REFINEMENTS = 8
_FAR_ABOVE_FLOOR = 30.0
_LONGEST_DELAY_S = 0.05
_GRID = 2001


def top_current(source: Source, reach: Reach, photocurrent: float) -> float:
    """The forward current at which the sweep ends, unless its stop voltage comes first."""
    if reach.max_current_A:
        return min(reach.max_current_A, source.max_current)
    if photocurrent > 0 and reach.stop_V is None:
        return _PAST_VOC * photocurrent
    return DARK_SHARE_OF_LIMIT * source.max_current


def survey(
    source: Source, plan: Measurement, reach: Reach, found: Probe, temperature_K: float, trails: dict[bool, Trail]
) -> Outline:
    """Leaves the output on. `trails` keeps this cell's surveys in the light and in the dark, which shorten the next."""
    photocurrent = max(found.photocurrent, 0.0) if plan.lit else 0.0
    wanted = top_current(source, reach, photocurrent)
    start, stop = reach.start_V, reach.stop_V
    ceiling = source.max_voltage if stop is None else min(stop, source.max_voltage)
    needed = min(source.compliance_for("current", max(wanted, photocurrent)), source.max_current)
    # Where the power limit or the SMU's envelope binds, the photocurrent must still flow, and the voltage gives way.
    limit = min(needed, max(source.allowed_current(max(abs(ceiling), -start)), _ROOM * photocurrent))
    if source.allowed_voltage(limit) < min(ceiling, source.allowed_voltage(photocurrent)):
        # The room above the photocurrent must not cost a corner of the envelope.
        limit = min(limit, source.smu_current(source.allowed_voltage(photocurrent)))
    walk = _Walk(source, plan, reach, found, temperature_K, trails.get(plan.lit) or trails.get(not plan.lit))
    walk.climb(min(ceiling, source.allowed_voltage(limit)), limit, min(wanted, limit / _ROOM))
    has_room = limit < needed and (not plan.lit or source.smu_current(ceiling) < min(needed, wanted))
    if has_room and walk.reached and (lower := _lower_top(source, walk.highest_V)) < ceiling:
        limit = min(needed, source.allowed_current(max(lower, -walk.lowest_V)))
        walk.climb(min(ceiling, source.allowed_voltage(limit)), limit, min(wanted, limit / _ROOM))
    if source.bench.config.plan.checks and not walk.reached:
        walk.check_diode(stop is None)
    outline = walk.outline()
    if not (walk.guided and plan.lit in trails):
        trails[plan.lit] = walk.trail()
    _tell_if_cut(source, plan, reach, outline, wanted)
    return outline


def _lower_top(source: Source, reached_V: float) -> float:
    """A voltage with room for more current than the walk has reached, but not beyond the envelope's next corner."""
    return min(1.15 * reached_V, source.smu_voltage(source.smu_current(1.01 * reached_V)) or math.inf)


def _tell_if_cut(source: Source, plan: Measurement, reach: Reach, outline: Outline, wanted: float) -> None:
    if (lowest := float(outline.voltage[0])) > reach.start_V + _NOTICEABLY_V * source.cells and reach.start_V < 0:
        text = f"This sweep begins at {format_value(lowest, 'V', 3)}, not at {format_value(reach.start_V, 'V', 3)}"
        source.bench.emit(Notice("warning", f"{text}: that is as far as the sample's limits and the SMU allow."))
    volts, amperes = outline.voltage[-1], outline.current[-1]
    if reach.stop_V is not None:
        cut = volts < reach.stop_V - 1e-3 and not (reach.max_current_A and amperes > 0.9 * wanted)
    else:
        cut = amperes < (0.0 if plan.lit else 0.5 * wanted)
    if cut:
        place = "short of Voc" if plan.lit and amperes < 0 else f"at {format_value(abs(amperes), 'A', 3)}"
        end = f"this sweep at {format_value(volts, 'V', 3)}, {place}."
        setup, limits = source.bench.setup, source.limits
        assert setup is not None
        if volts >= setup.max_level - 1e-3:
            by_smu = setup.max_level >= source.smu_voltage(setup.limit) and setup.max_level < limits.max_voltage_V
        else:
            by_smu = source.smu_current(setup.max_level) <= setup.limit < limits.max_current_A
        beyond = f"The device is beyond this SMU, which reaches {source.smu_reach}. That ends {end}"
        text = beyond if by_smu else f"The sample's limits end {end}"
        source.bench.emit(Notice("warning", text))


class _Walk:
    def __init__(
        self, source: Source, plan: Measurement, reach: Reach, found: Probe, temperature_K: float, earlier: Trail | None
    ) -> None:
        self._temperature_K, self._earlier = temperature_K, earlier
        self._source, self._plan, self._found, self._start = source, plan, found, reach.start_V
        self._low_currents = reach.low_currents
        self._thermal_V = thermal_voltage(temperature_K, source.bench.config.sample.cells)
        self._points: list[tuple[float, float]] = []
        self._end = self._top = self._floor = 0.0
        self.reached = self.guided = False

    @property
    def lowest_V(self) -> float:
        return self._start

    @property
    def highest_V(self) -> float:
        return self._points[-1][0]

    def climb(self, top: float, limit: float, end: float) -> None:
        """Walk up to the current `end` or the voltage `top`, in strides too short for the cell to pass it by much."""
        source, photocurrent = self._source, self._found.photocurrent
        self._start = max(self._start, -source.allowed_voltage(limit))
        source.bench.drive(source.setup("voltage", max(top, -self._start), limit, self._plan.autorange), 0.0)
        self._points, self._top, self._end = [(0.0, -photocurrent)], top, end
        span = abs(photocurrent) + end
        self._floor = max(3 * self._found.scatter, 1e-6 * span)
        if self._start < 0:
            self._visit(self._start)
        guide = self._earlier and self._earlier.at(self._temperature_K, self._gap_V, span, self._low_currents)
        self.guided = False
        level = self._follow(guide, span) if guide else 0.0
        while level < top and self._points[-1][1] < end:
            level = min(level + self._stride(span), top)
            self._visit(level)
        self.reached = self._points[-1][1] >= end
        self._refine(span)

    def trail(self) -> Trail:
        voltage, current = np.array(self._points).T
        return Trail(voltage, current + self._found.photocurrent, self._temperature_K, self._low_currents)

    @property
    def _gap_V(self) -> float:
        return self._source.bench.config.sample.band_gap.at_zero_eV * self._source.cells

    def _stride(self, span: float) -> float:
        """Past the knee, series resistance only flattens the logarithm, so the last two points' slope is safe too."""
        photocurrent, slope = self._found.photocurrent, self._thermal_V
        volts, through = self._points[-1][0], max(self._points[-1][1] + photocurrent, self._floor, 1e-4 * span)
        if through > _KNEE * span and len(self._points) > 1:
            before_V, before = self._points[-2][0], self._points[-2][1] + photocurrent
            if self._floor < before < through:
                slope = max(slope, min((volts - before_V) / math.log(through / before), volts))
        return max(slope * math.log(_AIM * span / through), (_FINE if through > _KNEE * span else _COARSE) * self._top)

    def _follow(self, guide: Trail, span: float) -> float:
        """Visit the knee and the end where the guide has them. If both lie alike off it, its other points serve too."""
        level = shift = 0.0
        shifts = []
        for share in (_KNEE, _AIM):
            level = min(max(guide.voltage_at(share * span) + shift, level + _FINE * self._top), self._top)
            volts, amperes = self._visit(level)
            if (through := amperes + self._found.photocurrent) <= guide.through[0]:
                return level
            shifts.append(shift := volts - guide.voltage_at(through))
            if level >= self._top or amperes >= self._end:
                break
        if len(shifts) == 2 and abs(shifts[1] - shifts[0]) < self._thermal_V:
            self.guided = True
            measured = np.array(self._points)[-2:, 0]
            voltage = guide.voltage + np.interp(guide.voltage + shifts[0], measured, shifts)
            # One that is near a measured point could only contradict it.
            apart = np.abs(voltage[:, None] - measured).min(axis=1) > self._thermal_V / 10
            kept = apart & (voltage > 0) & (voltage < measured[-1])
            borrowed = zip(
                voltage[kept].tolist(), (guide.through[kept] - self._found.photocurrent).tolist(), strict=True
            )
            self._points = sorted([*self._points, *borrowed])
        return level

    def _refine(self, span: float) -> None:
        if self._low_currents and not self.guided:
            for share in (0.01, 0.04, 0.12, 0.3):
                self._visit(share * self.highest_V)
        for _ in range(0 if self.guided else _REFINEMENTS):
            voltage, current = np.array(self._points).T
            widest = int(np.argmax(np.diff(current))) if len(current) > 1 else 0
            if len(current) < 2 or current[widest + 1] - current[widest] < _WIDEST_GAP * span:
                return
            self._visit((voltage[widest] + voltage[widest + 1]) / 2)

    def _visit(self, level: float) -> tuple[float, float]:
        reading = self._source.measure(level, min(self._plan.delay_s, _LONGEST_DELAY_S))
        # In compliance the cell is not at the level, but the point is on its curve all the same.
        point = (reading.voltage.value if reading.current.status else level, reading.current.value)
        if not math.isfinite(sum(point)):
            raise BenchError(f"The SMU overflows at {format_value(level, 'V')}. Check the cell's wiring for a short.")
        self._points = sorted([*self._points, point])
        return point

    def check_diode(self, open_ended: bool) -> None:
        """For a walk that came to its highest voltage before its current."""
        source, (voltage, current) = self._source, np.array(self._points).T
        assert source.bench.setup is not None
        full_scale = source.range_for("current", source.bench.setup.limit)
        floor = 2 * self._floor + 2 * source.offset("current", full_scale)
        # The contact may also have opened since the probe, or since the survey that let the probe skip its test.
        before = np.interp(voltage[-1], self._earlier.voltage, self._earlier.through) if self._earlier else 0.0
        should_conduct = not self._plan.lit and (open_ended or before > _FAR_ABOVE_FLOOR * floor)
        if abs(current[-1]) < floor and (should_conduct or not self._found.conducts):
            raise Miswired("open_contact", f"{OPEN} {SKIP_CHECKS}")
        if open_ended and not self._plan.lit and current[-1] < 2.2 * np.interp(voltage[-1] / 2, voltage, current):
            raise CellFault(
                f"Up to {format_value(voltage[-1], 'V', 3)} the cell does not conduct like a diode. Either its "
                f"leads are the wrong way round, or sample.limits.max_voltage_V is too low. {SKIP_CHECKS}",
                "dead",
                "it does not conduct like a diode",
            )

    def outline(self) -> Outline:
        """Interpolated in the logarithm of the diode's current, in which the curve is nearly straight."""
        voltage, current = np.array(self._points).T
        photocurrent = self._found.photocurrent
        height = np.maximum.accumulate(np.arcsinh((current + photocurrent) / self._floor))
        end = float(np.interp(math.asinh((self._end + photocurrent) / self._floor), height, voltage))
        low, high = max(self._start, voltage[0]), min(end, self._top)
        if not high - low > 1e-3:
            raise CellFault(
                f"The sweep has no room between {format_value(low, 'V', 3)} and {format_value(high, 'V', 3)}, where "
                "its current or voltage limit is reached. Lower start_V, or check the cell for a short.",
                "shorted",
                f"it reaches the sweep's highest current at only {format_value(high, 'V', 2)}",
            )
        grid = np.linspace(low, high, _GRID)
        rising = self._floor * (np.sinh(np.interp(grid, voltage, height)) + np.linspace(0, 1e-3, _GRID))
        return Outline(grid, rising - photocurrent)
