"""The description of a simulated bench."""

from dataclasses import dataclass, field
from typing import Literal, Protocol


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


@dataclass(frozen=True)
class CellSpec:
    """A two-diode device. Values hold at `reference_K`, and each alpha is a slope per kelvin.

    I_0i follows T^(3/i)·exp(−E_g/(i·kT)), with E_g from the Varshni coefficients in `band_gap`.
    Where I_02 is 0, n_1 takes the place of i.
    With a slow response, the photocurrent is I_L·(1 + slow_per_V·(w − V)), where w follows the
    terminal voltage V with the time constant `slow_time_s`.
    """

    I_L: float = 0.15
    I_01: float = 4e-11
    n_1: float = 1.0
    I_02: float = 4e-7
    n_2: float = 2.0
    R_s: float = 0.1
    R_sh: float = 1000.0
    alpha_I_L: float = 0.0
    alpha_n_1: float = 0.0
    alpha_n_2: float = 0.0
    alpha_R_s: float = 0.0
    alpha_R_sh: float = 0.0
    reference_K: float = 298.15
    cells: int = 1
    band_gap: tuple[float, float, float] = (1.17, 4.73e-4, 636.0)
    slow_per_V: float = 0.0
    slow_time_s: float = 1.0


PixelState = Literal["good", "open", "dead", "shorted"]


@dataclass(frozen=True)
class PixelSpec:
    """It is connected while all its `channels` are closed. An *open* one passes no current, a *dead* one gives none."""

    name: str
    channels: tuple[int, ...]
    cell: CellSpec
    state: PixelState = "good"


@dataclass(frozen=True)
class StageSpec:
    """The stage starts at `ambient_K`. The lamp would heat it by `lamp_heating_K` if nothing controlled it.

    Under light the cell comes to be `self_heating_K` warmer than the stage, where the thermometer is.
    """

    ambient_K: float = 298.15
    time_constant_s: float = 20.0
    lamp_heating_K: float = 0.5
    self_heating_K: float = 0.0
    self_heating_time_s: float = 2.0


@dataclass(frozen=True)
class LampSpec:
    """Relative rms flicker: `flicker` is drawn anew at each source level, `sweep_scatter` at each output-on.

    With a `flicker_time_s`, the flicker instead wanders with that correlation time. `drift_per_min` is relative.
    """

    flicker: float = 0.0
    sweep_scatter: float = 0.0
    flicker_time_s: float = 0.0
    drift_per_min: float = 0.0


@dataclass(frozen=True)
class NoiseSpec:
    """Total rms noise per reading, in place of the instruments' own where set.

    A `_fs` value is a share of the range. Current noise is that of the cell's current, also through a shunt.
    `calibration_errors` gives each range a gain and an offset error within its accuracy limits.
    On top of the noise, a current reading has what integration leaves of mains pickup, which beats at `mains_beat_Hz`,
    and with `spike_chance` is off by the share `spike_size`.
    """

    voltage_V: float | None = None
    voltage_fs: float | None = None
    current_A: float | None = None
    current_fs: float | None = None
    temperature_K: float | None = None
    calibration_errors: bool = False
    thermometer_offset_K: float = 0.0
    mains_pickup_A: float = 0.0
    mains_beat_Hz: float = 0.3
    spike_chance: float = 0.0
    spike_size: float = 0.01


@dataclass(frozen=True)
class Wiring:
    """What is connected to what. The shunt is in the force loop, and reads positive for current out of HI.

    `shutter` "line" is a digital line of the instrument in the role `shutter_host`, and "instrument" is the
    one in the role "shutter". A "manual" shutter is moved through `SimulatedBench.set_shutter`.
    A lamp gives the nominal light at `lamp_drive`. Any other level is off by the rms share `lamp_level_error`.
    """

    lead_resistance_ohm: float = 0.05
    shunt_ohm: float = 0.0
    daq_voltage_channel: int = 101
    daq_current_channel: int = 102
    daq_monitor_channel: int = 103
    dvm_reads: Literal["cell", "monitor"] = "cell"
    monitor_V: float = 0.9
    shutter: Literal["line", "instrument", "manual"] = "manual"
    shutter_host: Literal["smu", "daq"] = "smu"
    shutter_line: int = 1
    shutter_opens_high: bool = True
    smu_channel: int = 1
    lamp_drive: float = 1.0
    lamp_level_error: float = 0.0


@dataclass(frozen=True)
class BenchSpec:
    """`instruments` maps a role (smu, dvm, daq, temperature, shutter) to a model name.

    The roles in `serial` are on RS-232 at their factory settings. A Lake Shore and an SC10 always are.
    """

    instruments: dict[str, str]
    cell: CellSpec = field(default_factory=CellSpec)
    stage: StageSpec = field(default_factory=StageSpec)
    lamp: LampSpec = field(default_factory=LampSpec)
    noise: NoiseSpec = field(default_factory=NoiseSpec)
    wiring: Wiring = field(default_factory=Wiring)
    line_frequency_Hz: float = 50.0
    serial: tuple[str, ...] = ()
    pixels: tuple[PixelSpec, ...] = ()
