"""A sweep's plots and results, laid out together."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from ivbench.curve import Curve
from ivbench.files.importer.meaning.conditions import TEMPERATURE_ASSUMED
from ivbench.gui.sweep.curve_plots import CurvePlots
from ivbench.gui.sweep.results_panel import ResultsPanel
from ivbench.gui.sweep.track_plots import TrackPlots
from ivbench.gui.widgets import card, column, row
from ivbench.isc_voc import pairs_among
from ivbench.present.scans import pair_values

if TYPE_CHECKING:
    from ivbench.analysis.hysteresis import Hysteresis
    from ivbench.analysis.results import Record
    from ivbench.analysis.sweep import SweepResult
    from ivbench.findings import Finding
    from ivbench.fitting import FitResult

_NO_FIT = "No fit"


class SweepView(QWidget):
    """`extra` plots go at the foot of the middle column, in the cards `extras`.

    temperature_is_typed: set by its owner, for a run with no thermometer.
    """

    def __init__(self, *extra: QWidget) -> None:
        super().__init__()
        self.curves, self.track, self.panel = CurvePlots(self), TrackPlots(), ResultsPanel()
        self._tracking = self.temperature_is_typed = False
        self._main = card((self.curves.iv, 7), (self.curves.residuals, 3), margin=10, spacing=2)
        self._tracked = card(self.track.power, self.track.current, margin=10)
        small = self.curves.power, self.curves.budget, self.track.voltage, *extra
        self._small = [card((plot, 1), margin=10) for plot in small]
        self.extras = self._small[3:]
        side = column(*((one, 1) for one in self._small))
        self.figure = QWidget()
        self.figure.setLayout(column(self.panel.headline, (row((self._main, 8), (self._tracked, 8), (side, 5)), 1)))
        self.setLayout(row((self.figure, 1), self.panel))
        self._arrange(tracking=False, growing=False)

    def begin(self, empty: Curve, *, tracking: bool = False, waiting: str = "", span_V: tuple[float, ...] = ()) -> None:
        """Make room for a sweep whose points are about to arrive."""
        self._arrange(tracking, growing=True)
        self.curves.iv.include_x = self.curves.power.include_x = self.curves.budget.include_x = span_V
        self.panel.clear(waiting)
        self.curves.show_fit(None, "Waiting for a fit")
        self.grow(empty)
        self._show_all()

    def grow(self, curve: Curve, partner: Curve | None = None, *, detail: bool = True) -> None:
        """Without `detail`, only the I-V plot is drawn."""
        if detail:
            self._show_conditions(curve)
        if self._tracking:
            self.track.show_curve(curve)
        else:
            self.curves.show_curve(curve, partner=partner, power=detail)

    def show_fit(self, result: "FitResult | None", why_not: str = "") -> None:
        self.curves.show_fit(result, _NO_FIT)
        self.panel.show_fit(result, why_not)

    def show_sweep(
        self,
        sweep: "SweepResult",
        partner: Curve | None = None,
        hysteresis: "Hysteresis | None" = None,
        *,
        keep_zoom: bool = False,
    ) -> None:
        """A whole sweep."""
        self._arrange(tracking=False, growing=False)
        self.panel.stabilised.fill({})
        self.curves.show_curve(sweep.curve, sweep.metrics, partner)
        self.show_fit(sweep.fit, _NO_FIT)
        self.panel.show_outcome(sweep)
        self._show_conditions(sweep.curve)
        self.panel.show_hysteresis(hysteresis)
        if not keep_zoom:
            self._show_all()

    def show_spoilt(self, curve: Curve, cause: "Finding") -> None:
        """Its points and its cause, and no figure that could be taken for a result."""
        self.grow(curve)
        self.curves.show_fit(None, "Spoilt")
        self.panel.show_spoilt(cause)

    def show_record(self, record: "Record") -> None:
        """A whole measurement that is no I-V curve, against time."""
        from ivbench.analysis.results import TrackingRecord

        stabilised = record.result if isinstance(record, TrackingRecord) else None
        self.track.lead_with(power=isinstance(record, TrackingRecord))
        self._arrange(tracking=True, growing=False)
        self.panel.show_record(record.findings, stabilised)
        for pair in pairs_among([record]):
            self.panel.metrics.fill(pair_values(pair))
        self._show_conditions(record.curve)
        self.track.show_curve(record.curve, stabilised.power_W.value if stabilised else None)
        self._show_all()

    def _show_conditions(self, curve: Curve) -> None:
        self.panel.headline.setVisible(curve.kind == "light" and not self._tracking)
        self.panel.show_temperature(curve, self.temperature_is_typed or bool(TEMPERATURE_ASSUMED.among(curve.findings)))

    def _arrange(self, tracking: bool, growing: bool) -> None:
        self._tracking = tracking
        self.curves.iv.include_x = self.curves.power.include_x = self.curves.budget.include_x = ()
        for widget in (self._main, *self._small[:2]):
            widget.setHidden(tracking)
        for widget in (self._tracked, self._small[2]):
            widget.setHidden(not tracking)
        for plot in (*self.curves.plots, *self.track.plots):
            plot.growing = growing

    def _show_all(self) -> None:
        for plot in (*self.curves.plots, *self.track.plots):
            plot.show_all()
