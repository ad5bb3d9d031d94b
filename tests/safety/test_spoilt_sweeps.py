"""`complete` means sound: what changes during a sweep spoils it, and it is measured again."""

import pytest

from benchmarks import mishap_campaign
from ivbench.acquisition import events
from ivbench.analysis.pipeline import analyse_run
from ivbench.files.sweep_file import read_points
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare

TRACK = {"kind": "track", "duration_s": 6.0}
SMUS = ["keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900"]
LAKE_SHORE = {"model": "lakeshore-335"}


def struck(tmp_path, config, strike, undo=None, at=10):
    run = prepare(tmp_path, config)
    run.at(events.PointMeasured, at, lambda: strike(run.bench))
    if undo:
        run.at(events.PointMeasured, at + 2, lambda: undo(run.bench))
    return run.go()


def mishap(name, value):
    return lambda bench: setattr(bench.mishaps, name, value)


def states(run):
    return [sweep.spoilt.code if sweep.spoilt else sweep.complete for sweep in run.folder.sweeps]


@pytest.mark.parametrize(
    ("sweep", "name", "code"),
    [
        (LIGHT, "lamp_off", "spoilt.light"),
        (TRACK, "lamp_off", "spoilt.light"),
        (LIGHT, "open_contact", "spoilt.contact"),
        (DARK, "open_contact", "spoilt.contact"),
    ],
)
def test_a_lasting_fault_fails_the_run_and_a_resume_measures_again(tmp_path, sweep, name, code):
    config = make_config(sweep)
    run = struck(tmp_path, config, mishap(name, True))
    assert (run.outcome.state, states(run), run.is_safe()) == ("failed", [code], True)
    assert run.of(events.SweepFinished)[0].sweep.spoilt.code == code
    assert len(run.folder.points(run.folder.sweeps[0])) >= 30
    results = analyse_run(run.folder)
    assert (results.sweeps, results.records) == ([], [])
    assert "run.spoilt" in [finding.code for finding in results.findings]

    assert states(measure(tmp_path, config, resume=True)) == [code, True]


@pytest.mark.parametrize(
    ("sweep", "name", "value"),
    [(LIGHT, "lamp_off", True), (LIGHT, "open_contact", True), (TRACK, "lamp_off", True), (DARK, "light_leak", 0.5)],
)
def test_a_passing_fault_is_measured_again_by_the_run(tmp_path, sweep, name, value):
    run = struck(tmp_path, make_config(sweep), mishap(name, value), mishap(name, False))
    assert (run.outcome.state, states(run)) == ("complete", ["spoilt.changed", True])


def test_a_short_scan_that_was_dark_between_its_checks_is_spoilt(tmp_path):
    config = make_config(LIGHT | {"points": 12, "spacing": "voltage", "direction": "reverse"})
    run = prepare(tmp_path, config).at(events.SweepStarted, 1, lambda: run.bench.set_shutter(False))
    run.at(events.PointMeasured, 12, lambda: run.bench.set_shutter(True)).go()
    assert states(run) == ["spoilt.changed", True]


def test_a_shutter_that_fell_shut_is_opened_for_the_repeat(tmp_path):
    run = struck(tmp_path, make_config(), lambda bench: bench.set_shutter(False))
    assert (run.outcome.state, states(run)) == ("complete", ["spoilt.light", True])


def test_a_lamp_that_stays_dim_does_not_pass_for_the_planned_light(tmp_path):
    run = struck(tmp_path, make_config(), mishap("lamp_lost", 0.5))
    assert (run.outcome.state, states(run)) == ("failed", ["spoilt.changed"])


def test_a_sweep_spoilt_three_times_is_left_and_the_plan_goes_on(tmp_path):
    run = prepare(tmp_path, make_config(LIGHT, DARK))
    for point in (10, 40, 70):
        run.at(events.PointMeasured, point, lambda: run.bench.set_shutter(False))
    assert (run.go().outcome.state, states(run)) == ("failed", ["spoilt.light"] * 3 + [True])


def test_a_heater_that_went_off_stops_the_run_and_stays_off(tmp_path):
    config = make_config(bench__temperature=LAKE_SHORE | {"at_end": "hold"}, plan__temperatures_C=[60.0, 70.0])
    run = struck(tmp_path, config, lambda bench: bench.press_heater_key())
    assert (run.outcome.state, states(run), run.bench.control_is_on) == ("failed", ["spoilt.temperature"], False)


def test_reconnecting_does_not_switch_a_heater_on_again(tmp_path):
    def both(bench):
        bench.press_heater_key()
        bench.faults.inject("smu", "disconnect", duration_s=0.2)

    run = struck(tmp_path, make_config(bench__temperature=LAKE_SHORE | {"at_end": "hold"}), both)
    assert (run.outcome.state, run.bench.control_is_on) == ("failed", False)


