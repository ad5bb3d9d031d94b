"""An operator's day, from the first click to the report."""

import csv
import math

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from ivbench.files.run_folder import RunFolder
from ivbench.gui.window import PAGES
from tests.gui.hands import (
    answer_file_dialog,
    cause,
    choose,
    click,
    field,
    finish,
    message,
    pick,
    points_drawn,
    start,
    turn_to,
    type_into,
    wait_until,
)


def test_set_up_run_pause_stop_fault_resume_reopen_refit_export(window, open_window, tmp_path):
    type_into(field(window, "sample.name"), "wafer 3")
    type_into(field(window, "plan.temperatures_C"), "25 to 45 step 10")
    type_into(field(window, "plan.sweeps.0.points"), "60")
    click(window.setup.tools.test)
    wait_until(lambda: "Every simulated instrument answers" in message(window.setup.notice))

    bench = start(window, "Real time")
    wait_until(lambda: points_drawn(window) > 3)
    assert "Output on" in window.status.output.text() and "open" in window.status.shutter.text()
    click(window.control.pause_button)
    wait_until(lambda: window.status.activity.text() == "Paused")
    assert not bench.output_is_on and "Output off" in window.status.output.text()
    paused_at = points_drawn(window)
    click(window.control.pause_button)
    wait_until(lambda: points_drawn(window) != paused_at)

    QTest.keyClick(window, Qt.Key.Key_Escape)
    finish(window)
    assert not bench.output_is_on and not bench.shutter_is_open
    (path,) = (tmp_path / "runs").iterdir()
    folder = RunFolder(path)
    assert folder.state == "stopped" and len(folder.curve(folder.sweeps[-1])) == points_drawn(window)

    choose(window.control.speed, "10× speed")
    assert message(window.control.next_cell) == "wafer 3 was stopped." and not window.notice.isVisible()
    click(window.control.next_cell.resume)
    bench = window.runner.session.simulated_bench
    wait_until(lambda: window.feed.sweeps)
    bench.faults.inject("temperature", "timeout", times=math.inf)
    choose(window.control.speed, "Fastest")
    finish(window)
    assert "Lake Shore" in cause(window) and "Traceback" not in cause(window) and not window.notice.isVisible()
    assert not bench.output_is_on and RunFolder(path).state == "failed"
    assert window.close()

    window = open_window()
    assert field(window, "sample.name").text() == "wafer 3"
    click(window.notice.buttons["Resume the run"])
    finish(window)
    assert "complete" in message(window.control.next_cell) and len(RunFolder(path).curves()) == 3
    turn_to(window, "Series")
    assert all(len(card.points.x) == 3 and len(card.law.x) for card in window.series.currentWidget().cards[:5])

    turn_to(window, "Review")
    review = window.review
    wait_until(lambda: review.results)
    assert review.sweeps.item(0).text() == "light, 25 °C (part)"
    choose(review.choices.model, "one-diode")
    wait_until(lambda: review.results)
    assert review.sweep.panel.basis.text().startswith("one-diode")

    for entry, name in (("Tables…", "table.csv"), ("Report…", "report.html"), ("These plots…", "plots.png")):
        answer_file_dialog(tmp_path / name)
        pick(review.export.button, entry)
        wait_until(lambda name=name: message(review.notice) == f"Saved as {tmp_path / name}.")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        assert [row["model"] for row in csv.DictReader(file)] == ["one-diode"] * 3
    assert "wafer 3" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "plots.png").read_bytes().startswith(b"\x89PNG")

    click(window.log_button)
    for page in PAGES:
        turn_to(window, page)
        assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 690, page
    stop = window.control.stop_button
    assert window.rect().contains(stop.mapTo(window, stop.rect().bottomRight()))
