"""Keysight 34401A, and its successors, which take the same commands."""

from ivbench_drivers import replies
from ivbench_drivers.driver import Setting, scpi
from ivbench_drivers.dvm_models import KEYSIGHT_34401A
from ivbench_drivers.port import LinkSettings
from ivbench_drivers.voltmeter import VoltmeterDriver


class Keysight34401A(VoltmeterDriver):
    family = KEYSIGHT_34401A
    link_settings = LinkSettings(framing="7E2", flow_control="dtr-dsr", small_buffer=True)
    ranges = family[0].figures.ranges

    def _greet(self) -> None:
        if self.link.is_serial:
            self.link.write(":SYST:REM")

    def _prepare(self) -> None:
        self.ranges = self.figures.ranges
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
        return self.figures.noise_ppm[nplc] * 1e-6
