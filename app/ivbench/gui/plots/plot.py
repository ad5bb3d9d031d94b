"""A plot with a title, a legend and a readout of the point under the mouse."""

from typing import Any, TypeVar

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QPainter, QTransform
from PySide6.QtWidgets import QWidget

from ivbench.curve import Array
from ivbench.gui.plots.axis import Axis
from ivbench.gui.plots.legend import Legend
from ivbench.gui.plots.traces import Points, Trace
from ivbench.gui.theme import look
from ivbench.gui.widgets import ElidedLabel, button, column, label, row

AnyTrace = TypeVar("AnyTrace", bound=Trace)
_REACH_PX = 12


class Plot(QWidget):
    """Put it in a `card`. Drag to pan, scroll to zoom, and double-click to see everything again.

    plot = Plot("Power", ("Voltage", "V"), ("Power", "W"))
    plot.add(Points("blue", "measured")).set(x, y, error)
    """

    point_clicked = Signal(object, int)
    range_selected = Signal(float, float)

    def __init__(self, title: str = "", x: tuple[str, str] = ("", ""), y: tuple[str, str] = ("", "")) -> None:
        super().__init__()
        self.traces: list[Trace] = []
        self.include_x: tuple[float, ...] = ()
        self.include_y: tuple[float, ...] = ()
        # An end that is not None stays there, whatever the data.
        self.limits_x: tuple[float | None, ...] = (None, None)
        self.limits_y: tuple[float | None, ...] = (None, None)
        # While data are arriving, the axes grow in jumps and never shrink, so that the picture stays still.
        self.growing = False
        self._zoomed = self._stale = False
        self._leader: Plot | None = None
        self._followers: list[Plot] = []
        self.x_axis, self.y_axis = Axis("bottom"), Axis("left")
        self.box = _Box(self)
        self.view = _View(self)
        self._canvas = _Canvas(self)
        self.box.addItem(self._canvas, ignoreBounds=True)
        self.title = ElidedLabel(title, "heading")
        self._legend = Legend(self.traces)
        self._reset = button("Show all", self.show_all, "quiet")
        self.readout, self._message = label(role="readout"), label(role="muted")
        for overlay in (self.readout, self._message, self._reset):
            overlay.setParent(self.view)
            overlay.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, overlay is not self._reset)
            overlay.hide()
        self.header = row(self.title, (self._legend, 1), spacing=12)
        self._body = row((self.view, 1), spacing=2)
        self.setLayout(column(self.header, (self._body, 1), spacing=2))
        self.x_axis.describe(*x)
        self.y_axis.describe(*y)
        self.box.sigRangeChangedManually.connect(self._moved_by_hand)
        self.view.scene().sigMouseMoved.connect(self._hover)
        self.view.scene().sigMouseClicked.connect(self._click)
        look.changed.connect(self._restyle)
        self._restyle()

    def add(self, trace: AnyTrace) -> AnyTrace:
        """Later traces are drawn over earlier ones."""
        trace.log, trace.changed = self.y_axis.log, self.refresh
        self.traces.append(trace)
        self.refresh()
        return trace

    def clear(self) -> None:
        """Remove every trace."""
        self.traces.clear()
        self.refresh()

    def set_y(self, quantity: str, unit: str = "", *, log: bool = False) -> None:
        """Traces take plain values on a logarithmic axis too."""
        if (quantity, unit, log) != (self.y_axis.quantity, self.y_axis.unit, self.y_axis.log):
            self.y_axis.describe(quantity, unit, log=log)
            for trace in self.traces:
                trace.log = log
            self.show_all()

    def put_legend_beside(self) -> None:
        """For many long names."""
        self._legend.upright = True
        self._body.addWidget(self._legend)

    def follow(self, leader: "Plot") -> None:
        """Share the horizontal axis of another plot."""
        self._leader = leader
        leader._followers.append(self)
        for axis in (self.y_axis, leader.y_axis):
            axis.stacked = True
            axis.fit_width()
        self.box.setMouseEnabled(y=False)

    def say(self, text: str) -> None:
        """Explain, in the middle of the plot, why it is empty."""
        if text == self._message.text():
            return
        self._message.setText(text)
        self._message.setVisible(bool(text))
        self.place_overlays()

    def show_all(self) -> None:
        for plot in self._group():
            plot._zoomed = False
            plot._reset.hide()
            plot._frame(afresh=True)

    def refresh(self) -> None:
        """Draw again, once, when the event loop is next free."""
        if not self._stale:
            self._stale = True
            pg.QtCore.QTimer.singleShot(0, self, self._redraw)

    def position_of(self, x: float, y: float) -> QPoint:
        """Where in `view` a pair of values is drawn."""
        place = self.box.mapViewToScene(QPointF(x, np.log10(y) if self.y_axis.log else y))
        return self.view.mapFromScene(place)

    def place_overlays(self) -> None:
        self._message.adjustSize()
        self._message.move(self.box.sceneBoundingRect().center().toPoint() - self._message.rect().center())
        self._reset.adjustSize()
        self._reset.move(self.view.width() - self._reset.width() - 12, 6)

    def _redraw(self) -> None:
        self._stale = False
        self._frame(afresh=not self.growing)
        empty = not any(len(trace.x) for trace in self.traces)
        self.x_axis.set_blank(empty)
        self.y_axis.set_blank(empty)
        self.y_axis.fit_width()
        self._canvas.update()
        self._legend.refresh()

    def _group(self) -> list["Plot"]:
        leader = self._leader or self
        return [leader, *leader._followers]

    def _frame(self, afresh: bool) -> None:
        extents = [trace.extent() for trace in self.traces if trace.framed and len(trace.x)]
        x_now, y_now = (None, None) if afresh else self.box.viewRange()
        if not self._zoomed:
            y_range = _held(_span([y for _, y in extents], self.include_y, y_now, 0.07), self.limits_y)
            if y_range != y_now:
                self.box.setRange(yRange=y_range, padding=0)
        if not self._zoomed and self._leader is None:
            x_range = _held(_span([x for x, _ in extents], self.include_x, x_now, 0.03), self.limits_x)
            if x_range != x_now:
                for plot in self._group():
                    plot.box.setRange(xRange=x_range, padding=0)

    def _moved_by_hand(self) -> None:
        leader = self._group()[0]
        leader._zoomed = True
        leader._reset.show()
        for plot in self._group():
            if plot is not self:
                plot.box.setRange(xRange=self.box.viewRange()[0], padding=0)

    def _nearest(self, place: QPointF) -> tuple[Points, int] | None:
        best, found = float(_REACH_PX), None
        for trace in self.traces:
            if isinstance(trace, Points) and trace.describe and len(trace.x):
                x, y = trace.pixels(self._canvas.sceneTransform(), trace.x, trace.y)
                distance = np.nan_to_num(np.hypot(x - place.x(), y - place.y()), nan=np.inf)
                if distance.min() <= best:
                    best, found = distance.min(), (trace, int(distance.argmin()))
        return found

    def _hover(self, place: QPointF) -> None:
        found = self._nearest(place)
        self.readout.setVisible(found is not None)
        if found and found[0].describe:
            self.readout.setText(found[0].describe(found[1]))
            self.readout.adjustSize()
            room = self.view.size() - self.readout.size()
            x = place.x() + 14 if place.x() + 14 < room.width() else place.x() - 14 - self.readout.width()
            self.readout.move(max(0, int(x)), max(0, min(int(place.y()) + 14, room.height())))

    def _click(self, event: Any) -> None:
        if event.double():
            self.show_all()
        elif found := self._nearest(event.scenePos()):
            self.point_clicked.emit(*found)

    def _restyle(self) -> None:
        self.view.setBackground(look.colour("surface"))
        self.x_axis.restyle()
        self.y_axis.restyle()


