"""The red banner for what may still be switched on."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from PySide6.QtCore import Signal

from ivbench.acquisition import events
from ivbench.gui.widgets import Notice


class Alarm(Notice):
    """A warning stays until that very instrument confirms its state, or the operator says that it was seen to.

    An instrument that never answered was never switched on, and raises none.
    """

    changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__(closable=False)
        self._warnings: dict[tuple[str, str], str] = {}
        self._in_this_run: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    def follow(self, happened: Sequence[events.Event]) -> None:
        for event in happened:
            match event:
                case events.SafetyStep() if event.confirmed:
                    self._confirm([event.identity], event.state)
                case events.SafetyStep() if event.identity:
                    self._warnings[event.identity, event.state] = event.warning
                    self._show()
                case events.RunStarted():
                    # A run begins by switching the source off, and reading that back.
                    self._in_this_run = list(event.identities.values())
                    self._confirm(self._in_this_run, "output_on")
                case events.BenchState():
                    for state in (name for name, value in asdict(event).items() if value is not None):
                        self._confirm(self._in_this_run, state)
                case events.RunFinished():
                    self._in_this_run = []

    def _confirm(self, identities: Iterable[str], state: str) -> None:
        if [identity for identity in identities if self._warnings.pop((identity, state), None)]:
            self._show()

    def _dismiss(self) -> None:
        self._warnings.clear()
        self._show()

    def _show(self) -> None:
        self.say("\n".join(self.warnings), "alarm", {"I have made it safe by hand": self._dismiss})
        self.changed.emit(bool(self._warnings))
