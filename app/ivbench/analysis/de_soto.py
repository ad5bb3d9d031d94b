"""A device as the one diode of De Soto, Klein and Beckman (2006), in the form that pvlib computes.

    I_L = I_L_ref + alpha_sc·(T − T0)        a = a_ref·T/T0
    I_0 = I_o_ref·(T/T0)³·exp(EgRef·(1/kT0 − 1/kT))

The ideality factor is absent from I_0, so EgRef is not the band gap. It is converted from the slope of ln I_0.
"""

import math
from dataclasses import dataclass

import numpy as np

from ivbench.analysis.device import HOT_K, STANDARD_K, Device, key_points
from ivbench.curve import Array
from ivbench.findings import Finding, FindingType
from ivbench.physics.constants import BOLTZMANN_EV_K
from ivbench.physics.diode import Diode, current, thermal_voltage

KEYWORDS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "EgRef", "dEgdT")
_TEMPERATURES_K = (STANDARD_K, (STANDARD_K + HOT_K) / 2, HOT_K)
# What is promised at those temperatures: Voc for each cell, and Pmp.
_VOC_WITHIN_V, _POWER_WITHIN = 1e-3, 5e-3
# The refit's tolerances, relative to the promise; and those of the currents, at 25 °C and when hot, relative to Isc.
_MARGIN, _CURRENT_WITHIN, _HOT_CURRENT_WITHIN = 0.1, 2e-3, 2e-2
_NOTICEABLE_ISC = 2e-3
# In place of an infinite shunt, which JSON cannot hold: so many times Voc/Isc.
_NO_SHUNT = 1e9

REFITTED = FindingType("pvlib.refitted", "note", "De Soto's one diode was fitted to the device.")
ISC_TRADED = FindingType("pvlib.isc_traded", "warning", "alpha_sc was adjusted so that Pmp is right when hot.")
INEXACT = FindingType("pvlib.inexact", "warning", "De Soto's model cannot give the device's Voc and Pmp.")


@dataclass(frozen=True)
class DeSoto:
    """keywords: those of `pvlib.pvsystem.calcparams_desoto` that describe the device."""

    keywords: dict[str, float]
    findings: list[Finding]


def de_soto(device: Device) -> DeSoto:
    """The device's own parameters where it has one diode and De Soto's laws suit it; else the nearest."""
    from scipy.optimize import least_squares

    target = _Target(device)
    x = target.converted()
    exact = not device.at(STANDARD_K).I_02 and np.abs(target.misses(x)).max() < 0.5
    if not exact:
        lower = np.array([-np.inf, 1e-3, 0.0, -np.inf, 0.0, 0.0, -np.inf])
        x = least_squares(target.residuals, np.maximum(x, lower), bounds=(lower, np.inf), x_scale=target.scales).x
    alpha, a, I_L, _, shunt, R_s, energy = x.tolist()
    ohms = 1 / max(shunt, target.scales[4] / _NO_SHUNT)
    values = (alpha, a, I_L, target.diode(x, STANDARD_K).I_01, ohms, R_s, energy, 0.0)
    return DeSoto(dict(zip(KEYWORDS, values, strict=True)), [] if exact else target.findings(x))


