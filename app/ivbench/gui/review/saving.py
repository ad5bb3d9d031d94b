"""The Review page's Export menu."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from ivbench.analysis.results import RunResults
from ivbench.files.batch import folder_name
from ivbench.gui import dialogs
from ivbench.gui.pictures import ask_and_save_picture
from ivbench.gui.widgets import Notice, menu_button, row
from ivbench.gui.worker import Worker
from ivbench.output.exports import export
from ivbench.output.reports import report
from ivbench.output.saving import save_refit

_TABLES = {".xlsx": "Excel workbook", ".csv": "CSV table", ".json": "JSON"}
_REPORTS = {".pdf": "PDF", ".html": "Web page"}


class ExportMenu(QWidget):
    """Enabled only while `offer` has given it results that match what is on show."""

    def __init__(self, figure: QWidget, notice: Notice) -> None:
        super().__init__()
        self._notice = notice
        self._results: RunResults | None = None
        self._stem = Path()
        self.worker = Worker(self)
        actions: dict[str, Callable[[], object]] = {
            "Tables…": self.tables,
            "Report…": partial(self._write, "Save a report", _REPORTS, report),
            "These plots…": lambda: ask_and_save_picture(figure, self._stem, notice),
            "Keep this fit in the run folder": self._keep,
        }
        self.button = menu_button("Export", actions, "primary")
        self.setLayout(row(self.button))
        self.worker.failed.connect(notice.fail)
        self.worker.busy_changed.connect(self._enable)
        self._enable()

    def offer(self, results: RunResults | None, folder: Path = Path(), name: str = "") -> None:
        self._results, self._stem = results, folder / f"{folder_name(name).replace('.', '_')}_results"
        self.button.menu().actions()[-1].setVisible(results is not None and results.folder is not None)
        self._enable()

    def tables(self) -> None:
        self._write("Export the tables", _TABLES, export)

    def _enable(self) -> None:
        self.button.setEnabled(self._results is not None and not self.worker.busy)

    def _write(self, title: str, kinds: dict[str, str], write: Callable[[RunResults, Path], None]) -> None:
        if (results := self._results) and (path := dialogs.choose_destination(self, title, self._stem, kinds)):
            self._notice.say(f"Writing {path.name}…")
            self.worker.submit(partial(write, results, path), lambda _: self._saved(path))

    def _keep(self) -> None:
        if results := self._results:
            self.worker.submit(partial(save_refit, results), lambda paths: self._saved(paths[0]))

    def _saved(self, path: Path) -> None:
        show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(path.resolve())))
        self._notice.say(f"Saved as {path}.", "good", {"Open": show})
