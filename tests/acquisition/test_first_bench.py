"""Whole runs on what a laboratory may bring: any model, a loose sense lead, a module. And how long they take."""

import numpy as np
import pytest

from benchmarks.bench_time import run_time
from ivbench.acquisition import events
from ivbench_drivers import catalog
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare
from tests.drivers.simulated import FAMILIES

BY_HAND = {"bench__temperature": None, "bench__shutter": {"model": "manual"}}
FEW = {"points": 8}


def within_limits(states, config):
    limits = config.sample.limits
    return all(
        limits.min_voltage_V - 1e-3 <= state.voltage <= limits.max_voltage_V
        and abs(state.current) <= limits.max_current_A
        for state in states
    )


@pytest.mark.parametrize(("role", "model"), [(role, one) for role in ("smu", "dvm") for one in catalog.models(role)])
def test_every_model_measures_a_dark_and_a_light_sweep(tmp_path, role, model):
    changes = {f"bench__{role}": {"model": model}, "bench__voltage": role, "uncertainty__noise_readings": 0}
    run = measure(tmp_path, make_config(DARK | FEW | {"autorange": True}, LIGHT | FEW, **changes, **BY_HAND))
    dark, light = run.folder.curves()
    assert (dark.current.min(), light.current.max()) == pytest.approx((-0.225, 0.15), abs=0.005)


@pytest.mark.parametrize(
    ("model", "sweep"), [*((model, LIGHT) for model in catalog.models("smu")), *((model, DARK) for model in FAMILIES)]
)
def test_an_open_sense_lead_is_named_before_it_can_do_harm(tmp_path, model, sweep):
    # At this cell's current limit, its voltage is far beyond the limit of that.
    config = make_config(sweep, bench__smu={"model": model}, simulation__cell={"I_L": 0.02, "R_s": 5.0}, **BY_HAND)
    run = prepare(tmp_path, config)
    run.bench.mishaps.open_sense = True
    states = run.bench.watch_cell()
    run.go()
    assert any(state.driven for state in states) and within_limits(states, config)
    assert "sense lead is open" in run.outcome.message
    assert not run.bench.output_is_on


@pytest.mark.parametrize("sweep", [LIGHT, DARK])
@pytest.mark.parametrize(("miswiring", "words"), [("open-sense", "sense lead is open"), ("swapped-sense", "swapped")])
def test_the_sense_leads_of_a_well_insulating_cell_are_proven_even_with_the_checks_off(
    tmp_path, sweep, miswiring, words
):
    cell = {"I_L": 0.02, "I_01": 1e-20, "I_02": 1e-13, "R_sh": 1e9, "R_s": 5.0}
    config = make_config(
        sweep, sample__limits__max_voltage_V=1.2, simulation={"cell": cell, "miswiring": miswiring}, plan__checks=False
    )
    run = prepare(tmp_path, config)
    states = run.bench.watch_cell()
    assert words in run.go().outcome.message
    assert within_limits(states, config)


def test_a_sense_probe_that_lifts_while_the_stage_settles_is_found(tmp_path):
    config = make_config(LIGHT | FEW, plan__temperatures_C=[25.0, 40.0], simulation__cell={"I_L": 0.02, "R_s": 5.0})
    run = prepare(tmp_path, config)
    states = run.bench.watch_cell()
    run.at(events.StepStarted, 2, lambda: setattr(run.bench.mishaps, "open_sense", True)).go()
    assert "sense lead is open" in run.outcome.message
    assert within_limits(states, config)


def test_a_sense_lead_that_opens_midway_ends_the_sweep_at_the_next_reading(tmp_path):
    run = prepare(tmp_path, make_config())
    run.at(events.PointMeasured, 5, lambda: setattr(run.bench.mishaps, "open_sense", True)).go()
    assert len(run.of(events.PointMeasured)) == 5
    assert "sense lead is open" in run.outcome.message
    assert run.is_safe()


@pytest.mark.parametrize("lifts", [False, True])
def test_after_a_long_pause_the_sense_leads_are_proven_and_the_sweep_goes_on(tmp_path, lifts):
    config = make_config(simulation__cell={"I_L": 0.02, "R_s": 5.0})
    run = prepare(tmp_path, config)

    def fiddle():
        run.bench.clock.sleep(60)
        run.bench.mishaps.open_sense = lifts
        run.session.resume()

    states = run.bench.watch_cell()
    run.at(events.PointMeasured, 12, run.session.pause).at(events.Paused, 1, fiddle).go()
    assert within_limits(states, config)
    assert ("sense lead is open" in run.outcome.message) == lifts
    assert lifts or np.all(np.diff(run.folder.curves()[0].voltage) > 0)


def module(model, cells, amperes, max_V, max_A, *sweeps):
    sample = {"cells": cells, "limits": {"max_voltage_V": max_V, "max_current_A": max_A}}
    return make_config(*sweeps, sample=sample, bench__smu={"model": model}, simulation__cell__I_L=amperes, **BY_HAND)


