"""Summaries of runs, their stored results, corrections and calibrations."""

import json
import shutil
from datetime import datetime, timedelta

import pandas as pd
import pytest

import ivbench
from ivbench.acquisition.calibrating import calibrated, reference_run
from ivbench.acquisition.session import Session
from ivbench.analysis.pipeline import analyse_curves
from ivbench.analysis.summaries import run_rows
from ivbench.config import example_configs, load_config, save_config
from ivbench.errors import DataError, UsageError
from ivbench.present.budget import record_facts
from ivbench.present.charts.summary import overlay_chart
from ivbench.present.document import Bullets
from ivbench.present.runs import numbered, sweeps_table
from ivbench.present.summary import rows_tables, summary_findings
from ivbench.present.summary_report import summary_document
from tests.acquisition.runs import DARK, LIGHT, make_config
from tests.exports import runs

BOTH = LIGHT | {"direction": "both"}
TYPED = {"bench__temperature": None}


def measure(folder, config):
    assert Session(config, folder, simulate=True, seed=1).run().state == "complete"
    return folder


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    for name, amperes in {"first": 0.140, "second": 0.150, "third": 0.145}.items():
        about = {"sample__name": name, "sample__group": "A", "simulation__cell__I_L": amperes}
        measure(folder / name, make_config(BOTH, DARK, **about, **TYPED))
    return folder


@pytest.fixture
def run(day, tmp_path):
    return shutil.copytree(day / "first", tmp_path / "first")


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr("ivbench.analysis.sweep.fit", lambda *_, **__: pytest.fail("A sweep was fitted."))


def test_a_copied_day_opens_in_its_true_order_with_no_fitting(day, tmp_path, no_fitting):
    found = ivbench.summary(shutil.copytree(day, tmp_path / "copy"))
    assert [cell.name for cell in found.cells] == ["second", "third", "first"]
    assert (len(found.rows), found.groups[0].name, len(found.groups[0].cells)) == (6, "A", 3)
    assert all(row.hysteresis and row.identity.time and row.simulated for row in found.rows)
    assert [mark.label for mark in overlay_chart(found.rows).plots[0].marks][::2] == ["second", "third", "first"]


def test_stored_rows_are_those_of_a_fresh_analysis_and_follow_their_inputs(run):
    stored = [row.to_dict() for row in run_rows(run)]
    (run / "summary.json").write_text('{"stamp": ', encoding="utf-8")
    assert [row.to_dict() for row in run_rows(run, store=True)] == stored
    folder = ivbench.RunFolder(run)
    folder.set_exclusions(folder.sweeps[0], range(12))
    assert run_rows(run)[0].parameters != run_rows(run)[1].parameters
    assert run_rows(run)[0].to_dict()["parameters"] != stored[0]["parameters"]


def test_pixels_come_in_their_true_order_and_a_dead_one_is_counted(tmp_path):
    quick = make_config(**TYPED)
    config = load_config(example_configs()["pixels"]).model_copy(update={"plan": quick.plan, "fit": quick.fit})
    run = measure(tmp_path / "run", config)
    found = ivbench.summary(run)
    truth = ivbench.RunFolder(run).truth["steps"]
    true = {one["pixel"]: one["Pmp_W"] / (0.09 if one["pixel"] == "f" else 0.16) for one in truth}
    assert [cell.rows[0].identity.pixel for cell in found.cells] == [*sorted("abcef", key=true.get)[::-1], "d"]
    assert (len(found.groups[0].cells), found.groups[0].dead, found.groups[0].spreads["efficiency"].cells) == (6, 1, 5)
    ivbench.correct(run, pixel="a", area_cm2=0.32)
    before, after = (
        {cell.name: cell.values.get("efficiency") for cell in one.cells} for one in (found, ivbench.summary(run))
    )
    assert after == before | {"substrate 01 a": pytest.approx(before["substrate 01 a"] / 2)}


