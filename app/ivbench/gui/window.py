"""The main window: five pages under the run's controls, above the bench's state."""

import gc
import sys
from collections.abc import Sequence
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QMainWindow, QStackedWidget, QTabBar, QWidget

from ivbench.acquisition import events
from ivbench.gui.findings_list import Field
from ivbench.gui.help import HelpDialog
from ivbench.gui.live.control import RunControl
from ivbench.gui.live.series_feed import SeriesFeed
from ivbench.gui.live.status import StatusStrip
from ivbench.gui.log_pane import LogPane
from ivbench.gui.series_page import SeriesPage
from ivbench.gui.settings import Settings
from ivbench.gui.setup.view import SetupView
from ivbench.gui.theme import ICONS, look
from ivbench.gui.widgets import ElidedLabel, Notice, button, card, column, frame, label, row
from ivbench.gui.worker import Worker

if TYPE_CHECKING:
    from ivbench.analysis.summaries import Row
    from ivbench.gui.live.view import LiveView
    from ivbench.gui.results.view import ResultsView
    from ivbench.gui.review.view import ReviewView

PAGES = ("Set up", "Live", "Results", "Series", "Review")
_NEEDED_IN_A_RUN = ("ivbench.acquisition.session", "pyvisa", "scipy.special", "ivbench.present.charts.summary")
_USUAL_SIZE = QSize(1500, 880)
Page = TypeVar("Page", bound=QWidget)


