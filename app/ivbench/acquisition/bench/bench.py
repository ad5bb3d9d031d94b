"""The connected instruments of one config, and the state of output, shutter and temperature control."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ivbench.acquisition.events import BenchState, Listener, Notice
from ivbench.acquisition.pace import Pace
from ivbench.config import Config
from ivbench.files.sweeps import RangeAccuracy
from ivbench_drivers import catalog
from ivbench_drivers.errors import ConnectionLost, InstrumentError, ReplyError
from ivbench_drivers.roles import Shutter, SourceMeter, SourceSetup, TemperatureController
from ivbench_drivers.shutters import LineShutter, PromptShutter

T = TypeVar("T")
Trace = Callable[[str, str, str], object]
"""Told of every exchange: the role, `>` for sent, `<` for received or `!` for a fault, and the text."""

_TRIES = 3
_RELAY_S = 0.05


@dataclass(frozen=True)
class Access:
    """How to reach the instruments. `move_light` stands in for a hand that moves a simulated shutter."""

    open_manager: Callable[[], Any]
    addresses: Mapping[str, str]
    trace: Trace | None = None
    move_light: Callable[[bool], object] | None = None


class Bench:
    def __init__(self, config: Config, access: Access, pace: Pace, emit: Listener, ask: Callable[[str], None]) -> None:
        self.config = config
        self.pace = pace
        self.emit = emit
        self.ask = ask
        self.instruments: dict[str, Any] = {}
        self.shutter: Shutter | None = None
        self.state = BenchState()
        self.setup: SourceSetup | None = None
        self._access = access

    @property
    def smu(self) -> SourceMeter:
        return self.instruments["smu"]

    @property
    def controller(self) -> TemperatureController | None:
        return self.instruments.get("temperature")

    @property
    def shutter_is_automatic(self) -> bool:
        return self.config.bench.shutter.model not in ("manual", "none")

    @property
    def _shutter_role(self) -> str:
        """Of the instrument that moves an automatic shutter."""
        shutter = self.config.bench.shutter
        return shutter.host if shutter.model == "line" else "shutter"

    def connect(self) -> None:
        """Also after a fault. The source comes first, so that an output found on is off before anything can fail."""
        self.setup = None
        for role in self.config.bench.instruments:
            for note in self.connect_role(role):
                self.emit(Notice("warning", note))
            if role == self._shutter_role:
                # A reset releases the digital lines, so the shutter may have moved.
                self.note(shutter_open=None)
                self.set_light(False)
        self.note(output_on=False)

    def connect_role(self, role: str) -> list[str]:
        """Returns what the operator should know about the state that the instrument was found in."""
        wanted, shutter = self.config.bench.instruments[role], self.config.bench.shutter
        if role in self.instruments:
            self.instruments[role].reconnect()
        else:
            trace = self._access.trace and partial(self._access.trace, role)
            link = {"manager": self._access.open_manager(), "clock": self.pace.clock, "trace": trace}
            address = self._access.addresses[role]
            self.instruments[role] = catalog.connect(role, wanted.model, address, options=wanted.link_options, **link)  # type: ignore[arg-type]
        instrument = self.instruments[role]
        if role == "shutter":
            self.shutter = instrument
        elif role == self._shutter_role:
            self.shutter = LineShutter(instrument, shutter.line, shutter.opens_high)
        elif shutter.model == "manual" and self.shutter is None:
            self.shutter = PromptShutter(self.ask)
        try:
            return self.retry(instrument.initialise)
        except (ReplyError, ConnectionLost):
            raise
        except InstrumentError:
            if not instrument.identity:
                # Some other instrument answered. It must get no more commands, not even those that make safe.
                self.instruments.pop(role).disconnect()
                if role == self._shutter_role:
                    self.shutter = None
            raise

    def disconnect(self) -> None:
        for instrument in self.instruments.values():
            instrument.disconnect()

    def retry(self, action: Callable[[], T]) -> T:
        """Only for what is safe to repeat. The link resynchronises before each new try."""
        for _ in range(_TRIES - 1):
            try:
                return action()
            except ReplyError as error:
                self.emit(Notice("warning", f"Trying again. {error}"))
                with self.pace.only_stop():
                    self.pace.checkpoint()
        return action()

    def check_errors(self) -> None:
        for instrument in self.instruments.values():
            self.retry(instrument.check_errors)

    def note(self, **changes: bool | None) -> None:
        if (state := replace(self.state, **changes)) != self.state:
            self.state = state
            self.emit(state)

    def set_light(self, lit: bool) -> None:
        if self.state.shutter_open == lit:
            return
        if self.shutter:
            self.note(shutter_open=None)
            self.retry(self.shutter.open if lit else self.shutter.close)
            if not lit and self.retry(self.shutter.is_open):
                raise InstrumentError("The shutter did not close. Check its wiring and its controller.")
        if self._access.move_light and not self.shutter_is_automatic:
            self._access.move_light(lit)
        if self.shutter:
            self.note(shutter_open=lit)
            self.pace.wait(self.config.bench.shutter.delay_s)

    def drive(self, setup: SourceSetup, level: float) -> None:
        """Switch on at `level`. Each new setup costs a cycle of the output relay, so an unchanged one is kept."""
        self.pace.checkpoint()
        if setup != self.setup:
            self.setup = None
            self.output_off()
            self.retry(partial(self.smu.configure, setup))
            self.setup = setup
        self.smu.set_level(level)
        if not self.state.output_on:
            self._output_on()

    def output_off(self) -> None:
        self.smu.output_off()
        if self.retry(self.smu.output_is_on):
            raise InstrumentError("The SMU did not switch its output off. Check that no other program controls it.")
        self.note(output_on=False)

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        """Output off and automatic shutter closed. Afterwards both are as they were, unless the run is ending."""
        before = self.state
        self.output_off()
        shaded = self.shutter_is_automatic and before.shutter_open
        if shaded:
            self.set_light(False)
        yield
        if shaded:
            self.set_light(True)
        if before.output_on:
            self._output_on()

    def records(self) -> dict[str, dict[str, Any]]:
        """Model, address and identity of each instrument, for run.json."""
        wanted = self.config.bench.instruments
        return {
            role: {"model": wanted[role].model, "address": self._access.addresses[role], "identity": one.identity}
            for role, one in self.instruments.items()
        }

    def accuracy(self) -> list[RangeAccuracy]:
        """Of every range that may be used. A DAQ's current ranges are its voltage ranges over the shunt."""
        tables = [
            ("smu", "voltage", self.smu.accuracy("voltage"), 1.0),
            ("smu", "current", self.smu.accuracy("current"), 1.0),
        ]
        tables += [
            (role, "voltage", self.instruments[role].accuracy(), 1.0)
            for role in ("dvm", "daq")
            if role in self.instruments
        ]
        if (daq := self.config.bench.daq) and daq.shunt_ohm:
            tables.append(("daq", "current", self.instruments["daq"].accuracy(), daq.shunt_ohm))
        return [
            RangeAccuracy(role, quantity, entry.range / ohms, entry.gain, entry.offset / ohms, entry.assumed)
            for role, quantity, table, ohms in tables
            for entry in table
        ]

    def _output_on(self) -> None:
        self.note(output_on=None)
        self.retry(self.smu.output_on)
        self.note(output_on=True)
        self.pace.clock.sleep(_RELAY_S)
