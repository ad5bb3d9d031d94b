"""The row of settings above a screened batch."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QLineEdit, QSpinBox, QWidget

from ivbench.gui.widgets import Choice, label, row
from ivbench.names import MODELS

_NO_TEMPERATURE = -274.0


class BatchSettings(QWidget):
    """`changed` asks for a new screening; `count_changed` only for a new selection."""

    changed = Signal()
    count_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.count = QSpinBox(maximum=1_000_000, specialValueText="none", suffix=" cells", keyboardTracking=False)
        self.count.setToolTip("How many cells to choose for an array")
        self.model = Choice(MODELS)
        self.temperature = _Temperature()
        self.only = QLineEdit(placeholderText="any", maximumWidth=130)
        self.only.setToolTip("Screen only the curves with this in their name, such as “reverse”")
        self.drop_outliers = QCheckBox("Leave outliers out of the mean")
        self.count.valueChanged.connect(self.count_changed)
        for signal in (self.model.currentIndexChanged, self.temperature.valueChanged, self.drop_outliers.toggled):
            signal.connect(self.changed)
        self.only.editingFinished.connect(self._name_edited)
        fields = {"Select": self.count, "Model": self.model, "Temperature": self.temperature, "Name has": self.only}
        pairs = [row(label(name, "muted"), field, spacing=6) for name, field in fields.items()]
        for name, field in fields.items():
            field.setAccessibleName(name)
        self.setLayout(row(*pairs, self.drop_outliers, None, spacing=18))

    @property
    def temperature_C(self) -> float | None:
        return None if self.temperature.value() == _NO_TEMPERATURE else self.temperature.value()

    def choices(self) -> dict[str, Any]:
        """The keywords of `screen_paths`."""
        return {
            "model": self.model.currentText(),
            "select": self.count.value() or None,
            "only": self.only.text().strip(),
            "drop_outliers": self.drop_outliers.isChecked(),
        }

    def _name_edited(self) -> None:
        if self.only.isModified():
            self.only.setModified(False)
            self.changed.emit()


class _Temperature(QDoubleSpinBox):
    """Its lowest value leaves the temperature to the files, and a step from there goes to 25 °C."""

    def __init__(self) -> None:
        super().__init__(decimals=1, minimum=_NO_TEMPERATURE, maximum=500, suffix=" °C", keyboardTracking=False)
        self.setSpecialValueText("as in files")
        self.setValue(_NO_TEMPERATURE)
        self.setToolTip("The cells' temperature. Clear it to go by the files.")
        self.lineEdit().textEdited.connect(lambda text: text.strip(" °C") or self.setValue(_NO_TEMPERATURE))

    def stepBy(self, steps: int) -> None:
        if self.value() == _NO_TEMPERATURE:
            self.setValue(25.0)
        else:
            super().stepBy(steps)
