"""The Light tab: what several light levels say with no model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.analysis.intensity import IntensityResult, analyse_intensity, is_light_series
from ivbench.analysis.intensity.on_disk import read_light_levels
from ivbench.curve import Curve
from ivbench.gui import dialogs
from ivbench.gui.analyses.view import AnalysisView
from ivbench.gui.widgets import Choice, Segments, button, empty_state
from ivbench.gui.wording import celsius
from ivbench.isc_voc import IscVoc, pairs_among
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.present.charts.intensity import activation_chart, intensity_chart
from ivbench.present.intensity import intensity_facts, resistance_table

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult
    from ivbench.fitting import FitResult

_ABOUT = (
    "Curves at several irradiances give R_s, the ideality and the pseudo fill factor with no diode model. "
    "Measure them in one run, or open curves or a table of Isc and Voc."
)


class LightView(AnalysisView):
    def __init__(self) -> None:
        self._measured: Sequence[Curve | IscVoc] = ()
        self._offered: Sequence[Curve | IscVoc] = ()
        self._fits: dict[int, FitResult | None] | None = None
        self.temperature, self.against = Choice(), Segments("Light", "Temperature")
        self.temperature.setAccessibleName("Temperature")
        self.open_button = button("Open levels…", self._choose_files, tip="Curves, or a table of Isc and Voc")
        super().__init__(empty_state("Light levels", _ABOUT), self.against, self.temperature, self.open_button)
        self.temperature.activated.connect(lambda: self._analyse(self.temperature.currentData()))
        self.against.chosen.connect(lambda: self._show(self.result) if self.result else None)

    @staticmethod
    def suits(sweeps: Sequence["SweepResult"], results: "RunResults | None") -> bool:
        return is_light_series(_measured(sweeps, results))

    @property
    def stem(self) -> Path:
        return Path("light_levels")

    def clear(self) -> None:
        super().clear()
        self.temperature.hide()
        self.against.hide()

    def show_results(self, title: str, sweeps: Sequence["SweepResult"], results: "RunResults | None") -> None:
        """Files opened here stay on show until there is another series."""
        measured = _measured(sweeps, results)
        if list(map(id, measured)) == list(map(id, self._offered)):
            return
        self._offered = measured
        if is_light_series(measured):
            self.title.setText(title)
            self._measured, self._fits = measured, {id(one.curve): one.fit for one in sweeps}
            self._analyse(None)
        elif self._fits is not None:
            self.worker.cancel()
            self.title.setText("")
            self.clear()

    def open_paths(self, paths: Sequence[Path]) -> None:
        def opened(measured: Sequence[Curve | IscVoc]) -> None:
            self.title.setText(", ".join(path.name for path in paths))
            self._measured, self._fits = measured, None
            self._analyse(None)

        self.worker.submit(lambda: read_light_levels(*paths), opened)

    def _choose_files(self) -> None:
        if paths := dialogs.choose_files(self, "Open curves at several light levels, or a table of Isc and Voc"):
            self.open_paths(paths)

    def _analyse(self, at_temperature_C: float | None) -> None:
        measured, fits = self._measured, self._fits
        fit_of = None if fits is None else lambda curve: fits[id(curve)]
        self.worker.submit(
            lambda: analyse_intensity(measured, at_temperature_C=at_temperature_C, fit_of=fit_of), self._show
        )

    def _show(self, result: IntensityResult) -> None:
        several = len(result.isotherms) > 1
        self.temperature.clear()
        for one in result.isotherms:
            self.temperature.addItem(celsius(one.temperature_K, 0), one.temperature_K - ZERO_CELSIUS_K)
        away = [abs(one.temperature_K - result.temperature_K) for one in result.isotherms]
        self.temperature.setCurrentIndex(away.index(min(away)) if away else -1)
        self.temperature.setVisible(several)
        self.against.setVisible(several)
        by_temperature = several and self.against.current == "Temperature"
        chart = activation_chart(result)[0] if by_temperature else intensity_chart(result)
        chart = replace(chart, columns=min(chart.columns, 2))
        table = resistance_table(result).only("R_s", "With the fit")
        self.draw(result, intensity_facts(result), [table], chart, result.findings)


def _measured(sweeps: Sequence["SweepResult"], results: "RunResults | None") -> list[Curve | IscVoc]:
    return [*(one.curve for one in sweeps), *pairs_among(results.records if results else ())]
