"""The report's account of how its numbers were obtained."""

from ivbench.analysis.results import RunResults
from ivbench.analysis.series import SeriesResult
from ivbench.present.document import Block, Paragraph

_MODEL = (
    "Each curve is fitted with I = I_L − I_01·[exp(u/(n_1·Vt)) − 1] − I_02·[exp(u/(n_2·Vt)) − 1] − u / R_sh, solved "
    "exactly for I, where u = V + I·R_s and Vt is kT/q times the number of cells in series. "
    "Photocurrent is positive. The one-diode models have I_02 = 0, and “two-diode” has n_1 = 1 and n_2 = 2."
)
_WEIGHTS = (
    "The fit minimises χ², with each point weighted by its total uncertainty (Veissid, Bonnet and Richter 1995): "
    "the root sum of squares of S_I, S_V·∂I/∂V, S_T·∂I/∂T and the lamp's flicker S_L·I_L·∂I/∂I_L."
)
_UNCERTAINTIES = (
    "Uncertainties are one standard deviation. Random ones follow from the scatter of the readings. Systematic ones "
    "follow from the instruments' gain and offset limits and the thermometer's offset, where these are known, and are "
    "given apart for the parameters. The figures read off the points carry the total: both of those and, as far as "
    "they were stated, the errors of the irradiance, the lamp's spectrum, the area and the contacts, each carried "
    "through to each figure with the fitted model's sensitivities (JCGM 100:2008)."
)


def method_blocks(results: RunResults) -> list[Block]:
    if not results.sweeps:
        return []
    weights = _WEIGHTS if results.method == "chi2" else f"The parameters were found by the method “{results.method}”."
    texts = [f"{_MODEL} {weights}", _UNCERTAINTIES, *([_laws(results.series)] if results.series else [])]
    return [Paragraph(text) for text in texts]


def _laws(series: SeriesResult) -> str:
    gap = series.band_gap
    start = "E_g0" if series.band_gap_fitted else f"{gap.at_zero_eV:g} eV"
    varshni = f" − {1e3 * gap.alpha_eV_K:g} meV/K·T²/(T + {gap.beta_K:g} K)" if gap.alpha_eV_K else ""
    law = f"(1 or 2; n_1 in a one-diode model) is area·C·T^(3/i)·exp(−E_g/(i·kT)), with E_g = {start}{varshni}"
    if series.saturation_law == "activation":
        law = "is area·C·exp(−E_a/(n_i·kT)), with one fitted activation energy E_a"
    return (
        f"I_L, n_1, n_2, R_s and R_sh are taken as linear in T − 300 K. Saturation current i {law}. "
        "The regression fits each "
        "sweep, draws weighted lines through the parameters, feeds their slopes back into σ_total, and repeats until "
        "they settle. The joint fit adjusts the laws to all points of all sweeps at once."
    )
