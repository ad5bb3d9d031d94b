"""Carrying the cells of a batch to one irradiance and temperature, so that they compare fairly."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ivbench.curve import Curve
from ivbench.findings import Finding, FindingType

if TYPE_CHECKING:
    from ivbench.analysis.translation import Target

TRANSLATED = FindingType("batch.translated", "note", "The cells are compared after translation to one condition.")


def under_like_conditions(curves: Sequence[Curve], target: "Target | None") -> tuple[list[Curve], list[Finding]]:
    """A curve that cannot be translated stays as it is."""
    if target is None or not curves:
        return list(curves), []
    # Imported here, since most batches need none of it.
    from ivbench.analysis.translation import translate_to

    result = translate_to(target, curves, one_device=False)
    moved = {one.place: one.curve for one in result.curves}
    note = TRANSLATED(
        f"The cells are compared at {result.to_irradiance_W_m2:g} W/m² and {result.to_temperature_C:g} °C, "
        f"after IEC 60891, procedure {result.procedure}."
    )
    return [moved.get(place, curve) for place, curve in enumerate(curves)], [note, *result.own_findings]