def test_a_lost_sweep_keeps_its_row_and_costs_no_other(run):
    ivbench.RunFolder(run).sweeps[0].path.unlink()
    assert [row.state for row in ivbench.summary(run).rows] == ["ok", "unusable"]


def test_the_newest_run_of_a_name_speaks_for_the_cell(day, run):
    manifest = json.loads((run / "run.json").read_bytes())
    (run / "run.json").write_text(json.dumps(manifest | {"started": "2001-01-01T00:00:00+00:00"}), encoding="utf-8")
    ivbench.correct(run, name="second")
    ivbench.correct(run, area_cm2=0.1)
    both = ivbench.summary([run, day / "second"])
    (cell,) = both.cells
    assert (cell.runs, cell.values["Isc_A"]) == (2, pytest.approx(0.150, rel=1e-3))
    assert [row["superseded"] for row in both.to_dict()["rows"]] == [False, False, True, True]
    assert rows_tables(both.rows)[1].column("Problem")[2:] == ["superseded"] * 2
    assert {one.code: one.severity for one in summary_findings(both)}["summary.repeated"] == "note"
    assert not any(one.severity == "problem" for one in summary_findings(both))


def test_an_impossible_cell_runs_off_the_overlay_and_the_report_names_no_flag(day, run):
    ivbench.correct(run, area_cm2=0.1)
    both = ivbench.summary([run, day / "second", run / "no such file.txt"])
    sound = [row for row in both.rows if row.state == "ok"]
    plot = overlay_chart(both.rows).plots[0]
    assert plot.y == overlay_chart(sound).plots[0].y
    assert [mark.label for mark in plot.marks if mark.label] == ["second", "first (off scale)"]
    assert overlay_chart([row for row in both.rows if row not in sound]).plots[0].y.limits[1] > 1000
    said = [item for block in summary_document(both).blocks if isinstance(block, Bullets) for item in block.items]
    assert any("Check the area" in item for item in said) and not any("(--" in item for item in said)


def test_runs_opened_together_name_their_samples(day, tmp_path):
    results = analyse_curves([curve for curve in ivbench.read(day) if curve.kind == "light"][::2], "two-diode")
    names = ["first", "second", "third"]
    assert [text.partition(":")[0] for text in sweeps_table(numbered(results)).column("Curve")] == names
    ivbench.export(results, tmp_path / "all.csv")
    assert list(pd.read_csv(tmp_path / "all.csv")["sample"]) == names
    assert results.sweeps[0].fit.to_dict(intervals=False)["sample"] == "first"


def test_a_correction_is_on_record_and_leaves_the_raw_data_alone(run):
    raw = {path: path.read_bytes() for path in [run / "run.json", *run.glob("sweeps/*")]}
    before = pd.read_csv(run / "parameters.csv").efficiency[0]
    flags = ["--name", "=first", "--group", "B", "--area", 5, "--irradiance", 800, "--reason", "A typo."]
    assert runs.ivbench("correct", run, *flags) == 0
    assert {path: path.read_bytes() for path in raw} == raw
    row = run_rows(run)[0]
    assert (row.identity.sample, row.identity.group) == ("=first", "B")
    assert row.value("efficiency") == pytest.approx(before * 4 / 5 * 1000 / 800)
    assert row.value("Jsc_mA_cm2") == pytest.approx(140 / 5, rel=1e-3)
    assert pd.read_csv(run / "parameters.csv").Jsc_mA_cm2[0] == pytest.approx(row.value("Jsc_mA_cm2"))
    assert pd.read_csv(run / "refits/001_before_correction/parameters.csv").Jsc_mA_cm2[0] == pytest.approx(35, rel=1e-3)
    assert "Area: was 4 cm², is 5 cm²" in " ".join(text for _, text in record_facts(ivbench.RunFolder(run)))


