"""What a translation yields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ivbench.analysis.translation.coefficients import Coefficient
from ivbench.analysis.uncertain import Uncertain
from ivbench.curve import Curve
from ivbench.findings import Finding, gravest_first, sentences
from ivbench.storage import plain_data


@dataclass(frozen=True, eq=False)
class TranslatedCurve:
    """place: among the curves given, from 0. measured, curve: before and after.

    metrics: as a fit's, each with .value and .sigma, or None where the moved points do not reach it.
    assumed: the coefficients that were taken from this curve alone.
    """

    place: int
    measured: Curve
    curve: Curve
    metrics: Mapping[str, Uncertain | None]
    assumed: Mapping[str, Coefficient]

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.measured.source,
            "label": self.measured.label,
            "irradiance_W_m2": self.measured.irradiance_W_m2,
            "temperature_K": self.measured.mean_temperature_K,
            "per_area": self.measured.per_area,
            "metrics": {name: one and one.to_dict() for name, one in self.metrics.items()},
            "assumed": {name: one.to_dict() for name, one in self.assumed.items()},
        }


@dataclass(frozen=True, eq=False)
class TranslationResult:
    """coefficients: those given or found, which all curves share; and of a single curve, its assumed ones too.

    power_scatter: the relative standard deviation of the translated Pmp, where the curves are of one device.
    """

    procedure: int
    to_irradiance_W_m2: float
    to_temperature_C: float
    coefficients: Mapping[str, Coefficient]
    curves: Sequence[TranslatedCurve]
    power_scatter: float | None
    own_findings: Sequence[Finding] = ()
    reading_findings: Sequence[Finding] = ()
    simulated: bool = False

    @property
    def findings(self) -> list[Finding]:
        """Those of the analysis, and what was assumed in reading the files."""
        return gravest_first([*self.own_findings, *self.reading_findings])

    @property
    def warnings(self) -> list[str]:
        return sentences(self.findings)

    def to_dict(self) -> dict[str, Any]:
        """What `ivbench translate --json` prints."""
        record = {
            "procedure": self.procedure,
            "to_irradiance_W_m2": self.to_irradiance_W_m2,
            "to_temperature_C": self.to_temperature_C,
            "coefficients": {name: one.to_dict() for name, one in self.coefficients.items()},
            "curves": [one.to_dict() for one in self.curves],
            "power_scatter": self.power_scatter,
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
        }
        return plain_data(record)
