"""Error bars under noise that σ_total does not describe."""

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks import real_noise, real_noise_analyses
from benchmarks.disturbed_cells import (
    CELLS,
    DISTURBANCES,
    Disturbance,
    measure,
    sweep,
    true_cell,
    true_current,
    true_key_points,
)
from ivbench import Curve, fit
from ivbench.analysis.advice import suggestions
from ivbench.analysis.hysteresis import hysteresis
from ivbench.analysis.pipeline import analyse_curves
from ivbench.curve import Systematic
from ivbench.fitting.excess import kernels
from ivbench.fitting.excess.errors import Excess
from ivbench.fitting.key_points.metrics import curve_metrics
from ivbench.physics.diode import Diode, current
from ivbench.physics.laws import diode_at

FLICKER, BEAT = DISTURBANCES["flicker 0.1 %, AR(1) 0.9"], DISTURBANCES["mains beat in I, 5 S_I"]
MISREAD = DISTURBANCES["mains beat in V, 5 S_V"]


def curves(disturbance, count, model="one-diode", kind="light", stated=True, **more):
    rng = np.random.default_rng(4)
    return [sweep(rng, model, kind, disturbance, stated, **more) for _ in range(count)]


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize(
    ("disturbance", "model", "kind", "stated"),
    [
        (FLICKER, "one-diode", "light", True),
        (FLICKER, "two-diode", "light", False),
        (BEAT, "two-diode", "light", True),
        (BEAT, "one-diode", "dark", True),
        (MISREAD, "one-diode", "light", False),
    ],
)
def test_sigma_holds_under_slow_noise_where_the_independent_one_does_not(disturbance, model, kind, stated):
    fits = [fit(curve, model) for curve in curves(disturbance, 20, model, kind, stated)]
    errors = np.array([[abs(one.parameters[k].value - CELLS[model][k]) for k in ("R_s", "R_sh")] for one in fits])
    sigmas = np.array([[one.parameters[k].sigma for k in ("R_s", "R_sh")] for one in fits])
    independent = np.array([[one.sigma_independent[k] for k in ("R_s", "R_sh")] for one in fits])
    assert np.mean(errors < 1.96 * sigmas) >= 0.9
    assert np.median(errors[:, 0] / sigmas[:, 0]) > 0.1
    assert not stated or np.mean(errors < 1.96 * independent) < 0.8
    assert sum("sigma.widened" in codes(one) for one in fits[:5]) >= 4


def test_under_slow_noise_the_advice_promises_nothing_from_averaging():
    given = {one.code for one in suggestions(fit(curves(FLICKER, 1, stated=False)[0], "one-diode"))}
    assert "advice.slow_noise" in given and "advice.noise" not in given


@pytest.mark.parametrize(("count", "points"), [(40, 100), (8, 1000)])
def test_independent_noise_widens_little_and_loses_no_point(count, points):
    fits = [fit(curve, "one-diode") for curve in curves(Disturbance(), count, points=points)]
    widening = np.array([real_noise.widening(one) for one in fits])
    assert widening.min() > 1.01 and np.median(widening, axis=0).max() < 1.12
    assert sum(len(one.outliers) for one in fits) <= 1


@pytest.mark.parametrize("kind", ["light", "dark"])
def test_repeats_of_a_few_voltages_show_no_pattern(kind):
    volts = np.concatenate([np.linspace(0, 0.575, 40), np.tile(np.repeat([0.3, 0.47, 0.55, 0.575], 5), 6)])
    rng, cell = np.random.default_rng(0), true_cell("two-diode", kind)
    fits = [fit(measure(rng, cell, volts, Disturbance()), "two-diode") for _ in range(5)]
    assert np.median([real_noise.widening(one) for one in fits], axis=0).max() < 1.12
    assert not any("residuals.correlated" in codes(one) for one in fits)


def test_noise_that_three_steep_points_hardly_show_widens_the_bars():
    rng, cell = np.random.default_rng(0), true_cell("two-diode", "light")
    noisy = Disturbance(size=3.0, acts_on="voltage")
    fits = [fit(measure(rng, cell, np.linspace(-0.575, 0.585, 20), noisy, False), "two-diode") for _ in range(60)]
    assert np.mean([real_noise.held(one, cell) for one in fits], axis=0).min() >= 0.88
    assert "estimated from few points" in next(f.message for f in fits[0].findings if f.code == "sigma.widened")


