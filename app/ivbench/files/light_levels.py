"""What the light really was at one of a plan's levels: as the monitor cell saw it, or else only as it was set."""

import math

import numpy as np

from ivbench.config import Config
from ivbench.config.conditions import Condition
from ivbench.curve import Curve
from ivbench.findings import FindingType

LEVEL_NOMINAL = FindingType(
    "light.level_nominal", "note", "No monitor cell measured the light's level.", "bench.lamp.level_uncertainty"
)
LEVEL_OFF = FindingType(
    "light.level_off", "warning", "The monitor cell saw another level than was set.", "bench.monitor.nominal_V"
)

# Further off than this, a wrong filter or a wrong nominal signal is likelier than a lamp's own error.
_MOST_ERROR = 0.15


def at_true_level(curve: Curve, config: Config, condition: Condition, is_loop: bool) -> Curve:
    """For a lit curve, whose `light` is relative to the level that was set. `is_loop` if it is one of two scans."""
    if not (config.plan.irradiances_W_m2 and config.bench.lamp and curve.irradiance_W_m2):
        return curve
    if curve.light is None:
        return curve if condition.light_share == 1 else _nominal(curve, config.bench.lamp.level_uncertainty, is_loop)
    seen = curve.light[curve.usable & np.isfinite(curve.light)]
    if not (len(seen) and (mean := float(seen.mean())) > 0):
        return curve
    findings = list(curve.findings)
    if abs(mean - 1) > _MOST_ERROR:
        text = f"The monitor cell saw {mean * condition.irradiance_W_m2:.4g} W/m², which is used, where "
        text += f"{condition.irradiance_W_m2:g} W/m² was set. Check the filter or the lamp, and the monitor's signal."
        findings.append(LEVEL_OFF(text, ratio=mean))
    s_light = None if curve.s_light is None else curve.s_light / mean
    return curve.replace(
        irradiance_W_m2=curve.irradiance_W_m2 * mean, light=curve.light / mean, s_light=s_light, findings=findings
    )


def _nominal(curve: Curve, uncertainty: float, is_loop: bool) -> Curve:
    text = f"No monitor cell measured this light level. It is taken as set, within {100 * uncertainty:g} %."
    findings = [*curve.findings, LEVEL_NOMINAL(text, uncertainty=uncertainty)]
    if not is_loop:
        return curve.replace(s_light_sweep=math.hypot(curve.s_light_sweep, uncertainty), findings=findings)
    # The two scans of a loop share the error. As a scatter between them it would hide their hysteresis.
    known = curve.traceability
    wider = known._replace(lamp_drift=math.hypot(known.lamp_drift or 0.0, uncertainty))
    return curve.replace(traceability=wider, findings=findings)
