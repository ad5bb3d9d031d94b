"""The sample's limits, the checks before a sweep, and the bench's state on every way out."""

import errno

import pytest

from ivbench.acquisition import events
from ivbench.files import sweep_file
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare


def seen_by_cell(run):
    """Every true (V, I) behind an SMU reading, recorded or not."""
    readings = run.bench.start_recording()
    run.go()
    volts, amperes = (
        [r.true_value for r in readings if (r.role, r.quantity) == ("smu", q)] for q in ("voltage", "current")
    )
    return list(zip(volts, amperes, strict=True))


@pytest.mark.parametrize(
    "sweep",
    [
        LIGHT | {"stop_V": 0.9},
        DARK | {"stop_V": 0.9, "start_V": -0.2},
        DARK | {"source": "current"},
        LIGHT | {"source": "current"},
        LIGHT | {"spacing": "adaptive", "stop_V": 0.9},
        LIGHT | {"bias_s": 2.0, "bias_V": 0.9},
        {"kind": "track", "duration_s": 5.0},
    ],
)
def test_the_cell_never_passes_a_limit(tmp_path, sweep):
    run = prepare(tmp_path, make_config(sweep, sample__limits__max_power_W=0.11, uncertainty={"flicker": 0.003}))
    points = seen_by_cell(run)
    assert run.outcome.state == "complete"
    assert len(points) > 30
    assert all(
        -0.2001 <= volts <= 0.9001 and abs(amperes) <= 0.25 and abs(volts * amperes) <= 0.11
        for volts, amperes in points
    )


def test_a_sweep_that_the_limits_cut_short_says_so(tmp_path):
    run = measure(tmp_path, make_config(sample__limits__max_voltage_V=0.5))
    assert "short of Voc" in run.notices
    assert run.folder.curves()[0].voltage.max() < 0.5002


@pytest.mark.parametrize(
    ("sweep", "mishap", "value", "words"),
    [
        (LIGHT, "reversed_cell", True, "wrong way round"),
        (DARK, "reversed_cell", True, "wrong way round"),
        (LIGHT, "open_contact", True, "contact is open"),
        (DARK, "open_contact", True, "contact is open"),
        (LIGHT, "lamp_off", True, "lamp seems to be off"),
        (DARK, "light_leak", 0.01, "leaking"),
        (LIGHT, "sensor_fault", True, "sensor"),
    ],
)
def test_a_mishap_is_caught_before_the_sweep(tmp_path, sweep, mishap, value, words):
    run = prepare(tmp_path, make_config(sweep, bench__temperature={"at_end": "off"}))
    setattr(run.bench.mishaps, mishap, value)
    run.go()
    assert run.outcome.state == "failed"
    assert words in run.outcome.message
    assert not run.folder.sweeps
    assert run.is_safe()


def test_the_checks_can_be_switched_off(tmp_path):
    run = prepare(tmp_path, make_config(DARK, plan__checks=False))
    run.bench.mishaps.light_leak = 0.01
    assert run.go().outcome.state == "complete"


def test_a_photocurrent_above_the_limit_is_refused(tmp_path):
    run = prepare(tmp_path, make_config(simulation__cell__I_L=0.4)).go()
    assert "short-circuit current is above 250 mA" in run.outcome.message
    assert run.is_safe()


def test_a_shunt_of_another_value_is_caught(tmp_path):
    run = prepare(tmp_path, make_config(bench__daq={"shunt_ohm": 1.0}, bench__current="daq"))
    run.session.config = make_config(bench__daq={"shunt_ohm": 2.0}, bench__current="daq")
    assert "shunt_ohm" in run.go().outcome.message


def test_a_point_beyond_the_limits_is_saved_and_stops_the_run(tmp_path):
    run = prepare(tmp_path, make_config(LIGHT | {"source": "current"}))
    run.at(events.PointMeasured, 3, lambda: setattr(run.bench.mishaps, "lamp_off", True)).go()
    assert "min_voltage_V" in run.outcome.message
    assert len(run.folder.curve(run.folder.sweeps[0])) == 4
    assert run.is_safe()


@pytest.mark.parametrize(("at_end", "stays_on"), [("off", False), ("hold", True), ("park", True)])
def test_a_stop_leaves_the_temperature_as_the_config_says(tmp_path, at_end, stays_on):
    run = prepare(
        tmp_path, make_config(bench__temperature={"at_end": at_end, "park_C": 20.0}, plan__temperatures_C=[40.0])
    )
    run.at(events.PointMeasured, 5, run.session.stop).go()
    assert (run.outcome.state, run.outcome.unconfirmed, run.is_safe()) == ("stopped", [], True)
    assert run.bench.control_is_on == stays_on
    run.bench.clock.sleep(100)
    assert run.bench.cell_temperature_K - 273.15 == pytest.approx({"off": 25, "hold": 40, "park": 20}[at_end], abs=0.1)


