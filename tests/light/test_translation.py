import json
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

import ivbench
from ivbench.analysis.translation.equations import PROCEDURES, Conditions, Start
from ivbench.cli.main import app
from ivbench.errors import DataError, UsageError
from tests.light.cell_a import SIX_LEVELS, curve, pmp

GIVEN = {
    1: {"R_s": 0.1, "kappa": 0.003, "alpha": 8e-5, "beta": -2.4e-3},
    2: {
        "R_s": 0.05,
        "kappa": 0.003,
        "alpha_rel": 5.3e-4,
        "beta_rel": -4.3e-3,
        "B1": 0.048,
        "B2": 0.0055,
        "Voc_STC": 0.5621,
    },
    4: {"R_s": 0.1, "alpha": 8e-5},
}


@cache
def cross():
    return [*(curve(level, end_V=0.62, points=100) for level in SIX_LEVELS), *(curve(1000, t) for t in (15, 50, 75))]


@pytest.mark.parametrize(
    ("procedure", "point", "error"),
    [(1, (0.4676225, 0.1395), 0.0017), (2, (0.4742315, 0.1370590), -0.0013), (4, (0.4615616, 0.1395), -0.0115)],
)
def test_check_values_with_given_coefficients(procedure, point, error):
    start = Start(Conditions(800, 50), 0.1216, None, 1)
    moved = PROCEDURES[procedure].move(0.4, 0.1111, start, Conditions(1000, 25), GIVEN[procedure])
    assert moved == pytest.approx(point, abs=1e-7)
    result = ivbench.translate([curve(800, 50)], procedure=procedure, coefficients=GIVEN[procedure])
    power = result.curves[0].metrics["Pmp_W"]
    assert power.value / pmp(1000) - 1 == pytest.approx(error, abs=1e-4)
    assert power.value == pytest.approx(pmp(1000), abs=2 * power.sigma)


@pytest.mark.parametrize(
    ("procedure", "expected"),
    [
        (1, {"alpha": 7.973e-5, "beta": -2.40846e-3, "R_s": 0.099672, "kappa": 2.996e-3}),
        (2, {"B1": 0.047993, "B2": 0.005536, "R_s": -0.0717, "kappa": 2.872e-3}),
    ],
)
def test_coefficients_are_found_from_the_curves(procedure, expected):
    found = ivbench.translate(cross(), procedure=procedure).coefficients
    assert {name: found[name].number.value for name in expected} == pytest.approx(expected, rel=3e-3)
    assert {one.origin for one in found.values()} == {"found"}


def test_one_curve_takes_procedure_4_and_says_what_it_assumed():
    result = ivbench.translate([curve(800, 50)])
    assert (result.procedure, result.coefficients["R_s"].origin) == (4, "assumed")
    assert result.coefficients["R_s"].number.value == pytest.approx(0.0984, rel=0.03)
    assert "translation.assumed" in [one.code for one in result.findings]
    for name, true in {"Pmp_W": pmp(1000), "Voc_V": 0.5620983, "Isc_A": 0.1499849}.items():
        figure = result.curves[0].metrics[name]
        assert figure.value == pytest.approx(true, abs=2 * figure.sigma)


def test_a_coefficients_uncertainty_reaches_the_figures():
    sure, unsure = (
        ivbench.translate([curve(1000, 50, s_temperature=0.0)], coefficients=GIVEN[1] | {"beta": (-2.4e-3, sigma)})
        for sigma in (0.0, 4e-4)
    )
    variances = [one.curves[0].metrics["Voc_V"].sigma ** 2 for one in (sure, unsure)]
    assert (variances[1] - variances[0]) ** 0.5 == pytest.approx(25 * 4e-4, rel=0.01)


