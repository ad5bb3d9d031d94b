"""The Arrhenius tab: the saturation currents against 1/T, and Voc down to 0 K."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ivbench.gui.analyses.view import AnalysisView
from ivbench.gui.widgets import Segments, empty_state
from ivbench.present.charts.laws import arrhenius_plots, voc_to_zero_plot
from ivbench.present.charts.plot import Chart
from ivbench.present.series import energy_facts, law_name, voc_at_zero

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult

_KINDS = {"Illuminated": "light", "Dark": "dark"}


class ArrheniusView(AnalysisView):
    def __init__(self) -> None:
        self._results: RunResults | None = None
        self.kind = Segments(*_KINDS)
        super().__init__(empty_state("Arrhenius plots", "These sweeps determine no saturation current."), self.kind)
        self.kind.chosen.connect(self._draw)

    @staticmethod
    def suits(sweeps: Sequence["SweepResult"], results: "RunResults | None") -> bool:
        return bool(results and results.series)

    def show_results(self, title: str, sweeps: Sequence["SweepResult"], results: "RunResults | None") -> None:
        self.title.setText(title)
        self._results = results
        if self.isVisible():
            self._draw()

    def showEvent(self, event: object) -> None:
        if self._results:
            self._draw()

    def _draw(self) -> None:
        if not (self._results and (series := self._results.series)):
            return
        present = [name for name, kind in _KINDS.items() if kind in series.groups]
        self.kind.setVisible(len(present) > 1)
        group = series.groups[_KINDS[self.kind.current if self.kind.current in present else present[0]]]
        lit = group.kind == "light"
        if not (plots := [*arrhenius_plots(group), *(voc_to_zero_plot(series) if lit else ())]):
            self.clear()
            return
        facts = [*(voc_at_zero(series) if lit else ()), *energy_facts(group)]
        facts += [("Law of I_0", law_name(laws))] if (laws := group.joint or group.regression) else []
        self.draw(self._results, facts, [], Chart("", plots, min(len(plots), 2)), series.findings)
