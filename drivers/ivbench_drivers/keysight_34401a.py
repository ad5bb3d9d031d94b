"""Keysight 34401A, and the 34461A and 34465A, which take the same commands."""

import math
from typing import ClassVar

from ivbench_drivers import replies
from ivbench_drivers.driver import ModelInfo, Setting, scpi
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.voltmeter import MAX_VOLTAGE, VoltmeterDriver, ppm_table

_NPLC = (0.02, 0.2, 1, 10, 100)


class Keysight34401A(VoltmeterDriver):
    info = ModelInfo("Keysight 34401A", nplc_choices=_NPLC, max_voltage=MAX_VOLTAGE)
    identity_pattern = r",34401A,"
    link_settings = LinkSettings(framing="7E2", dtr_dsr=True)
    ranges = ppm_table((50, 35), (40, 7), (35, 5), (45, 6), assumed=False)

    def _greet(self) -> None:
        if self.link.is_serial:
            self.link.write(":SYST:REM")

    def _prepare(self) -> None:
        super()._prepare()
        terminals = self._settings["terminals"] = self.link.query(":ROUT:TERM?", replies.word)
        if terminals == "REAR":
            self._note("its front/rear switch selects the rear terminals.", "panel")

    def _setup_steps(self, full_scale: float, nplc: float) -> list[Setting | str]:
        return [
            Setting("function", ':FUNC "VOLT"', ":FUNC?", "VOLT"),
            scpi("range", ":VOLT:RANG", full_scale),
            scpi("nplc", ":VOLT:NPLC", nplc),
            scpi("auto_zero", ":ZERO:AUTO", True),
            # The default of 10 MΩ would be a shunt across the cell.
            scpi("high_impedance", ":INP:IMP:AUTO", True),
            scpi("trigger", ":TRIG:SOUR", "IMM"),
        ]

    def _noise(self, nplc: float) -> float:
        return 3e-6 / math.sqrt(nplc)


class Keysight34461A(Keysight34401A):
    resolution_ppm: ClassVar[dict[float, float]] = {0.02: 100, 0.2: 10, 1: 3, 10: 1, 100: 0.3}
    info = ModelInfo("Keysight 34461A", nplc_choices=tuple(resolution_ppm), max_voltage=MAX_VOLTAGE)
    identity_pattern = r",34461A,"
    ranges = ppm_table((50, 35), (40, 7), (35, 5), (45, 6), assumed=True)

    def _noise(self, nplc: float) -> float:
        return self.resolution_ppm[nplc] * 1e-6


class Keysight34465A(Keysight34461A):
    resolution_ppm: ClassVar[dict[float, float]] = {0.02: 3, 0.06: 1.5, 0.2: 0.7, 1: 0.3, 10: 0.1, 100: 0.03}
    info = ModelInfo("Keysight 34465A", nplc_choices=tuple(resolution_ppm), max_voltage=MAX_VOLTAGE)
    identity_pattern = r",34465A,"
    ranges = ppm_table((50, 35), (35, 4), (30, 4), (40, 6), assumed=True)
