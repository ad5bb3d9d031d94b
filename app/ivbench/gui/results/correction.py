"""Asking what was typed wrongly."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from ivbench.analysis.summaries import Row
from ivbench.errors import UsageError
from ivbench.formatting import counted
from ivbench.gui.numbers import number_text, parse_number
from ivbench.gui.widgets import Notice, button, check_box, column, label, line_edit, row

_FIELDS = {
    "name": ("Name", "", lambda one: one.identity.sample),
    "group": ("Group", "", lambda one: one.identity.group),
    "area_cm2": ("Area", "cm²", lambda one: one.area_cm2),
    "irradiance_W_m2": ("Irradiance", "W/m²", lambda one: one.irradiance_W_m2),
}


class CorrectionDialog(QDialog):
    """Once accepted, `changes` holds the fields that were edited, and `pixel` the one whose area is meant, if any.

    The rows are all of runs, or all of other programs' files. Those have nowhere to keep a name or a record.
    """

    def __init__(self, parent: QWidget, rows: Sequence[Row]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct")
        self.changes: dict[str, Any] = {}
        runs, pixels = {one.run for one in rows} - {""}, {one.identity.pixel for one in rows}
        self._pixel = next(iter(pixels)) if len(pixels) == 1 and runs else ""
        self.fields, self._before, form = {}, {}, QFormLayout()
        for key, (title, unit, read) in _FIELDS.items():
            if unit or runs:
                found = {read(one) for one in rows}
                value = next(iter(found)) if len(found) == 1 else None
                self._before[key] = number_text(value) if isinstance(value, float) else value or ""
                self.fields[key] = line_edit(title, self._before[key], "leave as they are" * (len(found) > 1))
                form.addRow(label(f"{title} ({unit})" if unit else title, "muted"), self.fields[key])
        self.only_pixel = check_box(f"The area is that of pixel {self._pixel.replace('&', '&&')} alone", True)
        self.reason, self.notice = line_edit("Reason", placeholder="for the record"), Notice(closable=False)
        if self._pixel:
            form.insertRow(3, label(), self.only_pixel)
        if runs:
            form.addRow(label("Reason", "muted"), self.reason)
            text = f"This changes the results of {counted(len(runs), 'run')}, on record. The raw data stay as measured."
        else:
            text = "This holds for all the files that are open, until you open others. The files do not change."
        self.apply = button("Correct", self._check, "primary")
        self.apply.setDefault(True)
        foot = row(None, button("Cancel", self.reject), self.apply)
        self.setLayout(column(label(text, "muted", wrap=True), form, self.notice, foot, margin=16, spacing=12))
        self.setMinimumWidth(440)

    @property
    def pixel(self) -> str:
        return self._pixel if self.only_pixel.isChecked() else ""

    def _check(self) -> None:
        self.changes = {}
        for key, field in self.fields.items():
            (title, unit, _), text = _FIELDS[key], field.text().strip()
            if text == self._before[key]:
                continue
            try:
                if not text and key != "group":
                    raise UsageError(f"The {title.lower()} cannot be empty.")
                self.changes[key] = parse_number(text, unit) if unit else text
                if unit and not 0 < self.changes[key] < float("inf"):
                    raise UsageError(f"The {title.lower()} must be above 0.")
            except UsageError as error:
                self.notice.fail(str(error))
                field.setFocus()
                return
        self.accept()
