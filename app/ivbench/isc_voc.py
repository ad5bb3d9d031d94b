"""Isc and Voc at one light level, with no curve between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ivbench.errors import DataError
from ivbench.findings import Finding
from ivbench.physics.materials import SILICON, BandGap
from ivbench.provenance import Identity


@dataclass(frozen=True)
class IscVoc:
    """One row of a Suns-Voc table, in A, V and K. Both figures are positive, and belong to the same light.

    s_isc, s_voc, s_temperature: random standard deviations, or None where not stated.
    irradiance_W_m2: measured apart from the cell, or None.
    s_light: the relative uncertainty of that irradiance.
    one_sun_isc_A: the current at one sun, if the source says.
    isc_from_light: no current was measured, so `isc_A` is the irradiance times a constant.
    per_area: the current is a density in A/cm², because the area is unknown.
    """

    isc_A: float
    voc_V: float
    temperature_K: float = 298.15
    s_isc: float | None = None
    s_voc: float | None = None
    s_temperature: float | None = None
    cells: int = 1
    irradiance_W_m2: float | None = None
    s_light: float = 0.0
    area_cm2: float | None = None
    per_area: bool = False
    one_sun_isc_A: float | None = None
    isc_from_light: bool = False
    band_gap: BandGap = SILICON
    label: str = ""
    source: str = ""
    identity: Identity = field(default_factory=Identity)
    findings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        for name in ("isc_A", "voc_V", "temperature_K", "cells"):
            if not 0 < getattr(self, name) < math.inf:
                raise DataError(f"{name} is {getattr(self, name):g}. Give a positive number.")


def pairs_among(records: Iterable[object]) -> list[IscVoc]:
    """Of the measurements that give an Isc and a Voc."""
    return [pair for record in records if isinstance(pair := getattr(record, "pair", None), IscVoc)]
