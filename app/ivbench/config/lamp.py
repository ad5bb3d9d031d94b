"""The lamp that sets the light's level, and the levels of a plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ivbench.config.connection import Connection, Found
from ivbench.config.fields import setting

if TYPE_CHECKING:
    from ivbench.config.bench import Bench
    from ivbench.config.model import Config

_LED_DRIVER = "thorlabs-dc2200"
_ON_AN_LED: dict[str, tuple[str, ...]] = {"model": (_LED_DRIVER,)}
_MOST_STEPS = 100_000
_DIMMEST_SHARE, _BRIGHTEST_SHARE = 1e-6, 1e3


class Lamp(Connection):
    plain_models = ("manual",)

    model: str = setting(
        "manual", "Model", "manual asks the operator for filters; or a lamp.", role="lamp", examples=[*plain_models]
    )
    amplitude: float = setting(
        1.0,
        "Amplitude",
        "The one that gives the sample's irradiance. 1 is 100 %.",
        when={"model": ("oriel-verasol",)},
        gt=0,
        le=1,
    )
    current_A: float | None = setting(
        None, "LED current", "The one that gives the sample's irradiance.", "A", when=_ON_AN_LED, gt=0, le=10
    )
    max_current_A: float | None = setting(
        None, "Highest LED current", "If not given: the LED current.", "A", advanced=True, when=_ON_AN_LED, gt=0, le=10
    )
    delay_s: float = setting(1.0, "Delay", "Waited after each change of the light.", "s", ge=0, le=3600)
    level_uncertainty: float = setting(
        0.02,
        "Uncertainty of a level",
        "Relative, where no monitor cell measures it. The default is an assumption.",
        advanced=True,
        ge=0,
        le=0.2,
    )

    @property
    def drive(self) -> float:
        """What the lamp is set to for the sample's irradiance, in the model's own unit."""
        return self.current_A or 0.0 if self.model == _LED_DRIVER else self.amplitude

    def contradictions(self, role: str, bench: Bench) -> Found:
        yield from super().contradictions(role, bench)
        if self.model != _LED_DRIVER:
            return
        if not self.current_A:
            yield "current_A", "is missing. Give the LED's current at which the cell gets sample.irradiance_W_m2."
        elif self.current_A > (self.max_current_A or self.current_A):
            yield "max_current_A", f"must be at least current_A, {self.current_A:g} A."


def light_problems(config: Config) -> Found:
    plan, lamp, full = config.plan, config.bench.lamp, config.sample.irradiance_W_m2
    if not (levels := plan.irradiances_W_m2):
        return
    key = "plan.irradiances_W_m2"
    if lamp is None:
        yield "bench.lamp", "is missing, and the plan has light levels. Add it; the model 'manual' asks for each."
    if not any(sweep.lit for sweep in plan.sweeps):
        yield key, "is given, but every sweep is dark. Add a lit one, or leave the levels out."
    if not _DIMMEST_SHARE * full <= min(levels) <= max(levels) <= _BRIGHTEST_SHARE * full:
        yield key, f"must be near the sample's {full:g} W/m², and above 0. For no light, add a dark sweep."
    if len(levels) * max(len(plan.temperatures_C), 1) * max(len(config.sample.pixels), 1) > _MOST_STEPS:
        yield key, f"makes more than {_MOST_STEPS:,} steps with the temperatures and the pixels. Split the run."
    if lamp and lamp.is_instrument and lamp.drive:
        is_led = lamp.model == _LED_DRIVER
        most = full * ((lamp.max_current_A or lamp.drive) if is_led else 1.0) / lamp.drive
        if max(levels) > most * (1 + 1e-9):
            cure = "Lower it, or raise bench.lamp.max_current_A if the LED allows." if is_led else "Lower it."
            yield key, f"{max(levels):g} W/m² is more than the lamp gives, {most:.6g} W/m². {cure}"
