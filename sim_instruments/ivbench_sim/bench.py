"""A simulated bench: one cell, and the instruments wired to it."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Self

from ivbench_sim import cell
from ivbench_sim.circuit import DISCONNECTED
from ivbench_sim.connection import Connection
from ivbench_sim.faults import Faults
from ivbench_sim.instruments.base import Instrument
from ivbench_sim.instruments.models import build
from ivbench_sim.instruments.source import SourceMeter
from ivbench_sim.rig import CellState, Mishaps, Rig, TrueReading
from ivbench_sim.spec import BenchSpec, Clock

if TYPE_CHECKING:
    from pyvisa import ResourceManager


class SimulatedBench:
    """Open the `addresses` through `manager`. `faults` disturbs the traffic, and `mishaps` the bench itself.

    Raises ValueError for a model that has no simulator. The same seed and the same traffic give the same readings.
    """

    def __init__(self, spec: BenchSpec, clock: Clock, seed: int | None = None) -> None:
        self.spec = spec
        self.clock = clock
        self._rig = Rig(spec, clock, secrets.randbits(64) if seed is None else seed)
        self.faults = Faults(self._rig)
        self.mishaps: Mishaps = self._rig.mishaps
        self.substrate = self._rig.substrate
        self._instruments = {role: build(self._rig, role, model) for role, model in spec.instruments.items()}
        self.addresses: dict[str, str] = {}
        for number, (role, instrument) in enumerate(self._instruments.items(), 1):
            address = f"ASRL{number}::INSTR" if instrument.port else instrument.address
            # Two models may leave their factories with the same address, so the later one gets a bus of its own.
            taken = not address or address in self.addresses.values()
            self.addresses[role] = f"GPIB{number}::1::INSTR" if taken else address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def manager(self) -> "ResourceManager":
        from ivbench_sim.visa import open_manager

        return open_manager({self.addresses[role]: each for role, each in self._instruments.items()}, self.faults)

    def connect(self, role: str) -> Connection:
        """A stream of bytes to an instrument, without VISA."""
        return Connection(self._instruments[role], self.faults)

    def close(self) -> None:
        """Close every VISA session. The instruments stay as they are, and can be opened again."""
        if "manager" in vars(self):
            self.manager.close()
            del self.manager

    def set_shutter(self, open: bool) -> None:
        with self._present() as rig:
            rig.shutter_is_open = open

    def set_lamp(self, share: float) -> None:
        """By hand, as with a filter that passes this share of the nominal light."""
        with self._present() as rig:
            rig.set_lamp(share)

    def connect_pixel(self, name: str) -> None:
        """By hand, on a bench with no switch."""
        with self._present() as rig:
            rig.substrate.connect(name, rig.drive != DISCONNECTED)

    def set_temperature(self, kelvin: float) -> None:
        """Put the stage and its surroundings at this temperature at once, as on a bench with no controller."""
        with self._present() as rig:
            rig.stage.ambient_K = rig.stage.temperature_K = kelvin

    def leave_output_on(self, voltage: float = 0.3, limit_A: float = 0.1) -> None:
        """As a program that crashed would have left the source."""
        with self._present():
            self._source.leave_on(voltage, limit_A)

    def press_output_key(self) -> None:
        """As somebody who switches the source off at its front panel."""
        with self._present():
            channel = self._source.wired
            channel.switch(False)
            channel.apply()

    def press_heater_key(self) -> None:
        """As somebody who switches the temperature control off at its front panel."""
        command = "RANGE {},0" if self.spec.instruments["temperature"].startswith("lakeshore") else ":OUTP OFF"
        with self._present():
            for loop in (1, 2):
                self._instruments["temperature"].receive(command.format(loop), self.clock.now())

    def start_recording(self) -> list[TrueReading]:
        """A list that grows by every value measured from now on."""
        with self._present() as rig:
            rig.readings = []
            return rig.readings

    def watch_cell(self) -> list[CellState]:
        """A list that grows by the cell's true state at every change of the source from now on."""
        with self._present() as rig:
            rig.cell_states = []
            return rig.cell_states

    def instrument(self, role: str) -> Instrument:
        """The simulator itself, for what its panel or its firmware would decide."""
        return self._instruments[role]

    @property
    def shutter_is_open(self) -> bool:
        return self._rig.shutter_is_open

    @property
    def lamp_level(self) -> float:
        """What the lamp really gives, as a share of the nominal light."""
        return self._rig.lamp_level

    @property
    def output_is_on(self) -> bool:
        with self._present():
            return "smu" in self._instruments and self._source.wired.is_on

    @property
    def control_is_on(self) -> bool:
        with self._present() as rig:
            return rig.stage.controlled

    @property
    def cell_temperature_K(self) -> float:
        with self._present() as rig:
            return rig.stage.cell_temperature_K

    @property
    def cell_current_A(self) -> float:
        """What the cell delivers now. With the output off, it is 0 only in a high-impedance off state."""
        with self._present() as rig:
            return -rig.operating_point().current

    def truth(self, temperature_K: float) -> dict[str, float]:
        """The cell's parameters under the nominal light."""
        return cell.parameters(self.spec.cell, temperature_K)

    def true_current(self, voltage: float) -> float:
        """The settled current at the present temperature and shutter, without flicker. Photocurrent is positive."""
        with self._present() as rig:
            return cell.Cell.at(rig.substrate.cell, rig.stage.cell_temperature_K, rig.steady_light).current_at(voltage)

    def max_power(self) -> float:
        """In W, at the present temperature and the nominal light."""
        return cell.Cell.at(self.substrate.cell, self.cell_temperature_K, 1.0).max_power()

    @property
    def _source(self) -> SourceMeter:
        source = self._instruments.get("smu")
        if not isinstance(source, SourceMeter):
            raise ValueError("This bench has no smu.")
        return source

    @contextmanager
    def _present(self) -> Iterator[Rig]:
        with self._rig.lock:
            self._rig.catch_up(self.clock.now())
            yield self._rig
