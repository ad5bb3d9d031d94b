"""The conditions at which a plan's measurements are made. A *step* of a run is one of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

from ivbench.physics.constants import ZERO_CELSIUS_K

if TYPE_CHECKING:
    from ivbench.config.measurement import Measurement
    from ivbench.config.model import Config


@dataclass(frozen=True)
class Condition:
    """One value on each axis of the plan.

    step: its place among the plan's conditions, from 0.
    temperature_index: its place in `plan.temperatures_C`. Steps that share it are settled once.
    temperature_C: None leaves the temperature as it is.
    area_cm2, irradiance_W_m2: of what is connected and of its light. Use these, and not the sample's.
    pixel: its name, or empty for a sample that has none.
    light_index: its place in `plan.irradiances_W_m2`, or None if the plan has no levels.
    light_share: its irradiance over the sample's.
    """

    step: int
    temperature_index: int
    temperature_C: float | None
    area_cm2: float | None
    irradiance_W_m2: float
    pixel: str = ""
    light_index: int | None = None
    light_share: float = 1.0

    @property
    def setpoint_K(self) -> float | None:
        return None if self.temperature_C is None else self.temperature_C + ZERO_CELSIUS_K

    @property
    def label(self) -> str:
        level = "" if self.light_index is None else f"{self.irradiance_W_m2:g} W/m²"
        return ", ".join(filter(None, [self.label_in_the_dark, level]))

    @property
    def label_in_the_dark(self) -> str:
        words = [
            self.pixel and f"pixel {self.pixel}",
            "" if self.temperature_C is None else f"{self.temperature_C:g} °C",
        ]
        return ", ".join(filter(None, words))

    def includes(self, measurement: Measurement) -> bool:
        """The dark is the same at every light level, so it is measured only at the first."""
        return measurement.lit or not self.light_index

    def differs_only_in_pixel(self, other: Condition) -> bool:
        return replace(self, step=other.step, pixel=other.pixel, area_cm2=other.area_cm2) == other


def conditions_of(config: Config) -> list[Condition]:
    """In the order measured: the slowest axis changes least often."""
    sample = config.sample
    temperatures: list[float | None] = [*config.plan.temperatures_C] or [None]
    areas = [(pixel.name, pixel.area_cm2 or sample.area_cm2) for pixel in sample.pixels] or [("", sample.area_cm2)]
    levels: list[tuple[int | None, float]] = [*enumerate(config.plan.irradiances_W_m2)]
    levels = levels or [(None, sample.irradiance_W_m2)]
    within = list(product(areas, levels))
    if "switch" in config.bench.instruments and "lamp" not in config.bench.instruments:
        # Relays are quicker than an operator with filters.
        within = [(area, level) for level, area in product(levels, areas)]
    steps = enumerate(product(enumerate(temperatures), within))
    return [
        Condition(step, index, celsius, area, light, pixel, light_index, light / sample.irradiance_W_m2)
        for step, ((index, celsius), ((pixel, area), (light_index, light))) in steps
    ]
