"""The strip at the foot of the window: output, shutter, temperature, progress and time left."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QFrame, QLabel, QProgressBar, QWidget

from ivbench.acquisition import events
from ivbench.formatting import format_duration
from ivbench.gui.widgets import ElidedLabel, label, restyle, row
from ivbench.gui.wording import celsius


class StatusStrip(QFrame):
    """`speed` is how many times faster than the wall clock a simulated bench runs."""

    def __init__(self, *tools: QWidget) -> None:
        super().__init__()
        self.setProperty("role", "footer")
        self.speed, self._paused = 1.0, False
        self._alarmed = self._has_thermometer = False
        self._state: events.BenchState | None = None
        self.output, self.shutter, self.temperature = (label(role="chip") for _ in range(3))
        self.lamp = label(role="chip")
        self.activity, self.remaining = ElidedLabel("Ready", "muted"), label(role="muted")
        self.bar = QProgressBar(maximum=1000, textVisible=False)
        self.bar.setFixedWidth(220)
        chips = self.output, self.shutter, self.lamp, self.temperature
        self.setLayout(row(*chips, (self.activity, 1), self.remaining, self.bar, *tools))
        self.layout().setContentsMargins(12, 6, 8, 6)  # type: ignore[union-attr]
        self.setFixedHeight(40)
        for widget in (*chips, self.bar):
            widget.hide()

    def show_alarm(self, raised: bool) -> None:
        self._alarmed = raised
        self._show_state(self._state)

    def begin(self, has_thermometer: bool) -> None:
        self._paused, self._has_thermometer = False, has_thermometer
        self.activity.setText("Connecting to the instruments")
        self.bar.setValue(0)
        self.bar.show()
        self.temperature.hide()
        self._show_state(None)

    def follow(self, happened: Sequence[events.Event]) -> None:
        """Only the newest event of each kind matters here."""
        newest = {type(event): place for place, event in enumerate(happened)}
        for event in (happened[place] for place in sorted(newest.values())):
            match event:
                case events.BenchState():
                    self._show_state(event)
                case events.TemperatureRead():
                    self._show_temperature(event)
                case events.Progress():
                    self._show_progress(event)
                case events.Paused():
                    self._paused = event.paused
                    self.activity.setText("Paused" if event.paused else "Continuing")
                case events.RunFinished():
                    self._show_end(event)

    def _show_state(self, state: events.BenchState | None) -> None:
        self._state = state
        if self._alarmed or state is None:
            _show(self.output, "Check the bench" * self._alarmed, "bad")
            self.shutter.hide()
            self.lamp.hide()
            return
        output = {True: "● Output on", False: "○ Output off", None: "Output unknown"}[state.output_on]
        _show(self.output, output, "good" if state.output_on is False else "warn")
        shutter = {True: "● Shutter open", False: "○ Shutter closed", None: ""}[state.shutter_open]
        _show(self.shutter, shutter, "warn" if state.shutter_open else "good")
        lamp = {True: "● Lamp on", False: "○ Lamp off", None: ""}[state.lamp_on]
        _show(self.lamp, lamp, "warn" if state.lamp_on else "good")

    def _show_temperature(self, reading: events.TemperatureRead) -> None:
        if not self._has_thermometer:
            _show(self.temperature, f"{celsius(reading.temperature_K)} assumed", "")
            return
        text = celsius(reading.temperature_K, 2)
        if reading.setpoint_K is not None:
            text += f", {'settling at' if reading.settling else 'set to'} {celsius(reading.setpoint_K)}"
        _show(self.temperature, text, "accent" if reading.settling else "")

    def _show_progress(self, progress: events.Progress) -> None:
        self.bar.setValue(round(1000 * progress.fraction))
        left_s = progress.remaining_s / self.speed
        left = f"about {format_duration(left_s)} left" if left_s >= 1 else "nearly done"
        self.remaining.setText(left if math.isfinite(self.speed) else "")
        if not self._paused:
            self.activity.setText(progress.activity)

    def _show_end(self, end: events.RunFinished) -> None:
        self.activity.setText(f"The run {'failed' if end.state == 'failed' else f'is {end.state}'}")
        self.remaining.clear()
        self.bar.hide()
        self.temperature.hide()


def _show(chip: QLabel, text: str, tone: str) -> None:
    chip.setText(text)
    chip.setVisible(bool(text))
    restyle(chip, tone=tone)
