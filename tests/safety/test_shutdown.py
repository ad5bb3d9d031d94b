import math

import pytest

from ivbench.acquisition import events
from tests.acquisition.runs import DARK, make_config, prepare


@pytest.mark.parametrize(("silent", "holds"), [("dvm", True), ("temperature", False)])
def test_only_its_own_silence_stops_a_controller_that_should_hold(tmp_path, silent, holds):
    run = prepare(tmp_path, make_config(bench__voltage="dvm", bench__dvm={}, bench__temperature__at_end="hold"))
    run.at(events.PointMeasured, 3, lambda: run.bench.faults.inject(silent, "timeout", times=math.inf)).go()
    assert run.outcome.state == "failed"
    assert run.is_safe()
    assert run.bench.control_is_on == holds


def test_an_early_fault_switches_off_the_heater_output_of_the_config_and_no_other(tmp_path):
    sent = []
    config = make_config(bench__temperature__loop=2)
    run = prepare(tmp_path, config, trace=lambda role, way, text: sent.append(text))
    run.at(events.RunStarted, 1, lambda: 1 / 0).go()
    assert [text for text in sent if text.startswith("RANGE ")] == ["RANGE 2,0"]


def test_the_heater_goes_off_before_a_lost_source_is_sought(tmp_path):
    traffic = []
    run = prepare(tmp_path, make_config(), trace=lambda role, way, text: traffic.append(text))

    def unplug_and_stop():
        run.bench.faults.inject("smu", "disconnect", duration_s=2)
        run.session.stop()

    run.at(events.PointMeasured, 3, unplug_and_stop).go()
    assert traffic.index("RANGE 1,0") < next(n for n, text in enumerate(traffic) if "cannot be opened" in text)
    assert run.is_safe()
    assert not run.outcome.unconfirmed


def test_a_shutter_that_a_reset_opened_is_closed_again_after_reconnecting(tmp_path):
    run = prepare(tmp_path, make_config(DARK, bench__smu={"model": "keithley-2450"}))
    run.at(events.PointMeasured, 3, lambda: run.bench.faults.inject("temperature", "disconnect", duration_s=2)).go()
    assert (run.outcome.state, run.outcome.message) == ("complete", "")
