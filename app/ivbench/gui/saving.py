"""Asking where an export or a report goes, and writing it off the GUI thread."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from ivbench.findings import Finding
from ivbench.gui import dialogs
from ivbench.gui.widgets import Notice
from ivbench.gui.worker import Worker

_TABLES = {".xlsx": "Excel workbook", ".csv": "CSV table", ".json": "JSON"}
_REPORTS = {".pdf": "PDF", ".html": "Web page"}
_DEVICES = {"pvlib": {".json": "De Soto's parameters"}, "spice": {".lib": "SPICE subcircuit"}}


class Saver:
    """Of any result that `ivbench.export` and `ivbench.report` take. With none, it does nothing."""

    def __init__(self, parent: QWidget, notice: Notice) -> None:
        self._parent, self._notice = parent, notice
        self.worker = Worker(parent)
        self.worker.failed.connect(notice.fail)

    def export(self, result: Any, suggestion: Path) -> None:
        from ivbench.output.exports import export

        self._write(result, suggestion, "Export the tables", _TABLES, export)

    def report(self, result: Any, suggestion: Path) -> None:
        from ivbench.output.reports import report

        self._write(result, suggestion, "Save a report", _REPORTS, report)

    def device(self, result: Any, suggestion: Path, format: str) -> None:
        """For pvlib or SPICE. What its user should know stands in the notice."""
        from ivbench.output.devices import export_device

        if result and (
            path := dialogs.choose_destination(self._parent, "Export the device", suggestion, _DEVICES[format])
        ):
            self.worker.submit(partial(export_device, result, path, format), partial(self.announce, path))

    def announce(self, path: Path, findings: Sequence[Finding] = ()) -> None:
        show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(path.resolve())))
        cautions = [one.message for one in findings if one.severity != "note"]
        self._notice.say(" ".join([f"Saved as {path}.", *cautions]), "warn" if cautions else "good", {"Open": show})

    def _write(self, result: Any, suggestion: Path, title: str, kinds: dict[str, str], write: Callable) -> None:
        if self.worker.busy:
            self._notice.say("The last file is still being written. Try again when it is saved.", "warn")
        elif result and (path := dialogs.choose_destination(self._parent, title, suggestion, kinds)):
            self._notice.say(f"Writing {path.name}…")
            self.worker.submit(partial(write, result, path), lambda _: self.announce(path))
