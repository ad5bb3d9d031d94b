"""The plots of a measurement that is no I-V curve, against time."""

import numpy as np

from ivbench.curve import Curve
from ivbench.gui.plots import Line, Plot, Points
from ivbench.gui.wording import point_text


class TrackPlots:
    def __init__(self) -> None:
        self.curve = Curve([], [])
        self.power = Plot("Maximum-power tracking", ("Time", "s"), ("Power", "W"))
        self.current = Plot("Readings", ("Time", "s"), ("Current", "A"))
        self.voltage = Plot("Operating voltage", ("Time", "s"), ("Voltage", "V"))
        self.voltage.follow(self.power)
        self.power_points = self.power.add(Points("blue", "measured", size=5, describe=self._describe))
        self._level = self.power.add(Line("orange", "stabilised"))
        self._voltage_points = self.voltage.add(Points("blue", size=4, describe=self._describe))
        self.current_points = self.current.add(Points("blue", size=7, describe=self._describe))
        self.plots = (self.power, self.current, self.voltage)

    def lead_with(self, power: bool) -> None:
        """The large plot is of the power, or else of the current."""
        self.power.setHidden(not power)
        self.current.setHidden(power)

    def show_curve(self, curve: Curve, stabilised_W: float | None = None) -> None:
        self.curve = curve
        time = np.arange(len(curve), dtype=float) if curve.time_s is None else curve.time_s - curve.time_s[:1].sum()
        power = curve.voltage * curve.current / (1.0 if curve.light is None else curve.light)
        self.power_points.name = "measured" if curve.light is None else "lamp-corrected"
        self.power_points.set(time, np.where(curve.usable, power, np.nan))
        self.current_points.set_any(time, np.where(curve.usable & (not self.current.isHidden()), curve.current, np.nan))
        self._voltage_points.set(time, curve.voltage)
        self._level.set(*(([], []) if stabilised_W is None else (time[[0, -1]], [stabilised_W] * 2)))

    def _describe(self, index: int) -> str:
        return point_text(self.curve, index)
