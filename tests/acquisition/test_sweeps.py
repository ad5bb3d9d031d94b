import numpy as np
import pytest

import ivbench
from ivbench.acquisition import events
from ivbench.acquisition.engine.schedule import estimate_duration
from ivbench.config import example_configs, load_config
from tests.acquisition.runs import DARK, LIGHT, make_config, measure

DAQ = {"bench__daq": {"shunt_ohm": 1.0}, "bench__voltage": "daq", "bench__current": "daq"}


def only_curve(tmp_path, sweep, **changes):
    (curve,) = measure(tmp_path, make_config(sweep, **changes)).folder.curves()
    return curve


def unevenness(values):
    steps = np.diff(values)
    return np.abs(steps / steps.mean() - 1).max()


@pytest.mark.parametrize("name", sorted(example_configs()))
def test_every_example_runs_in_about_its_estimated_time(tmp_path, name):
    config = load_config(example_configs()[name])
    run = measure(tmp_path, config)
    assert run.is_safe()
    assert run.bench.clock.now() == pytest.approx(estimate_duration(config, simulate=True), rel=0.3)
    assert not any(curve.flags.any() for curve in run.folder.curves())


def test_the_demo_starts_its_first_sweep_within_seconds(tmp_path):
    assert measure(tmp_path, load_config(example_configs()["demo"])).folder.curves()[0].time_s[0] < 5


@pytest.mark.parametrize("sweep", [LIGHT, DARK])
@pytest.mark.parametrize("source", ["voltage", "current"])
def test_spacing_along_the_curve(tmp_path, sweep, source):
    curve = only_curve(tmp_path, sweep | {"spacing": "curve", "source": source})
    chords = np.hypot(np.diff(curve.voltage) / np.ptp(curve.voltage), np.diff(curve.current) / np.ptp(curve.current))
    assert np.median(np.abs(chords / chords.mean() - 1)) < 0.15
    assert not curve.flags.any()


def test_even_spacings(tmp_path):
    sweeps = [
        LIGHT | {"spacing": "voltage"},
        LIGHT | {"spacing": "current"},
        DARK | {"spacing": "current", "source": "current"},
    ]
    in_voltage, in_current, sourced = measure(tmp_path, make_config(*sweeps)).folder.curves()
    assert unevenness(in_voltage.voltage) < 0.01
    assert unevenness(in_current.current) < 0.3
    assert unevenness(sourced.current) < 0.01


def test_logarithmic_spacing(tmp_path):
    sweep = DARK | {"spacing": "log-current", "max_current_A": 0.1, "min_current_A": 1e-5, "autorange": True}
    curve = only_curve(tmp_path, sweep)
    assert np.log10(-curve.current) == pytest.approx(np.linspace(-5, -1, 30), abs=0.12)


@pytest.mark.parametrize("cells", [1, 36])
def test_an_illuminated_sweep_finds_voc_at_each_temperature(tmp_path, cells):
    changes = {"sample__cells": cells, "sample__limits__max_voltage_V": 0.9 * cells, "simulation__cell__I_L": 0.08}
    config = make_config(plan__temperatures_C=[5.0, 70.0], sample__limits__max_current_A=0.1, **changes)
    cold, warm = measure(tmp_path, config).folder.curves()
    assert cold.voltage[-1] - warm.voltage[-1] > 0.1 * cells
    for curve in (cold, warm):
        assert -0.2 < curve.current[-1] / curve.current[0] < -0.1


def test_a_sweep_keeps_the_ends_that_it_is_given(tmp_path):
    curve = only_curve(tmp_path, DARK | {"start_V": -0.2, "stop_V": 0.5, "direction": "reverse"})
    assert curve.voltage[[0, -1]] == pytest.approx([0.5, -0.2], abs=1e-3)


@pytest.mark.parametrize("buffered", [False, True])
def test_both_directions_at_a_stated_rate(tmp_path, buffered):
    sweep = LIGHT | {"spacing": "voltage", "direction": "both", "rate_V_s": 0.1, "buffered": buffered}
    run = measure(tmp_path, make_config(sweep))
    rates = [np.polyfit(curve.time_s, curve.voltage, 1)[0] for curve in run.folder.curves()]
    assert rates == pytest.approx([0.1, -0.1], rel=0.05)
    assert "V/s" not in run.notices


def test_a_rate_that_cannot_be_kept_is_reported(tmp_path):
    assert "not 50 V/s" in measure(tmp_path, make_config(LIGHT | {"rate_V_s": 50.0})).notices


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900"])
def test_a_buffered_sweep_fits_and_shares_its_temperature_readings(tmp_path, model):
    sweep = LIGHT | {"points": 200, "buffered": True, "delay_s": 0.0}
    curve = only_curve(tmp_path, sweep, bench__smu={"model": model, "nplc": 0.1})
    assert len(curve) == 200
    assert (np.diff(curve.time_s) > 0).all()
    assert len(set(curve.temperature_reading)) < 10
    assert ivbench.fit(curve, "two-diode").parameters["R_s"].value == pytest.approx(0.1, rel=0.02)


