import re

import numpy as np
import pytest

from ivbench import fit
from ivbench.analysis.advice import advise, variance_shares
from ivbench.curve import Systematic
from ivbench.names import METHODS
from tests.fitting.cells import DARK, GOOD, ONE_DIODE, sweep

pytestmark = pytest.mark.filterwarnings("error")


def fitted(diode=GOOD, model="two-diode", method="chi2", volts=100, **noise):
    return fit(sweep(diode, np.random.default_rng(0), volts, **noise), model, method)


def sentence(result, words):
    (found,) = [text for text in advise(result) if words in text]
    return found


def test_a_share_is_the_scatter_that_its_noise_alone_makes():
    result, rng = fitted(s_t=0.2), np.random.default_rng(1)
    stated = {"s_current": 1e-4, "s_voltage": 2e-4, "s_temperature": 0.2}
    values = [fit(sweep(GOOD, rng, 100, 0, 0, 0.2, **stated), "two-diode").diode.R_s for _ in range(200)]
    shares = variance_shares(result)["R_s"]
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["temperature"] == pytest.approx(np.var(values) / result.sigma_independent["R_s"] ** 2, rel=0.25)


@pytest.mark.parametrize(
    ("noise", "title"),
    [
        ({"s_t": 0.5}, "Temperature noise"),
        ({"s_i": 1e-6, "s_v": 1e-3}, "Voltage noise"),
        ({"s_v": 1e-6}, "Current noise"),
        ({"s_v": 1e-6, "s_light": 0.01}, "Lamp flicker"),
        ({"s_v": 1e-6, "s_light": 0.01, "light": 1.0}, "monitor cell's noise"),
        ({"s_v": 1e-6, "stated": False}, "Current noise, as estimated"),
    ],
)
def test_the_largest_noise_is_named(noise, title):
    assert "I_01" in sentence(fitted(**noise), title)


def test_one_thermometer_reading_limits_the_saturation_current():
    result = fitted(s_temperature=0.5, temperature_reading=0)
    assert variance_shares(result)["I_01"]["temperature"] > 0.95
    assert "calibrated thermometer" in sentence(result, "I_01")


def test_the_promise_of_a_wider_range_is_kept():
    result = fitted()
    count, millivolts, factor = map(float, re.findall(r"-?\d[\d.]*", sentence(result, "range limits R_sh")))
    wider = fitted(volts=np.append(result.curve.voltage, np.linspace(millivolts / 1e3, 0, int(count), endpoint=False)))
    assert np.sqrt(result.vector_covariance[-1, -1] / wider.vector_covariance[-1, -1]) == pytest.approx(factor, rel=0.1)


def test_systematic_errors_call_for_calibration():
    curve = sweep(GOOD, np.random.default_rng(0))
    curve = curve.replace(systematics=[Systematic("current gain", current=1e-3 * curve.current)])
    assert "I_L (mostly current gain)" in sentence(fit(curve, "two-diode"), "calibration")


def test_a_weak_ideality_calls_for_a_series():
    assert "n_2" in sentence(fitted(model="two-diode-free"), "joint fit")


def test_a_misfit_is_all_that_matters():
    (text,) = advise(fitted(model="one-diode-no-shunt", s_i=1e-6, s_v=1e-6))
    assert "more points will not help" in text


def test_exact_points_need_no_advice():
    assert advise(fitted(s_i=0, s_v=0, stated=False)) == []


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gets_advice(method):
    assert any("of the variance" in text for text in advise(fitted(ONE_DIODE, "one-diode", method, s_v=0)))


def test_a_fixed_parameter_gets_none():
    assert not any("I_L" in text for text in advise(fitted(DARK)))
