import pytest
from PySide6.QtCore import Qt

from ivbench.analysis.screening.on_disk import write_example_batch
from ivbench.gui.batch import BatchView
from tests.gui.hands import click, type_into


@pytest.fixture
def view(qtbot, tmp_path):
    write_example_batch(tmp_path / "batch", 12)
    qtbot.addWidget(view := BatchView())
    view.resize(1300, 700)
    view.show()
    view.open_paths([tmp_path / "batch"])
    finish(qtbot, view)
    return view


def finish(qtbot, view):
    qtbot.waitUntil(lambda: not (view.worker.busy or view.saver.busy), timeout=60_000)


def enter(qtbot, view, field, text):
    type_into(field, text)
    qtbot.keyClick(field, Qt.Key.Key_Return)
    finish(qtbot, view)


def test_select_inspect_and_export(qtbot, view, tmp_path):
    enter(qtbot, view, view.settings.count, "4")
    assert view.tables.panes["Ranking"].rows.table.marked == {0, 1, 2, 3}
    worst = view.result.ranking[-1]
    place = view.plots.ranks.position_of(12, 100 * worst.area_deviation)
    qtbot.mouseClick(view.plots.ranks.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert view.plots.picked.name == worst.cell.name
    view.save(tmp_path / "out.csv")
    finish(qtbot, view)
    assert (tmp_path / "out.csv").read_text(encoding="utf-8-sig").count("\n") == 13
    view.save(tmp_path / "batch" / "simulated_01.csv")
    finish(qtbot, view)
    assert "raw data" in view.notice.message.text()


def test_a_failed_screening_leaves_no_stale_result_and_can_be_put_right(qtbot, view):
    enter(qtbot, view, view.settings.only, "zz")
    assert "No curve has 'zz'" in view.notice.message.text()
    assert not view.plots.isVisible() and not view.buttons["Export…"].isEnabled()
    enter(qtbot, view, view.settings.only, "_0")
    enter(qtbot, view, view.settings.temperature, "30,5")
    assert (len(view.result.ranking), view.result.mean_cell.temperature_K) == (9, pytest.approx(303.65))


def test_cancelling_keeps_the_ranking(qtbot, view):
    click(view.buttons["Rank methods"])
    qtbot.waitUntil(lambda: view.bar.value() > 0, timeout=60_000)
    click(view.cancel)
    assert not view.worker.busy and not view.result.methods and view.buttons["Export…"].isEnabled()