def test_what_a_negative_resistance_folds_back_is_left_out():
    given = GIVEN[2] | {"R_s": -0.1}
    far, near = (ivbench.translate([curve(100, end_V=end)], coefficients=given).curves[0] for end in (0.62, 0.5))
    assert not far.curve.usable.all() and near.curve.usable.all()
    assert far.metrics["Pmp_W"].value == pytest.approx(near.metrics["Pmp_W"].value, rel=1e-5)


def test_a_curve_lifted_off_the_axis_has_no_voc():
    result = ivbench.translate([curve(500, end_V=0.545)], coefficients=GIVEN[1])
    assert result.curves[0].metrics["Voc_V"] is None and result.curves[0].metrics["Pmp_W"]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"procedure": 1}, DataError, "needs beta"),
        ({"procedure": 3}, UsageError, "1, 2 or 4"),
        ({"to_temperature_C": 298.15}, UsageError, "°C"),
        ({"coefficients": {"beta": -2.4}}, UsageError, "V/K"),
        ({"coefficients": {"beta": 2.4e-3}}, UsageError, "sign"),
        ({"coefficients": {"beta_rel": -0.4}}, UsageError, "fraction"),
        ({"coefficients": {"Rs": 0.1}}, UsageError, "R_s"),
    ],
)
def test_refusals(arguments, error, words):
    with pytest.raises(error, match=words):
        ivbench.translate([curve(800, 50, 60)], **arguments)


def test_procedure_4_is_refused_for_a_wide_gap():
    hot = curve(1000, 50, 60)
    with pytest.raises(DataError, match="no crystalline silicon"):
        ivbench.translate([hot.replace(voltage=2.2 * hot.voltage)])


def test_the_command_writes_curves_that_read_back_and_spares_other_files(tmp_path):
    hot, path = curve(800, 50, 80), tmp_path / "hot.csv"
    head = "# temperature_C: 50\n# irradiance_W_m2: 800\n# area_cm2: 4\nvoltage_V,current_A"
    np.savetxt(path, np.column_stack([hot.voltage, hot.current]), delimiter=",", header=head, comments="")
    flags = [f"--coefficient={name}={value}+-0" for name, value in GIVEN[1].items()]
    command = ["translate", str(path), *flags, "--out", str(tmp_path / "out"), "--json"]
    found = json.loads(CliRunner().invoke(app, command).stdout)
    (back,) = ivbench.read(tmp_path / "out")
    assert (back.mean_temperature_K, back.irradiance_W_m2, back.area_cm2) == (298.15, 1000, 4)
    assert (back.voltage * back.current).max() == pytest.approx(
        found["curves"][0]["metrics"]["Pmp_W"]["value"], rel=1e-3
    )
    assert CliRunner().invoke(app, command).exit_code == 0
    (tmp_path / "out" / "hot_translated.csv").write_text("raw data")
    assert isinstance(CliRunner().invoke(app, command).exception, UsageError)


def test_screening_compares_unlike_conditions_fairly():
    cells = [curve(g, t, 60, label=f"cell {g}") for g, t in ((1000, 25), (900, 35), (1050, 45), (950, 20))]
    as_measured = ivbench.screen(cells, "one-diode")
    fair = ivbench.screen(cells, "one-diode", translate_to=ivbench.Target(coefficients=GIVEN[1]))
    assert fair.ranking[-1].area_deviation < 0.003 < 0.05 < as_measured.ranking[-1].area_deviation
    assert "batch.unlike_conditions" not in [one.code for one in fair.findings]


@pytest.mark.parametrize("procedure", [1, 2, 4])
def test_the_modules_curves_agree_in_pmp(shared_data, procedure):
    curves = ivbench.read(shared_data / "light" / "sandia_mitsubishi_curves.csv", cells=36)
    result = ivbench.translate([one for one in curves if one.irradiance_W_m2 > 280], 997.825, 50.1299, procedure)
    errors = [one.metrics["Pmp_W"].value / 103.36 - 1 for one in result.curves]
    assert len(errors) == 45 and np.sqrt(np.mean(np.square(errors))) < 0.007
