"""Take the guide's screenshots, by running the simulated bench in a real window.

python docs/screenshots.py                                   # into docs/images
python docs/screenshots.py --all --out DIR --size 1920x1080 --theme dark
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog

from ivbench.config import example_configs, load_config, parse_config, save_config
from ivbench.gui.settings import Settings
from ivbench.gui.window import MainWindow

IN_THE_GUIDE = ("setup", "live", "series", "review", "import")


def wait(condition=lambda: True, then_s=0.5):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        QApplication.processEvents()
        time.sleep(0.002)
    end = time.monotonic() + then_s
    if then_s:
        wait(lambda: time.monotonic() > end, 0)


def measuring(window, label, points):
    record = window.live.shown
    return record and record.sweep.label == label and record.count >= points


def the_demo(window):
    yield "welcome"
    window.setup.load(example_configs()["demo"], example=True)
    window.setup.tools.test.click()
    wait(lambda: not window.setup.tools.worker.busy)
    window.setup.notice.hide()
    folder = window.setup.destination.folder.text()
    window.setup.destination.folder.setText("~/Documents/ivbench")
    yield "setup"
    window.setup.destination.folder.setText(folder)
    for page in ("Live", "Series", "Review", "Batch"):
        window.go_to(page)
        yield f"empty-{page.lower()}"
    window.control.start_button.click()
    wait(lambda: measuring(window, "dark, 25 °C", 60), 0)
    yield "live-dark"
    wait(lambda: "settling" in window.status.temperature.text(), 2)
    yield "settling"
    wait(lambda: measuring(window, "light, 30 °C", 72), 0)
    yield "live"
    window.control.speed.setCurrentText("Fastest")
    wait(lambda: not window.runner.running)
    window.go_to("Series")
    window.notice.hide()
    yield "series"
    window.series.currentWidget().quantities.buttons["Figures of merit"].click()
    yield "series-merit"
    window.control.next_cell.review.click()
    review = window.review
    wait(lambda: review.results)
    review.exclude_button.click()
    review.exclusions.range_typed.emit(0.18, 0.25)
    wait(lambda: review.results)
    yield "review"
    review.exclude_button.click()
    review.compare_button.click()
    wait(lambda: open_dialog(window))
    yield "compare"
    open_dialog(window).reject()


def an_import(window, scratch):
    curve = window.review.subject.curve(2)
    table = np.column_stack([1e3 * curve.voltage, -1e3 * curve.current])
    np.savetxt(scratch / "old_rig.txt", table, "%.3f", "\t", header="Area: 4 cm2\nU [mV]\tI [mA]", comments="")
    window.open_paths([scratch / "old_rig.txt"])
    wait(lambda: open_dialog(window), 1)
    yield "import"
    open_dialog(window).accept()
    wait(lambda: window.review.subject.name == "old_rig.txt" and window.review.results)
    yield "review-file"
    window.go_to("Batch")
    window.batch.open_example()
    wait(lambda: window.batch.result)
    yield "batch"


def a_slow_cell(window, scratch):
    config = load_config(example_configs()["demo"]).model_dump(exclude_defaults=True)
    config["plan"] |= {"temperatures_C": [25.0], "sweeps": [{"kind": "light", "direction": "both"}, {"kind": "track"}]}
    config["simulation"]["cell"]["slow_per_V"] = 0.4
    config["bench"]["shutter"] = {"model": "manual"}
    save_config(parse_config(config), scratch / "slow.toml")
    window.open_paths([scratch / "slow.toml"])
    points = window.setup.draft.editors["plan.sweeps.0.points"].widget
    points.setText("1")
    window.setup.columns.instruments["smu"].heading.click()
    yield "setup-mistake"
    points.setText("60")
    window.control.start_button.click()
    wait(window.control.prompt.isVisible)
    window.close()
    yield "prompt"
    window.question.hide()
    window.control.confirm()
    wait(lambda: not window.runner.running)
    yield "tracking"
    window.live.chooser.setCurrentIndex(2)
    window.live.chooser.activated.emit(2)
    window.log_button.click()
    yield "hysteresis"


def open_dialog(window):
    return next((dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()), None)


def save(window, path):
    widget = open_dialog(window) or window
    widget.screen().grabWindow(widget.winId()).save(str(path), quality=0)


def main():
    parser = argparse.ArgumentParser(description="Take screenshots of the window.")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("images"))
    parser.add_argument("--size", default="1364x740")
    parser.add_argument("--theme", default="light", choices=["light", "dark"])
    parser.add_argument("--all", action="store_true", help="also the views that the guide does not show")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    app = QApplication([])
    with tempfile.TemporaryDirectory(prefix="runs-") as name:
        os.environ["IVBENCH_SETTINGS_DIR"] = name
        window = MainWindow(Settings(theme=options.theme, data_folder=name))
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(*map(int, options.size.split("x")))
        window.move(0, 0)
        window.show()
        try:
            for scenes in (the_demo(window), an_import(window, Path(name)), a_slow_cell(window, Path(name))):
                for scene in scenes:
                    wait(then_s=0.05 if scene.startswith("live") else 0.5)
                    if options.all or scene in IN_THE_GUIDE:
                        save(window, options.out / f"{scene}.png")
        finally:
            window.runner.stop_and_wait()
    app.quit()


if __name__ == "__main__":
    main()
