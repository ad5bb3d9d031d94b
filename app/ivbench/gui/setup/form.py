"""A form for any table of the config: its common keys, the advanced ones folded, and its inner tables."""

from collections.abc import Callable, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QWidget

from ivbench.config.problems import table_in
from ivbench.gui.field_names import with_titles
from ivbench.gui.fold import Fold
from ivbench.gui.setup.draft import Draft
from ivbench.gui.setup.editors import Editor, default_of, hint, value_text
from ivbench.gui.setup.relevance import applies
from ivbench.gui.widgets import Choice, check_box, column, frame, label, restyle, row, tooltip

_TITLE_WIDTH = 156


class Place:
    """One table of the draft: its schema, its values and its dotted key."""

    def __init__(self, draft: Draft, model: type[BaseModel], values: dict[str, Any], key: str = "") -> None:
        self.draft: Draft = draft
        self.model, self.values, self.key = model, values, key

    def key_of(self, name: str) -> str:
        return f"{self.key}.{name}".lstrip(".")

    def get(self, name: str) -> Any:
        return self.values.get(name, default_of(self.model.model_fields[name]))

    def put(self, name: str, value: Any) -> None:
        if value is None:
            self.values.pop(name, None)
        else:
            self.values[name] = value
        self.draft.check()

    def inner(self, name: str) -> "Place":
        """An optional table that is absent gets values of its own, which join the draft when it is switched on."""
        field = self.model.model_fields[name]
        model = table_in(field.annotation)
        assert model is not None
        values = self.values.get(name, {}) if field.default is None else self.values.setdefault(name, {})
        return Place(self.draft, model, values, self.key_of(name))


class FieldRow(QWidget):
    """Title, editor and unit, with what is wrong underneath."""

    def __init__(self, place: Place, name: str) -> None:
        super().__init__()
        self._place, self._name, self._key = place, name, place.key_of(name)
        field = place.model.model_fields[name]
        self.editor = place.draft.editors[self._key] = Editor(self._key, field, place.values.get(name))
        self.editor.edited.connect(lambda: place.put(name, self.editor.value))
        title, unit = label(field.title or name, "muted"), label(hint(field, "unit"), "small")
        title.setFixedWidth(_TITLE_WIDTH)
        unit.setFixedWidth(36)
        self.problem = label(role="small", wrap=True)
        restyle(self.problem, tone="bad")
        self.editor.widget.setMinimumWidth(60)
        self.setToolTip(tooltip(with_titles(field.description or "")))
        self.setLayout(column(row(title, (self.editor.widget, 1), unit, spacing=6), self.problem, spacing=2))
        place.draft.checked.connect(self._refresh)
        place.draft.refilled.connect(self._refill)
        self._refresh()

    def _refill(self) -> None:
        self.editor.refill(self._place.values.get(self._name))

    def _refresh(self) -> None:
        problem, widget = self._place.draft.problem_at(self._key), self.editor.widget
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        restyle(widget, tone="bad" if problem else "")
        _show_if(self, bool(problem) or applies(self._place, self._name))
        found = self._place.draft.addresses
        if self._name == "address" and isinstance(widget, Choice) and widget.count() != len(found):
            widget.suggest(found)


def _show_if(widget: QWidget, wanted: bool) -> None:
    if widget.parent() or not wanted:  # Shown before it has a parent, it would become a window.
        widget.setVisible(wanted)


class Section(Fold):
    """A fold that opens by itself when something under one of its keys is wrong."""

    def __init__(
        self,
        draft: Draft,
        keys: Sequence[str],
        title: str,
        build: Callable[[], QWidget],
        *tools: QWidget,
        minor: bool = False,
    ) -> None:
        super().__init__(title, build, *tools, minor=minor)
        self._draft, self._keys = draft, keys
        draft.checked.connect(self.refresh)
        draft.wanted.connect(self._open_for)

    def refresh(self) -> None:
        if any(self._draft.problem_at(key) for key in self._keys):
            self.set_open(True)

    def _open_for(self, wanted: str) -> None:
        if any(f"{wanted}.".startswith(f"{key}.") for key in self._keys):
            self.set_open(True)


