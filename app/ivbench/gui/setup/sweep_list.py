"""The plan's sweeps: add, remove, reorder and edit."""

from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from ivbench.config.measurement import every_key, kinds, of_its_kind
from ivbench.gui.setup.form import Place, Section, table_form
from ivbench.gui.widgets import button, column, label, menu_button, row


class SweepSection(Section):
    def __init__(self, place: Place, *tools: QWidget) -> None:
        super().__init__(place.draft, [place.key], "", lambda: table_form(place), *tools)
        self._place = place
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        kind = kinds().get(self._place.get("kind"))
        self.heading.setText(kind.title if kind else "Sweep")
        with suppress(ValueError):  # While a value is wrong, the last summary stands.
            self.summary.setText(of_its_kind(self._place.values).describe())


class SweepList(QWidget):
    def __init__(self, plan: Place) -> None:
        super().__init__()
        self._draft, self._key = plan.draft, plan.key_of("sweeps")
        self._sweeps: list[dict[str, Any]] = plan.values.setdefault("sweeps", [])
        self.sections: list[SweepSection] = []
        presets = {
            title: partial(self._add, {"kind": name, **keys})
            for name, kind in kinds().items()
            for title, keys in kind.presets.items()
        }
        self.add = menu_button("Add", presets, "quiet")
        self._list = column(spacing=2)
        self.setLayout(column(row(label("At each temperature", "muted"), None, self.add), self._list, spacing=2))
        self._rebuild()

    def _add(self, new: dict[str, Any]) -> None:
        self._sweeps.append(dict(new))
        self._rebuild()
        self.sections[-1].set_open(True)

    def _remove(self, index: int) -> None:
        del self._sweeps[index]
        self._rebuild()

    def _move_up(self, index: int) -> None:
        self._sweeps.insert(index - 1, self._sweeps.pop(index))
        self._rebuild()

    def _rebuild(self) -> None:
        for old in self.sections:
            old.hide()
            old.deleteLater()
        self.sections = []
        self._draft.forget_editors(self._key)
        self._draft.check()
        for index, values in enumerate(self._sweeps):
            earlier = button("↑", partial(self._move_up, index), "quiet", "Measure this earlier")
            remove = button("✕", partial(self._remove, index), "quiet", "Remove")
            earlier.setEnabled(index > 0)
            remove.setEnabled(len(self._sweeps) > 1)
            place = Place(self._draft, every_key(), values, f"{self._key}.{index}")
            self.sections.append(SweepSection(place, earlier, remove))
            self._list.addWidget(self.sections[-1])
