"""The cell on the bench as one measurement sees it: prepare once, then scan."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

import numpy as np

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.roles import SmuRole
from ivbench.acquisition.bench.thermostat import Thermostat
from ivbench.acquisition.errors import BenchError, Spoilt
from ivbench.acquisition.readout.check_points import CheckPoints
from ivbench.acquisition.readout.meter import Meter
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.readout.outline import Outline, Reach
from ivbench.acquisition.readout.probe import Probe, probe
from ivbench.acquisition.readout.scanner import Recording, Scanner
from ivbench.acquisition.readout.source import Source
from ivbench.acquisition.readout.survey import survey, top_current
from ivbench.acquisition.readout.trail import Trail
from ivbench.config.conditions import Condition
from ivbench.config.measurement import Direction, Measurement
from ivbench.curve import Array
from ivbench.files import spoilage
from ivbench_drivers.roles import Quantity, SourceSetup

_SHORT_OF_ISC = 0.005
_TEST_DELAY_S = 0.05
# The share by which a slow cell's photocurrent may change through a survey.
_LIGHT_HELD = 0.2
# The same in the dark, as a share of the sweep's highest current.
_DARK_HELD = 0.05
# The opening check comes this long before a bias ends, so that the scan still starts from the bias.
_BIAS_AFTER_CHECK_S = 2.0

Record = Callable[[Direction, int, tuple[float, float]], AbstractContextManager[Recording]]
"""Opens the file of a scan, given its direction, its number of points and its span of voltage."""


@dataclass
class Acquaintance:
    """What a run has seen of the cell that is connected, in the light (True) and in the dark (False)."""

    hookup: int = -1
    probes: dict[bool, Probe] = field(default_factory=dict)
    trails: dict[bool, Trail] = field(default_factory=dict)


@dataclass
class RunContext:
    """What the measurements of a run share, and what they have learnt of the noise and of the lamp.

    brightest_A: each pixel's largest photocurrent, scaled to the sample's irradiance.
    warmed_K: how far the light has warmed the cell, by the time at which the shutter opened.
    """

    bench: Bench
    thermostat: Thermostat
    run_time: Callable[[], float]
    describe: Callable[[str], None]
    noise: Noise
    brightest_A: dict[str, float] = field(default_factory=dict)
    warmed_K: dict[float, float] = field(default_factory=dict)
    cell: Acquaintance = field(default_factory=Acquaintance)


class Station:
    """`photocurrent` is the cell's, once it is prepared. It is an error if that is below `least_photocurrent`."""

    def __init__(self, run: RunContext, plan: Measurement, condition: Condition, record: Record) -> None:
        self.bench, self.condition = run.bench, condition
        self._run, self._plan, self._record = run, plan, record
        self._source = Source(run.bench, run.noise)
        self._meter = Meter(self._source, run.noise, plan, condition.light_share)
        self._checks: CheckPoints | None = None
        self.photocurrent = self.least_photocurrent = 0.0

    def prepare(self, reach: Reach, sourced: Quantity = "voltage") -> Outline:
        """Check the cell, find the curve's ends, fix every range, and leave the output on."""
        run, bench, source, plan, meter = self._run, self.bench, self._source, self._plan, self._meter
        found = self.look(top_current(source, reach, 0.0))
        outline = survey(source, plan, reach, found, run.thermostat.for_point().kelvin, run.cell.trails)
        if sourced == "current":
            self._check_light_held(found, outline)
            outline = outline.above(self._lowest_current(outline, found))
        self._outline, self._sourced = outline, sourced
        voltage, current = np.abs(outline.voltage), np.abs(outline.current)
        # The noise shows best where the curve gives the source a firm hold.
        quiet = float(self.levels(outline.voltage[-1 if sourced == "current" else np.argmin(voltage)]))
        bench.drive(self._setup(found), quiet)
        meter.configure(float(voltage.max()), max(float(current.max()), found.photocurrent))
        delay_s = min(plan.delay_s, _TEST_DELAY_S)
        if bench.config.plan.checks:
            meter.check_wiring(float(self.levels(outline.voltage[np.argmax(voltage * current)])), delay_s)
        run.cell.probes[plan.lit] = found._replace(noise_known=meter.test_noise(quiet, delay_s, found.repeated))
        bench.check_errors()
        self.photocurrent = found.photocurrent
        if self.least_photocurrent and found.photocurrent < self.least_photocurrent:
            raise BenchError("The light is still dimmer than before the spoilt sweep. Check the lamp and the shutter.")
        if bench.config.plan.check_points:
            self._checks = CheckPoints(run, plan, source, meter, outline, found.photocurrent, sourced)
        return outline

    def look(self, highest_A: float = math.inf) -> Probe:
        """The first, gentle check alone. `highest_A` is a dark sweep's highest current."""
        run, source, lit, pixel = self._run, self._source, self._plan.lit, self.condition.pixel
        if run.cell.hookup != source.role.hookup:
            run.cell = Acquaintance(source.role.hookup)
        self.bench.smu.expire_zero()
        brightest = run.brightest_A.get(pixel, 0.0) * self.condition.light_share
        found = run.cell.probes[lit] = probe(source, self.condition, lit, highest_A, brightest, run.cell.probes)
        run.brightest_A[pixel] = max(brightest, found.photocurrent) / self.condition.light_share
        return found

    def levels(self, voltages: Array | float) -> Array:
        """What the source is set to, for the cell to be at these voltages."""
        return self._outline.current_at(voltages) if self._sourced == "current" else np.asarray(voltages)

    @contextmanager
    def scan(self, direction: Direction, points: int, first_V: float) -> Iterator[Scanner]:
        """One file of points, after any bias that the plan asks for. It ends complete or `Spoilt`."""
        run, plan, checks = self._run, self._plan, self._checks
        bias = float(self.levels(first_V if plan.bias_V is None else plan.bias_V))
        self._hold_bias(bias, plan.bias_s - _BIAS_AFTER_CHECK_S)
        run.thermostat.begin_scan()
        if checks:
            checks.open(from_top=direction == "reverse")
        self._hold_bias(bias, min(plan.bias_s, _BIAS_AFTER_CHECK_S))
        run.describe(plan.title)
        span = float(self._outline.voltage[0]), float(self._outline.voltage[-1])
        with run.noise.unless_spoilt(), self._record(direction, points, span) as recording:
            see = checks.see if checks else lambda level, samples: None
            yield Scanner(self._source, self._meter, run.thermostat, plan, run.run_time, recording, see)
            if checks:
                recording.keep_checks(checks.close(recording.sweep, at_top=direction == "forward"))
            self.bench.role(SmuRole).check_still_on()
            run.thermostat.check_scan()
            if checks and (fault := checks.fault()):
                raise Spoilt(fault)

    def _hold_bias(self, level: float, seconds: float) -> None:
        if seconds > 0:
            self._run.describe("Holding the bias")
        pace = self.bench.pace
        end = pace.now() + seconds
        while (left := end - pace.now()) > 0:
            self._source.measure(level, min(left, 1.0))

    def _check_light_held(self, found: Probe, outline: Outline) -> None:
        """A current source cannot safely go to short circuit, so that check point is read while voltage is sourced."""
        config = self.bench.config
        if config.plan.check_points and config.plan.checks:
            now = -self._source.measure(0.0, _TEST_DELAY_S).current.value
            lit = (_LIGHT_HELD + 7 * config.uncertainty.flicker) * found.photocurrent
            if abs(now - found.photocurrent) > (lit if self._plan.lit else _DARK_HELD * abs(outline.current[-1])):
                raise Spoilt(spoilage.LIGHT("The light changed just before the sweep. Check the lamp and the shutter."))

    def _lowest_current(self, outline: Outline, found: Probe) -> float:
        """A current beyond Isc, or a reverse one in the dark, would drive the cell far into reverse bias."""
        source, stated = self._source, self.bench.config.uncertainty
        error = 5 * source.offset("current", source.range_for("current", float(np.abs(outline.current).max())))
        if not self._plan.lit:
            return min(error, float(outline.current[-1]) / 100)
        flicker = math.hypot(stated.flicker, stated.sweep_scatter) * found.photocurrent
        return -found.photocurrent * (1 - _SHORT_OF_ISC) + 7 * math.hypot(flicker, found.scatter) + error

    def _setup(self, found: Probe) -> SourceSetup:
        source, plan, outline, surveyed = self._source, self._plan, self._outline, self.bench.setup
        assert surveyed is not None
        volts = float(np.abs(outline.voltage).max())
        amperes = max(float(np.abs(outline.current).max()), found.photocurrent)
        if self._sourced == "current":
            return source.setup("current", amperes, source.compliance_for("voltage", volts), plan.autorange)
        limit = source.compliance_for("current", amperes)
        if plan.bias_V is not None and not outline.voltage[0] <= plan.bias_V <= outline.voltage[-1]:
            return source.setup("voltage", max(volts, abs(plan.bias_V)), limit, plan.autorange)
        same_voltage_range = source.range_for("voltage", volts) == source.range_for("voltage", surveyed.max_level)
        if same_voltage_range and source.range_for("current", limit) >= source.range_for("current", surveyed.limit):
            return surveyed
        return source.setup("voltage", volts, limit, plan.autorange)
