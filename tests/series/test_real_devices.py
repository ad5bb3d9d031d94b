"""Series at any irradiance, the law with an activation energy, and Voc at 0 K."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import ivbench
from ivbench.analysis.series import analyse_series
from ivbench.cli.main import app
from ivbench.curve import Curve
from ivbench.errors import UsageError
from ivbench.physics.diode import Diode, current, voltage
from ivbench.physics.materials import BandGap
from ivbench.present.charts.laws import law_charts
from ivbench.present.charts.plot import Line
from ivbench.present.series import law_caption
from tests.light import cell_a
from tests.series.cells import IDEAL, VEISSID, WARM_K, K, series, sweep


def thin_film(kelvin, rng):
    """Both saturation currents follow exp(−E_a/(n·kT)), with E_a = 1.25 eV."""
    I_01, I_02 = (C * np.exp(-1.25 / (n * K * kelvin)) for C, n in ((2e4, 1.5), (0.3, 4.0)))
    diode = Diode(0.016, I_01, 1.5, I_02, 4.0, 0.5, 5e3)
    volts = np.linspace(-0.1, voltage(diode, -0.01, kelvin), 60)
    amperes = current(diode, volts, kelvin) + rng.normal(0, 1e-6, 60)
    return Curve(volts + rng.normal(0, 5e-5, 60), amperes, kelvin, 5e-5, 1e-6, area_cm2=0.5)


def test_the_fit_chooses_the_law_and_says_which():
    rng = np.random.default_rng(0)
    curves = [thin_film(kelvin, rng) for kelvin in (240.0, 260.0, 280.0, 300.0, 320.0)]
    result = analyse_series(curves, "two-diode-free")
    joint = result.main.joint
    assert (result.to_dict(False)["saturation_law"], joint.rejected) == ("activation", False)
    assert "series.activation_law" in [finding.code for finding in result.findings]
    for name, true in {"E_g0": 1.25, "n_1": 1.5, "n_2": 4.0}.items():
        assert joint.values[name] == pytest.approx(true, abs=4 * joint.parameters[name].sigma)
    assert joint.parameters["E_g0"].sigma < 0.02
    assert joint.evaluate("I_01", 300.0).value == pytest.approx(2e4 * np.exp(-1.25 / (450 * K)), rel=0.2)
    assert result.main.corrected.energy_eV == pytest.approx(1.25, abs=4 * result.main.corrected.sigma_eV)


def test_veissids_cell_keeps_his_law_unless_the_other_is_asked_for():
    curves = series(VEISSID, 0, WARM_K[::2], points=30)
    assert analyse_series(curves, "two-diode-free").saturation_law == "veissid"
    assert analyse_series(curves, "two-diode-free", law="activation").saturation_law == "activation"
    with pytest.raises(UsageError, match="activation"):
        analyse_series(curves, "two-diode", law="activaton")


def test_a_matrix_of_light_and_temperature_enters_whole():
    rng = np.random.default_rng(1)
    curves = [sweep(IDEAL, T, rng, lamp=G / 1000, irradiance_W_m2=G) for T in WARM_K[::2] for G in (100, 400, 1000)]
    joint = analyse_series(curves, "two-diode").main.joint
    assert (joint.n_steps, joint.rejected) == (9, False)
    for name in joint.free:
        assert joint.values[name] == pytest.approx(IDEAL[name], abs=4 * joint.parameters[name].sigma)


def test_voc_at_0K_comes_from_the_warm_sweeps():
    curves = [cell_a.curve(1000, celsius, 100, s_current=1e-6, s_voltage=1e-5) for celsius in (15, 25, 50, 75)]
    cold = cell_a.curve(1000, 0, 100, s_current=1e-6, s_voltage=1e-5).replace(temperature_K=150.0)
    found = analyse_series([*curves, cold], "two-diode").to_dict(False)["Voc_at_0K_V"]
    assert found["value"] == pytest.approx(1.2801, abs=3e-4)
    assert 0 < found["sigma"] < 0.005


def test_a_long_series_is_started_from_a_sample_and_still_finds_a_stray():
    curves = series(IDEAL, 2, np.linspace(280, 340, 62), points=25, thermometer="setpoint")
    curves[31] = curves[31].replace(temperature_K=curves[31].temperature_K + 15)
    result = analyse_series(curves, "two-diode")
    assert [index for index, one in enumerate(result.steps) if not one.in_laws] == [31]
    group = result.main
    assert group.mean_chi2_red == pytest.approx(1, abs=0.15) and len(group.current_only.steps) == 10
    for name in group.joint.free:
        assert group.joint.values[name] == pytest.approx(IDEAL[name], abs=4 * group.joint.parameters[name].sigma)


def test_the_command_takes_the_law(tmp_path):
    for one in series(IDEAL, 0, WARM_K[::2], points=25, s_t=0.0):
        path = tmp_path / f"cell_{one.mean_temperature_K:.2f}K.csv"
        np.savetxt(path, np.column_stack([one.voltage, one.current]), delimiter=",", header="V (V),I (A)", comments="")
    printed = CliRunner().invoke(app, ["series", str(tmp_path), "--model=two-diode", "--law=activation", "--json"])
    assert json.loads(printed.stdout)["joint"]["saturation_law"] == "activation"


def test_all_the_modules_curves_enter_the_joint_fit(shared_data):
    result = analyse_series(ivbench.read(shared_data / "light" / "sandia_mitsubishi_curves.csv", cells=36), "one-diode")
    assert result.main.joint.n_steps == 48
    assert result.trends["Voc_V"].slope == pytest.approx(-73.87e-3, rel=0.1)
    alpha = result.main.joint.parameters["alpha_I_L"]
    assert alpha.value == pytest.approx(4.621e-3, abs=2 * alpha.sigma)


def test_the_empa_cells_activation_energy(shared_data):
    curves = ivbench.read(shared_data / "field" / "empa_ivt")
    result = analyse_series(
        [one for one in curves if one.kind == "light" and one.mean_temperature_K > 220], "two-diode-free"
    )
    group = result.main
    for energy in (group.joint.values["E_g0"], group.corrected.energy_eV, result.voc_at_0K.value):
        assert 1.0 < energy < 1.3


def test_a_rejected_law_is_not_drawn():
    group = analyse_series(series(IDEAL, 4, gap=BandGap(1.4)), "two-diode").main
    assert group.joint.rejected
    marks = [mark for chart in law_charts(group, ()) for plot in chart.plots for mark in plot.marks]
    assert not [mark for mark in marks if isinstance(mark, Line) and mark.colour == "red"]
    assert "reject" in law_caption(group.joint, "I_01")
