"""Where runs are saved, and what their folders are called."""

from datetime import datetime
from itertools import count
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ivbench.files.batch import folder_name
from ivbench.gui import dialogs
from ivbench.gui.settings import Settings
from ivbench.gui.widgets import button, label, line_edit, row, tooltip


class Destination(QWidget):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.folder = line_edit("Folder for runs", settings.data_folder)
        self.batch = line_edit("Batch", settings.batch, "none", width=150)
        self.batch.setToolTip(tooltip("A folder for cells that belong together. Results then shows that batch."))
        where = label("Save runs in", "muted"), (self.folder, 1), button("Browse…", self._ask_for_folder)
        self.setLayout(row(*where, label("  Batch", "muted"), self.batch))

    @property
    def data_folder(self) -> Path:
        return Path(self.folder.text().strip() or Settings().data_folder).expanduser().resolve()

    @property
    def batch_folder(self) -> Path | None:
        name = self.batch.text().strip()
        return self.data_folder / folder_name(name) if name else None

    def new_folder(self, sample: str, simulated: bool) -> Path:
        """One that does not exist yet. A cell that is measured again keeps its name."""
        if self.batch_folder:
            first = self.batch_folder / folder_name(sample)
        else:
            name = folder_name(f"{datetime.now():%Y-%m-%d %H%M%S} {sample}")
            first = self.data_folder / (f"{name}_simulated" if simulated else name)
        repeats = (first.with_name(f"{first.name}_run{number}") for number in count(2))
        return next(one for one in repeats if not one.exists()) if first.exists() else first

    def _ask_for_folder(self) -> None:
        if path := dialogs.choose_folder(self, "Save runs in", self.data_folder):
            self.folder.setText(str(path))
