"""The Translate tab: the curves at another irradiance and temperature."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ivbench.analysis.translation import Target, TranslationResult, translate_to
from ivbench.analysis.translation.target import parse_coefficients
from ivbench.curve import Curve
from ivbench.errors import UsageError
from ivbench.gui import dialogs
from ivbench.gui.analyses.view import AnalysisView
from ivbench.gui.widgets import Choice, check_box, empty_state, label, line_edit, row
from ivbench.output.translated_curves import write_translated
from ivbench.present.translation import coefficients_table, translated_table, translation_chart, translation_facts

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult

_ABOUT = "The illuminated curves are carried to the irradiance and temperature above, after IEC 60891."
_COEFFICIENTS = (
    "In A, V, Ω and K, such as: beta=-2.4e-3 R_s=0.1±0.01\nProcedure 1 has alpha, beta, R_s and kappa; procedure 2 "
    "alpha_rel, beta_rel, B1, B2, Voc_STC, R_s and kappa; procedure 4 alpha and R_s."
)


class TranslationView(AnalysisView):
    """It works only while it is on show."""

    def __init__(self) -> None:
        self._curves: list[Curve] = []
        self._outdated = False
        self.irradiance = line_edit("Irradiance to translate to", "1000", width=60)
        self.temperature = line_edit("Temperature to translate to", "25", width=50)
        self.procedure = Choice(["auto", "1", "2", "4"])
        self.procedure.setAccessibleName("Procedure")
        self.coefficients = line_edit("Coefficients", placeholder="from the curves", width=200)
        self.coefficients.setToolTip(_COEFFICIENTS)
        self.one_device = check_box("One device", True)
        self.one_device.setToolTip("Coefficients can be found only from curves of one device")
        controls = [
            row(label("To", "muted"), self.irradiance, label("W/m²", "muted"), self.temperature, label("°C", "muted")),
            row(label("Procedure", "muted"), self.procedure),
            row(label("Coefficients", "muted"), self.coefficients),
            self.one_device,
        ]
        super().__init__(empty_state("Translation", _ABOUT), *controls, exports={"Curves…": self._save_curves})
        for field in (self.irradiance, self.temperature, self.coefficients):
            field.editingFinished.connect(self._translate)
        self.procedure.activated.connect(self._translate)
        self.one_device.toggled.connect(self._translate)

    @staticmethod
    def suits(sweeps: Sequence["SweepResult"], results: "RunResults | None") -> bool:
        return any(one.curve.kind == "light" for one in sweeps)

    @property
    def stem(self) -> Path:
        return Path("translation")

    def show_results(self, title: str, sweeps: Sequence["SweepResult"], results: "RunResults | None") -> None:
        self.title.setText(title)
        curves = [one.curve for one in sweeps if one.curve.kind == "light"]
        if curves != self._curves:
            self._curves, self._outdated = curves, True
        if self._outdated and self.isVisible():
            self._translate()

    def showEvent(self, event: object) -> None:
        if self._outdated:
            self._translate()

    def _translate(self) -> None:
        self._outdated = False
        try:
            target = self._target()
        except UsageError as error:
            self.worker.cancel()
            self.fail(error.message)
        else:
            self.worker.submit(partial(translate_to, target, self._curves, self.one_device.isChecked()), self._show)

    def _target(self) -> Target:
        try:
            watts, celsius = (float(field.text().replace(",", ".")) for field in (self.irradiance, self.temperature))
        except ValueError:
            raise UsageError("Give the irradiance and the temperature as numbers.") from None
        procedure = int(self.procedure.currentText()) if self.procedure.currentIndex() else None
        return Target(watts, celsius, procedure, parse_coefficients([self.coefficients.text()]))

    def _show(self, result: TranslationResult) -> None:
        tables = [coefficients_table(result), translated_table(result).only("Pmp", "Isc")]
        chart = replace(translation_chart(result), columns=1)
        self.draw(result, translation_facts(result), tables, chart, result.findings)

    def _save_curves(self) -> None:
        if self.result and (folder := dialogs.choose_folder(self, "Folder for the translated curves")):
            self.saver.worker.submit(
                partial(write_translated, self.result, folder), lambda _: self.saver.announce(folder)
            )
