import json

import numpy as np
import pytest

from ivbench.analysis.hysteresis import hysteresis
from ivbench.curve import Curve
from ivbench.errors import NotApplicable
from tests.fitting.cells import DARK, GOOD, ROOM_K, open_circuit, sweep, true_current


def pair(rng, diode=GOOD, points=(60, 60), scatter=0.0, **noise):
    return [sweep(diode, rng, n, lamp=1 + scatter * rng.normal(), s_light_sweep=scatter, **noise) for n in points]


@pytest.mark.parametrize(
    "conditions",
    [{}, {"scatter": 0.005}, {"s_t": 0.5}, {"points": (31, 97)}, {"diode": DARK, "points": (97, 41)}],
    ids=["plain", "lamp", "temperature", "unequal", "dark"],
)
def test_without_a_slow_response_p_values_are_uniform(conditions):
    rng = np.random.default_rng(0)
    found = [hysteresis(*pair(rng, **conditions)) for _ in range(100)]
    assert sum(h.significant for h in found) <= 4
    assert 0.38 < np.mean([h.p_value for h in found]) < 0.65
    assert 0.75 < np.std([h.index / h.sigma for h in found]) < 1.25


@pytest.mark.parametrize("scatter", [0.0, 0.01])
def test_a_slow_response_is_found_even_under_an_unsteady_lamp(scatter):
    rng = np.random.default_rng(1)
    volts = np.linspace(0, 1.02 * open_circuit(GOOD), 60)
    lags = (-0.01 * (1 - np.exp(-volts / 0.05)), 0.0 * volts)
    forward, reverse = (sweep(GOOD, rng, volts, lamp=1 + lag, s_light_sweep=scatter) for lag in lags)
    found = hysteresis(forward, reverse)
    assert found.significant
    assert found.index == pytest.approx(0.0105, abs=0.002)
    assert json.loads(json.dumps(found.to_dict()))["basis"] == "power"


def test_charging_current_shows_in_the_dark():
    forward, reverse = pair(np.random.default_rng(2), DARK)
    found = hysteresis(forward.replace(current=forward.current - 5e-4), reverse)
    assert (found.significant, found.basis) == (True, "area")
    assert found.index > 0


def test_warming_between_the_sweeps_is_not_hysteresis():
    volts = np.linspace(0, 0.57, 80)
    cool, warm = (Curve(volts, true_current(GOOD, volts, T), T, 1e-5, 1e-5) for T in (ROOM_K, ROOM_K + 0.3))
    assert not hysteresis(cool, warm).significant
    assert hysteresis(cool, warm.replace(temperature_K=ROOM_K)).significant


def test_sweeps_that_cannot_be_compared():
    rng = np.random.default_rng(3)
    with pytest.raises(NotApplicable, match="dark"):
        hysteresis(sweep(GOOD, rng), sweep(DARK, rng))
    with pytest.raises(NotApplicable, match="fewer than three"):
        hysteresis(sweep(GOOD, rng), sweep(GOOD, rng, 2))
    with pytest.raises(NotApplicable, match="share no range"):
        hysteresis(sweep(DARK, rng, np.linspace(0, 0.2, 9)), sweep(DARK, rng, np.linspace(0.4, 0.6, 9)))


def test_a_temperature_error_that_both_sweeps_share_cancels():
    rng = np.random.default_rng(4)
    exact = pair(rng)
    forward, reverse = (curve.replace(s_temperature=1.0, temperature_reading=7) for curve in exact)
    assert hysteresis(forward, reverse).sigma < 2 * hysteresis(*exact).sigma
    assert hysteresis(forward, reverse.replace(temperature_reading=8)).sigma > 5 * hysteresis(*exact).sigma
