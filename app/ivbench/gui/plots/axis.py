"""An axis with few, readable ticks."""

import math
import re
from collections.abc import Sequence
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QApplication

from ivbench.gui.theme import look

_PREFIXES = dict(zip(range(-15, 13, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# A vertical axis: its usual width, and what its title and gaps take beside the numbers.
_WIDTH_PX, _TITLE_PX = 60, 24
# From 0.0005 to 2000, plain numbers read better than powers of ten.
_MOST_PLAIN_DECADES = 3.4


class Axis(pg.AxisItem):
    """On a logarithmic axis the view holds log10 of the values. `names` label 0, 1, 2 …, and `whole` keeps to those."""

    def __init__(self, side: str) -> None:
        self.quantity, self.unit, self.log, self.power = "", "", False, 0
        self.blank = self.whole = self.stacked = False
        self.names: Sequence[str] = ()
        super().__init__(side, maxTickLength=0)
        self.enableAutoSIPrefix(False)
        self.font = QApplication.font()
        self.font.setPixelSize(12)
        self.setStyle(tickFont=self.font, tickTextOffset=6, hideOverlappingLabels=False, tickAlpha=255)
        self.label.setFont(self.font)
        self.setZValue(-1000)

    def describe(self, quantity: str, unit: str = "", *, log: bool = False) -> None:
        if (quantity, unit, log) != (self.quantity, self.unit, self.log):
            self.quantity, self.unit, self.log = quantity, unit, log
            self.power = self._best_power()
            self._relabel()

    def set_blank(self, blank: bool) -> None:
        """An axis with no data has no ticks, which would mean nothing."""
        if blank != self.blank:
            self.blank, self.picture = blank, None
            self.update()

    def set_ticks(self, names: Sequence[str], *, whole: bool) -> None:
        """pyqtgraph keeps its picture of the axis until the range changes, which a new order of names need not do."""
        self.names, self.whole, self.picture = names, whole, None
        self.update()

    def fit_width(self) -> None:
        """Long numbers widen a vertical axis, unless it must line up with that of a `stacked` plot."""
        width = _WIDTH_PX
        if not self.stacked:
            metrics, (low, high) = QFontMetrics(self.font), self.range
            for step, values in self.tickValues(low, high, self.height()):
                for text in self.tickStrings(values, 1, step):
                    width = max(width, metrics.horizontalAdvance(text) + _TITLE_PX)
        if width != self.fixedWidth:
            self.setWidth(width)

    def restyle(self) -> None:
        self.setPen(pg.mkPen(look.colour("outline")))
        self.setTickPen(pg.mkPen(look.colour("border", 0.7)))
        self.setTextPen(pg.mkPen(look.colour("muted")))
        self._relabel()

    def boundingRect(self) -> QRectF:
        """With room for the tick labels at the very ends, which pyqtgraph would otherwise drop."""
        return super().boundingRect().adjusted(-12, -10, 12, 10)

    def setRange(self, low: float, high: float) -> None:
        super().setRange(low, high)
        if (power := self._best_power()) != self.power:
            self.power = power
            self._relabel()

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if self.blank or not 0 < high - low < math.inf:
            return []
        if self.names:
            return [(1.0, [place for place in range(len(self.names)) if low <= place <= high])]
        count = max(3.6, size / (44 if self.orientation == "left" else 70))
        if self.log and high - low < 2:
            decades = range(math.floor(low), math.ceil(high) + 1)
            steps = (1, 2, 5) if size / (high - low) < 320 else range(1, 10)
            places = [decade + math.log10(step) for decade in decades for step in steps]
            places = [place for place in places if low <= place <= high]
            if len(places) < 2:  # So narrow a range is nearly linear.
                _, values = _even_steps(10**low, 10**high, (10**high - 10**low) / count)
                places = [math.log10(value) for value in values]
            return [(1.0, places)]
        return [_even_steps(low, high, max((high - low) / count, 1.0 if self.log or self.whole else 0.0))]

    def tickStrings(self, values: list[float], scale: Any, spacing: float) -> list[str]:
        if self.names:
            room = int(self.width() / max(self.range[1] - self.range[0], 1)) - 4
            metrics = QFontMetrics(self.font)
            return [
                metrics.elidedText(" ".join(self.names[round(at)].split()), Qt.TextElideMode.ElideMiddle, room)
                for at in values
            ]
        if self.log:
            if all(abs(value) < _MOST_PLAIN_DECADES for value in values):
                return [f"{10**value:g}" for value in values]
            return [_power_of_ten(value) for value in values]
        return [f"{value / 10.0**self.power + 0.0:.8g}".replace("-", "−") for value in values]

    def _best_power(self) -> int:
        largest = max(map(abs, self.range))
        if self.log or not 0 < largest < math.inf or self.unit[:1] not in ("A", "V", "W", "Ω"):
            return 0
        # Volts stay volts down to 0.2 V, which is how people speak of cells.
        power = math.floor(math.log10(largest * (5 if self.unit == "V" else 0.8)) / 3) * 3
        return power if power in _PREFIXES else 0

    def _relabel(self) -> None:
        unit = f" ({_PREFIXES[self.power]}{self.unit})" if self.unit else ""
        quantity = re.sub(r"_(\w+)", r"<sub>\1</sub>", escape(self.quantity))
        self.setLabel(quantity + escape(unit), color=look.colour("muted").name())
        self.showLabel(bool(self.quantity))
        if self.orientation == "bottom":
            self.setHeight(38 if self.quantity else 22)


def _even_steps(low: float, high: float, rough: float) -> tuple[float, list[float]]:
    """A round step near `rough`, and its multiples from `low` to `high`."""
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough * 0.8)
    return step, [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _power_of_ten(place: float) -> str:
    exponent = math.floor(place + 1e-9)
    factor = round(10 ** (place - exponent), 5)
    if 0 <= exponent <= 2:
        return f"{factor * 10.0**exponent:g}"
    return ("" if factor == 1 else f"{factor:g}·") + "10" + str(exponent).translate(_SUPERSCRIPTS)
