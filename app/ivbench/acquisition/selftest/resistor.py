"""The SMU on the resistor: its force leads, its sense leads, its ranges and its buffered list."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ivbench.acquisition.errors import Miswired
from ivbench.acquisition.readout.sense import check_sense
from ivbench.acquisition.readout.source import Source
from ivbench.acquisition.selftest.load import highest_voltage
from ivbench.acquisition.selftest.result import Untested
from ivbench.formatting import format_measurement, format_value
from ivbench_drivers.roles import Quantity, Reading, SourceReading, SourceSetup

SETTLE_S = 0.05
# A 1 % resistor, warmed a little.
TOLERANCE = 0.015
_NOISE_ALLOWANCE = 5
_MOST_LEAD_OHM = 5.0
# What the SMUs can make up for between force and sense.
_MOST_LEAD_DROP_V = 1.0
# A range whose result is less certain than this has not been tested.
_USEFUL = 0.04
_SHARE_OF_RANGE = 0.8
# A sweep on a fixed range takes the one that holds its own current, which is some way below the limit.
_FIXED_RANGES_DOWN_TO = 0.02
_LIST = (0.2, 0.4, 0.6, 0.8, 1.0)


class Resistance(NamedTuple):
    """`error` is the limit, as a share, that the SMU's accuracy and noise set."""

    ohms: float
    error: float

    def __str__(self) -> str:
        return format_measurement(self.ohms, abs(self.ohms) * self.error, "Ω")

    def agrees(self, other: "Resistance") -> bool:
        return abs(self.ohms / other.ohms - 1) <= self.error + other.error


