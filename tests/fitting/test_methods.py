"""What area, aptiv, odr, analytic and five-point have in common, and what is particular to each."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize

from ivbench import fit
from ivbench.errors import NotApplicable, TooFewPoints, UsageError
from ivbench.fitting.comparison import compare
from ivbench.fitting.judging.criteria import area_error
from ivbench.names import METHODS
from ivbench.physics.diode import Diode, current
from tests.fitting.cells import DARK, DEFECTIVE, GOOD, ONE_DIODE, ROOM_K, open_circuit, sweep

pytestmark = pytest.mark.filterwarnings("error")
FROM_ISC_AND_VOC = ("aptiv", "analytic", "five-point")
PUBLISHED = ("area", "odr", *FROM_ISC_AND_VOC)
every_method = pytest.mark.parametrize("method", PUBLISHED)


def noisy(diode=ONE_DIODE, volts=100, **more):
    return sweep(diode, np.random.default_rng(0), volts, **more)


def scores(result, diode):
    return [(result.parameters[n].value - getattr(diode, n)) / result.parameters[n].sigma for n in result.free]


def varied(diode, names, factors):
    return replace(diode, **{name: getattr(diode, name) * x for name, x in zip(names, factors, strict=True)})


@every_method
def test_an_exact_module_in_any_order_is_recovered(method):
    module = replace(ONE_DIODE, R_s=36 * 0.15, R_sh=36 * 150.0)
    volts = np.random.default_rng(0).permutation(np.linspace(0, open_circuit(module, 36), 150))
    result = fit(noisy(module, volts, s_i=0, s_v=0, stated=False, cells=36), "one-diode", method)
    tolerance = {"analytic": 0.05, "five-point": 1e-3}.get(method, 1e-6)
    assert result.converged
    assert result.diode.vector == pytest.approx(module.vector, rel=tolerance)


@pytest.mark.parametrize(("method", "draws"), [(name, 20 if name == "aptiv" else 60) for name in PUBLISHED])
def test_errors_are_as_large_as_the_uncertainties_say(method, draws):
    rng = np.random.default_rng(1)
    z = [scores(fit(sweep(ONE_DIODE, rng, 60, 2e-5, 2e-4), "one-diode", method), ONE_DIODE) for _ in range(draws)]
    assert np.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=2 / draws**0.5)


@every_method
@pytest.mark.parametrize("name", ["I_L", "I_01", "n_1", "R_s", "R_sh"])
def test_a_fixed_parameter_is_held(method, name):
    result = fit(noisy(), "one-diode", method, fix={name: getattr(ONE_DIODE, name)})
    assert result.parameters[name].value == pytest.approx(getattr(ONE_DIODE, name), rel=1e-12)
    assert result.parameters[name].status == "fixed"
    assert np.abs(scores(result, ONE_DIODE)).max() < 4


@every_method
@pytest.mark.parametrize(("name", "low", "high", "held"), [("R_s", 0, 0.12, 0.12), ("R_sh", 400, 900, 400)])
def test_a_bound_is_kept(method, name, low, high, held):
    result = fit(noisy(), "one-diode", method, bounds={name: (low, high)})
    assert result.parameters[name].value == pytest.approx(held)
    assert result.parameters[name].status == "at-bound"
    assert result.criteria["area"] < 0.02


@every_method
def test_no_resistance_is_negative(method):
    ideal, rng = Diode(0.15, 2e-8, 1.4), np.random.default_rng(2)
    found = [fit(sweep(ideal, rng), "one-diode", method).diode for _ in range(5)]
    assert min(diode.R_s for diode in found) == 0
    assert min(diode.R_sh for diode in found) > 500


@every_method
def test_everything_fixed(method):
    fix = {name: getattr(ONE_DIODE, name) for name in ("I_L", "I_01", "n_1", "R_s", "R_sh")}
    assert fit(noisy(), "one-diode", method, fix=fix).to_dict()["chi2_red"] == pytest.approx(1, abs=0.4)


@every_method
def test_a_monitor_cell_is_heeded(method):
    lamp = 1 + 0.01 * np.random.default_rng(3).normal(size=100)
    result = fit(noisy(lamp=lamp, light=lamp), "one-diode", method)
    assert np.abs(scores(result, ONE_DIODE)).max() < 4
    assert result.parameters["I_L"].sigma < 1e-4


@pytest.mark.parametrize("method", ["area", "aptiv", "odr"])
def test_a_doubtful_temperature_widens_the_error_bars_and_moves_nothing(method):
    curve = noisy(GOOD).replace(temperature_K=ROOM_K + 0.5)
    sure, typed = (fit(c, "two-diode", method) for c in (curve, curve.replace(s_temperature=1, temperature_reading=0)))
    assert np.abs(scores(sure, typed.diode)).max() < 0.1
    assert typed.parameters["I_01"].sigma > 5 * sure.parameters["I_01"].sigma


@pytest.mark.parametrize("method", FROM_ISC_AND_VOC)
def test_a_method_that_does_not_apply_says_why(method):
    with pytest.raises(NotApplicable, match="dark curve"):
        fit(noisy(DARK), "one-diode", method)
    with pytest.raises(NotApplicable, match="open circuit"):
        fit(noisy(volts=np.linspace(0, 0.48, 50)), "one-diode", method)
    with pytest.raises(NotApplicable, match="two-diode-free"):
        fit(noisy(GOOD), "two-diode-free", method)


@pytest.mark.parametrize("diode", [GOOD, DARK, DEFECTIVE])
def test_a_general_optimiser_finds_no_smaller_area(diode):
    curve = noisy(diode, 40)
    result = fit(curve, "two-diode", "area")

    def area(x):
        modelled = current(varied(result.diode, result.free, np.abs(x)), curve.voltage, ROOM_K)
        return area_error(curve.voltage, curve.current, modelled)

    rival = minimize(area, np.ones(len(result.free)), method="Nelder-Mead", options={"fatol": 1e-12, "maxfev": 800})
    assert result.converged
    assert result.criteria["area"] < min(rival.fun * (1 + 1e-5), fit(curve, "two-diode").criteria["area"])


def test_odr_minimises_the_distances_themselves():
    curve = noisy(GOOD, 25, s_i=1e-4, s_v=3e-3)
    result, chi2 = fit(curve, "two-diode", "odr"), fit(curve, "two-diode")

    def distances(x):
        modelled = current(varied(GOOD, result.free, x[:5]), curve.voltage + 3e-3 * x[5:], ROOM_K)
        return np.append((modelled - curve.current) / 1e-4, x[5:])

    best = varied(GOOD, result.free, least_squares(distances, np.append(np.ones(5), np.zeros(25)), x_scale="jac").x[:5])
    assert np.abs(scores(result, best)).max() < 0.01 < np.abs(scores(chi2, best)).max()


def test_odr_arrives_where_a_parameter_rests_on_its_bound():
    rng = np.random.default_rng(4)
    found = [fit(sweep(replace(GOOD, R_sh=np.inf), rng, 50), "two-diode", "odr") for _ in range(10)]
    assert all(result.converged for result in found)
    assert any(result.parameters["R_sh"].status == "at-bound" for result in found)


def test_aptiv_copes_with_a_heavy_shunt_and_a_long_sweep():
    shunted = replace(GOOD, R_sh=6.0)
    result = fit(noisy(shunted, np.linspace(-0.1, 0.7, 120), s_i=1e-5, s_v=2e-5), "two-diode", "aptiv")
    assert result.converged
    assert np.abs(scores(result, shunted)).max() < 4
    assert any(f"{120 - result.n_used} point(s) far past open circuit" in text for text in result.warnings)


def test_aptiv_s_coefficients_expose_a_wrong_model():
    result = fit(noisy(replace(ONE_DIODE, I_01=1e-4, n_1=3.0)), "two-diode", "aptiv")
    assert any("a3 = " in text for text in result.warnings)


def test_the_closed_form_owns_up_to_its_approximations():
    result = fit(noisy(s_i=1e-7, s_v=1e-7), "one-diode", "analytic")
    assert result.diode.R_s != pytest.approx(ONE_DIODE.R_s, rel=1e-3)
    assert np.abs(scores(result, ONE_DIODE)).max() < 3


def test_compare_shares_one_model_where_it_can():
    rows = compare(noisy(GOOD, s_i=1e-5, s_v=2e-5))
    assert [row.result.method for row in rows] == list(METHODS)
    assert [row.result.model for row in rows[:7]] == ["two-diode"] * 7
    assert all(row.result.model.startswith("one-diode") for row in rows[7:])
    for criterion, winner in (("rms_A", "least-squares"), ("relative", "relative"), ("area", "area")):
        assert min(rows, key=lambda row: row.result.criteria[criterion]).method == winner


def test_compare_reports_what_does_not_apply():
    rows = json.loads(json.dumps([row.to_dict() for row in compare(noisy(DARK), "one-diode")], allow_nan=False))
    assert tuple(row["method"] for row in rows if "error" in row) == FROM_ISC_AND_VOC
    with pytest.raises(TooFewPoints):
        compare(noisy(volts=3))
    with pytest.raises(UsageError):
        compare(noisy(), fix={"Rs": 1.0})
