"""The conditions at which a plan's measurements are made. A *step* of a run is one of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

from ivbench.physics.constants import ZERO_CELSIUS_K

if TYPE_CHECKING:
    from ivbench.config.model import Config


@dataclass(frozen=True)
class Condition:
    """One value on each axis of the plan.

    step: its place among the plan's conditions, from 0.
    temperature_index: its place in `plan.temperatures_C`. Steps that share it are settled once.
    temperature_C: None leaves the temperature as it is.
    area_cm2, irradiance_W_m2: of what is connected and of its light. Use these, and not the sample's.
    pixel: its name, or empty for a sample that has none.
    """

    step: int
    temperature_index: int
    temperature_C: float | None
    area_cm2: float | None
    irradiance_W_m2: float
    pixel: str = ""

    @property
    def setpoint_K(self) -> float | None:
        return None if self.temperature_C is None else self.temperature_C + ZERO_CELSIUS_K

    @property
    def label(self) -> str:
        words = [
            self.pixel and f"pixel {self.pixel}",
            "" if self.temperature_C is None else f"{self.temperature_C:g} °C",
        ]
        return ", ".join(filter(None, words))

    def differs_only_in_pixel(self, other: Condition) -> bool:
        return replace(self, step=other.step, pixel=other.pixel, area_cm2=other.area_cm2) == other


def conditions_of(config: Config) -> list[Condition]:
    """In the order measured: the slowest axis changes least often."""
    sample = config.sample
    temperatures: list[float | None] = [*config.plan.temperatures_C] or [None]
    areas = [(pixel.name, pixel.area_cm2 or sample.area_cm2) for pixel in sample.pixels] or [("", sample.area_cm2)]
    return [
        Condition(step, index, celsius, area, sample.irradiance_W_m2, pixel)
        for step, ((index, celsius), (pixel, area)) in enumerate(product(enumerate(temperatures), areas))
    ]
