"""Small editions of benchmarks/whole_bench.py."""

import numpy as np
import pytest

from benchmarks import whole_bench
from benchmarks.whole_bench import cases


@pytest.mark.parametrize("name", whole_bench.WIRINGS)
def test_each_wiring_gives_chi2_near_one_and_intervals_that_hold_the_truth(name):
    scores = whole_bench.wiring_scores(name, seeds=6)
    assert [scores[kind].pop("chi2_red") for kind in ("dark", "light")] == pytest.approx([1, 1], abs=0.2)
    assert np.mean([*scores["dark"].values(), *scores["light"].values()]) > 0.8


@pytest.mark.parametrize("case", ["silicon, DAQ", "silicon, 1 % flicker, monitor", "perovskite-like"])
def test_tracking_settles_at_the_true_maximum_power(case):
    assert np.abs(whole_bench.tracking_errors(cases()[case], seeds=1)).max() < 0.002


@pytest.mark.parametrize(("slow_per_V", "significant"), [(0.0, 0), (0.1, 1)])
def test_only_a_slow_cell_shows_hysteresis(slow_per_V, significant):
    index, share = whole_bench.hysteresis_scores(cases()["perovskite-like"], slow_per_V, seeds=2)
    assert share == significant
    assert (index > 0.005) == significant


def test_a_monitor_cell_takes_the_flicker_out_of_the_shunt_resistance():
    without, corrected = (whole_bench.shunt_scatter(wiring, seeds=4)[0] for wiring in ({}, whole_bench.DAQ_MONITOR))
    assert corrected < without / 5


def test_a_slow_voltmeter_does_not_part_a_current_from_its_temperature():
    plan = {"sweeps": [{"kind": "light"}]}
    ((results, bench),) = whole_bench.runs(whole_bench.one_step("dvm", plan=plan, simulation={"lamp_heating_K": 10}), 1)
    fit = results.sweeps[0].step.fit
    found = fit.parameters["I_01"]
    assert found.value == pytest.approx(bench.truth(fit.temperature_K)["I_01"], abs=3 * found.sigma)
