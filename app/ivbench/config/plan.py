"""What to measure: temperature steps, each with the same sweeps."""

from typing import Literal

from ivbench.config.bench import CurrentMeter, VoltageMeter
from ivbench.config.fields import REQUIRED, Table, setting

Direction = Literal["forward", "reverse"]
_SCANS = ("dark", "light")
_DIRECTIONS: dict[str, tuple[Direction, ...]] = {
    "forward": ("forward",),
    "reverse": ("reverse",),
    "both": ("forward", "reverse"),
    "both-reverse-first": ("reverse", "forward"),
}


class Settle(Table):
    band_K: float = setting(0.2, "Band", "How near the setpoint the temperature must stay.", "K", gt=0)
    drift_K_min: float = setting(0.1, "Drift", "How fast it may still change.", "K/min", gt=0)
    hold_s: float = setting(30.0, "Hold time", "For how long both must be true.", "s", ge=0, le=86_400)
    timeout_s: float = setting(1800.0, "Time-out", "How long to wait for that.", "s", gt=0, le=604_800)
    on_timeout: Literal["stop", "skip", "measure"] = setting(
        "stop", "After a time-out", "Stop the run, skip the step, or measure all the same."
    )


class SweepPlan(Table):
    kind: Literal["dark", "light", "track"] = setting(
        REQUIRED, "Kind", "A dark or an illuminated sweep, or maximum-power tracking."
    )
    points: int = setting(60, "Points", "For an adaptive sweep, the most.", kinds=_SCANS, ge=2, le=1_000_000)
    spacing: Literal["voltage", "current", "curve", "log-current", "adaptive"] = setting(
        "curve",
        "Spacing",
        "Even in voltage, in current, along the curve or in log current; or where the fit learns most.",
        kinds=_SCANS,
    )
    direction: Literal["forward", "reverse", "both", "both-reverse-first"] = setting(
        "forward", "Direction", "Forward is rising voltage. Both gives a hysteresis index.", kinds=_SCANS
    )
    start_V: float = setting(0.0, "Lowest voltage", "The sweep's lower end.", "V", kinds=_SCANS)
    stop_V: float | None = setting(
        None, "Highest voltage", "If not given: just past Voc, or in the dark the highest current.", "V", kinds=_SCANS
    )
    max_current_A: float | None = setting(
        None, "Highest forward current", "If not given: 90 % of the limit, or 15 % of Isc.", "A", kinds=_SCANS, gt=0
    )
    min_current_A: float | None = setting(
        None,
        "Lowest current",
        "For log-current spacing. If not given: four decades below the highest.",
        "A",
        kinds=("dark",),
        advanced=True,
        gt=0,
    )
    precision: dict[str, float] = setting(
        {},
        "Wanted precision",
        "An adaptive sweep stops at these relative standard deviations, such as R_s = 0.01.",
        kinds=_SCANS,
        advanced=True,
    )
    duration_s: float = setting(60.0, "Duration", "How long to track.", "s", kinds=("track",), gt=0, le=2_600_000)
    interval_s: float = setting(0.2, "Interval", "From one point to the next.", "s", kinds=("track",), gt=0, le=3600)
    source: Literal["voltage", "current"] = setting(
        "voltage", "Source", "What the SMU sets.", kinds=_SCANS, advanced=True
    )
    delay_s: float = setting(
        0.01, "Delay", "From setting a level to reading it.", "s", kinds=_SCANS, advanced=True, ge=0, le=3600
    )
    rate_V_s: float | None = setting(
        None, "Scan rate", "Takes the place of the delay.", "V/s", kinds=_SCANS, advanced=True, ge=1e-6
    )
    repeats: int = setting(1, "Readings a point", "They are averaged.", advanced=True, ge=1, le=1000)
    autorange: bool = setting(
        False, "Autorange", "Resolves small currents, but a range change can overshoot.", kinds=_SCANS, advanced=True
    )
    buffered: bool = setting(
        False, "Buffered", "The SMU steps through a list by itself, for fast scans.", kinds=_SCANS, advanced=True
    )
    light_soak_s: float = setting(
        0.0, "Light soak", "Under light at open circuit, before the sweep.", "s", advanced=True, ge=0, le=604_800
    )
    bias_s: float = setting(0.0, "Bias time", "Under bias, before each scan.", "s", advanced=True, ge=0, le=604_800)
    bias_V: float | None = setting(None, "Bias", "If not given: the scan's first voltage.", "V", advanced=True)
    voltage_from: VoltageMeter | None = setting(None, "Voltage measured by", "If not as the bench says.", advanced=True)
    current_from: CurrentMeter | None = setting(None, "Current measured by", "If not as the bench says.", advanced=True)

    @property
    def lit(self) -> bool:
        return self.kind != "dark"

    @property
    def directions(self) -> tuple[Direction, ...]:
        """The scans that this sweep consists of, in order."""
        return _DIRECTIONS["forward" if self.kind == "track" else self.direction]


class Plan(Table):
    temperatures_C: list[float] = setting(
        [25.0], "Temperatures", "A step for each. With none, a controller only reads.", "°C", max_length=10_000
    )
    checks: bool = setting(
        True, "Check before each sweep", "For reversed leads, an open contact, no light, stray light.", advanced=True
    )
    settle: Settle = setting(Settle(), "Settling", "The test that each step passes before it is measured.")
    sweeps: list[SweepPlan] = setting(
        REQUIRED, "Sweeps", "Measured in this order at each step.", min_length=1, max_length=10_000
    )
