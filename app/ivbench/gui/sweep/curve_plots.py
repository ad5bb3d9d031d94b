"""The plots of an I-V sweep: the curve, its residuals, its power and its uncertainty budget."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from ivbench.curve import Array, Curve, Flag
from ivbench.formatting import format_value
from ivbench.gui.plots import Band, Line, Plot, Points
from ivbench.gui.widgets import Segments
from ivbench.gui.wording import point_text

if TYPE_CHECKING:
    from ivbench.fitting import FitResult

_VOLTAGE = ("Voltage", "V")
_MODEL_POINTS = 240
_NO_POINTS = Curve([], [])


class CurvePlots(QObject):
    """In a live sweep the fit may cover only the first of the curve's points."""

    point_clicked = Signal(int)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.curve = _NO_POINTS
        self.result: FitResult | None = None
        self._metrics: Mapping[str, Any] = {}
        self._partner = _NO_POINTS
        self._model: tuple[Array, Array] = (np.empty(0), np.empty(0))
        self._sigma: Array = np.empty(0)
        self._scales = {"light": "Linear", "dark": "Log"}
        self._build_iv()
        self._build_residuals()
        self._build_power()
        self._build_budget()
        self.plots = (self.iv, self.residuals, self.power, self.budget)

    def show_curve(
        self, curve: Curve, metrics: Mapping[str, Any] | None = None, partner: Curve | None = None, power: bool = True
    ) -> None:
        """`partner` is the scan in the other direction."""
        self.curve, self._metrics, self._partner = curve, metrics or {}, partner or _NO_POINTS
        self.iv.say("" if len(curve) else "No points yet")
        self.scale.choose(self._scales[curve.kind])
        self.quantity.setVisible(curve.area_cm2 is not None and not curve.per_area)
        self._draw_curve(power)

    def show_fit(self, result: "FitResult | None", why_not: str = "") -> None:
        first, self.result = self.result is None, result
        for plot in (self.residuals, self.budget):
            plot.say(why_not if result is None else "")
        if result is None:
            self.budget.include_y = (-6.0, -3.0)
            self.budget.set_y("σ", "A", log=True)
            self._model, self._sigma = (np.empty(0), np.empty(0)), np.empty(0)
            for trace in (self.residual_points, self.residual_spikes, *self._terms.values()):
                trace.clear()
        else:
            self._draw_fit(result)
            if first:
                self.budget.show_all()
        self._draw_curve()

    def _build_iv(self) -> None:
        self.iv = Plot("I-V curve")
        self.quantity, self.scale = Segments("I", "J"), Segments("Linear", "Log")
        self.quantity.setToolTip("Current, or current density")
        self.quantity.chosen.connect(lambda: self._draw_curve())
        self.scale.chosen.connect(self._choose_scale)
        self.iv.header.addWidget(self.quantity)
        self.iv.header.addWidget(self.scale)
        self.other_way = self.iv.add(Points("green", "other direction", symbol="t", size=6, hollow=True))
        self.fit_line = self.iv.add(Line("orange", "fit", framed=False))
        self.points = self.iv.add(Points("blue", "measured", describe=self._describe))
        self.flagged = self.iv.add(Points("bad", "flagged", symbol="x", size=9, describe=self._describe))
        self.spikes = self.iv.add(_spike_marks("set aside", self._describe))
        self.excluded = self.iv.add(Points("faint", "excluded", hollow=True, size=7, describe=self._describe))
        self.iv.point_clicked.connect(self._clicked)

    def _build_residuals(self) -> None:
        self.residuals = Plot("Residuals", _VOLTAGE, ("ΔI / σ", ""))
        self.residuals.follow(self.iv)
        self.residuals.include_y = (-3.0, 3.0)
        self.residuals.add(Band("green", "±2σ", opacity=0.11, framed=False)).across(-2, 2)
        self.residuals.add(Band("green", "±1σ", opacity=0.19, framed=False)).across(-1, 1)
        self.residual_points = self.residuals.add(Points("blue", size=5, describe=self._describe_residual))
        self.residual_spikes = self.residuals.add(_spike_marks("", self._describe_residual))
        self.residuals.point_clicked.connect(self._clicked)

    def _build_power(self) -> None:
        self.power = Plot("Power", _VOLTAGE, ("Power", "W"))
        self._power_line = self.power.add(Line("orange", framed=False))
        self.power_points = self.power.add(Points("blue", size=4.5, describe=self._describe))
        self.power_spikes = self.power.add(_spike_marks("", self._describe))
        self.maximum = self.power.add(Points("text", symbol="d", size=13, hollow=True))

    def _build_budget(self) -> None:
        self.budget = Plot("σ budget", _VOLTAGE)
        self.budget.title.setToolTip("What each source of noise adds to a point. The highest one limits the sweep.")
        self._terms = {
            "total": self.budget.add(Line("outline", "total", width=3.5)),
            "current": self.budget.add(Line("blue", "I")),
            "voltage": self.budget.add(Line("orange", "V", dashes=(4, 1.5))),
            "temperature": self.budget.add(Line("green", "T", dashes=(1.2, 1.2))),
            "light": self.budget.add(Line("purple", "lamp", dashes=(5, 1.5, 1, 1.5))),
        }
        for name, line in self._terms.items():
            line.framed = name == "total"

    def _choose_scale(self, scale: str) -> None:
        self._scales[self.curve.kind] = scale
        self._draw_curve()

    def _clicked(self, _trace: Points, index: int) -> None:
        self.point_clicked.emit(index)

    def _draw_fit(self, result: "FitResult") -> None:
        voltage, used = result.curve.voltage, result.used
        grid = np.linspace(voltage[used].min(), voltage[used].max(), _MODEL_POINTS)
        self._model = grid, result.current_at(grid)
        self._sigma = result.budget.total
        self.residual_points.set(voltage, _only(used, result.residuals))
        # A spike would flatten the other residuals, so it stands at their edge.
        edge = max(3.0, float(np.abs(result.residuals[used]).max()))
        self.residual_spikes.set_any(voltage, self._of_spikes(np.clip(result.residuals, -edge, edge)))
        order = np.flatnonzero(used)[np.argsort(voltage[used])]
        order = order[:: 1 + len(order) // _MODEL_POINTS]
        self.budget.set_y("σ", "A/cm²" if result.curve.per_area else "A", log=True)
        total = self._sigma[order]
        self.budget.include_y = (float(np.log10(total.min())) - 1.2,) if total.min() > 0 else ()
        for name, line in self._terms.items():
            term = total if name == "total" else getattr(result.budget, name)[order]
            line.set_any(voltage[order], _only(term > 0, term))

    def _draw_curve(self, power: bool = True) -> None:
        curve, log = self.curve, self.scale.current == "Log"
        area = curve.area_cm2 if self.quantity.current == "J" and not curve.per_area else None
        density = curve.per_area or area is not None
        name = "Current density" if density else "Current"
        self.iv.title.setText("J-V curve" if density else "I-V curve")
        self.iv.set_y(f"|{name}|" if log else name, "A/cm²" if density else "A", log=log)

        def drawn(current: Array) -> Array:
            return (np.abs(current) if log else current) / (area or 1.0)

        error = np.zeros(len(curve)) if curve.s_current is None else curve.s_current.copy()
        error[: len(self._sigma)] = self._sigma[: len(curve)]
        excluded = (curve.flags & Flag.EXCLUDED) != 0
        self.iv.include_y = () if log or not self.iv.growing else (0.0,)
        steady = self.result.at_nominal_light(curve) if self.result else curve.current
        self.points.name = "measured" if curve.light is None or self.result is None else "lamp-corrected"
        current = drawn(steady)
        self.points.set(curve.voltage, _only(curve.flags == 0, current), error / (area or 1.0))
        for trace, chosen in ((self.flagged, (curve.flags != 0) & ~excluded), (self.excluded, excluded)):
            trace.set_any(curve.voltage, _only(chosen, current))
        self.spikes.set_any(curve.voltage, self._of_spikes(current))
        self.fit_line.set(self._model[0], drawn(self._model[1]))
        self.other_way.set(self._partner.voltage, drawn(self._partner.current))
        if power:
            self._draw_power(steady)

    def _draw_power(self, current: Array) -> None:
        """A dark cell delivers no power, so this plot then has its curve on the other scale."""
        curve, (grid, model) = self.curve, self._model
        per_area = "/cm²" if curve.per_area else ""
        self.maximum.clear()
        self.power.include_y = ()
        if curve.kind == "dark":
            log = self.scale.current != "Log"
            self.power.title.setText("Logarithmic scale" if log else "Linear scale")
            self.power.set_y("|Current|" if log else "Current", "A" + per_area, log=log)
            self.power_points.set(curve.voltage, _only(curve.usable, np.abs(curve.current) if log else curve.current))
            self.power_spikes.set_any(curve.voltage, self._of_spikes(np.abs(curve.current) if log else curve.current))
            self._power_line.set(grid, np.abs(model) if log else model)
            return
        self.power.title.setText("Power")
        self.power.set_y("Power", "W" + per_area)
        power = curve.voltage * current
        delivering = curve.usable & (power >= 0)
        self.power_points.set(curve.voltage, _only(delivering, power))
        self.power_spikes.set_any(curve.voltage, self._of_spikes(_only(delivering, power)))
        self.power.include_y = (1.08 * power[delivering].max(initial=0.0),)
        self._power_line.set(grid, grid * model)
        at, peak = self._metrics.get("Vmp_V"), self._metrics.get("Pmp_W")
        if at and peak:
            self.maximum.name = f"{format_value(peak.value, 'W' + per_area)} at {format_value(at.value, 'V', 3)}"
            self.maximum.set([at.value], [peak.value])
        elif delivering.any():
            best = int(np.where(delivering, power, -1.0).argmax())
            self.maximum.name = "highest point"
            self.maximum.set([curve.voltage[best]], [power[best]])

    def _describe(self, index: int) -> str:
        return point_text(self.curve, index) + "\nSet aside by the fit, as a spike" * (index in self._set_aside)

    @property
    def _set_aside(self) -> tuple[int, ...]:
        return self.result.outliers if self.result else ()

    def _of_spikes(self, values: Array) -> Array:
        return _only(np.isin(np.arange(len(values)), self._set_aside), values)

    def _describe_residual(self, index: int) -> str:
        assert self.result is not None
        return f"{point_text(self.result.curve, index)}\n{self.result.residuals[index]:+.2f} σ from the fit"


def _spike_marks(name: str, describe: Callable[[int], str]) -> Points:
    return Points("purple", name, symbol="d", size=11, hollow=True, describe=describe)


def _only(chosen: NDArray[np.bool_], values: Array) -> Array:
    """The others are not drawn, and every point keeps its index."""
    return np.where(chosen, values, np.nan)
