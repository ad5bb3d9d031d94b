"""The Results page, from measuring cells to the report."""

import json
import os
import shutil
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import ivbench
from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder
from ivbench.gui.results.correction import CorrectionDialog
from tests.gui.hands import (
    answer_file_dialog,
    choose,
    click,
    field,
    finish,
    message,
    press,
    start,
    turn_to,
    type_into,
    wait_until,
)

LEFT, CTRL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier
# By name: the group, and the photocurrent in A.
CELLS = {"cell 9": ("old", 0.030), "cell 10": ("new", 0.036), "=cell 11": ("new", 0.033)}


@pytest.fixture(scope="module")
def three_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for number, (name, (group, amperes)) in enumerate(CELLS.items()):
        sample = {"name": name, "group": group, "area_cm2": 1.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.1}}
        plan, cell = {"sweeps": [{"kind": "light", "points": 30}]}, {"cell": {"I_L": amperes}}
        config = parse_config({"sample": sample, "plan": plan, "simulation": cell, "fit": {"model": "two-diode"}})
        Session(config, folder / str(number), simulate=True, seed=number).run()
    return folder


@pytest.fixture
def page(three_runs, open_window, tmp_path):
    shutil.copytree(three_runs, tmp_path / "runs")
    turn_to(window := open_window(), "Results")
    return settled(window.results)


def settled(page):
    wait_until(lambda: not page.busy)
    QApplication.processEvents()
    return page


def names(page):
    return [row.identity.cell for row in settled(page).cells.table.rows]


def click_row(table, number, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.mouseClick(table.viewport(), LEFT, modifier, table.visualRect(table.model().index(number, 0)).center())


def test_sorting_filtering_copying_and_overlaying(page):
    table = page.cells.table
    assert names(page) == ["cell 10", "=cell 11", "cell 9"]
    click_row(table, 0)
    click_row(table, 1, CTRL)
    header = table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, pos=header.rect().topLeft() + header.rect().bottomRight() / 99)
    assert names(page) == ["=cell 11", "cell 9", "cell 10"]
    curves = {trace.name: trace for trace in page.cells.overlay.traces if trace.name}
    assert curves.keys() == {"cell 10", "=cell 11"} and curves["cell 10"].ink != curves["=cell 11"].ink
    assert curves["cell 10"].y.max() == pytest.approx(36, rel=0.01)
    QTest.keyClick(table, Qt.Key.Key_C, CTRL)
    heading, first, _ = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert first[0] == "'=cell 11" and float(first[heading.index("Jsc (mA/cm²)")]) == pytest.approx(33, rel=0.01)
    type_into(page.filter, "OLD")
    assert names(page) == ["cell 9"] and page.count.text() == "1 of 3 sweeps"
    type_into(page.filter, "nothing")
    assert names(page) == [] and not page.buttons["Report…"].isEnabled()
    type_into(page.filter, "")
    click(page.views.buttons["Groups"])
    assert page.groups.table.view.table.column("Cells") == ["2", "1"] and len(page.groups.boxes.plots) == 4


def test_a_correction_changes_the_ranking_and_leaves_the_raw_data(page, tmp_path):
    run = tmp_path / "runs" / "0"
    raw = {path: path.read_bytes() for path in [run / "run.json", *run.glob("sweeps/*")]}
    click_row(page.cells.table, 2)
    click(page.buttons["Correct…"])
    dialog = page.findChild(CorrectionDialog)
    type_into(dialog.fields["area_cm2"], "0")
    click(dialog.apply)
    assert "above 0" in message(dialog.notice)
    type_into(dialog.fields["area_cm2"], "0,8")
    type_into(dialog.fields["name"], "champion")
    click(dialog.apply)
    assert names(page)[0] == "champion" and all(path.read_bytes() == data for path, data in raw.items())
    assert [one.key for one in RunFolder(run).corrections] == ["name", "area_cm2"]
    page.cells.table.doubleClicked.emit(page.cells.table.model().index(0, 0))
    wait_until(lambda: page.window().review.title.text().startswith("champion"))


