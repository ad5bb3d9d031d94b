"""Plans that are well formed, but bound to fail or able to harm the cell.

They are not among the rules of loading, so that a run which was started with one can still be opened and resumed.
"""

from itertools import pairwise

from ivbench.config.model import Config
from ivbench.config.problems import Problem
from ivbench.formatting import format_duration

# The SMU's compliance is set this far above the highest voltage of a sweep.
COMPLIANCE_ROOM = 1.25


def unguarded_reverse_bias(config: Config) -> list[Problem]:
    """With the light gone, a source that draws the photocurrent falls to its compliance, the same either way."""
    limits, found = config.sample.limits, []
    for index, sweep in enumerate(config.plan.sweeps):
        if sweep.lit and getattr(sweep, "source", "voltage") == "current":
            stop_V = getattr(sweep, "stop_V", None) or limits.max_voltage_V
            lowest = -min(COMPLIANCE_ROOM * stop_V, limits.max_voltage_V)
            if lowest < limits.min_voltage_V:
                message = (
                    f"if the lamp failed, a current source could drive the cell to {lowest:g} V, past its limit of "
                    f"{limits.min_voltage_V:g} V. Source voltage, or lower sample.limits.min_voltage_V if the "
                    "sample allows."
                )
                found.append(Problem(f"plan.sweeps.{index}.source", message))
    return found


def endless_ramps(config: Config) -> list[Problem]:
    """The longest ramp, if it cannot end in time. The first is taken to start at the temperature of the room."""
    controller, settle = config.bench.temperature, config.plan.settle
    if not (controller and controller.ramp_K_min and config.plan.temperatures_C):
        return []
    ramps = pairwise([config.simulation.ambient_C, *config.plan.temperatures_C])
    start, end = max(ramps, key=lambda ramp: abs(ramp[1] - ramp[0]))
    needed_s = 60 * max(abs(end - start) - settle.band_K, 0.0) / controller.ramp_K_min + settle.hold_s
    if needed_s < settle.timeout_s:
        return []
    message = (
        f"is {format_duration(settle.timeout_s)}, but the ramp from {start:g} to {end:g} °C and the hold take "
        f"{format_duration(needed_s)}. Lengthen it, or raise bench.temperature.ramp_K_min."
    )
    return [Problem("plan.settle.timeout_s", message)]
