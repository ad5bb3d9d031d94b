import json

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

import ivbench
from ivbench.analysis.pipeline import analyse_curves
from ivbench.cli.main import app
from ivbench.errors import DataError
from ivbench.present.document import Heading
from ivbench.present.run_report import run_document
from tests.light.cell_a import SIX_LEVELS, curve, pair

R_S = 0.099671
MANY = np.geomspace(10, 1000, 21)


def analysed(measured, **more):
    return ivbench.analyse_intensity(measured, "two-diode", **more)


def codes(result):
    return {finding.code for finding in result.findings}


def test_check_values_of_six_levels():
    result = analysed([curve(level) for level in (*SIX_LEVELS, 0)])
    assert [result.R_s[name].ohms.value for name in ("levels", "dark_light")] == pytest.approx([R_S] * 2, rel=2e-5)
    assert (result.ideality.value, result.linearity.value) == pytest.approx((1.1651, 1.0), abs=1e-4)
    assert result.verdict == "agree"
    assert result.pseudo_FF is None and "intensity.no_pseudo_ff" in codes(result)


def test_check_values_of_many_pairs():
    result = analysed([curve(1000), *map(pair, MANY)])
    assert result.pseudo_FF.value == pytest.approx(0.79567, abs=1e-5)
    assert result.suns(result.pseudo_peak.isc_A) == pytest.approx(0.068, abs=1e-3)
    assert result.R_s["suns_voc"].ohms.value == pytest.approx(R_S, rel=2e-4)
    assert [n.value for _, n in result.local_ideality[::10]] == pytest.approx([2.2091, 1.2936, 1.0854], rel=2e-3)


def test_levels_are_carried_to_one_temperature_and_S_T_is_propagated():
    warmer = analysed([curve(1000, s_temperature=0.0), curve(500, 26.0, s_temperature=0.0)]).R_s["levels"].ohms
    assert warmer.value == pytest.approx(R_S, rel=0.01)
    unseen = curve(500, 26.0, temperature_K=298.15, s_temperature=1.0)
    misled = analysed([curve(1000, s_temperature=0.0), unseen]).R_s["levels"].ohms
    assert (misled.value, misled.sigma) == pytest.approx((0.0633, R_S - 0.0633), rel=0.03)


def test_a_cell_that_warms_with_the_light_is_one_series():
    result = analysed([curve(level, 25 + level / 150, 80) for level in (50, 100, 800, 1000)])
    assert len(result.levels) == 4 and not result.isotherms
    found = result.R_s["levels"].ohms
    assert found.value == pytest.approx(0.1067, abs=found.sigma)


def test_intervals_hold_the_truth_on_noisy_curves():
    rng, scores = np.random.default_rng(0), []
    for _ in range(20):
        levels = (1000, 500, 200, 100, 50, 20, 0)
        curves = [curve(g, 25 + rng.normal(0, 0.05), 50, rng, temperature_K=298.15, s_temperature=0.05) for g in levels]
        result = ivbench.analyse_intensity(curves, fit_of=lambda curve: None)
        pairs = [(result.pseudo_FF, 0.79567), *((one.ohms, R_S) for one in result.R_s.values())]
        scores.append([(one.value - true) / one.sigma for one, true in pairs])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(0.95, abs=0.45)


def test_a_fit_that_disagrees_is_named():
    curves = [curve(level, s_temperature=0.0) for level in (1000, 500)]
    result = ivbench.analyse_intensity(curves, "one-diode")
    assert result.verdict == "differ" and "intensity.differs_from_fit" in codes(result)


def test_what_is_no_series_of_one_device_is_refused():
    with pytest.raises(DataError, match="two light levels"):
        analysed([curve(1000), curve(990)])
    with pytest.raises(DataError, match="areas from 1 to 4"):
        analysed([curve(1000), curve(500, area_cm2=1.0)])


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Isc (A),Voc (V)", "{isc},{voc}"),
        ("V_oc [mV];J_sc [mA/cm²];T (°C)", "{mV};{negative_density};25"),
        ("Suns\tVoc", "{suns}\t{voc}"),
    ],
)
def test_a_table_of_isc_and_voc(tmp_path, heading, row):
    rows = [
        row.format(isc=p.isc_A, voc=p.voc_V, mV=1e3 * p.voc_V, negative_density=-250 * p.isc_A, suns=g / 1000)
        for g, p in zip(MANY, map(pair, MANY), strict=True)
    ]
    (tmp_path / "levels.txt").write_text("\n".join([heading, rows[-1], "", *rows[:-1]]), encoding="utf-8")
    found = json.loads(CliRunner().invoke(app, ["intensity", str(tmp_path / "levels.txt"), "--json"]).stdout)
    assert found["pseudo_FF"]["value"] == pytest.approx(0.79567, abs=2e-5)
    assert found["R_s"] == {"levels": None, "suns_voc": None, "dark_light": None}
    assert found["linearity"] is None


def test_the_topcon_cell(shared_data):
    result = ivbench.analyse_intensity(ivbench.read_light_levels(*(shared_data / "light").glob("topcon_*")))
    found = {name: one["value_ohm_cm2"] for name, one in result.to_dict()["R_s"].items()}
    assert found == pytest.approx({"levels": 0.831, "suns_voc": 0.927, "dark_light": 0.924}, rel=0.01)
    assert (result.FF.value, result.pseudo_FF.value) == pytest.approx((0.7915, 0.8399), abs=1e-4)
    # The half-sun curve has no point near the place, and the bar must hold what a diode's shape would give.
    gap = next(one for one in result.findings if one.code == "intensity.across_a_gap")
    levels = result.R_s["levels"].ohms
    assert gap.values["diode_shaped"] == pytest.approx(levels.value, abs=levels.sigma)


def test_the_empa_table(shared_data):
    pairs = ivbench.read_light_levels(shared_data / "light" / "empa_jsc_voc_temperature.txt")
    result = ivbench.analyse_intensity(pairs, at_temperature_C=50)
    assert (len(result.isotherms), result.ideality.value) == pytest.approx((21, 1.474), abs=3e-3)
    found = result.activation
    energies = found.corrected_eV.value, found.unit_free_eV.value, found.voc_at_0K[9][1].value
    assert energies == pytest.approx((1.195, 1.301, 1.217), abs=3e-3)


def test_a_runs_report_and_workbook_hold_the_levels_and_the_translation(tmp_path):
    results = analyse_curves([curve(level, points=40) for level in (1000, 300, 100, 30)], "two-diode")
    ivbench.export(results, tmp_path / "cell.xlsx")
    book = openpyxl.load_workbook(tmp_path / "cell.xlsx")
    figures = {row[0]: row[2] for row in book["Suns-Voc"].values}
    assert figures["R_s_levels"] == pytest.approx(R_S, rel=1e-3) and book["Translated"].max_row == 5
    headings = [block.text for block in run_document(results).blocks if isinstance(block, Heading)]
    assert {"Light levels", "At standard conditions"} <= set(headings)
