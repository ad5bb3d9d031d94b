"""The simulated cell and its surroundings. A real run ignores all of this."""

from typing import Literal

from ivbench.config.fields import Table, setting

Miswiring = Literal[
    "open-contact",
    "reversed-cell",
    "open-sense",
    "swapped-sense",
    "open-dvm",
    "reversed-dvm",
    "open-shunt",
    "reversed-shunt",
    "swapped-daq",
    "stuck-shutter",
    "lamp-off",
    "sensor-fault",
]


class Cell(Table):
    I_L: float | None = setting(None, "I_L", "If not given: a silicon cell's, within the sample's limits.", "A", gt=0)
    I_01: float | None = setting(None, "I_01", "If not given: in proportion to I_L.", "A", ge=0)
    n_1: float = setting(1.0, "n_1", "Ideality factor of the first diode.", ge=0.5, le=10)
    I_02: float | None = setting(None, "I_02", "If not given: in proportion to I_L.", "A", ge=0)
    n_2: float = setting(2.0, "n_2", "Ideality factor of the second diode.", ge=0.5, le=10)
    R_s: float | None = setting(None, "R_s", "If not given: scaled to I_L.", "Ω", ge=0)
    R_sh: float | None = setting(None, "R_sh", "If not given: scaled to I_L.", "Ω", gt=0)
    reference_C: float = setting(25.0, "Reference", "Where these values hold.", "°C", advanced=True, ge=-200, le=500)
    alpha_I_L: float = setting(0.0, "Slope of I_L", "Its change with temperature.", "A/K", advanced=True)
    alpha_n_1: float = setting(0.0, "Slope of n_1", "Its change with temperature.", "1/K", advanced=True)
    alpha_n_2: float = setting(0.0, "Slope of n_2", "Its change with temperature.", "1/K", advanced=True)
    alpha_R_s: float = setting(0.0, "Slope of R_s", "Its change with temperature.", "Ω/K", advanced=True)
    alpha_R_sh: float = setting(0.0, "Slope of R_sh", "Its change with temperature.", "Ω/K", advanced=True)
    slow_per_V: float = setting(
        0.0, "Slow response", "Relative change of I_L for each volt of lag. Gives hysteresis.", "1/V", ge=0, le=10
    )
    slow_time_s: float = setting(1.0, "Its time constant", "Of the slow response.", "s", gt=0)


class Simulation(Table):
    flicker: float | None = setting(None, "Lamp flicker", "If not given: as stated under uncertainty.", ge=0, le=0.2)
    flicker_between_sweeps: float | None = setting(
        None, "Between sweeps", "If not given: as stated under uncertainty.", advanced=True, ge=0, le=0.2
    )
    flicker_time_s: float = setting(
        0.0, "Flicker's time", "Its correlation time. 0 is independent.", "s", advanced=True, ge=0, le=86_400
    )
    lamp_drift_per_min: float = setting(
        0.0, "Lamp drift", "Relative, from the first use of its light.", "1/min", advanced=True, ge=-1, le=1
    )
    self_heating_K: float = setting(
        0.0, "Self-heating", "Of the cell over the thermometer, under light.", "K", advanced=True, ge=0, le=100
    )
    self_heating_time_s: float = setting(
        2.0, "Self-heating's time", "The time constant with which it follows the shutter.", "s", advanced=True, gt=0
    )
    mains_pickup_A: float = setting(0.0, "Mains pickup", "Its amplitude in a reading.", "A", advanced=True, ge=0)
    mains_beat_Hz: float = setting(0.3, "Its beat", "Of the pickup against the readings.", "Hz", advanced=True, ge=0)
    spike_chance: float = setting(0.0, "Spikes", "The chance of one in a current reading.", advanced=True, ge=0, le=1)
    spike_size: float = setting(0.01, "Spike size", "As a share of the reading.", advanced=True, ge=0, le=1)
    calibration_errors: bool = setting(False, "Gain and offset errors", "Drawn within each range's accuracy.")
    thermometer_offset_K: float = setting(0.0, "Thermometer offset", "Added to each reading.", "K", advanced=True)
    lead_resistance_ohm: float = setting(0.05, "Lead resistance", "4-wire sensing removes it.", "Ω", ge=0)
    ambient_C: float = setting(25.0, "Ambient", "Where the stage starts.", "°C", advanced=True, ge=-270, le=500)
    stage_time_constant_s: float = setting(20.0, "Stage lag", "Its time constant.", "s", advanced=True, gt=0)
    lamp_heating_K: float = setting(0.5, "Lamp heating", "Of a stage with no control.", "K", advanced=True, ge=0)
    sample_spread: float = setting(
        0.0, "Spread of samples", "Relative scatter of the photocurrent, drawn from each one's name.", ge=0, le=0.2
    )
    pixel_spread: float = setting(
        0.03, "Spread of pixels", "Relative scatter of their photocurrents. The rest scatters more.", ge=0, le=0.2
    )
    dead_pixels: list[str] = setting([], "Dead pixels", "The names of those that pass no current.")
    shorted_pixels: list[str] = setting([], "Shorted pixels", "Their names.", advanced=True)
    miswiring: Miswiring | None = setting(
        None, "Miswiring", "A fault to rehearse with: see how a run or a self-test names it.", advanced=True
    )
    cell: Cell = setting(Cell(), "Cell", "A two-diode device that follows the temperature laws.")
