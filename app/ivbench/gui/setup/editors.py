"""One widget for one key of the config, chosen by the key's type."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import QObject, QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from ivbench.errors import UsageError
from ivbench.gui.numbers import number_text, parse_assignments, parse_number, parse_numbers
from ivbench.gui.widgets import Choice, check_box
from ivbench_drivers import catalog

_LIST_EXAMPLES = {"°C": "25, 35  or  15 to 65 step 10", "W/m²": "such as 1000, 500, 200, 100"}


def hint(field: FieldInfo, name: str) -> Any:
    """The unit, advanced, when or role that the schema gives a key; empty if none."""
    return field.json_schema_extra.get(name, "") if isinstance(field.json_schema_extra, dict) else ""


def default_of(field: FieldInfo) -> Any:
    return None if field.is_required() else field.default


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(value_text, value))
    if isinstance(value, dict):
        return ", ".join(f"{name} = {value_text(number)}" for name, number in value.items())
    return number_text(value) if isinstance(value, float) else "" if value is None else str(value)


class Editor(QObject):
    """`value` is None for the default. Text that cannot be read is kept as it is, and `error` says why."""

    edited = Signal()

    def __init__(self, key: str, field: FieldInfo, value: Any) -> None:
        super().__init__()
        self.value, self.error, self._default = value, "", default_of(field)
        self._show: Callable[[Any], object]
        chosen_for_you = "If not" in (field.description or "") or key.startswith("uncertainty.")
        self._unset = "automatic" if chosen_for_you else "not set"
        kinds = [kind for kind in (field.annotation, *get_args(field.annotation)) if kind is not type(None)]
        literal = next((kind for kind in kinds if get_origin(kind) is Literal), None)
        shown = default_of(field) if value is None else value
        self.widget: QWidget
        if field.annotation is bool:
            self.widget = self._check_box(bool(shown))
        elif literal:
            self.widget = self._choice([None] * (field.default is None) + list(get_args(literal)), shown)
        elif role := hint(field, "role"):
            self.widget = self._choice([*(field.examples or ()), *catalog.models(role)], shown)
        elif field.annotation is str and (field.examples or key.endswith(".address")):
            self.widget = self._suggesting(field.examples or (), shown)
        else:
            self.widget = self._line(field, _parser(kinds, hint(field, "unit")), shown)
        self.widget.setAccessibleName(field.title or key)

    def refill(self, value: Any) -> None:
        """Show a value that was changed elsewhere."""
        if value != self.value:
            self.value, self.error = value, ""
            with QSignalBlocker(self.widget):
                self._show(self._default if value is None else value)

    def _set(self, value: Any, error: str = "") -> None:
        self.value, self.error = value, error
        self.edited.emit()

    def _check_box(self, checked: bool) -> QCheckBox:
        box = check_box("", checked)
        box.toggled.connect(self._set)
        self._show = box.setChecked
        return box

    def _choice(self, values: list[Any], shown: Any) -> Choice:
        values = values if shown in values else [*values, shown]
        choice = Choice(value_text(value) or self._unset for value in values)
        choice.setCurrentIndex(values.index(shown))
        self._show = lambda value: choice.setCurrentIndex(values.index(value))
        choice.currentIndexChanged.connect(lambda index: self._set(values[index]))
        return choice

    def _suggesting(self, suggestions: Sequence[str], shown: str) -> Choice:
        choice = Choice.for_typing(suggestions)
        choice.setEditText(value_text(shown))
        self._show = lambda value: choice.setEditText(value_text(value))
        choice.editTextChanged.connect(lambda text: self._set(text.strip() or None))
        return choice

    def _line(self, field: FieldInfo, parse: Callable[[str], Any], shown: Any) -> QLineEdit:
        line = QLineEdit(value_text(shown))
        line.setCursorPosition(0)
        self._show = lambda value: line.setText(value_text(value))
        if get_origin(field.annotation) is list:
            line.setPlaceholderText(_LIST_EXAMPLES.get(hint(field, "unit"), ""))
        else:
            line.setPlaceholderText(self._unset if field.default is None else value_text(default_of(field)))

        def read(text: str) -> None:
            try:
                self._set(parse(text) if text.strip() or parse is parse_numbers else None)
            except UsageError as error:
                self._set(text, str(error))

        line.textChanged.connect(read)
        return line


def _parser(kinds: list[Any], unit: str) -> Callable[[str], Any]:
    if get_origin(kinds[0]) is list:
        return {int: _parse_whole_numbers, str: _parse_names}.get(get_args(kinds[0])[0], parse_numbers)
    if get_origin(kinds[0]) is dict:
        return parse_assignments
    if float in kinds:
        return lambda text: parse_number(text, unit)
    return _parse_whole_number if int in kinds else str.strip


def _parse_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _parse_whole_numbers(text: str) -> list[int]:
    return [_parse_whole_number(word) for word in re.split(r"[\s,;]+", text) if word]


def _parse_whole_number(text: str) -> int:
    if not (value := parse_number(text)).is_integer():
        raise UsageError(f"'{text}' is not a whole number.")
    return int(value)
