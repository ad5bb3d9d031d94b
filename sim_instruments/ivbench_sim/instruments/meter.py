"""Ranges, and the random and systematic errors of a reading."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ivbench_sim.instruments.base import Refusal
from ivbench_sim.rig import Rig

ZERO_CELSIUS_K = 273.15


class Range(NamedTuple):
    """Its accuracy limits are ±(`percent` of the reading + `offset`)."""

    span: float
    percent: float
    offset: float


def ranges(*rows: tuple[float, float, float]) -> tuple[Range, ...]:
    return tuple(Range(*row) for row in rows)


def best_range(table: Sequence[Range], value: float, headroom: float) -> Range:
    """The lowest that holds the value, or else the highest."""
    size = abs(value) / (headroom + 1e-9)
    for candidate in table:
        if size <= candidate.span:
            return candidate
    return table[-1]


def chosen_range(table: Sequence[Range], value: float, headroom: float) -> Range:
    """The range that a command selects with this value."""
    if abs(value) > table[-1].span * (headroom + 1e-9):
        raise Refusal(-222)
    return best_range(table, value, headroom)


class Meter:
    """The errors of one instrument. `quantity` is voltage, current, monitor or temperature."""

    def __init__(self, rig: Rig, role: str) -> None:
        self.random = rig.random(role)
        self._rig = rig
        self._role = role
        self._chance = rig.random(f"{role}/interference")
        self._mains_phase = self._chance.uniform(0.0, math.tau)
        self._calibration: dict[tuple[str, float], tuple[float, float]] = {}

    def read(
        self, quantity: str, true_value: float, on: Range, noise: float, step: float = 0.0, bias: float = 0.0
    ) -> float:
        """`noise` and `step` are the instrument's own. A noise stated for the bench replaces both."""
        value = self.miscalibrated(quantity, self.disturbed(quantity, true_value), on) + bias
        stated = self.stated_noise(quantity, on.span)
        if stated is not None:
            value += self.random.gauss(0.0, stated)
        else:
            value += self.random.gauss(0.0, noise)
            value = step * round(value / step) if step else value
        self._rig.record(self._role, quantity, true_value, value)
        return value

    def disturbed(self, quantity: str, value: float) -> float:
        """With mains pickup and any spike."""
        noise = self._rig.spec.noise
        if quantity != "current":
            return value
        if noise.spike_chance and self._chance.random() < noise.spike_chance:
            value *= 1 + self._chance.choice((-1, 1)) * noise.spike_size
        beat = math.tau * noise.mains_beat_Hz * self._rig.time_s + self._mains_phase
        return value + noise.mains_pickup_A * math.sin(beat)

    def stated_noise(self, quantity: str, span: float) -> float | None:
        noise = self._rig.spec.noise
        if quantity == "voltage":
            absolute, share = noise.voltage_V, noise.voltage_fs
        elif quantity == "current":
            absolute, share = noise.current_A, noise.current_fs
        else:
            return noise.temperature_K if quantity == "temperature" else None
        return share * span if absolute is None and share is not None else absolute

    def miscalibrated(self, function: str, value: float, on: Range) -> float:
        """Each range of each function has one gain and one offset error, evenly spread within its limits."""
        if function == "temperature":
            return value + self._rig.spec.noise.thermometer_offset_K
        if not self._rig.spec.noise.calibration_errors:
            return value
        key = function, on.span
        if key not in self._calibration:
            chance = self._rig.random(f"{self._role}/{function}/{on.span}")
            self._calibration[key] = chance.uniform(-1, 1) * on.percent / 100, chance.uniform(-1, 1) * on.offset
        gain, offset = self._calibration[key]
        return value * (1 + gain) + offset


def read_stage(rig: Rig, meter: Meter, noise_K: float) -> float:
    """What a thermometer on the stage shows, in kelvin."""
    return meter.read("temperature", rig.stage.temperature_K, Range(0.0, 0.0, 0.0), noise_K)
