"""The row of settings above a screened batch."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QRegularExpressionValidator
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from ivbench.analysis.translation import Target
from ivbench.gui.findings_list import Field
from ivbench.gui.widgets import Choice, label, row
from ivbench.names import MODELS


class _Field(QLineEdit):
    """Takes only text that matches `pattern`. `edited` follows Enter or a loss of focus, if the text has changed."""

    edited = Signal()

    def __init__(self, placeholder: str, pattern: str, tip: str) -> None:
        super().__init__(placeholderText=placeholder)
        self.setMaximumWidth(100)
        self.setToolTip(tip)
        self.setValidator(QRegularExpressionValidator(pattern, self))
        self.editingFinished.connect(self._finished)

    def _finished(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.edited.emit()


class BatchSettings(QWidget):
    """`changed` asks for a new screening; `count.edited` only for a new selection."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.count = _Field("how many?", r"\d{0,7}", "How many cells to choose for an array")
        self.model = Choice(MODELS)
        self.temperature = _Field("as in files", r"(-?\d{1,3}([.,]\d{0,3})?)?", "The temperature of all the cells")
        self.only = _Field("anything", ".*", "Screen only the curves with this in their name, such as “reverse”")
        self.drop_outliers = QCheckBox("Leave outliers out of the mean")
        self.translated = QCheckBox("Translate to STC")
        self.translated.setToolTip("Compare the cells at 1000 W/m² and 25 °C, after IEC 60891")
        self.translated.toggled.connect(self.changed)
        for signal in (self.model.activated, self.temperature.edited, self.only.edited, self.drop_outliers.toggled):
            signal.connect(self.changed)
        fields = {
            "Select": self.count,
            "Model": self.model,
            "Temperature (°C)": self.temperature,
            "Name has": self.only,
        }
        for name, field in fields.items():
            field.setAccessibleName(name)
        pairs = [row(label(name, "muted"), field, spacing=6) for name, field in fields.items()]
        self.setLayout(row(*pairs, self.drop_outliers, self.translated, None, spacing=18))

    @property
    def temperature_C(self) -> float | None:
        text = self.temperature.text().replace(",", ".")
        return float(text) if text.strip("-") else None

    def field_for(self, option: str) -> Field | None:
        fields = {"select": self.count, "model": self.model, "temperature_C": self.temperature, "only": self.only}
        boxes = dict.fromkeys(("to_temperature_C", "to_irradiance_W_m2"), self.translated)
        found = (fields | boxes | {"drop_outliers": self.drop_outliers}).get(option)
        return Field(found.accessibleName() or found.property("text"), found.setFocus) if found else None

    def choices(self) -> dict[str, Any]:
        """The keywords of `screen_paths`."""
        return {
            "model": self.model.currentText(),
            "select": int(self.count.text() or 0) or None,
            "only": self.only.text().strip(),
            "drop_outliers": self.drop_outliers.isChecked(),
            "translate_to": Target() if self.translated.isChecked() else None,
        }
