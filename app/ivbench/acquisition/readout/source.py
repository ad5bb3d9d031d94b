"""Driving the cell within its limits: the SMU's set-up, and the check of every reading."""

import math
from dataclasses import replace
from functools import partial

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.roles import SmuRole
from ivbench.acquisition.errors import REVERSED, BenchError, Miswired, Spoilt
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.readout.sense import check_sense
from ivbench.config.hazards import COMPLIANCE_ROOM
from ivbench.files import spoilage
from ivbench.formatting import format_value
from ivbench_drivers.errors import ReplyError
from ivbench_drivers.roles import Quantity, Reading, SourceReading, SourceSetup, Status

# A level and a limit are both good to a few tenths of a per cent, which must not count as a fault.
_TOLERANCE = 0.005
_NOISE_ALLOWANCE = 8
_NO_VOLTAGE = 0.05
_TEST_V_PER_CELL = 0.3
_TEST_DELAY_S = 0.01
# The room that the over-voltage protection leaves for the leads, beside a shunt's drop.
_LEAD_DROP_V = 1.0


class Source:
    """Levels and readings have the SMU's sign here: forward current is positive.

    Every set-up keeps level × compliance within the power limit, so the instrument itself enforces all three limits.
    The limits are ceilings: where the SMU's envelope is lower, that holds.
    Once the cell is known to hold a voltage, it `watches_sense`: a reading of none ends the scan at once.
    """

    def __init__(self, bench: Bench, noise: Noise) -> None:
        config = bench.config
        self.bench, self.role = bench, bench.role(SmuRole)
        self.limits, self.cells = config.sample.limits, config.sample.cells
        self.shunt_ohm = (config.bench.daq and config.bench.daq.shunt_ohm) or 0.0
        self._noise = noise
        self.watches_sense = False
        self._corners = bench.smu.envelope()
        self.max_voltage = min(self.limits.max_voltage_V, self.smu_voltage(0.0))
        self.max_current = min(self.limits.max_current_A, self.smu_current(0.0))
        self.test_voltage = min(_TEST_V_PER_CELL * self.cells, self.max_voltage)
        self.role.check_sense = partial(check_sense, self)

    def smu_current(self, voltage: float) -> float:
        """The most that the SMU can give at this voltage."""
        return max((amperes for volts, amperes in self._corners if abs(voltage) <= volts), default=0.0)

    def smu_voltage(self, current: float) -> float:
        return max((volts for volts, amperes in self._corners if abs(current) <= amperes), default=0.0)

    @property
    def smu_reach(self) -> str:
        return " or ".join(f"{volts:g} V at {format_value(amperes, 'A')}" for volts, amperes in self._corners)

    def allowed_current(self, voltage: float) -> float:
        return min(self.limits.current_at(voltage), self.smu_current(min(abs(voltage), self.smu_voltage(0.0))))

    def allowed_voltage(self, current: float) -> float:
        power, volts = self.limits.max_power_W, self.smu_voltage(min(abs(current), self.max_current))
        return min(self.max_voltage, volts, power / abs(current) if power and current else math.inf)

    def range_for(self, quantity: Quantity, value: float) -> float:
        """The lowest range that holds the value, or else the highest."""
        ranges = [entry.range for entry in self.bench.smu.accuracy(quantity)]
        return next((full_scale for full_scale in ranges if abs(value) <= full_scale), ranges[-1])

    def compliance_for(self, quantity: Quantity, value: float) -> float:
        """A limit with room above `value`, but not so much that it costs a range."""
        return min(COMPLIANCE_ROOM * value, max(self.range_for(quantity, 1.05 * value), 1.05 * value))

    def offset(self, quantity: Quantity, full_scale: float) -> float:
        """The limit of that range's offset error."""
        return min(self.bench.smu.accuracy(quantity), key=lambda entry: abs(entry.range - full_scale)).offset

    def sigma(self, quantity: Quantity, reading: Reading) -> float:
        return max(reading.sigma, self._noise.stated(quantity, reading.range) or 0.0)

    def setup(self, source: Quantity, max_level: float, limit: float, autorange: bool = False) -> SourceSetup:
        smu = self.bench.config.bench.smu
        allowed = self.allowed_current(max_level) if source == "voltage" else self.allowed_voltage(max_level)
        limit = min(limit, allowed)
        drop = _LEAD_DROP_V + self.shunt_ohm * (limit if source == "voltage" else max_level)
        panel = smu.model_dump(include={"nplc", "four_wire", "terminals", "auto_zero", "lid_switch", "low_terminal"})
        return SourceSetup(source, max_level, limit, autorange, lead_drop_V=drop, **panel)

    def floor(self, reading: Reading) -> float:
        """The smallest current that is not the ammeter's own noise or offset."""
        return 5 * self.sigma("current", reading) + 2 * self.offset("current", reading.range)

    def short_circuit(self, four_wire: bool) -> SourceReading:
        """Under compliance a lit cell rises towards Voc, so the limit is raised only as far as that voltage allows."""
        limit = self.allowed_current(self.max_voltage)
        for _ in range(2):
            setup = self.setup("voltage", self.test_voltage, limit, autorange=True)
            self.bench.drive(replace(setup, four_wire=four_wire), 0.0)
            reading = self.measure(0.0, _TEST_DELAY_S)
            if not reading.current.status:
                return reading
            # On its way it may overflow the probe's range.
            voltage = abs(reading.voltage.value) if math.isfinite(reading.voltage.value) else self.max_voltage
            limit = self.limits.current_at(voltage)
        if reading.current.value > 0:
            raise Miswired("reversed_cell", REVERSED)
        above = f"The cell's short-circuit current is above {format_value(setup.limit, 'A')}"
        if setup.limit < self.limits.current_at(voltage):
            raise BenchError(
                f"{above}, which is beyond this SMU: it reaches {self.smu_reach}. Dim the light, or use a larger SMU."
            )
        raise BenchError(
            f"{above}, the most that sample.limits allow. Raise max_current_A and max_power_W, or dim the light."
        )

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
        sensing = self.watches_sense and quantity == "voltage" and self.bench.setup.four_wire
        if sensing and abs(level) > slack and abs(sourced.value) < _NO_VOLTAGE * abs(level):
            # Trying again would only leave the source pushing for longer.
            text = f"The sense leads show nothing of {format_value(level, 'V', 3)}: one is open, or there is a short."
            raise Spoilt(spoilage.CONTACT(f"{text} Check the probes and the leads."))
        if not sourced.status & Status.COMPLIANCE and not abs(sourced.value - level) <= slack:
            unit = "V" if quantity == "voltage" else "A"
            raise ReplyError(
                f"The SMU was set to {format_value(level, unit)} but reads {format_value(sourced.value, unit)}. "
                "Check the contacts and the sense leads, that the force leads drop less than "
                f"{_LEAD_DROP_V:g} V, and that no other program controls it."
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