def test_voc_of_a_cell_that_warms_allows_for_the_roughness_of_its_correction():
    cell, volts = Diode(2e-5, 1e-13, 1.4, 0.0, 2.0, 300.0, 1e8), np.linspace(0, 0.7, 150)
    kelvin = np.linspace(297.65, 298.65, 150)
    amperes = [
        float(current(diode_at(cell, 298.15, t, orders=(1.4, 2)), v, t)) for v, t in zip(volts, kelvin, strict=True)
    ]
    voc = curve_metrics(Curve(volts, amperes, kelvin, 1e-6, 1e-10))["Voc_V"]
    true = brentq(lambda v: float(current(cell, v, 298.15)), 0.0, 0.8)
    assert 1e-5 < abs(voc.value - true) < 2 * voc.sigma < 5e-4


def test_voltages_that_were_rounded_leave_voc_as_open_as_their_last_digit():
    cell, noise = CELLS["two-diode"], np.random.default_rng(0).normal(0, 1e-5, 84)
    rounded, exact = (
        curve_metrics(Curve(volts.round(3), true_current(cell, volts) + noise))["Voc_V"]
        for volts in (np.arange(84) * 7.0185e-3, np.arange(84) * 7e-3)
    )
    assert 3e-4 < abs(rounded.value - true_key_points(cell)["Voc_V"]) < 2 * rounded.sigma
    assert exact.sigma < 5e-5


def test_a_voltmeters_slow_error_reaches_voc_and_the_sources_own_noise_does_not():
    voc = true_key_points(CELLS["two-diode"])["Voc_V"]
    misread, noisy, steady = (
        np.array([curve_metrics(curve)["Voc_V"][:2] for curve in curves(disturbance, 20, "two-diode")])
        for disturbance in (MISREAD, Disturbance(size=5.0, acts_on="source"), Disturbance())
    )
    assert np.mean(np.abs(misread[:, 0] - voc) < 1.96 * misread[:, 1]) >= 0.9
    assert np.median(misread[:, 1]) > 5 * np.median(steady[:, 1])
    assert np.median(noisy[:, 1]) < 1.5 * np.median(steady[:, 1])


def test_a_dark_curve_shows_a_wandering_gain_beneath_the_voltmeters_noise():
    widening = [
        np.median([real_noise.widening(fit(curve, "one-diode")) for curve in curves(disturbance, 20, kind="dark")])
        for disturbance in (FLICKER, Disturbance())
    ]
    assert widening[0] > 1.3 and widening[1] < 1.15


def test_understated_noise_widens_the_bars_to_those_of_the_true_noise():
    (curve,) = curves(Disturbance(), 1)
    honest, modest = fit(curve, "one-diode"), fit(curve.replace(s_current=1e-5, s_voltage=1e-4 / 3), "one-diode")
    assert modest.sigma_independent["R_s"] == pytest.approx(honest.sigma_independent["R_s"] / 3, rel=0.02)
    assert modest.parameters["R_s"].sigma == pytest.approx(honest.parameters["R_s"].sigma, rel=0.3)
    assert modest.parameters["R_s"].status == "ok" and "more scatter than stated" in " ".join(modest.warnings)


@pytest.mark.parametrize("points", [60, 700])
def test_binned_propagation_equals_the_dense_covariance(points):
    x = np.linspace(0, 1, points)
    influence, shape, variances = np.array([x**0, np.cos(5 * x)]), 1 + x, np.zeros((1, kernels.COUNT))
    variances[0, [0, 2]] = 3.0, 2.0
    lag = np.abs(np.arange(points) - np.arange(points)[:, None])
    dense = np.outer(shape, shape) * (3.0 * (lag == 0) + 2.0 * np.exp(-lag / (0.08 * points)))
    found = Excess(shapes=shape[None], variances=variances).covariance(influence)
    np.testing.assert_allclose(found, influence @ dense @ influence.T, rtol=0.01)


def test_a_drift_adds_what_it_would_do_to_sigma_and_to_the_key_points():
    (curve,) = curves(Disturbance(), 1)
    ramp = np.linspace(0, 2e-3, len(curve))
    drifted = curve.replace(current=curve.current + 0.15 * ramp * fit(curve, "one-diode").trial.state.gain)
    plain, moved = fit(curve, "one-diode"), fit(drifted, "one-diode")
    stated = fit(curve.replace(drifts=[Systematic("lamp", light=ramp)]), "one-diode")
    shift = abs(1 / moved.diode.R_sh - 1 / plain.diode.R_sh)
    assert stated.vector_covariance[-1, -1] ** 0.5 == pytest.approx(shift, rel=0.05)
    assert stated.sigma_independent == plain.sigma_independent
    power = moved.metrics["Pmp_W"].value - plain.metrics["Pmp_W"].value
    assert stated.metrics["Pmp_W"].sigma == pytest.approx(power, rel=0.1)


