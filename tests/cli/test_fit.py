import json
import sys

import numpy as np
import pytest

from ivbench.cli.main import main
from ivbench.names import METHODS
from tests.importer.samples import LIGHT, V, cell, rows

NOISE = 1e-5 * np.random.default_rng(3).normal(size=len(V))
KNOWN = "--model", "one-diode", "--s-i", "1e-5"


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds cell.csv. Gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.csv").write_text("V (V),I (mA)\n" + rows(V, -1e3 * (LIGHT + NOISE)), encoding="utf-8")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ivbench", "fit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_one_curve_in_full(fit):
    status, out, err = fit("cell.csv", *KNOWN)
    assert (status, err) == (0, "")
    for expected in ("41 of 41 points", "95 % interval", "χ²_red", "Verdict", "Voc", "25 °C was assumed"):
        assert expected in out


def test_json_holds_the_cell_and_what_the_flags_said(fit):
    status, out, _ = fit(
        "cell.csv", *KNOWN, "--json", "--temperature", 25, "--area", 0.5, "--cells", 1, "--s-v", 0, "--s-t", 0
    )
    [result] = strict(out)
    assert (status, result["source"], result["temperature_K"]) == (0, "cell.csv", 298.15)
    assert result["parameters"]["n_1"]["value"] == pytest.approx(1.5, abs=0.01)
    assert result["metrics"]["Jsc_mA_cm2"]["value"] == pytest.approx(36, rel=1e-3)
    assert 0.5 < result["chi2_red"] < 2
    assert not any("assumed" in warning for warning in result["warnings"])


def test_fixed_and_bounded_parameters(fit):
    _, out, _ = fit("cell.csv", *KNOWN, "--json", "--fix", "R_sh=inf", "--bound", "n_1=1.6:")
    parameters = strict(out)[0]["parameters"]
    assert (parameters["R_sh"]["value"], parameters["R_sh"]["status"]) == (None, "fixed")
    assert (parameters["n_1"]["value"], parameters["n_1"]["status"]) == (pytest.approx(1.6), "at-bound")


def test_a_batch_reports_bad_inputs_in_place_and_goes_on(fit, tmp_path):
    (tmp_path / "bad.csv").write_text("no numbers", encoding="utf-8")
    (tmp_path / "few.csv").write_text("V,I\n" + rows(V[::20], LIGHT[::20]), encoding="utf-8")
    (tmp_path / "z[bold].csv").write_text("V,I\n" + rows(*cell(0.0)), encoding="utf-8")
    status, out, err = fit(".", *KNOWN, "--json")
    assert status == 1
    assert ["error" in one for one in strict(out)] == [True, False, True, False]
    status, out, err = fit(".", *KNOWN)
    assert status == 1
    assert "2 fitted, 2 failed" in out
    assert "z[bold].csv" in out
    assert out.count("25 °C was assumed") == 1
    assert ["bad.csv" in err, "few.csv" in err] == [True, True]
    assert fit(".", *KNOWN, "--details")[1].count("95 % interval\n") == 2


def test_all_methods_side_by_side(fit, tmp_path):
    status, out, _ = fit("cell.csv", *KNOWN, "--compare")
    assert status == 0
    assert all(method in out for method in METHODS)
    (tmp_path / "dark.csv").write_text("V,I\n" + rows(V, cell(0.0)[1] + NOISE), encoding="utf-8")
    status, out, _ = fit("dark.csv", *KNOWN, "--compare", "--json")
    assert status == 0
    assert [one["method"] for one in strict(out)] == list(METHODS)
    assert {one["method"] for one in strict(out) if "error" in one} >= {"analytic", "five-point"}


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--model", "two-diodes"], "'two-diode'"),
        (["--method", "chi"], "'chi2'"),
        (["--fix", "Rs=1"], "'R_s'"),
        (["--fix", "R_s"], "R_s=0.05"),
        (["--fix", "R_s=-1"], "R_s"),
        (["--bound", "n_1=2:1"], "lower end first"),
        (["--s-i", "-1"], "negative"),
        (["--current-unit", "V"], "mA"),
    ],
)
def test_wrong_usage(fit, flags, cure):
    status, out, err = fit("cell.csv", "--json", *flags)
    assert (status, out) == (2, "")
    assert cure in err


@pytest.mark.parametrize("flags", [[], ["--no-split"]])
def test_hysteresis_is_not_described_by_the_model(fit, tmp_path, flags):
    back = cell(voc=0.69)[1]
    text = "V,I\n" + rows(np.r_[V, V[::-1]], np.r_[LIGHT + NOISE, back[::-1] + NOISE])
    (tmp_path / "loop.csv").write_text(text, encoding="utf-8")
    for result in strict(fit("loop.csv", "--json", *flags)[1]):
        assert "does not describe" in " ".join(result["warnings"])


def test_an_s_shape_is_not_described_by_the_model(fit, tmp_path):
    kinked = LIGHT * (0.15 + 0.85 / (1 + np.exp((V - 0.45) / 0.04)))
    (tmp_path / "s.csv").write_text("V,I\n" + rows(V, kinked + NOISE), encoding="utf-8")
    assert "does not describe" in " ".join(strict(fit("s.csv", "--json")[1])[0]["warnings"])


def test_the_classic_silicon_cell(fit, shared_data):
    flags = "--temperature", 33, "--model", "one-diode", "--method", "least-squares"
    assert "RMSE 7.7301e-04 A" in fit(shared_data / "benchmarks" / "rtc_france.csv", *flags)[1]


def test_spikes_are_kept_on_request(fit, tmp_path):
    spiked = LIGHT + NOISE + 2e-3 * (np.arange(len(V)) == 10)
    (tmp_path / "cell.csv").write_text("V (V),I (mA)\n" + rows(V, -1e3 * spiked), encoding="utf-8")
    found = [json.loads(fit("cell.csv", *KNOWN, "--json", *flag)[1])[0] for flag in ((), ["--keep-outliers"])]
    assert [one["outliers"] for one in found] == [[10], []]
