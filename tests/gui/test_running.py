import math

import numpy as np
from PySide6.QtCore import Qt

from ivbench.files.run_folder import RunFolder
from ivbench.gui.help import HelpDialog, guide_file
from tests.gui.hands import (
    cause,
    choose,
    click,
    field,
    finish,
    in_file_dialog,
    message,
    pick,
    points_drawn,
    press,
    start,
    turn_to,
    type_into,
    wait_until,
)

ONE_SWEEP = '{ kind = "light", points = 40 }'


def only_run(tmp_path):
    (path,) = (tmp_path / "runs").iterdir()
    return RunFolder(path)


def test_one_click_starts_the_demo_and_the_fit_changes_before_the_sweep_ends(open_window):
    window = open_window()
    assert window.control.badge.isVisible() and window.control.stop_button.isVisible()
    click(window.setup.welcome.demo)
    assert window.page == "Live"
    sweep, seen = window.live.sweep, {}

    def fitted_twice():
        if sweep.curves.result and not window.live.shown.ended:
            seen[sweep.panel.parameters.text("R_sh"), len(sweep.curves.residual_points.x)] = points_drawn(window)
        return len(set(seen.values())) >= 2

    wait_until(fitted_twice)
    assert len(sweep.curves.fit_line.x) and "SIMULATION" in window.windowTitle()
    wait_until(lambda: "left" in window.status.remaining.text())


def test_closing_asks_first_and_then_leaves_the_bench_safe(window, tmp_path):
    bench = start(window, "Real time")
    wait_until(lambda: points_drawn(window))
    assert not window.close()
    click(window.question.buttons["Keep measuring"])
    assert window.runner.running and bench.output_is_on
    window.close()
    click(window.question.buttons["Stop and close"])
    wait_until(lambda: not window.isVisible())
    assert not bench.output_is_on and not bench.shutter_is_open and only_run(tmp_path).state == "stopped"


def test_a_bench_that_may_not_be_safe_keeps_the_window_open(window):
    bench = start(window, "Real time")
    wait_until(lambda: points_drawn(window))
    click(window.control.pause_button)
    wait_until(lambda: window.status.activity.text() == "Paused")
    bench.faults.inject("smu", "disconnect", duration_s=math.inf)
    choose(window.control.speed, "Fastest")
    window.close()
    click(window.question.buttons["Stop and close"])
    finish(window)
    assert "output" in message(window.control.alarm) and window.status.output.text() == "Check the bench"


def test_escape_closes_a_dialog_and_only_then_stops_the_run(window, tmp_path):
    bench = start(window, "Real time")
    wait_until(lambda: points_drawn(window))
    turn_to(window, "Set up")
    closed = []

    def press_escape(dialog):
        wait_until(dialog.isActiveWindow)
        press(dialog, Qt.Key.Key_Escape)
        closed.append(not dialog.isVisible())

    in_file_dialog(press_escape)
    press(window, Qt.Key.Key_O, Qt.KeyboardModifier.ControlModifier)
    window.activateWindow()
    wait_until(window.isActiveWindow)
    press(window, Qt.Key.Key_F1)
    guide = window.findChild(HelpDialog)
    wait_until(guide.isActiveWindow)
    assert ("Measure again" if guide_file() else "lacks its guide") in guide.page.toPlainText()
    press(guide, Qt.Key.Key_Escape)
    assert closed == [True] and not guide.isVisible() and window.status.activity.text() != "Stopping"
    window.activateWindow()
    wait_until(window.isActiveWindow)
    press(window, Qt.Key.Key_Escape)
    finish(window)
    assert not bench.output_is_on and only_run(tmp_path).state == "stopped"


def test_a_manual_shutter_waits_for_the_operator(set_up, tmp_path):
    window = set_up({'"line"': '"manual"'})
    bench, prompt = start(window), window.control.prompt
    wait_until(prompt.isVisible)
    assert "shutter" in message(prompt).lower() and not bench.output_is_on
    press(window, Qt.Key.Key_Return)
    finish(window)
    assert only_run(tmp_path).state == "complete" and not prompt.isVisible()


def test_settling_is_shown_and_a_step_can_be_skipped(set_up, tmp_path):
    window = set_up({"[25.0]": "[70.0, 25.0]"})
    start(window, "Real time")
    wait_until(lambda: len(window.live.temperature.line.x))
    assert "settling at 70.0 °C" in window.status.temperature.text()
    click(window.control.skip_button)
    choose(window.control.speed, "Fastest")
    finish(window)
    assert [sweep.label for sweep in only_run(tmp_path).sweeps] == ["light, 25 °C"]


