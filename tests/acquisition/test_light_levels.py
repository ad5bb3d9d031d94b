"""The lamp, the light as an axis of the plan, and the quick measurement of Isc and Voc."""

import contextlib
import csv

import numpy as np
import pytest
from scipy.optimize import brentq

import ivbench
from ivbench.acquisition import events
from ivbench.analysis.pipeline import analyse_run
from ivbench.config.problems import InvalidConfig
from ivbench.errors import IvbenchError
from ivbench.present.scans import pair_values
from ivbench_sim.cell import Cell
from ivbench_sim.faults import Fault
from tests.acquisition.runs import make_config, measure, prepare
from tests.safety.test_guardian import abandoned

LEVELS = [1000.0, 200.0, 10.0]
LAMPS = {
    "manual": {"model": "manual"},
    "oriel-verasol": {"model": "oriel-verasol", "amplitude": 0.9},
    "thorlabs-dc2200": {"model": "thorlabs-dc2200", "current_A": 0.7},
}
INSTRUMENTS = list(LAMPS)[1:]
MONITOR = {"bench__dvm": {"model": "keysight-34461a"}, "bench__monitor": {"instrument": "dvm", "nominal_V": 0.9}}
QUICK, LIGHT, DARK = {"kind": "isc-voc"}, {"kind": "light", "points": 15}, {"kind": "dark", "points": 15}


def with_lamp(*sweeps, lamp="oriel-verasol", **changes):
    plain = {"bench__temperature": None, "bench__shutter__model": "none", "plan__irradiances_W_m2": LEVELS}
    return make_config(*sweeps or [QUICK], **{"bench__lamp": dict(LAMPS[lamp])} | plain | changes)


def watched(folder, config, **options):
    """A finished run, and the lamp's true level during each of its sweeps."""
    run, true = prepare(folder, config, **options), []
    for count in range(1, 20):
        run.at(events.SweepStarted, count, lambda: true.append(run.bench.lamp_level))
    assert (run.go().outcome.state, run.outcome.message) == ("complete", "")
    return run, true


@pytest.mark.parametrize("lamp", LAMPS)
def test_each_level_is_set_and_the_monitor_says_what_it_was(tmp_path, lamp):
    run, true = watched(tmp_path, with_lamp(LIGHT, lamp=lamp, bench__lamp__level_uncertainty=0.05, **MONITOR))
    curves = run.folder.curves()
    assert [curve.label for curve in curves] == [f"light, 25 °C, {level:g} W/m²" for level in LEVELS]
    assert 1000 * np.array(true) == pytest.approx(LEVELS, rel=0.15)
    assert 1000 * np.array(true) != pytest.approx(LEVELS, rel=0.01)
    assert [curve.irradiance_W_m2 / 1000 for curve in curves] == pytest.approx(true, rel=1e-3)


def test_the_operator_is_asked_for_each_filter_with_the_source_off(tmp_path):
    run, outputs = prepare(tmp_path, with_lamp(lamp="manual"), attended=True), []
    for count in (1, 2, 3):
        run.at(events.PromptRequested, count, lambda: (outputs.append(run.bench.output_is_on), run.session.confirm()))
    assert (run.go().outcome.state, outputs) == ("complete", [False] * 3)
    assert "200 W/m², 20 % of the full light" in run.of(events.PromptRequested)[1].text


def test_a_slow_cell_is_not_taken_for_settled(tmp_path):
    slow = {"simulation__cell": {"slow_per_V": 0.1, "slow_time_s": 1.0}, "plan__irradiances_W_m2": [500.0]}
    for delay_s, codes in ((0.01, {"isc_voc.unsettled"}), (10.0, set())):
        run = measure(tmp_path / str(delay_s), with_lamp(QUICK | {"delay_s": delay_s}, **slow))
        assert {one.code for one in analyse_run(run.folder).records[0].findings} == codes


def test_with_no_monitor_a_level_is_as_set_and_says_so(tmp_path):
    full, dim, _ = measure(tmp_path, with_lamp(LIGHT)).folder.curves()
    assert (full.findings, full.s_light_sweep) == ((), 0)
    assert (dim.irradiance_W_m2, dim.s_light_sweep, dim.findings[0].code) == (200, 0.02, "light.level_nominal")


