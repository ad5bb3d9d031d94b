"""The one way to write a value with its uncertainty and its status."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ivbench.formatting import format_measurement, format_rounded, format_value
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.present.table import NOTHING, Cell, Tone
from ivbench.quantities import QUANTITIES

if TYPE_CHECKING:
    from ivbench.analysis.series import Coefficient
    from ivbench.analysis.uncertain import Uncertain
    from ivbench.fitting import FitResult

_TONES: dict[str, Tone] = {"ok": "", "fixed": "muted", "at-bound": "warn", "undetermined": "warn"}
_TONES["not-calibrated"] = ""
# The curve does not settle these, so an error bar would claim more than is known.
_WITHOUT_BAR = {"fixed": 4, "at-bound": 3, "undetermined": 2}
# The largest error of these is not known, so a bar from the others would claim far too much.
_WITHOUT_TOTAL = ("not-calibrated", "impossible")
_SMALLEST_P = 0.001


@dataclass(frozen=True)
class Value:
    """A figure in the unit in which it is shown. A `sigma_systematic` that is unknown is None, and never zero."""

    value: float
    sigma: float | None = None
    unit: str = ""
    status: str = "ok"
    sigma_systematic: float | None = None

    @property
    def number(self) -> str:
        """`12.345 ± 0.067 mA`; or `47 nA`, to few digits, where the status allows no error bar."""
        if self.status in _WITHOUT_BAR:
            return format_value(self.value, self.unit, _WITHOUT_BAR[self.status])
        if self.status in _WITHOUT_TOTAL:
            return format_rounded(self.value, self.sigma, self.unit)
        return format_measurement(self.value, self.sigma, self.unit)

    @property
    def remark(self) -> str:
        return "" if self.status == "ok" else status_cell(self.status)

    @property
    def tone(self) -> Tone:
        return _TONES.get(self.status, "bad")

    @property
    def systematic(self) -> str:
        if not self.sigma_systematic or self.status in _WITHOUT_BAR:
            return NOTHING
        return f"± {format_value(self.sigma_systematic, self.unit, 2)}"

    @property
    def cell(self) -> Cell:
        """The number with its status, which no output leaves out: `47 nA (undetermined)`."""
        hint = "" if self.systematic is NOTHING else f"Systematic uncertainty {self.systematic}"
        if self.status == "not-calibrated":
            hint = "The light's uncertainty is not known. Calibrate with a reference cell, or state it."
        return Cell(f"{self.number} ({self.remark})" if self.remark else self.number, self.tone, hint)

    @property
    def brief(self) -> Cell:
        """For a table of many figures, whose `figures_caption` says once that they are not calibrated."""
        return Cell(self.number, hint="Not calibrated") if self.status == "not-calibrated" else self.cell

    def __str__(self) -> str:
        return str(self.cell)


def cell_of(value: Value | None) -> Cell:
    return value.cell if value else NOTHING


def status_cell(status: str) -> Cell:
    return Cell(status.replace("-", " "), "good" if status == "ok" else _TONES.get(status, "bad"))


def parameter_value(fit: FitResult | None, name: str) -> Value | None:
    """None for a parameter that the model lacks, and for a dark curve's photocurrent."""
    if fit is None or name not in fit.parameters or (name == "I_L" and fit.kind == "dark"):
        return None
    one = fit.parameters[name]
    # A term that the model lacks is held at zero or infinity.
    if one.status == "fixed" and name != "R_s" and not 0 < one.value < math.inf:
        return None
    return Value(
        one.value, one.sigma, QUANTITIES[name].unit_for(fit.curve.per_area), one.status, one.sigma_systematic or None
    )


def metric_value(name: str, measured: Any, per_area: bool = False) -> Value | None:
    """Of anything with `.value` and `.sigma`. Fractions are shown in per cent, and a `Figure` with its total."""
    if not measured:
        return None
    scale, unit = QUANTITIES[name].shown(per_area)
    systematic, status = getattr(measured, "sigma_systematic", None), getattr(measured, "status", "ok")
    total = math.hypot(measured.sigma, systematic or 0.0)
    return Value(scale * measured.value, scale * total, unit, status, systematic and scale * systematic)


def figures_caption(each: Iterable[Mapping[str, Any]]) -> str:
    """How to read the `brief` cells of these metrics."""
    statuses = {getattr(one, "status", "ok") for metrics in each for one in metrics.values()}
    return "± is the total standard uncertainty." + " Figures without it are not calibrated." * (
        "not-calibrated" in statuses
    )


def coefficient_value(one: Coefficient) -> Value:
    systematic = one.sigma_systematic if one.sigma_systematic > 0 else None
    return Value(one.value, one.sigma, one.unit, one.status, systematic)


def uncertain_value(number: Uncertain, unit: str = "") -> Value:
    return Value(number.value, number.sigma, unit, "ok", number.sigma_systematic)


def share_value(value: float, sigma: float | None = None, unit: str = "%") -> Value:
    return Value(100 * value, sigma and 100 * sigma, unit)


def interval_text(low: float, high: float, unit: str) -> str:
    """With enough digits to tell the ends apart."""
    relative = abs(high - low) / max(abs(low), abs(high), 1e-300) if high < math.inf else 1.0
    digits = next((count for count in range(2, 9) if relative > 3 * 10.0 ** (1 - count)), 9)
    return f"{format_value(low, unit, digits)} to {format_value(high, unit, digits)}"


def tested_chi2_red(fit: FitResult | None) -> float | None:
    """None where the weights were estimated from the same points, since χ²_red is then no test of the model."""
    return None if fit is None or fit.weights_estimated else fit.chi2_red


def chi2_text(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value:.2f}" if 0.01 <= value < 100 else format_value(value, digits=3)


def p_text(value: float | None, named: bool = False) -> str:
    """`0.25` or `< 0.001`; or, `named`, `p = 0.25` or `p < 0.001`."""
    if value is None or math.isnan(value):
        return "" if named else NOTHING
    if value < _SMALLEST_P:
        return f"{'p ' * named}< {_SMALLEST_P}"
    return f"{'p = ' * named}{value:#.2g}"


def percent(share: float | None, decimals: int = 2) -> str:
    return f"{100 * share:z.{decimals}f} %" if share is not None and math.isfinite(share) else NOTHING


def celsius(temperature_K: float, decimals: int = 1) -> str:
    """The number alone."""
    return f"{temperature_K - ZERO_CELSIUS_K:z.{decimals}f}" if math.isfinite(temperature_K) else NOTHING
