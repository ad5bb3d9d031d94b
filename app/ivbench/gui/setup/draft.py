"""The config as it stands in the forms, which may not be valid yet."""

from typing import Any

from PySide6.QtCore import QObject, Signal

from ivbench.config import Config, InvalidConfig, parse_config
from ivbench.gui.field_names import with_titles
from ivbench.gui.setup.editors import Editor
from ivbench.gui.setup.repairs import fit_to_bench

_NO_ADDRESS = "Type its VISA address, such as GPIB0::24::INSTR, or use Find instruments."


class Draft(QObject):
    """Forms write into `data` and call `check`. `problems` are by dotted key.

    config: None while there is a problem, other than a missing address.

    editors: those that have been built, by dotted key.
    addresses: the instruments that a search has found.
    """

    checked = Signal()
    wanted = Signal(str)
    refilled = Signal()
    repaired = Signal(str)

    def __init__(self, data: dict[str, Any], parent: QObject) -> None:
        super().__init__(parent)
        self.data = data
        self.config: Config | None = None
        self.problems: dict[str, str] = {}
        self.editors: dict[str, Editor] = {}
        self.addresses: list[str] = []
        self.needs_addresses = False
        self.check()

    def check(self) -> None:
        try:
            self.config, self.problems = parse_config(self.data), {}
        except InvalidConfig as error:
            self.config, self.problems = None, dict(error.problems)
        for key in self.problems.keys() & self.editors.keys():
            self.problems[key] = self.editors[key].error or self.problems[key]
        if self.config and self.needs_addresses:
            missing = [role for role, one in self.config.bench.instruments.items() if not one.address]
            self.problems = {f"bench.{role}.address": _NO_ADDRESS for role in missing}
        self.checked.emit()

    def refill(self) -> None:
        """After `data` was changed other than through its forms."""
        self.refilled.emit()
        self.check()

    def repair(self) -> None:
        """After an instrument has left the bench."""
        changes = fit_to_bench(self.data)
        self.refill()
        if changes:
            self.repaired.emit(" ".join(changes))

    def problem_at(self, key: str) -> str:
        """The first problem with this key or with anything under it."""
        found = next((text for at, text in self.problems.items() if f"{at}.".startswith(f"{key}.")), "")
        titled = with_titles(found)
        return titled[:1].upper() + titled[1:]

    def editor_at(self, key: str) -> Editor | None:
        """Opens the folds above it. Each one that opens builds those inside it."""
        for _ in range(key.count(".") + 1):
            self.wanted.emit(key)
        return self.editors.get(key)

    def forget_editors(self, prefix: str) -> None:
        self.editors = {key: editor for key, editor in self.editors.items() if not key.startswith(prefix)}