def test_today_leaves_out_older_runs_and_a_damaged_one_is_named(page, tmp_path):
    os.utime(tmp_path / "runs" / "0" / "run.json", (0, 86_400))
    (tmp_path / "runs" / "1" / "run.json").write_text("{", encoding="utf-8")
    page.refresh()
    assert names(page) == ["=cell 11"] and page.cells.findings.findings[0].code == "summary.unreadable"
    choose(page.scope, "All runs")
    assert names(page) == ["=cell 11", "cell 9"]


def test_a_sample_with_a_dead_pixel_grows_the_table_in_the_true_order(set_up, open_window, tmp_path):
    window = set_up({'temperature = { model = "lakeshore-336" }': ""})
    for _ in range(4):
        click(window.setup.columns.pixels.add)
    window.setup.reveal("simulation.dead_pixels")
    QApplication.processEvents()
    type_into(field(window, "simulation.dead_pixels"), "c")
    assert [pixel.channels for pixel in window.setup.config.sample.pixels] == [[101], [102], [103], [104]]
    turn_to(window, "Results")
    start(window)
    for done, pixel in enumerate("abcd"):
        wait_until(lambda pixel=pixel: f"pixel {pixel}" in message(window.control.prompt))
        wait_until(lambda done=done: len(window.results.summary.rows) == done)
        press(window, Qt.Key.Key_Return)
    finish(window)
    assert window.live.pixels.chips["c"].text() == "c: open" and "%" in window.live.pixels.chips["d"].text()
    window.close()

    turn_to(window := open_window(), "Results")
    steps = json.loads(next(tmp_path.glob("runs/*/truth.json")).read_bytes())["steps"]
    true_order = [step["pixel"] for step in sorted(steps, key=lambda step: (step["pixel"] == "c", -step["Pmp_W"]))]
    assert names(window.results) == [f"cell 07 {pixel}" for pixel in true_order]
    answer_file_dialog(tmp_path / "day.html")
    click(window.results.buttons["Report…"])
    wait_until(lambda: "Saved" in message(window.results.notice))
    assert all(name in (tmp_path / "day.html").read_text(encoding="utf-8") for name in names(window.results))
    answer_file_dialog(tmp_path / "day.csv")
    window.activateWindow()
    wait_until(window.isActiveWindow)
    press(window, Qt.Key.Key_S, CTRL)
    wait_until((tmp_path / "day.csv").exists)


def test_calibrating_sets_the_irradiance_for_later_runs_and_is_no_run_itself(window, tmp_path):
    choose(window.control.speed, "Fastest")
    click(window.setup.tools.calibrate)
    click(window.setup.notice.buttons["Measure it"])
    finish(window)
    calibration = window.setup.config.calibration
    assert float(field(window, "sample.irradiance_W_m2").text()) == calibration.irradiance_W_m2 != 1000
    assert "Put the sample back" in message(window.notice) and not (tmp_path / "runs").exists()
    start(window)
    finish(window)
    assert RunFolder(next((tmp_path / "runs").iterdir())).config.calibration == calibration


def test_the_table_fits_a_small_screen_with_pixels_long_names_and_a_slip_in_the_area(page, tmp_path):
    ivbench.correct(tmp_path / "runs" / "0", name="a long name " * 4, group="a long recipe " * 3, area_cm2=0.1)
    page.refresh()
    table = page.cells.table
    table.show_rows([replace(row, identity=row.identity._replace(pixel="a")) for row in settled(page).summary.rows])
    QApplication.processEvents()
    assert table.horizontalScrollBar().maximum() == 0 and "Pixel" in table.table.header
    assert table.table.column("η (%)")[-1].endswith(" ?")
    table.show_rows(page.summary.rows)
    page.cells.findings.field_for("area_cm2").reveal()
    assert page.findChild(CorrectionDialog).fields["area_cm2"].text() == "0.1"
