"""Why a figure from the measured points is missing, or rough."""

from collections.abc import Iterator, Mapping

from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType
from ivbench.fitting.key_points.bounds import Step, find_step
from ivbench.fitting.key_points.metrics import Measured

CURVE_STEPS = FindingType("figure.step", "warning", "The current drops abruptly, as when the light or a contact fails.")
OUT_OF_REACH = FindingType("figure.out_of_reach", "note", "The points do not reach Isc, Voc or the maximum power.")
FILL_FACTOR_WITHHELD = FindingType("figure.ff_withheld", "warning", "The points give more power than Isc times Voc.")
ROUGH_MAXIMUM = FindingType("figure.rough_maximum", "warning", "The points leave the maximum power uncertain.")

_PLACES = {"Isc_A": "short circuit", "Pmp_W": "a maximum of the power", "Voc_V": "open circuit"}
# Of Pmp.
_ROUGH_ABOVE = 0.03


def reasons(curve: Curve, metrics: Mapping[str, Measured | None]) -> Iterator[Finding]:
    if curve.kind != "light":
        return
    usable = curve.usable.nonzero()[0]
    order = usable[curve.voltage[usable].argsort(kind="stable")]
    step = find_step(curve.voltage[order], curve.current[order])
    if step:
        yield _on_step(step, withheld=not metrics.get("Voc_V"))
    missing = [place for name, place in _PLACES.items() if not metrics.get(name)]
    if missing and not step and not curve.flags.any():
        yield OUT_OF_REACH(f"The points do not reach {' or '.join(missing)}, so the figures that need it are withheld.")
    elif not missing and not metrics.get("FF"):
        yield FILL_FACTOR_WITHHELD(
            "The fill factor is withheld: the points give more power than Isc times Voc, which no steady cell does. "
            "Check the light and the contacts, or sweep more slowly."
        )
    if (power := metrics.get("Pmp_W")) and power.sigma > _ROUGH_ABOVE * power.value and not (step or curve.drifts):
        yield ROUGH_MAXIMUM(
            f"Pmp is uncertain by {100 * power.sigma / power.value:.0f} %: the points near the knee are too few, or "
            "too noisy. Measure more of them there.",
            share=power.sigma / power.value,
        )


def _on_step(step: Step, withheld: bool) -> Finding:
    return CURVE_STEPS(
        f"The curve has a step: the current drops by {100 * step.share:.0f} % of its largest value between "
        f"{step.low_V:.4g} V and {step.high_V:.4g} V. The light or a contact may have failed, or a part is shaded."
        + (" Voc and the fill factor are withheld, and Pmp may be too low." if step.through_zero and withheld else ""),
        voltage_V=step.high_V,
        share=step.share,
    )
