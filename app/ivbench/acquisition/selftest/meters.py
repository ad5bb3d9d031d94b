"""The other meters on the resistor, each set against the SMU, and the noise of all that the plan uses."""

import math
from collections.abc import Sequence

import numpy as np

from ivbench.acquisition.errors import Miswired
from ivbench.acquisition.measurements.iv_sweep import DarkSweep
from ivbench.acquisition.readout.meter import Meter
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.selftest.resistor import SETTLE_S, TOLERANCE, Resistor
from ivbench.acquisition.selftest.result import NoiseFigure, Untested
from ivbench.config import Config
from ivbench.formatting import format_value
from ivbench_drivers.roles import Quantity, Reading

# Enough to know a standard deviation to a tenth.
_NOISE_READINGS = 60
# Readings that repeat to the last digit show no scatter, yet they are rounded.
_LOWEST_SHARE = 0.3
# The SMU's and the meter's accuracy together, as shares of the reading and of the meter's range.
_GAIN, _OFFSET = 0.005, 0.001
_NEXT_TO_NOTHING = 0.05
_UNITS = {"voltage": "V", "current": "A"}
_INPUTS = {
    ("dvm", "voltage"): "its leads, and its front/rear switch",
    ("daq", "voltage"): "its leads, and bench.daq.voltage_channel",
    ("daq", "current"): "its leads across the shunt, and bench.daq.current_channel",
}


def meters_in_use(config: Config) -> list[tuple[str, Quantity]]:
    """Each role and what it measures, with those of the first sweep first."""
    quantities: tuple[Quantity, Quantity] = ("voltage", "current")
    return list(
        dict.fromkeys(pair for plan in config.plan.sweeps for pair in zip(config.meters(plan), quantities, strict=True))
    )


class MeterCheck:
    def __init__(self, resistor: Resistor, role: str, quantity: Quantity) -> None:
        self._resistor, self._role, self._quantity = resistor, role, quantity
        self._source = source = resistor.source
        self._noise = Noise(source.bench.config.uncertainty)
        roles = {"voltage_from": "smu", "current_from": "smu", f"{quantity}_from": role}
        self._meter = Meter(source, self._noise, DarkSweep.model_validate({"kind": "dark", **roles}))

    def compare(self) -> str:
        resistor, source, quantity = self._resistor, self._source, self._quantity
        self._prepare()
        low, high = (self._meter.test(level, SETTLE_S) for level in (0.0, resistor.volts))
        first, last = getattr(low, quantity), getattr(high, quantity)
        expected = getattr(high.source, quantity).value - getattr(low.source, quantity).value
        share = _GAIN
        if quantity == "current" and (daq := source.bench.config.bench.daq):
            share += daq.shunt_tolerance
        elif not source.role.settings.four_wire:
            # The SMU sees the leads too, so only the resistor's own value says what is across it.
            expected, share = resistor.ohms * (high.source.current.value - low.source.current.value), share + TOLERANCE
        sigma = math.hypot(
            max(last.sigma, self._stated(last) or 0.0), source.sigma(quantity, getattr(high.source, quantity))
        )
        share += (_OFFSET * last.range + 8 * sigma) / expected
        if share > 2 * _NEXT_TO_NOTHING:
            raise Untested("this resistor gives it too small a signal")
        ratio = (last.value - first.value) / expected
        if last.status or first.status or not abs(ratio - 1) <= share:
            raise self._fault(ratio, expected)
        return f"{100 * (ratio - 1):+.3f} % from the SMU at {format_value(expected, _UNITS[quantity], 3)}"

    def scatter(self) -> NoiseFigure:
        self._prepare()
        level = self._resistor.volts / 2
        self._meter.test(level, SETTLE_S)
        readings = [getattr(self._meter.test(level, 0.0), self._quantity) for _ in range(_NOISE_READINGS)]
        last, stated = readings[-1], self._stated(readings[-1])
        unit = _UNITS[self._quantity]
        return NoiseFigure(
            self._role, self._quantity, unit, last.range, scatter_of(readings), stated or last.sigma, bool(stated)
        )

    def _stated(self, reading: Reading) -> float | None:
        return self._noise.stated(self._quantity, reading.range)

    def _prepare(self) -> None:
        resistor = self._resistor
        self._source.bench.drive(setup := resistor.setup(), 0.0)
        self._meter.configure(resistor.volts, setup.limit)

    def _fault(self, ratio: float, expected: float) -> Miswired:
        role, unit = self._role, _UNITS[self._quantity]
        signal = "shunt" if self._quantity == "current" else role
        reads = format_value(ratio * expected, unit, 3) if math.isfinite(ratio) else "beyond its range"
        seen = f"The {role.upper()} reads {reads} where {format_value(expected, unit, 3)} is right"
        inputs = _INPUTS[role, self._quantity]
        if abs(ratio) < _NEXT_TO_NOTHING:
            return Miswired(f"open_{signal}", f"{seen}, so its input is not connected. Check {inputs}.")
        if ratio < 0:
            return Miswired(f"reversed_{signal}", f"{seen}, so its HI and LO leads are swapped. Swap them back.")
        if self._quantity == "current":
            shunt = format_value(ratio * self._source.shunt_ohm, "Ω", 3)
            text = f"{seen}, as if the shunt had {shunt}" if math.isfinite(ratio) else seen
            return Miswired("wrong_shunt", f"{text}. Check bench.daq.shunt_ohm, {inputs}.")
        return Miswired(f"misplaced_{role}", f"{seen}, so it is not across the resistor alone. Check {inputs}.")


def scatter_of(readings: Sequence[Reading]) -> float:
    """About a straight line, which takes out warming."""
    values, order = np.array([one.value for one in readings]), np.arange(len(readings))
    residuals = values - np.polyval(np.polyfit(order, values, 1), order)
    return max(float(np.std(residuals, ddof=2)), _LOWEST_SHARE * readings[-1].sigma)
