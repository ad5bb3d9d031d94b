"""Why a fit's error bars are wider than independent noise of the stated size would make them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ivbench.findings import Finding, FindingType
from ivbench.fitting.excess.errors import FEWEST_SPARE, Excess
from ivbench.fitting.judging.agreement import calibration_explains
from ivbench.fitting.solving.optimum import Optimum
from ivbench.fitting.uncertainty.uncertainties import Uncertainties

BARS_WIDENED = FindingType("sigma.widened", "note", "The error bars are wider than independent noise would make them.")
BARS_CONVENTIONAL = FindingType(
    "sigma.conventional", "warning", "The method chi2-current leaves out errors that these points have.", "method"
)

# The allowance for slow noise that is too faint to show is routine, and stays below this.
_WORTH_SAYING = 1.25
_A_CAUSE = 1.1


def width_findings(found: Uncertainties, optimum: Optimum, names: Sequence[str], method: str) -> Iterator[Finding]:
    if method == "chi2-current":
        if not optimum.fits_within_noise:
            yield BARS_CONVENTIONAL(
                "The error bars of chi2-current count independent current noise alone, and are too small for these "
                "points. Use chi2."
            )
        return
    if not names or calibration_explains(optimum) or (factors := found.widening()).max() < _WORTH_SAYING:
        return
    noise = found.noise_excess
    # With too few points to show anything, what they share is the stated flicker.
    shared = "the stated flicker" if optimum.dof < FEWEST_SPARE else "a slow error of the voltage readings"
    parts = {
        _name_of_slow_noise(optimum): replace(noise, scatter=None, shared=None),
        shared: Excess(shared=noise.shared),
        "more scatter than stated": Excess(noise.scatter),
        "drift during the sweep": Excess().sharing(found.drifts),
        "the rounding of the currents": Excess().sharing(found.rounding),
    }
    sizes = {cause: found.widening(part).max() for cause, part in parts.items()}
    sizes["noise that is estimated from few points"] = found.widening_for_few_points
    sizes["another model that fits nearly as well"] = found.widening_for_other_models
    causes = [cause for cause in sorted(sizes, key=sizes.__getitem__, reverse=True) if sizes[cause] > _A_CAUSE]
    least, most = f"{factors.min():.1f}", f"{factors.max():.1f}"
    yield BARS_WIDENED(
        f"The error bars are {most if least == most else f'{least} to {most}'} times as wide as for independent noise "
        f"(sigma_independent), to allow for {'; and for '.join(causes or ['the size and pattern of the residuals'])}.",
        factor=float(factors.max()),
        parameter=names[int(factors.argmax())],
    )


def _name_of_slow_noise(optimum: Optimum) -> str:
    if optimum.pattern.is_systematic:
        return "errors that neighbouring points share"
    return "slow noise, such as a lamp's flicker, that the residuals hint at or cannot rule out"
