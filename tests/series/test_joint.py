"""The joint fit on its own, started from the true cell so that no single-step fit is involved."""

from dataclasses import replace

import numpy as np
import pytest

from ivbench.analysis.series.estimate import Question
from ivbench.analysis.series.joint import fit_jointly
from ivbench.analysis.series.points import Noise
from ivbench.curve import Systematic
from ivbench.physics.diode import Diode
from ivbench.physics.materials import SILICON
from tests.series.cells import AREA_CM2, IDEAL, ONE_DIODE, PAPER_K, VEISSID, series, vector_at

CASES = [("two-diode-free", VEISSID), ("one-diode", ONE_DIODE)]


def fitted(cell, curves, model="two-diode-free", **more):
    question = Question(model, SILICON, area_cm2=AREA_CM2, **more)
    diodes = [Diode.from_vector(vector_at(cell, curve.mean_temperature_K)) for curve in curves]
    joint = fit_jointly(curves, diodes, question)
    return joint, joint.estimate.to_laws("joint", question, testable=True)


@pytest.mark.parametrize(("model", "cell"), CASES)
def test_jacobian_matches_finite_differences(model, cell):
    joint, _ = fitted(cell, series(cell, 0, kinds=("light", "dark")), model, fit_band_gap=True)
    for row, index in zip(joint.model.jacobian(joint.x, joint.state), joint.model.free, strict=True):
        step = np.eye(len(joint.x))[index] * 1e-6 * max(abs(joint.x[index]), 1e-2 if index < 9 else 1.0)
        change = joint.model.solve(joint.x + step).current - joint.model.solve(joint.x - step).current
        assert row == pytest.approx(change / (2 * step[index]), abs=1e-5 * np.abs(row).max())


@pytest.mark.parametrize(("model", "cell"), CASES)
def test_temperature_derivative_follows_the_laws(model, cell):
    joint, _ = fitted(cell, series(cell, 0), model)
    points, currents = joint.model.points, []
    per_kelvin = joint.model.per_kelvin(joint.x, joint.state)
    for step in (1e-3, -2e-3):
        points.steady_K = points.steady_K + step
        currents.append(joint.model.over(points).solve(joint.x).current)
    assert per_kelvin == pytest.approx((currents[0] - currents[1]) / 2e-3, rel=1e-5, abs=1e-11)


def test_whitening_inverts_the_full_covariance():
    joint, _ = fitted(IDEAL, series(IDEAL, 1, points=20, thermometer="slow", flicker=0.002), "two-diode")
    points, state = joint.model.points, joint.state
    per_kelvin = joint.model.per_kelvin(joint.x, state)
    light, thermal = 0.002 * state.vector[0] * state.gain, 0.5 * per_kelvin
    covariance = np.diag(1e-6**2 + (1e-4 * state.slope) ** 2 + light**2)
    covariance += np.outer(thermal, thermal) * (points.reading == points.reading[:, None])
    covariance += np.outer(light, light) * (points.sweep == points.sweep[:, None])
    noise, unit = Noise(points, state, per_kelvin), np.eye(len(light))
    assert noise.per_ampere(noise.whiten(unit)) @ covariance == pytest.approx(unit, abs=1e-7)


@pytest.mark.parametrize("thermometer", ["noisy", "setpoint", "slow", "single"])
def test_error_bars_match_the_scatter(thermometer):
    fits = [fitted(VEISSID, series(VEISSID, seed, PAPER_K, thermometer=thermometer))[1] for seed in range(40)]
    pulls = np.array(
        [[(laws.parameters[n].value - v) / laws.parameters[n].sigma for n, v in VEISSID.items()] for laws in fits]
    )
    assert np.abs(pulls.mean(axis=0)).max() < 0.7
    assert 0.85 < pulls.std() < 1.15
    assert np.mean([laws.chi2_red for laws in fits]) == pytest.approx(1, abs=0.05)


def test_the_papers_cell_reaches_its_cramer_rao_bound():
    _, laws = fitted(VEISSID, series(VEISSID, 0, PAPER_K))
    assert laws.parameters["n_1"].sigma == pytest.approx(0.012, rel=0.15)
    assert laws.free == tuple(VEISSID)
    assert np.sqrt(np.diag(laws.covariance)) == pytest.approx([laws.parameters[name].sigma for name in VEISSID])


@pytest.mark.parametrize("quantity", ["voltage", "current", "temperature"])
def test_systematic_sigma_is_the_shift_that_the_error_causes(quantity):
    curves = series(IDEAL, 2, s_t=0.02)
    field = "temperature_K" if quantity == "temperature" else quantity
    moves = [1e-4 * getattr(curve, field) for curve in curves]
    pairs = list(zip(curves, moves, strict=True))
    _, laws = fitted(
        IDEAL, [c.replace(systematics=[Systematic("gain", **{quantity: m})]) for c, m in pairs], "two-diode"
    )
    _, moved = fitted(IDEAL, [c.replace(**{field: getattr(c, field) + m}) for c, m in pairs], "two-diode")
    for name in laws.free:
        one = laws.parameters[name]
        assert one.sigma_systematic == pytest.approx(
            abs(moved.values[name] - one.value), rel=0.05, abs=0.02 * one.sigma
        )


def test_a_monitor_cell_takes_the_lamp_out():
    lamps = np.random.default_rng(0).normal(1, 0.01, 50)
    _, laws = fitted(IDEAL, series(IDEAL, 3, lamp=lamps, light=lamps), "two-diode")
    assert laws.p_value > 0.01
    assert laws.values["I_L"] == pytest.approx(IDEAL["I_L"], rel=2e-4)


def test_laws_that_do_not_hold_are_found_out_and_widened():
    curves = series(IDEAL, 4, s_t=0.02, gap=replace(SILICON, at_zero_eV=1.2))
    joint, laws = fitted(IDEAL, curves, "two-diode")
    assert joint.lack_of_fit.significant
    assert laws.parameters["R_s"].widened
