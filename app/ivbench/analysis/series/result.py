"""What a temperature series yields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ivbench.analysis.series.laws import Z95, Band, Laws, SaturationLaw
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Array
from ivbench.findings import Finding, sentences
from ivbench.fitting.key_points.metrics import Measured
from ivbench.physics.constants import BOLTZMANN_EV_K, REFERENCE_K
from ivbench.physics.materials import BandGap, Slopes

GroupKind = Literal["light", "dark", "together"]


@dataclass(frozen=True, eq=False)
class _Line:
    """A straight line through some sweeps. `covariance` is that of (value, slope).

    scaled: the sweeps scatter about the line by more than their error bars, and the covariance includes that scatter.
    """

    covariance: Array
    chi2_red: float | None
    scaled: bool
    n_steps: int

    def _band(self, at_zero: float, slope: float, x: Array) -> Band:
        variance = self.covariance[0, 0] + 2 * x * self.covariance[0, 1] + x**2 * self.covariance[1, 1]
        value, half = at_zero + slope * x, Z95 * np.sqrt(np.maximum(variance, 0.0))
        return Band(value, value - half, value + half)

    def _to_dict(self, *derived: str) -> dict[str, Any]:
        return asdict(self) | {"covariance": self.covariance.tolist()} | {name: getattr(self, name) for name in derived}


@dataclass(frozen=True, eq=False)
class Trend(_Line):
    """The temperature coefficient of a metric: value + slope·(T − reference_K), in `unit` and `unit` per kelvin."""

    value: float
    slope: float
    unit: str
    reference_K: float

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.covariance[0, 0]))

    @property
    def slope_sigma(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))

    @property
    def relative(self) -> float:
        """The slope as a share of the value, per kelvin."""
        return self.slope / self.value

    @property
    def relative_sigma(self) -> float:
        gradient = np.array([-self.relative, 1.0]) / self.value
        return float(np.sqrt(gradient @ self.covariance @ gradient))

    def evaluate(self, temperature_K: ArrayLike) -> Band:
        return self._band(self.value, self.slope, np.asarray(temperature_K, dtype=float) - self.reference_K)

    def to_dict(self) -> dict[str, Any]:
        return self._to_dict("sigma", "slope_sigma", "relative", "relative_sigma")


@dataclass(frozen=True, eq=False)
class Arrhenius(_Line):
    """I_0 = I_0(300 K)·exp(−energy·(1/kT − 1/(k·300 K))). `covariance` is that of (ln I_0(300 K), energy)."""

    log_value: float
    energy_eV: float

    @property
    def sigma_eV(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))

    @staticmethod
    def abscissa(temperature_K: ArrayLike) -> Array:
        """The quantity against which ln I_0 has the activation energy as its slope."""
        return (1 / REFERENCE_K - 1 / np.asarray(temperature_K, dtype=float)) / BOLTZMANN_EV_K

    def evaluate(self, temperature_K: ArrayLike) -> Band:
        """The saturation current, in the unit of the sweeps' own."""
        with np.errstate(over="ignore"):
            return Band(*np.exp(self._band(self.log_value, self.energy_eV, self.abscissa(temperature_K))))

    def to_dict(self) -> dict[str, Any]:
        return self._to_dict("sigma_eV")


@dataclass(frozen=True, eq=False)
class CorrectedArrhenius(_Line):
    """n_1·ln I_01 against the abscissa of `Arrhenius`. Its slope is E_a if I_01 = I_00·exp(−E_a/(n_1·kT)).

    unit: that of I_01 under the logarithm. Where n_1 changes with temperature, the slope depends on it.
    points: rows of temperature, ordinate and its standard deviation.
    """

    at_300K: float
    energy_eV: float
    unit: str
    points: Array

    @property
    def sigma_eV(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))

    def evaluate(self, temperature_K: ArrayLike) -> Band:
        return self._band(self.at_300K, self.energy_eV, Arrhenius.abscissa(temperature_K))

    def to_dict(self) -> dict[str, Any]:
        about = {"unit_of_I_0": self.unit, "from_K": self.points[0].min(), "n_steps": self.n_steps}
        return {"value": self.energy_eV, "sigma": self.sigma_eV, "scaled": self.scaled} | about


@dataclass(frozen=True)
class Round:
    """One round of Veissid's procedure: the slopes that it yielded, and the mean χ²_red of its fits."""

    slopes: Slopes
    mean_chi2_red: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """What the conventional weighting, by S_I alone, makes of the same sweeps."""

    steps: Sequence[SweepResult]
    regression: Laws | None
    mean_chi2_red: float


@dataclass(frozen=True)
class Agreement:
    """Whether the dark and the illuminated laws are the same, by a χ² test on their shared coefficients.

    deviations: illuminated minus dark, in standard deviations, for each of those coefficients.
    """

    chi2: float
    dof: int
    p_value: float
    agree: bool
    deviations: Mapping[str, float]

    def __str__(self) -> str:
        test = f"χ² = {self.chi2:.1f} for {self.dof} coefficients, p = {self.p_value:.2g}"
        if self.agree:
            return f"The dark and the illuminated laws agree ({test})."
        name = max(self.deviations, key=lambda key: abs(self.deviations[key]))
        return f"The dark and the illuminated laws differ ({test}), most in {name} ({self.deviations[name]:+.1f} σ)."


