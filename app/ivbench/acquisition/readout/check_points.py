"""Reading the same two levels before and after a scan, to learn what changed meanwhile."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ivbench.acquisition.bench.roles import ShutterRole
from ivbench.acquisition.readout.meter import Meter, Sample
from ivbench.acquisition.readout.outline import Outline
from ivbench.acquisition.readout.soundness import Check, Soundness
from ivbench.acquisition.readout.source import Source
from ivbench.config.measurement import Measurement
from ivbench.files.drift import Drift
from ivbench.files.points import Point, Points
from ivbench.files.sweeps import Sweep, make_curve
from ivbench.findings import Finding
from ivbench_drivers.roles import Quantity, SourceReading

if TYPE_CHECKING:
    from ivbench.acquisition.readout.station import RunContext

_LONGEST_DELAY_S = 0.05
# The check on the diode keeps this far below the sweep's highest current, which leaves room for warming.
_SHARE_OF_TOP = 0.5
_PAST_VOC = 0.075
# A reading at short circuit that has moved is taken twice more, to tell a spike. After the scan they are this far
# apart, to tell a slow cell from the lamp.
_REPEATS, _APART_S = 2, 0.15
# In standard deviations, so that a quiet bench never pays for the repeats.
_MOVED = 4.0
# The probe was on another range, so only a clear difference from it counts.
_FROM_PROBE = 2e-3


class CheckPoints:
    """Of one measurement. Each scan is `open`ed, shown its readings, and `close`d."""

    def __init__(
        self,
        run: RunContext,
        plan: Measurement,
        source: Source,
        meter: Meter,
        outline: Outline,
        photocurrent: float,
        sourced: Quantity,
    ) -> None:
        self._run, self._plan, self._source, self._meter = run, plan, source, meter
        self._outline, self._photocurrent = outline, photocurrent
        self._shutter = run.bench.role(ShutterRole)
        top = float(outline.current[-1])
        current = min(_SHARE_OF_TOP * top, _PAST_VOC * photocurrent if plan.lit else top, top)
        self._diode = current if sourced == "current" else float(outline.voltage_at(current))
        self._short: float | None = min(0.0, float(outline.voltage[-1]))
        if sourced == "current":
            # If the lamp had failed, a current near Isc would drive the cell into reverse bias.
            self._short = None if plan.lit else float(outline.current[0])
        # Nothing more than needed comes between the two scans of a hysteresis loop.
        self._repeats = _REPEATS if plan.lit and plan.is_curve and len(plan.directions) == 1 else 0
        self._rows: list[Point] = []
        self._latest: dict[bool, Check] = {}

    def open(self, from_top: bool) -> None:
        """It ends on the side where the scan begins. A scan that follows at once starts from the last one's close."""
        self._soundness = Soundness(self._source, self._meter, self._outline, self._photocurrent, self._plan)
        if self._rows and not self._plan.bias_s:
            self._rows = [Point(**vars(row) | {"closing": 0}) for row in self._rows if row.closing]
            for on_diode in sorted(self._latest, reverse=not from_top):
                level, reading = self._latest[on_diode]
                self._soundness.see(level, [reading])
        else:
            self._rows = []
            self._read_both(closing=False, diode_last=from_top)
        self._fault = self._soundness.lasting_fault(self._latest.get(False), self._latest[True])

    def see(self, level: float, samples: Sequence[Sample]) -> None:
        self._soundness.see(level, [self._as_recorded(sample) for sample in samples])

    def close(self, sweep: Sweep, at_top: bool) -> Points:
        """The opening and the closing readings. It ends on the side where the scan did."""
        self._read_both(closing=True, diode_last=at_top)
        checks = sweep.no_checks()
        for row in self._rows:
            checks.append(row)
        if self._plan.lit and self._plan.is_curve:
            config = self._run.bench.config
            drift = Drift(checks, make_curve(checks, sweep, config), config.uncertainty.flicker)
            self._run.warmed_K = {self._shutter.moved_at: drift.warmed_K}
        return checks

    def fault(self) -> Finding | None:
        """What spoilt the scan, if anything did. Over a long record, a cell may fade by itself."""
        soundness = self._soundness
        lasting = soundness.lasting_fault(self._latest.get(False), self._latest[True])
        if self._fault or (lasting and self._plan.is_curve):
            return self._fault or lasting
        passing = soundness.passing_fault(self._read_again)
        return passing and (lasting or passing)

    def _read_both(self, closing: bool, diode_last: bool) -> None:
        readers: list[Callable[[bool], object]] = [self._read_short, self._read_diode]
        for read in readers if diode_last else readers[::-1]:
            read(closing)

    def _read_diode(self, closing: bool) -> None:
        self._read(self._diode, True, closing)

    def _read_short(self, closing: bool) -> None:
        if self._short is None:
            return
        first = self._read(self._short, False, closing)
        flicker = self._run.bench.config.uncertainty.flicker * self._photocurrent
        allowed = _MOVED * math.sqrt(2) * math.hypot(first.s_current_A, flicker)
        if closing:
            before = float(np.median([row.current_A for row in self._rows if not (row.on_diode or row.closing)]))
        else:
            before, allowed = self._photocurrent, allowed + _FROM_PROBE * self._photocurrent
        if abs(first.current_A - before) > allowed:
            for _ in range(self._repeats):
                self._run.bench.pace.wait(_APART_S * closing)
                self._read(self._short, False, closing)

    def _read(self, level: float, on_diode: bool, closing: bool) -> Point:
        run, shutter = self._run, self._shutter
        sample = self._meter.test(level, min(self._plan.delay_s, _LONGEST_DELAY_S))
        row, now = self._meter.point([sample], run.run_time(), run.thermostat.for_point()), run.bench.pace.clock.now()
        outline = self._outline
        vars(row).update(
            on_diode=int(on_diode),
            closing=int(closing),
            conductance_S=float(np.interp(sample.source.voltage.value, outline.voltage, outline.conductance))
            * on_diode,
            since_shutter_s=now - shutter.moved_at,
            since_first_light_s=now - min(shutter.first_lit_at, now),
            warmed_K=run.warmed_K.get(shutter.moved_at, 0.0),
        )
        self._rows.append(row)
        self._latest[on_diode] = level, self._as_recorded(sample)
        self.see(level, [sample])
        return row

    def _read_again(self, level: float, count: int) -> list[SourceReading]:
        delays_s = [min(self._plan.delay_s, _LONGEST_DELAY_S)] + [0.0] * (count - 1)
        return [self._as_recorded(self._meter.test(level, delay_s)) for delay_s in delays_s]

    def _as_recorded(self, sample: Sample) -> SourceReading:
        """With two wires the survey's voltages include the leads, so only the SMU's can be set against them."""
        four_wire = self._run.bench.config.bench.smu.four_wire
        return SourceReading(sample.voltage if four_wire else sample.source.voltage, sample.current)
