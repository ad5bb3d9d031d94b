from dataclasses import replace

import numpy as np
import pytest

import ivbench
from ivbench.analysis.series import analyse_series
from ivbench.curve import Curve, Systematic
from ivbench.errors import DataError, UsageError
from ivbench.physics.diode import Diode, voltage
from ivbench.physics.materials import SILICON, BandGap
from ivbench.storage import strict_json
from tests.series.cells import IDEAL, ONE_DIODE, PAPER_K, VEISSID, WARM_K, K, series, sweep, vector_at

BOTH = ("light", "dark")
SIX_K = np.linspace(273.15, 348.15, 6)


def assert_true_to(laws, cell):
    assert laws.free
    for name in set(laws.free) & set(cell):
        assert laws.values[name] == pytest.approx(cell[name], abs=4 * laws.parameters[name].sigma), name


def test_total_uncertainty_mends_the_chi2_of_veissids_experiment():
    groups = [analyse_series(series(VEISSID, seed, PAPER_K), "two-diode-free").main for seed in range(3)]
    assert 0.8 < np.mean([group.mean_chi2_red for group in groups]) < 1.2
    for group in groups:
        assert group.settled
        assert group.current_only.mean_chi2_red > 50
        assert {step.status for step in group.steps} == {"undetermined"}
        single = np.median([step.fit.parameters["n_1"].sigma for step in group.steps])
        assert single > 8 * group.joint.parameters["n_1"].sigma
        assert_true_to(group.joint, VEISSID)
        assert_true_to(group.regression, VEISSID)


def test_feeding_the_slopes_back_lowers_chi2():
    group = analyse_series(series(IDEAL, 0, thermometer="setpoint"), "two-diode").main
    assert group.rounds[0].mean_chi2_red > 3
    assert group.rounds[-1].mean_chi2_red == pytest.approx(1, abs=0.25)
    assert pytest.approx(IDEAL["alpha_I_L"], rel=0.03) == group.steps[0].fit.curve.slopes.I_L


def test_stated_flicker_explains_the_photocurrents_scatter():
    results = [analyse_series(series(IDEAL, seed, SIX_K, flicker=0.002), "two-diode") for seed in range(10)]
    assert 0.6 < np.mean([r.main.regression.parameters["I_L"].chi2_red for r in results]) < 1.4
    assert 0.5 < np.mean([r.trends["Isc_A"].chi2_red for r in results]) < 1.5
    assert_true_to(results[0].main.joint, IDEAL)


def test_flicker_that_is_not_stated_is_reported_and_allowed_for():
    result = analyse_series(series(IDEAL, 0, SIX_K, flicker=0.005, s_light_sweep=0.0), "two-diode")
    assert result.main.regression.parameters["I_L"].chi2_red > 5
    assert any("lamp flickers" in text for text in result.warnings)
    assert_true_to(result.main.joint, IDEAL)


def test_flicker_within_sweeps_that_is_not_stated_loses_no_step():
    curves = series(IDEAL, 0, flicker=0.002, s_t=1.0, s_light=None, s_light_sweep=0.0)
    group = analyse_series(curves, "two-diode").main
    assert group.mean_chi2_red > 10
    assert group.joint.n_steps == len(curves)


def test_dark_and_light_are_apart_unless_asked_together():
    curves = series(IDEAL, 1, kinds=BOTH)
    assert list(analyse_series(curves, "two-diode").groups) == ["light", "dark"]
    result = analyse_series(curves, "two-diode", together=True)
    light, dark, both = (group.joint.parameters for group in result.groups.values())
    assert result.agreement.agree
    assert dark["I_L"].status == "fixed"
    assert both["R_s"].sigma < min(light["R_s"].sigma, dark["R_s"].sigma)
    assert [step.curve.label for step in result.steps] == [curve.label for curve in curves]
    for group in result.groups.values():
        assert_true_to(group.joint, IDEAL)
        assert_true_to(group.regression, IDEAL)


def test_a_series_resistance_that_differs_in_the_dark_is_found():
    curves = series(IDEAL, 2, s_t=0.02) + series(IDEAL | {"R_s": 0.9}, 3, kinds=["dark"], s_t=0.02)
    result = analyse_series(curves, "two-diode")
    assert not result.agreement.agree
    assert "most in R_s" in str(result.agreement)


@pytest.mark.parametrize(("model", "cell"), [("two-diode", IDEAL), ("one-diode", ONE_DIODE)])
def test_band_gap_is_given_or_fitted(model, cell):
    gap = replace(SILICON, at_zero_eV=1.52)
    curves = series(cell, 4, SIX_K, gap=gap, s_t=0.02)
    given = analyse_series(curves, model, band_gap=gap)
    assert given.main.joint.p_value > 0.001
    assert given.main.joint.parameters["E_g0"].status == "fixed"
    found = analyse_series(curves, model, band_gap="fit").main
    for laws in (found.joint, found.regression):
        assert_true_to(laws, cell | {"E_g0": 1.52})
        assert laws.parameters["E_g0"].status == "ok"


