"""The temperature laws of a cell, with the covariance of their coefficients."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ivbench.curve import Array
from ivbench.formatting import format_measurement, format_value
from ivbench.physics.constants import BOLTZMANN_EV_K, REFERENCE_K
from ivbench.physics.diode import Diode
from ivbench.physics.laws import log_saturation
from ivbench.physics.materials import BandGap, Slopes
from ivbench.quantities import PARAMETERS

LINEAR = ("I_L", "n_1", "n_2", "R_s", "R_sh")
PREFACTORS = {"I_01": "C_1", "I_02": "C_2"}
GAP = "E_g0"
COEFFICIENTS = (*LINEAR, *(f"alpha_{name}" for name in LINEAR), *PREFACTORS.values(), GAP)
"""Values at 300 K, their slopes per kelvin, the prefactors of I_01 and I_02, and the band gap at 0 K in eV."""

Z95 = 1.959964
LawsMethod = Literal["regression", "joint"]
SaturationLaw = Literal["veissid", "activation"]


class Band(NamedTuple):
    """A law at some temperatures, and the ends of its 95 % confidence band."""

    value: Array
    low95: Array
    high95: Array


@dataclass(frozen=True)
class Coefficient:
    """One coefficient of a law. `status` is ok, fixed, at-bound or undetermined; what is unknown is NaN.

    chi2_red: of the regression that gave it; None in a joint fit, and where nothing is left to test.
    widened: the sweeps scatter about the law by more than their error bars, and sigma includes that scatter.
    """

    value: float
    sigma: float
    sigma_systematic: float
    low95: float
    high95: float
    status: str
    unit: str
    chi2_red: float | None = None
    widened: bool = False

    def to_dict(self) -> dict[str, Any]:
        """A fitted coefficient has no systematic error only where none is known."""
        unknown = self.status != "fixed" and not self.sigma_systematic
        return asdict(self) | ({"sigma_systematic": None} if unknown else {})

    def __str__(self) -> str:
        if self.status == "undetermined":
            return "undetermined"
        if self.status == "ok":
            return format_measurement(self.value, self.sigma, self.unit)
        return f"{format_value(self.value, self.unit)} ({self.status.replace('-', ' ')})"


@dataclass(frozen=True, eq=False)
class Laws:
    """I_L, n_1, n_2, R_s and R_sh linear in T − 300 K, and I_0i = area·C_i·T^(3/i)·exp(−E_g/(i·kT)).

    In the one-diode models n_1(T) takes the place of i. That is the `saturation_law` "veissid". The other,
    "activation", is I_0i = area·C_i·exp(−E_a/(n_i(T)·kT)), with E_a always fitted and held under the name E_g0.

    parameters: every name of COEFFICIENTS; those that the model does not fit are "fixed".
    free, covariance: the fitted coefficients and their covariance (random errors only).
    chi2_red, dof, p_value: over all points for the joint fit; pooled over the laws for the regression.
        There is no p-value where the uncertainties were estimated from the data.
    area_cm2: what C_1 and C_2 are divided by, or None. Each coefficient states its unit.
    n_steps: how many sweeps the laws rest on.
    rejected: the sweeps of a joint fit depart from its laws so far that its whole χ² shows it.
    """

    method: LawsMethod
    model: str
    parameters: Mapping[str, Coefficient]
    free: tuple[str, ...]
    covariance: Array
    chi2_red: float | None
    dof: int
    p_value: float | None
    band_gap: BandGap
    area_cm2: float | None
    n_steps: int
    converged: bool = True
    saturation_law: SaturationLaw = "veissid"
    rejected: bool = False

    def holds(self, name: str) -> bool:
        """Whether the sweeps bear out the law of this diode parameter."""
        if self.method == "joint":
            return self.converged and not self.rejected
        return not self.parameters[PREFACTORS.get(name, name)].widened

    @property
    def values(self) -> dict[str, float]:
        return {name: coefficient.value for name, coefficient in self.parameters.items()}

    @property
    def slopes(self) -> Slopes:
        """The slopes for σ_total: zero where undetermined."""
        alphas = {name: self.parameters[f"alpha_{name}"] for name in LINEAR}
        return Slopes(**{name: 0.0 if a.status == "undetermined" else a.value for name, a in alphas.items()})

    def evaluate(self, name: str, temperature_K: ArrayLike) -> Band | None:
        """The law of a diode parameter (I_L, I_01, n_1, ...) in that parameter's unit; None if it has no fitted law."""
        main = self.parameters[PREFACTORS.get(name, name)]
        if main.status not in ("ok", "at-bound") or not np.isfinite(main.value):
            return None
        temperature = np.asarray(temperature_K, dtype=float)
        value, gradient = self._law(name, temperature)
        known = [key for key in gradient if key in self.free]
        index = [self.free.index(key) for key in known]
        rows = np.array([gradient[key] for key in known]).reshape(len(known), temperature.size)
        variance = np.einsum("at,ab,bt->t", rows, self.covariance[np.ix_(index, index)], rows)
        half = Z95 * np.sqrt(np.maximum(variance, 0.0)).reshape(temperature.shape)
        if name not in PREFACTORS:
            return Band(value, value - half, value + half)
        with np.errstate(over="ignore", invalid="ignore"):
            return Band(value, value * np.exp(-half / value), value * np.exp(half / value))

    def diode_at(self, temperature_K: float) -> Diode:
        """The device that the laws describe, whatever the status of their coefficients."""
        return Diode(*(float(self._law(name, np.asarray(temperature_K))[0]) for name in PARAMETERS))

    def _law(self, name: str, temperature: Array) -> tuple[Array, dict[str, Array]]:
        """A diode parameter at each temperature, and its derivative with respect to each coefficient."""
        values, offset = self.values, temperature - REFERENCE_K
        if name in LINEAR:
            gradient = {name: np.ones_like(offset), f"alpha_{name}": offset}
            return values[name] + values[f"alpha_{name}"] * offset, gradient
        number = int(name[-1])
        n = f"n_{number}" if by_ideality(self.model, self.saturation_law)[number - 1] else None
        order = values[n] + values[f"alpha_{n}"] * offset if n else float(number)
        exponent = log_growth(self.saturation_law, replace(self.band_gap, at_zero_eV=values[GAP]), temperature) / order
        shape = (self.area_cm2 or 1.0) * np.exp(exponent)
        value = values[PREFACTORS[name]] * shape
        gradient = {PREFACTORS[name]: shape, GAP: -value / (order * BOLTZMANN_EV_K * temperature)}
        if n:
            gradient |= {n: -value * exponent / order, f"alpha_{n}": -value * exponent / order * offset}
        return value, gradient

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "saturation_law": self.saturation_law,
            "rejected": self.rejected,
            "model": self.model,
            "chi2_red": self.chi2_red,
            "dof": self.dof,
            "p_value": self.p_value,
            "converged": self.converged,
            "n_steps": self.n_steps,
            "reference_K": REFERENCE_K,
            "area_cm2": self.area_cm2,
            "band_gap": asdict(self.band_gap),
            "parameters": {name: coefficient.to_dict() for name, coefficient in self.parameters.items()},
            "free": list(self.free),
            "covariance": self.covariance.tolist(),
        }


def log_growth(law: SaturationLaw, gap: BandGap, temperature_K: Any) -> Any:
    """What is divided by i or by n_i in the exponent of a saturation current."""
    if law == "veissid":
        return log_saturation(gap, temperature_K)
    return -gap.at_zero_eV / (BOLTZMANN_EV_K * temperature_K)


def by_ideality(model: str, law: SaturationLaw) -> tuple[bool, bool]:
    """For each diode, whether its ideality factor stands in the law of its saturation current."""
    one_diode = model.startswith("one-diode")
    return one_diode or law == "activation", not one_diode and law == "activation"


def coefficients_of(name: str) -> tuple[str, ...]:
    """The coefficients that make up the law of a diode parameter."""
    return (PREFACTORS[name],) if name in PREFACTORS else (name, f"alpha_{name}")


PARAMETER_OF = {coefficient: name for name in PARAMETERS for coefficient in coefficients_of(name)}
