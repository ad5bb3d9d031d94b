"""A plot's legend."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ivbench.gui.plots.traces import Trace
from ivbench.gui.theme import look

_KEY_PX, _GAP_PX, _LINE_PX, _LONGEST_NAME_PX = 17, 10, 16, 130


class Legend(QWidget):
    """The named traces that hold data: as many as fit in a line, or `upright` all of them, in columns."""

    def __init__(self, traces: list[Trace]) -> None:
        super().__init__()
        self.upright = False
        self._traces = traces
        self._entries: list[tuple[str, Trace]] = []

    def refresh(self) -> None:
        entries = [(trace.name, trace) for trace in self._traces if trace.name and len(trace.x)]
        if entries != self._entries:
            self._entries = entries
            self._make_room()
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._make_room()

    def paintEvent(self, event: QPaintEvent) -> None:
        font, widths = self._font(), self._widths()
        metrics = QFontMetrics(font)
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            places = self._in_columns(widths) if self.upright else self._in_a_line(widths)
            for (name, trace), place in zip(self._entries, places, strict=False):
                trace.paint_key(painter, QRectF(place.left(), place.center().y() - 5, 14, 10))
                painter.setPen(look.colour("muted"))
                text = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, int(place.width()) - _KEY_PX)
                painter.drawText(place.adjusted(_KEY_PX, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)

    def _font(self) -> QFont:
        font = QFont(self.font())
        font.setPixelSize(12)
        return font

    def _widths(self) -> list[int]:
        metrics = QFontMetrics(self._font())
        return [metrics.horizontalAdvance(name) + _KEY_PX + _GAP_PX for name, _ in self._entries]

    def _make_room(self) -> None:
        if self.upright:
            self.setFixedWidth(int(max((place.right() for place in self._in_columns(self._widths())), default=0)))

    def _in_a_line(self, widths: list[int]) -> list[QRectF]:
        ends = np.cumsum([0, *widths])
        ends = ends[ends <= self.width()]
        starts = ends[:-1] + self.width() - ends[-1]
        return [QRectF(start, 0, width, self.height()) for start, width in zip(starts, widths, strict=False)]

    def _in_columns(self, widths: list[int]) -> list[QRectF]:
        width, lines = min(max(widths, default=0), _LONGEST_NAME_PX + _KEY_PX), max(self.height() // _LINE_PX, 1)
        return [QRectF(at // lines * width, at % lines * _LINE_PX, width, _LINE_PX) for at in range(len(widths))]
