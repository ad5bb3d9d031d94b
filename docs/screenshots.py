"""Take the guide's screenshots, by running the simulated bench in a real window.

python docs/screenshots.py                                   # into docs/images
python docs/screenshots.py --all --out DIR --size 1920x1080 --theme dark
"""

import argparse
import math
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog

from ivbench.config import example_configs, load_config, parse_config, save_config
from ivbench.gui.settings import Settings
from ivbench.gui.window import PAGES, MainWindow

IN_THE_GUIDE = ("welcome", "setup", "live", "results", "series", "review", "import")
CELLS = {"cell 02": "control", "cell 03": "control", "cell 04": "new ETL", "cell 05": "new ETL"}


def wait(condition=lambda: True, then_s=0.5):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        QApplication.processEvents()
        time.sleep(0.002)
    end = time.monotonic() + then_s
    if then_s:
        wait(lambda: time.monotonic() > end, 0)


def finish(window):
    window.control.speed.setCurrentText("Fastest")
    wait(lambda: not window.runner.running)


def measuring(window, label, points):
    record = window.live.shown
    return record and record.sweep.label == label and record.count >= points


def a_day_of_cells(window, _scratch):
    setup, bar = window.setup, window.control.next_cell
    setup.welcome.kinds["Perovskite"].click()
    setup.welcome.area.setText("0.16")
    yield "welcome"
    setup.welcome.go_on.click()
    setup.change_sample(group="control")
    for page in PAGES[1:]:
        window.go_to(page)
        yield f"empty-{page.lower()}"
    window.go_to("Set up")
    setup.tools.self_test.click()
    setup.tools.dialog.run_button.click()
    wait(lambda: setup.tools.dialog.outcome)
    yield "self-test"
    setup.tools.dialog.reject()
    setup.tools.calibrate.click()
    setup.notice.buttons["Measure it"].click()
    finish(window)
    yield "calibrated"
    window.control.start()
    finish(window)
    yield "live"
    for name, group in CELLS.items():
        bar.wanted.emit({"name": name, "group": group})
        finish(window)
    for _ in range(6):
        setup.columns.pixels.add.click()
    setup.draft.data["bench"]["switch"]["model"] = "keithley-2700"
    setup.draft.data["simulation"]["dead_pixels"] = ["d"]
    bar.wanted.emit({"name": "substrate 1", "group": "new HTL"})
    finish(window)
    yield "live-pixels"
    yield from the_results(window)


def the_results(window):
    window.go_to("Results")
    page = window.results
    wait(lambda: not page.busy, 1)
    yield "results"
    page.cells.table.selectRow(12)
    page.correct()
    yield "correct"
    open_dialog(window).reject()
    page.views.buttons["Groups"].click()
    yield "groups"
    page.open_example()
    wait(lambda: not page.busy and len(page.summary.rows) == 50)
    page.views.buttons["Cells"].click()
    yield "results-files"
    page.views.buttons["Screening"].click()
    wait(lambda: page.screening.result)
    yield "screening"


def the_demo(window, _scratch):
    setup = window.setup
    window.control.next_cell.hide()
    window.notice.hide()
    window.open_paths([example_configs()["demo"]])
    setup.tools.test.click()
    wait(lambda: not setup.tools.worker.busy)
    setup.notice.hide()
    folder = setup.destination.folder.text()
    setup.destination.folder.setText("~/Documents/ivbench")
    yield "setup"
    setup.destination.folder.setText(folder)
    window.control.speed.setCurrentText("3× speed")
    window.control.start_button.click()
    wait(lambda: "settling at 30" in window.status.temperature.text(), 1)
    yield "settling"
    wait(lambda: measuring(window, "light, 30 °C", 60), 0)
    yield "sweeping"
    finish(window)
    window.control.next_cell.hide()
    window.go_to("Series")
    yield "series"
    window.go_to("Review")
    review = window.review
    wait(lambda: review.results and not review.busy)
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


def mishaps(window, scratch):
    config = load_config(example_configs()["smu-only"]).model_dump(exclude_defaults=True)
    config["plan"]["sweeps"] = [{"kind": "light"}, {"kind": "track", "duration_s": 20.0}]
    config["sample"]["area_cm2"], config["simulation"] = 0.1, {"cell": {"I_L": 0.0375}}
    save_config(parse_config(config), scratch / "typo.toml")
    window.open_paths([scratch / "typo.toml"])
    points = window.setup.draft.editors["plan.sweeps.0.points"].widget
    points.setText("1")
    yield "setup-mistake"
    points.setText("60")

    def until_it_sweeps():
        window.control.speed.setCurrentText("Real time")
        window.control.start()
        wait(window.control.prompt.isVisible)
        window.control.confirm()
        wait(lambda: measuring(window, "light, 25 °C", 10), 0)
        return window.runner.session.simulated_bench

    until_it_sweeps().press_output_key()
    finish(window)
    yield "spoilt"
    until_it_sweeps()
    finish(window)
    yield "tracking"
    window.live.pixels.picked.emit(window.live.chooser.itemData(1))
    yield "impossible"
    until_it_sweeps().faults.inject("smu", "disconnect", duration_s=math.inf)
    finish(window)
    window.log_button.click()
    yield "alarm"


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
            for scenes in (a_day_of_cells, the_demo, an_import, *[mishaps] * options.all):
                for scene in scenes(window, Path(name)):
                    wait(then_s=0.05 if scene == "sweeping" else 1.0)
                    if options.all or scene in IN_THE_GUIDE:
                        save(window, options.out / f"{scene}.png")
        finally:
            window.control.stop_and_wait()
    app.quit()


if __name__ == "__main__":
    main()
