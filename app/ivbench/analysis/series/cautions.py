"""What a reader must know before trusting a series' laws."""

from collections.abc import Iterator, Sequence

from ivbench.analysis.series.groups import Analysed
from ivbench.analysis.series.laws import PARAMETER_OF, Laws
from ivbench.analysis.series.regression import unstated_lamp_scatter
from ivbench.analysis.series.result import SeriesResult
from ivbench.analysis.series.statistics import MISFIT_P, chi2_tail
from ivbench.analysis.sweep import SweepResult
from ivbench.analysis.warming import WARM_FROM_K
from ivbench.findings import Finding, FindingType, gravest_first

_ADJECTIVES = {"light": "illuminated", "dark": "dark", "together": "dark and illuminated"}
_MOST_LISTED = 10

KINDS_DIFFER = FindingType("series.kinds_differ", "warning", "The dark and the illuminated laws are not the same.")
ONE_KIND = FindingType("series.one_kind", "note", "There are not both dark and illuminated curves.")
NO_TEST = FindingType("series.weights_estimated", "note", "The laws' χ²_red is no test of them.", "s_current")
FAILED = FindingType("series.failed_sweeps", "warning", "Some sweeps have no fit, and enter no law.")
POOR = FindingType("series.poor_fits", "warning", "The model misses some sweeps, which enter no law.")
ON_POOR_FITS = FindingType("series.on_poor_fits", "problem", "The laws rest on sweeps that the model misses.")
LEFT_OUT = FindingType("series.left_out", "warning", "Some sweeps are unlike the rest, and enter no law.")
LOOSE = FindingType("series.undetermined_sweeps", "note", "Single sweeps leave some parameters open.")
NO_LAWS = FindingType("series.no_laws", "warning", "Too few sweeps are usable for temperature laws.")
UNSETTLED = FindingType("series.unsettled", "warning", "The slopes of Veissid's iteration were still changing.")
LAMP = FindingType(
    "series.lamp_scatter", "warning", "The light changed between sweeps by more than stated.", "flicker_between_sweeps"
)
WIDENED = FindingType("series.widened", "note", "A law's error bars were widened to match the scatter about it.")
UNCONVERGED = FindingType("series.not_converged", "problem", "The joint fit did not converge.", "model")
LAWS_FAIL = FindingType("series.laws_rejected", "problem", "The sweeps do not follow the temperature laws.", "band_gap")
HIGH_CHI2 = FindingType("series.high_chi2", "warning", "The joint fit's χ²_red is beyond chance.")
CALIBRATION = FindingType("series.calibration", "note", "Gain and offset errors explain the joint fit's high χ²_red.")
OTHER_LAW = FindingType("series.activation_law", "note", "The saturation currents follow E_a/n_i, not E_g/i.", "law")
COLD_VOC = FindingType("series.too_cold", "note", "Too few sweeps are warm for Voc to be extrapolated to 0 K.")


def series_findings(series: SeriesResult, analysed: Sequence[Analysed], picked: bool, together: bool) -> list[Finding]:
    """`picked`: the model was chosen automatically. `together`: a joint group was asked for."""
    found: list[Finding] = []
    for one in analysed:
        if one.group.kind != "together":
            found += _about_sweeps(one, picked)
        found += _about_laws(one)
    if series.agreement and not series.agreement.agree:
        cure = "Use the laws of the kind that you need, not those of both together."
        found.append(KINDS_DIFFER(f"{series.agreement} {cure}", p_value=series.agreement.p_value))
    if series.saturation_law == "activation":
        found.append(
            OTHER_LAW(
                "The saturation currents were given the law exp(−E_a/(n_i·kT)), with E_a fitted, in place of "
                "Veissid's with the band gap over i."
            )
        )
    if "Voc_V" in series.trends and series.warm_voc is None:
        found.append(
            COLD_VOC(f"Voc is extrapolated to 0 K only from two temperatures or more above {WARM_FROM_K:g} K.")
        )
    if together and "together" not in series.groups:
        found.append(ONE_KIND("There are curves of one kind only, so there is nothing to analyse together."))
    if any(sweep.fit.weights_estimated for sweep in series.steps if sweep.in_laws and sweep.fit):
        found.append(
            NO_TEST(
                "The uncertainties of the points were estimated from the data, so χ²_red is no test of the model. "
                "State S_I, S_V and S_T to get one."
            )
        )
    return gravest_first(found)


