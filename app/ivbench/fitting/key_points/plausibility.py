"""Figures that no solar cell gives, and those of a shorted one."""

import math
from collections.abc import Iterator, Mapping

from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType
from ivbench.fitting.key_points.budget import Figure, with_budget
from ivbench.fitting.key_points.metrics import Measured, curve_metrics
from ivbench.fitting.key_points.reasons import reasons
from ivbench.formatting import format_value
from ivbench.physics.diode import Diode, thermal_voltage

IMPOSSIBLE_EFFICIENCY = FindingType(
    "figure.impossible_efficiency", "problem", "No cell is so efficient: the area or the light is wrong.", "area_cm2"
)
IMPOSSIBLE_CURRENT = FindingType(
    "figure.impossible_current", "problem", "Sunlight cannot give this current density.", "area_cm2"
)
IMPOSSIBLE_FILL_FACTOR = FindingType("figure.impossible_ff", "problem", "No diode gives so square a curve.")
SHORTED = FindingType("cell.shorted", "problem", "The cell is shorted: a straight line, and almost no voltage.")
_IMPOSSIBLE_FIGURES = {
    IMPOSSIBLE_EFFICIENCY.code: ("efficiency", "Jsc_mA_cm2"),
    IMPOSSIBLE_CURRENT.code: ("efficiency", "Jsc_mA_cm2"),
    IMPOSSIBLE_FILL_FACTOR.code: ("FF",),
}

# The detailed-balance limit of one junction under one sun, and the Voc above which a cell may have several.
_ONE_JUNCTION_LIMIT, _ONE_JUNCTION_MOST_V = 0.337, 1.3
# Indoor lamps and concentrators lie outside this range, and are not bound by that limit.
_SUNLIKE_W_M2 = (300.0, 2000.0)
# Above the best stacks under sunlight, and the best cells under indoor light. A laser's converter can do better.
_ANY_CELL_LIMIT = 0.6
# One electron for each photon of AM1.5G is about 69 mA/cm².
_MOST_MA_CM2_A_SUN = 70.0
# Auger recombination gives the lowest ideality, 2/3. This leaves room for a temperature that was only assumed.
_LOWEST_IDEALITY = 0.5
# A straight line has a fill factor of 0.25. An S-shaped curve can have that too, but keeps its voltage.
_SHORTED_BELOW_FF, _SHORTED_BELOW_V = 0.28, 0.2
_SURE_SIGMAS = 3.0


def curve_figures(curve: Curve, diode: Diode | None = None) -> dict[str, Figure | None]:
    """The metrics with their budgets and statuses. `diode` is a fit that describes the curve, if there is one."""
    return as_figures(curve, curve_metrics(curve), diode)


def as_figures(
    curve: Curve, metrics: Mapping[str, Measured | None], diode: Diode | None = None
) -> dict[str, Figure | None]:
    """The same for metrics that were found in another way, such as a track's."""
    figures = with_budget(curve, metrics, diode)
    for finding in implausible(curve, figures):
        for name in _IMPOSSIBLE_FIGURES.get(finding.code, ()):
            if figure := figures.get(name):
                figure.status = "impossible"
    return figures


def figure_findings(curve: Curve, metrics: Mapping[str, Measured | None]) -> Iterator[Finding]:
    """Why a figure is withheld or rough, and which are impossible."""
    yield from reasons(curve, metrics)
    yield from implausible(curve, metrics)


def implausible(curve: Curve, metrics: Mapping[str, Measured | None]) -> Iterator[Finding]:
    voc, fill = metrics.get("Voc_V"), metrics.get("FF")
    cell_V = voc.value / curve.cells if voc else math.inf
    yield from _too_much_for_the_light(curve, metrics, cell_V)
    if voc and cell_V < _SHORTED_BELOW_V and (fill.value < _SHORTED_BELOW_FF if fill else _is_thermal(curve, cell_V)):
        yield SHORTED(
            f"The cell is shorted: its Voc is only {format_value(voc.value, 'V', 3)}, and its curve is a straight "
            "line. Look for a pinhole, a probe through the film, or leads that touch.",
            Voc_V=voc.value,
        )
    elif voc and fill and fill.value - _SURE_SIGMAS * fill.sigma > (limit := _ideal_fill_factor(curve, voc.value)):
        yield IMPOSSIBLE_FILL_FACTOR(
            f"A fill factor of {100 * fill.value:.1f} % is impossible: no diode with this Voc gives more than "
            f"{100 * limit:.0f} %. The scan may be too fast, the light may have changed, or the temperature or the "
            "number of cells is wrong.",
            FF=fill.value,
        )


def _too_much_for_the_light(curve: Curve, metrics: Mapping[str, Measured | None], cell_V: float) -> Iterator[Finding]:
    efficiency, density, irradiance = metrics.get("efficiency"), metrics.get("Jsc_mA_cm2"), curve.irradiance_W_m2
    if not irradiance:
        return
    area = f"the area ({curve.area_cm2:g} cm²)" if curve.area_cm2 else "the unit of the current"
    cure = f"Check {area} and the irradiance ({irradiance:g} W/m²)."
    one_junction = cell_V < _ONE_JUNCTION_MOST_V and _SUNLIKE_W_M2[0] <= irradiance <= _SUNLIKE_W_M2[1]
    limit = _ONE_JUNCTION_LIMIT if one_junction else _ANY_CELL_LIMIT
    if efficiency and efficiency.value - _SURE_SIGMAS * efficiency.sigma > limit:
        bound = "one junction in sunlight cannot exceed" if one_junction else "no cell under a lamp reaches"
        yield IMPOSSIBLE_EFFICIENCY(
            f"An efficiency of {100 * efficiency.value:.0f} % is impossible: {bound} {100 * limit:.3g} %. {cure}",
            efficiency=efficiency.value,
        )
    elif density and density.value > _MOST_MA_CM2_A_SUN * irradiance / 1000:
        yield IMPOSSIBLE_CURRENT(
            f"A Jsc of {density.value:.4g} mA/cm² is impossible: sunlight has too few photons for it. {cure}",
            Jsc_mA_cm2=density.value,
        )


def _is_thermal(curve: Curve, cell_V: float) -> bool:
    """Below kT/q no junction bends the curve."""
    return bool(cell_V < thermal_voltage(curve.mean_temperature_K))


def _ideal_fill_factor(curve: Curve, voc: float) -> float:
    """Green's expression (Solid-State Electronics 24, 788, 1981)."""
    reduced = voc / (_LOWEST_IDEALITY * thermal_voltage(curve.mean_temperature_K, curve.cells))
    return float((reduced - math.log(reduced + 0.72)) / (reduced + 1))
