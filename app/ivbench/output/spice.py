"""A device as a SPICE subcircuit: a current source, the diodes and the shunt in parallel, then R_s.

SPICE's diode has IS(T) = IS·(T/T0)^(XTI/N)·exp((EG/(N·k))·(1/T0 − 1/T)), where N and EG count all cells in series.
"""

import math
import re
import textwrap

from ivbench import __version__
from ivbench.analysis.device import HOT_K, STANDARD_K, Device
from ivbench.files.destination import EXPORT_MARK
from ivbench.physics.constants import BOLTZMANN_EV_K

# ngspice raises a smaller saturation current to 1e-28 A. A smaller one is written as this, in a diode of less area.
_LEAST_SATURATION_A = 1e-24
_LEAST_RESISTANCE = 1e-9


def subcircuit(device: Device, name: str) -> str:
    name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:40]
    name = name if name[:1].isalpha() else f"cell_{name}".strip("_")
    cool, hot, cells = device.at(STANDARD_K), device.at(HOT_K), device.cells
    about = [
        f"{EXPORT_MARK}, written by ivbench {__version__} from {device.origin}.",
        *["SIMULATED DATA: the curves were computed, not measured."] * device.simulated,
        f"Cells in series: {cells}. Irradiance is in W/m2, and the cell has the circuit's temperature.",
        f"Use: X1 plus minus {name} irradiance=800",
        "temper is ngspice's name for the temperature in degrees Celsius. Other programs may call it temp.",
        *(finding.message for finding in device.findings),
    ]
    lines = [line for text in about for line in _comment(text)]
    lines += [
        f".subckt {name} plus minus params: irradiance=1000",
        f"BL minus junction I={{irradiance/1000*{_line(cool.I_L, hot.I_L)}}}",
    ]
    diodes = [(cool.I_01, hot.I_01, cool.n_1, hot.n_1), (cool.I_02, hot.I_02, cool.n_2, hot.n_2)]
    for number, (I_0, hot_I_0, n, hot_n) in enumerate(diodes, 1):
        if I_0 > 0:
            lines += _diode(number, I_0, hot_I_0, n * cells, hot_n * cells, cells)
    if math.isfinite(cool.R_sh) and math.isfinite(hot.R_sh):
        lines.append(f"RSH junction minus {{{_line(cool.R_sh, hot.R_sh, min(cool.R_sh, hot.R_sh) / 2)}}}")
    cool_ohms, hot_ohms = (max(ohms, _LEAST_RESISTANCE) for ohms in (cool.R_s, hot.R_s))
    lines += [f"RS junction plus {{{_line(cool_ohms, hot_ohms, _LEAST_RESISTANCE)}}}", f".ends {name}", ""]
    return "\n".join(lines)


def _diode(number: int, I_0: float, hot_I_0: float, N: float, hot_N: float, cells: int) -> list[str]:
    """EG is the energy with which SPICE's law gives the device's own saturation current at 75 °C."""
    growth = hot_N * math.log(hot_I_0 / I_0) - 3 * cells * math.log(HOT_K / STANDARD_K)
    energy = BOLTZMANN_EV_K * growth / (1 / STANDARD_K - 1 / HOT_K)
    saturation = max(I_0, _LEAST_SATURATION_A)
    area = f" area={I_0 / saturation:.9g}" if saturation > I_0 else ""
    return [
        f"D{number} junction minus diode{number}{area}",
        f".model diode{number} D(IS={saturation:.9g} N={{{_line(N, hot_N)}}} XTI={3 * cells} EG={energy:.9g} TNOM=25)",
    ]


def _line(cool: float, hot: float, least: float | None = None) -> str:
    """An expression with these values at 25 and at 75 °C."""
    if math.isclose(cool, hot, rel_tol=1e-9):
        return f"{cool:.9g}"
    line = f"({cool:.9g}{(hot - cool) / (HOT_K - STANDARD_K):+.9g}*(temper-25))"
    return line if least is None else f"max({line},{least:.3g})"


def _comment(text: str) -> list[str]:
    """In ASCII and with no line break of its own, so that a curve's name cannot become a command."""
    plain = text.replace("°C", "C").replace("²", "2").encode("ascii", "replace").decode()
    return [f"* {line}" for line in textwrap.wrap(re.sub(r"[^ -~]", " ", plain), 100)]
