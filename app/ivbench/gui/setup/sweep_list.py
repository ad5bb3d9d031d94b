"""The plan's sweeps: add, remove, reorder and edit."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from ivbench.config.plan import SweepPlan
from ivbench.gui.setup.editors import value_text
from ivbench.gui.setup.form import Place, Section, table_form
from ivbench.gui.widgets import button, column, label, menu_button, row

_TITLES = {"dark": "Dark sweep", "light": "Illuminated sweep", "track": "Power tracking"}
_NEW_SWEEPS: dict[str, dict[str, Any]] = {
    "Illuminated sweep": {"kind": "light"},
    "Dark sweep": {"kind": "dark", "spacing": "log-current"},
    "Adaptive sweep": {"kind": "light", "spacing": "adaptive"},
    "Both directions, for hysteresis": {"kind": "light", "spacing": "voltage", "direction": "both"},
    "Maximum-power tracking": {"kind": "track"},
}


class SweepSection(Section):
    def __init__(self, place: Place, *tools: QWidget) -> None:
        super().__init__(place.draft, [place.key], "", lambda: table_form(place), *tools)
        self._place = place
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        get = self._place.get
        self.heading.setText(_TITLES.get(get("kind"), "Sweep"))
        ways = (
            "" if get("direction") == "forward" else " · reverse" if get("direction") == "reverse" else " · both ways"
        )
        scan = f"{get('points')} points · {get('spacing')}{ways}"
        self.summary.setText(f"{value_text(get('duration_s'))} s" if get("kind") == "track" else scan)


class SweepList(QWidget):
    def __init__(self, plan: Place) -> None:
        super().__init__()
        self._draft, self._key = plan.draft, plan.key_of("sweeps")
        self._sweeps: list[dict[str, Any]] = plan.values.setdefault("sweeps", [])
        self.sections: list[SweepSection] = []
        self.add = menu_button("Add", {name: partial(self._add, new) for name, new in _NEW_SWEEPS.items()}, "quiet")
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
            place = Place(self._draft, SweepPlan, values, f"{self._key}.{index}")
            self.sections.append(SweepSection(place, earlier, remove))
            self._list.addWidget(self.sections[-1])
