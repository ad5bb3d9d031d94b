"""From a solved least-squares problem to `Laws`, with units, intervals and a status for each coefficient."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ivbench.analysis.series.laws import (
    COEFFICIENTS,
    GAP,
    PARAMETER_OF,
    PREFACTORS,
    Z95,
    Coefficient,
    Laws,
    LawsMethod,
    SaturationLaw,
    by_ideality,
    coefficients_of,
)
from ivbench.analysis.series.statistics import chi2_tail
from ivbench.curve import Array, Curve
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.materials import BandGap
from ivbench.quantities import PARAMETERS, units

_UNFITTED = {"I_L": 0.0, "I_01": 0.0, "n_1": 1.0, "I_02": 0.0, "n_2": 2.0, "R_s": 0.0, "R_sh": math.inf}
_LOGARITHMIC = [COEFFICIENTS.index(name) for name in PREFACTORS.values()]
# A prefactor is undetermined once its standard deviation is a factor of ten.
_OPEN_LOG_SIGMA = math.log(10)


@dataclass(frozen=True)
class Question:
    """Which laws are sought, and what is taken as known."""

    model: str
    band_gap: BandGap
    fit_band_gap: bool = False
    fix: Mapping[str, float] = field(default_factory=dict)
    illuminated: bool = True
    area_cm2: float | None = None
    per_area: bool = False
    irradiance_W_m2: float | None = None
    saturation_law: SaturationLaw = "veissid"

    @classmethod
    def about(cls, typical: Curve, model: str, fix: Mapping[str, float], fit_band_gap: bool = False) -> "Question":
        area_cm2 = None if typical.per_area else typical.area_cm2
        return cls(
            model, typical.band_gap, fit_band_gap, dict(fix), True, area_cm2, typical.per_area, typical.irradiance_W_m2
        )

    @property
    def by_ideality(self) -> tuple[bool, bool]:
        return by_ideality(self.model, self.saturation_law)

    def with_law(self, law: SaturationLaw) -> "Question":
        """An activation energy is not known beforehand, and does not change with temperature."""
        if law == "veissid":
            return self
        return replace(self, saturation_law=law, fit_band_gap=True, band_gap=BandGap(self.band_gap.at_zero_eV))

    @property
    def fitted(self) -> tuple[str, ...]:
        """The diode parameters whose laws are unknown, and the band gap if it is."""
        # A saturation current cannot be one value at every temperature, unless that value is zero.
        held = {name for name, value in self.fix.items() if name not in PREFACTORS or not value}
        held |= set() if self.illuminated else {"I_L"}
        return tuple(name for name in MODEL_PARAMETERS[self.model] if name not in held) + (GAP,) * self.fit_band_gap

    @property
    def known(self) -> dict[str, float]:
        """The value of each coefficient that is not fitted."""
        values = _UNFITTED | dict(self.fix) | ({} if self.illuminated else {"I_L": 0.0})
        known = {GAP: self.band_gap.at_zero_eV} if not self.fit_band_gap else {}
        for name in PARAMETERS:
            if name not in self.fitted:
                known |= {PREFACTORS[name]: 0.0} if name in PREFACTORS else {name: values[name], f"alpha_{name}": 0.0}
        return known

    def brightness(self, curve: Curve) -> float:
        """A curve's irradiance, relative to the one to which the laws refer."""
        return curve.irradiance_W_m2 / self.irradiance_W_m2 if curve.irradiance_W_m2 and self.irradiance_W_m2 else 1.0

    def unit(self, coefficient: str) -> str:
        if coefficient == GAP:
            return "eV"
        if coefficient in PREFACTORS.values():
            current = "A/cm²" if self.per_area or self.area_cm2 else "A"
            power = "K^(3/n)" if self.by_ideality[0] else {"C_1": "K³", "C_2": "K^1.5"}[coefficient]
            return f"{current}/{power}" if self.saturation_law == "veissid" else current
        unit = units(self.per_area)[PARAMETER_OF[coefficient]]
        return f"{unit}/K" if coefficient.startswith("alpha") else unit


