"""What a reader must know before trusting a series' laws."""

from collections.abc import Iterator, Sequence

from ivbench.analysis.series.groups import Analysed
from ivbench.analysis.series.laws import PARAMETER_OF, Laws
from ivbench.analysis.series.regression import unstated_lamp_scatter
from ivbench.analysis.series.result import SeriesResult, Step
from ivbench.analysis.series.statistics import MISFIT_P, chi2_tail

_ADJECTIVES = {"light": "illuminated", "dark": "dark", "together": "dark and illuminated"}
_MOST_LISTED = 10


def series_warnings(series: SeriesResult, analysed: Sequence[Analysed], picked: bool, together: bool) -> list[str]:
    """`picked`: the model was chosen automatically. `together`: a joint group was asked for."""
    warnings: list[str] = []
    for one in analysed:
        if one.group.kind != "together":
            warnings += _about_steps(one, picked)
        warnings += _about_laws(one)
    if series.agreement and not series.agreement.agree:
        warnings.append(f"{series.agreement} Use the laws of the kind that you need, not those of both together.")
    if together and "together" not in series.groups:
        warnings.append("There are curves of one kind only, so there is nothing to analyse together.")
    if any(step.fit.weights_estimated for step in series.steps if step.in_laws and step.fit):
        warnings.append(
            "The uncertainties of the points were estimated from the data, so χ²_red is no test of the model. "
            "State S_I, S_V and S_T to get one."
        )
    return warnings


def _about_steps(one: Analysed, picked: bool) -> Iterator[str]:
    steps, kind, model = one.group.steps, _ADJECTIVES[one.group.kind], one.question.model

    def which(status: str) -> str:
        return _count([step for step in steps if step.status == status], steps, kind)

    if curves := which("failed"):
        yield f"No fit was possible for {curves}. A failed step enters no law."
    if curves := which("poor-fit"):
        rest = (
            " Isc, Voc, Pmp and FF come from the measured points, and still hold." if one.question.illuminated else ""
        )
        use = "and enter no law."
        if any(step.last_resort for step in steps):
            use = "and so do the laws, which rest on them for want of better. Their error bars omit the model's error."
        yield (
            f"The {model} model{', the best of the diode models here,' * picked} does not describe {curves}. "
            f"Their fitted parameters mean little, {use}{rest}"
        )
    if curves := which("left-out"):
        first = next(step for step in steps if step.status == "left-out")
        yield f"The laws leave out {curves}. At {first.temperature_K:.0f} K: {first.remark}"
    if curves := which("undetermined"):
        holds = one.joint and not one.joint.lack_of_fit.significant
        cure = "The joint fit uses all their points, so prefer its laws." if holds else "Go by their 95 % intervals."
        yield f"Single fits of {curves} leave parameters of the {model} model undetermined. {cure}"


def _count(some: Sequence[Step], steps: Sequence[Step], kind: str) -> str:
    if some and len(some) == len(steps):
        return f"the {kind} curve{'s' * (len(steps) > 1)}"
    return f"{len(some)} of the {len(steps)} {kind} curves{_temperatures(some)}" if some else ""


def _temperatures(steps: Sequence[Step]) -> str:
    kelvin = sorted({round(step.temperature_K) for step in steps if step.temperature_K > 0})
    if len(kelvin) > _MOST_LISTED:
        return f" (between {kelvin[0]} and {kelvin[-1]} K)"
    return f" (at {', '.join(map(str, kelvin))} K)" if kelvin else ""


def _about_laws(one: Analysed) -> Iterator[str]:
    group, kind = one.group, _ADJECTIVES[one.group.kind]
    if not (one.joint and group.joint):
        yield f"Too few {kind} curves are usable for temperature laws. That takes two at different temperatures."
        return
    if not group.settled and group.rounds:
        yield f"The slopes of the {kind} curves had not settled after {len(group.rounds)} rounds."
    if group.kind == "light" and (lamp := unstated_lamp_scatter(group.steps, one.question)):
        yield (
            f"The photocurrent scatters about its law by {100 * lamp:.2g} % more than its error bars explain. "
            "The laws take that as a change of the light between sweeps. If the lamp flickers, state by how much."
        )
    if group.regression and (names := _widened(group.regression)):
        yield (
            f"In the regression of the {kind} curves, the steps scatter about the law of {names} by more than their "
            "error bars. The uncertainties were widened to match."
        )
    if not group.joint.converged:
        yield f"The joint fit of the {kind} curves did not converge. Try a smaller model, or fix a parameter."
    if one.joint.lack_of_fit.significant:
        gap_eV = one.question.band_gap.at_zero_eV
        assumed = f"The band gap was taken as {gap_eV:g} eV at 0 K. If it is not, give it or fit it."
        yield (
            f"The {kind} curves do not follow the temperature laws: the joint fit has χ²_red = "
            f"{group.joint.chi2_red:.3g}, and its uncertainties were widened to match. "
            + ("Do not read the fitted band gap as the absorber's." if one.question.fit_band_gap else assumed)
        )
    elif group.joint.p_value is not None and group.joint.p_value < MISFIT_P:
        cause = "The stated uncertainties are too small, or the model is; they were not rescaled."
        if chi2_tail(one.joint.lack_of_fit.chi2, group.joint.dof) > MISFIT_P:
            cause = "Gain and offset errors within the instruments' accuracy explain it."
        yield f"The joint fit of the {kind} curves has χ²_red = {group.joint.chi2_red:.3g}, beyond chance. {cause}"


def _widened(laws: Laws) -> str:
    names = (PARAMETER_OF.get(name, name) for name, coefficient in laws.parameters.items() if coefficient.widened)
    return ", ".join(dict.fromkeys(name for name in names if name != "I_L"))
