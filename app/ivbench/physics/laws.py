"""How the parameters change with temperature (Veissid, Bonnet and Richter 1995).

    I_0i = Area·C_i·T^(3/i)·exp(−E_g/(i·kT))        I_L, n_1, n_2, R_s and R_sh are linear in T

`orders` is the pair of i: (1, 2), or in a one-diode model (n_1, 2).
"""

import numpy as np

from ivbench.physics.constants import BOLTZMANN_EV_K
from ivbench.physics.diode import Diode, Values, Vector
from ivbench.physics.materials import SILICON, BandGap, Slopes

Orders = tuple[Values, Values]
TWO_DIODE_ORDERS = (1.0, 2.0)
NO_SLOPES = Slopes()


def band_gap_eV(gap: BandGap, temperature_K: Values) -> Values:
    return gap.at_zero_eV - gap.alpha_eV_K * temperature_K**2 / (temperature_K + gap.beta_K)


def log_saturation(gap: BandGap, temperature_K: Values) -> Values:
    """3·ln T − E_g/kT, so that I_0i = Area·C_i·exp(log_saturation/i)."""
    return 3.0 * np.log(temperature_K) - band_gap_eV(gap, temperature_K) / (BOLTZMANN_EV_K * temperature_K)


def log_saturation_slope(gap: BandGap, temperature_K: Values) -> Values:
    """The derivative of `log_saturation`, in 1/K, so that ∂ln I_0i/∂T is this over i."""
    T = temperature_K
    gap_slope = -gap.alpha_eV_K * T * (T + 2.0 * gap.beta_K) / (T + gap.beta_K) ** 2
    return (3.0 + (band_gap_eV(gap, T) / T - gap_slope) / BOLTZMANN_EV_K) / T


def carry(vector: Vector, warming_K: Values, log_growth: Values, slopes: Slopes, orders: Orders) -> Vector:
    """The vector `warming_K` warmer, where `log_growth` is the change of `log_saturation` over that step."""
    I_L, I_01, n_1, I_02, n_2, R_s, G_sh = vector
    return (
        I_L + slopes.I_L * warming_K if slopes.I_L else I_L,
        I_01 * np.exp(log_growth / orders[0]),
        n_1 + slopes.n_1 * warming_K if slopes.n_1 else n_1,
        I_02 * np.exp(log_growth / orders[1]),
        n_2 + slopes.n_2 * warming_K if slopes.n_2 else n_2,
        np.maximum(R_s + slopes.R_s * warming_K, 0.0) if slopes.R_s else R_s,
        # A straight line must not take a resistance through zero.
        G_sh / np.maximum(1.0 + G_sh * slopes.R_sh * warming_K, 1e-3) if slopes.R_sh else G_sh,
    )


def diode_at(
    diode: Diode,
    from_K: float,
    to_K: float,
    gap: BandGap = SILICON,
    slopes: Slopes = NO_SLOPES,
    orders: Orders = TWO_DIODE_ORDERS,
) -> Diode:
    """The same device at another temperature."""
    log_growth = log_saturation(gap, to_K) - log_saturation(gap, from_K)
    return Diode.from_vector(carry(diode.vector, to_K - from_K, log_growth, slopes, orders))
