import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from ivbench import Curve, export
from ivbench.analysis.pipeline import analyse_curves
from ivbench.errors import UsageError
from ivbench.files.importer import Failure
from ivbench.output.exports.workbook import rows_as_csv
from tests.exports.runs import AWKWARD_NAME, ivbench

CONFIGS = Path(__file__).parents[2] / "configs"
READERS = {
    ".csv": pd.read_csv,
    ".xlsx": pd.read_excel,
    ".json": lambda path: pd.DataFrame(json.loads(path.read_bytes(), parse_constant=pytest.fail)["table"]),
}


@pytest.mark.parametrize("suffix", READERS)
def test_each_format_gives_pandas_the_same_table(results, tmp_path, suffix):
    export(results, path := tmp_path / f"run{suffix}")
    table = READERS[suffix](path)
    scans, tracks = table[table.kind == "light"], table[table.kind == "track"]
    resistances = [one.step.fit.parameters["R_s"] for one in results.sweeps]
    assert list(scans.R_s) == pytest.approx([one.value for one in resistances], rel=1e-12)
    assert list(scans.R_s_sigma) == pytest.approx([one.sigma for one in resistances], rel=1e-12)
    assert (scans.R_s_sigma_systematic > 0).all() and (scans.R_s_low95 < scans.R_s).all()
    assert (set(scans.R_s_unit), set(scans.R_s_status), set(scans.n_1_status)) == ({"Ω"}, {"ok"}, {"fixed"})
    assert list(scans.hysteresis_index[::2]) == pytest.approx([pair.result.index for pair in results.hysteresis])
    assert list(tracks.stabilised_power_W) == pytest.approx([one.result.power_W.value for one in results.tracking])
    assert list(tracks.step) == [1, 2, 3]
    assert table.simulated.all()
    assert set(table["sample"]) == {f"'{AWKWARD_NAME}" if suffix == ".csv" else AWKWARD_NAME}


def test_the_workbook_holds_laws_and_points_and_no_formula(results, tmp_path):
    export(results, path := tmp_path / "run.xlsx")
    assert not [
        cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row if cell.data_type == "f"
    ]
    laws = pd.read_excel(path, "Laws").set_index(["method", "coefficient"])
    assert laws.value["joint", "R_s"] == pytest.approx(results.series.main.joint.parameters["R_s"].value)
    points = pd.read_excel(path, "Points")
    assert len(points) == 240
    assert list(points.fitted_current_A) == pytest.approx(list(points.current_A), abs=5e-4)


def test_the_fitted_current_misses_the_points_by_the_fits_own_rmse(tmp_path):
    assert ivbench("run", CONFIGS / "smu-only.toml", "--simulate", "--seed", 1, "--out", tmp_path / "run") == 0
    path = tmp_path / "run.xlsx"
    assert ivbench("export", tmp_path / "run", "--out", path) == 0
    points = pd.read_excel(path, "Points").query("used")
    misses = ((points.fitted_current_A - points.current_A) ** 2).groupby(points.number).mean() ** 0.5
    assert list(misses) == pytest.approx(list(pd.read_excel(path).rmse_A), rel=1e-6)


def test_json_holds_the_covariances(results, tmp_path):
    export(results, path := tmp_path / "run.json")
    data = json.loads(path.read_bytes())
    assert data["sweeps"][0]["covariance"] == results.sweeps[0].step.fit.covariance.tolist()
    assert data["series"]["joint"]["covariance"] == results.series.main.joint.covariance.tolist()


def test_csv_disarms_formulas_but_not_negative_numbers():
    text = rows_as_csv([{"a": " @SUM(1)", "b": -1.5, "c": "x,\x00y", "d": float("inf"), "e": "x;=1+1"}])
    assert text.decode("utf-8-sig").splitlines()[1] == "' @SUM(1),-1.5,\"x, y\",,x;'=1+1"


def test_failures_keep_their_rows(tmp_path):
    short = Curve([0, 0.5, 0.6], [1, 0.9, 0], label="short")
    export(analyse_curves([short], failures=[Failure("broken.csv", "No table.")]), path := tmp_path / "out.csv")
    table = pd.read_csv(path)
    assert list(table.status) == ["failed", "failed"]
    assert table.R_s.isna().all() and not table.simulated.any()


@pytest.mark.parametrize("suffix", READERS)
def test_only_an_earlier_export_is_replaced(results, tmp_path, suffix):
    (raw := tmp_path / f"raw{suffix}").write_bytes(b"V,I\n0,1\n")
    with pytest.raises(UsageError, match="raw data"):
        export(results, raw)
    assert raw.read_bytes() == b"V,I\n0,1\n"
    export(analyse_curves([Curve([0, 0.5, 0.6], [1, 0.9, 0])]), again := tmp_path / f"again{suffix}")
    export(results, again)
    assert len(READERS[suffix](again)) == 9


def test_the_command_leaves_the_run_as_it_was(results, tmp_path, capsys):
    run = shutil.copytree(results.folder.path, tmp_path / "run")
    before = {path: path.read_bytes() for path in run.rglob("*") if path.is_file()}
    for name in (min(run.glob("sweeps/*")), "sweeps/new.csv", "run.json", "sweeps/../parameters.csv", "table.txt"):
        assert ivbench("export", run, "--out", run / name) == 2
    assert ivbench("export", run, "--out", tmp_path / "out.csv", "--model", "one-diode") == 0
    assert set(pd.read_csv(tmp_path / "out.csv").model.dropna()) == {"one-diode"}
    assert {path: path.read_bytes() for path in run.rglob("*") if path.is_file()} == before
    assert ivbench("export", tmp_path / "missing", "--out", tmp_path / "none.csv") == 1
    assert "missing" in capsys.readouterr().err
