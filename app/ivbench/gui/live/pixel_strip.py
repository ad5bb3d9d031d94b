"""A chip for each pixel of the sample being measured, with how it has done."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QPushButton, QScrollArea

from ivbench.acquisition import events
from ivbench.formatting import format_rounded
from ivbench.gui.widgets import button, empty_out, frame, restyle, row, tooltip
from ivbench.present.values import metric_value

_HEIGHT_PX, _ROOM_TO_GROW_PX = 28, 120


class PixelStrip(QScrollArea):
    """`picked` carries the name of a pixel's newest sweep."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.chips: dict[str, QPushButton] = {}
        self._sweeps: dict[str, str] = {}
        self._chips = row(spacing=3)
        self.setWidget(frame(row(None, self._chips)))
        self.setFixedHeight(_HEIGHT_PX)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.hide()

    def follow(self, happened: Sequence[events.Event]) -> None:
        for event in happened:
            match event:
                case events.RunStarted():
                    self._begin([pixel.name for pixel in event.config.sample.pixels])
                case events.SweepStarted() if pixel := event.sweep.condition.pixel:
                    self._sweeps[pixel] = event.sweep.name
                    self.ensureWidgetVisible(self.chips[pixel], xmargin=_ROOM_TO_GROW_PX)
                case events.PixelFailed():
                    self._show(event.pixel.condition.pixel, event.pixel.state, "bad", event.pixel.message)
                case events.FitUpdated() if event.step and (pixel := event.sweep.condition.pixel):
                    name = "efficiency" if event.step.metrics.get("efficiency") else "Pmp_W"
                    if value := metric_value(name, event.step.metrics.get(name)):
                        text = format_rounded(value.value, unit=value.unit, digits=3)
                        self._show(pixel, text, "bad" if value.tone == "bad" else "good", str(value))

    def _begin(self, names: Sequence[str]) -> None:
        empty_out(self._chips)
        self._sweeps = {}
        self.chips = {name: button(name, partial(self._pick, name), "chip") for name in names}
        for chip in self.chips.values():
            self._chips.addWidget(chip)
        self.setVisible(bool(names))

    def _pick(self, pixel: str) -> None:
        if pixel in self._sweeps:
            self.picked.emit(self._sweeps[pixel])

    def _show(self, pixel: str, text: str, tone: str, hint: str) -> None:
        chip = self.chips[pixel]
        chip.setText(f"{pixel}: {text}".replace("&", "&&"))
        chip.setToolTip(tooltip(hint))
        restyle(chip, tone=tone)