@pytest.mark.parametrize("stated", [True, False])
def test_the_key_points_and_the_hysteresis_test_allow_for_flicker(stated):
    found, truth = curves(FLICKER, 24, "two-diode", stated=stated), true_key_points(CELLS["two-diode"])
    scores = np.array([[(m[k].value - x) / m[k].sigma for k, x in truth.items()] for m in map(curve_metrics, found)])
    assert np.mean(np.abs(scores) < 1.96) >= 0.88 and np.std(scores) > 0.4
    assert sum(hysteresis(*pair).significant for pair in zip(found[:12], found[12:], strict=True)) <= 1


def test_the_joint_fit_allows_for_flicker():
    rng = np.random.default_rng(0)
    held, rejected = np.mean([real_noise_analyses.joint_fit(rng, FLICKER) for _ in range(3)], axis=0)
    assert held >= 0.85 and not rejected


def test_an_adaptive_sweep_measures_for_longer_under_slow_flicker():
    steady, flickering = (
        real_noise_analyses.adaptive_sweep(np.random.default_rng(0), FLICKER._replace(series=series))[0]
        for series in (Disturbance().series, FLICKER.series)
    )
    assert flickering > 1.5 * steady


@pytest.mark.parametrize("model", CELLS)
def test_auto_buys_a_second_diode_only_where_there_is_one(model):
    quiet = FLICKER._replace(size=3e-4, stated=False)
    assert [fit(curve).model for curve in curves(quiet, 6, model, stated=False)].count(model) >= 5


def test_a_model_that_auto_nearly_picked_lies_within_the_bars():
    rng, volts, cell = np.random.default_rng(0), np.linspace(0, 0.575, 60), CELLS["one-diode"] | {"R_sh": 1e5}
    found = [measure(rng, cell, volts, Disturbance()) for _ in range(60)]
    picked = [(one, fit(curve, "one-diode")) for curve in found if "no-shunt" in (one := fit(curve)).model]
    gaps = [abs(one.diode.I_L - other.diode.I_L) / one.parameters["I_L"].sigma for one, other in picked]
    narrow = [abs(one.diode.I_L - other.diode.I_L) / one.sigma_independent["I_L"] for one, other in picked]
    assert max(gaps) <= 2 < 2.5 < max(narrow)
    assert any("another model" in finding.message for one, _ in picked for finding in one.findings)


def test_a_small_smooth_misfit_widens_the_bars_and_a_large_one_is_a_misfit():
    (curve,) = curves(Disturbance(), 1)
    dent = np.exp(-(((curve.voltage - 0.33) / 0.07) ** 2))
    slight, gross = (fit(curve.replace(current=curve.current - 0.15 * x * dent), "one-diode") for x in (0.005, 0.08))
    assert slight.describes_data and slight.parameters["I_L"].status == "ok" and not slight.outliers
    assert abs(slight.diode.n_1 - 1.3) < 2 * slight.parameters["n_1"].sigma
    assert {one.status for one in gross.parameters.values()} <= {"misfit", "at-bound"}
    assert "model.misses" in codes(gross) and gross.parameters["I_L"].status == "misfit"


def test_a_file_keeps_its_fit_whatever_is_opened_with_it():
    volts = np.linspace(0, 0.575, 60)
    noise = np.random.default_rng(0).normal(0, 1e-5, (3, 60))
    files = [
        Curve(volts, true_current(CELLS[model], volts, kelvin=kelvin) + errors, kelvin)
        for model, kelvin, errors in zip([*CELLS, "two-diode"], (298.0, 308.0, 318.0), noise, strict=True)
    ]
    together = analyse_curves(files)
    assert together.series is not None
    assert [one.fit.parameters for one in together.sweeps] == [fit(curve).parameters for curve in files]


@pytest.mark.parametrize("stated", [False, True])
def test_a_sample_of_the_outside_data(shared_data, stated):
    assert real_noise.sandia_coverage(shared_data, stated, every=9).mean() >= 88
    agreeing, ratios = real_noise.repeat_pairs(shared_data, stated, every=5)
    assert agreeing.mean() >= 90 and np.median(ratios) < 2.5
