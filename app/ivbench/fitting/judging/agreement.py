"""Whether the model describes the points, and whether they scatter as stated."""

import math
from collections.abc import Iterator

from ivbench.findings import Finding, FindingType
from ivbench.fitting.judging.wording import percent
from ivbench.fitting.solving.optimum import Optimum

MODEL_MISSES = FindingType(
    "model.misses", "problem", "The model misses the curve's shape, so its parameters are not physical."
)
SCATTER_EXCESS = FindingType("scatter.excess", "warning", "χ² is higher than the stated uncertainties allow.")
SCATTER_CALIBRATION = FindingType(
    "scatter.calibration", "note", "χ² is high, but the instruments' gain and offset limits explain it."
)
SCATTER_LOW = FindingType("scatter.low", "note", "The points scatter less than stated.")
RESIDUALS_CORRELATED = FindingType("residuals.correlated", "warning", "Neighbouring residuals are alike.")

# The p-value below which χ² is not put down to chance.
_UNLIKELY = 1e-3
# A misfit is serious above this share of Isc or, in the dark, of the current. A smaller one widens the error bars.
_SERIOUS_MISFIT = {"light": 0.0065, "dark": 0.05}


def p_value(chi2: float, dof: float) -> float:
    """The chance that noise alone gives a χ² at least this large."""
    from scipy.special import chdtrc

    return float(chdtrc(dof, chi2))


def scatter_exceeds_stated(optimum: Optimum) -> bool:
    return not optimum.noise.estimated and _is_too_high(optimum.unexplained, optimum.dof)


def calibration_explains(optimum: Optimum) -> bool:
    """Whether χ² is too high, but not once the instruments' systematic errors are allowed for."""
    high = optimum.recalibrated is not None and _is_too_high(optimum.minimum.cost, optimum.dof)
    return high and not scatter_exceeds_stated(optimum)


def model_misses(optimum: Optimum) -> bool:
    """Whether the residuals are beyond the noise, smooth and large. Mere scatter raises χ² too, but is not smooth."""
    if not (optimum.noise.estimated or scatter_exceeds_stated(optimum)):
        return False
    found = optimum.pattern
    ordered = optimum.noise.tied or found.is_systematic or found.significance > 2.5
    return ordered and found.correlation > 0.5 and optimum.misfit > _SERIOUS_MISFIT[optimum.problem.curve.kind]


def verdict(chi2: float, dof: int, optimum: Optimum) -> str:
    """A method's χ² in a few words, given the χ² fit."""
    if model_misses(optimum):
        return "the model does not describe the data"
    if optimum.noise.estimated:
        return "no test of the model: weights were estimated"
    if scatter_exceeds_stated(optimum):
        return "the points lie further from the model than stated"
    if _is_too_high(optimum.minimum.cost, optimum.dof):
        return "the model describes the data within the instruments' calibration"
    chance = p_value(chi2, dof)
    if chance < _UNLIKELY:
        return "this method fits worse than the noise allows"
    if chance < 0.01:
        return "the points scatter somewhat more than stated"
    return "the points scatter less than stated" if chance > 0.99 else "the model describes the data"


def agreement_findings(optimum: Optimum) -> Iterator[Finding]:
    problem, found = optimum.problem, optimum.pattern
    if model_misses(optimum):
        of = "Isc" if problem.curve.kind == "light" else "the current"
        yield MODEL_MISSES(
            f"The model {problem.model} does not describe the data: it misses the points by about "
            f"{percent(optimum.misfit)} of {of}, far more than they scatter. An S-shape, hysteresis, roll-over or "
            "clipped points do this. Do not read the parameters as physical.",
            misfit=optimum.misfit,
        )
    elif not optimum.noise.estimated:
        yield from _against_stated_scatter(optimum)
    if found.is_systematic and not optimum.is_exact and not model_misses(optimum):
        yield RESIDUALS_CORRELATED(
            f"The residuals come in runs (correlation of neighbours: {found.correlation:.2f}). "
            "The lamp, the temperature or pickup varied slowly, or the model misses a little of the curve's shape. "
            "The error bars allow for this.",
            correlation=found.correlation,
        )


def _against_stated_scatter(optimum: Optimum) -> Iterator[Finding]:
    cost, dof = optimum.minimum.cost, optimum.dof
    if scatter_exceeds_stated(optimum):
        chance = p_value(cost, dof)
        yield SCATTER_EXCESS(
            f"The points lie further from the model {optimum.problem.model} than their stated uncertainties allow: "
            f"χ²_red is {cost / dof:.3g} (p {f'= {chance:.1g}' if chance > 1e-6 else '< 1e-06'}). Either the model is "
            "not exact or the uncertainties are too small.",
            chi2_red=cost / dof,
        )
    elif optimum.recalibrated is not None and calibration_explains(optimum):
        yield SCATTER_CALIBRATION(
            f"χ²_red is {cost / dof:.3g}, but the instruments' gain and offset limits explain that "
            f"({optimum.unexplained / dof:.2g} with them), mostly {optimum.recalibrated.main_error}. "
            "The systematic uncertainties hold their effect, and sigma is widened in case it is pickup instead.",
            chi2_red=cost / dof,
        )
    elif cost < 0.5 * dof and p_value(cost, dof) > 1 - _UNLIKELY:
        yield SCATTER_LOW(
            f"The points scatter less than stated (χ²_red {cost / dof:.2g}), so the error bars may be too wide.",
            chi2_red=cost / dof,
        )


def _is_too_high(chi2: float, dof: int) -> bool:
    # The first test spares most fits the import of SciPy.
    return chi2 > dof + 3 * math.sqrt(2 * dof) and p_value(chi2, dof) < _UNLIKELY
