"""One sweep of the plan, from the shutter to the last point of its last scan."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.thermostat import Thermostat
from ivbench.acquisition.engine.recorder import Recorder
from ivbench.acquisition.measurements import steered
from ivbench.acquisition.measurements.meter import Meter
from ivbench.acquisition.measurements.noise import Noise
from ivbench.acquisition.measurements.probe import Probe, probe
from ivbench.acquisition.measurements.scanner import Scanner
from ivbench.acquisition.measurements.source import Source
from ivbench.acquisition.measurements.spacing import place, within
from ivbench.acquisition.measurements.survey import Outline, survey, top_current
from ivbench.config.plan import Direction, SweepPlan
from ivbench.curve import Array
from ivbench_drivers.roles import SourceSetup

_SHORT_OF_ISC = 0.005
_TEST_DELAY_S = 0.05


class Sweeper:
    """Lives for a whole run, and so keeps what is known of the noise and of the lamp."""

    def __init__(
        self,
        bench: Bench,
        thermostat: Thermostat,
        recorder: Recorder,
        run_time: Callable[[], float],
        describe: Callable[[str], None],
    ) -> None:
        self._bench, self._thermostat, self._recorder = bench, thermostat, recorder
        self._run_time, self._describe = run_time, describe
        self._noise = Noise(bench.config.uncertainty)
        self._source = Source(bench, self._noise)
        self._brightest = 0.0

    def measure(self, step: int, index: int, directions: Sequence[Direction]) -> None:
        bench, plan = self._bench, self._bench.config.plan.sweeps[index]
        if plan.light_soak_s:
            self._describe("Light soak")
            bench.set_light(True)
            bench.pace.wait(plan.light_soak_s)
        self._describe("Checking the cell")
        bench.set_light(plan.lit)
        meter = Meter(self._source, self._noise, plan)
        outline = self._prepare(plan, meter)
        for direction in directions:
            self._scan(step, index, direction, outline, meter)
        bench.output_off()

    def _prepare(self, plan: SweepPlan, meter: Meter) -> Outline:
        """Find the sweep's ends, fix every range, and leave the output on."""
        bench, source = self._bench, self._source
        found = probe(source, plan.lit, top_current(source, plan, 0.0), self._brightest)
        self._brightest = max(self._brightest, found.photocurrent)
        outline = survey(source, plan, found, self._thermostat.for_point().kelvin)
        if _sources_current(plan):
            outline = within(outline, self._lowest_current(plan, outline, found))
        voltage, current = np.abs(outline.voltage), np.abs(outline.current)
        # The noise shows best where the curve gives the source a firm hold.
        quiet = self._levels(plan, outline, outline.voltage[-1 if _sources_current(plan) else np.argmin(voltage)])
        bench.drive(self._setup(plan, outline, found), float(quiet))
        meter.configure(float(voltage.max()), max(float(current.max()), found.photocurrent))
        delay_s = min(plan.delay_s, _TEST_DELAY_S)
        if bench.config.plan.checks:
            telling = self._levels(plan, outline, outline.voltage[np.argmax(voltage * current)])
            meter.check_wiring(float(telling), delay_s)
        meter.test_noise(float(quiet), delay_s)
        bench.check_errors()
        return outline

    def _scan(self, step: int, index: int, direction: Direction, outline: Outline, meter: Meter) -> None:
        plan = self._bench.config.plan.sweeps[index]
        if tracking := plan.kind == "track":
            voltages, count = np.array([steered.best_voltage(outline)]), math.ceil(plan.duration_s / plan.interval_s)
        else:
            voltages, count = place(outline, plan.spacing, plan.points, plan.min_current_A), plan.points
        voltages = voltages[::-1] if direction == "reverse" else voltages
        if plan.bias_s:
            self._hold_bias(
                plan, float(self._levels(plan, outline, voltages[0] if plan.bias_V is None else plan.bias_V))
            )
        self._describe("Tracking" if tracking else f"{'Illuminated' if plan.lit else 'Dark'} sweep")
        span = float(outline.voltage[0]), float(outline.voltage[-1])
        with self._recorder.sweep(step, index, direction, count, span, meter.monitored) as (sweep, record):
            scanner = Scanner(self._source, meter, self._thermostat, plan, self._run_time, record)
            if tracking:
                steered.track_power(scanner, outline)
            elif plan.spacing == "adaptive":
                steered.adaptive_scan(scanner, sweep, outline)
            else:
                scanner.scan(self._levels(plan, outline, voltages), voltages)

    def _hold_bias(self, plan: SweepPlan, level: float) -> None:
        self._describe("Holding the bias")
        pace = self._bench.pace
        end = pace.now() + plan.bias_s
        while (left := end - pace.now()) > 0:
            self._source.measure(level, min(left, 1.0))

    @staticmethod
    def _levels(plan: SweepPlan, outline: Outline, voltages: Array | float) -> Array:
        return outline.current_at(voltages) if _sources_current(plan) else np.asarray(voltages)

    def _lowest_current(self, plan: SweepPlan, outline: Outline, found: Probe) -> float:
        """A current beyond Isc, or a reverse one in the dark, would drive the cell far into reverse bias."""
        source, stated = self._source, self._bench.config.uncertainty
        error = 5 * source.offset("current", source.range_for("current", float(np.abs(outline.current).max())))
        if not plan.lit:
            return min(error, float(outline.current[-1]) / 100)
        flicker = math.hypot(stated.flicker, stated.sweep_scatter) * found.photocurrent
        return -found.photocurrent * (1 - _SHORT_OF_ISC) + 7 * math.hypot(flicker, found.scatter) + error

    def _setup(self, plan: SweepPlan, outline: Outline, found: Probe) -> SourceSetup:
        source, surveyed = self._source, self._bench.setup
        assert surveyed is not None
        volts = float(np.abs(outline.voltage).max())
        amperes = max(float(np.abs(outline.current).max()), found.photocurrent)
        if _sources_current(plan):
            return source.setup("current", amperes, source.compliance_for("voltage", volts), plan.autorange)
        limit = source.compliance_for("current", amperes)
        if plan.bias_V is not None and not outline.voltage[0] <= plan.bias_V <= outline.voltage[-1]:
            return source.setup("voltage", max(volts, abs(plan.bias_V)), limit, plan.autorange)
        same_voltage_range = source.range_for("voltage", volts) == source.range_for("voltage", surveyed.max_level)
        if same_voltage_range and source.range_for("current", limit) >= source.range_for("current", surveyed.limit):
            return surveyed
        return source.setup("voltage", volts, limit, plan.autorange)


def _sources_current(plan: SweepPlan) -> bool:
    return plan.source == "current" and plan.kind != "track"
