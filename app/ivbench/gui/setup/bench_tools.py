"""The buttons under the instruments: whatever talks to the bench outside a run."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ivbench.acquisition.events import Event
from ivbench.config import Config
from ivbench.errors import IvbenchError
from ivbench.formatting import format_age
from ivbench.gui.field_names import with_titles
from ivbench.gui.setup.destination import Destination
from ivbench.gui.setup.draft import Draft
from ivbench.gui.widgets import Notice, button, column, label, menu_button, restyle, row, tooltip
from ivbench.gui.worker import Worker
from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError

if TYPE_CHECKING:
    from ivbench.acquisition.bench.check import InstrumentCheck
    from ivbench.gui.setup.self_test import SelfTestDialog
    from ivbench_drivers.buses import Search

log = logging.getLogger("ivbench.gui")
_SEARCHES = {"On GPIB, USB and serial ports": False, "On the local network too": True}


class BenchTools(QWidget):
    """One `worker` does it all, so the instruments have one user at a time. `checked` carries `InstrumentCheck`s.

    `happened` carries the bench's events, as in a run.
    """

    checked = Signal(object)
    found = Signal(list)
    calibration_wanted = Signal()
    happened = Signal(object)

    def __init__(self, draft: Callable[[], Draft], destination: Destination, notice: Notice) -> None:
        super().__init__()
        self._draft, self._notice, self.running = draft, notice, False
        self.worker, self._destination = Worker(self), destination
        self.dialog: SelfTestDialog | None = None
        self.self_test = button("Self-test…", self._open_self_test, tip="Try the whole bench on a known resistor")
        self.test = button("Test connections", self.test_connections, tip="Ask each instrument who it is")
        self.find_button = menu_button("Find instruments", {k: partial(self.search, v) for k, v in _SEARCHES.items()})
        self.calibrate = button("Calibrate…", self._offer_calibration, tip="Set the irradiance from a reference cell")
        self.calibration = label(role="small", wrap=True)
        buttons = row(self.test, self.find_button, None), row(self.self_test, self.calibrate, None)
        self.setLayout(column(*buttons, self.calibration, spacing=6))
        self.setContentsMargins(0, 4, 0, 0)
        self.worker.failed.connect(notice.fail)
        self.worker.busy_changed.connect(self.enable)

    def enable(self) -> None:
        self.setEnabled(not (self.running or self.worker.busy))
        self.find_button.setVisible(self._draft().needs_addresses)

    def test_connections(self) -> None:
        from ivbench.acquisition.bench.check import check_bench

        if config := self._sound_config():
            self._notice.say("Asking each instrument who it is…")
            job = partial(check_bench, config, not self._draft().needs_addresses, listener=self._pass_on)
            self.worker.submit(job, self._show_checks)

    def stop_and_wait(self) -> None:
        """A self-test drives the source, so the program must not end in the middle of one."""
        if self.dialog:
            self.dialog.stop.set()
            self.worker.wait()

    def search(self, network: bool) -> None:
        library = self._draft().data["bench"].get("visa_library", "")

        def job() -> "Search":
            try:
                return catalog.search(library, network)
            except InstrumentError as error:
                raise IvbenchError(str(error)) from error

        self._notice.say("Searching…")
        self.worker.submit(job, self._show_found)

    def show_calibration(self, config: Config) -> None:
        from ivbench.files.calibrations import calibration_findings

        now, record = datetime.now().astimezone(), config.calibration
        doubts = [finding.message for finding in calibration_findings(config, now)]
        if record and record.simulated and self._draft().needs_addresses:
            record, doubts = None, []
        if record:
            text = f"Calibrated as {record.irradiance_W_m2:.5g} W/m², {format_age(record.age_h(now))} ago."
        else:
            text = "The light is not calibrated." * (config.uncertainty.irradiance is None)
        self.calibration.setText(text + " That no longer holds." * bool(doubts))
        self.calibration.setToolTip(tooltip("\n".join(doubts)))
        restyle(self.calibration, tone="warn" if doubts else "good" if record else "")

    def _offer_calibration(self) -> None:
        draft = self._draft()
        if "reference" not in draft.data and draft.needs_addresses:
            self._notice.say("First tick “Reference cell”, and give its Isc and uncertainty from its certificate.")
            return
        text = "Put the reference cell in the sample's place under the lamp, and connect it straight to the SMU."
        self._notice.say(text, "accent", {"Measure it": self.calibration_wanted.emit})

    def _open_self_test(self) -> None:
        from ivbench.gui.setup.self_test import SelfTestDialog

        if config := self._sound_config():
            simulate, folder = not self._draft().needs_addresses, self._destination.data_folder
            if self.dialog:
                self.dialog.deleteLater()
            self.dialog = SelfTestDialog(self.window(), config, simulate, folder, self.worker, self._pass_on)
            self.dialog.noise_accepted.connect(self._take_noise)
            self.dialog.open()

    def _take_noise(self, values: dict[str, float]) -> None:
        self._draft().data["uncertainty"].update(values)
        self._draft().refill()
        self._notice.say("The measured noise now stands under Uncertainty. Put the sample back.", "good")

    def _sound_config(self) -> Config | None:
        draft = self._draft()
        if draft.problems:
            self._notice.fail("Correct what is marked in red first.")
        return None if draft.problems else draft.config

    def _pass_on(self, event: Event) -> None:
        self.worker.post(self.happened.emit, [event])

    def _show_checks(self, checks: "Sequence[InstrumentCheck]") -> None:
        for check in checks:
            log.info("%s: %s", check.role, check.error or check.identity)
        errors = [check.error for check in checks if check.error]
        notes = [note for check in checks for note in check.notes]
        verdict = errors or [f"Every {'' if self._draft().needs_addresses else 'simulated '}instrument answers."]
        self._notice.say(with_titles("\n".join(verdict + notes)), "bad" if errors else "warn" if notes else "good")
        self.checked.emit(checks)

    def _show_found(self, search: "Search") -> None:
        found = f"Found {', '.join(search.addresses)}." if search.addresses else "No instrument was found."
        cures = list(search.unsearched.values()) or ["Check cables and power, or type the address."] * (
            not search.addresses
        )
        self._notice.say("\n".join([found, *cures]), "good" if search.addresses else "warn")
        self.found.emit(search.addresses)