def test_a_faulty_sensor_or_an_overheated_sample_stops_even_a_holding_controller(tmp_path):
    config = make_config(bench__temperature={"at_end": "hold"})
    faulty, hot = prepare(tmp_path / "faulty", config), prepare(tmp_path / "hot", config)
    faulty.at(events.PointMeasured, 5, lambda: setattr(faulty.bench.mishaps, "sensor_fault", True)).go()
    hot.at(events.PointMeasured, 5, lambda: hot.bench.set_temperature(400.0)).go()
    assert "outside its limits" in hot.outcome.message
    for run in (faulty, hot):
        assert (run.outcome.state, run.bench.control_is_on, run.is_safe()) == ("failed", False, True)


def raising(error):
    def action(*_):
        raise error

    return action


def test_an_error_of_the_program_leaves_the_bench_safe_and_its_traceback_in_the_log(tmp_path):
    run = prepare(tmp_path, make_config()).at(events.PointMeasured, 5, raising(ZeroDivisionError("oops"))).go()
    assert (run.outcome.state, run.is_safe()) == ("failed", True)
    assert "Traceback" in (run.session.out / "run.log").read_text(encoding="utf-8")


def test_ctrl_c_reaches_a_script_only_when_the_bench_is_safe(tmp_path):
    run = prepare(tmp_path, make_config()).at(events.PointMeasured, 5, raising(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        run.go()
    assert (run.folder.state, run.is_safe()) == ("stopped", True)


def test_a_full_disk_stops_the_run_and_no_unsaved_point_is_shown(tmp_path, monkeypatch):
    def fill_disk():
        monkeypatch.setattr(sweep_file.os, "fsync", raising(OSError(errno.ENOSPC, "No space left on device")))
        monkeypatch.setattr(sweep_file, "_SYNC_INTERVAL_S", -1)

    run = prepare(tmp_path, make_config()).at(events.PointMeasured, 5, fill_disk).go()
    assert "No space left" in run.outcome.message
    assert (len(run.of(events.PointMeasured)), run.is_safe(), run.folder.state) == (5, True, "interrupted")


def test_a_results_file_that_cannot_be_replaced_does_not_stop_the_run(tmp_path):
    run = prepare(tmp_path, make_config(LIGHT, DARK), analyse=True)
    run.at(events.RunStarted, 1, (run.session.out / "parameters.csv").mkdir).go()
    assert run.outcome.state == "complete"
    assert "parameters.csv" in run.notices
    assert len(run.outcome.results.sweeps) == 2


def test_an_output_found_on_is_switched_off_and_reported(tmp_path):
    run = prepare(tmp_path, make_config())
    run.bench.leave_output_on()
    run.bench.faults.inject("temperature", "timeout", times=float("inf"))
    assert run.go().outcome.state == "failed"
    assert "found on" in run.notices
    assert run.is_safe()
    assert not run.session.out.exists()


def test_each_safety_step_is_taken_although_another_fails(tmp_path):
    run = prepare(tmp_path, make_config(bench__shutter={"model": "thorlabs-sc10"}))
    run.at(events.PointMeasured, 5, lambda: run.bench.faults.inject("smu", "disconnect", duration_s=float("inf"))).go()
    assert (run.bench.shutter_is_open, run.bench.control_is_on) == (False, False)
    (warning,) = run.outcome.unconfirmed
    assert "SOURCE MAY STILL BE ON" in warning


def test_a_source_that_never_answered_is_not_said_to_be_on(tmp_path):
    run = prepare(tmp_path, make_config())
    run.bench.faults.inject("smu", "timeout", times=float("inf"))
    warning = run.go().outcome.unconfirmed[0]
    assert "nothing was switched on" in warning and "no reply to '*IDN?'" in run.outcome.message


def test_the_source_goes_off_when_no_reply_comes_any_more(tmp_path):
    run = prepare(tmp_path, make_config())
    run.at(events.PointMeasured, 5, lambda: run.bench.faults.inject("smu", "timeout", times=float("inf"))).go()
    assert (run.outcome.state, run.is_safe()) == ("failed", True)
    assert run.outcome.unconfirmed


def test_an_off_command_that_was_refused_is_repeated(tmp_path):
    run = prepare(tmp_path, make_config())
    run.at(events.PointMeasured, 5, lambda: run.bench.faults.inject("smu", "error", matching="OUTP OFF", times=2))
    run.at(events.PointMeasured, 6, run.session.stop).go()
    assert (run.is_safe(), run.outcome.unconfirmed) == (True, [])
