"""The Set up page: the first start's questions, and after that the config in forms."""

import logging
from collections.abc import Sequence, Sized
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QScrollArea, QWidget

from ivbench.config import Config, InvalidConfig, example_configs, load_config, parse_config, save_config
from ivbench.errors import IvbenchError, UsageError
from ivbench.formatting import counted, format_duration
from ivbench.gui import dialogs
from ivbench.gui.field_names import key_and_title, title_of
from ivbench.gui.findings_list import Field
from ivbench.gui.settings import Settings
from ivbench.gui.setup.bench_tools import BenchTools
from ivbench.gui.setup.columns import Columns
from ivbench.gui.setup.destination import Destination
from ivbench.gui.setup.draft import Draft
from ivbench.gui.setup.form import FieldRow
from ivbench.gui.setup.repairs import fit_to_bench
from ivbench.gui.setup.welcome import Welcome
from ivbench.gui.widgets import ElidedLabel, Notice, button, column, frame, menu_button, restyle, row, tooltip
from ivbench.gui.worker import Worker, explain

if TYPE_CHECKING:
    from ivbench.acquisition.bench.check import InstrumentCheck

log = logging.getLogger("ivbench.gui")


class SetupView(QWidget):
    """`wanted` asks for the page to be shown, and `start_wanted` for a run. `changed` carries each valid config."""

    wanted = Signal()
    start_wanted = Signal()
    changed = Signal(object)

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings, self._estimator = settings, Worker(self)
        self.title, self.notice, self.summary = ElidedLabel(role="title"), Notice(), ElidedLabel(role="heading")
        self.simulate, self.destination = QCheckBox("Simulate"), Destination(settings)
        self.simulate.setToolTip("Rehearse on simulated instruments")
        self.tools, self.welcome = BenchTools(lambda: self.draft, self.destination, self.notice), Welcome()
        self._body = column()
        foot = row((self.summary, 2), (self.destination, 3))
        foot.setContentsMargins(14, 8, 14, 8)
        self._head, self._forms = self._make_head(), frame(column((self._body, 1), frame(foot, "card")))
        self.setLayout(column(self._head, self.notice, (self._forms, 1), (self.welcome, 1)))
        self.simulate.toggled.connect(self._switch_bench)
        self.tools.checked.connect(self._show_checks)
        self.tools.found.connect(self._offer_addresses)
        self.welcome.answered.connect(self._leave_welcome)
        self.welcome.demo_wanted.connect(self._start_demo)
        self.welcome.search_wanted.connect(partial(self.tools.search, False))
        self.welcome.simulate.toggled.connect(self.simulate.setChecked)
        self._open_remembered()

    @property
    def config(self) -> Config | None:
        """None while something in the forms is wrong."""
        return self.draft.config

    def next_run(self) -> tuple[Config, Path]:
        """The config as it stands, and a folder that does not exist yet."""
        if not self.welcome.isHidden():
            self._take_answers()
        if self.config is None or self.draft.problems:
            self.reveal(next(iter(self.draft.problems)))
            raise UsageError("The set-up needs correcting first. What is wrong is marked in red.")
        return self.config, self.destination.new_folder(self.config.sample.name, self.simulate.isChecked())

    def change_sample(self, **values: Any) -> None:
        self.draft.data["sample"].update(values)
        self.draft.refill()

    def take_calibration(self, calibrated: Config) -> None:
        assert calibrated.calibration is not None
        self.draft.data["calibration"] = calibrated.calibration.model_dump()
        self.change_sample(irradiance_W_m2=calibrated.sample.irradiance_W_m2)
        self.remember()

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
        settings.data_folder, settings.simulate = self.destination.folder.text(), self.simulate.isChecked()
        settings.batch = self.destination.batch.text()
        if self.config and self.welcome.isHidden():
            settings.setup = _as_data(self.config)

    def set_running(self, running: bool) -> None:
        """The forms stay open, to prepare the next run. The instruments are in use, though."""
        self.tools.running = running
        self.tools.enable()

    def load(self, path: Path, *, example: bool = False) -> None:
        try:
            config = load_config(path)
        except IvbenchError as error:
            self.notice.fail(explain(error))
            return
        self.notice.hide()
        simulate = example or not any(one.address for one in config.bench.instruments.values())
        self._settings.config_path = "" if example else str(path.resolve())
        self._build(_as_data(config), f"Example: {path.stem}" if example else path.name, simulate)

    def ask_for_config(self) -> None:
        start = Path(self._settings.config_path).parent
        for path in dialogs.choose_files(self, "Open a set-up", start, "Config (*.toml)", several=False):
            self.load(path)

    def save(self) -> None:
        if self.config is None or not self.welcome.isHidden():
            self.notice.fail("The set-up cannot be saved yet. Answer the questions, and correct what is marked in red.")
            return
        suggestion = Path(self._settings.config_path or self.destination.data_folder / "bench.toml")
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

    def _make_head(self) -> QWidget:
        examples = {
            f"{name}\t{_description(path)}": partial(self._offer_example, path)
            for name, path in example_configs().items()
        }
        self.examples = menu_button("Examples", examples)
        self.new_button = button("New…", self._ask_again, tip="Start again from the two questions")
        self.open_button = button("Open…", self.ask_for_config, tip="Ctrl+O")
        self.save_button = button("Save…", self.save, tip="Ctrl+S")
        return frame(row((self.title, 1), self.new_button, self.examples, self.open_button, self.save_button))

    def _offer_example(self, path: Path) -> None:
        """Only another example is replaced with no question."""
        replace = partial(self.load, path, example=True)
        if any(self.config == load_config(one) for one in example_configs().values()):
            replace()
            return
        ways = {"Take only its plan": partial(self._take_plan, path), "Replace my set-up": replace}
        self.notice.say(f"The example “{path.stem}” has a bench and a sample of its own.", "accent", dict(ways))

    def _take_plan(self, path: Path) -> None:
        example = _as_data(load_config(path))
        data = deepcopy(self.draft.data) | {"plan": example["plan"], "fit": example.get("fit", {})}
        changes = fit_to_bench(data)
        self._build(data, self.title.text(), self.simulate.isChecked())
        self.notice.say(" ".join([f"Your bench and sample now have the plan of “{path.stem}”.", *changes]), "good")

    def _open_remembered(self) -> None:
        if self._settings.setup:
            try:
                title = Path(self._settings.config_path).name or "Last set-up"
                self._build(_as_data(parse_config(self._settings.setup)), title, self._settings.simulate)
                return
            except InvalidConfig as error:
                self.notice.say("The last set-up is no longer valid. The log says why.", "warn")
                log.warning("%s", error)
        self._build(self.welcome.answers().config_data(), "New set-up", True)
        self._show_welcome(True)

    def _ask_again(self) -> None:
        self.remember()
        self.notice.say("Your answers will replace the present set-up.", "accent", {"Keep it": self._keep})
        self._simulated_before = self.simulate.isChecked()
        self.simulate.setChecked(self.welcome.simulate.isChecked())
        self._show_welcome(True)

    def _keep(self) -> None:
        self.notice.hide()
        self.simulate.setChecked(self._simulated_before)
        self._show_welcome(False)

    def _show_welcome(self, shown: bool) -> None:
        self.welcome.setVisible(shown)
        self._head.setHidden(shown)
        self._forms.setHidden(shown)

    def _take_answers(self) -> None:
        data = self.welcome.answers().config_data()
        self.notice.hide()
        self._settings.config_path = ""
        self._build(data, "New set-up", self.welcome.simulate.isChecked())

    def _leave_welcome(self, measure: bool) -> None:
        try:
            self._take_answers()
        except UsageError as error:
            self.notice.fail(explain(error))
            return
        if measure:
            self.start_wanted.emit()

    def _start_demo(self) -> None:
        self.load(example_configs()["demo"], example=True)
        self.start_wanted.emit()

    def _build(self, data: dict[str, Any], title: str, simulate: bool) -> None:
        old = self.findChild(Columns)
        self.draft = Draft(data, self)
        self.draft.needs_addresses = not simulate
        self.columns = Columns(self.draft, self.simulate, self.tools)
        if old:
            old.setParent(None)
            old.deleteLater()
        self.draft.setParent(self.columns)
        self._body.addWidget(self.columns)
        self.title.setText(title)
        self._checked_bench = self.config and self.config.bench
        self.draft.checked.connect(self._summarise, Qt.ConnectionType.QueuedConnection)
        self.draft.repaired.connect(self.notice.say)
        self.simulate.setChecked(simulate)
        self._show_welcome(False)
        QTimer.singleShot(0, self, self._summarise)
        self.tools.enable()

    def _wrong_rows(self) -> list[FieldRow]:
        return [one for one in self.columns.findChildren(FieldRow) if one.problem.text()]

    def _summarise(self) -> None:
        config = self.config
        restyle(self.summary, tone="bad" if self.draft.problems else "")
        if config is None or self.draft.problems:
            self._estimator.cancel()
            titles = [one.editor.widget.accessibleName() for one in self._wrong_rows()]
            titles = titles or [title_of(key) for key in self.draft.problems]
            self.summary.setText(f"To correct: {', '.join(dict.fromkeys(titles))}")
            return
        self.changed.emit(config)
        self.tools.show_calibration(config)
        if config.bench != self._checked_bench:
            self._checked_bench = config.bench
            self._forget_checks()
        simulate, size = self.simulate.isChecked(), _size(config)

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

    def _switch_bench(self, simulate: bool) -> None:
        self.draft.needs_addresses = not simulate
        self.draft.check()
        self._forget_checks()
        self.tools.enable()

    def _forget_checks(self) -> None:
        for section in self.columns.instruments.values():
            section.status.clear()

    def _offer_addresses(self, addresses: list[str]) -> None:
        self.draft.addresses = addresses
        self.draft.check()
        if self.welcome.isVisible():
            self.welcome.offer(addresses)


def _as_data(config: Config) -> dict[str, Any]:
    return config.model_dump(exclude_defaults=True)


def _description(example: Path) -> str:
    """An example's first line is a comment that says what it shows."""
    return example.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def _size(config: Config) -> str:
    plan = config.plan
    scans = sum(len(sweep.directions) for step in config.conditions for sweep in plan.sweeps if step.includes(sweep))
    axes: dict[str, Sized] = {
        "temperature": plan.temperatures_C,
        "pixel": config.sample.pixels,
        "light level": plan.irradiances_W_m2,
    }
    steps = " × ".join(counted(len(values), noun) for noun, values in axes.items() if len(values) > 1)
    return ": ".join(filter(None, [steps, counted(scans, "sweep")]))