def test_two_wires_add_the_leads_to_the_series_resistance(tmp_path):
    curve = only_curve(tmp_path, DARK, bench__smu={"four_wire": False}, simulation__lead_resistance_ohm=0.2)
    assert ivbench.fit(curve, "two-diode").parameters["R_s"].value == pytest.approx(0.3, rel=0.02)


def test_repeats_shrink_the_stated_uncertainty_as_they_shrink_the_noise(tmp_path):
    curve = only_curve(
        tmp_path, LIGHT | {"repeats": 4, "points": 120}, uncertainty={"current_A": 2e-4, "voltage_fs": 1e-4}
    )
    assert (curve.s_current[0], curve.s_voltage[0]) == pytest.approx((1e-4, 1e-4))
    assert ivbench.fit(curve, "two-diode").chi2_red == pytest.approx(1, abs=0.35)


def test_noise_that_nobody_stated_is_measured_before_the_sweep(tmp_path):
    curve = only_curve(tmp_path, LIGHT, simulation__flicker=0.01, simulation__flicker_between_sweeps=0.0)
    assert curve.s_current[0] == pytest.approx(0.01 * 0.15, rel=0.45)


def test_calibration_errors_stay_within_the_systematic_budget(tmp_path):
    pulls = []
    for seed in range(8):
        config = make_config(LIGHT, simulation__calibration_errors=True, **DAQ)
        found = ivbench.fit(
            measure(tmp_path / str(seed), config, seed=seed).folder.curves()[0], "two-diode"
        ).parameters["I_L"]
        pulls.append([(found.value - 0.15) / found.sigma, (found.value - 0.15) / found.sigma_systematic])
    by_random, by_systematic = np.sqrt(np.mean(np.square(pulls), axis=0))
    assert by_random > 4
    assert by_systematic < 1.5


def test_a_typed_temperature_is_one_shared_reading(tmp_path):
    config = make_config(bench__temperature=None, bench__shutter={}, plan__temperatures_C=[20.0, 50.0])
    run = measure(tmp_path, config)
    assert "Bring the cell to 50 °C" in run.notices
    for curve, kelvin in zip(run.folder.curves(), (293.15, 323.15), strict=True):
        assert (set(curve.temperature_K), len(set(curve.temperature_reading))) == ({kelvin}, 1)
        assert ivbench.fit(curve, "two-diode").chi2_red < 2


def test_a_controller_with_no_steps_only_reads(tmp_path):
    run = measure(tmp_path, make_config(plan__temperatures_C=[], simulation__ambient_C=31.0))
    assert run.folder.curves()[0].mean_temperature_K == pytest.approx(304.15, abs=0.6)
    assert not any(state.control_on for state in run.of(events.BenchState))


def test_preconditioning_holds_light_and_bias_before_the_scan(tmp_path):
    run = measure(tmp_path, make_config(DARK | {"light_soak_s": 100.0, "bias_s": 50.0, "bias_V": -0.1}))
    assert run.folder.curves()[0].time_s[0] > 150
    assert any(state.shutter_open for state in run.of(events.BenchState))


def test_an_adaptive_sweep_stops_at_the_wanted_precision(tmp_path):
    sweep = DARK | {"spacing": "adaptive", "points": 300, "precision": {"R_s": 0.005}}
    curve = only_curve(tmp_path, sweep, uncertainty={"current_A": 5e-5, "voltage_V": 1e-4})
    found = ivbench.fit(curve, "two-diode").parameters["R_s"]
    assert len(curve) < 300
    assert found.sigma / found.value <= 0.0051


def test_an_adaptive_sweep_falls_back_to_even_spacing(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise ivbench.IvbenchError("No fit.")

    monkeypatch.setattr("ivbench.acquisition.measurements.adaptive.fit", fail)
    run = measure(tmp_path, make_config(LIGHT | {"spacing": "adaptive", "points": 60}))
    assert unevenness(run.folder.curves()[0].voltage[-20:]) < 0.02
    assert len(run.folder.curves()[0]) == 60
    assert "spaced evenly" in run.notices


def test_a_seed_gives_the_same_data_at_any_speed(tmp_path):
    runs = [
        measure(tmp_path / name, make_config(), **how)
        for name, how in (("a", {}), ("b", {"speed": 200}), ("c", {"seed": 2}))
    ]
    first, same, other = (run.folder.curves()[0].current.tolist() for run in runs)
    assert first == same != other