@dataclass(frozen=True, eq=False)
class Group:
    """The laws of the sweeps of one kind: "light", "dark", or both "together".

    regression, joint: None where too few sweeps are usable; the series' findings then say so.
    rounds, settled: Veissid's iteration, and whether its slopes stopped changing.
    mean_chi2_red, spread_chi2_red: mean and standard deviation over the sweeps that enter the laws (NaN if none).
    current_only: None if the curves state no uncertainty but that of the current.
    activation: the Arrhenius lines of "I_01" and "I_02", where the sweeps determine them.
    corrected: the Arrhenius line of "I_01" with its ideality factor allowed for, from the warm sweeps.
    irradiance_W_m2: the one to which the law of I_L refers.
    """

    kind: GroupKind
    steps: Sequence[SweepResult]
    regression: Laws | None
    joint: Laws | None
    rounds: Sequence[Round]
    settled: bool
    mean_chi2_red: float
    spread_chi2_red: float
    current_only: Comparison | None
    activation: Mapping[str, Arrhenius]
    corrected: CorrectedArrhenius | None = None
    irradiance_W_m2: float | None = None

    def to_dict(self) -> dict[str, Any]:
        other = self.current_only
        return {
            "kind": self.kind,
            "regression": self.regression and self.regression.to_dict(),
            "joint": self.joint and self.joint.to_dict(),
            "rounds": [asdict(one) for one in self.rounds],
            "settled": self.settled,
            "mean_chi2_red": self.mean_chi2_red,
            "spread_chi2_red": self.spread_chi2_red,
            "current_only": other
            and {"mean_chi2_red": other.mean_chi2_red, "regression": other.regression and other.regression.to_dict()},
            "activation_energies": {name: line.to_dict() for name, line in self.activation.items()},
            "activation_energy_eV": self.corrected and self.corrected.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class SeriesResult:
    """A temperature series.

    steps: the released name for the sweeps. One for each curve, in the order given, failed ones included.
    groups: "light" and "dark" as far as present, and "together" if asked for; in that order.
    agreement: None unless both kinds have a joint fit.
    band_gap: as given. Where it was fitted, each `Laws` holds its own, and `E_g0` among its coefficients.
    trends: the temperature coefficients of Isc_A (or Jsc_mA_cm2), Voc_V, Pmp_W and FF, by the metric's name.
    irradiance_W_m2: the one to which I_L's law and the trends refer. in_trends: the sweeps near it.
    warm_voc: Voc's line over those of them that are warm.
    """

    model: str
    steps: Sequence[SweepResult]
    groups: Mapping[str, Group]
    agreement: Agreement | None
    band_gap: BandGap
    band_gap_fitted: bool
    trends: Mapping[str, Trend]
    findings: Sequence[Finding] = ()
    irradiance_W_m2: float | None = None
    in_trends: Sequence[SweepResult] = ()
    warm_voc: Trend | None = None

    @property
    def voc_at_0K(self) -> Measured | None:
        """Of the whole device. For each cell it estimates the activation energy of recombination."""
        if self.warm_voc is None:
            return None
        value, _, high = self.warm_voc.evaluate(0.0)
        return Measured(float(value), float(high - value) / Z95)

    @property
    def saturation_law(self) -> SaturationLaw | None:
        laws = self.main.joint or self.main.regression
        return laws.saturation_law if laws else None

    @property
    def warnings(self) -> list[str]:
        return sentences(self.findings)

    @property
    def main(self) -> Group:
        """The illuminated group, or else the dark one."""
        return next(iter(self.groups.values()))

    def to_dict(self, intervals: bool = True) -> dict[str, Any]:
        """What `ivbench series --json` prints. The main group's keys stand at the top, the others under their kind."""
        return {"steps": [sweep.to_dict(intervals) for sweep in self.steps]} | self.laws_to_dict()

    def laws_to_dict(self) -> dict[str, Any]:
        """`to_dict` without the `steps`."""
        voc, cells = self.voc_at_0K, self.in_trends[0].curve.cells if self.in_trends else 1
        return {
            **self.main.to_dict(),
            **{kind: group.to_dict() for kind, group in self.groups.items() if group is not self.main},
            "model": self.model,
            "saturation_law": self.saturation_law,
            "irradiance_W_m2": self.irradiance_W_m2,
            "Voc_at_0K_V": voc and {"value": voc.value, "sigma": voc.sigma, "per_cell": voc.value / cells},
            "agreement": self.agreement and asdict(self.agreement),
            "band_gap": asdict(self.band_gap) | {"fitted": self.band_gap_fitted},
            "temperature_coefficients": {name: trend.to_dict() for name, trend in self.trends.items()},
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
        }
