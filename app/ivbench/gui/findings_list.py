"""Findings: problems first, routine notes folded away, and each cure as a way to its field."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from ivbench.findings import Finding, gravest_first
from ivbench.formatting import counted
from ivbench.gui.field_names import with_titles
from ivbench.gui.fold import Fold
from ivbench.gui.widgets import button, column, empty_out, frame, label, restyle, row
from ivbench.present.findings import TONES


class Field(NamedTuple):
    """Where a finding's `option` is set. `reveal` takes the operator there."""

    title: str
    reveal: Callable[[], object]


FieldFinder = Callable[[str], Field | None]


class FindingsList(QWidget):
    """Hidden while there are none. Its owner sets `field_for`, to say where each option is."""

    def __init__(self) -> None:
        super().__init__()
        self.findings: list[Finding] = []
        self.field_for: FieldFinder = lambda _option: None
        self.notes: Fold | None = None
        self._list = column(spacing=5)
        self.setLayout(self._list)
        self.hide()

    def show_findings(self, findings: Iterable[Finding]) -> None:
        findings = gravest_first(findings)
        if findings == self.findings:
            return
        self.findings, was_open = findings, self.notes is not None and self.notes.is_open
        empty_out(self._list)
        notes = [one for one in findings if one.severity == "note"]
        for finding in findings[: len(findings) - len(notes)]:
            self._list.addWidget(self._entry(finding))
        self.notes = None
        if notes:
            title = counted(len(notes), "note")
            self.notes = Fold(title, lambda: frame(column(*map(self._entry, notes), spacing=5)), minor=True)
            self._list.addWidget(self.notes)
            self.notes.set_open(was_open)
        self.setHidden(not findings)

    def _entry(self, finding: Finding) -> QWidget:
        text = label(with_titles(finding.message), "sentence", wrap=True)
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        text.setMinimumWidth(1)
        layout = column(text, spacing=0)
        layout.setContentsMargins(8, 4, 4, 4)
        if finding.option and (field := self.field_for(finding.option)):
            layout.addLayout(row(button(f"{field.title} →", field.reveal, "link", "Go to this field"), None))
        entry = frame(layout, "finding")
        restyle(entry, tone=TONES[finding.severity])
        return entry
