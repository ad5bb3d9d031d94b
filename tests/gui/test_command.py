"""`ivbench gui` as a process."""

import os
import signal
import subprocess
import sys

import pytest

from ivbench.files.run_folder import RunFolder

linux_only = pytest.mark.skipif(not sys.platform.startswith("linux"), reason="needs X11's variables and signals")

# The real command, with Start pressed as soon as the window is up. It reports the first point, and the bench at exit.
PRESS_START = """
import atexit, sys
from ivbench.cli.main import main
from ivbench.gui.window import MainWindow

def press_start(window):
    window.control.speed.setCurrentText("Real time")
    window.setup.welcome.demo.click()
    bench = window.runner.session.simulated_bench
    window.runner.happened.connect(lambda _: window.live.shown and print("measuring", flush=True))
    atexit.register(lambda: print("output", bench.output_is_on, "shutter", bench.shutter_is_open))

MainWindow.warm_up = press_start
sys.argv = ["ivbench"]
main()
"""


def run_gui(*arguments, **variables):
    screenless = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    command = [sys.executable, "-m", "ivbench", "gui", *arguments]
    return subprocess.run(command, env=screenless | variables, capture_output=True, encoding="utf-8", timeout=120)


@linux_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_bench_safe(number, tmp_path):
    with subprocess.Popen([sys.executable, "-c", PRESS_START], stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            assert process.stdout.readline() == "measuring\n"
            process.send_signal(number)
            assert process.stdout.read().endswith("output False shutter False\n")
            assert process.wait() == 130
        finally:
            process.kill()
    assert RunFolder(next((tmp_path / "runs").iterdir())).state == "stopped"


@linux_only
def test_losing_the_display_leaves_the_bench_safe(tmp_path):
    warn = '__import__("PySide6.QtCore").QtCore.qWarning("The X11 connection broke")'
    script = PRESS_START.replace('print("measuring", flush=True)', warn)
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120).returncode == 1
    assert RunFolder(next((tmp_path / "runs").iterdir())).state == "stopped"


@linux_only
@pytest.mark.parametrize("variables", [{}, {"QT_QPA_PLATFORM": "xcb"}])
def test_with_no_display_it_says_what_to_do(variables):
    done = run_gui(**variables)
    assert done.returncode == 1 and "apt install" in done.stderr and "Traceback" not in done.stderr


@linux_only
def test_a_missing_qt_library_is_named(tmp_path):
    (tmp_path / "PySide6.py").write_text("raise ImportError('libEGL.so.1: cannot open')", encoding="utf-8")
    done = run_gui(QT_QPA_PLATFORM="offscreen", PYTHONPATH=str(tmp_path))
    assert done.returncode == 1 and "libEGL.so.1" in done.stderr and "apt install libegl1" in done.stderr


def test_a_missing_path_is_wrong_usage(tmp_path):
    done = run_gui(str(tmp_path / "nothing.toml"))
    assert done.returncode == 2 and "does not exist" in done.stderr
