"""Analysing, saving and refitting run folders, and the two commands."""

import csv
import json
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from ivbench.acquisition.events import PointMeasured
from ivbench.analysis.pipeline import analyse_curves, analyse_run
from ivbench.analysis.series import COEFFICIENTS, fit_step
from ivbench.cli.main import app
from ivbench.errors import DataError, UsageError
from ivbench.output.saving import parameter_row, save_results, write_parameters
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare
from tests.series.cells import IDEAL, series

STEPPED = {"plan__temperatures_C": [25.0, 35.0, 45.0]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return measure(tmp_path_factory.mktemp("series"), make_config(LIGHT, DARK, **STEPPED), analyse=True).session.out


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


@pytest.fixture
def files(tmp_path):
    (tmp_path / "files").mkdir()
    for number, curve in enumerate(series(IDEAL, 0)):
        table = np.column_stack([curve.voltage, curve.current, curve.temperature_K])
        header = "voltage_V,current_A,temperature_K"
        np.savetxt(tmp_path / "files" / f"{number}.csv", table, delimiter=",", header=header, comments="")
    return tmp_path / "files"


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_finished_run_holds_its_table_and_its_laws(finished):
    rows = read_table(finished / "parameters.csv")
    assert [row["kind"] for row in rows] == ["light", "dark"] * 3
    assert float(rows[2]["temperature_K"]) == pytest.approx(308.15, abs=1)
    assert all(float(rows[0][name]) > 0 for name in ("R_s", "R_s_sigma", "chi2_red", "Voc_V", "Voc_V_sigma"))
    assert rows[1]["Voc_V"] == ""
    saved = json.loads((finished / "results.json").read_text(encoding="utf-8"))
    assert saved["series"]["dark"]["joint"]["n_steps"] == 3
    assert saved["sweeps"][0]["parameters"]["R_s"]["low95"] < float(rows[0]["R_s"])


def test_text_stays_text_and_a_failed_step_keeps_its_row(tmp_path):
    curve = series(IDEAL, 0)[0].replace(label="=1+1", source='@a,"b"')
    failed = curve.replace(flags=1)
    write_parameters(tmp_path / "table.csv", [parameter_row(fit_step(one, "two-diode")) for one in (curve, failed)])
    good, bad = read_table(tmp_path / "table.csv")
    assert (good["label"], good["sweep"]) == ("'=1+1", '\'@a,"b"')
    assert (bad["status"], bad["R_s"], bool(bad["remark"])) == ("failed", "", True)


def test_refit_leaves_everything_that_was_there(run):
    before = contents(run)
    for _ in range(2):
        assert invoke("refit", run, "--model", "one-diode", "--method", "least-squares").exit_code == 0
    assert before.items() <= contents(run).items()
    first, second = sorted((run / "refits").iterdir())
    assert (first.name, second.name) == ("001_one-diode_least-squares", "002_one-diode_least-squares")
    assert {row["model"] for row in read_table(first / "parameters.csv")} == {"one-diode"}


def test_saving_again_never_replaces_earlier_results(run):
    assert save_results(analyse_run(run))[0].parent.parent == run / "refits"
    with pytest.raises(UsageError, match="Export"):
        save_results(analyse_curves(series(IDEAL, 0)[:1], "two-diode"))


def test_a_refit_that_fits_nothing_saves_nothing(run):
    with pytest.raises(DataError, match="nothing was saved"):
        invoke("refit", run, "--model", "two-diode", "--method", "analytic")
    assert not (run / "refits").exists()


def test_a_damaged_sweep_costs_only_itself(run):
    min((run / "sweeps").iterdir()).write_bytes(b"\x00" * 100)
    results = analyse_run(run)
    assert (len(results.sweeps), len(results.failures), results.series.main.joint.n_steps) == (5, 1, 2)


def test_a_run_is_analysed_while_it_goes_and_after_it_is_stopped(tmp_path):
    going, seen = prepare(tmp_path, make_config(LIGHT, **STEPPED)), []

    def look():
        seen.append(analyse_run(going.session.out))

    going.at(PointMeasured, 5, look).at(PointMeasured, 70, look).at(PointMeasured, 75, going.session.stop).go()
    look()
    assert [(len(one.sweeps), bool(one.series)) for one in seen] == [(0, False), (2, True), (2, True)]
    assert "still going" in seen[1].warnings[0]
    assert "stopped" in seen[2].warnings[0]
    assert "Cut short" in seen[2].warnings[1]


def test_hysteresis_tracking_and_advice_are_gathered(tmp_path):
    config = make_config(LIGHT | {"direction": "both"}, {"kind": "track", "duration_s": 10.0})
    results = analyse_run(measure(tmp_path, config).session.out)
    assert results.series is None
    (pair,), (track,) = results.hysteresis, results.tracking
    assert pair.forward.voltage[0] < pair.reverse.voltage[0]
    assert track.result.power_W.value == pytest.approx(results.sweeps[0].step.metrics["Pmp_W"].value, rel=0.01)
    assert all(one.advice for one in results.sweeps)


def test_series_json_has_the_fixed_keys(files):
    printed = invoke("series", files, "--model", "two-diode", "--s-i", 1e-6, "--s-v", 1e-4, "--s-t", 0.5, "--json")
    record = json.loads(printed.stdout, parse_constant=pytest.fail)
    assert [step["model"] for step in record["steps"]] == ["two-diode"] * 5
    assert record["joint"]["chi2_red"] == pytest.approx(1, abs=0.3)
    for laws in (record["regression"], record["joint"]):
        assert tuple(laws["parameters"]) == COEFFICIENTS
        resistance = laws["parameters"]["R_s"]
        assert resistance["value"] == pytest.approx(IDEAL["R_s"], abs=4 * resistance["sigma"])


def test_an_unreadable_file_is_reported_beside_the_rest(files):
    (files / "broken.csv").write_text("no numbers here", encoding="utf-8")
    printed = invoke("series", files, "--model", "two-diode", "--flicker", 0.002, "--json")
    steps = json.loads(printed.stdout)["steps"]
    assert (printed.exit_code, len(steps), set(steps[-1])) == (1, 6, {"source", "error"})


def test_series_prints_tables_and_writes_an_export(run, tmp_path):
    printed = invoke("series", run, "--details", "--together", "--band-gap", "fit", "--out", tmp_path / "table.csv")
    assert printed.exit_code == 0
    assert all(
        text in printed.stdout for text in ("alpha_R_s", "E_g0", "dark and illuminated", "Temperature coefficients")
    )
    assert len(read_table(tmp_path / "table.csv")) == 6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--band-gap", "gas"], "GaAs"),
        (["--band-gap", "nan"], "in eV"),
        (["--flicker", 2], "0.002"),
        (["--model", "two"], "--model"),
    ],
)
def test_wrong_flags_are_refused_before_any_work(flags, message):
    with pytest.raises(UsageError, match=message):
        invoke("series", "nowhere", *flags)


def test_one_temperature_is_no_series(files):
    with pytest.raises(DataError, match="at least 3 K apart"):
        invoke("series", files / "0.csv")
