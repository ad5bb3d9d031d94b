"""The instruments, and which of them measures what."""

import contextlib
import re
from typing import Any, Literal

from ivbench.config.connection import Connection, Found, absent
from ivbench.config.fields import REQUIRED, Table, setting
from ivbench.config.lamp import Lamp
from ivbench.config.pixels import Switch
from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError

VoltageMeter = Literal["smu", "dvm", "daq"]
CurrentMeter = Literal["smu", "daq"]
_ON_A_LINE: dict[str, tuple[str, ...]] = {"model": ("line",)}


class Smu(Connection):
    model: str = setting("keithley-2400", "Model", "The source-measure unit.", role="smu")
    nplc: float = setting(1.0, "Integration time", "In mains cycles. Below 1, hum is not rejected.", "PLC", gt=0)
    four_wire: bool = setting(True, "4-wire sensing", "Takes the leads' resistance out of R_s.")
    terminals: Literal["front", "rear"] = setting("front", "Terminals", "On a 2400 or 2450.", advanced=True)
    channel: int = setting(1, "Channel", "On a two-channel unit.", advanced=True, ge=1)
    auto_zero: bool = setting(
        False, "Auto-zero", "Zero at every reading, which triples its time. Otherwise once a sweep.", advanced=True
    )
    lid_switch: bool | None = setting(
        None, "Lid switch", "Obey the output-enable line of a 2400 or 2600. If not given: as found.", advanced=True
    )
    low_terminal: Literal["floating", "grounded"] | None = setting(
        None, "LO terminal", "On a B2900. If not given: as found.", advanced=True
    )

    def _beyond_model(self, info: catalog.ModelInfo) -> Found:
        yield from super()._beyond_model(info)
        if self.lid_switch and not info.lid_switch:
            yield "lid_switch", f"cannot be set on a {info.title}. Leave it out."
        if self.low_terminal and not info.floating_low:
            yield "low_terminal", f"cannot be set on a {info.title}. Leave it out."


class Dvm(Connection):
    model: str = setting("keysight-34401a", "Model", "The voltmeter.", role="dvm")
    nplc: float = setting(1.0, "Integration time", "In mains cycles.", "PLC", gt=0)


class Daq(Connection):
    model: str = setting("keysight-u2331a", "Model", "The digitizer.", role="daq")
    voltage_channel: int = setting(101, "Voltage input", "Wired across the cell.")
    current_channel: int = setting(102, "Current input", "Wired across the shunt.")
    shunt_ohm: float | None = setting(None, "Shunt", "Needed to measure current.", "Ω", gt=0)
    shunt_tolerance: float = setting(
        0.001, "Shunt tolerance", "As a fraction. The default is an assumption.", advanced=True, ge=0, lt=1
    )
    samples: int = setting(100, "Samples", "Averaged for each reading.", ge=1, le=1_000_000)
    rate_Hz: float = setting(5000.0, "Sample rate", "Samples that span whole mains cycles reject hum.", "Hz", gt=0)
    differential: bool = setting(True, "Differential inputs", "Otherwise single-ended.", advanced=True)

    def contradictions(self, role: str, bench: "Bench") -> Found:
        yield from super().contradictions(role, bench)
        inputs = [self.voltage_channel, self.current_channel]
        inputs += [bench.monitor.channel] if bench.monitor and bench.monitor.instrument == role else []
        if len(set(inputs)) < len(inputs):
            yield "current_channel", f"the inputs {inputs} repeat. Give each signal an input of its own."


class Temperature(Connection):
    model: str = setting("lakeshore-336", "Model", "The temperature controller.", role="temperature")
    at_end: Literal["off", "hold", "park"] = setting(
        "off", "After the run", "Stop controlling, hold the last setpoint, or go to the parking temperature."
    )
    park_C: float = setting(25.0, "Parking temperature", "For at_end = park.", "°C", advanced=True)
    sensor: Literal["A", "B", "C", "D"] = setting("A", "Sensor input", "On a Lake Shore.", advanced=True)
    loop: int = setting(1, "Heater output", "On a Lake Shore.", advanced=True, ge=1, le=2)
    heater_range: int = setting(3, "Heater range", "On a Lake Shore: 1 low, 3 high.", advanced=True, ge=1, le=3)
    ramp_K_min: float = setting(0.0, "Ramp", "0 steps the setpoint at once.", "K/min", advanced=True, ge=0, le=100)
    interval_s: float = setting(
        0.05, "Reading interval", "Points within it share one reading.", "s", advanced=True, ge=0, le=10
    )

    @property
    def link_options(self) -> dict[str, Any]:
        """The driver must know its heater output from the start, so that an early fault switches the right one off."""
        return super().link_options | {"channel": self.loop}


