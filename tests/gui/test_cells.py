"""The everyday job: from the first start, one cell after another."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder
from ivbench.gui.setup.starting_points import CELL_KINDS, Answers
from ivbench_drivers.buses import Search
from tests.gui.hands import choose, click, finish, message, press, start, turn_to, type_into, wait_until


def type_and_enter(window, text):
    QTest.keyClicks(window.focusWidget(), text)
    press(window, Qt.Key.Key_Return)


def test_the_first_start_suits_the_cell_and_each_further_one_takes_its_name_and_enter(open_window, tmp_path):
    window = open_window()
    choose(window.control.speed, "Fastest")
    click(window.setup.welcome.kinds["Perovskite"])
    type_and_enter(window, "0,16")
    finish(window)
    panel = window.live.sweep.panel
    wait_until(lambda: panel.headline.text("Voc_V").startswith("1."))
    assert all(panel.headline.tiles[name].isVisible() for name in ("Voc_V", "Jsc_mA_cm2", "FF", "efficiency"))
    assert panel.temperature.text() == "25.0 °C assumed"
    type_and_enter(window, "best one")
    finish(window)
    assert sorted(RunFolder(one).config.sample.name for one in (tmp_path / "runs").iterdir()) == ["best one", "cell 01"]
    window.close()
    assert not open_window().setup.welcome.isVisible()


@pytest.mark.parametrize("kind", CELL_KINDS)
def test_the_limits_of_each_kind_let_its_cell_reach_voc(kind, tmp_path):
    answers = Answers({"smu": "keithley-2400"}, {}, "none", False, CELL_KINDS[kind], "cell", 0.5)
    data = answers.config_data() | {"fit": {"model": "one-diode"}}
    data["plan"]["sweeps"][0] |= {"points": 15, "direction": "forward"}
    curve = RunFolder(
        Session(parse_config(data), tmp_path / "run", simulate=True, seed=1, analyse=False).run().folder
    ).curves()[0]
    assert curve.current[-1] < 0 and 0.6 < curve.voltage[-1] / CELL_KINDS[kind].max_voltage_V < 0.9


def test_a_real_cell_needs_its_area_and_one_found_address_is_taken(open_window, monkeypatch):
    monkeypatch.setattr("ivbench_drivers.catalog.search", lambda library, network: Search(["GPIB0::24::INSTR"], {}))
    window = open_window()
    welcome = window.setup.welcome
    click(welcome.find_button)
    wait_until(lambda: not welcome.simulate.isChecked())
    click(welcome.go_on)
    assert "area" in message(window.setup.notice) and welcome.area.hasFocus()
    type_into(welcome.area, "2")
    click(welcome.go_on)
    config = window.setup.config
    assert (config.bench.smu.address, config.sample.limits.max_current_A) == ("GPIB0::24::INSTR", 0.13)
    assert not window.setup.simulate.isChecked()


def test_a_repeat_keeps_its_name_and_takes_no_number(window, tmp_path):
    type_into(window.setup.destination.batch, "lot 5")
    bar = window.control.next_cell
    start(window)
    for step in (bar.again, bar.next):
        finish(window)
        assert bar.name.text() == "cell 08"
        click(step)
    finish(window)
    names = {path.name: RunFolder(path).config.sample.name for path in (tmp_path / "runs" / "lot_5").iterdir()}
    assert names == {"cell_07": "cell 07", "cell_07_run2": "cell 07", "cell_08": "cell 08"}


def test_a_slip_in_the_area_is_red_wherever_it_shows(set_up):
    window = set_up({"area_cm2 = 4.0": "area_cm2 = 0.4", "[simulation]": "[simulation]\ncell = { I_L = 0.15 }"})
    start(window)
    finish(window)
    panel = window.live.sweep.panel
    wait_until(panel.headline.problem.isVisible)
    parts = panel.headline.tiles["efficiency"].number, panel.verdict, window.control.next_cell
    assert [part.property("tone") for part in parts] == ["bad"] * 3 and "area" in panel.headline.problem.text()


def test_review_follows_the_newest_run_or_says_that_it_shows_an_older_one(window, finished_run):
    review = window.review
    start(window)
    for name in ("cell 07", "cell 08"):
        finish(window)
        turn_to(window, "Review")
        wait_until(lambda name=name: review.title.text().startswith(name) and review.results)
        assert not review.older.isVisible()
        click(window.control.next_cell.next)
    finish(window)
    window.open_paths([finished_run])
    wait_until(lambda: "older run: cell 07" in message(review.older))
    click(review.older.buttons["Show the newest run"])
    wait_until(lambda: review.title.text().startswith("cell 09"))
    assert not review.older.isVisible()
