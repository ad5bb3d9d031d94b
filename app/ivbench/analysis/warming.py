"""How a junction's voltage changes with temperature, with no fit: by (V − V_gap)/T for each kelvin, whatever n is."""

from typing import NamedTuple

from ivbench.analysis.uncertain import Uncertain
from ivbench.physics.constants import BOLTZMANN_EV_K, REFERENCE_K
from ivbench.physics.materials import BandGap

WARM_FROM_K = 220.0
"""Below this the Voc of many cells bends away from its straight line, as their contacts begin to block."""
# Assumptions, at 300 K. No cell comes nearer to its gap than the first, and a good one stays about the second below it.
_LEAST_DEFICIT_V, _USUAL_DEFICIT_V = 0.35, 0.55
_DOUBT_OF_A_GAP, _DOUBT_OF_A_GUESS = 0.15, 0.3


class Warming(NamedTuple):
    """gap_V: the voltage that the device's Voc heads for at 0 K. factor: 1, with the doubt of this rule."""

    gap_V: float
    factor: Uncertain

    @classmethod
    def assumed(cls, gap: BandGap, cells: int, voc_V: float, temperature_K: float) -> "Warming":
        """From the band gap, unless Voc shows that the absorber has a wider one."""
        if is_plausible_gap(gap, voc_V / cells, temperature_K):
            return cls(cells * _gap_voltage(gap, temperature_K), Uncertain.of(1.0, _DOUBT_OF_A_GAP))
        return cls(voc_V + cells * _USUAL_DEFICIT_V, Uncertain.of(1.0, _DOUBT_OF_A_GUESS))

    def per_kelvin(self, voltage_V: float, temperature_K: float) -> Uncertain:
        return self.factor * ((voltage_V - self.gap_V) / temperature_K)

    def carry(self, voltage: Uncertain, from_K: Uncertain, to_K: float) -> Uncertain:
        """The voltage at the same junction current and another temperature."""
        return voltage + self.per_kelvin(voltage.value, from_K.value) * (to_K - from_K)


def is_plausible_gap(gap: BandGap, cell_voc_V: float, temperature_K: float) -> bool:
    return _gap_voltage(gap, temperature_K) - cell_voc_V > _LEAST_DEFICIT_V * temperature_K / REFERENCE_K


def _gap_voltage(gap: BandGap, temperature_K: float) -> float:
    """E_g − T·dE_g/dT + 3kT."""
    bend = gap.alpha_eV_K * gap.beta_K * (temperature_K / (temperature_K + gap.beta_K)) ** 2
    return gap.at_zero_eV + bend + 3 * BOLTZMANN_EV_K * temperature_K


def saturation_unit(area_cm2: float | None, per_area: bool) -> tuple[str, float]:
    """The unit in which I_0 enters n·ln I_0, and the factor into it. In this one the usual Isc is not far from 1."""
    return ("mA/cm²", 1e3 / (1.0 if per_area else area_cm2 or 1.0)) if per_area or area_cm2 else ("mA", 1e3)
