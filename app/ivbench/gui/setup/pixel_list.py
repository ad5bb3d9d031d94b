"""The sample's pixels, a line each."""

from functools import partial
from string import ascii_lowercase
from typing import Any

from PySide6.QtWidgets import QWidget

from ivbench.config.pixels import Pixel, Switch
from ivbench.files.batch import next_name
from ivbench.formatting import counted
from ivbench.gui.setup.editors import Editor
from ivbench.gui.setup.form import Place, Section
from ivbench.gui.widgets import button, column, empty_out, frame, label, restyle, row, tooltip

_SHARES = {"name": 2, "channels": 3, "area_cm2": 3}
_TITLES = {"name": "Name", "channels": "Switch channels", "area_cm2": "Area (cm²)"}
_FIRST_CHANNEL = 101


class PixelList(Section):
    """The first pixel brings a switch to the bench, and the last takes it away."""

    def __init__(self, sample: Place) -> None:
        self._key = sample.key_of("pixels")
        self._pixels: list[dict[str, Any]] = sample.values.setdefault("pixels", [])
        self.add, self.problem = button("Add", self._add, "quiet", "Add a pixel"), label(role="small", wrap=True)
        self._lines = column(spacing=3)
        self._titles = {name: label(title, "small") for name, title in _TITLES.items()}
        super().__init__(sample.draft, [self._key], "Pixels", self._make_body, self.add)
        self.heading.setToolTip(tooltip(sample.model.model_fields["pixels"].description or ""))
        restyle(self.problem, tone="bad")
        self.set_open(bool(self._pixels))
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        draft = self._draft
        self.summary.setText(counted(len(self._pixels), "pixel") if self._pixels else "none")
        self.problem.setText(draft.problem_at(self._key))
        if self.body:
            self.problem.setVisible(bool(self.problem.text()))
        editors = {key: editor.widget for key, editor in draft.editors.items() if key.startswith(self._key)}
        for key, widget in editors.items():
            restyle(widget, tone="bad" if draft.problem_at(key) else "")
        channels = {key: widget for key, widget in editors.items() if key.endswith(".channels")}
        has_relays = draft.data["bench"].get("switch", {}).get("model", "manual") not in Switch.plain_models
        for widget in (self._titles["channels"], *channels.values()) if self.body else ():
            widget.setVisible(has_relays or any(map(draft.problem_at, channels)))

    def _make_body(self) -> QWidget:
        head = row(*((self._titles[name], share) for name, share in _SHARES.items()), spacing=4)
        head.addSpacing(30)
        self._list_pixels()
        return frame(column(head, self._lines, self.problem, spacing=3))

    def _list_pixels(self) -> None:
        empty_out(self._lines)
        self._draft.forget_editors(self._key)
        for index, values in enumerate(self._pixels):
            place = Place(self._draft, Pixel, values, f"{self._key}.{index}")
            remove = button("✕", partial(self._remove, index), "quiet", "Remove this pixel")
            remove.setFixedWidth(28)
            fields = [(self._field(place, name), share) for name, share in _SHARES.items()]
            self._lines.addWidget(frame(row(*fields, remove, spacing=4)))

    def _field(self, place: Place, name: str) -> QWidget:
        key, field = place.key_of(name), Pixel.model_fields[name]
        editor = self._draft.editors[key] = Editor(key, field, place.values.get(name))
        editor.setParent(editor.widget)
        editor.edited.connect(lambda: place.put(name, editor.value))
        editor.widget.setToolTip(tooltip(field.description or ""))
        editor.widget.setMinimumWidth(40)
        return editor.widget

    def _add(self) -> None:
        self._pixels.append(_following(self._pixels))
        self._draft.data["bench"].setdefault("switch", {})
        self._changed()

    def _remove(self, index: int) -> None:
        del self._pixels[index]
        if not self._pixels:
            self._draft.data["bench"].pop("switch", None)
        self._changed()

    def _changed(self) -> None:
        self.set_open(True)
        self._list_pixels()
        self._draft.repair()


def _following(pixels: list[dict[str, Any]]) -> dict[str, Any]:
    """The next name, with the next channels. One that the last two pixels share, a common contact, is kept."""
    if not pixels:
        return {"name": ascii_lowercase[0], "channels": [_FIRST_CHANNEL]}
    last, name = pixels[-1], str(pixels[-1].get("name", ""))
    own, before = (
        one if isinstance(one, list) else [] for one in (last.get("channels"), pixels[-2:][0].get("channels"))
    )
    shared = before if len(pixels) > 1 else []
    is_letter = len(name) == 1 and name.lower() in ascii_lowercase[:-1]
    channels = [one if one in shared else one + 1 for one in own]
    return last | {"name": chr(ord(name) + 1) if is_letter else next_name(name), "channels": channels}
