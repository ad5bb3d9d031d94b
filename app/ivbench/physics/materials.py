"""What is known of a sample before it is fitted: its band gap and its temperature slopes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BandGap:
    """Varshni's law, E_g = at_zero_eV − alpha_eV_K·T²/(T + beta_K). One argument gives a constant gap."""

    at_zero_eV: float
    alpha_eV_K: float = 0.0
    beta_K: float = 0.0


SILICON = BandGap(1.17, 4.73e-4, 636.0)
# Thurmond (1975) gives all three.
BAND_GAPS = {"silicon": SILICON, "GaAs": BandGap(1.519, 5.405e-4, 204.0), "germanium": BandGap(0.7437, 4.774e-4, 235.0)}


@dataclass(frozen=True)
class Slopes:
    """The change per kelvin (α) of each parameter that is linear in temperature."""

    I_L: float = 0.0
    n_1: float = 0.0
    n_2: float = 0.0
    R_s: float = 0.0
    R_sh: float = 0.0