def test_a_spoilt_sweep_shows_its_cause_and_no_figures(window):
    bench = start(window, "3× speed")
    wait_until(lambda: points_drawn(window) > 3)
    bench.press_output_key()
    finish(window)
    assert "switched off" in cause(window) and "(spoilt)" in window.live.title.text()
    turn_to(window, "Review")
    for sweep in (window.live.sweep, window.review.sweep):
        wait_until(lambda sweep=sweep: sweep.panel.verdict.text().startswith("Spoilt"))
        assert [one.code for one in sweep.panel.findings.findings] == ["spoilt.output"]
        assert sweep.panel.headline.text("Voc_V") == "–" and sweep.curves.result is None and len(sweep.curves.points.x)


def test_a_limit_that_is_raised_in_the_forms_lets_the_run_resume(set_up, tmp_path):
    window = set_up(
        {"max_current_A = 0.25": "max_current_A = 0.1", "[simulation]": "[simulation]\ncell = { I_L = 0.15 }"}
    )
    start(window)
    finish(window)
    assert "“Highest current”" in cause(window) and "--" not in cause(window)
    turn_to(window, "Set up")
    type_into(field(window, "sample.limits.max_current_A"), "0.25")
    click(window.control.next_cell.resume)
    finish(window)
    assert only_run(tmp_path).state == "complete"


def test_both_directions_show_the_other_scan_and_the_hysteresis_index(set_up):
    both = '{ kind = "light", points = 40, direction = "both" }'
    window = set_up({ONE_SWEEP: both, "[simulation]": "[simulation]\ncell = { slow_per_V = 0.5 }"})
    start(window)
    finish(window)
    remarks = window.live.sweep.panel.hysteresis
    wait_until(remarks.isVisible)
    assert ", significant" in remarks.body.text() and len(window.live.sweep.curves.other_way.x) == 40


def test_isc_and_voc_from_the_add_menu(window):
    pick(window.setup.columns.sweeps.add, "Isc and Voc only")
    start(window)
    finish(window)
    sweep = window.live.sweep
    wait_until(lambda: sweep.track.current.isVisible() and sweep.panel.metrics.isVisible())
    assert "mV" in sweep.panel.metrics.text("Voc_V") and not sweep.track.power.isVisible()


def test_adaptive_sweep_advice_and_tracking_from_the_add_menu(window):
    pick(window.setup.columns.sweeps.add, "Adaptive sweep")
    pick(window.setup.columns.sweeps.add, "Maximum-power tracking")
    wait_until(field(window, "plan.sweeps.2.duration_s").isVisible)
    type_into(field(window, "plan.sweeps.2.duration_s"), "20")
    bench = start(window)
    finish(window)
    sweep = window.live.sweep
    wait_until(sweep.panel.stabilised.isVisible)
    assert sweep.track.power.isVisible() and "%" in sweep.panel.stabilised.text("efficiency")
    assert np.isclose(sweep.track.power_points.y[-20:].mean(), bench.max_power(), rtol=0.01)
    choose(window.live.chooser, "light, 25 °C, sweep 2")
    assert sweep.curves.iv.isVisible() and sweep.panel.advice.body.text()
    assert (np.diff(sweep.curves.points.x) < -0.01).any()


def test_a_monitor_cell_takes_the_flicker_out_of_the_plot(set_up):
    monitored = {
        "[bench]": "[bench]\ndaq = {}\nmonitor = { nominal_V = 0.9 }",
        "[simulation]": "[simulation]\nflicker = 0.01",
    }
    window = set_up(monitored)
    start(window)
    finish(window)
    plots = window.live.sweep.curves
    assert plots.points.y[:10].std() < plots.curve.current[:10].std() / 5


def test_the_closing_message_leads_to_the_review(set_up):
    window = set_up({})
    start(window)
    finish(window)
    click(window.control.next_cell.review)
    wait_until(lambda: window.review.results)
    assert window.page == "Review"


def test_a_folder_that_cannot_be_made_is_explained(window, tmp_path):
    type_into(window.setup.destination.folder, str(tmp_path / "small.toml"))
    start(window)
    finish(window)
    assert "small.toml" in message(window.notice) and window.page == "Set up"
