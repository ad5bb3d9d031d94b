import math
import re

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
    run.at(events.TemperatureRead, 1, lambda: 1 / 0).go()
    ranges = [text for text in sent if text.startswith("RANGE ")]
    assert ranges[-1] == "RANGE 2,0"
    assert all(text.startswith("RANGE 2,") for text in ranges)


@pytest.mark.parametrize(
    ("model", "heat"), [("lakeshore-336", b"SETP 1,300;RANGE 1,3\n"), ("keithley-2510", b":SOUR:TEMP 27;:OUTP ON\n")]
)
@pytest.mark.parametrize("at_end", ["off", "park"])
def test_a_controller_that_is_only_read_keeps_running(tmp_path, model, heat, at_end):
    sent = []
    config = make_config(bench__temperature={"model": model, "at_end": at_end}, plan__temperatures_C=[])
    run = prepare(tmp_path, config, trace=lambda role, way, text: sent.append((role, way, text)))
    run.bench.connect("temperature").write(heat)
    assert run.go().outcome.state == "complete"
    assert run.bench.control_is_on
    commands = [text for role, way, text in sent if (role, way) == ("temperature", ">")]
    assert not [text for text in commands if re.match(r"(RANGE|SETP|TLIMIT|OUTMODE|RAMP|:OUTP|:SOUR\S*[^?]) ", text)]


def test_a_run_that_fails_before_it_takes_over_leaves_the_heater_running(tmp_path):
    run = prepare(tmp_path, make_config())
    run.bench.connect("temperature").write(b"SETP 1,300;RANGE 1,3\n")
    assert run.at(events.RunStarted, 1, lambda: 1 / 0).go().outcome.state == "failed"
    assert run.bench.control_is_on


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
