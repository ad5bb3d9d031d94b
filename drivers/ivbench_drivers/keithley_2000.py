"""Keithley 2000 multimeter. Its input is above 10 GΩ up to the 10 V range without being told."""

import math

from ivbench_drivers.driver import ModelInfo, Setting, scpi
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.voltmeter import MAX_VOLTAGE, VoltmeterDriver, ppm_table

# The rms noise at 0.01, 0.1, 1 and 10 PLC, as a share of the range. From the sister model 2015 on 10 V.
_NOISE = (15e-6, 2.2e-6, 0.4e-6, 0.15e-6)


class Keithley2000(VoltmeterDriver):
    info = ModelInfo("Keithley 2000", nplc_range=(0.01, 10), max_voltage=MAX_VOLTAGE)
    identity_pattern = r"KEITHLEY.*MODEL 2000\b"
    link_settings = LinkSettings(serial_termination="\r", baud_rate=4800, small_buffer=True)
    ranges = ppm_table((50, 35), (30, 7), (30, 5), (45, 6), assumed=True)

    def _setup_steps(self, full_scale: float, nplc: float) -> list[Setting | str]:
        return [
            scpi("free_running", ":INIT:CONT", False),
            Setting("function", ':SENS:FUNC "VOLT:DC"', ":SENS:FUNC?", "VOLT:DC"),
            scpi("range", ":SENS:VOLT:RANG", full_scale),
            scpi("nplc", ":SENS:VOLT:NPLC", nplc, 0.01),
            ":FORM:ELEM READ",
        ]

    def _noise(self, nplc: float) -> float:
        decades = math.log10(nplc / 0.01)
        below = min(int(decades), len(_NOISE) - 2)
        return _NOISE[below] * (_NOISE[below + 1] / _NOISE[below]) ** (decades - below)