def test_a_wrong_band_gap_is_named_as_a_cause():
    result = analyse_series(series(IDEAL, 4, gap=BandGap(1.4)), "two-diode")
    assert any("band gap was taken as 1.17" in text for text in result.warnings)
    assert all(step.in_laws for step in result.steps)


@pytest.mark.parametrize(
    ("model", "cell"), [("one-diode", ONE_DIODE), ("two-diode", IDEAL), ("two-diode-free", VEISSID)]
)
def test_auto_picks_one_model_for_the_whole_series(model, cell):
    result = analyse_series(series(cell, 5, PAPER_K))
    assert {result.model, *(step.fit.model for step in result.steps)} == {model}
    assert_true_to(result.main.joint, cell)


def spoilt(how, curve, rng):
    if how == "too short":
        return Curve(curve.voltage[:3], curve.current[:3], curve.temperature_K[:3], 1e-4, 1e-6, area_cm2=0.25)
    if how == "kinked":
        return curve.replace(current=curve.current * (1 - 0.3 / (1 + np.exp((0.3 - curve.voltage) / 0.02))))
    if how == "noisy":
        return curve.replace(current=curve.current + rng.normal(0, 3e-5, len(curve)))
    if how == "dim":
        return sweep(IDEAL, curve.mean_temperature_K, rng, lamp=0.6)
    changes = {"mislabelled": {"temperature_K": curve.temperature_K + 8}, "other cell": {"area_cm2": 1.0}}
    return curve.replace(**changes[how])


@pytest.mark.parametrize("index", [0, 3])
@pytest.mark.parametrize(
    ("how", "status"),
    [
        ("too short", "failed"),
        ("kinked", "poor-fit"),
        ("noisy", "poor-fit"),
        ("dim", "left-out"),
        ("mislabelled", "left-out"),
        ("other cell", "left-out"),
    ],
)
def test_a_bad_step_is_marked_and_spoils_nothing(how, status, index):
    curves = series(IDEAL, 6, SIX_K)
    without = analyse_series(curves[:index] + curves[index + 1 :], "two-diode").main
    curves[index] = spoilt(how, curves[index], np.random.default_rng(0))
    result = analyse_series(curves, "two-diode")
    assert (result.steps[index].status, result.main.joint.n_steps) == (status, 5)
    assert result.steps[index].remark
    for laws, clean in ((result.main.joint, without.joint), (result.main.regression, without.regression)):
        for name in laws.free:
            assert laws.values[name] == pytest.approx(clean.values[name], abs=0.2 * clean.parameters[name].sigma)


def test_uncertainties_stated_too_low_lose_no_step_and_are_not_rescaled():
    curves = series(IDEAL, 7)
    low = [c.replace(s_current=c.s_current / 3, s_voltage=c.s_voltage / 3, s_temperature=0.5 / 3) for c in curves]
    honest, result = analyse_series(curves, "two-diode"), analyse_series(low, "two-diode")
    assert all(step.in_laws for step in result.steps)
    assert result.main.joint.chi2_red == pytest.approx(9 * honest.main.joint.chi2_red, rel=0.1)
    assert any("not rescaled" in text for text in result.warnings)


def test_without_stated_uncertainties_there_is_no_p_value():
    curves = [c.replace(s_current=None, s_voltage=None, s_temperature=None) for c in series(IDEAL, 8, s_t=0.0)]
    group = analyse_series(curves, "two-diode").main
    assert (group.joint.p_value, group.regression.p_value, group.current_only) == (None, None, None)
    assert_true_to(group.joint, IDEAL)


def test_temperature_coefficients_and_activation_energies():
    result = analyse_series(series(IDEAL, 9, s_t=0.02), "two-diode")
    voc = [voltage(Diode.from_vector(vector_at(IDEAL, kelvin)), 0.0, kelvin) for kelvin in WARM_K]
    assert result.trends["Voc_V"].slope == pytest.approx(np.polyfit(WARM_K, voc, 1)[0], rel=0.005)
    assert result.trends["Isc_A"].slope == pytest.approx(IDEAL["alpha_I_L"], rel=0.005)
    assert result.trends["Pmp_W"].relative < result.trends["FF"].relative < 0
    for name, place in (("I_01", 1), ("I_02", 3)):
        energy = -np.polyfit(1 / (K * WARM_K), np.log(vector_at(IDEAL, WARM_K)[place]), 1)[0]
        line = result.main.activation[name]
        assert line.energy_eV == pytest.approx(energy, abs=4 * line.sigma_eV)
        assert line.sigma_eV < 0.01


def test_a_common_gain_error_does_not_average_away():
    curves = [c.replace(systematics=[Systematic("gain", current=1e-3 * c.current)]) for c in series(IDEAL, 10)]
    group = analyse_series(curves, "two-diode").main
    for laws in (group.joint, group.regression):
        assert laws.parameters["I_L"].sigma_systematic == pytest.approx(1e-3 * IDEAL["I_L"], rel=0.01)