class MainWindow(QMainWindow):
    """Pages other than Set up are built, and their libraries loaded, on first use, so that the window is up quickly."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.setWindowTitle("ivbench")
        self.setAcceptDrops(True)
        look.apply(settings.theme)
        self.settings, self._closing, self._series_is_live = settings, False, True
        self._attended = False
        self.log = LogPane()
        self.log_button = button("Log", self._toggle_log, "quiet", "The details behind each message")
        self.theme_button = button("◐ Theme", self._toggle_theme, "quiet", "Light or dark")
        self.status = StatusStrip(button("Help", self.show_help, "quiet", "F1"), self.log_button, self.theme_button)
        self.setup = SetupView(settings)
        self.control = RunControl(self.setup, self.status, settings)
        self.runner, self.notice, self.question = self.control.runner, self.control.notice, Notice(closable=False)
        self.feed = SeriesFeed(self)
        self.tabs, self._stack = (
            QTabBar(expanding=False, usesScrollButtons=False, elideMode=Qt.TextElideMode.ElideRight),
            QStackedWidget(),
        )
        self._holders = {name: column() for name in PAGES}
        self._lay_out()
        self._connect()
        self.control.offer_to_resume()
        if not self.restoreGeometry(QByteArray.fromHex(settings.geometry.encode())):
            room = self.screen().availableSize()
            self.resize(room.boundedTo(_USUAL_SIZE))
            if self.size() != _USUAL_SIZE:
                self.setWindowState(Qt.WindowState.WindowMaximized)

    @cached_property
    def live(self) -> "LiveView":
        from ivbench.gui.live.view import LiveView

        view = LiveView(self.control.start)
        view.sweep.panel.findings.field_for = self.setup.field_for
        return self._mount("Live", view)

    @cached_property
    def series(self) -> SeriesPage:
        return self._mount("Series", SeriesPage(self._series_field, self.notice))

    @cached_property
    def review(self) -> "ReviewView":
        from ivbench.gui.review.view import ReviewView

        view = ReviewView(self.settings)
        view.analysed.connect(lambda: self._feed_series(live=self.runner.running))
        view.resume_wanted.connect(self.control.resume)
        return self._mount("Review", view)

    @cached_property
    def results(self) -> "ResultsView":
        from ivbench.gui.results.view import ResultsView

        view = ResultsView(self.setup)
        view.follow(Path(self.settings.newest_run))
        view.row_opened.connect(self._review_row)
        view.corrected.connect(lambda: self.review.reload())
        return self._mount("Results", view)

    @property
    def page(self) -> str:
        return PAGES[self.tabs.currentIndex()]

    def go_to(self, page: str) -> None:
        self.tabs.setCurrentIndex(PAGES.index(page))

    def open_paths(self, paths: Sequence[Path]) -> None:
        """A config goes to Set up, and anything else to Review, or to Results if that is on show."""
        if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
            self.go_to("Set up")
            self.setup.load(paths[0])
        elif self.page == "Results":
            self.results.open_paths(paths)
        else:
            self.go_to("Review")
            self.review.open_paths(paths)

    def warm_up(self) -> None:
        """Load what a run needs while the operator reads the first page."""

        def loaded(_modules: object) -> None:
            self.live.ensurePolished()
            gc.freeze()  # A full collection would otherwise walk every library's objects, and stall a sweep.

        Worker(self).submit(lambda: [import_module(name) for name in _NEEDED_IN_A_RUN], loaded)

    def shut_down(self, attended: bool = False) -> None:
        """Close with no question, once the bench is safe."""
        self._closing, self._attended = True, attended
        self.control.stop()
        if self.runner.running:
            self.question.say("Making the bench safe, then closing…", "warn")
        else:
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.runner.running:
            event.ignore()
            if not self._closing:
                answers = {
                    "Stop and close": lambda: self.shut_down(attended=True),
                    "Keep measuring": self.question.hide,
                }
                self.question.say("A run is in progress. Stop it and close? It can be resumed later.", "warn", answers)
            return
        self.control.stop_and_wait()
        self.setup.remember()
        self.settings.geometry = bytes(self.saveGeometry().toHex().data()).decode()
        self.settings.save()
        self.log.detach()
        for worker in self.findChildren(Worker):
            worker.cancel()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """An Enter that ends some typing, or is still held down, answers no prompt."""
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not event.isAutoRepeat()
        if is_enter and not isinstance(self.focusWidget(), QLineEdit):
            self.control.confirm()
        elif event.key() == Qt.Key.Key_Escape and not event.isAutoRepeat():
            self.control.stop()  # Its shortcut needs an active window, which a desktop does not always report.

    def show_help(self) -> None:
        dialog = self.findChild(HelpDialog) or HelpDialog(self)
        dialog.show()
        dialog.activateWindow()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]:
            self.open_paths(paths)

    def _lay_out(self) -> None:
        self.tabs.setProperty("role", "pages")
        for number, name in enumerate(PAGES, 1):
            self.tabs.addTab(name)
            self._stack.addWidget(frame(self._holders[name]))
            QShortcut(QKeySequence(f"Ctrl+{number}"), self, lambda name=name: self.go_to(name))
        self._mount("Set up", self.setup)
        logo = label()
        logo.setPixmap(QIcon(str(ICONS / "ivbench.svg")).pixmap(26, 26))
        header = row(logo, ElidedLabel("ivbench  ", "figure"), self.tabs, None, self.control)
        header.setContentsMargins(12, 0, 12, 0)
        self._log_card = card(self.log, margin=6)
        self._log_card.setFixedHeight(110)
        self._log_card.hide()
        # Messages and the log squeeze the page, and never push the bench's state off the screen.
        self._stack.setMinimumSize(1000, 240)
        notices = self.control.alarm, self.question, self.control.prompt, self.notice, self.control.next_cell
        body = column(*notices, (self._stack, 1), self._log_card, margin=10)
        # With a wide font the tabs give way, so that Stop stays on a small screen.
        top = frame(header, "header")
        top.setMinimumWidth(1)
        self.setCentralWidget(frame(column(top, (body, 1), self.status, spacing=0)))

    def _connect(self) -> None:
        self.tabs.currentChanged.connect(self._turn_page)
        self.control.starting.connect(self._watch_run)
        self.setup.wanted.connect(lambda: self.go_to("Set up"))
        self.control.refused.connect(lambda: self.go_to("Set up"))
        self.control.review_wanted.connect(self._review)
        for keys, action in (("Ctrl+O", self._ask_to_open), ("Ctrl+S", self._ask_to_save), ("F1", self.show_help)):
            QShortcut(QKeySequence(keys), self, action)
        # A slot each, so that a failure to draw cannot keep the end of a run from being handled.
        for follow in (self._follow, self.feed.follow, lambda happened: self.live.follow(happened)):
            self.runner.happened.connect(follow)
        self.feed.changed.connect(lambda: self._feed_series(live=True))

    def _watch_run(self) -> None:
        """An operator who is watching the table grow stays there. The keys go to the window, for Enter and Esc."""
        if self.page != "Results":
            self.go_to("Live")
        self.setFocus()

    def _mount(self, name: str, page: Page) -> Page:
        self._holders[name].addWidget(page)
        return page

    def _turn_page(self, index: int) -> None:
        getattr(self, self.page.lower().replace(" ", "")).show()
        self._stack.setCurrentIndex(index)
        if self.page == "Review":
            self.review.catch_up()
        self._feed_series(live=self._series_is_live)

    def _review(self, path: Path, sweep: str = "") -> None:
        self.review.open_paths([path], sweep)
        self.go_to("Review")

    def _review_row(self, row: "Row") -> None:
        self._review(Path(row.run or row.source), Path(row.source).stem)

    def _feed_series(self, live: bool) -> None:
        """The Series page shows whichever changed last: the run, or what is open under Review."""
        self._series_is_live = live
        if self.page != "Series":
            return
        if live:
            self.series.show_results(self.feed.title, self.feed.sweeps, self.feed.results)
            self.feed.refresh()
        elif results := self.review.results:
            self.series.show_results(self.review.title.text(), results.sweeps, results)

    def _series_field(self, option: str) -> Field | None:
        if self._series_is_live:
            return self.setup.field_for(option)
        field = self.review.field_for(option)
        return field and Field(field.title, partial(self._reveal, "Review", field))

    def _reveal(self, page: str, field: Field) -> None:
        self.go_to(page)
        field.reveal()

    def _follow(self, happened: Sequence[events.Event]) -> None:
        for event in happened:
            if isinstance(event, events.RunStarted):
                self.setWindowTitle(f"{'SIMULATION: ' * event.simulated}{event.config.sample.name} – ivbench")
            elif isinstance(event, events.RunFinished):
                self._finish()
            if isinstance(event, events.RunStarted | events.SweepFinished | events.PixelFailed | events.RunFinished):
                self._tell_pages(event)

    def _tell_pages(self, event: events.Event) -> None:
        """A page that is not yet built finds the newest run in the settings."""
        if self.control.calibration or not self.settings.newest_run:
            return
        newest = Path(self.settings.newest_run)
        if "results" in vars(self):
            self.results.follow(newest, begun=isinstance(event, events.RunStarted))
        if "review" in vars(self):
            self.review.follow(newest)
            if self.page == "Review" and isinstance(event, events.RunFinished):
                self.review.catch_up()

    def _ask_to_open(self) -> None:
        """Whatever the page on show is about."""
        if self.page == "Set up":
            self.setup.ask_for_config()
        elif self.page == "Results":
            self.results.ask_for_files()
        else:
            self.go_to("Review")
            self.review.ask_for_files()

    def _ask_to_save(self) -> None:
        if self.page == "Results":
            self.results.export()
        elif self.page == "Review":
            self.review.export.tables()
        elif self.page == "Series":
            self.series.save_picture()
        else:
            self.go_to("Set up")
            self.setup.save()

    def _finish(self) -> None:
        self.setWindowTitle("ivbench")
        self.question.hide()
        unsafe = self.control.alarm.warnings
        for sentence in unsafe if self._closing else ():
            print(f"Warning: {sentence}", file=sys.stderr)
        # An operator who is at the window must see that the bench may not be safe, so it then stays open.
        if self._closing and not (unsafe and self._attended):
            QTimer.singleShot(0, self, self.close)
        self._closing = False

    def _toggle_log(self) -> None:
        self._log_card.setVisible(self._log_card.isHidden())

    def _toggle_theme(self) -> None:
        self.settings.theme = "light" if look.name == "dark" else "dark"
        look.apply(self.settings.theme)
