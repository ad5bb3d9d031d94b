"""Model, method, outliers and fixed parameters."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ivbench.errors import UsageError
from ivbench.formatting import format_value
from ivbench.gui.findings_list import Field
from ivbench.gui.numbers import parse_number
from ivbench.gui.review.subjects import Choices
from ivbench.gui.widgets import (
    Choice,
    button,
    check_box,
    column,
    empty_out,
    frame,
    label,
    line_edit,
    restyle,
    row,
    symbol_label,
    tooltip,
)
from ivbench.names import METHODS, MODELS
from ivbench.quantities import PARAMETERS, QUANTITIES


class FitChoices(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.fixed: dict[str, float] = {}
        self.rows: dict[str, QWidget] = {}
        self.model, self.method, self.parameter = Choice(MODELS), Choice(METHODS), Choice(PARAMETERS)
        self.value, self.unit, self._per_area = (
            line_edit("Fixed value", placeholder="value"),
            label(role="muted"),
            False,
        )
        self.keep_outliers = check_box("Keep outliers", False)
        self.keep_outliers.setToolTip(tooltip("Fit spikes too. Otherwise chi2 sets them aside."))
        self.fix_button = button("Fix", self._fix, "quiet", "Hold this parameter at this value, in every sweep")
        self.problem = label(role="small", wrap=True)
        restyle(self.problem, tone="bad")
        self._list = column(spacing=0)
        fixing = row(self.parameter, (self.value, 1), self.unit, spacing=4)
        parts = label("Model", "small"), self.model, label("Method", "small"), self.method
        self.setLayout(
            column(
                *parts,
                self.keep_outliers,
                row(label("Fix a parameter", "small"), None, self.fix_button),
                fixing,
                self.problem,
                self._list,
                spacing=4,
            )
        )
        self.problem.hide()
        self.model.activated.connect(self.changed)
        self.method.activated.connect(self.changed)
        self.keep_outliers.clicked.connect(self.changed)
        self.parameter.currentTextChanged.connect(lambda name: self.unit.setText(self._unit_of(name)))
        self.value.returnPressed.connect(self._fix)

    @property
    def choices(self) -> Choices:
        return Choices(
            self.model.currentText(), self.method.currentText(), dict(self.fixed), self.keep_outliers.isChecked()
        )

    def set_choices(self, choices: Choices, per_area: bool) -> None:
        self._per_area = per_area
        self.unit.setText(self._unit_of(self.parameter.currentText()))
        self.model.setCurrentText(choices.model)
        self.method.setCurrentText(choices.method)
        self.keep_outliers.setChecked(choices.keep_outliers)
        self.fixed = dict(choices.fix)
        self._list_fixed()

    def use_method(self, method: str) -> None:
        self.method.setCurrentText(method)
        self.changed.emit()

    def field_for(self, option: str) -> Field | None:
        fields = {
            "model": ("Model", self.model),
            "method": ("Method", self.method),
            "fix": ("Fix", self.value),
            "keep_outliers": ("Keep outliers", self.keep_outliers),
        }
        return Field(fields[option][0], fields[option][1].setFocus) if option in fields else None

    def _unit_of(self, name: str) -> str:
        return QUANTITIES[name].unit_for(self._per_area)

    def _fix(self) -> None:
        name = self.parameter.currentText()
        try:
            self.fixed[name] = parse_number(self.value.text(), self._unit_of(name))
        except UsageError as error:
            self.problem.setText(str(error))
            self.problem.show()
            return
        self.value.clear()
        self._list_fixed()
        self.changed.emit()

    def _free(self, name: str) -> None:
        del self.fixed[name]
        self._list_fixed()
        self.changed.emit()

    def _list_fixed(self) -> None:
        self.problem.hide()
        empty_out(self._list)
        self.rows = {}
        for name, value in self.fixed.items():
            free = button("Free", partial(self._free, name), "quiet")
            text = label(f"= {format_value(value, self._unit_of(name))}")
            self.rows[name] = frame(row(symbol_label(name), text, None, free, spacing=4))
            self._list.addWidget(self.rows[name])
