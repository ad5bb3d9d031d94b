"""The stage's temperature against its setpoint, over the present step."""

from collections import deque

import numpy as np

from ivbench.acquisition.events import TemperatureRead
from ivbench.gui.plots import Band, Line, Plot
from ivbench.physics.constants import ZERO_CELSIUS_K

_MOST_READINGS = 4000


class TemperaturePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Temperature", ("Time", "s"), ("T", "°C"))
        self._readings: deque[tuple[float, float]] = deque(maxlen=_MOST_READINGS)
        self._band = self.add(Band("green", "setpoint", opacity=0.22))
        self.line = self.add(Line("blue", "stage"))
        self.growing = True

    def begin_step(self, setpoint_K: float | None, band_K: float) -> None:
        self._readings.clear()
        self.line.clear()
        self.say("No thermometer readings yet")
        if setpoint_K is None:
            self._band.clear()
        else:
            self._band.across(setpoint_K - ZERO_CELSIUS_K - band_K, setpoint_K - ZERO_CELSIUS_K + band_K)
        self.show_all()

    def append(self, reading: TemperatureRead) -> None:
        self._readings.append((reading.time_s, reading.temperature_K - ZERO_CELSIUS_K))

    def draw(self) -> None:
        if self._readings:
            first = not len(self.line.x)
            self.line.set(*np.array(self._readings).T)
            if first:
                self.say("")
                self.show_all()
