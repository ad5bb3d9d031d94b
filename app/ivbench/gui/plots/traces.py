"""What a plot draws. Each trace keeps all its data, and paints only as much as the screen can show."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from pyqtgraph.graphicsItems.ScatterPlotItem import renderSymbol
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPen, QPixmap, QTransform

from ivbench.curve import Array
from ivbench.gui.theme import Ink, look

MOST_POINTS = 600
# Qt's rasteriser is slow and inexact with coordinates far outside the screen.
_FAR = 1e5


def thinned(y: Array, most: int = MOST_POINTS) -> NDArray[np.intp]:
    """About `most` indices: the lowest and highest of each run of neighbours, so that no outlier is hidden."""
    if len(y) <= most:
        return np.arange(len(y))
    width = -(-2 * len(y) // most)
    starts = np.arange(0, len(y), width)
    runs = np.pad(y, (0, len(starts) * width - len(y)), mode="edge").reshape(-1, width)
    return np.unique(np.concatenate([starts + runs.argmin(axis=1), starts + runs.argmax(axis=1), [0, len(y) - 1]]))


class Trace:
    """`name` puts it in the legend. A trace that is not `framed` has no say in the range of the axes."""

    def __init__(self, ink: Ink = "blue", name: str = "", *, opacity: float = 1.0, framed: bool = True) -> None:
        self.ink, self.name, self.opacity, self.framed = ink, name, opacity, framed
        self.x: Array = np.empty(0)
        self.y: Array = np.empty(0)
        self.log = False
        self.changed: Callable[[], None] = lambda: None

    def set(self, x: ArrayLike, y: ArrayLike) -> None:
        self.x, self.y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        self.changed()

    def set_any(self, x: Array, y: Array) -> None:
        """As `set`, but empty, and so out of the legend, if there is nothing to draw."""
        if np.isfinite(y).any():
            self.set(x, y)
        else:
            self.clear()

    def clear(self) -> None:
        self.set([], [])

    def extent(self) -> tuple[Array, Array]:
        """The view coordinates that should be in sight."""
        return self.x, self.in_view(self.y)

    def in_view(self, y: Array) -> Array:
        return np.log10(np.where(y > 0, y, np.nan)) if self.log else y

    def pixels(self, to_screen: QTransform, x: Array, y: Array) -> tuple[Array, Array]:
        across = x * to_screen.m11() + to_screen.dx()
        down = self.in_view(y) * to_screen.m22() + to_screen.dy()
        return across.clip(-_FAR, _FAR), down.clip(-_FAR, _FAR)

    def paint(self, painter: QPainter, to_screen: QTransform, area: QRectF) -> None:
        raise NotImplementedError

    def paint_key(self, painter: QPainter, area: QRectF) -> None:
        painter.fillRect(area.adjusted(2, 0, -2, 0), look.colour(self.ink, self.opacity))


class Line(Trace):
    """A NaN breaks the line, so one trace can hold many curves. Those are not thinned."""

    def __init__(
        self,
        ink: Ink = "blue",
        name: str = "",
        *,
        width: float = 1.8,
        dashes: tuple[float, ...] = (),
        opacity: float = 1.0,
        framed: bool = True,
    ) -> None:
        super().__init__(ink, name, opacity=opacity, framed=framed)
        self.width, self.dashes = width, dashes

    def paint(self, painter: QPainter, to_screen: QTransform, area: QRectF) -> None:
        x, y = self.pixels(to_screen, self.x, self.y)
        if np.isfinite(y).all():
            keep = thinned(y)
            x, y = x[keep], y[keep]
        painter.setPen(self._pen())
        if self.dashes:
            painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))
        else:  # Separate segments are many times quicker than one wide path.
            _draw_segments(painter, x[:-1], y[:-1], x[1:], y[1:])

    def paint_key(self, painter: QPainter, area: QRectF) -> None:
        painter.setPen(self._pen())
        painter.drawLine(pg.Point(area.left(), area.center().y()), pg.Point(area.right(), area.center().y()))

    def _pen(self) -> QPen:
        pen = QPen(look.colour(self.ink, self.opacity), self.width)
        if self.dashes:
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)
            pen.setDashPattern(list(self.dashes))
        return pen


class Points(Trace):
    """Markers with error bars. `describe(index)` gives the text shown when the mouse is over a point."""

    def __init__(
        self,
        ink: Ink = "blue",
        name: str = "",
        *,
        symbol: str = "o",
        size: float = 6,
        hollow: bool = False,
        opacity: float = 1.0,
        framed: bool = True,
        describe: Callable[[int], str] | None = None,
    ) -> None:
        super().__init__(ink, name, opacity=opacity, framed=framed)
        self.symbol, self.size, self.hollow, self.describe = symbol, size, hollow, describe
        self.error: Array | None = None
        self._stamps: dict[tuple[object, ...], QPixmap] = {}

    def set(self, x: ArrayLike, y: ArrayLike, error: ArrayLike | None = None) -> None:
        self.error = None if error is None else np.asarray(error, dtype=float)
        super().set(x, y)

    def extent(self) -> tuple[Array, Array]:
        if self.error is None:
            return super().extent()
        if self.log:  # The lowest few points, if they are lost in their noise, would stretch the axis by decades.
            floor = np.sort(self.y)[len(self.y) // 20] if len(self.y) else 0.0
            noisy = self.y < 3 * self.error
            y, error = np.where(noisy & (self.y < floor), np.nan, self.y), np.where(noisy, 0, np.nan_to_num(self.error))
            return np.tile(self.x, 2), self.in_view(np.concatenate([y - error, y + error]))
        error = np.nan_to_num(self.error, posinf=0.0)
        return np.tile(self.x, 2), np.concatenate([self.y - error, self.y + error])

    def paint(self, painter: QPainter, to_screen: QTransform, area: QRectF) -> None:
        x, y = self.pixels(to_screen, self.x, self.y)
        shown = np.flatnonzero((x > area.left() - 5) & (x < area.right() + 5) & np.isfinite(y))
        crowded = len(shown) > MOST_POINTS / 2
        shown = shown[thinned(y[shown])]
        if self.error is not None:
            self._paint_bars(painter, to_screen, shown, self.error[shown], caps=not crowded)
        self._stamp(painter, x[shown], y[shown], self.size * (0.65 if crowded else 1))

    def paint_key(self, painter: QPainter, area: QRectF) -> None:
        self._stamp(painter, np.array([area.center().x()]), np.array([area.center().y()]), min(self.size + 1, 10))

    def _paint_bars(self, painter: QPainter, to_screen: QTransform, shown: NDArray, error: Array, caps: bool) -> None:
        values = self.y[shown]
        x, top = self.pixels(to_screen, self.x[shown], values + error)
        # On a logarithmic axis, a bar that reaches zero runs off the bottom.
        bottom = np.nan_to_num(self.pixels(to_screen, self.x[shown], values - error)[1], nan=_FAR)
        tall = bottom - top > self.size * 0.65
        x, top, bottom = x[tall], top[tall], bottom[tall]
        painter.setPen(QPen(look.colour(self.ink, 0.7 * self.opacity), 1))
        _draw_segments(painter, x, top, x, bottom)
        for end in (top, bottom) if caps else ():
            _draw_segments(painter, x - 2.5, end, x + 2.5, end)

    def _stamp(self, painter: QPainter, x: Array, y: Array, size: float) -> None:
        ratio = painter.device().devicePixelRatioF()
        key = (look.name, self.ink, self.symbol, self.hollow, size, ratio)
        if key not in self._stamps:
            colour = look.colour(self.ink, self.opacity)
            pen = pg.mkPen(colour, width=1.3 * ratio) if self.hollow else pg.mkPen(None)
            image = renderSymbol(self.symbol, size * ratio, pen, pg.mkBrush(None if self.hollow else colour))
            image.setDevicePixelRatio(1)
            self._stamps[key] = QPixmap.fromImage(image)
        stamp = self._stamps[key]
        fragments = PrimitiveArray(QPainter.PixmapFragment, 10)
        fragments.resize(len(x))
        table = fragments.ndarray()
        table[:] = 0, 0, 0, 0, stamp.width(), stamp.height(), 1 / ratio, 1 / ratio, 0, 1
        table[:, 0], table[:, 1] = x, y
        if len(x):
            arguments: list[Any] = [*fragments.drawargs(), stamp]
            painter.drawPixmapFragments(*arguments)


class Bars(Trace):
    """A histogram: `set(edges, counts)`."""

    def extent(self) -> tuple[Array, Array]:
        return self.x, np.append(self.y, 0.0)

    def paint(self, painter: QPainter, to_screen: QTransform, area: QRectF) -> None:
        edges, tops = self.pixels(to_screen, *self.extent())
        for left, right, top in zip(edges, edges[1:], tops, strict=False):
            bar = QRectF(left + 0.5, top, right - left - 1, tops[-1] - top)
            painter.fillRect(bar, look.colour(self.ink, self.opacity))


class Band(Trace):
    """A shaded area: `between(x, low, high)`, or `across(low, high)` for the whole width of the plot."""

    def between(self, x: Array, low: Array, high: Array) -> None:
        self.set(np.concatenate([x, x[::-1]]), np.concatenate([low, high[::-1]]))

    def across(self, low: float, high: float) -> None:
        self.between(np.array([-np.inf, np.inf]), np.full(2, low), np.full(2, high))

    def paint(self, painter: QPainter, to_screen: QTransform, area: QRectF) -> None:
        x, y = self.pixels(to_screen, self.x, self.y)
        outline: QPainterPath = pg.arrayToQPath(x.clip(area.left() - 50, area.right() + 50), np.nan_to_num(y, nan=_FAR))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(x) > 4)
        painter.fillPath(outline, look.colour(self.ink, self.opacity))


def _draw_segments(painter: QPainter, *ends: Array) -> None:
    table = np.column_stack(ends)
    table = table[np.isfinite(table).all(axis=1)]
    if len(table):
        segments = PrimitiveArray(pg.QtCore.QLineF, 4)
        segments.resize(len(table))
        segments.ndarray()[:] = table
        painter.drawLines(*segments.drawargs())