def test_a_forgotten_filter_is_seen(tmp_path):
    run = prepare(tmp_path, with_lamp(LIGHT, lamp="manual", plan__irradiances_W_m2=[1000.0, 600.0], **MONITOR))
    run.bench.set_lamp = lambda share: None
    curve = run.go().folder.curves()[1]
    assert (curve.irradiance_W_m2, curve.findings[0].code) == (pytest.approx(1000, rel=1e-3), "light.level_off")


@pytest.mark.parametrize("lamp", INSTRUMENTS)
def test_with_no_shutter_the_lamp_makes_the_dark_once_for_all_levels(tmp_path, lamp):
    run, true = watched(tmp_path, with_lamp(QUICK, DARK, lamp=lamp))
    assert [sweep.kind for sweep in run.folder.sweeps] == ["isc-voc", "dark", "isc-voc", "isc-voc"]
    assert (true[1], run.folder.sweeps[1].label) == (0, "dark, 25 °C")


@pytest.mark.parametrize("lamp", INSTRUMENTS)
@pytest.mark.parametrize("mishap", ["none", "stop", "open contact"])
def test_the_lamp_is_off_however_the_run_ends(tmp_path, lamp, mishap):
    run = prepare(tmp_path, with_lamp(lamp=lamp, bench__shutter__model="line"))
    strike = {"stop": run.session.stop, "open contact": lambda: setattr(run.bench.mishaps, "open_contact", True)}
    run.at(events.PointMeasured, 12, strike.get(mishap, lambda: None)).go()
    assert (run.outcome.state == "complete") == (mishap == "none")
    assert (run.is_safe(), run.bench.lamp_level, run.outcome.unconfirmed) == (True, 0, [])
    assert [step.state for step in run.of(events.SafetyStep)][-3:] == ["output_on", "shutter_open", "lamp_on"]


def test_a_lamp_that_the_run_does_not_need_is_left_alone(tmp_path):
    run = prepare(tmp_path, with_lamp(DARK, bench__shutter__model="line", plan__irradiances_W_m2=[]))
    run.bench.instrument("lamp").receive("OUTP ON", 0.0)
    assert (run.go().outcome.state, run.bench.instrument("lamp").is_on) == ("complete", True)


def test_a_pause_darkens_a_cell_that_has_no_shutter(tmp_path):
    run, during = prepare(tmp_path, with_lamp()), []
    run.at(events.PointMeasured, 12, run.session.pause)
    run.at(events.Paused, 1, lambda: (during.append(run.bench.lamp_level), run.session.resume()))
    assert (run.go().outcome.state, during) == ("complete", [0])
    assert all(record.pair for record in analyse_run(run.folder).records)


def test_a_resumed_run_goes_on_at_its_level(tmp_path):
    first = prepare(tmp_path, with_lamp())
    first.at(events.PointMeasured, 12, first.session.stop).go()
    _, true = watched(tmp_path, with_lamp(), resume=True)
    assert true == pytest.approx([0.2, 0.01], rel=0.1)


@pytest.mark.parametrize(("words", "end"), [(True, "\n\x03"), (False, "\n"), (False, "\r\n")])
def test_every_form_of_a_verasols_replies(tmp_path, words, end):
    run = prepare(tmp_path, with_lamp(plan__irradiances_W_m2=[500.0]))
    lamp = run.bench.instrument("lamp")
    lamp.answers_in_words, lamp.reply_end, lamp.head_cold = words, end, True
    assert (run.go().outcome.state, list(lamp.errors), "Trying again" in run.notices) == ("complete", [], False)
    assert "has not warmed up" in run.notices


