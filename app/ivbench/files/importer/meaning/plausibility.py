"""How likely a cell is to give these volts and amperes. Each table holds a size and its weight as evidence.

Between the sizes the weight is linear in their logarithm. The weights span less than that of a heading, so
physics alone never overrules a unit that the file states.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

ONE_SUN_W_M2 = 1000.0
# All the photons of one sun would give 69 mA/cm², and no cell has yet turned half of its light into power.
MOST_A_CM2 = 0.075
MOST_EFFICIENCY = 0.5

_Weights = Sequence[tuple[float, float]]
_JSC_A_CM2: _Weights = (
    *((1e-7, -6), (1e-5, -5), (1e-3, -3.5), (5e-3, -2.2), (0.01, -0.9), (0.044, -0.8), (0.05, -2.5)),
    *((0.08, -5), (0.2, -8), (0.5, -10)),
)
_EFFICIENCY: _Weights = ((0.35, 0), (MOST_EFFICIENCY, -4), (1, -8), (2, -10))
_SMALL_ISC_A: _Weights = ((1e-9, -7), (1e-6, -5), (1e-4, -3), (5e-4, -2.1), (0.2, -2.1))
# Only silicon wafers and modules give amperes. The largest wafers give 18 A.
_WAFER_ISC_A: _Weights = (*_SMALL_ISC_A, (1, -2.6), (14, -2.6), (16, -4), (20, -4.6), (30, -10))
_LABORATORY_ISC_A: _Weights = (*_SMALL_ISC_A, (1, -4), (5, -7), (15, -10))
_MODULE_ISC_A: _Weights = ((1e-6, -8), (1e-3, -4), (0.1, -2.1), (14, -2.1), (20, -4), (100, -10))
# The largest current of a sweep in the dark.
_DARK_A_CM2: _Weights = ((1e-7, -6), (1e-5, -4), (1e-3, -2.6), (0.01, -1.8), (0.2, -1.8), (1, -3.3), (30, -10))
_DARK_A: _Weights = ((1e-9, -5.5), (1e-6, -3.5), (1e-3, -2.3), (0.1, -2.3), (1, -3), (10, -3.7), (30, -10))
_HIGHEST_V: _Weights = ((0.01, -9), (0.1, -4), (0.4, 0), (2, 0), (5, -2), (80, -2), (200, -4), (1500, -7), (3e3, -10))
_HIGHEST_V_A_CELL: _Weights = ((0.01, -9), (0.1, -4), (0.4, 0), (3, 0), (10, -3), (100, -10))

_NARROW_GAP_VOC_V = (0.45, 0.78)
_MOST_CELL_VOC_V = 2.0
_LEAST_MODULE_VOC_V = 8.0
# A square curve with the Voc of silicon comes from a good narrow-gap cell, which has a high Jsc.
_SQUARE_FF, _LEAST_NARROW_GAP_A_CM2 = 0.7, 0.02


class Sizes(NamedTuple):
    """Of one curve, in V and either A or A/cm². For a dark curve `current` is the largest, and not Isc."""

    is_lit: bool
    highest_V: float
    voc_V: float
    current: float
    power: float


def weight_of_voltage(highest_V: float, cells: int | None) -> float:
    return _look_up(_HIGHEST_V_A_CELL, highest_V / cells) if cells else _look_up(_HIGHEST_V, highest_V)


def weight_of_current(sizes: Sizes) -> float:
    if not sizes.is_lit:
        return _look_up(_DARK_A, sizes.current)
    if sizes.voc_V > _LEAST_MODULE_VOC_V:
        return _look_up(_MODULE_ISC_A, sizes.current)
    is_wide_gap = _NARROW_GAP_VOC_V[1] < sizes.voc_V < _MOST_CELL_VOC_V
    return _look_up(_LABORATORY_ISC_A if is_wide_gap else _WAFER_ISC_A, sizes.current)


def weight_of_density(sizes: Sizes, irradiance_W_m2: float | None) -> float:
    if not sizes.is_lit:
        return _look_up(_DARK_A_CM2, sizes.current)
    jsc, efficiency = _per_sun(sizes, irradiance_W_m2)
    weight = _look_up(_JSC_A_CM2, jsc)
    if sizes.voc_V > _MOST_CELL_VOC_V and jsc < MOST_A_CM2:
        # Cells in series share the module's area.
        weight = max(weight, _look_up(_JSC_A_CM2, jsc * sizes.voc_V / _NARROW_GAP_VOC_V[1]))
    is_square = sizes.power > _SQUARE_FF * sizes.current * sizes.voc_V
    if is_square and _NARROW_GAP_VOC_V[0] < sizes.voc_V < _NARROW_GAP_VOC_V[1] and jsc < _LEAST_NARROW_GAP_A_CM2:
        weight = min(weight, -2.5)
    return min(weight, _look_up(_EFFICIENCY, efficiency))


def excess(sizes: Sizes, irradiance_W_m2: float | None) -> str:
    """What a lit curve's densities would mean, if no cell can do it. Else an empty string."""
    jsc, efficiency = _per_sun(sizes, irradiance_W_m2)
    light = f"{irradiance_W_m2:g} W/m²" if irradiance_W_m2 else "one sun"
    if jsc > MOST_A_CM2:
        return f"Jsc = {1e3 * sizes.current:.4g} mA/cm², more than {light} can give"
    return f"an efficiency of {100 * efficiency:.0f} % at {light}" if efficiency > MOST_EFFICIENCY else ""


def _per_sun(sizes: Sizes, irradiance_W_m2: float | None) -> tuple[float, float]:
    irradiance = irradiance_W_m2 or ONE_SUN_W_M2
    return sizes.current * ONE_SUN_W_M2 / irradiance, 1e4 * sizes.power / irradiance


def _look_up(table: _Weights, size: float) -> float:
    after = bisect(table, (size, 0.0))
    if after in (0, len(table)):
        return table[min(after, len(table) - 1)][1]
    (low, first), (high, second) = table[after - 1], table[after]
    return first + (second - first) * math.log(size / low) / math.log(high / low)
