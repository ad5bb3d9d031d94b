from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic_cells import AUTORANGED, LIGHT, SILICON_CELL, VEISSID, coverage, sweep_to_open_circuit
from ivbench import fit
from ivbench.curve import Systematic
from ivbench.physics.diode import Diode, current
from ivbench.physics.laws import diode_at

WARM = LIGHT._replace(s_temperature=0.3)


def pulls(experiment, count, method="chi2"):
    """Each fit's errors in units of its own sigma, and its χ²_red."""
    rng, rows, chi2 = np.random.default_rng(1), [], []
    for _ in range(count):
        result = fit(experiment.measure(rng), experiment.model, method)
        truth = diode_at(experiment.cell, experiment.kelvin, result.temperature_K)
        found = result.parameters
        rows.append([(found[name].value - getattr(truth, name)) / found[name].sigma for name in result.free])
        chi2.append(result.chi2_red)
    return np.array(rows), np.mean(chi2)


@pytest.mark.parametrize(
    ("experiment", "method"),
    [
        (LIGHT, "chi2"),
        (WARM, "chi2"),
        (AUTORANGED._replace(s_temperature=0.5, per_reading=1), "chi2"),
        (AUTORANGED._replace(s_temperature=0.5, s_voltage=1e-5, per_reading=8), "chi2"),
        (LIGHT._replace(s_temperature=0.5, per_reading=100), "chi2"),
        (LIGHT._replace(stated=False), "chi2"),
        (AUTORANGED._replace(stated=False), "chi2"),
        (LIGHT, "least-squares"),
    ],
)
def test_sigma_is_the_scatter_of_repeated_fits(experiment, method):
    errors, chi2_red = pulls(experiment, 100, method)
    np.testing.assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), 1, atol=0.27)
    assert chi2_red == pytest.approx(1, abs=0.08)


def test_intervals_cover_the_truth_unless_only_the_current_is_weighted():
    assert min(coverage(WARM, 80)[0].values()) >= 0.88
    assert coverage(WARM, 20, "chi2-current")[0]["R_s"] < 0.5


def test_a_noisy_thermometer_does_not_bias_seven_parameters():
    errors, chi2_red = pulls(VEISSID._replace(per_reading=1), 20)
    assert abs(np.median(errors[:, 2])) < 0.7
    assert chi2_red == pytest.approx(1, abs=0.2)


def test_the_weak_parameters_of_veissids_cell_are_marked_and_covered():
    held, marked = coverage(VEISSID, 6)
    assert min(held.values()) > 0.8
    assert marked["I_01"] == 1
    assert marked["I_L"] == 0


def test_a_single_reading_acts_as_an_offset():
    experiment = LIGHT._replace(cell=Diode(0.15, 2e-8, 1.4, R_s=0.15), s_current=1e-7, s_voltage=0, per_reading=100)
    curve = experiment.measure(np.random.default_rng(0)).replace(s_temperature=0.5)
    n_1 = fit(curve, "one-diode-no-shunt").parameters["n_1"]
    assert n_1.sigma == pytest.approx(1.4 * 0.5 / 298.15, rel=0.02)


def test_an_invisible_shunt_gets_a_one_sided_interval():
    cell = replace(SILICON_CELL, R_sh=1e9)
    results = [fit(LIGHT._replace(cell=cell).measure(np.random.default_rng(seed)), "two-diode") for seed in range(4)]
    assert {result.parameters["R_sh"].status for result in results} == {"at-bound", "undetermined"}
    assert all(1e3 < low < high == np.inf for low, high in (result.intervals()["R_sh"] for result in results))


def test_an_absent_first_diode_leaves_the_series_resistance_determined():
    cell = Diode(0.136, 0.0, 1.0, 1.2e-5, 2.0, 0.43, 200.0)
    experiment = LIGHT._replace(cell=cell, volts=sweep_to_open_circuit(cell, 100))
    for seed in range(4):
        R_s = fit(experiment.measure(np.random.default_rng(seed)), "two-diode").parameters["R_s"]
        assert abs(R_s.value - 0.43) / 3 < R_s.sigma < 0.05


@pytest.mark.parametrize("method", ["chi2", "least-squares"])
def test_sigma_systematic_is_the_shift_that_the_error_causes(method):
    curve = LIGHT._replace(s_temperature=0.01, per_reading=10).measure(np.random.default_rng(0))
    errors = {"current": 1e-3 * curve.current, "voltage": 1e-4, "temperature": 0.02}
    plain = fit(curve, "two-diode", method)
    result = fit(curve.replace(systematics=[Systematic(k, **{k: x}) for k, x in errors.items()]), "two-diode", method)
    shifts = []
    for attribute, error in zip(["current", "voltage", "temperature_K"], errors.values(), strict=True):
        moved = fit(curve.replace(**{attribute: getattr(curve, attribute) + error}), "two-diode", method)
        shifts.append([getattr(moved.diode, name) - getattr(plain.diode, name) for name in plain.free])
    for name, expected in zip(plain.free, np.linalg.norm(shifts, axis=0), strict=True):
        parameter = result.parameters[name]
        assert parameter.sigma_systematic == pytest.approx(expected, rel=0.05, abs=0.02 * parameter.sigma)
        assert parameter.sigma == plain.parameters[name].sigma


def test_an_offset_within_its_limit_is_not_blamed_on_the_model():
    curve = AUTORANGED._replace(s_voltage=1e-6).measure(np.random.default_rng(0))
    offset = curve.replace(current=curve.current + 1e-7)
    assert not fit(offset, "two-diode").within_noise
    result = fit(offset.replace(systematics=[Systematic("the SMU's offset", current=1e-7)]))
    assert (result.model, result.within_noise, result.chi2_red > 3) == ("two-diode", True, True)
    assert len(result.warnings) == 1
    assert "mostly the SMU's offset" in result.warnings[0]
    for name in result.free:
        value, sigma, systematic, _ = result.parameters[name]
        assert abs(value - getattr(SILICON_CELL, name)) < 3 * np.hypot(sigma, systematic)
    other_cell = current(Diode(0.0, 2e-8, 1.4, R_s=0.1, R_sh=1e3), curve.voltage, 298.15)
    assert not fit(result.curve.replace(current=other_cell), "two-diode").within_noise
