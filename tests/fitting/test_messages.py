import numpy as np
import pytest

from benchmarks.synthetic_cells import DARK, LIGHT, SILICON_CELL
from ivbench import Curve, fit
from ivbench.curve import Flag
from ivbench.errors import DataError, NotApplicable, TooFewPoints, UsageError
from ivbench.physics.diode import current

CURVE = LIGHT.measure(np.random.default_rng(0))
VOLTS, AMPERES = CURVE.voltage, CURVE.current
NOISE = np.random.default_rng(1).normal(0, 1e-5, 100)
POINT = np.arange(100)


def warned(curve, model="two-diode"):
    return " | ".join(fit(curve, model).warnings)


@pytest.mark.parametrize(
    ("volts", "amperes", "error", "words"),
    [
        ([], [], TooFewPoints, "empty"),
        (VOLTS, 0 * VOLTS + 0.1, TooFewPoints, "current is constant"),
        (0 * VOLTS, AMPERES, TooFewPoints, "voltage is constant"),
        ([0, 0.3, 0.56], [0.15, 0.149, 0], TooFewPoints, "Too few points: 3"),
        (VOLTS, VOLTS * np.nan, TooFewPoints, "NaN"),
        (VOLTS, NOISE, TooFewPoints, "out of the noise"),
        (VOLTS[:40], AMPERES[:40], TooFewPoints, "past the knee"),
        (VOLTS, -AMPERES, DataError, "sign of the current"),
        (60 * VOLTS, AMPERES, NotApplicable, "number of cells"),
    ],
)
def test_a_curve_that_cannot_be_fitted_is_told_why(volts, amperes, error, words):
    with pytest.raises(error, match=words):
        fit(Curve(volts, amperes), "two-diode")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"model": "twodiode"}, "Did you mean 'two-diode'"),
        ({"method": "chi"}, "Did you mean 'chi2'"),
        ({"fix": {"Rs": 1}}, "Did you mean 'R_s'"),
        ({"fix": {"R_s": -1}}, "cannot be fixed"),
        ({"fix": {"R_s": "much"}}, "number"),
        ({"bounds": {"R_s": (2, 1)}}, "no possible value"),
        ({"fix": {"R_s": 3}, "bounds": {"R_s": (0, 1)}}, "outside its bounds"),
        ({"model": "one-diode", "fix": {"I_02": 1e-9}}, "has no I_02"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises(UsageError, match=words):
        fit(CURVE, **arguments)


def test_a_negative_uncertainty_is_refused():
    with pytest.raises(DataError, match="s_current is negative"):
        Curve(VOLTS, AMPERES, s_current=-1e-4)


@pytest.mark.parametrize(
    ("volts", "amperes", "kind"),
    [
        ([0, 0.3, 0.56], [0.15, 0.149, 0], "light"),
        ([0, 0.3, 0.56], [1e-6, -1e-4, -0.1], "dark"),
        ([-0.3, -0.2, -0.1], [3e-4, 2e-4, 1e-4], "dark"),
        ([-0.3, -0.2, -0.1], [0.1503, 0.1502, 0.1501], "light"),
        (VOLTS, AMPERES, "light"),
        (DARK.volts, current(DARK.cell, DARK.volts, 298.15) + NOISE, "dark"),
    ],
)
def test_the_kind_is_told_from_the_points(volts, amperes, kind):
    assert Curve(volts, amperes).kind == kind


@pytest.mark.parametrize("amperes", [-VOLTS / 100, -VOLTS / 100 + NOISE, 0.1 - VOLTS / 5 + NOISE])
def test_a_resistor_determines_nothing(amperes):
    result = fit(Curve(VOLTS, amperes))
    assert {result.parameters[name].status for name in result.free} == {"undetermined"}
    assert "show no diode" in result.warnings[0]


def test_a_good_fit_has_no_warning():
    result = fit(CURVE, "two-diode")
    assert (result.warnings, result.verdict) == ([], "the model describes the data")


def test_points_left_out_and_notes_are_reported():
    flags = np.where(POINT > 96, Flag.COMPLIANCE, 0)
    result = fit(CURVE.replace(current=np.where(POINT == 3, np.nan, AMPERES), flags=flags, notes=["Assumed mA."]))
    assert result.n_used == 96
    note, compliance, missing = result.warnings
    assert note == "Assumed mA."
    assert "3 of 100" in compliance and "compliance" in compliance
    assert "1 of 100" in missing and "NaN" in missing


def test_estimated_weights_are_declared_and_give_no_p_value():
    result = fit(Curve(VOLTS, AMPERES), "two-diode")
    assert result.p_value is None
    assert "estimated from the data" in result.warnings[-1]
    assert (result.noise.current, result.noise.voltage) == pytest.approx((1e-4, 2e-4), rel=0.4)


def test_a_model_that_is_slightly_wrong_is_noticed():
    found = warned(CURVE.replace(current=current(SILICON_CELL, VOLTS, 298.15) + NOISE, s_voltage=0), "one-diode")
    assert "further from the model" in found and "in runs" in found and "times as wide" in found


@pytest.mark.parametrize("step", [1, 4])
def test_an_s_shape_is_rejected_without_stated_uncertainties(step):
    kinked = AMPERES - 0.04 / (1 + np.exp((0.35 - VOLTS) / 0.03))
    assert "does not describe the data" in warned(Curve(VOLTS[::step], kinked[::step]), "auto")


def test_hysteresis_is_rejected_without_stated_uncertainties():
    loop = np.concatenate([VOLTS[::2], VOLTS[::-2]])
    amperes = current(SILICON_CELL, loop - 0.02 * (POINT >= 50), 298.15) + NOISE
    assert "does not describe the data" in warned(Curve(loop, amperes), "auto")


@pytest.mark.parametrize("where", [20, 93])
@pytest.mark.parametrize("sigmas", [(), (2e-4, 1e-4)])
def test_an_outlier_is_located(where, sigmas):
    found = warned(Curve(VOLTS, AMPERES + 0.01 * (where == POINT), 298.15, *sigmas))
    assert f"1 outlier lies far from the fit, at {VOLTS[where]:.4g} V" in found


def test_a_module_taken_for_one_cell_is_noticed():
    assert "number of cells in series" in warned(Curve(36 * VOLTS, AMPERES), "one-diode")
