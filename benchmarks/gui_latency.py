"""Does the window keep up with 200 points a second, without slowing them? And how soon is it up?

    python benchmarks/gui_latency.py [POINTS]

The instruments are `ivbench sim serve` in another process, so the engine runs on the real clock and no delay is
made up afterwards. With no display, set QT_QPA_PLATFORM=offscreen.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from ivbench.acquisition.session import Session
from ivbench.config import parse_config, save_config
from ivbench.files.run_folder import RunFolder
from ivbench.gui.application import SWITCH_INTERVAL_S
from ivbench.gui.settings import Settings
from ivbench.gui.window import MainWindow

RATE = 200
FIRST_PAINT = """
import os, sys
from PySide6.QtCore import QTimer
from ivbench.cli.main import main
from ivbench.gui.window import MainWindow

MainWindow.paintEvent = lambda *_: QTimer.singleShot(0, lambda: os._exit(0))
sys.argv = ["ivbench"]
main()
"""


def make_config(points, delay_s, addresses=None):
    smu = {"nplc": 0.01, "address": (addresses or {}).get("smu", "")}
    return parse_config(
        {
            "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
            "bench": {"smu": smu, "shutter": {"model": "line"}, "visa_library": "@py"},
            "plan": {"sweeps": [{"kind": "light", "points": points, "spacing": "voltage", "delay_s": delay_s}]},
            "fit": {"model": "two-diode"},
        }
    )


def point_times(folder):
    return RunFolder(folder).curves()[0].time_s


def rate_of(times):
    return (len(times) - 1) / (times[-1] - times[0])


def without_window(config, folder):
    end = Session(config, folder, analyse=False).run()
    assert end.state == "complete", end.message
    return rate_of(point_times(folder))


def with_window(config, scratch):
    """The rate, the waits of the event loop, and the age of each point when it was first painted."""
    save_config(config, scratch / "run.toml")
    window = MainWindow(Settings(data_folder=str(scratch / "window")))
    window.showNormal()
    window.resize(1366, 740)
    window.open_paths([scratch / "run.toml"])
    window.warm_up()
    warming = QTimer(interval=2000)
    warming.start()
    spin(warming.timeout)
    trace, beats, paints, arrivals = window.live.sweep.curves.points, [], [], []
    paint = trace.paint

    def timed_paint(*arguments):
        paint(*arguments)
        count = len(trace.x)
        QTimer.singleShot(0, lambda: paints.append((time.perf_counter(), count)))

    trace.paint = timed_paint
    listen = window.runner._listen
    window.runner._listen = lambda event: (
        hasattr(event, "point") and arrivals.append(time.perf_counter()),
        listen(event),
    )
    heart = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start()
    window.control.start_button.click()
    spin(window.runner.running_changed)
    window.close()

    times = point_times(next((scratch / "window").iterdir()))
    # The quickest delivery ties the run's clock to this one, so time spent in queues counts too.
    measured = times + np.min(np.array(arrivals) - times)
    painted_at, counts = np.array(paints).T
    ages = painted_at[np.searchsorted(counts, np.arange(len(times)) + 1)] - measured
    # How long a click at any moment would wait. Counting beats instead would hide the long stalls.
    moments = np.arange(measured[0], measured[-1], 0.001)
    return rate_of(times), np.array(beats)[np.searchsorted(beats, moments)] - moments, ages


def spin(signal):
    loop = QEventLoop()
    signal.connect(loop.quit)
    loop.exec()


def start_up_s():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", FIRST_PAINT], check=True)
    return time.perf_counter() - started


def measure(points, scratch, addresses):
    fastest = without_window(make_config(400, 0.001, addresses), scratch / "trial")
    config = make_config(points, max(0.001 + 1 / (1.03 * RATE) - 1 / fastest, 0.0), addresses)
    before = without_window(config, scratch / "before")
    usual = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    rate, waits, ages = with_window(config, scratch)
    sys.setswitchinterval(usual)
    alone = (before + without_window(config, scratch / "after")) / 2
    print(f"{points:,} points on {QApplication.platformName()}")
    print(f"Points a second, no window        {alone:7.1f}")
    print(f"Points a second, with the window  {rate:7.1f}  ({rate / alone:.1%})")
    for name, seconds in (("Event-loop stall", waits), ("Plot behind the data", ages)):
        median, high, worst = 1000 * np.percentile(seconds, [50, 99, 100])
        print(f"{name:<22} median {median:5.1f} ms, 99th percentile {high:5.1f} ms, worst {worst:5.1f} ms")


def main():
    app = QApplication([])
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        os.environ["IVBENCH_SETTINGS_DIR"] = name
        print(f"From the command to the first paint: {statistics.median(start_up_s() for _ in range(5)):.2f} s")
        save_config(make_config(10, 0.0), scratch / "bench.toml")
        command = [sys.executable, "-m", "ivbench", "sim", "serve", str(scratch / "bench.toml")]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                measure(int(sys.argv[1]) if sys.argv[1:] else 10_000, scratch, json.loads(server.stdout.readline()))
            finally:
                server.terminate()
    app.quit()


if __name__ == "__main__":
    main()
