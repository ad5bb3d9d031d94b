import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import real_curves
from benchmarks.disturbed_cells import true_cell, true_current
from benchmarks.synthetic_cells import AUTORANGED, DARK, LIGHT, SILICON_CELL, random_experiment
from ivbench import Curve, fit
from ivbench.errors import TooFewPoints
from ivbench.fitting.solving.preparation import prepare
from ivbench.names import MODEL_PARAMETERS
from ivbench.physics.diode import Diode
from ivbench.physics.materials import Slopes
from ivbench.quantities import PARAMETERS

ONE_DIODE = Diode(0.15, 2e-8, 1.4, 0.0, 2.0, 0.15, 150.0)
CELLS = {
    "one-diode-no-shunt": replace(ONE_DIODE, R_sh=np.inf),
    "one-diode": ONE_DIODE,
    "two-diode": SILICON_CELL,
    "two-diode-free": Diode(0.15, 2e-10, 1.1, 2e-5, 3.0, 0.1, 1e3),
}


def measure(experiment=LIGHT, seed=0, **changes):
    return experiment._replace(**changes).measure(np.random.default_rng(seed))


def assert_recovers(result, cell, rel=1e-6):
    for name in result.free:
        assert result.parameters[name].value == pytest.approx(getattr(cell, name), rel=rel, abs=0), name


@pytest.mark.parametrize("method", ["chi2", "chi2-current", "least-squares", "relative"])
@pytest.mark.parametrize("light", [1, 0])
@pytest.mark.parametrize("model", CELLS)
def test_noise_free_points_give_the_parameters_back(model, light, method):
    cell = replace(CELLS[model], I_L=light * 0.15)
    result = fit(measure(DARK, cell=cell, s_current=0, s_voltage=0, stated=False), model, method)
    assert_recovers(result, cell)
    assert result.converged
    assert result.free == MODEL_PARAMETERS[model][1 - light :]


@pytest.mark.parametrize("model", CELLS)
def test_auto_picks_the_model_that_made_the_points_and_says_so(model):
    result = fit(measure(cell=CELLS[model], s_current=1e-5, s_voltage=2e-5))
    assert result.model == model
    assert f"picked {model}:" in result.choice
    assert min(result.selection.values()) == result.selection[model] == 0


@pytest.mark.parametrize("model", ["one-diode-no-shunt", "one-diode", "two-diode"])
def test_random_cells_reach_the_true_chi2(model):
    rng = np.random.default_rng(11)
    for _ in range(60):
        experiment = random_experiment(rng, model)
        curve = experiment.measure(rng)
        assert fit(curve, model).chi2 <= experiment.true_chi2(curve) + 2


