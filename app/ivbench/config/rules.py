"""The checks that span several keys, so that an impossible or unsafe plan never reaches an instrument."""

from collections.abc import Iterable, Mapping
from dataclasses import fields

from ivbench.config.connection import Found, absent
from ivbench.config.lamp import light_problems
from ivbench.config.measurement import Measurement
from ivbench.config.model import Config
from ivbench.config.pixels import pixel_problems
from ivbench.config.problems import Problem
from ivbench.errors import suggest
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.materials import BAND_GAPS, Slopes
from ivbench.quantities import PARAMETERS


def contradictions(config: Config) -> list[Problem]:
    found = [*_sample(config), *config.bench.contradictions(), *_temperatures(config), *_evaluation(config)]
    found += [*pixel_problems(config), *light_problems(config)]
    for index, sweep in enumerate(config.plan.sweeps):
        checks = (*sweep.problems(config), *_bias(sweep, config), *_sweep_meters(sweep, config))
        found += [(f"plan.sweeps.{index}.{key}", message) for key, message in checks]
    lights = {sweep.lit for sweep in config.plan.sweeps} | {True for sweep in config.plan.sweeps if sweep.light_soak_s}
    if config.bench.shutter.model == "none" and len(lights) > 1 and "lamp" not in config.bench.instruments:
        found.append(("bench.shutter.model", "is 'none', but the plan needs both dark and light. Use 'manual'."))
    return [Problem(*one) for one in found]


def _sample(config: Config) -> Found:
    sample = config.sample
    if sample.material not in BAND_GAPS and sample.band_gap_eV is None:
        yield "sample.material", f"has no known band gap, so give band_gap_eV. {suggest(sample.material, BAND_GAPS)}"
    if sample.limits.min_temperature_C >= sample.limits.max_temperature_C:
        yield "sample.limits.min_temperature_C", "must be below max_temperature_C."


def _temperatures(config: Config) -> Found:
    limits, plan, controller = config.sample.limits, config.plan, config.bench.temperature
    wanted = [("plan.temperatures_C", celsius) for celsius in plan.temperatures_C]
    if controller and controller.at_end == "park":
        wanted.append(("bench.temperature.park_C", controller.park_C))
    # A controller holding the very limit would cross it by its own noise.
    margin = plan.settle.band_K if controller else 0.0
    low, high = limits.min_temperature_C, limits.max_temperature_C
    for key, celsius in wanted:
        if not low + margin <= celsius <= high - margin:
            place = "too near" if low <= celsius <= high else "outside"
            span = f"the sample's limits, {low:g} to {high:g} °C"
            yield key, f"{celsius:g} °C is {place} {span}. Change it, or sample.limits if the sample allows."
    if not controller and not plan.temperatures_C:
        yield (
            "plan.temperatures_C",
            "is empty, and there is no controller. Type the cell's temperature, such as [25.0].",
        )
    if plan.settle.hold_s >= plan.settle.timeout_s:
        yield "plan.settle.timeout_s", "must be longer than hold_s, or no step can settle."


def _evaluation(config: Config) -> Found:
    stated, fit = config.uncertainty, config.fit
    if stated.voltage_V and stated.voltage_fs:
        yield "uncertainty.voltage_fs", "cannot be given together with voltage_V. Keep one."
    if stated.current_A and stated.current_fs:
        yield "uncertainty.current_fs", "cannot be given together with current_A. Keep one."
    yield from unknown_names("fit.fix", fit.fix, MODEL_PARAMETERS.get(fit.model, PARAMETERS))
    yield from unknown_names("fit.slopes", fit.slopes, [field.name for field in fields(Slopes)])
    for name, value in fit.fix.items():
        if value < 0 or (value == 0 and name in ("n_1", "n_2", "R_sh")):
            yield f"fit.fix.{name}", f"cannot be {value:g}. Give a positive value."


def unknown_names(key: str, given: Mapping[str, float], valid: Iterable[str]) -> Found:
    valid = list(valid)
    for name in given:
        if name not in valid:
            yield f"{key}.{name}", f"is not one of {', '.join(valid)}. {suggest(name, valid)}"


def beyond_limits(
    sweep: Measurement, config: Config, voltages: Iterable[str] = (), currents: Iterable[str] = ()
) -> Found:
    """Those of the named keys whose values the sample may not see."""
    cure, limits = "Change it, or sample.limits if the sample allows.", config.sample.limits
    low, high = limits.min_voltage_V, limits.max_voltage_V
    for key in voltages:
        if (volts := getattr(sweep, key)) is not None and not low <= volts <= high:
            yield key, f"{volts:g} V is outside the sample's limits, {low:g} to {high:g} V. {cure}"
    for key in currents:
        if (amperes := getattr(sweep, key)) and amperes > limits.max_current_A:
            yield key, f"{amperes:g} A is above the sample's {limits.max_current_A:g} A. {cure}"


def _bias(sweep: Measurement, config: Config) -> Found:
    yield from beyond_limits(sweep, config, ("bias_V",))
    if sweep.bias_V is not None and not sweep.bias_s:
        yield "bias_s", "must be above 0 for bias_V to be applied."


def _sweep_meters(sweep: Measurement, config: Config) -> Found:
    bench = config.bench
    voltage, current = config.meters(sweep)
    for key, role in (("voltage_from", sweep.voltage_from), ("current_from", sweep.current_from)):
        if role and role not in bench.instruments:
            yield key, absent(role)
    if current == "daq" and bench.daq and not bench.daq.shunt_ohm:
        yield "current_from", "the DAQ measures current across a shunt. Give bench.daq.shunt_ohm."
    if voltage == "dvm" and bench.monitor and bench.monitor.instrument == "dvm":
        yield "voltage_from", "the DVM is wired to the monitor cell. Measure the voltage with the SMU or the DAQ."