class _Target:
    """The unknowns are alpha_sc, a_ref, I_L_ref, a_ref·ln(I_L_ref/I_o_ref), 1/R_sh_ref, R_s and EgRef.

    The fourth is about Voc, which the curves fix whatever a_ref is.
    """

    def __init__(self, device: Device) -> None:
        self.device, self.cells = device, device.cells
        self.points = [key_points(device.at(kelvin), kelvin, self.cells) for kelvin in _TEMPERATURES_K]
        self.volts = [np.linspace(0.0, one.voc, 21) for one in self.points]
        self.amperes = [
            current(device.at(kelvin), volts, kelvin, self.cells)
            for kelvin, volts in zip(_TEMPERATURES_K, self.volts, strict=True)
        ]
        isc, voc = self.points[0].isc, self.points[0].voc
        self.scales = np.array([isc * 1e-3, voc / 20, isc, voc, isc / voc, voc / isc, 1.0])

    def converted(self) -> Array:
        """E = kT0·(T0·d ln I_0/dT − 3). Two diodes, or a changing n, start from the one diode with the same Voc."""
        cool, hot = (self.device.at(kelvin) for kelvin in (STANDARD_K, HOT_K))
        alpha = (hot.I_L - cool.I_L) / (HOT_K - STANDARD_K)
        a = (cool.n_1 if cool.I_01 else cool.n_2) * thermal_voltage(STANDARD_K, self.cells)
        if cool.I_02 or cool.n_1 != hot.n_1:
            span_V = self.points[0].voc
            growth = math.log(hot.I_L / cool.I_L) + (span_V - self.points[-1].voc * STANDARD_K / HOT_K) / a
            energy = BOLTZMANN_EV_K * (growth - 3 * math.log(HOT_K / STANDARD_K)) / (1 / STANDARD_K - 1 / HOT_K)
        else:
            span_V = a * math.log(cool.I_L / cool.I_01)
            slope = math.log(self.device.at(STANDARD_K + 0.05).I_01 / self.device.at(STANDARD_K - 0.05).I_01) / 0.1
            energy = BOLTZMANN_EV_K * STANDARD_K * (slope * STANDARD_K - 3)
        return np.array([alpha, a, cool.I_L, span_V, 1 / cool.R_sh, cool.R_s, energy])

    def diode(self, x: Array, kelvin: float) -> Diode:
        alpha, a, I_L, span_V, shunt, R_s, energy = x.tolist()
        growth = 3 * math.log(kelvin / STANDARD_K) + energy * (1 / STANDARD_K - 1 / kelvin) / BOLTZMANN_EV_K
        I_0 = I_L * math.exp(min(max(growth - span_V / a, -600.0), 50.0))
        n = a / thermal_voltage(STANDARD_K, self.cells)
        return Diode.from_vector((I_L + alpha * (kelvin - STANDARD_K), I_0, n, 0.0, 2.0, R_s, shunt))

    def misses(self, x: Array) -> Array:
        """Of Voc and Pmp at each temperature, in units of what is promised."""
        found = [key_points(self.diode(x, kelvin), kelvin, self.cells) for kelvin in _TEMPERATURES_K]
        return np.array(
            [
                ((own.voc - true.voc) / (self.cells * _VOC_WITHIN_V), (own.pmp / true.pmp - 1) / _POWER_WITHIN)
                for own, true in zip(found, self.points, strict=True)
            ]
        )

    def residuals(self, x: Array) -> Array:
        tolerances = (_CURRENT_WITHIN, _HOT_CURRENT_WITHIN, _HOT_CURRENT_WITHIN)
        shapes = [
            (current(self.diode(x, kelvin), volts, kelvin, self.cells) - amperes) / (amperes[0] * within)
            for kelvin, volts, amperes, within in zip(
                _TEMPERATURES_K, self.volts, self.amperes, tolerances, strict=True
            )
        ]
        # The curve's points together weigh as much as one figure; the middle temperature only guides.
        figures = self.misses(x) * np.array([[1.0], [0.3], [1.0]]) / _MARGIN
        return np.concatenate([figures.ravel(), shapes[0][:1] * 4, np.concatenate(shapes) / len(shapes[0]) ** 0.5])

    def findings(self, x: Array) -> list[Finding]:
        worst = np.abs(self.misses(x)[[0, -1]]).max(axis=0)
        within = (
            f"Voc to {1e3 * _VOC_WITHIN_V * worst[0]:.2f} mV a cell and Pmp to {100 * _POWER_WITHIN * worst[1]:.2f} %"
        )
        text = f"One diode with constant n and R_s was fitted to the device. At 25 and 75 °C it gives {within}."
        found = [(INEXACT if worst.max() > 1 else REFITTED)(text)]
        share = key_points(self.diode(x, HOT_K), HOT_K, self.cells).isc / self.points[-1].isc - 1
        if abs(share) > _NOTICEABLE_ISC:
            text = (
                "De Soto's R_s and n cannot change with temperature, so alpha_sc takes up their effect on Pmp. "
                f"At 75 °C that puts Isc {100 * abs(share):.2g} % {'high' if share > 0 else 'low'}."
            )
            found.append(ISC_TRADED(text, share=share))
        return found
