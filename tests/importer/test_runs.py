"""ivbench's own run folders, and single sweeps out of them."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import ivbench
from ivbench.acquisition.session import Session
from ivbench.config import example_configs, load_config
from ivbench.files.importer import read_all
from ivbench.files.run_folder import RunFolder
from tests.importer.samples import codes


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("batch") / "cell"
    Session(load_config(example_configs()["smu-only"]), path, simulate=True, seed=1, analyse=False).run()
    return RunFolder(path)


def test_a_run_and_a_folder_of_runs(run):
    labels = [curve.label for curve in run.curves()]
    assert labels
    for path in (run.path, run.path.parent):
        assert [curve.label for curve in ivbench.read(path)] == labels
    assert {curve.area_cm2 for curve in ivbench.read(run.path, area_cm2=7)} == {7}


def test_a_sweep_in_its_run_keeps_its_systematic_errors(run):
    [curve] = ivbench.read(run.sweeps[0].path)
    assert len(curve.systematics) == len(run.curves()[0].systematics) > 0
    [plain] = ivbench.read(run.sweeps[0].path, current_unit="mA")
    np.testing.assert_allclose(1e3 * plain.current, curve.current)


def test_a_sweep_with_its_headings_typed_again(run, read_text):
    text = run.sweeps[0].path.read_text(encoding="utf-8")
    heading = next(line for line in text.splitlines() if line.startswith("time_s"))
    for typed in (heading.upper(), heading.replace("_", " ").title(), f"{heading}\ns,V,A,-,-,-,-,,V,-,-"):
        [copy], original = read_text(text.replace(heading, typed)), run.curves()[0]
        for name in ("current", "temperature_K", "s_current", "temperature_reading"):
            np.testing.assert_array_equal(getattr(copy, name), getattr(original, name))


def test_a_sweep_copied_elsewhere_is_the_same_curve(run, tmp_path):
    for sweep in run.sweeps:
        [copy], original = ivbench.read(shutil.copy(sweep.path, tmp_path)), run.curve(sweep)
        for name in ("voltage", "current", "temperature_K", "s_voltage", "s_current", "flags", "temperature_reading"):
            np.testing.assert_array_equal(getattr(copy, name), getattr(original, name))
        assert (copy.kind, copy.area_cm2, copy.cells, copy.notes) == (original.kind, original.area_cm2, 1, ())


@pytest.fixture
def copy(run, tmp_path):
    return RunFolder(shutil.copytree(run.path, tmp_path / "copy"))


def test_a_deleted_sweep_does_not_hide_the_others(run, copy):
    copy.sweeps[0].path.unlink()
    curves, [failure] = read_all([copy.path])
    assert [curve.label for curve in curves] == [curve.label for curve in run.curves()[1:]] != []
    assert failure.source == str(copy.sweeps[0].path)
    assert all("run.sweep_unreadable" in codes(curve) for curve in ivbench.read(copy.path))


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_sweep_saved_again_by_a_spreadsheet(run, copy, separator, mark):
    path = copy.sweeps[0].path
    rows = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()]
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for row in rows:
            shown = [f"{float(cell):.2E}" if re.fullmatch(r"-?0\.00\d+", cell) else cell for cell in row]
            shown = shown if row[0][0] == "#" else [cell.replace(".", mark) for cell in shown]
            csv.writer(file, delimiter=separator).writerow(shown + [""] * (len(rows[-1]) - len(row)))
    (again, *others), original = ivbench.read(copy.path), run.curves()[0]
    assert ["sweep.resaved" in codes(curve) for curve in (again, *others)] == [True] + [False] * len(others)
    assert len(again.systematics) == len(original.systematics)
    assert (again.current != original.current).any()
    assert (np.abs(again.current - original.current) <= 2 * again.s_current).all()


def test_a_zip_of_a_run(run, tmp_path):
    archive = shutil.make_archive(tmp_path / "sent", "zip", run.path.parent)
    curves = ivbench.read(archive)
    assert [len(curve.systematics) for curve in curves] == [len(curve.systematics) for curve in run.curves()]
    assert Path(curves[0].source) == Path(archive, "cell", "sweeps", run.sweeps[0].path.name)