def test_an_led_that_may_not_take_the_current(tmp_path):
    run = prepare(tmp_path, with_lamp(lamp="thorlabs-dc2200"))
    run.bench.instrument("lamp").limit_A = 0.5
    assert (run.go().outcome.state, run.bench.lamp_level, run.folder.sweeps) == ("failed", 0, [])
    assert "DC2200" in run.outcome.message


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"bench__lamp": None}, "bench.lamp"),
        ({"plan__irradiances_W_m2": [1200.0]}, "plan.irradiances_W_m2"),
        ({"plan__irradiances_W_m2": [100.0, 0.0]}, "plan.irradiances_W_m2"),
        ({"bench__lamp": {"model": "thorlabs-dc2200"}}, "bench.lamp.current_A"),
        ({"lamp": "thorlabs-dc2200", "plan__irradiances_W_m2": [1010.0]}, "plan.irradiances_W_m2"),
    ],
)
def test_a_plan_that_the_lamp_cannot_light(changes, key):
    with pytest.raises(InvalidConfig) as refusal:
        with_lamp(**changes)
    assert [problem.key for problem in refusal.value.problems] == [key]


def test_filters_are_changed_less_often_than_relays():
    pixels = [{"name": "a", "channels": [101]}, {"name": "b", "channels": [102]}]
    for lamp, order in (("manual", "ababab"), ("oriel-verasol", "aaabbb")):
        config = with_lamp(lamp=lamp, sample__pixels=pixels, bench__switch={"model": "keithley-2700"})
        assert "".join(condition.pixel for condition in config.conditions) == order


@pytest.mark.parametrize("light", [{}, {"uncertainty__flicker": 0.003}, {"simulation__flicker": 0.003, **MONITOR}])
def test_isc_and_voc_hold_the_truth(tmp_path, light):
    pulls = []
    for seed in range(5):
        run, true = watched(tmp_path / str(seed), with_lamp(**light), seed=seed)
        spec = run.bench.spec.cell
        for record, level in zip(analyse_run(run.folder).records, true, strict=True):
            pair, isc = record.pair, Cell.at(spec, 298.15, level).current_at(0.0)
            level *= pair.irradiance_W_m2 / 1000 / level if "bench__monitor" in light else 1
            cell = Cell.at(spec, 298.15, level)
            assert pair.isc_A == pytest.approx(isc, rel=0.01)
            pulls += [(pair.isc_A - cell.current_at(0.0)) / pair.s_isc]
            pulls += [(pair.voc_V - brentq(cell.current_at, 0.1, 0.8)) / pair.s_voc]
    assert np.abs(pulls).max() < 4
    assert 0.5 < np.std(pulls) < 1.4


@pytest.mark.parametrize("lamp", INSTRUMENTS)
def test_the_guardian_switches_the_lamp_off(tmp_path, monkeypatch, lamp):
    bench, act = abandoned(tmp_path, with_lamp(lamp=lamp), monkeypatch)
    assert bench.lamp_level > 0
    assert (act(), bench.lamp_level) == ([], 0)


@pytest.mark.parametrize("lamp", INSTRUMENTS)
@pytest.mark.parametrize("fault", list(Fault))
def test_a_fault_of_the_link_never_leaves_a_wrong_level(tmp_path, lamp, fault):
    for after in (5, 11, 16):
        run = prepare(tmp_path / str(after), with_lamp(lamp=lamp, plan__irradiances_W_m2=[1000.0, 200.0]))
        run.bench.faults.inject("lamp", fault, after=after)
        with contextlib.suppress(IvbenchError):
            run.go()
        assert run.bench.lamp_level == 0
        for record in analyse_run(run.folder).records if run.outcome else ():
            assert not record.pair or record.pair.isc_A / record.pair.irradiance_W_m2 == pytest.approx(15e-5, rel=0.1)


def test_one_isc_and_voc_is_reported_and_exported(tmp_path):
    results = analyse_run(measure(tmp_path, make_config(QUICK)).folder)
    ivbench.export(results, tmp_path / "a.csv")
    ivbench.report(results, tmp_path / "a.html")
    [row] = csv.DictReader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines())
    pair = results.records[0].pair
    assert (float(row["Voc_V"]), float(row["Isc_A_sigma"])) == pytest.approx((pair.voc_V, pair.s_isc))
    assert pair_values(pair)["Voc_V"].number in (tmp_path / "a.html").read_text(encoding="utf-8")
