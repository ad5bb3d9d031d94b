"""How the Results page copes with a long day: opening it, and sorting it.

    python benchmarks/results_page.py [SWEEPS]

Opening is compared with a day a tenth as long. Sorting is compared with Qt's own table, filled with the same cells.
Times are CPU seconds. A few runs are simulated, and copied with their stored results to make up the day.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from unittest.mock import patch

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QTableWidget, QTableWidgetItem

from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.gui.settings import Settings
from ivbench.gui.setup.starting_points import CELL_KINDS, Answers
from ivbench.gui.window import MainWindow

SIMULATED_RUNS = 20
SWEEPS_IN_A_RUN = 2
# A delay below this passes for immediate.
STALL_S = 0.1


def make_day(originals, folder, sweeps):
    for number in range(sweeps // SWEEPS_IN_A_RUN):
        shutil.copytree(originals[number % len(originals)], folder / f"{number:05d}")
    return folder


def simulate(folder):
    for number in range(SIMULATED_RUNS):
        answers = Answers({"smu": "keithley-2400"}, {}, "none", True, CELL_KINDS["Perovskite"], f"cell {number}", 0.16)
        data = answers.config_data()
        data["sample"]["group"] = f"recipe {number % 4}"
        yield Session(parse_config(data), folder / str(number), simulate=True, seed=number).run().folder


def cpu_time(act):
    start = time.process_time()
    act()
    return time.process_time() - start


def open_day(folder):
    window = MainWindow(Settings(data_folder=str(folder)))
    window.showNormal()
    window.resize(1366, 740)
    page = window.results
    QApplication.processEvents()

    def show():
        window.go_to("Results")
        while page.busy:
            time.sleep(0.005)
            QApplication.processEvents()
        window.repaint()

    with patch("ivbench.analysis.pipeline.analyse_run", side_effect=AssertionError("a run was fitted again")):
        return window, cpu_time(show)


def sorting_times(view, sort):
    def sort_and_paint(place):
        sort(place)
        view.viewport().repaint()

    return [cpu_time(lambda place=place: sort_and_paint(place)) for place in range(view.model().columnCount())]


def qt_table(ours):
    table = QTableWidget(len(ours.rows), len(ours.columns))
    for number, row in enumerate(ours.rows):
        for place, column in enumerate(ours.columns):
            item = QTableWidgetItem()
            item.setData(Qt.ItemDataRole.DisplayRole, column.read(row))
            table.setItem(number, place, item)
    table.resize(ours.size())
    table.show()
    QApplication.processEvents()
    return table


def main(sweeps):
    app = QApplication([])
    with tempfile.TemporaryDirectory() as name:
        os.environ["IVBENCH_SETTINGS_DIR"], scratch = name, Path(name)
        originals = list(simulate(scratch / "originals"))
        short, long = (make_day(originals, scratch / f"day{count}", count) for count in (sweeps // 10, sweeps))
        open_day(short)[0].close()  # Libraries and fonts are loaded once.
        times = {day: [] for day in (short, long)}
        for day in (short, long) * 3:
            window, seconds = open_day(day)
            times[day].append(seconds)
        table = window.results.cells.table
        assert len(table.rows) == sweeps
        ours = sorting_times(table, table.horizontalHeader().sectionClicked.emit)
        peer = qt_table(table)
        theirs = sorting_times(peer, peer.sortItems)
    brief, full = median(times[short]), median(times[long])
    print(f"Opening {sweeps // 10:,} sweeps: {brief:.2f} s; {sweeps:,}: {full:.2f} s; ratio {full / brief:.1f}")
    print(f"Sorting and painting, by each column: median {1e3 * median(ours):.0f} ms, worst {1e3 * max(ours):.0f} ms")
    print(
        f"  QTableWidget: median {1e3 * median(theirs):.0f} ms; ours is {median(ours) / median(theirs):.1f} times that"
    )
    print(f"  The worst is {max(ours) / STALL_S:.2f} of a visible stall ({1e3 * STALL_S:.0f} ms)")
    app.quit()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
