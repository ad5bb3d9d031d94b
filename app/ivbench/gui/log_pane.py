"""The pane that holds the details behind the window's messages."""

import logging
from contextlib import suppress

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QPlainTextEdit


class LogPane(QPlainTextEdit):
    """Shows what the application logs, from any thread, until `detach`."""

    logged = Signal(str)

    def __init__(self) -> None:
        super().__init__(readOnly=True, maximumBlockCount=5000, placeholderText="Nothing has been logged yet.")
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPixelSize(12)
        self.setFont(font)
        self.logged.connect(self.appendPlainText, Qt.ConnectionType.QueuedConnection)
        self._handler = _Forwarder(self)
        self._handler.setFormatter(logging.Formatter("%(asctime)s  %(message)s", "%H:%M:%S"))
        self._logger = logging.getLogger("ivbench.gui")
        self._logger.setLevel(logging.INFO)
        self._logger.addHandler(self._handler)

    def detach(self) -> None:
        self._logger.removeHandler(self._handler)


class _Forwarder(logging.Handler):
    def __init__(self, pane: LogPane) -> None:
        super().__init__()
        self._pane = pane

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(RuntimeError):  # The window has been closed.
            self._pane.logged.emit(self.format(record))
