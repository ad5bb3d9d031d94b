import numpy as np
import pytest

from benchmarks import adaptive
from benchmarks.phang_chan import CELLS
from ivbench import fit
from ivbench.analysis.design import coarse_points, next_voltages, precision_reached
from ivbench.curve import Flag
from ivbench.errors import NotApplicable, UsageError
from ivbench.fitting.key_points.metrics import curve_metrics
from ivbench.physics.diode import Diode
from tests.fitting.cells import DARK, GOOD, ONE_DIODE, open_circuit, sweep, true_current, true_metrics

pytestmark = pytest.mark.filterwarnings("error")
TOP = 1.02 * open_circuit(GOOD)


def coarse_fit(diode=GOOD, model="two-diode", volts=16, seed=0, **more):
    return fit(sweep(diode, np.random.default_rng(seed), volts, **more), model)


def planned(result, count=84, **options):
    return np.append(result.curve.voltage, next_voltages(result, 0, TOP, count, **options))


@pytest.mark.parametrize("label", CELLS)
def test_adaptive_points_lower_the_variances(label):
    rng = np.random.default_rng(0)
    even, steered = (way(CELLS[label], rng) for way in (adaptive.even_sweep, adaptive.adaptive_sweep))
    assert steered.n_used == even.n_used
    assert adaptive.geometric_mean(even.vector_covariance.diagonal() / steered.vector_covariance.diagonal()) > 1.6


def test_error_bars_stay_true():
    squares, held = adaptive.on_paper(CELLS["1 A"], adaptive.adaptive_sweep, 20)
    assert np.mean(list(held.values())) > 0.85
    assert squares["R_s"] ** 0.5 < 0.006


def test_metrics_stay_true_on_clustered_points():
    rng, volts, truth = np.random.default_rng(1), planned(coarse_fit()), true_metrics(GOOD)
    found = [curve_metrics(sweep(GOOD, rng, volts)) for _ in range(60)]
    for name, value in truth.items():
        assert 0.6 < np.sqrt(np.mean([((m[name].value - value) / m[name].sigma) ** 2 for m in found])) < 1.4, name


def test_points_serve_the_requested_parameter():
    result = coarse_fit()
    fits = {name: coarse_fit(volts=planned(result, targets={name: 1e-4})) for name in ("R_s", "R_sh")}
    for name, other in (("R_s", "R_sh"), ("R_sh", "R_s")):
        assert fits[name].sigma_independent[name] ** 2 < 0.7 * fits[other].sigma_independent[name] ** 2


def test_enough_spread_remains_to_reveal_a_wrong_model():
    volts = planned(coarse_fit(volts=np.array([0, 0.02, 0.4, 0.45, 0.5, 0.52, 0.54, 0.56, 0.57])), 91)
    assert np.diff(np.sort(volts)).max() < 0.1 * TOP
    curve = sweep(GOOD, np.random.default_rng(2), volts)
    dented = curve.replace(current=curve.current - 1e-3 * np.exp(-(((curve.voltage - 0.22) / 0.04) ** 2)))
    assert not fit(dented, "two-diode", keep_outliers=True).within_noise


def test_a_rejected_model_gets_even_points_within_what_was_measured():
    result = coarse_fit(GOOD, "one-diode-no-shunt", 30, s_i=1e-6, s_v=1e-6)
    volts = next_voltages(result, -1, 2, 30)
    assert len(set(volts)) == 30
    assert result.curve.voltage.min() <= volts[0] < volts[-1] <= result.curve.voltage.max()
    assert not precision_reached(result, {"R_s": 0.5})


@pytest.mark.parametrize("limits", [{"max_current": 0.3}, {"max_power": 0.03}, {"max_current": 0.1}])
@pytest.mark.parametrize(
    ("diode", "model"), [(GOOD, "two-diode"), (GOOD, "two-diode-free"), (GOOD, "one-diode"), (DARK, "two-diode")]
)
def test_the_true_cell_stays_within_the_limits(diode, model, limits):
    for seed in range(3):
        volts = next_voltages(coarse_fit(diode, model, seed=seed), -0.2, 5.0, 20, **limits)
        amperes = np.abs(true_current(diode, volts))
        assert len(volts) == 20
        assert volts[0] >= -0.2
        assert amperes.max() <= limits.get("max_current", np.inf)
        assert (amperes * np.abs(volts)).max() <= limits.get("max_power", np.inf)


def test_no_point_goes_where_the_source_met_its_compliance():
    curve = sweep(DARK, np.random.default_rng(3), 30)
    result = fit(curve.replace(flags=np.where(curve.voltage > 0.55, Flag.COMPLIANCE, 0)), "two-diode")
    assert next_voltages(result, 0, 0.6, 20).max() <= 0.55


def test_a_module_with_a_slow_thermometer():
    module = Diode(0.15, 2e-8, 1.4, R_s=5.0, R_sh=5e3)
    shared = {"cells": 36, "s_v": 5e-3, "s_temperature": 0.1}
    high = open_circuit(module, 36)
    first = coarse_fit(module, "one-diode", temperature_reading=np.arange(16) // 4, **shared)
    volts = np.append(first.curve.voltage, np.random.default_rng(0).permutation(next_voltages(first, 0, high, 84)))
    even, steered = (
        coarse_fit(module, "one-diode", v, temperature_reading=np.arange(100) // 4, **shared)
        for v in (np.linspace(0, high, 100), volts)
    )
    assert adaptive.geometric_mean(even.vector_covariance.diagonal() / steered.vector_covariance.diagonal()) > 1.6


def test_when_the_precision_is_reached():
    result = coarse_fit(ONE_DIODE, "one-diode", 60)
    share = result.parameters["R_s"].sigma / result.parameters["R_s"].value
    assert precision_reached(result, {"R_s": 1.01 * share, "I_L": 0.01})
    for targets in ({"R_s": 0.99 * share, "I_L": 0.01}, {}, {"I_02": 1.0}):
        assert not precision_reached(result, targets)
    assert precision_reached(coarse_fit(DARK, volts=60), {"I_L": 1e-9})
    assert not precision_reached(coarse_fit(volts=10), {"I_L": 0.1})


def test_the_coarse_pass_fits_any_budget():
    assert [coarse_points(budget) for budget in (5, 30, 100, 10_000)] == [5, 12, 16, 40]


def test_impossible_requests():
    result = coarse_fit()
    assert len(next_voltages(result, 0, TOP, 0)) == 0
    assert next_voltages(result, 0.3, 0.3, 2).tolist() == [0.3, 0.3]
    with pytest.raises(NotApplicable, match="limits"):
        next_voltages(result, 0, 0.3, 5, max_current=0.01)
    with pytest.raises(UsageError, match="rising range"):
        next_voltages(result, 0.5, 0.1, 5)
    with pytest.raises(UsageError, match="R_s"):
        next_voltages(result, 0, TOP, 5, targets={"Rs": 0.01})
    with pytest.raises(UsageError, match="above zero"):
        precision_reached(result, {"R_s": 0.0})