def test_a_dark_point_at_0_V_on_a_picoampere_range_does_not_mislead_the_start():
    volts = np.concatenate([np.linspace(0, 0.47, 14), np.linspace(0.49, 0.59, 16)])
    amperes = true_current(true_cell("two-diode", "dark"), volts)
    s_current, rng = 4e-7 * 10 ** np.ceil(np.log10(np.abs(amperes) + 5e-10)), np.random.default_rng(0)
    for _ in range(15):
        points = rng.normal(volts, 8e-6), rng.normal(amperes, s_current)
        curve = Curve(*points, 298.15, 8e-6, s_current, 0.01, kind="dark", temperature_reading=np.arange(30) // 2)
        assert fit(curve, "two-diode").chi2_red < 3


def test_a_long_sweep_is_fitted_as_well_as_a_short_one():
    experiment = LIGHT._replace(volts=np.linspace(0, 0.56, 5000))
    curve = measure(experiment)
    assert experiment.true_chi2(curve) - 25 < fit(curve, "two-diode").chi2 < experiment.true_chi2(curve)


@pytest.mark.parametrize("start", [SILICON_CELL, Diode(9.0, 1e-3, R_s=50.0, R_sh=0.1)])
def test_a_warm_start_does_not_change_the_answer(start):
    curve = measure()
    cold, warm = fit(curve, "two-diode"), fit(curve, "two-diode", start=start)
    for name, parameter in cold.parameters.items():
        assert warm.parameters[name].value == pytest.approx(parameter.value, abs=0.03 * parameter.sigma)


def test_fixed_and_bounded_parameters():
    result = fit(measure(), "two-diode", fix={"R_sh": 900}, bounds={"R_s": (0, 0.09)})
    assert result.parameters["R_sh"] == (pytest.approx(900), 0, 0, "fixed")
    assert (result.diode.R_s, result.parameters["R_s"].status) == (0.09, "at-bound")
    low, high = result.intervals()["R_s"]
    assert low < high == 0.09
    assert result.dof == 96


def test_a_module_has_the_ideality_of_its_cells():
    curve = measure(cell=ONE_DIODE)
    module = curve.replace(voltage=36 * curve.voltage, s_voltage=36 * curve.s_voltage, cells=36)
    cell = fit(curve, "one-diode").diode
    assert_recovers(fit(module, "one-diode"), replace(cell, R_s=36 * cell.R_s, R_sh=36 * cell.R_sh), 1e-4)


@pytest.mark.parametrize("model", ["one-diode", "two-diode"])
def test_self_heating_is_corrected_and_reported(model):
    experiment, kelvin = LIGHT._replace(cell=CELLS[model], model=model), 298.15 + np.linspace(-2, 2, 100)
    result = fit(Curve(LIGHT.volts, experiment.state(LIGHT.volts, kelvin).current, kelvin, 2e-4, 1e-4, 0.05), model)
    assert_recovers(result, CELLS[model])
    assert any("drifted by +4 K" in warning for warning in result.warnings)


def test_a_monitor_cell_corrects_the_light_and_flicker_enters_the_weights():
    rng = np.random.default_rng(2)
    light = 1 + 0.01 * rng.normal(size=100)
    cells = (LIGHT._replace(cell=replace(SILICON_CELL, I_L=0.15 * x)) for x in light)
    amperes = [cell.state(np.array([v]), 298.15).current[0] for cell, v in zip(cells, LIGHT.volts, strict=True)]
    curve = Curve(LIGHT.volts, amperes, s_current=1e-5)
    corrected = fit(curve.replace(light=light), "two-diode")
    assert_recovers(corrected, SILICON_CELL)
    np.testing.assert_allclose(
        corrected.at_nominal_light(corrected.curve), corrected.current_at(LIGHT.volts), atol=1e-8
    )
    assert fit(curve, "two-diode").chi2_red > 1000
    assert fit(curve.replace(s_light=0.01), "two-diode").chi2_red == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("model", ["one-diode", "two-diode-free"])
def test_the_jacobian_follows_the_temperature_laws_and_the_monitor(model):
    ramp = np.linspace(-1, 1, 100)
    curve = measure().replace(
        temperature_K=298 + 3 * ramp, light=1 + ramp / 50, slopes=Slopes(8e-5, 1e-3, 1e-3, 1e-3, 5)
    )
    problem, vector = prepare(curve, curve.usable, model, {}, {}), np.array(CELLS[model].vector)
    for index, row in zip(problem.free, problem.jacobian(problem.evaluate(vector)), strict=True):
        step = np.eye(7)[index] * vector[index] * 1e-5
        numeric = (problem.evaluate(vector + step).current - problem.evaluate(vector - step).current) / (
            2 * step[index]
        )
        np.testing.assert_allclose(row, numeric, atol=1e-6 * np.abs(row).max())


@pytest.mark.parametrize("experiment", [LIGHT, AUTORANGED._replace(s_temperature=0.5, per_reading=1)])
def test_a_sweep_in_progress_never_claims_a_wrong_value(experiment):
    curve, result = measure(experiment), None
    for count in range(1, 101, 9):
        try:
            result = fit(curve.replace(flags=np.arange(100) >= count), "two-diode", start=result)
        except TooFewPoints:
            continue
        claimed = {name: p for name, p in result.parameters.items() if p.status == "ok"}
        assert all(abs(p.value - getattr(experiment.cell, name)) < 5 * p.sigma for name, p in claimed.items())
        assert count > 60 or "I_01" not in claimed
    assert tuple(claimed) == result.free


def test_the_dictionary_is_strict_json_with_the_public_keys():
    found = fit(measure(cell=replace(SILICON_CELL, R_sh=np.inf)), "two-diode", fix={"R_sh": np.inf}).to_dict()
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    keys = "source label kind n_points n_used temperature_K area_cm2 model method covariance chi2_red p_value rmse_A"
    assert {*keys.split(), "converged", "warnings", "findings", "outliers", "metrics"} < set(found)
    assert tuple(found["parameters"]) == PARAMETERS
    of_a_parameter = {"value", "sigma", "sigma_independent", "sigma_systematic", "low95", "high95", "status"}
    assert set(found["parameters"]["R_s"]) == of_a_parameter
    assert found["parameters"]["R_sh"]["value"] is None


def test_residuals_and_budget_cover_every_point():
    curve = measure(s_temperature=0.3).replace(flags=np.arange(100) == 7)
    result = fit(curve, "two-diode")
    np.testing.assert_allclose(result.residuals * result.budget.total, curve.current - result.current_at(curve.voltage))
    assert np.square(result.residuals[result.used]).sum() == pytest.approx(result.chi2)


@pytest.mark.parametrize("diodes", [1, 2])
@pytest.mark.parametrize("name", real_curves.CLASSIC)
def test_the_best_known_rmse_of_the_classic_curves(shared_data, name, diodes):
    reached, known = real_curves.classic_rmse(shared_data, name, diodes)
    # The reference used older values of k and q, which shows where an ideality factor is on its bound.
    assert reached == pytest.approx(known, rel=5e-6)


@pytest.mark.parametrize("name", real_curves.SANDIA)
def test_the_true_parameters_of_sandias_cases(shared_data, name):
    assert real_curves.sandia_error(shared_data, name) < 1e-6
