"""The Set up page: the config in forms, where the runs go, and a test of the connections."""

import logging
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QScrollArea, QWidget

from ivbench.config import Config, InvalidConfig, example_configs, load_config, parse_config, save_config
from ivbench.errors import IvbenchError, UsageError
from ivbench.files.batch import folder_name, next_cell
from ivbench.formatting import counted, format_duration
from ivbench.gui import dialogs
from ivbench.gui.findings_list import Field
from ivbench.gui.settings import Settings
from ivbench.gui.setup.columns import Columns
from ivbench.gui.setup.draft import Draft
from ivbench.gui.setup.form import FieldRow
from ivbench.gui.setup.options import key_and_title
from ivbench.gui.widgets import (
    ElidedLabel,
    Notice,
    button,
    column,
    frame,
    label,
    line_edit,
    menu_button,
    restyle,
    row,
    tooltip,
)
from ivbench.gui.worker import Worker, explain
from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError

if TYPE_CHECKING:
    from ivbench.acquisition.bench.check import InstrumentCheck

log = logging.getLogger("ivbench.gui")


class SetupView(QWidget):
    """`wanted` asks for the page to be shown."""

    wanted = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings, self._running = settings, False
        self.worker, self._estimator = Worker(self), Worker(self)
        self.title, self.notice, self.summary = ElidedLabel(role="title"), Notice(), ElidedLabel(role="heading")
        self.simulate = QCheckBox("Simulate the instruments")
        self.folder = line_edit("Folder for runs", settings.data_folder)
        self.batch = line_edit("Batch", settings.batch, "none", width=150)
        self.batch.setToolTip(tooltip("Name a batch to measure one cell after another into it, and screen them."))
        self.test = button("Test connections", self.test_connections)
        searches = {"On GPIB, USB and serial ports": False, "On the local network too": True}
        self.find_button = menu_button("Find instruments", {k: partial(self.search, v) for k, v in searches.items()})
        self._bench_foot = frame(row(self.test, self.find_button, None))
        self._bench_foot.setContentsMargins(0, 4, 0, 0)
        self._body = column()
        self.setLayout(column(self._make_head(), self.notice, (self._body, 1), self._make_foot()))
        self.simulate.toggled.connect(self._switch_bench)
        self.worker.failed.connect(self.notice.fail)
        self.worker.busy_changed.connect(self._enable)
        self._build(*self._remembered())

    @property
    def config(self) -> Config | None:
        """None while something in the forms is wrong."""
        return self.draft.config

    @property
    def batch_folder(self) -> Path | None:
        name = self.batch.text().strip()
        return self._data_folder() / folder_name(name) if name else None

    def next_run(self) -> tuple[Config, Path]:
        """The config as it stands, and a folder that does not exist yet. In a batch the sample gets the next number."""
        if self.config is None or self.draft.problems:
            self.reveal(next(iter(self.draft.problems)))
            raise UsageError("The set-up needs correcting first. What is wrong is marked in red.")
        if self.batch_folder:
            name, folder = next_cell(self.batch_folder, self.config.sample.name)
            self.draft.editors["sample.name"].widget.setProperty("text", name)
            return self.config, folder
        name = folder_name(f"{datetime.now():%Y-%m-%d %H%M%S} {self.config.sample.name}")
        folder = self._data_folder() / (f"{name}_simulated" if self.simulate.isChecked() else name)
        return self.config, next_cell(folder.parent, f"{folder.name} 2")[1] if folder.exists() else folder

    def field_for(self, option: str) -> Field | None:
        found = key_and_title(option)
        return found and Field(f"Set up: {found[1]}", partial(self.reveal, found[0]))

    def reveal(self, key: str) -> None:
        self.wanted.emit()
        if editor := self.draft.editor_at(key):
            widget = editor.widget
            widget.setFocus()
            area = next(one for one in self.findChildren(QScrollArea) if one.isAncestorOf(widget))
            QTimer.singleShot(0, widget, lambda: area.ensureWidgetVisible(widget))

    def remember(self) -> None:
        """A set-up that is not valid is left out, so the last valid one comes back."""
        settings = self._settings
        settings.data_folder, settings.simulate = self.folder.text(), self.simulate.isChecked()
        settings.batch = self.batch.text()
        if self.config:
            settings.setup = self.config.model_dump(exclude_defaults=True)

    def set_running(self, running: bool) -> None:
        """The forms stay open, to prepare the next run. The instruments are in use, though."""
        self._running = running
        self._enable()

    def load(self, path: Path, *, example: bool = False) -> None:
        try:
            config = load_config(path)
        except IvbenchError as error:
            self.notice.fail(explain(error))
            return
        self.notice.hide()
        simulate = example or not any(one.address for one in config.bench.instruments.values())
        self._settings.config_path = "" if example else str(path.resolve())
        self._build(config, f"Example: {path.stem}" if example else path.name, simulate)

    def save(self) -> None:
        if self.config is None:
            self.notice.fail("The set-up cannot be saved yet. Correct what is marked in red.")
            return
        suggestion = Path(self._settings.config_path or self._data_folder() / "bench.toml")
        if path := dialogs.choose_destination(self, "Save the set-up", suggestion, {".toml": "Config"}):
            try:
                if path.suffix.lower() != ".toml":
                    raise UsageError(f"{path.name} is not the name of a config. End it in .toml.")
                save_config(self.config, path)
            except IvbenchError as error:
                self.notice.fail(explain(error))
                return
            self._settings.config_path = str(path)
            self.title.setText(path.name)
            self.notice.say(f"The set-up is saved as {path}.", "good")

    def test_connections(self) -> None:
        config, simulate = self.config, self.simulate.isChecked()
        if config is None or self.draft.problems:
            self.notice.fail("Correct what is marked in red, then test the connections.")
            return

        def job() -> "Sequence[InstrumentCheck]":
            from ivbench.acquisition.bench.check import check_bench

            return check_bench(config, simulate)

        self.notice.say("Asking each instrument who it is…")
        self.worker.submit(job, self._show_checks)

    def search(self, network: bool) -> None:
        library = self.draft.data["bench"].get("visa_library", "")

        def job() -> list[str]:
            try:
                return catalog.discover(library, network)
            except InstrumentError as error:
                raise IvbenchError(str(error)) from error

        self.notice.say("Searching…")
        self.worker.submit(job, self._show_found)

    def _make_head(self) -> QWidget:
        examples = {name: partial(self.load, path, example=True) for name, path in example_configs().items()}
        self.examples = menu_button("Examples", examples)
        self.open_button, self.save_button = button("Open…", self._ask_for_config), button("Save…", self.save)
        return frame(row((self.title, 1), self.examples, self.open_button, self.save_button))

    def _make_foot(self) -> QWidget:
        where = label("Save runs in", "muted"), (self.folder, 2), button("Browse…", self._ask_for_folder)
        layout = row((self.summary, 3), *where, label("  Batch", "muted"), self.batch)
        layout.setContentsMargins(14, 8, 14, 8)
        return frame(layout, "card")

    def _remembered(self) -> tuple[Config, str, bool]:
        if self._settings.setup:
            try:
                title = Path(self._settings.config_path).name or "Last set-up"
                return parse_config(self._settings.setup), title, self._settings.simulate
            except InvalidConfig as error:
                self.notice.say("The last set-up is no longer valid, so this is the demo. The log says why.", "warn")
                log.warning("%s", error)
        self._settings.config_path = ""
        return load_config(example_configs()["demo"]), "Demo bench", True

    def _build(self, config: Config, title: str, simulate: bool) -> None:
        old = self.findChild(Columns)
        data: dict[str, Any] = config.model_dump(exclude_defaults=True)
        self.draft = Draft(data, self)
        self.draft.needs_addresses = not simulate
        self.columns = Columns(self.draft, self.simulate, self._bench_foot)
        if old:
            old.setParent(None)
            old.deleteLater()
        self.draft.setParent(self.columns)
        self._body.addWidget(self.columns)
        self.title.setText(title)
        self._checked_bench = config.bench
        self.draft.checked.connect(self._summarise, Qt.ConnectionType.QueuedConnection)
        self.simulate.setChecked(simulate)
        QTimer.singleShot(0, self, self._summarise)
        self._enable()

    def _wrong_rows(self) -> list[FieldRow]:
        return [one for one in self.columns.findChildren(FieldRow) if one.problem.text()]

    def _summarise(self) -> None:
        config = self.config
        restyle(self.summary, tone="bad" if self.draft.problems else "")
        if config is None or self.draft.problems:
            self._estimator.cancel()
            titles = [one.editor.widget.accessibleName() for one in self._wrong_rows()]
            self.summary.setText(f"To correct: {', '.join(dict.fromkeys(titles or self.draft.problems))}")
            return
        if config.bench != self._checked_bench:
            self._checked_bench = config.bench
            self._forget_checks()
        simulate = self.simulate.isChecked()
        scans = sum(len(sweep.directions) for sweep in config.plan.sweeps)
        size = f"{counted(len(config.setpoints_K), 'temperature')} × {counted(scans, 'sweep')}"

        def job() -> str:
            from ivbench.acquisition.engine.schedule import estimate_duration

            return f"{size}, about {format_duration(estimate_duration(config, simulate))}"

        self._estimator.submit(job, self.summary.setText, lambda _: self.summary.setText(size))

    def _show_checks(self, checks: "Sequence[InstrumentCheck]") -> None:
        for check in checks:
            status = self.columns.instruments[check.role].status
            status.setText("✕ failed" if check.error else "✓ answers")
            status.setToolTip(tooltip(str(check.error or check.identity)))
            restyle(status, tone="bad" if check.error else "good")
            log.info("%s: %s", check.role, check.error or check.identity)
        errors = [str(check.error) for check in checks if check.error]
        notes = [note for check in checks for note in check.notes]
        verdict = errors or [f"Every {'simulated ' * self.simulate.isChecked()}instrument answers."]
        self.notice.say("\n".join(verdict + notes), "bad" if errors else "warn" if notes else "good")

    def _switch_bench(self, simulate: bool) -> None:
        self.draft.needs_addresses = not simulate
        self.draft.check()
        self._forget_checks()
        self._enable()

    def _forget_checks(self) -> None:
        for section in self.columns.instruments.values():
            section.status.clear()

    def _show_found(self, addresses: list[str]) -> None:
        self.draft.addresses = addresses
        self.draft.check()
        if addresses:
            self.notice.say(f"Found {', '.join(addresses)}. Pick them under each instrument's Address.", "good")
        else:
            self.notice.say("No instrument was found. Check cables and power, or type the address.", "warn")

    def _enable(self) -> None:
        free = not (self._running or self.worker.busy)
        self.test.setEnabled(free)
        self.find_button.setEnabled(free and not self.simulate.isChecked())

    def _data_folder(self) -> Path:
        return Path(self.folder.text().strip() or Settings().data_folder).expanduser()

    def _ask_for_config(self) -> None:
        start = Path(self._settings.config_path).parent
        for path in dialogs.choose_files(self, "Open a set-up", start, "Config (*.toml)", several=False):
            self.load(path)

    def _ask_for_folder(self) -> None:
        if path := dialogs.choose_folder(self, "Save runs in", self._data_folder()):
            self.folder.setText(str(path))
