import csv
import json

import pandas as pd
import pytest

from ivbench.curve import Flag
from ivbench.errors import DataError
from ivbench.files.batch import folder_name, next_name
from ivbench.files.points import COLUMNS, MONITOR_COLUMNS
from ivbench.files.run_folder import RunFolder
from ivbench.files.sweep_file import SweepWriter, read_points
from tests.acquisition.runs import make_config, measure

NAME = '=1+1,=2+2;"=3"\n<b>ü'


@pytest.fixture
def folder(tmp_path):
    return measure(tmp_path, make_config(sample__name=NAME), analyse=True).folder


def edit_manifest(folder, **changes):
    (folder.path / "run.json").write_text(json.dumps(folder.manifest | changes), encoding="utf-8")


def test_a_run_folder_is_plain_text_that_pandas_reads(folder):
    table = pd.read_csv(folder.sweeps[0].path, comment="#")
    wanted = [
        "time_s",
        "voltage_V",
        "current_A",
        "temperature_K",
        "s_voltage_V",
        "s_current_A",
        "s_temperature_K",
        "flags",
    ]
    assert list(table.columns[:8]) == wanted
    assert table.current_A.tolist() == pytest.approx(folder.curves()[0].current.tolist())
    assert pd.read_csv(folder.path / "parameters.csv").R_s[0] == pytest.approx(0.1, rel=0.02)
    assert "2400" in folder.manifest["instruments"]["smu"]["identity"]
    assert folder.manifest["instruments"]["smu"]["settings"]["off_state"] == "HIMP"
    assert (folder.state, folder.config.sample.name) == ("complete", NAME)


def test_a_sample_name_never_starts_a_cell_of_a_sweep_file(folder):
    lines = [line for line in folder.sweeps[0].path.read_text(encoding="ascii").splitlines() if line[0] == "#"]
    assert all(len(row) == 1 for mark in ",;\t" for row in csv.reader(lines, delimiter=mark))
    assert json.loads(next(line for line in lines if line.startswith("# sample:")).partition(":")[2]) == NAME


def test_flags_and_missing_values_survive_the_file(folder, tmp_path):
    point = folder.points(folder.sweeps[0])[0]
    vars(point).update(current_A=float("nan"), flags=int(Flag.COMPLIANCE | Flag.OVERFLOW), light=1.01, s_light=1e-3)
    writer = SweepWriter(tmp_path / "a.csv", {}, (*COLUMNS, *MONITOR_COLUMNS))
    writer.append(point)
    writer.finish()
    assert [vars(one) for one in read_points(tmp_path / "a.csv")] == [pytest.approx(vars(point), nan_ok=True)]
    assert "compliance overflow" in (tmp_path / "a.csv").read_text(encoding="ascii")


def test_a_part_sweep_reads_wherever_it_was_cut_off(folder, tmp_path):
    content, whole = folder.sweeps[0].path.read_bytes(), read_points(folder.sweeps[0].path)
    for length in range(0, len(content), 17):
        (tmp_path / "cut.csv").write_bytes(content[:length])
        points = read_points(tmp_path / "cut.csv", complete=False)
        assert list(points) == list(whole)[: len(points)]
    assert len(points) == len(whole) - 1


def test_exclusions_are_recorded_and_reversible_and_leave_the_data_alone(folder):
    sweep, before = folder.sweeps[0], folder.sweeps[0].path.read_bytes()
    folder.set_exclusions(sweep, [3, 4])
    assert list(RunFolder(folder.path).curve(sweep).usable[2:6]) == [True, False, False, True]
    folder.set_exclusions(sweep, [])
    assert folder.curve(sweep).usable.all()
    assert sweep.path.read_bytes() == before


def test_a_run_that_nobody_holds_is_interrupted(folder):
    edit_manifest(folder, state="running")
    assert RunFolder(folder.path).state == "interrupted"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"config": 3}, "damaged"),
        ({"sweeps": {"../x.csv": "complete"}}, "not a sweep"),
    ],
)
def test_a_manifest_that_cannot_be_used_says_why(folder, changes, words):
    edit_manifest(folder, **changes)
    with pytest.raises(DataError, match=words):
        RunFolder(folder.path)


def test_a_damaged_line_in_a_complete_sweep_is_named(folder):
    with folder.sweeps[0].path.open("a", encoding="ascii") as file:
        file.write("1,2,x\n")
    with pytest.raises(DataError, match=r"Line \d+ of .* is damaged"):
        folder.curves()


@pytest.mark.parametrize(("name", "following"), [("cell 09", "cell 10"), ("wafer", "wafer 2"), ("A-099", "A-100")])
def test_the_next_cell_gets_the_next_number(name, following):
    assert next_name(name) == following


@pytest.mark.parametrize("name", ["../con/" + "x" * 190, "..", "nul"])
def test_any_name_gives_a_folder_inside_the_batch(tmp_path, name):
    (path := tmp_path / folder_name(name)).mkdir()
    assert path.resolve().parent == tmp_path.resolve()
