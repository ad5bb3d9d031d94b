import pytest
from PySide6.QtWidgets import QApplication

from ivbench.acquisition.session import Session
from ivbench.config import load_config
from ivbench.gui.settings import Settings
from ivbench.gui.window import MainWindow
from tests.gui.hands import SMALL_SETUP


@pytest.fixture(autouse=True)
def private_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("IVBENCH_SETTINGS_DIR", str(tmp_path / "settings"))
    Settings(data_folder=str(tmp_path / "runs")).save()


@pytest.fixture
def open_window(qtbot):
    windows = []

    def opened():
        windows.append(window := MainWindow(Settings.load()))
        with qtbot.waitActive(window):
            window.showNormal()
            window.resize(1366, 700)
            window.activateWindow()
        return window

    yield opened
    for window in windows:
        window.runner.stop_and_wait()
        qtbot.waitUntil(lambda window=window: not window.runner.running)
        window.close()
        window.deleteLater()


@pytest.fixture
def set_up(open_window, tmp_path):
    """A window with the small set-up, in which each key of `changes` is replaced with its value."""

    def opened(changes=None):
        text = SMALL_SETUP
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "small.toml").write_text(text, encoding="utf-8")
        window = open_window()
        window.open_paths([tmp_path / "small.toml"])
        assert window.setup.title.text() == "small.toml"
        QApplication.processEvents()
        return window

    return opened


@pytest.fixture
def window(set_up):
    return set_up()


@pytest.fixture
def finished_run(tmp_path):
    (tmp_path / "run.toml").write_text(SMALL_SETUP, encoding="utf-8")
    return Session(load_config(tmp_path / "run.toml"), tmp_path / "run", simulate=True, seed=1).run().folder
