"""What the instruments are wired to: the cell on its stage, the lamp and the shutter, as time goes by."""

import math
import random
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ivbench_sim.cell import OPEN_CIRCUIT, Cell
from ivbench_sim.circuit import DISCONNECTED, Drive, OperatingPoint, solve
from ivbench_sim.lamp import Lamp
from ivbench_sim.pixels import Substrate
from ivbench_sim.spec import BenchSpec, Clock
from ivbench_sim.stage import Stage

_MOST_SLOW_STEPS = 20


@dataclass(slots=True)
class Mishaps:
    """What can be wrong with a bench. `light_leak` is the share of the light that passes the closed shutter.

    `lamp_lost` is the share of its light that the lamp has lost.
    """

    reversed_cell: bool = False
    open_contact: bool = False
    lamp_off: bool = False
    light_leak: float = 0.0
    sensor_fault: bool = False
    lamp_lost: float = 0.0
    open_sense: bool = False
    swapped_sense: bool = False
    open_dvm: bool = False
    reversed_dvm: bool = False
    open_shunt: bool = False
    reversed_shunt: bool = False
    swapped_daq: bool = False
    faulty_range_A: float = 0.0
    stuck_shutter: bool = False
    lid_open: bool = False


class CellState(NamedTuple):
    """What the cell itself sees, whether or not anything measures it. Forward voltage and current are positive."""

    time_s: float
    voltage: float
    current: float
    driven: bool


class TrueReading(NamedTuple):
    """A value that an instrument measured, beside the true one. Both have the instrument's sign.

    `quantity` is voltage, current, monitor or temperature. A DAQ gives the mean of a block, a shunt's in amperes.
    """

    time_s: float
    role: str
    quantity: str
    true_value: float
    value: float


class Rig:
    """Hold `lock` to use it.

    `background` holds what goes on unasked, such as a sweep: each is called with the time to catch up to.
    `protections` are called whenever the temperature may have changed.
    """

    def __init__(self, spec: BenchSpec, clock: Clock, seed: int) -> None:
        self.spec = spec
        self.clock = clock
        self.lock = threading.RLock()
        self.stage = Stage(spec.stage)
        self.mishaps = Mishaps()
        self.substrate = Substrate(spec.cell, spec.pixels)
        self.drive = DISCONNECTED
        self.meter_load_S = 0.0
        self.shutter_is_open = False
        self.lamp_level = 1.0
        self.background: list[Callable[[float], None]] = []
        self.protections: list[Callable[[], None]] = []
        self.readings: list[TrueReading] | None = None
        self.cell_states: list[CellState] | None = None
        self.time_s = clock.now()
        self._seed = seed
        self._lamp = Lamp(spec.lamp, self.random("lamp"))
        self._memory_V = 0.0

    def random(self, purpose: str) -> random.Random:
        """A stream for each purpose, so that a fault on one instrument leaves the noise of the others as it was."""
        return random.Random(f"{self._seed}/{purpose}")

    @property
    def steady_light(self) -> float:
        """The light on the cell as a share of the nominal, without the lamp's scatter."""
        if self.mishaps.lamp_off or self.mishaps.stuck_shutter:
            return 0.0
        passed = 1.0 if self.shutter_is_open else self.mishaps.light_leak
        return self.lamp_level * (1 - self.mishaps.lamp_lost) * passed

    @property
    def light(self) -> float:
        return self.steady_light * self._lamp.brightness

    @property
    def monitor_voltage(self) -> float:
        return self.spec.wiring.monitor_V * self.light

    def set_lamp(self, share: float) -> None:
        """A filter or a setting has an error of its own, which is the same each time that it is used."""
        error = self.random(f"level {share:.4g}").gauss(0.0, self.spec.wiring.lamp_level_error)
        self.lamp_level = share * math.exp(0.0 if math.isclose(share, 1.0, rel_tol=2e-3) else error)

    def new_level(self) -> None:
        self._lamp.new_level()

    def new_sweep(self) -> None:
        self._lamp.new_sweep()

    def set_drive(self, drive: Drive) -> None:
        changed, self.drive = drive != self.drive, drive
        if changed and self.cell_states is not None:
            point, sign = self.operating_point(), self._polarity
            state = CellState(self.time_s, sign * point.cell_voltage, sign * point.current, drive != DISCONNECTED)
            self.cell_states.append(state)

    def set_line(self, host: str, line: int, high: bool) -> None:
        wiring = self.spec.wiring
        if (wiring.shutter, wiring.shutter_host, wiring.shutter_line) == ("line", host, line):
            self.shutter_is_open = high == wiring.shutter_opens_high

    def catch_up(self, time_s: float) -> None:
        for process in self.background:
            process(time_s)
        self.advance(time_s)

    def advance(self, time_s: float) -> None:
        """A measurement is worked out when it starts, so the rig can be ahead of the clock. It never goes back."""
        seconds = time_s - self.time_s
        if seconds > 0:
            self.time_s = time_s
            self.stage.advance(seconds, self.steady_light)
            self._lamp.advance(seconds, self.shutter_is_open)
            for protect in self.protections:
                protect()
            if self.spec.cell.slow_per_V:
                self._follow_voltage(seconds)

    def operating_point(self) -> OperatingPoint:
        wiring = self.spec.wiring
        cell = OPEN_CIRCUIT if self.mishaps.open_contact or self.substrate.is_open else self._cell()
        sensed = 0 if self.mishaps.open_sense else -1 if self.mishaps.swapped_sense else 1
        return solve(cell, self.drive, wiring.lead_resistance_ohm + wiring.shunt_ohm, self._polarity, sensed)

    def record(self, role: str, quantity: str, true_value: float, value: float) -> None:
        if self.readings is not None:
            self.readings.append(TrueReading(self.time_s, role, quantity, true_value, value))

    @property
    def _polarity(self) -> int:
        return -1 if self.mishaps.reversed_cell else 1

    def _cell(self) -> Cell:
        return Cell.at(
            self.substrate.cell, self.stage.cell_temperature_K, self.light, self._memory_V, self.meter_load_S
        )

    def _follow_voltage(self, seconds: float) -> None:
        """In steps, because the voltage depends on the slow state unless it is sourced."""
        time_constants = seconds / max(self.spec.cell.slow_time_s, 1e-9)
        steps = min(math.ceil(4 * time_constants), _MOST_SLOW_STEPS)
        for _ in range(steps):
            voltage = self._polarity * self.operating_point().cell_voltage
            self._memory_V = voltage + (self._memory_V - voltage) * math.exp(-time_constants / steps)