def _span(arrays: list[Array], include: tuple[float, ...], now: list[float] | None, margin: float) -> list[float]:
    values = np.concatenate([*arrays, include])
    values = values[np.isfinite(values)]
    if not len(values):
        return [0.0, 1.0]
    low, high = float(values.min()), float(values.max())
    width = high - low if high - low > 1e-9 * abs(high) else abs(high) * 0.1 or 1.0
    if now is None or now[1] - now[0] > 4 * width:
        return [low - margin * width, high + margin * width]
    room, jump = 0.4 * margin * width, 0.15 * width
    return [now[0] if now[0] <= low - room else low - jump, now[1] if high + room <= now[1] else high + jump]


def _held(span: list[float], limits: tuple[float | None, ...]) -> list[float]:
    return [end if limit is None else limit for end, limit in zip(span, limits, strict=True)]


class _Box(pg.ViewBox):
    """While `selecting`, a drag marks a range of x instead of panning."""

    def __init__(self, plot: Plot) -> None:
        super().__init__(enableMenu=False)
        self.plot, self.selecting = plot, False
        self.disableAutoRange()

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if not self.selecting:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        start, end = event.buttonDownPos().x(), event.pos().x()
        self.updateScaleBox(QPointF(start, 0), QPointF(end, self.height()))
        if event.isFinish():
            self.rbScaleBox.hide()
            self.plot.range_selected.emit(*sorted(self.mapToView(QPointF(x, 0)).x() for x in (start, end)))


class _View(pg.GraphicsView):
    def __init__(self, plot: Plot) -> None:
        super().__init__()
        self.plot = plot
        item = pg.PlotItem(viewBox=plot.box, axisItems={"bottom": plot.x_axis, "left": plot.y_axis}, enableMenu=False)
        item.hideButtons()
        item.layout.setContentsMargins(0, 6, 12, 2)
        plot.y_axis.fit_width()
        for axis in (plot.x_axis, plot.y_axis):
            axis.setGrid(255)
            axis.setZValue(-1000)
        self.setCentralItem(item)
        self.setMinimumSize(160, 70)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        plot.box.sigResized.connect(self._resized)

    def sizeHint(self) -> QSize:
        return QSize(200, 70)

    def leaveEvent(self, event: QEvent) -> None:
        self.plot.readout.hide()
        super().leaveEvent(event)

    def _resized(self) -> None:
        if self.parent() is not None:
            self.plot.place_overlays()


class _Canvas(pg.GraphicsObject):
    """Paints all of a plot's traces in screen pixels."""

    def __init__(self, plot: Plot) -> None:
        super().__init__()
        self.plot = plot
        plot.box.sigRangeChanged.connect(self.viewTransformChanged)

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()

    def boundingRect(self) -> QRectF:
        return self.plot.box.viewRect()

    def paint(self, painter: QPainter, *_: object) -> None:
        to_screen = painter.transform()
        area = to_screen.mapRect(self.boundingRect())
        painter.setTransform(QTransform())
        for trace in self.plot.traces:
            if len(trace.x):
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                trace.paint(painter, to_screen, area)
