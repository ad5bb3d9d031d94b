"""Saving plots as they stand on the screen."""

from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QWidget

from ivbench.errors import IvbenchError
from ivbench.files.destination import check_destination
from ivbench.gui.dialogs import choose_destination
from ivbench.gui.theme import look
from ivbench.gui.widgets import Notice
from ivbench.gui.worker import explain
from ivbench.storage import write_atomically

_SHARPNESS = 2


def ask_and_save_picture(widget: QWidget, suggestion: Path, notice: Notice) -> None:
    if path := choose_destination(widget, "Save the plots", suggestion, {".png": "Picture"}):
        try:
            _save(widget, path)
        except IvbenchError as error:
            notice.fail(explain(error))
        else:
            notice.say(f"Saved as {path}.", "good")


def _save(widget: QWidget, path: Path) -> None:
    check_destination(path, (".png",))
    picture, buffer = QPixmap(widget.size() * _SHARPNESS), QBuffer()
    picture.setDevicePixelRatio(_SHARPNESS)
    picture.fill(look.colour("window"))
    widget.render(picture)
    picture.save(buffer, "PNG")
    write_atomically(path, bytes(buffer.data().data()))
