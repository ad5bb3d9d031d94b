"""One-diode parameters from six characteristic values of a curve (Phang, Chan and Phillips 1984).

Results are vectors of physics.diode: (I_L, I_01, n_1, 0, 2, R_s, 1/R_sh).
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ivbench.curve import Array
from ivbench.errors import NotApplicable
from ivbench.fitting.solving.problem import G_SH, I_01, I_L, N_1, R_S

UNKNOWNS = (I_L, I_01, N_1, R_S, G_SH)
# exp(−Voc/(n·kT/q)) underflows beyond this.
_STEEPEST = 600.0


class Characteristics(NamedTuple):
    """In V, A, Ω and S. R_so is −dV/dI at open circuit, and G_sho, the paper's 1/R_sho, is −dI/dV at short circuit."""

    Voc: float
    Isc: float
    Vm: float
    Im: float
    R_so: float
    G_sho: float


def closed_form(values: Characteristics, thermal_V: float) -> Array:
    """The paper's eqs. 10 and 12 to 15. A resistance comes out negative if the values call for that."""
    Voc, Isc, Vm, Im, R_so, G_sho = values
    at_open, at_maximum = Isc - Voc * G_sho, Isc - Vm * G_sho - Im
    if not 0 < at_maximum < at_open:
        raise _not_a_diode()
    a = (Vm + R_so * Im - Voc) / (np.log(at_maximum / at_open) + Im / at_open)
    if not a > Voc / _STEEPEST:
        raise _not_a_diode()
    I_0, R_s = at_open * np.exp(-Voc / a), R_so - a / at_open
    photocurrent = Isc * (1 + R_s * G_sho) + I_0 * np.expm1(min(Isc * R_s / a, _STEEPEST))
    return np.array([photocurrent, I_0, a / thermal_V, 0.0, 2.0, R_s, G_sho])


def misfits(vector: Array, values: Characteristics, thermal_V: float, *, exact: bool) -> Array:
    """How far the model misses Isc, Voc, the maximum-power point, R_so and G_sho, each as a share of its scale.

    exact: the paper's eqs. 4 to 7. Otherwise its eqs. 8 to 11, of which the closed form is the root.
    """
    Voc, Isc, Vm, Im, R_so, G_sho = values
    photocurrent, I_0, n, R_s, G_sh = vector[list(UNKNOWNS)]
    a = n * thermal_V
    at_short, at_open, at_maximum = I_0 * np.exp(np.minimum(np.array([Isc * R_s, Voc, Vm + Im * R_s]) / a, _STEEPEST))
    series, shunted, leak = (R_s, G_sh, at_short / a) if exact else (0.0, 0.0, 0.0)
    supply = photocurrent + I_0 if exact else Isc
    currents = [
        photocurrent + I_0 - at_short - Isc * (1 + R_s * G_sh),
        supply - at_open - Voc * G_sh,
        supply - at_maximum - (Vm + Im * series) * G_sh - Im,
        ((R_so - R_s) * (shunted + at_open / a) - 1) * Isc,
        ((G_sh + leak) * (1 - series * G_sho) - G_sho) * Voc,
    ]
    return np.array(currents) / Isc


def conditions_for(unknowns: Collection[int]) -> list[int]:
    """Which of `misfits` remain. A parameter that is held gives up the condition that would have settled it."""
    diode = len({I_01, N_1} & set(unknowns))
    kept = [I_L in unknowns, diode >= 1, diode == 2, R_S in unknowns, G_SH in unknowns]
    return np.flatnonzero(kept).tolist()


def extract(values: Characteristics, thermal_V: float, lower: Array, upper: Array, *, exact: bool) -> Array:
    """The root of `misfits`, from the closed form. A parameter that would pass a limit is held there."""
    vector = np.where(lower < upper, closed_form(values, thermal_V), lower)
    unknowns = [k for k in UNKNOWNS if lower[k] < upper[k]]
    while unknowns:
        if exact or len(unknowns) < len(UNKNOWNS):
            vector = _root(vector, unknowns, values, thermal_V, exact)
        # The shunt goes first, since the other parameters follow from it.
        outside = [k for k in (G_SH, N_1, I_01, R_S, I_L) if not lower[k] <= vector[k] <= upper[k]]
        if not outside:
            break
        held = outside[0]
        vector[held] = np.clip(vector[held], lower[held], upper[held])
        unknowns.remove(held)
    return vector


def _root(start: Array, unknowns: list[int], values: Characteristics, thermal_V: float, exact: bool) -> Array:
    from scipy.optimize import root

    reduced_voc, conditions = values.Voc / thermal_V, conditions_for(unknowns)
    # In place of I_0 stands the logarithm of the diode's current at Voc, which hardly depends on n.
    unit = np.array([values.Isc, 1.0, 1.0, 1.0, 1.0, values.R_so, values.Isc / values.Voc])
    first = start / unit
    first[I_01] = np.log(max(1 - start[G_SH] / unit[G_SH], 0.01))
    if I_01 not in unknowns and N_1 in unknowns:
        first[N_1] = reduced_voc / np.log1p(values.Isc / start[I_01])

    def vector(x: Array) -> Array:
        trial = start.copy()
        trial[unknowns] = (x - 1) * unit[unknowns]
        if I_01 in unknowns:
            trial[I_01] = values.Isc * np.exp(trial[I_01] - reduced_voc / trial[N_1])
        return trial

    # The offset of 1 keeps the solver's relative steps away from zero.
    found = root(
        lambda x: misfits(vector(x), values, thermal_V, exact=exact)[conditions], first[unknowns] + 1, tol=1e-13
    )
    result = vector(found.x)
    if not (np.abs(found.fun).max() < 1e-9 and result[N_1] > reduced_voc / _STEEPEST):
        raise _not_a_diode()
    return result


def _not_a_diode() -> NotApplicable:
    return NotApplicable(
        "No one-diode curve within the parameters' limits has this curve's end points, end slopes and "
        "maximum-power point. Use a method that fits all the points, such as chi2."
    )
