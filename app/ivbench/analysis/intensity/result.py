"""What a series of light levels yields."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ivbench.analysis.intensity.activation import Activation, Isotherm
from ivbench.analysis.intensity.levels import SAME_LEVEL, Level
from ivbench.analysis.intensity.resistance import METHODS, Resistance
from ivbench.analysis.intensity.suns_voc import Ideality, PseudoPeak
from ivbench.analysis.uncertain import Uncertain
from ivbench.findings import Finding, gravest_first, sentences
from ivbench.fitting import FitResult
from ivbench.storage import plain_data

Verdict = Literal["agree", "differ", "too uncertain"]


@dataclass(frozen=True, eq=False)
class IntensityResult:
    """Each estimate has .value, .sigma and .sigma_systematic, or is None where the data do not give it.

    levels: by rising Isc, with each Voc carried to `temperature_K`.
    one_sun: the level that the pseudo curve and R_s refer to. FF is that of its measured curve.
    ideality_line, local_ideality: one line through all levels; and Isc and n at each.
    linearity: the exponent of Isc against the irradiance.
    R_s: by "levels", "suns_voc" and "dark_light", as far as the data allow.
    fit: of the curve at one sun. verdicts: whether each R_s agrees with the fit's. verdict: all of them in a word.
    isotherms, activation: where the levels were measured at several temperatures.
    """

    temperature_K: float
    levels: Sequence[Level]
    one_sun: Level
    FF: Uncertain | None
    pseudo_FF: Uncertain | None
    pseudo_peak: PseudoPeak | None
    ideality_line: Ideality | None
    local_ideality: Sequence[tuple[float, Uncertain]]
    linearity: Uncertain | None
    R_s: Mapping[str, Resistance]
    fit: FitResult | None
    verdicts: Mapping[str, Verdict]
    verdict: Verdict | None
    isotherms: Sequence[Isotherm]
    activation: Activation | None
    own_findings: Sequence[Finding] = ()
    reading_findings: Sequence[Finding] = ()
    simulated: bool = False

    @property
    def findings(self) -> list[Finding]:
        """Those of the analysis, and what was assumed in reading the files."""
        return gravest_first([*self.own_findings, *self.reading_findings])

    @property
    def ideality(self) -> Uncertain | None:
        return self.ideality_line.n if self.ideality_line else None

    @property
    def per_area(self) -> bool:
        return self.one_sun.origin.per_area

    @property
    def area_cm2(self) -> float | None:
        """What a resistance is multiplied by to give Ω·cm²."""
        return 1.0 if self.per_area else self.one_sun.origin.area_cm2

    @property
    def pseudo_curve(self) -> list[tuple[float, float]]:
        """Voltage and current, by rising voltage."""
        return [(level.voc.value, self.one_sun.isc.value - level.isc.value) for level in self.levels if level.voc]

    @property
    def warnings(self) -> list[str]:
        return sentences(self.findings)

    def ideality_at(self, level: Level) -> Uncertain | None:
        """The local value, where there is one for this level."""
        return next(
            (n for isc, n in self.local_ideality if 0 <= level.log_isc - math.log(isc) + 1e-9 < SAME_LEVEL), None
        )

    def suns(self, isc_A: float) -> float:
        """A level's light, relative to `one_sun`."""
        return isc_A / self.one_sun.isc.value

    def to_dict(self) -> dict[str, Any]:
        """What `ivbench intensity --json` prints."""
        line, fit, origin = self.ideality_line, self.fit, self.one_sun.origin
        reach = {"from_suns": self.suns(line.low_A), "to_suns": self.suns(line.high_A)} if line else {}
        resistances = {
            name: self.R_s[name].to_dict(self.area_cm2) | {"against_fit": self.verdicts.get(name)} for name in self.R_s
        }
        record = {
            "pseudo_FF": _estimate(self.pseudo_FF),
            "ideality": line and line.n.to_dict() | reach,
            "linearity": _estimate(self.linearity),
            "R_s": dict.fromkeys(METHODS) | resistances,
            "fitted_R_s": fit and fit.parameters["R_s"]._asdict() | {"model": fit.model},
            "agreement": self.verdict,
            "FF": _estimate(self.FF),
            "temperature_K": self.temperature_K,
            "cells": origin.cells,
            "area_cm2": origin.area_cm2,
            "per_area": self.per_area,
            "one_sun": _level(self.one_sun),
            "levels": [_level(level) for level in self.levels],
            "pseudo_curve": [{"voltage_V": volts, "current_A": amperes} for volts, amperes in self.pseudo_curve],
            "local_ideality": [n.to_dict() | {"suns": self.suns(isc)} for isc, n in self.local_ideality],
            "temperatures": [one.to_dict() for one in self.isotherms],
            "activation": self.activation and self.activation.to_dict(),
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
        }
        return plain_data(record)


def _estimate(number: Uncertain | None) -> dict[str, Any] | None:
    return number.to_dict() if number else None


def _level(level: Level) -> dict[str, Any]:
    return {
        "source": level.origin.source,
        "label": level.origin.label,
        "irradiance_W_m2": level.irradiance.value if level.irradiance else None,
        "measured_at_K": level.temperature_K.value,
        "Isc_A": _estimate(level.isc),
        "Voc_V": _estimate(level.voc),
    }
