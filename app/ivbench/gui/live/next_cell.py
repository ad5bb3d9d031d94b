"""What follows a run: how it ended, and then its rest, the same cell again, or the next one."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit

from ivbench.config.sample import Sample
from ivbench.files.batch import next_name
from ivbench.gui.widgets import ElidedLabel, button, column, label, line_edit, restyle, row, tooltip


class NextCell(QFrame):
    """`wanted` carries the sample's keys to measure under. The name is selected, so typing and Enter are enough."""

    wanted = Signal(dict)
    edited = Signal(dict)
    review_wanted = Signal(Path)
    resume_wanted = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "notice")
        self._last: dict[str, str] = {}
        self._measured: set[str] = set()
        self._folder = Path()
        self.message, self.cause = ElidedLabel(), label(wrap=True)
        self.cause.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.resume = button(
            "Resume the run", lambda: self.resume_wanted.emit(self._folder), tip="Measure what it lacks"
        )
        self.name, self.group = line_edit("Next cell's name", width=190), line_edit("Its group", "", "group", 130)
        self.review = button("Review", lambda: self.review_wanted.emit(self._folder), "quiet")
        self.again = button("Measure again", lambda: self.wanted.emit(self._last), tip="Under the same name")
        self.next = button(
            "Next cell  ⏎",
            lambda: self.wanted.emit(self._typed()),
            "primary",
            "Mount it, type its name and press Enter",
        )
        close = button("✕", self.hide, "quiet", "Dismiss")
        this_cell = self.review, self.resume, self.again
        next_cell = label("   Next:", "muted"), self.name, self.group, self.next
        layout = column(row((self.message, 1), *this_cell, *next_cell, close), self.cause, spacing=2)
        layout.setContentsMargins(12, 5, 8, 5)
        self.setLayout(layout)
        for field in (self.name, self.group):
            field.returnPressed.connect(self.next.click)
            field.textEdited.connect(self._pass_on)
        self.name.textChanged.connect(lambda text: self.next.setEnabled(bool(text.strip())))
        self.hide()

    def tell(self, text: str, cause: str, tone: str, *, resumable: bool) -> None:
        self.message.setText(text)
        self.cause.setText(cause)
        self.cause.setVisible(bool(cause))
        self.resume.setVisible(resumable)
        restyle(self, tone=tone)

    def offer(self, folder: Path, done: Sample, in_the_forms: Sample) -> None:
        """The forms may already hold the next cell, prepared while this one was measured."""
        self._folder, self._last = folder, {"name": done.name, "group": done.group}
        self._measured.add(done.name)
        name = in_the_forms.name
        while name in self._measured:
            name = next_name(name)
        self.name.setText(name)
        self.group.setText(in_the_forms.group)
        self.review.setToolTip(tooltip(str(folder)))
        self.show()
        focused = QApplication.focusWidget()
        if not (isinstance(focused, QLineEdit) and focused.isVisible()):
            self.name.setFocus()
        self.name.selectAll()

    def follow(self, in_the_forms: Sample) -> None:
        """What is typed here goes to the forms, and the other way, so Start and Next cell then do the same."""
        if in_the_forms.name not in (self._last.get("name"), self._typed()["name"]):
            self.name.setText(in_the_forms.name)
        if in_the_forms.group != self._typed()["group"]:
            self.group.setText(in_the_forms.group)

    def _pass_on(self) -> None:
        if self.name.isModified() and self._typed()["name"]:
            self.edited.emit(self._typed())
        else:
            self.edited.emit({"group": self._typed()["group"]})

    def _typed(self) -> dict[str, str]:
        return {"name": self.name.text().strip(), "group": self.group.text().strip()}