class Resistor:
    """Each check returns what it saw, or raises `Miswired`. They are meant to be made in the order below."""

    def __init__(self, source: Source, ohms: float) -> None:
        self.source, self.ohms = source, ohms
        self.volts = highest_voltage(source, ohms)
        self._config = source.bench.config
        self._four_wire = source.role.settings.four_wire

    def setup(self, limit: float | None = None, autorange: bool = False) -> SourceSetup:
        limit = limit or self.source.compliance_for("current", self.volts / self.ohms)
        return self.source.setup("voltage", self.volts, limit, autorange)

    def check_force_leads(self) -> str:
        source = self.source
        self._two_wire = self._ends(replace(self.setup(autorange=True), four_wire=False), self.volts)
        zero, top = self._two_wire
        # The source's own offset drives a current through the resistor.
        floor = source.floor(zero.current) + 5 * source.offset("voltage", zero.voltage.range) / self.ohms
        if zero.current.status or abs(zero.current.value) > max(floor, 0.05 * self.volts / self.ohms):
            text = f"At 0 V it gives {format_value(abs(zero.current.value), 'A', 3)}, which no resistor does."
            raise Miswired("not_a_resistor", f"{text} Put the resistor in place of the cell, and check for a short.")
        if top.current.value - zero.current.value < max(source.floor(top.current), 1e-3 * self.volts / self.ohms):
            cure = "Check the force leads, the resistor's contacts and bench.smu.terminals."
            raise Miswired("open_contact", f"No current flows, so a force lead or a contact is open. {cure}")
        self._loop = self.reference = self._resistance(zero, top)
        return f"{self._loop} at {format_value(top.current.value, 'A', 3)}, with the leads"

    def check_sense_leads(self) -> str:
        if not self._four_wire:
            raise Untested("the bench is set to two wires")
        source = self.source
        zero, top = self._two_wire
        check_sense(source, zero.current.value, top)
        self.reference = self._resistance(*self._ends(self.setup(), self.volts))
        leads = self._loop.ohms - self.reference.ohms - source.shunt_ohm
        doubt = self._loop.ohms * (self._loop.error + self.reference.error)
        if (leads - doubt) * source.max_current > 2 * _MOST_LEAD_DROP_V:
            text = f"The force leads have {format_value(leads, 'Ω', 3)}, more than sensing makes up for at the current"
            raise Miswired("lead_resistance", f"{text} limit. Clean the contacts, or use thicker leads.")
        if leads < doubt:
            return f"{self.reference}; the leads are below {format_value(max(leads, 0) + doubt, 'Ω', 2)}"
        return f"{self.reference}; sensing takes out {format_value(leads, 'Ω', 2)} of leads"

    def check_value(self) -> str:
        found = self.reference.ohms - (0.0 if self._four_wire else self.source.shunt_ohm)
        allowed = TOLERANCE * self.ohms + self.reference.error * self.reference.ohms
        if not -allowed <= found - self.ohms <= allowed + (0.0 if self._four_wire else _MOST_LEAD_OHM):
            raise Miswired(
                "wrong_resistance",
                f"The SMU reads {format_value(found, 'Ω')}, not {format_value(self.ohms, 'Ω')}. Check the resistor's "
                "value, that the cell is disconnected, and that the sense leads meet the force leads at the resistor.",
            )
        return f"{100 * (found / self.ohms - 1):+.2f} % from {format_value(self.ohms, 'Ω')}"

    def check_ranges(self) -> str:
        """Every range must give the resistance that the first did."""
        source, tested, untested = self.source, [], []
        for full_scale in self._current_ranges():
            setup = self.setup(min(full_scale, source.max_current))
            level = min(self.volts, _SHARE_OF_RANGE * setup.limit * min(self.ohms, self.reference.ohms))
            name = format_value(full_scale, "A")
            # Below that, the source's offset alone could drive the range into compliance.
            if level > 4 * source.offset("voltage", source.range_for("voltage", self.volts)) and self._agrees(
                self._ends(setup, level), f"its {name} range"
            ):
                tested.append(name)
            else:
                untested.append(name)
        tested += self._check_other_setups()
        if not tested:
            raise Untested("this resistor suits none of the plan's ranges")
        rest = f"; {', '.join(untested)} would need another resistor" if untested else ""
        return ", ".join(tested) + rest

    def check_list(self) -> str:
        source, levels = self.source, [share * self.volts for share in _LIST]
        source.bench.drive(self.setup(), levels[0])
        readings = source.bench.retry(partial(source.bench.smu.run_list, levels, SETTLE_S))
        for level, reading in zip(levels, readings, strict=True):
            source.verify(level, reading)
            source.check_limits(reading)
        self._agrees((readings[0], readings[-1]), "a buffered list")
        source.role.check_still_on()
        return f"{len(levels)} points, {format_value(1e3 * readings[-1].time_s / (len(levels) - 1), '', 3)} ms apart"

    def _current_ranges(self) -> list[float]:
        source = self.source
        highest = source.range_for("current", source.max_current)
        autorange = any(plan.autorange for plan in self._config.plan.sweeps)
        lowest = 0.0 if autorange else _FIXED_RANGES_DOWN_TO * source.max_current
        return [entry.range for entry in source.bench.smu.accuracy("current") if lowest <= entry.range <= highest][::-1]

    def _check_other_setups(self) -> list[str]:
        source, tested = self.source, []
        amperes = self.volts / max(self.ohms, self.reference.ohms)
        wide = source.setup("voltage", source.max_voltage, source.compliance_for("current", amperes))
        level = min(self.volts, _SHARE_OF_RANGE * wide.limit * self.ohms)
        ends = self._ends(wide, level)
        if self._agrees(ends, f"its {(name := format_value(ends[0].voltage.range, 'V'))} range"):
            tested.append(name)
        if any(getattr(plan, "source", "") == "current" for plan in self._config.plan.sweeps):
            setup = source.setup("current", amperes, source.compliance_for("voltage", self.volts))
            tested += ["sourcing current"] * self._agrees(self._ends(setup, amperes), "its current source")
        return tested

    def _agrees(self, ends: tuple[SourceReading, SourceReading], what: str) -> bool:
        """False if the readings are too coarse to tell."""
        found = self._resistance(*ends)
        if found.error <= _USEFUL and not found.agrees(self.reference):
            text = f"With {what} the SMU reads {found}, and otherwise {self.reference}."
            raise Miswired("range", f"{text} Check for a loose contact, or have the SMU calibrated.")
        return found.error <= _USEFUL

    def _ends(self, setup: SourceSetup, level: float) -> tuple[SourceReading, SourceReading]:
        self.source.bench.drive(setup, 0.0)
        return self.source.measure(0.0, SETTLE_S), self.source.measure(level, SETTLE_S)

    def _resistance(self, low: SourceReading, high: SourceReading) -> Resistance:
        volts, amperes = high.voltage.value - low.voltage.value, high.current.value - low.current.value
        if not (volts and amperes and math.isfinite(volts / amperes)):
            return Resistance(math.nan, math.inf)
        error = self._error("voltage", low.voltage, high.voltage) + self._error("current", low.current, high.current)
        return Resistance(volts / amperes, error)

    def _error(self, quantity: Quantity, low: Reading, high: Reading) -> float:
        source = self.source
        limits = min(source.bench.smu.accuracy(quantity), key=lambda entry: abs(entry.range - high.range))
        noise = _NOISE_ALLOWANCE * math.hypot(source.sigma(quantity, low), source.sigma(quantity, high))
        return limits.gain + (limits.offset + noise) / abs(high.value - low.value)
