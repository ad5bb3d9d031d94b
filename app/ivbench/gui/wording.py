"""How the window writes quantities."""

import re
from typing import TYPE_CHECKING

from ivbench.curve import Curve, Flag
from ivbench.formatting import format_measurement, format_value
from ivbench.names import parameter_units
from ivbench.physics.constants import ZERO_CELSIUS_K

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.fitting import FitResult
    from ivbench.fitting.key_points.metrics import Measured

MEANINGS = {
    "I_L": "Photocurrent",
    "I_01": "Saturation current 1",
    "n_1": "Ideality factor 1",
    "I_02": "Saturation current 2",
    "n_2": "Ideality factor 2",
    "R_s": "Series resistance",
    "R_sh": "Shunt resistance",
}
METRIC_SYMBOLS = {
    "Isc_A": "I_sc",
    "Jsc_mA_cm2": "J_sc",
    "Voc_V": "V_oc",
    "Pmp_W": "P_mp",
    "Vmp_V": "V_mp",
    "Imp_A": "I_mp",
    "FF": "FF",
    "efficiency": "η",
}


def celsius(temperature_K: float, decimals: int = 1) -> str:
    return f"{round(temperature_K - ZERO_CELSIUS_K, decimals) + 0.0:.{decimals}f} °C".replace("-", "−")


def parameter_text(result: "FitResult", name: str) -> str:
    """The value, as far as the fit knows it."""
    parameter, unit = result.parameters[name], parameter_units(result.curve.per_area)[name]
    if parameter.status == "undetermined":
        return "undetermined"
    if parameter.status == "ok":
        return format_measurement(parameter.value, parameter.sigma, unit)
    return format_value(parameter.value, unit)


def measured_text(measured: "Measured", unit: str) -> str:
    """With no unit, the value is a fraction and is written in per cent."""
    scale = 1 if unit else 100
    return format_measurement(measured.value * scale, measured.sigma * scale, unit or "%")


def hysteresis_text(result: "Hysteresis") -> str:
    index = format_measurement(100 * result.index, 100 * result.sigma, "%")
    chance = "p < 0.001" if result.p_value < 0.001 else f"p = {result.p_value:.2g}"
    return f"Index {index}\n{'Significant' if result.significant else 'Not significant'} ({chance})"


def point_text(curve: Curve, index: int) -> str:
    def reading(name: str, unit: str) -> str:
        sigma = getattr(curve, f"s_{name}")
        return format_measurement(getattr(curve, name)[index], None if sigma is None else sigma[index], unit)

    lines = [
        f"Point {index + 1}",
        f"V = {reading('voltage', 'V')}",
        f"J = {reading('current', 'A/cm²')}" if curve.per_area else f"I = {reading('current', 'A')}",
        f"T = {celsius(curve.temperature_K[index], 2)}",
    ]
    if flags := [str(flag.name).lower() for flag in Flag(int(curve.flags[index]))]:
        lines.append(f"Not fitted: {', '.join(flags)}")
    return "\n".join(lines)


def without_flags(text: str) -> str:
    """Messages name, in brackets, the command-line flags that settle them. Those mean nothing here."""
    return re.sub(r" \(--[a-z-]+(?:(?:,| and| or) --[a-z-]+)*\)", "", text)
