"""How a run's report names and groups things."""

import re
from collections.abc import Iterable, Sequence

from ivbench.analysis.screening.cells import cell_name
from ivbench.analysis.series import Step
from ivbench.curve import Curve
from ivbench.fitting.key_points.metrics import metric_units
from ivbench.formatting import format_measurement
from ivbench.physics.constants import ZERO_CELSIUS_K

KINDS = {"light": "illuminated", "dark": "dark", "together": "dark and illuminated"}
METRIC_NAMES = {
    "Isc_A": "Isc",
    "Jsc_mA_cm2": "Jsc",
    "Voc_V": "Voc",
    "Pmp_W": "Pmp",
    "Vmp_V": "Vmp",
    "Imp_A": "Imp",
    "FF": "FF",
    "efficiency": "η",
}
_ROOM_K = 298.15
# A figure with its unit, or a parameter's name; or a list of either.
_PARTICULAR = r"(?:(?<![\w.])[-+−]?\d[\d.]*(?:e[-+]?\d+)?(?: [fpnµmkMG]?[AVWΩ]\b)?|\b[IRn]_\w+)"
_PARTICULARS = re.compile(rf"{_PARTICULAR}(?:(?:, | and ){_PARTICULAR})*")


def celsius(temperature_K: float, decimals: int = 1) -> str:
    return typographic(f"{temperature_K - ZERO_CELSIUS_K:z.{decimals}f}").replace("nan", "–")


def typographic(number: str) -> str:
    return re.sub(r"(?<!e)-(?=\d)", "−", number).replace("^1.5", "¹·⁵")


def measurement(value: float, sigma: float, unit: str) -> str:
    return typographic(format_measurement(value, sigma, unit))


def name_of(curve: Curve) -> str:
    return cell_name(curve.source, curve.label)


def metric_scale(name: str, curve: Curve) -> tuple[float, str]:
    """The factor and unit of a metric. Fractions are shown in per cent."""
    unit = metric_units(curve.per_area)[name]
    return (1.0, unit) if unit else (100.0, "%")


def nearest_room_temperature(steps: Sequence[Step]) -> Step:
    return min(steps, key=lambda step: round(abs(step.temperature_K - _ROOM_K)))


def spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 gives "1–3, 7"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    texts = [f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return ", ".join(texts if len(texts) <= 12 else [*texts[:12], "…"])


def merged(remarks: Iterable[tuple[int, str]], total: int) -> list[str]:
    """Remarks on numbered sweeps, with those that differ only in figures and parameters said once, as for the first."""
    groups: dict[str, dict[int, str]] = {}
    for number, text in remarks:
        groups.setdefault(_PARTICULARS.sub("#", text), {}).setdefault(number, text)
    lines = []
    for group in groups.values():
        (first, text), *others = group.items()
        if any(other != text for _, other in others):
            lines.append(f"Sweep {first}: {text} Similarly for {_sweeps([number for number, _ in others], total)}.")
        else:
            lines.append(text if total == 1 else f"{_sweeps(list(group), total).capitalize()}: {text}")
    return lines


def _sweeps(numbers: Sequence[int], total: int) -> str:
    return "all sweeps" if len(numbers) == total else f"sweep{'s' * (len(numbers) > 1)} {spans(numbers)}"
