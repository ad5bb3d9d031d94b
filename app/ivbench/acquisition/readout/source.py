"""Driving the cell within its limits: the SMU's set-up, and the check of every reading."""

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.errors import BenchError
from ivbench.acquisition.readout.noise import Noise
from ivbench.formatting import format_value
from ivbench_drivers import catalog
from ivbench_drivers.errors import ReplyError
from ivbench_drivers.roles import Quantity, Reading, SourceReading, SourceSetup, Status

# A level and a limit are both good to a few tenths of a per cent, which must not count as a fault.
_TOLERANCE = 0.005
_NOISE_ALLOWANCE = 8


class Source:
    """Levels and readings have the SMU's sign here: forward current is positive.

    Every set-up keeps level × compliance within the power limit, so the instrument itself enforces all three limits.
    """

    def __init__(self, bench: Bench, noise: Noise) -> None:
        self.bench = bench
        self.limits = bench.config.sample.limits
        self._noise = noise
        info = catalog.describe("smu", bench.config.bench.smu.model)
        self.max_voltage = min(self.limits.max_voltage_V, info.max_voltage or float("inf"))
        self.max_current = min(self.limits.max_current_A, info.max_current or float("inf"))

    def allowed_current(self, voltage: float) -> float:
        return min(self.max_current, self.limits.current_at(voltage))

    def allowed_voltage(self, current: float) -> float:
        power = self.limits.max_power_W
        return min(self.max_voltage, power / abs(current)) if power and current else self.max_voltage

    def range_for(self, quantity: Quantity, value: float) -> float:
        """The lowest range that holds the value, or else the highest."""
        ranges = [entry.range for entry in self.bench.smu.accuracy(quantity)]
        return next((full_scale for full_scale in ranges if abs(value) <= full_scale), ranges[-1])

    def compliance_for(self, quantity: Quantity, value: float) -> float:
        """A limit with room above `value`, but not so much that it costs a range."""
        return min(1.25 * value, max(self.range_for(quantity, 1.05 * value), 1.05 * value))

    def offset(self, quantity: Quantity, full_scale: float) -> float:
        """The limit of that range's offset error."""
        return min(self.bench.smu.accuracy(quantity), key=lambda entry: abs(entry.range - full_scale)).offset

    def sigma(self, quantity: Quantity, reading: Reading) -> float:
        return max(reading.sigma, self._noise.stated(quantity, reading.range) or 0.0)

    def setup(self, source: Quantity, max_level: float, limit: float, autorange: bool = False) -> SourceSetup:
        smu = self.bench.config.bench.smu
        allowed = self.allowed_current(max_level) if source == "voltage" else self.allowed_voltage(max_level)
        return SourceSetup(source, max_level, min(limit, allowed), autorange, smu.nplc, smu.four_wire, smu.terminals)

    def measure(self, level: float, delay_s: float = 0.0) -> SourceReading:
        """A reading of the SMU alone that is not recorded."""

        def once() -> SourceReading:
            self.bench.smu.set_level(level)
            self.bench.pace.wait(delay_s)
            return self.read(level)

        reading = self.bench.retry(once)
        self.check_limits(reading)
        self.bench.pace.watch()
        return reading

    def read(self, level: float) -> SourceReading:
        reading = self.bench.smu.read()
        self.verify(level, reading)
        return reading

    def verify(self, level: float, reading: SourceReading) -> None:
        """A reading that is not of the level just set is stale or garbled, or the command was lost."""
        assert self.bench.setup is not None
        quantity = self.bench.setup.source
        sourced: Reading = getattr(reading, quantity)
        slack = _TOLERANCE * sourced.range + _NOISE_ALLOWANCE * self.sigma(quantity, sourced)
        if not sourced.status & Status.COMPLIANCE and not abs(sourced.value - level) <= slack:
            unit = "V" if quantity == "voltage" else "A"
            raise ReplyError(
                f"The SMU was set to {format_value(level, unit)} but reads {format_value(sourced.value, unit)}. "
                "Check the contacts and the sense leads, and that no other program controls it."
            )

    def check_limits(self, reading: SourceReading) -> None:
        limits, voltage, current = self.limits, reading.voltage, reading.current
        # What the cell sees for certain: each reading less its own possible error.
        volts, amperes = self._at_least("voltage", voltage), self._at_least("current", current)
        if volts > (limits.max_voltage_V if voltage.value > 0 else -limits.min_voltage_V):
            key = "max_voltage_V" if voltage.value > 0 else "min_voltage_V"
        elif amperes > limits.max_current_A:
            key = "max_current_A"
        elif limits.max_power_W and volts * amperes > limits.max_power_W:
            key = "max_power_W"
        else:
            return
        raise BenchError(
            f"The sample reached {format_value(voltage.value, 'V')} at {format_value(abs(current.value), 'A')}, beyond "
            f"sample.limits.{key} = {getattr(limits, key):g}. Check its wiring and the light, or that limit."
        )

    def _at_least(self, quantity: Quantity, reading: Reading) -> float:
        error = 3 * self.offset(quantity, reading.range) + _NOISE_ALLOWANCE * self.sigma(quantity, reading)
        return max(abs(reading.value) * (1 - _TOLERANCE) - error, 0.0)
