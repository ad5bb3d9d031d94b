"""The Series page's Light, Translate and Arrhenius tabs, and the device's export."""

import json

import pytest

from ivbench.analysis.pipeline import analyse_curves
from ivbench.gui import dialogs
from ivbench.gui.review.saving import ExportMenu
from ivbench.gui.series_page import SeriesPage
from ivbench.gui.widgets import Notice
from tests.light.cell_a import curve, pair, pmp


@pytest.fixture(scope="module")
def results():
    conditions = [(1000, 25), (300, 25), (30, 25), (1000, 45), (1000, 65)]
    return analyse_curves([curve(*one, 40, s_current=1e-6, s_voltage=1e-5) for one in conditions], "two-diode")


@pytest.fixture
def page(qtbot):
    qtbot.addWidget(page := SeriesPage(lambda option: None, Notice()))
    page.show()
    return page


def turn_to(page, name, qtbot):
    page.setCurrentWidget(view := page.views[name])
    qtbot.waitUntil(lambda: view.result is not None and not view.worker.busy, timeout=60_000)
    return view


def test_each_tab_draws_its_analysis(page, results, qtbot):
    page.show_results("cell", results.sweeps, results)
    light = turn_to(page, "Light", qtbot)
    assert light.result.pseudo_FF.value == results.intensity.pseudo_FF.value
    assert light.tables[0].view.table.column("With the fit")[0] == "agrees"
    titles = [plot.title.text() for plot in turn_to(page, "Arrhenius", qtbot).chart.plots]
    assert titles[-1].startswith("Voc at 0 K = 1.28")


def test_the_target_and_the_coefficients_can_be_typed(page, results, qtbot):
    page.show_results("cell", results.sweeps, results)
    view = turn_to(page, "Translate", qtbot)
    view.coefficients.setText("beta = -2,4")
    view.coefficients.editingFinished.emit()
    qtbot.waitUntil(lambda: "V/K" in view.notice.message.text(), timeout=60_000)
    assert view.result is None and "--" not in view.notice.message.text()
    view.coefficients.setText("R_s=0.1 ± 0.01")
    view.temperature.setText("45")
    view.temperature.editingFinished.emit()
    result = turn_to(page, "Translate", qtbot).result
    assert result.coefficients["R_s"].origin == "given" and view.notice.isHidden()
    assert result.curves[0].metrics["Pmp_W"].value == pytest.approx(pmp(1000, 45), rel=3e-3)


def test_the_light_tab_opens_a_table(page, qtbot, tmp_path):
    rows = [f"{one.isc_A},{one.voc_V}" for one in map(pair, (1000, 300, 100, 50, 20))]
    (tmp_path / "levels.csv").write_text("\n".join(["Isc (A),Voc (V)", *rows]))
    page.show_results("", [], None)
    page.views["Light"].open_paths([tmp_path / "levels.csv"])
    assert turn_to(page, "Light", qtbot).result.pseudo_FF.value == pytest.approx(0.79567, abs=3e-4)


def test_review_exports_the_device(results, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(dialogs, "choose_destination", lambda *_: tmp_path / "cell.json")
    qtbot.addWidget(menu := ExportMenu(None, notice := Notice()))
    menu.offer(results, tmp_path, "cell")
    next(one for one in menu.button.menu().actions() if "pvlib" in one.text()).trigger()
    qtbot.waitUntil(lambda: "Saved" in notice.message.text(), timeout=60_000)
    assert json.loads((tmp_path / "cell.json").read_text())["I_L_ref"] == pytest.approx(0.15, rel=1e-3)
