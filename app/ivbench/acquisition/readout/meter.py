"""Reading a point through whichever instruments the config names."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from ivbench.acquisition.bench.thermostat import Temperature
from ivbench.acquisition.errors import SKIP_CHECKS, BenchError
from ivbench.acquisition.readout.noise import Noise, Signal
from ivbench.acquisition.readout.source import Source
from ivbench.config.measurement import Measurement
from ivbench.files.points import Point
from ivbench.formatting import format_value
from ivbench_drivers.roles import Channel, Reading, SourceReading, Status

_MONITOR_ROOM = 1.25
# A filter may pass much more than its label says.
_FILTER_ROOM = 2.0
_DIMMEST_MONITOR = 0.1
_AT_LIMIT = 0.99


class Sample(NamedTuple):
    """One reading of everything. Forward current is positive, and `light` is relative to nominal."""

    source: SourceReading
    voltage: Reading
    current: Reading
    light: Reading | None = None


class Meter:
    """The SMU is always read, since only it knows of compliance, and it guards the sample's limits."""

    def __init__(self, source: Source, noise: Noise, plan: Measurement, light_share: float = 1.0) -> None:
        self._light_share = light_share
        self._source, self._noise, self._bench = source, noise, source.bench
        config = source.bench.config
        self._voltage_role, self._current_role = config.meters(plan)
        self._monitor = config.bench.monitor if plan.lit else None
        self._shunt_ohm = (config.bench.daq and config.bench.daq.shunt_ohm) or 1.0
        # A flicker that is stated or monitored enters the fit by itself, and must not enter S_I as well.
        self._flicker_known = plan.lit and bool(self._monitor or config.uncertainty.flicker)
        self._voltage_signal = Signal("voltage", self._voltage_role)
        self._current_signal = Signal(
            "current", self._current_role, light_share * (plan.lit and not self._flicker_known)
        )
        self._daq_inputs: list[str] = []
        self._dvm_input = ""

    def configure(self, max_voltage: float, max_current: float) -> None:
        bench, monitor = self._bench.config.bench, self._monitor
        spans = {"voltage": (self._voltage_role, 1.03 * max_voltage)}
        spans["current"] = (self._current_role, 1.05 * max_current * self._shunt_ohm)
        if monitor:
            room = _MONITOR_ROOM if self._light_share == 1 else _FILTER_ROOM
            spans["light"] = (monitor.instrument, room * monitor.nominal_V * self._light_share)
        self._daq_inputs = [name for name, (role, _) in spans.items() if role == "daq"]
        self._dvm_input = next((name for name, (role, _) in spans.items() if role == "dvm"), "")
        if bench.dvm and self._dvm_input:
            self._bench.retry(
                partial(self._bench.instruments["dvm"].configure, spans[self._dvm_input][1], bench.dvm.nplc)
            )
        if (daq := bench.daq) and self._daq_inputs:
            numbers = {
                "voltage": daq.voltage_channel,
                "current": daq.current_channel,
                "light": monitor.channel if monitor else 0,
            }
            channels = [Channel(numbers[name], spans[name][1], daq.differential) for name in self._daq_inputs]
            self._bench.retry(partial(self._bench.instruments["daq"].configure, channels, daq.samples, daq.rate_Hz))

    def sample(self, level: float) -> Sample:
        """What the source holds steady is read first, so that what follows the temperature is next to its reading."""
        instruments, setup = self._bench.instruments, self._bench.setup
        found: dict[str, Reading] = {}
        if self._dvm_input == "voltage" and setup and setup.source == "voltage":
            found["voltage"] = instruments["dvm"].read()
        source = self._source.read(level)
        if self._daq_inputs:
            found.update(zip(self._daq_inputs, instruments["daq"].read(), strict=True))
        if self._dvm_input and self._dvm_input not in found:
            found[self._dvm_input] = instruments["dvm"].read()
        current = _scaled(found["current"], self._shunt_ohm) if "current" in found else source.current
        light = _scaled(found["light"], self._monitor.nominal_V * self._light_share) if self._monitor else None
        return Sample(source, found.get("voltage", source.voltage), current, light)

    def point(self, samples: Sequence[Sample], time_s: float, temperature: Temperature) -> Point:
        """The mean of repeated readings, with the project's sign: photocurrent is positive."""
        self._observe(samples)
        flags = 0
        for one in samples:
            flags |= one.source.current.status & Status.COMPLIANCE | one.voltage.status | one.current.status
            flags |= one.light.status if one.light else 0
            flags |= Status.COMPLIANCE if self._is_at_voltage_limit(one) else 0
        root = math.sqrt(len(samples))
        voltage, current = _mean([one.voltage for one in samples]), _mean([one.current for one in samples])
        lights = [one.light for one in samples if one.light]
        light = _mean(lights) if lights else None
        return Point(
            time_s=time_s,
            voltage_V=voltage.value,
            current_A=0.0 - current.value,
            temperature_K=temperature.kelvin,
            s_voltage_V=self._noise.sigma(self._voltage_signal, voltage) / root,
            s_current_A=self._noise.sigma(self._current_signal, current) / root,
            s_temperature_K=temperature.sigma,
            flags=int(flags),
            voltage_range_V=voltage.range,
            current_range_A=current.range,
            temperature_reading=temperature.number,
            **({"light": light.value, "s_light": light.sigma / root} if light else {}),
        )

    def _is_at_voltage_limit(self, sample: Sample) -> bool:
        """A current source may reach it just after its own reading, so that only the voltmeter sees it."""
        setup, own = self._bench.setup, abs(sample.source.voltage.value)
        if setup is None or setup.source != "current":
            return False
        return abs(sample.voltage.value) > _AT_LIMIT * setup.limit > own

    def current_noise(self) -> Callable[[Reading], float]:
        """A current's standard deviation as it is known now, before a fault can add to the scatter."""
        return partial(self._noise.as_now().sigma, self._current_signal)

    def test(self, level: float, delay_s: float) -> Sample:
        """A sample that is not recorded."""

        def once() -> Sample:
            self._bench.smu.set_level(level)
            self._bench.pace.wait(delay_s)
            return self.sample(level)

        sample = self._bench.retry(once)
        self._source.check_limits(sample.source)
        self._bench.pace.watch()
        return sample

    def test_noise(self, level: float, delay_s: float, at_hand: Sequence[SourceReading] = ()) -> bool:
        """Read one level over and over, until the run has seen enough of these ranges' scatter.

        `at_hand` are repeated readings that the SMU has taken already, under a voltage source. Returns whether
        the current's test is finished.
        """
        count = self._bench.config.uncertainty.noise_readings
        if count < 2:
            return True
        if not (self._daq_inputs or self._dvm_input) and self._bench.setup and self._bench.setup.source == "voltage":
            self._observe([Sample(one, one.voltage, one.current) for one in at_hand])
        first = self.test(level, delay_s)
        wanted = self._noise.readings_wanted(self._voltage_signal, first.voltage, count)
        if not self._flicker_known:
            wanted = max(wanted, self._noise.readings_wanted(self._current_signal, first.current, count))
        if wanted:
            # The first is left out: the cell may still be on its way to the level.
            self._observe([self.test(level, 0.0) for _ in range(wanted)], steady_voltage=True)
        return self._flicker_known or self._noise.is_known(self._current_signal, first.current, count)

    def check_wiring(self, level: float, delay_s: float) -> None:
        """The other instruments must see what the SMU sees. Call it where voltage and current are both large."""
        if not (self._daq_inputs or self._dvm_input):
            return
        sample, four_wire = self.test(level, delay_s), self._bench.config.bench.smu.four_wire
        voltage, current = sample.source.voltage.value, sample.source.current.value
        # With two wires, the SMU's voltage includes the drop in the leads and the shunt.
        if _differs(sample.voltage, voltage, 0.05 if four_wire else 0.7):
            cure = "Check that it is wired across the cell, with HI on the positive terminal."
            raise _miswired(self._voltage_role, sample.voltage.value, voltage, "V", cure)
        if _differs(sample.current, current, 0.2):
            cure = "Check bench.daq.shunt_ohm, and the shunt's input and polarity."
            raise _miswired(self._current_role, sample.current.value, current, "A", cure)
        if sample.light and (sample.light.status or sample.light.value < _DIMMEST_MONITOR):
            raise BenchError(
                f"The monitor cell reads {'beyond its range' if sample.light.status else 'next to nothing'}. "
                f"Check its wiring, its polarity and bench.monitor.nominal_V. {SKIP_CHECKS}"
            )

    def _observe(self, samples: Sequence[Sample], steady_voltage: bool = False) -> None:
        if len(samples) > 1 and self._bench.setup:
            # Under a current source the voltage follows the light and the temperature, which are counted elsewhere.
            if self._bench.setup.source == "voltage" or (steady_voltage and not self._flicker_known):
                self._noise.observe(self._voltage_signal, [one.voltage for one in samples])
            if not self._flicker_known:
                self._noise.observe(self._current_signal, [one.current for one in samples])


def _scaled(reading: Reading, divisor: float) -> Reading:
    return Reading(reading.value / divisor, reading.sigma / divisor, reading.range / divisor, reading.status)


def _mean(readings: Sequence[Reading]) -> Reading:
    """With the range and the noise of the coarsest."""
    if len(readings) == 1:
        return readings[0]
    return max(readings, key=lambda one: one.range)._replace(value=fmean(one.value for one in readings))


def _differs(reading: Reading, expected: float, share: float) -> bool:
    return not abs(reading.value - expected) <= share * abs(expected) + 0.01 * reading.range + 8 * reading.sigma


def _miswired(role: str, seen: float, expected: float, unit: str, cure: str) -> BenchError:
    return BenchError(
        f"The {role.upper()} reads {format_value(seen, unit)} where the SMU reads {format_value(expected, unit)}. "
        f"{cure} {SKIP_CHECKS}"
    )