def _about_sweeps(one: Analysed, picked: bool) -> Iterator[Finding]:
    sweeps, kind, model = one.group.steps, _ADJECTIVES[one.group.kind], one.question.model

    def which(status: str) -> str:
        return _count([sweep for sweep in sweeps if sweep.status == status], sweeps, kind)

    if curves := which("failed"):
        yield FAILED(f"No fit was possible for {curves}. A failed sweep enters no law.")
    if curves := which("poor-fit"):
        rest = (
            " Isc, Voc, Pmp and FF come from the measured points, and still hold." if one.question.illuminated else ""
        )
        found, use = POOR, "and enter no law."
        if any(sweep.last_resort for sweep in sweeps):
            found = ON_POOR_FITS
            use = "and so do the laws, which rest on them for want of better. Their error bars omit the model's error."
        yield found(
            f"The {model} model{', the best of the diode models here,' * picked} does not describe {curves}. "
            f"Their fitted parameters mean little, {use}{rest}"
        )
    if curves := which("left-out"):
        first = next(sweep for sweep in sweeps if sweep.status == "left-out")
        yield LEFT_OUT(f"The laws leave out {curves}. At {first.temperature_K:.0f} K: {first.remark}")
    if curves := which("undetermined"):
        holds = one.joint and not one.joint.lack_of_fit.significant
        cure = "The joint fit uses all their points, so prefer its laws." if holds else "Go by their 95 % intervals."
        yield LOOSE(f"Single fits of {curves} leave parameters of the {model} model undetermined. {cure}")


def _count(some: Sequence[SweepResult], sweeps: Sequence[SweepResult], kind: str) -> str:
    if some and len(some) == len(sweeps):
        return f"the {kind} curve{'s' * (len(sweeps) > 1)}"
    return f"{len(some)} of the {len(sweeps)} {kind} curves{_temperatures(some)}" if some else ""


def _temperatures(sweeps: Sequence[SweepResult]) -> str:
    kelvin = sorted({round(sweep.temperature_K) for sweep in sweeps if sweep.temperature_K > 0})
    if len(kelvin) > _MOST_LISTED:
        return f" (between {kelvin[0]} and {kelvin[-1]} K)"
    return f" (at {', '.join(map(str, kelvin))} K)" if kelvin else ""


def _about_laws(one: Analysed) -> Iterator[Finding]:
    group, kind = one.group, _ADJECTIVES[one.group.kind]
    if not (one.joint and group.joint):
        yield NO_LAWS(f"Too few {kind} curves are usable for temperature laws. That takes two different temperatures.")
        return
    if not group.settled and group.rounds:
        yield UNSETTLED(f"The slopes of the {kind} curves had not settled after {len(group.rounds)} rounds.")
    if group.kind == "light" and (lamp := unstated_lamp_scatter(group.steps, one.question)):
        yield LAMP(
            f"The photocurrent scatters about its law by {100 * lamp:.2g} % more than its error bars explain. "
            "The laws take that as a change of the light between sweeps. If the lamp flickers, state by how much.",
            share=lamp,
        )
    if group.regression and (names := _widened(group.regression)):
        yield WIDENED(
            f"In the regression of the {kind} curves, the sweeps scatter about the law of {names} by more than their "
            "error bars. The uncertainties were widened to match.",
            parameters=names,
        )
    if not group.joint.converged:
        yield UNCONVERGED(
            f"The joint fit of the {kind} curves did not converge. Try a smaller model, or fix a parameter."
        )
    if group.joint.rejected:
        gap_eV = one.question.band_gap.at_zero_eV
        assumed = f"The band gap was taken as {gap_eV:g} eV at 0 K. If it is not, give it or fit it."
        fitted = "Do not read the fitted band gap as the absorber's."
        if one.question.saturation_law == "activation":
            fitted = "Hold its E_a against Voc at 0 K, which needs no model."
        yield LAWS_FAIL(
            f"The {kind} curves do not follow the temperature laws: the joint fit has χ²_red = "
            f"{group.joint.chi2_red:.3g}, and its uncertainties were widened to match. "
            + (fitted if one.question.fit_band_gap else assumed),
            kind=group.kind,
        )
    elif one.joint.lack_of_fit.significant:
        yield WIDENED(f"The {kind} curves depart slightly from the joint fit. Its uncertainties were widened to match.")
    elif group.joint.p_value is not None and group.joint.p_value < MISFIT_P:
        found, cause = HIGH_CHI2, "The stated uncertainties are too small, or the model is; they were not rescaled."
        if chi2_tail(one.joint.lack_of_fit.chi2, group.joint.dof) > MISFIT_P:
            found, cause = CALIBRATION, "Gain and offset errors within the instruments' accuracy explain it."
        yield found(
            f"The joint fit of the {kind} curves has χ²_red = {group.joint.chi2_red:.3g}, beyond chance. {cause}"
        )


def _widened(laws: Laws) -> str:
    names = (PARAMETER_OF.get(name, name) for name, coefficient in laws.parameters.items() if coefficient.widened)
    return ", ".join(dict.fromkeys(name for name in names if name != "I_L"))
