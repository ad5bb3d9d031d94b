"""The instruments, and which of them measures what."""

from typing import Any, Literal

from ivbench.config.fields import REQUIRED, Table, setting

ROLES = ("smu", "dvm", "daq", "temperature", "shutter")
PLAIN_SHUTTERS = ("manual", "line", "none")
VoltageMeter = Literal["smu", "dvm", "daq"]
CurrentMeter = Literal["smu", "daq"]


class Connection(Table):
    model: str
    address: str = setting("", "Address", "The VISA address, such as GPIB0::24::INSTR. A simulation needs none.")
    timeout_s: float | None = setting(
        None, "Time-out", "Allowed for a reply, on top of the measuring time.", "s", advanced=True, gt=0, le=600
    )
    baud_rate: int | None = setting(None, "Baud rate", "Serial links, if not the model's usual.", advanced=True, gt=0)
    framing: str | None = setting(
        None, "Framing", "Serial links: bits, parity and stop bits, as 8N1.", advanced=True, pattern="^[78][NEO][12]$"
    )
    termination: Literal["LF", "CR", "CRLF"] | None = setting(
        None, "Line ending", "If not the model's usual.", advanced=True
    )

    @property
    def link_options(self) -> dict[str, Any]:
        return self.model_dump(include={"timeout_s", "baud_rate", "framing", "termination", "channel"})


class Smu(Connection):
    model: str = setting("keithley-2400", "Model", "The source-measure unit.", role="smu")
    nplc: float = setting(1.0, "Integration time", "In mains cycles. Below 1, hum is not rejected.", "PLC", gt=0)
    four_wire: bool = setting(True, "4-wire sensing", "Takes the leads' resistance out of R_s.")
    terminals: Literal["front", "rear"] = setting("front", "Terminals", "On a 2400 or 2450.", advanced=True)
    channel: int = setting(1, "Channel", "On a two-channel unit.", advanced=True, ge=1)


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
    model: str = setting(
        "manual",
        "Model",
        "manual asks the operator, line is a digital line, none leaves the light alone; or a controller.",
        role="shutter",
        examples=[*PLAIN_SHUTTERS],
    )
    host: Literal["smu", "daq"] = setting("smu", "Line is on", "For a shutter on a digital line.")
    line: int = setting(1, "Line", "Counted from 1.", ge=1)
    opens_high: bool = setting(True, "High opens", "Whether a high level opens the shutter.", advanced=True)
    delay_s: float = setting(0.2, "Delay", "Waited after each move.", "s", advanced=True, ge=0, le=3600)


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
    smu: Smu = setting(Smu(), "Source-measure unit", "Drives the cell.")
    dvm: Dvm | None = setting(None, "Voltmeter", "For the cell's voltage or a monitor cell.")
    daq: Daq | None = setting(None, "DAQ", "For voltage, current, a monitor cell or the shutter's line.")
    temperature: Temperature | None = setting(
        None, "Temperature controller", "Without one, the plan's temperatures are taken as typed."
    )
    shutter: Shutter = setting(Shutter(), "Shutter", "Between the lamp and the cell.")
    monitor: Monitor | None = setting(None, "Monitor cell", "Corrects each point for lamp flicker.")

    @property
    def instruments(self) -> dict[str, Connection]:
        """The instruments to connect to, by role, with the source first."""
        present = {role: getattr(self, role) for role in ROLES if getattr(self, role)}
        if self.shutter.model in PLAIN_SHUTTERS:
            del present["shutter"]
        return present