@dataclass(frozen=True, eq=False)
class Estimate:
    """All of COEFFICIENTS, with ln(area·C) in place of C. What could not be estimated is NaN.

    shifts: what one standard deviation of each systematic error does to the values.
    quantiles: the half-width of the 95 % interval in standard deviations, for coefficients that were widened.
    """

    values: Array
    covariance: Array
    shifts: Mapping[str, Array]
    chi2: float
    dof: int
    n_steps: int
    span_K: float
    at_bound: Collection[str] = ()
    chi2_reds: Mapping[str, float | None] = field(default_factory=dict)
    quantiles: Mapping[str, float] = field(default_factory=dict)
    converged: bool = True
    rejected: bool = False

    @property
    def sigmas(self) -> Array:
        return np.sqrt(np.abs(np.diag(self.covariance)))

    def is_open(self, name: str) -> bool:
        """Whether the data leave this coefficient undetermined."""
        index = COEFFICIENTS.index(name)
        sigma = self.sigmas[index]
        if name.startswith("alpha"):
            parent = PARAMETER_OF[name]
            return self.is_open(parent) or not sigma * self.span_K < 4 * abs(self.values[COEFFICIENTS.index(parent)])
        return not sigma < (_OPEN_LOG_SIGMA if index in _LOGARITHMIC else abs(self.values[index])) < math.inf

    def to_laws(self, method: LawsMethod, question: Question, testable: bool) -> Laws:
        """`testable` is false where the uncertainties were estimated from the data, so that χ² tests nothing."""
        known = question.known
        parameters = {
            name: _fixed(known[name], question.unit(name)) if name in known else self._coefficient(name, question)
            for name in COEFFICIENTS
        }
        free = [i for i, name in enumerate(COEFFICIENTS) if name not in known and np.isfinite(self.values[i])]
        scale = np.array([parameters[COEFFICIENTS[i]].value if i in _LOGARITHMIC else 1.0 for i in free])
        gap = parameters[GAP]
        return Laws(
            method=method,
            model=question.model,
            parameters=parameters,
            free=tuple(COEFFICIENTS[i] for i in free),
            covariance=self.covariance[np.ix_(free, free)] * np.outer(scale, scale),
            chi2_red=self.chi2 / self.dof if self.dof > 0 else None,
            dof=self.dof,
            p_value=chi2_tail(self.chi2, self.dof) if testable and self.dof > 0 else None,
            band_gap=replace(question.band_gap, at_zero_eV=gap.value) if gap.status == "ok" else question.band_gap,
            area_cm2=question.area_cm2,
            n_steps=self.n_steps,
            converged=self.converged,
            saturation_law=question.saturation_law,
            rejected=self.rejected,
        )

    def _coefficient(self, name: str, question: Question) -> Coefficient:
        index = COEFFICIENTS.index(name)
        value, sigma = float(self.values[index]), float(self.sigmas[index])
        systematic = math.hypot(*(shift[index] for shift in self.shifts.values()))
        half = self.quantiles.get(name, Z95) * sigma
        low, high = value - half, value + half
        if index in _LOGARITHMIC:
            with np.errstate(over="ignore"):
                low, value, high = (np.exp([low, value, high]) / (question.area_cm2 or 1.0)).tolist()
            sigma, systematic = sigma * value, systematic * value
        elif name == "R_sh" and 0 < value < math.inf:
            # The data measure the conductance, so that is what has a symmetric interval.
            low, high = value / (1 + half / value), value / (1 - half / value) if half < value else math.inf
        status = "undetermined" if self.is_open(name) else "ok"
        if name in self.at_bound:
            status = "at-bound"
        marks = self.chi2_reds.get(name), name in self.quantiles
        return Coefficient(value, sigma, systematic, low, high, status, question.unit(name), *marks)


def _fixed(value: float, unit: str) -> Coefficient:
    return Coefficient(value, 0.0, 0.0, value, value, "fixed", unit)


def indices_of(name: str) -> list[int]:
    """Where the law of a diode parameter, or the band gap, stands in COEFFICIENTS."""
    return [COEFFICIENTS.index(key) for key in ((GAP,) if name == GAP else coefficients_of(name))]