def test_an_offset_within_the_meters_accuracy_is_no_wrong_law():
    def with_offset(curve):
        offset = np.where(curve.current < -1e-4, 1e-5, 0.0)
        return curve.replace(current=curve.current + offset, systematics=[Systematic("upper range", current=offset)])

    result = analyse_series([with_offset(curve) for curve in series(IDEAL, 10, kinds=BOTH, s_t=0.02)])
    dark = result.groups["dark"].joint
    assert (result.model, dark.n_steps, result.agreement.agree) == ("two-diode", 5, True)
    assert dark.chi2_red > 2
    assert any("instruments' accuracy" in text for text in result.warnings)
    for name in dark.free:
        one = dark.parameters[name]
        assert one.value == pytest.approx(IDEAL[name], abs=3 * np.hypot(one.sigma, one.sigma_systematic))


def test_the_laws_take_any_irradiance_and_the_trends_the_commonest():
    rng = np.random.default_rng(11)
    levels = zip(WARM_K, [1000, 980, 1030, 1010, 500], strict=True)
    result = analyse_series([sweep(IDEAL, T, rng, lamp=G / 1000, irradiance_W_m2=G) for T, G in levels], "two-diode")
    assert (result.main.joint.n_steps, result.trends["Voc_V"].n_steps, result.irradiance_W_m2) == (5, 4, 1000)
    assert_true_to(result.main.joint, IDEAL)
    assert result.trends["Isc_A"].slope == pytest.approx(IDEAL["alpha_I_L"], rel=0.05)


def test_a_fixed_parameter_holds_at_every_temperature():
    joint = analyse_series(series(IDEAL, 12), "two-diode-free", fix={"n_1": 1.0}).main.joint
    assert [joint.parameters[name].status for name in ("n_1", "alpha_n_1", "n_2")] == ["fixed", "fixed", "ok"]
    assert_true_to(joint, IDEAL)


def test_another_method_changes_the_steps_but_not_the_joint_fit():
    curves = series(IDEAL, 13)
    usual, other = analyse_series(curves, "two-diode"), analyse_series(curves, "two-diode", "least-squares")
    assert {step.fit.method for step in other.steps} == {"least-squares"}
    assert other.main.joint.values == pytest.approx(usual.main.joint.values, rel=1e-6)
    assert other.main.regression.parameters["C_2"].sigma > usual.main.regression.parameters["C_2"].sigma


def test_a_laws_band_holds_the_true_parameter():
    joint = analyse_series(series(ONE_DIODE, 14), "one-diode").main.joint
    band = joint.evaluate("I_01", WARM_K)
    assert np.log(band.value / vector_at(ONE_DIODE, WARM_K)[1]) == pytest.approx(
        0, abs=2 * np.log(band.high95 / band.value).min()
    )
    assert joint.evaluate("I_02", WARM_K) is None


def test_a_model_that_describes_no_step_still_gives_laws_with_a_warning():
    result = analyse_series(series(IDEAL, 15, kinds=["dark"], s_t=0.02), "one-diode-no-shunt")
    assert {step.status for step in result.steps} == {"poor-fit"}
    assert result.main.joint.chi2_red > 10
    assert any("for want of better" in text for text in result.warnings)


def test_when_no_step_is_usable_there_are_no_laws():
    result = analyse_series([spoilt("too short", curve, None) for curve in series(IDEAL, 15)])
    assert (result.main.joint, result.main.regression) == (None, None)
    assert '"joint": null' in strict_json(result.to_dict())


def test_wrong_input_is_refused():
    with pytest.raises(DataError, match="at least 3 K apart"):
        analyse_series(series(IDEAL, 0, [300.0, 300.5]))
    with pytest.raises(UsageError, match="band_gap"):
        analyse_series(series(IDEAL, 0), band_gap=1.1)
    with pytest.raises(UsageError, match="two-diode"):
        analyse_series(series(IDEAL, 0), "two-diodes")


def test_a_real_thin_film_cell_fails_the_model_when_cold_but_gives_voc(shared_data):
    curves = ivbench.read(shared_data / "field" / "empa_ivt")
    result = analyse_series([one for one in curves if round(one.temperature_K[0]) in (123, 203, 243, 283, 303)])
    light = sorted(result.groups["light"].steps, key=lambda step: step.temperature_K)
    assert (len(result.steps), light[0].status, light[-1].in_laws) == (10, "poor-fit", True)
    assert [light[i].metrics["Voc_V"].value for i in (0, -1)] == pytest.approx([0.9223, 0.6359], abs=1e-3)
    assert min(result.groups["dark"].steps, key=lambda step: step.temperature_K).status == "poor-fit"
    # Voc(T) bends, so the line's slope lies between those of the files' own figures from 123 K and from 203 K.
    assert (0.6359 - 0.8105) / 100 < result.trends["Voc_V"].slope < (0.6359 - 0.9223) / 180
    assert any("does not describe" in text and "123" in text for text in result.warnings)