class Shutter(Connection):
    plain_models = ("manual", "line", "none")

    model: str = setting(
        "manual",
        "Model",
        "manual asks the operator, line is a digital line, none leaves the light alone; or a controller.",
        role="shutter",
        examples=[*plain_models],
    )
    host: Literal["smu", "daq"] = setting("smu", "Line is on", "For a shutter on a digital line.", when=_ON_A_LINE)
    line: int = setting(1, "Line", "Counted from 1.", when=_ON_A_LINE, ge=1)
    opens_high: bool = setting(
        True, "High opens", "Whether a high level opens the shutter.", advanced=True, when=_ON_A_LINE
    )
    delay_s: float = setting(0.2, "Delay", "Waited after each move.", "s", advanced=True, ge=0, le=3600)

    def contradictions(self, role: str, bench: "Bench") -> Found:
        yield from super().contradictions(role, bench)
        if self.model != "line":
            return
        if self.host not in bench.instruments:
            yield "host", absent(self.host)
            return
        # A host of an unknown model is reported by its own table.
        with contextlib.suppress(InstrumentError):
            info = catalog.describe(self.host, bench.instruments[self.host].model)
            if not info.digital_lines:
                yield "model", f"is 'line', but a {info.title} has no digital lines. Use a DAQ's, or 'manual'."
            elif self.line > info.digital_lines:
                yield "line", f"on a {info.title} must be at most {info.digital_lines}."


class Monitor(Table):
    instrument: Literal["daq", "dvm"] = setting("daq", "Read by", "The instrument wired to the monitor cell.")
    channel: int = setting(103, "Input", "On the DAQ.")
    nominal_V: float = setting(
        REQUIRED, "Nominal signal", "Its reading at the sample's stated irradiance.", "V", gt=0, le=8, examples=[0.9]
    )


class Bench(Table):
    voltage: VoltageMeter = setting(
        "smu", "Voltage measured by", "The DVM is slow and precise, the DAQ fast and coarse."
    )
    current: CurrentMeter = setting("smu", "Current measured by", "The DAQ measures it across a shunt.")
    visa_library: str = setting(
        "", "VISA library", "A path, or @py. Empty takes a vendor's VISA if there is one.", advanced=True
    )
    gpib_adapter: str = setting(
        "",
        "Prologix adapter",
        "Its address, such as PRLGX-TCPIP0::HOST::INTFC, if GPIB goes through one.",
        advanced=True,
    )
    smu: Smu = setting(Smu(), "Source-measure unit", "Drives the cell.")
    dvm: Dvm | None = setting(None, "Voltmeter", "For the cell's voltage or a monitor cell.")
    daq: Daq | None = setting(None, "DAQ", "For voltage, current, a monitor cell or the shutter's line.")
    temperature: Temperature | None = setting(
        None, "Temperature controller", "Without one, the plan's temperatures are taken as typed."
    )
    shutter: Shutter = setting(Shutter(), "Shutter", "Between the lamp and the cell.")
    lamp: Lamp | None = setting(None, "Lamp", "Sets the light to each of the plan's irradiances.")
    switch: Switch | None = setting(None, "Switch", "Connects one of the sample's pixels at a time.")
    monitor: Monitor | None = setting(None, "Monitor cell", "Corrects each point for lamp flicker.")

    @property
    def roles(self) -> dict[str, Connection]:
        """The table of each role that is filled, with the source first."""
        return {name: table for name, table in self if isinstance(table, Connection)}

    @property
    def instruments(self) -> dict[str, Connection]:
        """Those that there is an instrument to connect to."""
        return {role: table for role, table in self.roles.items() if table.is_instrument}

    def contradictions(self) -> Found:
        for role, table in self.roles.items():
            yield from ((f"bench.{role}.{key}", message) for key, message in table.contradictions(role, self))
        if self.gpib_adapter and not re.fullmatch(r"PRLGX-(TCPIP|ASRL)\d*::\S+::INTFC", self.gpib_adapter):
            yield "bench.gpib_adapter", "must look like PRLGX-TCPIP0::HOST::INTFC, or PRLGX-ASRL0::3::INTFC for COM3."
        owners: dict[str, str] = {}
        for role, table in self.instruments.items():
            if table.address and (owner := owners.setdefault(table.address.upper(), role)) != role:
                yield f"bench.{role}.address", f"is also that of bench.{owner}. Correct one."
        needs: dict[str, str] = {"voltage": self.voltage, "current": self.current}
        if self.monitor:
            needs["monitor.instrument"] = self.monitor.instrument
        for key, role in needs.items():
            if role not in self.instruments:
                yield f"bench.{key}", absent(role)
