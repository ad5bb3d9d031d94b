"""The Series page: a tab for each way of reading the sweeps together that suits them."""

from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QTabWidget

from ivbench.gui.findings_list import FieldFinder
from ivbench.gui.pictures import ask_and_save_picture
from ivbench.gui.widgets import Choice, Notice

if TYPE_CHECKING:
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.sweep import SweepResult

VIEWS = {
    "Temperature": "ivbench.gui.series_view:SeriesView",
    "Arrhenius": "ivbench.gui.analyses.arrhenius:ArrheniusView",
    "Light": "ivbench.gui.analyses.light:LightView",
    "Translate": "ivbench.gui.analyses.translation:TranslationView",
}
"""Widgets by the title of their tab. The first is also shown when no series does, and Light always is.

Each has a static `suits(sweeps, results)`, and `show_results(title, sweeps, results)`. During a run, `results` is None
or lags behind `sweeps`. If it has a `FindingsList` named `findings`, that gets links to the fields.
"""


class SeriesPage(QTabWidget):
    def __init__(self, field_for: FieldFinder, notice: Notice) -> None:
        super().__init__()
        self._field_for, self._notice = field_for, notice
        self.views: dict[str, Any] = {}
        self._given: tuple[str, Sequence[SweepResult], RunResults | None] = "", (), None
        self.pixel = Choice()
        self.pixel.setAccessibleName("Pixel")
        self.pixel.activated.connect(lambda: self.show_results(*self._given))
        self.setCornerWidget(self.pixel)

    def show_results(self, title: str, sweeps: Sequence["SweepResult"], results: "RunResults | None") -> None:
        self._given = title, sweeps, results
        if pixel := self._choose_pixel(sweeps):
            title, sweeps = f"{title} · pixel {pixel}", [one for one in sweeps if _pixel_of(one) == pixel]
            results = results and results.by_pixel.get(pixel)
        suits = {name: resolve_name(path).suits(sweeps, results) for name, path in VIEWS.items()}
        # The Light tab opens files of its own, so it is always there.
        suits |= {"Temperature": suits["Temperature"] or not suits["Light"], "Light": True}
        suited = [name for name in VIEWS if suits[name]]
        if suited != [self.tabText(place) for place in range(self.count())]:
            chosen = self.tabText(self.currentIndex())
            self.clear()
            for name in suited:
                self.addTab(self._view(name), name)
            self.setCurrentIndex(suited.index(chosen) if chosen in suited else 0)
        for name in suited:
            self.views[name].show_results(title, sweeps, results)

    def save_picture(self) -> None:
        ask_and_save_picture(self.currentWidget(), Path("series"), self._notice)

    def _choose_pixel(self, sweeps: Sequence["SweepResult"]) -> str:
        """Each pixel is a series of its own."""
        pixels, chosen = list(dict.fromkeys(filter(None, map(_pixel_of, sweeps)))), self.pixel.currentData()
        several = len(pixels) > 1
        if pixels != [self.pixel.itemData(place) for place in range(self.pixel.count())]:
            self.pixel.clear()
            for name in pixels:
                self.pixel.addItem(f"Pixel {name}", name)
            self.pixel.setCurrentIndex(max(self.pixel.findData(chosen), 0))
        self.pixel.setVisible(several)
        return self.pixel.currentData() if several else ""

    def _view(self, name: str) -> Any:
        if name not in self.views:
            view = self.views[name] = resolve_name(VIEWS[name])()
            if hasattr(view, "findings"):
                view.findings.field_for = self._field_for
        return self.views[name]


def _pixel_of(sweep: "SweepResult") -> str:
    return sweep.curve.identity.pixel
