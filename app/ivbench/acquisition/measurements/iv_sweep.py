"""I-V sweeps, in the dark and under light."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from ivbench.acquisition.measurements.spacing import SPACINGS, place
from ivbench.acquisition.readout.outline import DARK_SHARE_OF_LIMIT, Outline, Reach
from ivbench.config.connection import Found
from ivbench.config.fields import setting
from ivbench.config.measurement import Direction, Measurement
from ivbench.config.rules import beyond_limits, unknown_names
from ivbench.formatting import format_value
from ivbench.quantities import PARAMETERS

if TYPE_CHECKING:
    from ivbench.acquisition.readout.station import Station
    from ivbench.config import Config
    from ivbench.curve import Array

_DIRECTIONS: dict[str, tuple[Direction, ...]] = {
    "forward": ("forward",),
    "reverse": ("reverse",),
    "both": ("forward", "reverse"),
    "both-reverse-first": ("reverse", "forward"),
}
# Silicon's, to guess how long a sweep at a stated rate takes.
_VOC_PER_CELL = 0.65


class IVSweep(Measurement):
    is_curve = True

    points: int = setting(60, "Points", "For an adaptive sweep, the most.", ge=2, le=1_000_000)
    spacing: Literal["voltage", "current", "curve", "log-current", "adaptive"] = setting(
        "curve",
        "Spacing",
        "Even in voltage, in current, along the curve or in log current; or where the fit learns most.",
    )
    direction: Literal["forward", "reverse", "both", "both-reverse-first"] = setting(
        "forward", "Direction", "Forward is rising voltage. Both gives a hysteresis index."
    )
    start_V: float = setting(0.0, "Lowest voltage", "The sweep's lower end.", "V")
    stop_V: float | None = setting(
        None, "Highest voltage", "If not given: just past Voc, or in the dark the highest current.", "V"
    )
    max_current_A: float | None = setting(
        None, "Highest forward current", "If not given: 90 % of the limit, or 15 % of Isc.", "A", gt=0
    )
    precision: dict[str, float] = setting(
        {},
        "Wanted precision",
        "An adaptive sweep stops at these relative standard deviations, such as R_s = 0.01.",
        advanced=True,
    )
    source: Literal["voltage", "current"] = setting("voltage", "Source", "What the SMU sets.", advanced=True)
    rate_V_s: float | None = setting(None, "Scan rate", "Takes the place of the delay.", "V/s", advanced=True, ge=1e-6)
    buffered: bool = setting(
        False, "Buffered", "The SMU steps through a list by itself, for fast scans.", advanced=True
    )

    @property
    def directions(self) -> tuple[Direction, ...]:
        return _DIRECTIONS[self.direction]

    @property
    def main_keys(self) -> tuple[str, ...]:
        return ("points", "spacing", "direction", *(() if self.rate_V_s else ("delay_s",)))

    def describe(self) -> str:
        if self.stop_V is not None:
            end = f"{self.stop_V:g} V"
        elif self.max_current_A:
            end = format_value(self.max_current_A, "A")
        else:
            end = "Voc" if self.lit else "90 % of the limit"
        words = [f"{self.points} points", SPACINGS[self.spacing], f"{self.start_V:g} V to {end}"]
        words += [" then ".join(self.directions)] * (self.direction != "forward")
        words += [f"{self.rate_V_s} V/s"] * bool(self.rate_V_s) + ["sourcing current"] * (self.source == "current")
        return ", ".join(words + ["buffered"] * self.buffered)

    def problems(self, config: Config) -> Found:
        yield from beyond_limits(self, config, ("start_V", "stop_V"), ("max_current_A",))
        if self.stop_V is not None and self.stop_V <= self.start_V:
            yield "stop_V", "must be above start_V. For a falling voltage, set direction = 'reverse'."
        if self.spacing == "log-current" and self.lit:
            yield "spacing", "'log-current' is for dark sweeps. Use 'curve'."
        if self.source == "current" and self.start_V < 0:
            yield (
                "start_V",
                "cannot be negative with a current source, which has no hold on reverse bias. Source voltage.",
            )
        yield from self._adaptive_problems()
        if self.buffered:
            yield from self._buffered_problems(config)

    def scan_time(self, config: Config, reading_s: float) -> float:
        readings_s = self.points * reading_s
        if not self.rate_V_s:
            return readings_s + self.points * self.delay_s
        sample = config.sample
        stop = min(_VOC_PER_CELL * sample.cells, sample.limits.max_voltage_V) if self.stop_V is None else self.stop_V
        return max(readings_s, (stop - self.start_V) / self.rate_V_s)

    def run(self, station: Station, directions: Sequence[Direction]) -> None:
        reach = Reach(self.start_V, self.stop_V, self.max_current_A, self.spacing == "log-current")
        outline = station.prepare(reach, self.source)
        for direction in directions:
            voltages = self._voltages(outline)[:: -1 if direction == "reverse" else 1]
            with station.scan(direction, self.points, float(voltages[0])) as scanner:
                if self.spacing == "adaptive":
                    from ivbench.acquisition.measurements.adaptive import adaptive_scan

                    adaptive_scan(self, scanner, outline)
                else:
                    scanner.scan(station.levels(voltages), voltages, self.rate_V_s, self.buffered)

    def _voltages(self, outline: Outline) -> Array:
        return place(outline, self.spacing, self.points)

    def _adaptive_problems(self) -> Found:
        adaptive = self.spacing == "adaptive"
        if adaptive and (self.direction != "forward" or self.rate_V_s or self.buffered or self.source != "voltage"):
            yield "spacing", "'adaptive' chooses its own voltages. Leave out direction, rate_V_s, buffered and source."
        if self.precision and not adaptive:
            yield "precision", "needs spacing = 'adaptive'."
        yield from unknown_names("precision", self.precision, PARAMETERS if self.lit else PARAMETERS[1:])
        for name, share in self.precision.items():
            if not 0 < share < 1:
                yield f"precision.{name}", f"must be a fraction, such as 0.01 for 1 %, not {share:g}."

    def _buffered_problems(self, config: Config) -> Found:
        if self.repeats > 1:
            yield "repeats", "must be 1 in a buffered sweep. Raise bench.smu.nplc instead."
        if self.rate_V_s and self.spacing != "voltage":
            yield "spacing", "must be 'voltage' for a buffered sweep at a stated rate."
        if config.meters(self) != ("smu", "smu") or (self.lit and config.bench.monitor):
            yield "buffered", "a buffered sweep reads the SMU alone, with no DVM, DAQ or monitor cell. Set it to false."


class LightSweep(IVSweep):
    title = "Illuminated sweep"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "Illuminated sweep": {},
        "Adaptive sweep": {"spacing": "adaptive"},
        "Both directions, for hysteresis": {"spacing": "voltage", "direction": "both"},
    }


class DarkSweep(IVSweep):
    title = "Dark sweep"
    presets: ClassVar[dict[str, dict[str, Any]]] = {"Dark sweep": {"spacing": "log-current"}}
    lit = False

    min_current_A: float | None = setting(
        None,
        "Lowest current",
        "For log-current spacing. If not given: four decades below the highest.",
        "A",
        advanced=True,
        gt=0,
    )

    def problems(self, config: Config) -> Found:
        yield from super().problems(config)
        highest = self.max_current_A or DARK_SHARE_OF_LIMIT * config.sample.limits.max_current_A
        if self.min_current_A and self.min_current_A >= highest:
            yield "min_current_A", "must be below the sweep's highest current."

    def _voltages(self, outline: Outline) -> Array:
        return place(outline, self.spacing, self.points, self.min_current_A)