@pytest.mark.parametrize(
    ("model", "cells", "amperes", "max_V", "max_A", "dark_A"),
    [
        ("keithley-2600b", 36, 0.5, 24.0, 1.5, 0.96),
        ("keithley-2450", 32, 0.5, 22.0, 0.7, 0.63),
        ("keithley-2400", 32, 1.0, 30.0, 5.0, 0.94),
        ("keysight-b2900", 8, 2.0, 8.0, 10.0, 2.7),
        ("keithley-2602a", 8, 2.0, 50.0, 2.5, 2.25),
        ("keithley-2460", 36, 3.0, 25.0, 9.0, 1.0),
        ("keithley-2450", 72, 0.05, 300.0, 2.0, 0.1),
    ],
)
def test_a_sample_s_limits_are_ceilings(tmp_path, model, cells, amperes, max_V, max_A, dark_A):
    config = module(model, cells, amperes, max_V, max_A, LIGHT, DARK)
    run = prepare(tmp_path, config)
    states = run.bench.watch_cell()
    assert (run.go().outcome.state, run.outcome.message) == ("complete", "")
    light, dark = run.folder.curves()
    assert light.current.max() == pytest.approx(amperes, rel=0.01)
    assert light.current.min() < 0
    assert -dark.current.min() >= 0.97 * dark_A
    assert within_limits(states, config)


def test_a_sweep_asked_beyond_the_envelope_goes_as_far_as_it_can_and_says_so(tmp_path):
    sample = {"cells": 32, "limits": {"min_voltage_V": -30.0, "max_voltage_V": 22.0, "max_current_A": 0.7}}
    sweep = LIGHT | FEW | {"start_V": -25.0, "stop_V": 22.0}
    run = measure(tmp_path, make_config(sweep, sample=sample, simulation__cell__I_L=0.5, **BY_HAND))
    (curve,) = run.folder.curves()
    assert (curve.voltage[0], curve.current[-1]) == pytest.approx((-21.0, -0.63), abs=0.01)
    assert "begins at -21 V" in run.notices


def test_a_device_beyond_the_smu_is_called_that(tmp_path):
    strong = prepare(tmp_path / "strong", module("keithley-2450", 4, 2.0, 4.0, 3.0, LIGHT)).go()
    assert "beyond this SMU: it reaches 21 V at 1.05 A or 210 V at 105 mA" in strong.outcome.message
    tall = measure(tmp_path / "tall", module("keithley-2450", 48, 0.5, 35.0, 1.0, LIGHT))
    assert "beyond this SMU" in tall.notices and "short of Voc" in tall.notices


def test_a_sweep_of_50_points_takes_5_s_and_a_further_one_3_5_s():
    first = run_time("keithley-2400", ["light"])
    assert first <= 5.0
    for kinds, steps in ((["light", "light"], 1), (["light", "dark"], 1), (["light"], 2)):
        assert run_time("keithley-2400", kinds, steps=steps) - first <= 3.5
    assert run_time("keithley-2400", ["light"], steps=2, wait_s=10.0) - first <= 3.5
    assert run_time("keithley-2400", ["dark", "light"]) - run_time("keithley-2400", ["dark"]) <= 3.5


def test_a_noisy_lamp_is_found_although_a_dark_sweep_has_passed_the_noise_test(tmp_path):
    run = measure(tmp_path, make_config(DARK | FEW, LIGHT | FEW, simulation__flicker=0.002))
    points = [event.point for event in run.of(events.PointMeasured)]
    assert points[0].s_current_A < 2e-5
    assert points[8].s_current_A == pytest.approx(0.002 * 0.15, rel=0.4)


@pytest.mark.parametrize(("auto_zero", "zeros"), [(False, 2), (True, 0)])
def test_each_sweep_takes_one_zero_unless_auto_zero_is_kept(tmp_path, auto_zero, zeros):
    sent = []
    config = make_config(LIGHT | FEW, DARK | FEW, bench__smu={"auto_zero": auto_zero})
    measure(tmp_path, config, trace=lambda role, way, text: sent.append(text))
    assert sent.count(":SYST:AZER:STAT ONCE") == zeros
    assert (":SYST:AZER:STAT ON" in sent) == auto_zero


@pytest.mark.parametrize(("cell", "share"), [({}, 0.02), ({"R_s": 1.0}, 0.035), ({"R_sh": 10.0}, 0.065)])
def test_a_survey_that_follows_an_earlier_one_places_its_points_as_well(tmp_path, cell, share):
    """A survey bridges a shunted cell's straight foot in one stride, so those points are the least even."""
    sweeps = [sweep | {"spacing": "current", "points": 12} for sweep in (LIGHT, DARK)]
    config = make_config(*sweeps, plan__temperatures_C=[25.0, 70.0, 5.0], simulation__cell=cell, **BY_HAND)
    for curve in measure(tmp_path, config).folder.curves():
        assert curve.current.min() == pytest.approx(-0.0225 if curve.kind == "light" else -0.225, abs=0.003)
        even = np.linspace(curve.current[0], curve.current[-1], len(curve))
        assert np.abs(curve.current - even).max() < share * np.ptp(even)
