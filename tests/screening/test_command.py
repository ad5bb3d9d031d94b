import json
from pathlib import Path

import pandas as pd
import pytest

from ivbench.analysis.screening.on_disk import screen_paths, write_example_batch
from tests.exports.runs import ivbench, simulate


@pytest.fixture
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_example_batch(Path("batch"), 10)
    return Path("batch")


def test_one_command_makes_and_screens_the_example(tmp_path, capsys):
    assert ivbench("screen", tmp_path / "new", "--example", "--select", 5, "--json") == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    sources = [entry["source"] for entry in printed["ranking"]]
    assert printed["selected"] == sources[:5] and printed["simulated"]
    assert printed["mean_cell"]["parameters"]["I_L"]["value"] == pytest.approx(2.614, rel=0.01)
    assert 0 < printed["ranking"][0]["area_deviation"] < 0.01
    faulty = {str(path) for path in (tmp_path / "new").iterdir() if " with " in path.read_text(encoding="utf-8")}
    assert set(sources[-4:]) == faulty


def test_the_example_never_replaces_other_files(batch):
    (batch / "simulated_03.csv").write_text("mine", encoding="utf-8")
    assert ivbench("screen", batch, "--example") == 2
    assert (batch / "simulated_03.csv").read_text(encoding="utf-8") == "mine"


def test_a_broken_file_is_listed_and_the_rest_are_ranked_exported_and_reported(batch, capsys):
    (batch / "[red]broken.csv").write_text("nothing here", encoding="utf-8")
    (batch / "simulated_01.csv").rename(batch / "=1+1.csv")
    assert ivbench("screen", batch, "--select", 3, "--out", batch / "ranking.csv", "--out", "batch.html") == 1
    out, err = capsys.readouterr()
    assert "10 ranked, 1 set aside" in out and "[red]broken.csv" in err
    table = pd.read_csv(batch / "ranking.csv")
    assert list(table.status) == ["ranked"] * 10 + ["failed"] and "'=1+1" in set(table.cell)
    assert Path("batch.html").read_text(encoding="utf-8").count("<img") == 2
    assert len(screen_paths([batch]).set_aside) == 1, "the export is not taken for a cell"


@pytest.mark.parametrize(
    "flags",
    [("--select", 0), ("--restarts", 1), ("--model", "x"), ("--only", "zz"), ("--out", "a.doc"), ("--at-voltage", 0.4)],
)
def test_wrong_usage(batch, capsys, flags):
    assert ivbench("screen", batch, "--json", *flags) == 2
    assert capsys.readouterr().out == ""


def test_too_few_cells_for_ranking_methods_still_gives_the_ranking(batch, capsys):
    assert ivbench("screen", batch, "--only", "_01", "--rank-methods", "--json") == 0
    printed = json.loads(capsys.readouterr().out)
    assert len(printed["ranking"]) == 1 and any("at least 3" in text for text in printed["warnings"])


def test_files_of_one_name_are_told_apart(tmp_path):
    for day in ("monday", "tuesday"):
        write_example_batch(tmp_path / day, 5)
    assert "monday/simulated_1" in {ranked.cell.name for ranked in screen_paths([tmp_path], model="two-diode").ranking}


def test_a_folder_of_runs_is_a_batch_of_samples(tmp_path):
    sweeps = {"kind": "light", "points": 30, "direction": "both"}, {"kind": "dark", "points": 20}
    for number, photocurrent in enumerate((0.150, 0.151, 0.130)):
        simulate(tmp_path / "runs" / str(number), *sweeps, name=f"cell {number}", simulation__cell__I_L=photocurrent)
    result = screen_paths([tmp_path / "runs"], select=2)
    assert [ranked.cell.name[:6] for ranked in result.selected] == ["cell 0", "cell 1"]
    assert result.simulated and not result.set_aside
    assert ivbench("export", tmp_path / "runs", "--out", tmp_path / "batch.xlsx") == 0
    assert pd.read_excel(tmp_path / "batch.xlsx").cell.iloc[-1].startswith("cell 2")


@pytest.mark.parametrize(("name", "ranked", "dead"), [("3pixel_fwd_rev", 6, ""), ("6pixel_dark_light", 10, "ee")])
def test_real_files_with_several_pixels(shared_data, name, ranked, dead):
    result = screen_paths([shared_data / "field" / f"hzb_{name}.jv.txt"])
    assert len(result.ranking) == ranked and not result.failed
    assert "".join(entry.label[0] for entry in result.set_aside if entry.kind == "dead") == dead