class TableSection(Section):
    """An inner table. One that is optional has a box to switch it on."""

    def __init__(self, outer: Place, name: str) -> None:
        field = outer.model.model_fields[name]
        self._outer, self._name, self._place = outer, name, outer.inner(name)
        self.used = check_box("", name in outer.values)
        self.used.setAccessibleName(f"Use {field.title}")
        self.used.setToolTip("Whether the bench has one")
        self.status = label(role="small")
        tools = [self.status, self.used] if field.default is None else [self.status]
        super().__init__(outer.draft, [self._place.key], field.title or name, lambda: table_form(self._place), *tools)
        self.heading.setToolTip(tooltip(field.description or ""))
        self.used.toggled.connect(self._switch)
        outer.draft.refilled.connect(self._adopt)
        self.refresh()

    def _adopt(self) -> None:
        """A table that was put into the draft elsewhere takes the place of this one's values."""
        own = self._place.values
        if (given := self._outer.values.get(self._name, own)) is not own:
            own.clear()
            own.update(given)
            self._outer.values[self._name] = own

    def refresh(self) -> None:
        super().refresh()
        place, used = self._place, self._name in self._outer.values
        with QSignalBlocker(self.used):
            self.used.setChecked(used)
        if not used:
            self.set_open(False)
        _show_if(self, bool(place.draft.problem_at(place.key)) or applies(self._outer, self._name))
        self.heading.setEnabled(used)
        self.summary.setText(_summary(place) if used else "not used")

    def _switch(self, used: bool) -> None:
        for name, field in self._place.model.model_fields.items():
            if field.is_required() and field.examples:
                self._place.values.setdefault(name, field.examples[0])
        if used:
            self._outer.put(self._name, self._place.values)
            self.set_open(True)
        else:
            del self._outer.values[self._name]
            self._place.draft.repair()


class MoreSection(Section):
    """A table's rarer keys. Hidden while none of them applies."""

    def __init__(self, place: Place, names: Sequence[str]) -> None:
        self._place, self._names = place, names
        keys = [place.key_of(name) for name in names]
        super().__init__(place.draft, keys, "More", lambda: stack([FieldRow(place, n) for n in names]), minor=True)
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        _show_if(self, self.is_open or any(applies(self._place, name) for name in self._names))


def _summary(place: Place) -> str:
    """The model of an instrument, or else the values that differ from the defaults."""
    fields = place.model.model_fields
    if "model" in fields:
        return " · ".join(place.get(name) for name in ("model", "method") if name in fields)
    changed = [name for name in fields if not _is_table(fields[name]) and place.get(name) != default_of(fields[name])]
    return ", ".join(f"{fields[n].title} {value_text(place.get(n))} {hint(fields[n], 'unit')}".strip() for n in changed)


def _is_table(field: FieldInfo) -> bool:
    return table_in(field.annotation) is not None


def field_rows(place: Place) -> list[QWidget]:
    """The table's own keys, without its inner tables."""
    fields = {name: field for name, field in place.model.model_fields.items() if not _is_table(field)}
    advanced = [name for name, field in fields.items() if hint(field, "advanced")]
    rows: list[QWidget] = [FieldRow(place, name) for name in fields if name not in advanced]
    if advanced:
        rows.append(MoreSection(place, advanced))
    return rows


def inner_tables(place: Place, skip: Sequence[str] = ()) -> dict[str, TableSection]:
    fields = place.model.model_fields
    return {name: TableSection(place, name) for name in fields if _is_table(fields[name]) and name not in skip}


def stack(widgets: Sequence[QWidget]) -> QWidget:
    layout = column(*widgets, spacing=5)
    layout.setAlignment(Qt.AlignmentFlag.AlignTop)
    return frame(layout)


def table_form(place: Place) -> QWidget:
    body = stack([*field_rows(place), *inner_tables(place).values()])
    body.setContentsMargins(0, 0, 0, 6)
    return body