@pytest.mark.parametrize(
    "wrong", [{}, {"area_cm2": -1.0}, {"area_cm2": float("nan")}, {"name": " "}, {"pixel": "z", "area_cm2": 1.0}]
)
def test_a_wrong_correction_is_refused_whole(run, wrong):
    with pytest.raises(UsageError):
        ivbench.correct(run, **wrong | ({"group": "B"} if wrong else {}))
    assert not (run / "corrections.json").exists()


def test_the_reference_cell_and_the_mismatch_factor_set_the_irradiance(tmp_path):
    reference = {"isc_A": 0.05211, "uncertainty": 0.005, "temperature_C": 30.0}
    config = make_config(reference=reference, sample__mismatch_factor=0.99826, **TYPED)
    dimmer = reference_run(config, simulate=True)
    dimmer = dimmer.model_copy(update={"simulation": make_config(simulation__cell__I_L=0.05).simulation})
    done = calibrated(config, measure(tmp_path / "reference", dimmer))
    assert done.sample.irradiance_W_m2 == pytest.approx(957.116, rel=3e-4)
    assert 0.005 < done.calibration.uncertainty < 0.0055
    (row,) = run_rows(measure(tmp_path / "run", done))
    assert row.irradiance_W_m2 == pytest.approx(955.451, rel=3e-4)
    assert row.metrics["Isc_A"].terms["irradiance"] == pytest.approx(
        done.calibration.uncertainty * row.value("Isc_A"), rel=1e-3
    )
    with pytest.raises(DataError, match="Nothing was changed"):
        calibrated(make_config(reference=reference | {"isc_A": 0.1}), tmp_path / "reference")


def test_the_command_writes_the_config_and_a_run_records_the_age(tmp_path):
    save_config(make_config(**TYPED), path := tmp_path / "bench.toml")
    path.write_text("# Mine.\n" + path.read_text(encoding="utf-8"), encoding="utf-8")
    assert runs.ivbench("calibrate", path) == 2
    assert runs.ivbench("calibrate", path, "--simulate", "--seed", 1) == 0
    assert path.read_text(encoding="utf-8").startswith("# Mine.")
    config = load_config(path)
    earlier = (datetime.now().astimezone() - timedelta(days=3)).isoformat()
    config = config.model_copy(update={"calibration": config.calibration.model_copy(update={"time": earlier})})
    folder = ivbench.RunFolder(measure(tmp_path / "run", config))
    assert folder.manifest["calibration"]["age_h"] == pytest.approx(72, abs=0.1)
    assert "3 days before the run" in dict(record_facts(folder))["Calibration"]
    (row,) = run_rows(folder.path)
    assert (row.metrics["efficiency"].status, [one.code for one in row.findings]) == ("ok", ["calibration.old"])
    ivbench.correct(folder.path, irradiance_W_m2=900.0)
    assert run_rows(folder.path)[0].metrics["efficiency"].status == "not-calibrated"


def test_light_levels_follow_a_calibration_and_a_correction(tmp_path):
    lamp = {"bench__lamp": {"model": "oriel-verasol"}, "plan__irradiances_W_m2": [1000.0, 500.0]}
    save_config(ivbench.calibrate(make_config(**lamp, **TYPED), simulate=True, seed=1), tmp_path / "bench.toml")
    config = load_config(tmp_path / "bench.toml")
    full = config.calibration.irradiance_W_m2
    assert config.plan.irradiances_W_m2 == [full, pytest.approx(full / 2)]
    ivbench.correct(run := measure(tmp_path / "run", config), irradiance_W_m2=900.0)
    assert [row.irradiance_W_m2 for row in run_rows(run)] == pytest.approx([900, 450])
    assert [row.irradiance_W_m2 for row in ivbench.summary(run).cells[0].rows] == pytest.approx([900])


def test_a_simulated_calibration_does_not_pass_in_a_real_run(tmp_path):
    from ivbench.files.run_writer import RunWriter

    with pytest.raises(UsageError, match="simulated"):
        RunWriter(tmp_path / "run", ivbench.calibrate(make_config(**TYPED), simulate=True), False, False)
    assert not (tmp_path / "run").exists()
