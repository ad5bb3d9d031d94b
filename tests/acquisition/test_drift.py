"""What the check points around a scan make of a drifting lamp, a warming cell and a slow one."""

import numpy as np
import pytest

from benchmarks.drifting_bench import bench_config, covered, measured
from ivbench.files.sweep_file import read_points
from ivbench.fitting import fit
from tests.acquisition.runs import LIGHT, make_config, measure


def curves_of(model="one-diode", seed=1, **simulation):
    return measured(bench_config(model, simulation, points=60), seed)


def codes(curve):
    return [finding.code for finding in curve.findings if finding.code.startswith("drift.")]


def test_checks_are_recorded_beside_a_sweep_of_the_planned_length(tmp_path):
    folder = measure(tmp_path, make_config()).folder
    (sweep,) = folder.sweeps
    points, checks = folder.points(sweep), read_points(sweep.checks_path)
    assert len(points) == 30
    assert [(row.on_diode, row.closing) for row in checks] == [(1, 0), (0, 0), (0, 1), (1, 1)]
    assert checks[1].time_s < points[0].time_s < points[-1].time_s < checks[2].time_s


def test_they_can_be_switched_off(tmp_path):
    folder = measure(tmp_path, make_config(plan__check_points=False, simulation__lamp_drift_per_min=0.1)).folder
    assert not folder.sweeps[0].checks_path.exists()
    assert folder.curves()[0].drifts == ()


def test_a_quiet_bench_keeps_its_error_bars():
    curves, _ = curves_of()
    assert [(curve.drifts, curve.light, codes(curve)) for curve in curves] == [((), None, [])] * 2


def test_a_steady_lamp_drift_is_corrected():
    (light, _), truth = curves_of(lamp_drift_per_min=0.06)
    assert codes(light) == ["drift.corrected"]
    assert np.polyfit(light.time_s, light.light, 1)[0] * 60 == pytest.approx(0.06, rel=0.2)
    assert all(covered(fit(light, "one-diode"), truth).values())
    assert not covered(fit(light.replace(light=None, drifts=()), "one-diode"), truth)["R_sh"]


@pytest.mark.parametrize("model", ["one-diode", "two-diode"])
def test_warming_and_cooling_widen_the_bars_to_hold_the_truth(model):
    curves, truth = curves_of(model, self_heating_K=2.0)
    for curve in curves:
        assert codes(curve) == ["drift.warming"]
        assert all(covered(fit(curve, model), truth).values())
        assert not all(covered(fit(curve.replace(drifts=()), model), truth).values())


def test_a_later_sweep_remembers_the_warming(tmp_path):
    slow = LIGHT | {"delay_s": 0.5}
    _, later = measure(tmp_path, make_config(slow, LIGHT, simulation__self_heating_K=2.0)).folder.curves()
    assert 1.0 < later.findings[-1].values["allowed_K"] < 4.0


def test_warming_that_the_thermometer_saw_is_no_drift(tmp_path):
    (curve,) = measure(tmp_path, make_config(simulation__lamp_heating_K=2.0)).folder.curves()
    assert np.ptp(curve.temperature_K) > 0.1
    assert codes(curve) == []


def test_warming_during_a_list_with_one_thermometer_reading_is_a_drift(tmp_path):
    config = make_config(LIGHT | {"buffered": True, "points": 12}, simulation__lamp_heating_K=8.0)
    (curve,) = measure(tmp_path, config).folder.curves()
    assert np.ptp(curve.temperature_K) == 0
    assert "cell temperature" in {drift.name for drift in curve.drifts}


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_a_slow_cell_is_not_corrected_as_if_it_were_the_lamp(tmp_path, direction):
    config = make_config(LIGHT | {"direction": direction}, simulation__cell={"slow_per_V": 0.02})
    (curve,) = measure(tmp_path, config).folder.curves()
    assert curve.light is None
    assert "drift.photocurrent" in codes(curve)


def test_a_monitor_cell_leaves_no_drift_to_correct(tmp_path):
    monitor = {"bench__dvm": {}, "bench__monitor": {"instrument": "dvm", "nominal_V": 0.9}}
    (curve,) = measure(tmp_path, make_config(**monitor, simulation__lamp_drift_per_min=0.06)).folder.curves()
    assert (curve.monitored, codes(curve)) == (True, [])


@pytest.mark.parametrize("content", ["", "time_s\n1\n", "\0\0"])
def test_damaged_check_points_cost_a_warning_and_not_the_sweep(tmp_path, content):
    folder = measure(tmp_path, make_config()).folder
    folder.sweeps[0].checks_path.write_text(content)
    assert codes(folder.curves()[0]) == ["drift.unread"]
