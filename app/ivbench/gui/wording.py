"""What the window says about a point, a sweep and a temperature."""

from typing import TYPE_CHECKING

from ivbench.curve import Curve, Flag
from ivbench.formatting import format_measurement
from ivbench.present import values

if TYPE_CHECKING:
    from ivbench.files.sweeps import Sweep


def celsius(temperature_K: float, decimals: int = 1) -> str:
    return f"{values.celsius(temperature_K, decimals)} °C".replace("-", "−")


def sweep_title(sweep: "Sweep") -> str:
    """Of one that has ended."""
    return sweep.label + (" (spoilt)" if sweep.spoilt else "" if sweep.complete else " (part)")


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
