"""The Review page's Export menu."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ivbench.analysis.results import RunResults
from ivbench.files.batch import folder_name
from ivbench.gui.pictures import ask_and_save_picture
from ivbench.gui.saving import Saver
from ivbench.gui.widgets import Notice, menu_button, row
from ivbench.output.saving import save_refit


class ExportMenu(QWidget):
    """Enabled only while `offer` has given it results that match what is on show."""

    def __init__(self, figure: QWidget, notice: Notice) -> None:
        super().__init__()
        self._saver = Saver(self, notice)
        self._results: RunResults | None = None
        self._stem = Path()
        self.worker = self._saver.worker
        actions: dict[str, Callable[[], object]] = {
            "Tables…": self.tables,
            "Report…": lambda: self._saver.report(self._results, self._stem),
            "Device for pvlib…": lambda: self._saver.device(self._results, self._stem.with_name("pvlib"), "pvlib"),
            "Device for SPICE…": lambda: self._saver.device(self._results, self._stem.with_name("cell"), "spice"),
            "These plots…": lambda: ask_and_save_picture(figure, self._stem, notice),
            "Keep this fit in the run folder": self._keep,
        }
        self.button = menu_button("Export", actions, "primary")
        self.setLayout(row(self.button))
        self.worker.busy_changed.connect(self._enable)
        self._enable()

    def offer(self, results: RunResults | None, folder: Path = Path(), name: str = "") -> None:
        self._results, self._stem = results, folder / f"{folder_name(name).replace('.', '_')}_results"
        self.button.menu().actions()[-1].setVisible(results is not None and results.folder is not None)
        self._enable()

    def tables(self) -> None:
        self._saver.export(self._results, self._stem)

    def _enable(self) -> None:
        self.button.setEnabled(self._results is not None and not self.worker.busy)

    def _keep(self) -> None:
        if results := self._results:
            self.worker.submit(partial(save_refit, results), lambda paths: self._saver.announce(paths[0]))
