"""The buttons that drive a run, and what the operator is told and asked along the way."""

import logging
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QWidget

from ivbench.acquisition import events
from ivbench.config import Config
from ivbench.errors import IvbenchError
from ivbench.findings import is_of_the_fit
from ivbench.formatting import counted
from ivbench.gui.field_names import with_titles
from ivbench.gui.live.alarm import Alarm
from ivbench.gui.live.calibration import CalibrationRun
from ivbench.gui.live.next_cell import NextCell
from ivbench.gui.live.runner import Runner
from ivbench.gui.live.status import StatusStrip
from ivbench.gui.settings import Settings
from ivbench.gui.setup.view import SetupView
from ivbench.gui.widgets import Choice, Notice, button, frame, label, restyle, row
from ivbench.gui.worker import explain

log = logging.getLogger("ivbench.gui")
_MAY_CHANGE = {"settle", "checks", "check_points"}
GO_ON = "Done, go on  ⏎"
SPEEDS = {"3× speed": 3.0, "10× speed": 10.0, "100× speed": 100.0, "Fastest": math.inf, "Real time": 1.0}


class RunControl(QWidget):
    """`notice` tells how the run goes, `prompt` waits for the operator, `alarm` warns of an unsafe bench, and
    `next_cell` follows a run.
    """

    starting = Signal()
    refused = Signal()
    review_wanted = Signal(Path)

    def __init__(self, setup: SetupView, status: StatusStrip, settings: Settings) -> None:
        super().__init__()
        self._setup, self._status, self._settings = setup, status, settings
        self._simulated, self._paused, self._warnings = False, False, 0
        self._shutter_reminder = ""
        self.runner = Runner(self)
        self.notice, self.prompt, self.alarm, self.next_cell = Notice(), Notice(closable=False), Alarm(), NextCell()
        self._config: Config | None = None
        self._spoilt: list[str] = []
        self._standing_notice = ""
        self._refusal = ""
        self.calibration: CalibrationRun | None = None
        self.speed = Choice(sorted(SPEEDS, key=SPEEDS.__getitem__))
        self.speed.setCurrentText(settings.speed if settings.speed in SPEEDS else next(iter(SPEEDS)))
        self.speed.setAccessibleName("Speed of the simulation")
        self.badge = frame(row(label("  SIMULATION "), self.speed, margin=3), "simulation")
        self.badge.setFixedHeight(34)
        self.start_button = button("▶  Start", self.start, "primary", "Run the plan (F5)")
        self.start_button.setShortcut(QKeySequence("F5"))
        self.pause_button = button("Pause", self._toggle_pause, tip="Switch the output off and wait")
        self.skip_button = button("Skip", self._skip, tip="Go on to the next temperature, pixel or light level")
        self.stop_button = button("■  Stop (Esc)", self.stop, "danger", "Close the shutter and switch the output off")
        self.stop_action = QAction(self)
        self.stop_action.setShortcut(QKeySequence(Qt.Key.Key_Escape))
        self.stop_action.setAutoRepeat(False)  # An Esc that is held to close a dialog must not go on to stop the run.
        self.addAction(self.stop_action)
        self.pause_button.setMinimumWidth(84)
        self.start_button.setMinimumWidth(110)
        self.setLayout(row(self.badge, self.start_button, self.pause_button, self.skip_button, self.stop_button))
        self.stop_action.triggered.connect(self.stop)
        self.speed.currentTextChanged.connect(self._change_speed)
        self.runner.happened.connect(self.alarm.follow)
        self.runner.happened.connect(self._follow)
        self.alarm.changed.connect(status.show_alarm)
        self.next_cell.wanted.connect(self._measure_cell)
        self.next_cell.review_wanted.connect(self.review_wanted)
        self.next_cell.resume_wanted.connect(self.resume)
        self.next_cell.edited.connect(lambda sample: setup.change_sample(**sample))
        setup.changed.connect(lambda config: self.next_cell.follow(config.sample))
        setup.changed.connect(self._withdraw_refusal)
        setup.tools.calibration_wanted.connect(self._calibrate)
        setup.start_wanted.connect(self.start)
        setup.tools.happened.connect(self.alarm.follow)
        setup.tools.happened.connect(status.follow)
        for signal in (self.runner.running_changed, setup.simulate.toggled, setup.tools.worker.busy_changed):
            signal.connect(self._show_state)
        self._show_state()

    def start(self) -> None:
        try:
            config, folder = self._setup.next_run()
        except IvbenchError as error:
            self.notice.fail(explain(error))
            self._refusal = self.notice.message.text()
            self.refused.emit()
            return
        self._launch(config, folder, simulate=self._setup.simulate.isChecked())

    def resume(self, path: Path) -> None:
        """With the run's own config, but for what a failure may have asked to have changed in the forms.

        Those with the same plan give the addresses. With the same sample too, they give its limits and the tests.
        """
        from ivbench.files.run_folder import RunFolder

        try:
            folder = RunFolder(path)
        except IvbenchError as error:
            self.notice.fail(explain(error))
            return
        now, config, addresses = self._setup.config, folder.config, {}
        if now and now.plan.model_dump(exclude=_MAY_CHANGE) == config.plan.model_dump(exclude=_MAY_CHANGE):
            roles = () if folder.simulated else now.bench.instruments.keys() & config.bench.instruments.keys()
            addresses = {role: address for role in roles if (address := now.bench.instruments[role].address)}
            if now.sample.model_dump(exclude={"limits"}) == config.sample.model_dump(exclude={"limits"}):
                config = config.model_copy(update={"sample": now.sample, "plan": now.plan, "operator": now.operator})
        self._launch(config, path, simulate=folder.simulated, resume=True, resources=addresses)

    def offer_to_resume(self) -> None:
        path = Path(self._settings.last_run)
        if self._settings.last_run and path.is_dir():
            self.notice.say(f"The last run, {path.name}, did not finish.", "accent", self._ways_on(path))

    def stop(self) -> None:
        if self.runner.session:
            self.runner.session.stop()
            self._status.activity.setText("Stopping")

    def stop_and_wait(self) -> None:
        """Of whatever is driving the bench."""
        self.runner.stop_and_wait()
        self._setup.tools.stop_and_wait()

    def confirm(self) -> None:
        """Answer the prompt, if there is one."""
        if self.runner.session and not self.prompt.isHidden():
            self.prompt.hide()
            self.runner.session.confirm()

    def _withdraw_refusal(self) -> None:
        """Once the set-up is valid again, unless something else has been said since."""
        if self.notice.message.text() == self._refusal:
            self.notice.hide()

    def _calibrate(self) -> None:
        if self.runner.running:
            return
        self._setup.notice.hide()
        simulate = self._setup.simulate.isChecked()
        try:
            self.calibration = run = CalibrationRun(self._setup.next_run()[0], simulate)
        except IvbenchError as error:
            self.notice.fail(explain(error))
            return
        self._launch(run.config, run.folder, simulate=simulate, analyse=False)
        if not self.runner.running:
            self.calibration = None

    def _end_calibration(self, run: CalibrationRun, end: events.RunFinished) -> None:
        from ivbench.present.budget import calibration_text

        try:
            if end.state != "complete":
                raise IvbenchError(f"The irradiance was not calibrated. {end.message}")
            config = run.outcome()
            assert config.calibration is not None
            sequel = "A rehearsal does not replace the real calibration."
            if not run.would_replace_a_real_one:
                sequel = "Put the sample back."
                self._setup.take_calibration(config)
                self._settings.save()
            self.notice.say(f"The irradiance is {calibration_text(config.calibration)}. {sequel}", "good")
        except IvbenchError as error:
            self.notice.fail(explain(error))
        finally:
            run.discard()
            self.calibration = None

    def _measure_cell(self, sample: dict[str, str]) -> None:
        self._setup.change_sample(**sample)
        self.start()

    def _launch(self, config: Config, folder: Path, *, simulate: bool, **options: Any) -> None:
        if self.runner.running or self._setup.tools.worker.busy:
            self.notice.say("The instruments are in use. Try again when they are free.", "warn")
            return
        self._simulated, self._paused, self._warnings = simulate, False, 0
        self._status.speed = SPEEDS[self.speed.currentText()] if simulate else 1.0
        self.notice.hide()
        if not self.calibration:
            self.starting.emit()
        try:
            self.runner.start(config, folder, simulate=simulate, speed=self._status.speed, **options)
        except IvbenchError as error:
            self.notice.fail(explain(error))
            self.refused.emit()
            return
        self._config, self._spoilt, self._standing_notice = config, [], ""
        self.next_cell.hide()
        self._status.begin(has_thermometer=config.bench.temperature is not None)

    def _skip(self) -> None:
        if session := self.runner.session:
            session.skip_step()
            self._paused = False
            self._show_state()

    def _toggle_pause(self) -> None:
        if session := self.runner.session:
            self._paused = not self._paused
            (session.pause if self._paused else session.resume)()
            self._show_state()

    def _change_speed(self, name: str) -> None:
        self._settings.speed = name
        if self.runner.session and self._simulated:
            self._status.speed = SPEEDS[name]
            self.runner.session.set_speed(SPEEDS[name])

    def _show_state(self) -> None:
        running = self.runner.running
        self._setup.set_running(running)
        self.badge.setVisible(self._simulated if running else self._setup.simulate.isChecked())
        # No button moves or changes its meaning, so a double click cannot do something else.
        self.start_button.setEnabled(not running and not self._setup.tools.worker.busy)
        self.pause_button.setText("Resume" if running and self._paused else "Pause")
        for control in (self.pause_button, self.skip_button, self.stop_button, self.stop_action):
            control.setEnabled(running)

    def _follow(self, happened: Sequence[events.Event]) -> None:
        self._status.follow(happened)
        for event in happened:
            match event:
                case events.RunStarted() if not self.calibration:
                    log.info("Measuring into %s", event.folder)
                    self._settings.newest_run = str(event.folder.resolve())
                    self._remember(event.folder)
                case events.BenchState():
                    self._shutter_reminder = " The shutter is still open." if event.shutter_open else ""
                case events.SweepFinished() if event.sweep.spoilt:
                    self._spoilt.append(event.sweep.spoilt.message)
                case events.SweepFinished() if event.sweep.complete:
                    self._standing_notice = ""
                case events.PixelFailed():
                    log.info("%s", event.pixel.message)
                case events.StepStarted():
                    self.prompt.hide()
                case events.Notice():
                    self._pass_on(event)
                case events.PromptRequested():
                    self.prompt.say(event.text, "warn", {GO_ON: self.confirm})
                    restyle(self.prompt.buttons[GO_ON], role="primary")
                    QApplication.alert(self.window())
                case events.RunFinished():
                    self._finish(event)

    def _remember(self, unfinished: Path | None) -> None:
        self._settings.last_run = str(unfinished.resolve()) if unfinished else ""
        self._setup.remember()
        self._settings.save()

    def _pass_on(self, notice: events.Notice) -> None:
        log.info("%s", f"{notice.text}\n{notice.details}".strip())
        if notice.level != "info" and notice.text not in self.alarm.warnings:
            self._warnings += notice.level == "warning"
            self._standing_notice = notice.text
            self.notice.say(with_titles(notice.text), "warn" if notice.level == "warning" else "bad")

    def _finish(self, end: events.RunFinished) -> None:
        self.prompt.hide()
        log.info("The run ended: %s. %s", end.state, " ".join([end.message, *end.unconfirmed]))
        QApplication.alert(self.window())
        if self.calibration:
            self._end_calibration(self.calibration, end)
            return
        if end.folder is None:
            self.notice.say(with_titles(end.message), "bad" if end.state == "failed" else "accent")
            self.refused.emit()
            return
        if end.state == "complete":
            self._remember(None)
        assert self._config is not None
        done, now = self._config.sample, self._setup.config
        self.notice.hide()
        self._tell_the_end(done.name, end)
        self.next_cell.offer(end.folder, done, now.sample if now else done)

    def _tell_the_end(self, name: str, end: events.RunFinished) -> None:
        """In one banner, which takes over whatever the run's last notice still has to say."""
        complete, sweeps = end.state == "complete", end.results.sweeps if end.results else ()
        grave = [
            one for sweep in sweeps for one in sweep.findings if one.severity == "problem" and not is_of_the_fit(one)
        ]
        ending = {"complete": "is complete and saved", "stopped": "was stopped"}.get(end.state, "did not finish")
        text, cause = f"{name} {ending}.{self._shutter_reminder}", self._standing_notice
        if end.state == "failed":
            cause = end.message
        elif complete and self._spoilt:
            cause = f"Spoilt, and measured again: {counted(len(self._spoilt), 'sweep')}. {self._spoilt[-1]}"
        if grave:
            text += f" {with_titles(grave[0].message)}"
        elif self._warnings:
            text += f" The log has {counted(self._warnings, 'warning')}."
        usual = "warn" if self._warnings or cause else "good" if complete else "accent"
        tone = "bad" if grave or end.state == "failed" else usual
        self.next_cell.tell(text, with_titles(cause), tone, resumable=not complete)

    def _ways_on(self, folder: Path) -> dict[str, Callable[[], object]]:
        return {"Resume the run": partial(self.resume, folder), "Review": partial(self.review_wanted.emit, folder)}