def test_a_sweep_off_its_setpoint_says_so(tmp_path):
    (curve,) = measure(tmp_path, make_config(LIGHT | {"delay_s": 0.0}, simulation__lamp_heating_K=8.0)).folder.curves()
    assert "sweep.off_setpoint" in [finding.code for finding in curve.findings]


def test_a_stage_that_strayed_is_settled_and_measured_again(tmp_path):
    run = struck(tmp_path, make_config(), lambda bench: bench.set_temperature(310.0))
    assert (run.outcome.state, states(run)) == ("complete", ["spoilt.temperature", True])


@pytest.mark.parametrize("model", ["lakeshore-335", "keithley-2510"])
def test_a_controller_that_is_only_read_is_left_alone(tmp_path, model):
    run = prepare(tmp_path, make_config(bench__temperature={"model": model}, plan__temperatures_C=[]))
    run.bench.connect("temperature").write(b"RANGE 1,2" if model == "lakeshore-335" else b":OUTP ON", end=True)
    assert (run.go().outcome.state, run.bench.control_is_on) == ("complete", True)


@pytest.mark.parametrize("model", SMUS)
@pytest.mark.parametrize("buffered", [False, True])
def test_an_output_switched_off_at_the_smu_stops_the_run(tmp_path, model, buffered):
    on = []
    config = make_config(LIGHT | {"buffered": buffered, "delay_s": 0.1}, bench__smu={"model": model})
    run = prepare(tmp_path, config, trace=lambda *_: on.append(run.bench.output_is_on))
    run.at(events.PointMeasured, 5, lambda: (run.bench.press_output_key(), on.clear())).go()
    assert (run.outcome.state, states(run), any(on)) == ("failed", ["spoilt.output"], False)


def test_a_doubled_reply_does_not_pair_voltages_with_the_wrong_currents(tmp_path):
    config = make_config(bench__dvm={}, bench__voltage="dvm")
    clean = measure(tmp_path / "clean", config).folder.curves()[0]
    run = struck(tmp_path, config, lambda bench: bench.faults.double_reply("dvm", "READ?"))
    assert "came twice" in run.notices
    assert run.folder.curves()[0].voltage == pytest.approx(clean.voltage, abs=1e-3)


def test_a_replaced_file_is_spoilt_and_its_points_are_rescued(tmp_path):
    def replace(bench):
        (path,) = (tmp_path / "run" / "sweeps").iterdir()
        (tmp_path / "copy").write_bytes(path.read_bytes())
        try:
            (tmp_path / "copy").replace(path)
        except PermissionError:
            bench.refused = True

    run = struck(tmp_path, make_config(), replace)
    if hasattr(run.bench, "refused"):
        pytest.skip("Windows lets nothing replace an open file")
    assert (run.outcome.state, states(run)) == ("complete", ["spoilt.file", True])
    assert len(read_points(run.folder.sweeps[0].path.with_suffix(".rescued"))) == 30


def test_a_file_that_lost_points_later_says_so(tmp_path):
    folder = measure(tmp_path, make_config()).folder
    path = folder.sweeps[0].path
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-20]))
    assert [finding.code for finding in folder.curves()[0].findings] == ["sweep.points_missing"]


def test_a_stop_does_not_wait_for_a_slow_buffered_sweep(tmp_path):
    asked = []

    def stop_during_a_point(*_):
        if started and not asked:
            asked.append(run.bench.clock.now())
            run.session.stop()

    started = []
    run = prepare(tmp_path, make_config(LIGHT | {"buffered": True, "delay_s": 5.0}), trace=stop_during_a_point)
    run.at(events.SweepStarted, 1, lambda: started.append(True)).go()
    assert run.outcome.state == "stopped"
    assert run.bench.clock.now() - asked[0] < 1.5


@pytest.mark.parametrize("seed", [*range(1, 8), 2067, 2375, 3495, 4993, 10201, 11440, 20652, 21086, 21477, 53090])
def test_a_run_with_a_mishap_ends_safely_with_true_data(seed):
    assert mishap_campaign.trial(seed).problems == {}


@pytest.mark.parametrize("seed", range(6))
def test_flicker_and_a_slow_cell_spoil_nothing(seed):
    outcome, _, causes = mishap_campaign.undisturbed(seed)
    assert (outcome.state, causes) == ("complete", [])


def test_the_campaign_notices_check_points_that_never_object():
    assert mishap_campaign.first_caught("check points never object", tries=4) is not None
