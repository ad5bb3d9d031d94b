"""The voltmeters that take the 34401A's commands, as rows. The first gives the family its name."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ivbench_drivers.driver import Model, ModelInfo
from ivbench_drivers.roles import Accuracy
from ivbench_drivers.voltmeter import MAX_VOLTAGE, ppm_table


class Figures(NamedTuple):
    """`noise_ppm` is the assumed rms noise at each NPLC, in ppm of the range."""

    ranges: tuple[Accuracy, ...]
    noise_ppm: Mapping[float, float]


def _keysight(number: str, noise_ppm: Mapping[float, float], *ppm: tuple[float, float], assumed: bool = True) -> Model:
    info = ModelInfo(f"Keysight {number}", nplc_choices=tuple(noise_ppm), max_voltage=MAX_VOLTAGE)
    return Model(
        f"keysight-{number.lower()}", f",{number},", info, Figures(ppm_table(*ppm, assumed=assumed), noise_ppm)
    )


_34401A = {nplc: 3 / math.sqrt(nplc) for nplc in (0.02, 0.2, 1, 10, 100)}
_FINE = {0.02: 3, 0.06: 1.5, 0.2: 0.7, 1: 0.3, 10: 0.1, 100: 0.03}
KEYSIGHT_34401A = (
    _keysight("34401A", _34401A, (50, 35), (40, 7), (35, 5), (45, 6), assumed=False),
    _keysight("34410A", _FINE, (50, 35), (35, 7), (30, 5), (40, 6)),
    _keysight("34460A", {0.02: 300, 0.2: 100, 1: 30, 10: 10, 100: 3}, (90, 65), (80, 10), (75, 5), (85, 6)),
    _keysight("34461A", {0.02: 100, 0.2: 10, 1: 3, 10: 1, 100: 0.3}, (50, 35), (40, 7), (35, 5), (45, 6)),
    _keysight("34465A", _FINE, (50, 35), (35, 4), (30, 4), (40, 6)),
    _keysight("34470A", _FINE, (40, 35), (20, 4), (16, 2), (38, 6)),
)
