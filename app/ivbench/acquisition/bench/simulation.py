"""The simulated bench that stands in for a config's real one."""

from collections.abc import Mapping
from dataclasses import asdict, astuple
from typing import Any

from ivbench.acquisition.bench.bench import Access, Trace
from ivbench.acquisition.bench.roles import ROLES
from ivbench.config import Config
from ivbench.curve import Curve
from ivbench.errors import ConfigError
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench_sim.bench import SimulatedBench
from ivbench_sim.cell import Cell, parameters
from ivbench_sim.pixels import varied
from ivbench_sim.spec import BenchSpec, CellSpec, Clock, LampSpec, NoiseSpec, PixelSpec, PixelState, StageSpec, Wiring

_SILICON_A_W = 0.375
_SILICON_VOC = 0.75


def simulated_bench(config: Config, clock: Clock, seed: int | None, spec: BenchSpec | None = None) -> SimulatedBench:
    """`spec` takes the place of the config's own."""
    try:
        bench = SimulatedBench(spec or bench_spec(config), clock, seed)
    except ValueError as error:
        raise ConfigError(f"This bench cannot be simulated. {error}") from None
    if miswiring := config.simulation.miswiring:
        setattr(bench.mishaps, miswiring.replace("-", "_"), True)
    return bench


def simulated_access(bench: SimulatedBench, trace: Trace | None) -> Access:
    return Access(lambda: bench.manager, bench.addresses, trace, bench)


def bench_spec(config: Config) -> BenchSpec:
    """What the config states of the noise is made true, so that a rehearsal shows the error bars to expect."""
    simulation, stated = config.simulation, config.uncertainty
    flicker = stated.flicker if simulation.flicker is None else simulation.flicker
    scatter = stated.sweep_scatter if simulation.flicker_between_sweeps is None else simulation.flicker_between_sweeps
    # A typed temperature is taken at its word, so nothing heats that stage.
    controlled = config.bench.temperature is not None
    ambient_C = simulation.ambient_C if controlled else config.plan.temperatures_C[0]
    return BenchSpec(
        {role: instrument.model for role, instrument in config.bench.instruments.items()},
        _cell(config),
        StageSpec(
            ambient_C + ZERO_CELSIUS_K,
            simulation.stage_time_constant_s,
            simulation.lamp_heating_K * controlled,
            simulation.self_heating_K,
            simulation.self_heating_time_s,
        ),
        LampSpec(flicker, scatter, simulation.flicker_time_s, simulation.lamp_drift_per_min),
        NoiseSpec(
            **stated.model_dump(include={"voltage_V", "voltage_fs", "current_A", "current_fs", "temperature_K"}),
            **simulation.model_dump(include={"mains_pickup_A", "mains_beat_Hz", "spike_chance", "spike_size"}),
            calibration_errors=simulation.calibration_errors,
            thermometer_offset_K=simulation.thermometer_offset_K,
        ),
        _wiring(config),
        pixels=_pixels(config),
    )


def truth(bench: SimulatedBench, config: Config) -> dict[str, Any]:
    """The content of truth.json."""
    cells, steps = {one.name: one.cell for one in bench.spec.pixels}, []
    for condition in config.conditions:
        kelvin, cell = condition.setpoint_K or bench.cell_temperature_K, cells.get(condition.pixel, bench.spec.cell)
        of_pixel = {"pixel": condition.pixel, "Pmp_W": Cell.at(cell, kelvin, 1.0).max_power()} if cells else {}
        steps.append({"temperature_K": kelvin, **parameters(cell, kelvin), **of_pixel})
    pixels = {one.name: {"state": one.state, "cell": asdict(one.cell)} for one in bench.spec.pixels}
    return {"cell": asdict(bench.spec.cell), "steps": steps} | ({"pixels": pixels} if pixels else {})


def true_parameters(record: Mapping[str, Any], config: Config, curve: Curve) -> dict[str, float]:
    """The cell of a truth.json, or of one of its `pixels`, at the curve's temperature and light level."""
    true, sample = parameters(CellSpec(**record["cell"]), curve.mean_temperature_K), config.sample
    if config.plan.irradiances_W_m2 and curve.irradiance_W_m2:
        true["I_L"] *= curve.irradiance_W_m2 / (sample.irradiance_W_m2 * sample.mismatch_factor)
    return true


def _pixels(config: Config) -> tuple[PixelSpec, ...]:
    sample, simulation, whole = config.sample, config.simulation, _cell_area(config)
    states: dict[str, PixelState] = dict.fromkeys(simulation.dead_pixels, "open")
    states |= dict.fromkeys(simulation.shorted_pixels, "shorted")
    cell, pixels = _cell(config), []
    for pixel in sample.pixels:
        area = pixel.area_cm2 or sample.area_cm2
        own = varied(
            cell, area / whole if area and whole else 1.0, simulation.pixel_spread, f"{sample.name}/{pixel.name}"
        )
        pixels.append(PixelSpec(pixel.name, tuple(pixel.channels), own, states.get(pixel.name, "good")))
    return tuple(pixels)


def _cell_area(config: Config) -> float | None:
    """Of the cell that `simulation.cell` describes: the sample, or its largest pixel."""
    sample = config.sample
    return max((pixel.area_cm2 or sample.area_cm2 or 0.0 for pixel in sample.pixels), default=0.0) or sample.area_cm2


def _cell(config: Config) -> CellSpec:
    """What is not given is the standard cell's, scaled to a photocurrent that suits the sample."""
    sample, given, standard = config.sample, config.simulation.cell, CellSpec()
    photocurrent = given.I_L
    if photocurrent is None:
        area = _cell_area(config)
        by_area = area and _SILICON_A_W * sample.irradiance_W_m2 * 1e-4 * area / sample.cells
        allowed = sample.limits.current_at(_SILICON_VOC * sample.cells)
        photocurrent = min(by_area or standard.I_L, 0.6 * allowed, 0.6)
    size = photocurrent / standard.I_L
    scaled = {"I_L": photocurrent, "I_01": standard.I_01 * size, "I_02": standard.I_02 * size}
    scaled |= {"R_s": standard.R_s * sample.cells / size, "R_sh": standard.R_sh * sample.cells / size}
    values: dict[str, Any] = scaled | given.model_dump(exclude={"reference_C"}, exclude_none=True)
    reference_K = given.reference_C + ZERO_CELSIUS_K
    cell = CellSpec(**values, reference_K=reference_K, cells=sample.cells, band_gap=astuple(sample.band_gap))
    return varied(cell, 1.0, config.simulation.sample_spread, sample.name)


def _wiring(config: Config) -> Wiring:
    wiring: dict[str, Any] = {}
    for role in ROLES:
        if settings := getattr(config.bench, role.name):
            wiring |= role.wiring(settings, config)
    return Wiring(**wiring)
