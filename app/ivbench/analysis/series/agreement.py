"""Whether the dark and the illuminated curves follow the same laws."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ivbench.analysis.series.estimate import Estimate, indices_of
from ivbench.analysis.series.laws import COEFFICIENTS
from ivbench.analysis.series.result import Agreement
from ivbench.analysis.series.statistics import chi2_tail

_AGREEMENT_P = 0.01


def agreement(light: Estimate, dark: Estimate, fixed: Collection[str]) -> Agreement | None:
    """A χ² test on the differences of the coefficients that both determine, with the systematic errors allowed for."""
    names = [
        name
        for name in COEFFICIENTS
        if name not in fixed and not any(one.is_open(name) or name in one.at_bound for one in (light, dark))
    ]
    if not names:
        return None
    if "R_sh" in names:
        light, dark = _in_conductance(light), _in_conductance(dark)
    shared = [COEFFICIENTS.index(name) for name in names]
    covariance = (light.covariance + dark.covariance)[np.ix_(shared, shared)]
    zero = np.zeros(len(COEFFICIENTS))
    for error in sorted({*light.shifts, *dark.shifts}):
        shift = (light.shifts.get(error, zero) - dark.shifts.get(error, zero))[shared]
        covariance = covariance + np.outer(shift, shift)
    sigmas = np.sqrt(np.diag(covariance))
    deviations = (light.values[shared] - dark.values[shared]) / sigmas
    chi2 = float(deviations @ np.linalg.pinv(covariance / np.outer(sigmas, sigmas), hermitian=True) @ deviations)
    p_value = chi2_tail(chi2, len(names))
    by_name = dict(zip(names, deviations.tolist(), strict=True))
    return Agreement(chi2, len(names), p_value, p_value > _AGREEMENT_P, by_name)


def _in_conductance(estimate: Estimate) -> Estimate:
    """With −1/R_sh and its slope in place of R_sh and its slope. An ammeter's errors are linear in those."""
    pair = indices_of("R_sh")
    values, change = estimate.values.copy(), np.eye(len(COEFFICIENTS))
    ohms, slope = values[pair]
    values[pair] = -1 / ohms, slope / ohms**2
    change[np.ix_(pair, pair)] = np.array([[1.0, 0.0], [-2 * slope / ohms, 1.0]]) / ohms**2
    shifts = {name: change @ shift for name, shift in estimate.shifts.items()}
    return replace(estimate, values=values, covariance=change @ estimate.covariance @ change.T, shifts=shifts)
