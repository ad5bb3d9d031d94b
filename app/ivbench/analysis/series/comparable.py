"""Which curves are of the same device, so that one set of laws can hold for them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ivbench.analysis.one_device import SAME_AREA
from ivbench.analysis.series.statistics import median_line
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType

_SAME_IRRADIANCE = 0.1
_STRAY_PHOTOCURRENT = 0.1

UNLIKE = FindingType("sweep.unlike_the_rest", "warning", "A sweep is of another device, or has no temperature.")
STRAY_PHOTOCURRENT = FindingType("sweep.stray_photocurrent", "warning", "A sweep's Isc lies far off its series' trend.")


def typical_curve(curves: Sequence[Curve]) -> Curve:
    """A curve with the commonest cell count, area and irradiance; illuminated if any is."""
    device = Counter(map(_device, curves)).most_common(1)[0][0]
    same = [curve for curve in curves if _device(curve) == device]
    lit = [curve for curve in same if curve.kind == "light" and curve.irradiance_W_m2]
    if not lit:
        return same[0]
    levels = np.log([curve.irradiance_W_m2 or 1.0 for curve in lit])
    company = (np.abs(levels - levels[:, None]) < _SAME_IRRADIANCE).sum(axis=1)
    # Between equally common levels, the one nearest to one sun.
    return lit[int(np.argmax(company - np.abs(levels - np.log(1000.0)) / 100))]


def under_the_same_light(sweeps: Sequence[SweepResult], irradiance_W_m2: float | None) -> list[SweepResult]:
    """Those near enough to this irradiance for their figures to be scaled to it."""
    usual = irradiance_W_m2 or 1.0
    return [one for one in sweeps if abs(np.log((one.curve.irradiance_W_m2 or usual) / usual)) < _SAME_IRRADIANCE]


def _device(curve: Curve) -> tuple[int, bool, float | None]:
    return curve.cells, curve.per_area, curve.area_cm2


def differences(sweeps: Sequence[SweepResult], typical: Curve) -> dict[int, Finding]:
    """Why each sweep that cannot be compared with the others cannot, by its index."""
    reasons = {index: UNLIKE(text) for index, sweep in enumerate(sweeps) if (text := _difference(sweep.curve, typical))}
    lit = {i: sweep for i, sweep in enumerate(sweeps) if i not in reasons and sweep.metrics.get("Isc_A")}
    return reasons | _stray_photocurrents(lit, typical.irradiance_W_m2 or 1.0)


def _difference(curve: Curve, typical: Curve) -> str:
    if not np.isfinite(curve.mean_temperature_K):
        return "It has no temperature."
    if curve.cells != typical.cells:
        return f"It has {curve.cells} cells in series, and the other sweeps have {typical.cells}."
    if curve.per_area != typical.per_area:
        return "Currents and current densities cannot be compared without the area. Give the area."
    if curve.area_cm2 and typical.area_cm2 and abs(curve.area_cm2 / typical.area_cm2 - 1) > SAME_AREA:
        return f"Its area is {curve.area_cm2:g} cm², and that of the other sweeps is {typical.area_cm2:g} cm²."
    return ""


def _stray_photocurrents(sweeps: dict[int, SweepResult], usual_W_m2: float) -> dict[int, Finding]:
    if len(sweeps) < 4:
        return {}
    kelvin = np.array([sweep.temperature_K for sweep in sweeps.values()])
    amperes = np.array([sweep.metrics["Isc_A"].value for sweep in sweeps.values()])
    amperes *= [usual_W_m2 / (sweep.curve.irradiance_W_m2 or usual_W_m2) for sweep in sweeps.values()]
    level, slope = median_line(kelvin, amperes)
    departures = amperes / np.maximum(level + slope * kelvin, 1e-3 * amperes.max()) - 1
    limit = max(_STRAY_PHOTOCURRENT, 15 * float(np.median(np.abs(departures))))
    return {
        index: STRAY_PHOTOCURRENT(
            f"Its Isc is {100 * abs(share):.0f} % {'above' if share > 0 else 'below'} the trend of the other sweeps. "
            "Check the lamp, the stated irradiance and the contacts.",
            share=float(share),
        )
        for index, share in zip(sweeps, departures, strict=True)
        if abs(share) > limit
    }
