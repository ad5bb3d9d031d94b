"""What to measure: the same measurements at each step."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, SerializeAsAny

from ivbench.config.fields import REQUIRED, Table, setting
from ivbench.config.measurement import Measurement, of_its_kind


class Settle(Table):
    band_K: float = setting(0.2, "Band", "How near the setpoint the temperature must stay.", "K", gt=0)
    drift_K_min: float = setting(0.1, "Drift", "How fast it may still change.", "K/min", gt=0)
    hold_s: float = setting(30.0, "Hold time", "For how long both must be true.", "s", ge=0, le=86_400)
    timeout_s: float = setting(1800.0, "Time-out", "How long to wait for that.", "s", gt=0, le=604_800)
    on_timeout: Literal["stop", "skip", "measure"] = setting(
        "stop", "After a time-out", "Stop the run, skip the step, or measure all the same."
    )


class Plan(Table):
    temperatures_C: list[float] = setting(
        [25.0], "Temperatures", "A step for each. With none, a controller only reads.", "°C", max_length=10_000
    )
    irradiances_W_m2: list[float] = setting(
        [], "Light levels", "A step for each, at each temperature. With none: the sample's.", "W/m²", max_length=1000
    )
    checks: bool = setting(
        True, "Check before each sweep", "For reversed leads, an open contact, no light, stray light.", advanced=True
    )
    check_points: bool = setting(
        True, "Check points", "Read before and after each scan, to find drift and spoilt sweeps.", advanced=True
    )
    settle: Settle = setting(Settle(), "Settling", "The test that each step passes before it is measured.")
    sweeps: list[Annotated[SerializeAsAny[Measurement], BeforeValidator(of_its_kind)]] = setting(
        REQUIRED, "Sweeps", "Measured in this order at each step.", min_length=1, max_length=10_000
    )
