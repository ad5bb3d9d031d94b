"""The self-test on a resistor: what to connect, how it goes, and what it found."""

import threading
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QWidget

from ivbench.acquisition.events import Listener
from ivbench.acquisition.selftest import SelfTest, self_test, suggested_ohms
from ivbench.config import Config
from ivbench.errors import UsageError
from ivbench.gui.findings_list import FindingsList
from ivbench.gui.numbers import number_text, parse_number
from ivbench.gui.table_view import TableView
from ivbench.gui.widgets import Notice, button, card, column, empty_out, label, line_edit, row, scrolling
from ivbench.gui.worker import Worker
from ivbench.present.self_test import self_test_digest
from ivbench.present.table import Table

_WHAT_TO_DO = (
    "Put a known resistor in the cell's place, with all the leads on it. The test tries each meter and range, the "
    "sense leads, the shutter and the thermometer, within the sample's limits."
)
_NOISE_TIP = "Puts it under Uncertainty. A resistor does not see the lamp, so state the lamp's flicker there too."
_ROW_PX, _HEADER_PX = 26, 34


class SelfTestDialog(QDialog):
    """Closing it stops the test. `noise_accepted` carries keys for the config's uncertainty."""

    noise_accepted = Signal(dict)

    def __init__(
        self, parent: QWidget, config: Config, simulate: bool, folder: Path, worker: Worker, listener: Listener
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Self-test" + " (simulated)" * simulate)
        self._run: Callable[..., SelfTest] = partial(self_test, config, simulate=simulate, listener=listener)
        self._folder, self._worker = folder, worker
        self.stop = threading.Event()
        self.outcome: SelfTest | None = None
        self.ohms = line_edit("Resistor", number_text(suggested_ohms(config)), width=110)
        self.run_button = button("Run the test", self._start, "primary")
        self.run_button.setDefault(True)
        self.stop_button = button("■  Stop", self.stop.set, "danger")
        self.use_noise = button("Use the measured noise", self._accept_noise, tip=_NOISE_TIP)
        self.notice, self.findings, self._tables = Notice(closable=False), FindingsList(), column()
        controls = row(label("Resistor", "muted"), self.ohms, label("Ω"), self.run_button, self.stop_button, None)
        found = card(scrolling(column(self.findings, self._tables, None)))
        foot = row(None, self.use_noise, button("Close", self.reject))
        self.setLayout(column(label(_WHAT_TO_DO, wrap=True), controls, self.notice, (found, 1), foot, margin=14))
        self.resize(min(900, parent.width()), min(680, parent.height()))
        self.finished.connect(self.stop.set)
        worker.busy_changed.connect(self._enable)
        self._enable()

    def _start(self) -> None:
        try:
            ohms = parse_number(self.ohms.text(), "Ω")
        except UsageError as error:
            self.notice.fail(str(error))
            return
        self.stop.clear()
        self.outcome = None
        empty_out(self._tables)
        self.findings.show_findings(())
        trace = self._folder / f"self-test_{datetime.now():%Y-%m-%d_%H%M%S}.log"
        progress = partial(self._worker.post, lambda part: self.notice.say(f"Testing: {part}"))
        self.notice.say("Connecting…")

        def job() -> SelfTest:
            trace.parent.mkdir(parents=True, exist_ok=True)
            return self._run(ohms, trace_file=trace, progress=progress, stop=self.stop)

        self._worker.submit(job, self._show, self.notice.fail)

    def _show(self, outcome: SelfTest) -> None:
        self.outcome, digest = outcome, self_test_digest(outcome)
        verdict = "stopped" if self.stop.is_set() else "passed" if outcome.passed else "failed"
        tone = {"stopped": "accent", "passed": "good", "failed": "bad"}[verdict]
        self.notice.say(f"{digest.title}: {verdict}. Every exchange is in {outcome.trace_file}.", tone)
        self.findings.show_findings(digest.findings)
        for table in (block for block in digest.lead if isinstance(block, Table)):
            self._tables.addWidget(view := TableView())
            view.show_table(table)
            view.setFixedHeight(_HEADER_PX + _ROW_PX * len(table.rows))
        self._enable()

    def _enable(self) -> None:
        """The simulator's noise must never become the error bars of a real bench."""
        found = self.outcome
        self.run_button.setEnabled(not self._worker.busy)
        self.stop_button.setEnabled(self._worker.busy)
        self.use_noise.setEnabled(bool(found and found.passed and found.uncertainty and not found.simulated))

    def _accept_noise(self) -> None:
        assert self.outcome is not None
        self.noise_accepted.emit(dict(self.outcome.uncertainty))
        self.accept()
