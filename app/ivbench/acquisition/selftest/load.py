"""The resistor: which one suits a sample, how hard it may be driven, and its stand-in on a simulated bench."""

import math
from dataclasses import replace

from ivbench.acquisition.bench.simulation import bench_spec, simulated_bench
from ivbench.acquisition.clock import SimulatedClock
from ivbench.acquisition.readout.source import Source
from ivbench.config import Config
from ivbench.errors import UsageError
from ivbench.formatting import format_value
from ivbench_sim.bench import SimulatedBench
from ivbench_sim.spec import CellSpec

# Half of what the smallest common resistor is rated for, so that it neither burns nor drifts.
MOST_POWER_W = 0.125
_SHARE_OF_LIMITS = 0.8
# Beyond these the leads, or the insulation, would be measured rather than the resistor.
_LEAST_OHMS, _MOST_OHMS = 0.1, 1e8
# Some ten times a source's offset.
_LEAST_V = 0.005


def suggested_ohms(config: Config) -> float:
    """A power of ten that brings both voltage and current near the sample's limits."""
    limits = config.sample.limits
    return max(10.0 ** math.ceil(math.log10(limits.max_voltage_V / limits.max_current_A) - 1e-9), 1.0)


def check_ohms(config: Config, ohms: float) -> None:
    try_this = f"{format_value(suggested_ohms(config), 'Ω')} suits this sample's limits."
    if not _LEAST_OHMS <= ohms <= _MOST_OHMS:
        raise UsageError(f"The resistor is {ohms:g} Ω, and must be from 0.1 Ω to 100 MΩ. {try_this}")
    if _SHARE_OF_LIMITS * config.sample.limits.max_current_A * ohms < _LEAST_V:
        raise UsageError(f"Within the sample's limits, {ohms:g} Ω gives too little voltage to test with. {try_this}")


def highest_voltage(source: Source, ohms: float) -> float:
    """The highest that keeps the resistor, and a cell left in its place, well within every limit."""
    watts = min(MOST_POWER_W, _SHARE_OF_LIMITS * (source.limits.max_power_W or math.inf))
    volts = min(_SHARE_OF_LIMITS * source.max_voltage, math.sqrt(watts * ohms))
    return min(volts, _SHARE_OF_LIMITS * source.allowed_current(volts) * ohms)


def resistor_bench(config: Config, ohms: float, seed: int = 0) -> SimulatedBench:
    """The config's simulated bench, with a resistor wherever it has a cell."""
    resistor = CellSpec(I_L=0.0, I_01=0.0, I_02=0.0, R_s=0.0, R_sh=ohms)
    spec = bench_spec(config)
    pixels = tuple(replace(pixel, cell=resistor, state="good") for pixel in spec.pixels)
    return simulated_bench(config, SimulatedClock(), seed, replace(spec, cell=resistor, pixels=pixels))
