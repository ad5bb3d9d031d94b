"""How data files will be read, shown before they are, so that the user can correct a guess."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QLineEdit, QPlainTextEdit, QTabWidget, QWidget

from ivbench.errors import UsageError
from ivbench.files.importer import CHOICES, ImportOptions, Preview, preview
from ivbench.formatting import counted
from ivbench.gui.findings_list import Field, FindingsList
from ivbench.gui.numbers import parse_number
from ivbench.gui.plots import Plot, Points
from ivbench.gui.table_view import TableView
from ivbench.gui.widgets import (
    Choice,
    ElidedLabel,
    Notice,
    button,
    card,
    check_box,
    column,
    label,
    row,
    scrolling,
)
from ivbench.gui.worker import Worker
from ivbench.present.findings import merged
from ivbench.present.table import Table

# Field of ImportOptions: title, and for a number its unit.
_FIELDS: dict[str, tuple[str, str | None]] = {
    "temperature_C": ("Temperature (°C)", "°C"),
    "area_cm2": ("Area (cm²)", "cm²"),
    "cells": ("Cells in series", ""),
    "irradiance_W_m2": ("Irradiance (W/m²)", "W/m²"),
    "voltage_column": ("Voltage column", None),
    "voltage_unit": ("Voltage unit", None),
    "current_column": ("Current column", None),
    "current_unit": ("Current unit", None),
    "kind": ("Dark or light", None),
    "forward_voltage": ("Forward voltage is", None),
    "photocurrent": ("Photocurrent is", None),
    "s_current": ("σ of current (A)", "A"),
    "s_voltage": ("σ of voltage (V)", "V"),
    "s_temperature": ("σ of temperature (K)", "K"),
    "temperature_column": ("Temperature column", None),
    "curve_column": ("Curve column", None),
    "separator": ("Separator", None),
    "decimal": ("Decimal mark", None),
    "sheet": ("Worksheet", None),
    "encoding": ("Encoding", None),
}
_MOST_CURVES_DRAWN = 12


class ImportDialog(QDialog):
    """The choices apply to all of `files`. `options` is None while one of them is wrong."""

    def __init__(self, parent: QWidget, files: Sequence[Path]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import")
        self._files = files
        self.options: ImportOptions | None = None
        self.worker = Worker(self)
        self.file, self.summary = Choice(path.name for path in files), ElidedLabel(role="muted")
        self.plot, self.table = Plot("As read", ("Voltage", "V")), TableView()
        self._text, self.findings = QPlainTextEdit(readOnly=True), FindingsList()
        self.findings.field_for = self.field_for
        self._text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.notice, self._tabs = Notice(closable=False), QTabWidget()
        self.fields = {name: self._editor(name) for name in _FIELDS}
        self.split = check_box("Split where the sweep turns", True)
        self.keep_clipped = check_box("Fit points that look clipped", False)
        self.import_button = button(f"Import {counted(len(files), 'file')}", self.accept, "primary")
        self.import_button.setDefault(True)
        self._lay_out()
        for signal in (self.file.currentIndexChanged, self.split.toggled, self.keep_clipped.toggled):
            signal.connect(self._refresh)
        self.worker.failed.connect(self.notice.fail)
        self.resize(min(1120, parent.width()), min(720, parent.height()))
        self._refresh()

    def field_for(self, option: str) -> Field | None:
        editor = (self.fields | {"split": self.split, "keep_clipped": self.keep_clipped}).get(option)
        if editor is None:
            return None

        def reveal() -> None:
            self.show()
            editor.setFocus()
            self._form.ensureWidgetVisible(editor)

        return Field(editor.text() if isinstance(editor, QCheckBox) else _FIELDS[option][0], reveal)

    def _editor(self, name: str) -> QLineEdit | Choice:
        if name in CHOICES:
            choice = Choice(["automatic", *CHOICES[name]])
            choice.currentIndexChanged.connect(self._refresh)
            return choice
        line = QLineEdit()
        line.textChanged.connect(self._refresh)
        return line

    def _lay_out(self) -> None:
        form = QFormLayout(verticalSpacing=5)
        form.setContentsMargins(0, 0, 4, 0)
        for name, editor in self.fields.items():
            form.addRow(label(_FIELDS[name][0], "muted"), editor)
        form.addRow(self.split)
        form.addRow(self.keep_clipped)
        self._form = scrolling(form)
        guesses = card(label("Correct what is wrong", "heading"), self._form)
        guesses.setFixedWidth(340)
        self._tabs.addTab(self.table, "Table")
        self._tabs.addTab(self._text, "File")
        found = card(label("How it was read", "heading"), scrolling(column(self.findings, None)))
        shown = column((card(self.plot), 3), self.notice, (row((card(self._tabs, margin=6), 1), (found, 1)), 2))
        foot = row(self.file, (self.summary, 1), button("Cancel", self.reject), self.import_button)
        self.file.setMaximumWidth(380)
        self.setLayout(column((row((shown, 1), guesses), 1), foot, margin=12))

    def _read_options(self) -> ImportOptions:
        values: dict[str, Any] = {"split": self.split.isChecked(), "keep_clipped": self.keep_clipped.isChecked()}
        for name, editor in self.fields.items():
            unit = _FIELDS[name][1]
            if isinstance(editor, Choice):
                values[name] = editor.currentText() if editor.currentIndex() else None
            elif text := editor.text().strip():
                values[name] = text if unit is None else parse_number(text, unit)
        return ImportOptions(**values)

    def _refresh(self) -> None:
        try:
            self.options = self._read_options()
        except UsageError as error:
            self.options = None
            self.worker.cancel()
            self.notice.fail(_naming_fields(error.message, error.options))
            self.import_button.setEnabled(False)
            return
        self.worker.submit(partial(preview, self._files[self.file.currentIndex()], self.options), self._show)

    def _show(self, shown: Preview) -> None:
        header = [f"{number}  {name}" for number, name in enumerate(shown.column_names, 1)]
        self.table.show_table(Table("", header, shown.rows, range(len(header))))
        self._text.setPlainText("\n".join(shown.lines))
        for name, editor in self.fields.items():
            guess = shown.guesses.get(name)
            text = "automatic" if guess is None else f"{guess:.6g}" if isinstance(guess, float) else str(guess)
            if isinstance(editor, QLineEdit):
                editor.setPlaceholderText(text)
            elif not editor.currentIndex():
                editor.setItemText(0, text if guess is None else f"{text} (found)")
        self.findings.show_findings(merged({n: curve.findings for n, curve in enumerate(shown.curves, 1)}, "curve"))
        self._tabs.setCurrentIndex(0 if shown.rows else 1)
        self.notice.fail(_naming_fields(shown.error, shown.error_options))
        self.import_button.setEnabled(bool(shown.curves) or len(self._files) > 1)
        self.summary.setText(f"{counted(len(shown.curves), 'curve')}, {counted(sum(map(len, shown.curves)), 'point')}")
        self._draw(shown)

    def _draw(self, shown: Preview) -> None:
        curves = shown.curves[:_MOST_CURVES_DRAWN]
        self.plot.clear()
        self.plot.say("" if curves else "No curve could be read")
        self.plot.set_y(*(("Current density", "A/cm²") if curves and curves[0].per_area else ("Current", "A")))
        for place, curve in zip(np.linspace(0, 1, len(curves)), curves, strict=True):
            points = Points("blue" if len(curves) == 1 else float(place), curve.label[:24], size=4.5)
            self.plot.add(points).set(curve.voltage, curve.current)
        self.plot.show_all()


def _naming_fields(message: str, options: Sequence[str]) -> str:
    """The message, and the titles of the fields that may cure it."""
    titles = [f"“{_FIELDS[name][0]}”" for name in options if name in _FIELDS]
    return f"{message} See {' and '.join(titles)}." if titles else message
