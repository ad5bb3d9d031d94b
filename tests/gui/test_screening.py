import pytest
from PySide6.QtCore import Qt

from ivbench.analysis.screening.on_disk import write_example_batch
from tests.gui.hands import click, message, pick, turn_to, type_into, wait_until


@pytest.fixture
def page(open_window, tmp_path):
    write_example_batch(tmp_path / "batch", 12)
    turn_to(window := open_window(), "Results")
    window.open_paths([tmp_path / "batch"])
    wait_until(lambda: window.results.summary.rows)
    return window.results


@pytest.fixture
def view(page):
    click(page.views.buttons["Screening"])
    wait_until(lambda: page.screening.result)
    return page.screening


def enter(qtbot, view, field, text):
    type_into(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)
    wait_until(lambda: not view.worker.busy)


def test_select_inspect_and_export(qtbot, page, view, tmp_path, monkeypatch):
    enter(qtbot, view, view.settings.count, "4")
    assert view.tables.panes["Ranking"].view.table.marked == {0, 1, 2, 3}
    worst = view.result.ranking[-1]
    place = view.plots.ranks.position_of(12, 100 * worst.area_deviation)
    qtbot.mouseClick(view.plots.ranks.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert view.plots.picked.name == worst.cell.name
    for path, outcome in ((tmp_path / "out.csv", "Saved as"), (tmp_path / "batch" / "simulated_01.csv", "raw data")):
        monkeypatch.setattr("ivbench.gui.dialogs.choose_destination", lambda *_, path=path: path)
        click(page.buttons["Export…"])
        wait_until(lambda outcome=outcome: outcome in message(page.notice))
    assert (tmp_path / "out.csv").read_text(encoding="utf-8-sig").count("\n") == 13


def test_a_failed_screening_leaves_no_stale_result_and_can_be_put_right(qtbot, view):
    enter(qtbot, view, view.settings.only, "zz")
    assert "No curve has 'zz'" in view.notice.message.text()
    assert not view.plots.isVisible() and view.result is None
    enter(qtbot, view, view.settings.only, "_0")
    enter(qtbot, view, view.settings.temperature, "30,5")
    assert (len(view.result.ranking), view.result.mean_cell.temperature_K) == (9, pytest.approx(303.65))


def test_cancelling_keeps_the_ranking(qtbot, view):
    pick(view.checks, "Rank methods")
    qtbot.waitUntil(lambda: view.progress.isVisible(), timeout=60_000)
    click(view.progress.cancel)
    assert not view.worker.busy and not view.result.methods and view.plots.isVisible()
