"""Summaries of other programs' files."""

import json

import numpy as np
import pandas as pd
import pytest

import ivbench
from ivbench.parallel import Workers
from ivbench.physics.diode import Diode, current
from ivbench.present.summary import ROW_COLUMNS, cells_table, groups_table
from tests.exports import runs

VOLTS = np.linspace(-0.02, 0.62, 50)
STATED = {"area_cm2": 1.0, "irradiance_W_m2": 1000.0, "temperature_C": 25.0, "model": "one-diode"}


def write(path, amperes, reverse=False, R_sh=2000.0):
    path.parent.mkdir(exist_ok=True)
    noise = np.random.default_rng(len(path.name)).normal(0, 2e-6, len(VOLTS))
    points = np.column_stack([VOLTS, current(Diode(amperes, 1e-9, 1.3, R_s=0.5, R_sh=R_sh), VOLTS, 298.15) + noise])
    np.savetxt(path, points[::-1] if reverse else points, delimiter=",", header="V (V),I (A)")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    for name, amperes in {"c1": 0.030, "c2": 0.032, "c3": 0.031, "c4": 0.0005, "c5": 0.0}.items():
        write(folder / "control" / f"{name}.csv", amperes)
    write(folder / "control" / "c1_dark.csv", 0.0)
    write(folder / "new ETL" / "e1_fwd.csv", 0.034)
    write(folder / "new ETL" / "e1_rev.csv", 0.036, reverse=True)
    write(folder / "new ETL" / "=e2.csv", 0.033)
    return folder


@pytest.fixture(scope="module")
def summary(day):
    return ivbench.summary(day, **STATED)


def test_rows_come_best_first_and_the_dead_last(summary):
    rows = summary.to_dict()["rows"]
    assert [row["sample"] for row in rows] == ["e1", "e1", "=e2", "c2", "c3", "c1", "c4", "c5"]
    assert [(row["group"], row["direction"]) for row in rows[:2]] == [("new ETL", "reverse"), ("new ETL", "forward")]
    assert [row["state"] for row in rows[-3:]] == ["ok", "dead", "dead"]
    assert rows[0]["hysteresis"]["index"] == pytest.approx(1 - 0.034 / 0.036, abs=0.005)
    assert ROW_COLUMNS["R_s"].read(summary.rows[0]) == pytest.approx(0.5, rel=0.02)


def test_two_scans_are_one_cell_and_the_dead_are_counted_but_not_averaged(summary):
    new, control = summary.to_dict()["groups"]
    assert [(one["name"], one["count"], one["dead"]) for one in (new, control)] == [
        ("new ETL", 2, 0),
        ("control", 5, 2),
    ]
    assert new["metrics"]["Jsc_mA_cm2"]["mean"] == pytest.approx(34.0, rel=1e-3)
    spread = control["metrics"]["Jsc_mA_cm2"]
    assert [spread[key] for key in ("best", "mean", "sd")] == pytest.approx([32.0, 31.0, 1.0], rel=2e-3)
    assert groups_table(summary).column("Dead") == ["–", "2"]
    assert cells_table(summary).column("Problem")[-2:] == ["dead", "dead"]


def test_an_impossible_cell_is_neither_best_nor_averaged(day):
    curves = [ivbench.read(day / "control" / f"c{n}.csv", irradiance_W_m2=1000.0, area_cm2=1.0)[0] for n in (1, 2, 3)]
    found = ivbench.summary([curves[0].replace(area_cm2=0.1), *curves[1:]], model="one-diode")
    assert [(cell.name, cell.state) for cell in found.cells] == [("c2", "ok"), ("c3", "ok"), ("c1", "unusable")]
    assert found.groups[0].spreads["efficiency"].cells == 2


def test_cells_with_no_area_are_ranked_by_power_and_that_is_said(day):
    found = ivbench.summary(day / "control", model="one-diode")
    assert (found.merit, found.cells[0].name) == ("Pmp_W", "c2")
    assert "summary.no_area" in [one.code for one in found.findings]


def test_a_file_with_no_diode_is_a_dead_cell_and_a_sound_cell_in_unknown_light_is_not(day, tmp_path):
    flat = np.column_stack([VOLTS, 3e-9 + np.random.default_rng(1).normal(0, 1e-11, len(VOLTS))])
    np.savetxt(tmp_path / "open.csv", flat, delimiter=",", header="V (V),I (A)")
    write(tmp_path / "indoors.csv", 0.0005, R_sh=1e5)
    for number in range(3):
        write(tmp_path / f"c{number}.csv", 0.03)
    found = ivbench.summary(tmp_path, resistances=False)
    assert [(cell.name, cell.state) for cell in found.cells[-2:]] == [("indoors", "ok"), ("open", "dead")]
    assert not found.failures


def test_a_real_file_of_pixels_with_dark_and_light_scans(shared_data):
    found = ivbench.summary(shared_data / "field" / "hzb_6pixel_dark_light.jv.txt", model="one-diode")
    assert sorted(cell.rows[0].identity.pixel for cell in found.cells) == list("abcdef")
    assert len(found.rows) == 12


def test_the_command_writes_files_that_name_each_cell_and_survives_a_bad_input(day, tmp_path, capsys):
    (bad := tmp_path / "notes.txt").write_text("no curve here", encoding="utf-8")
    outputs = [part for suffix in ("csv", "xlsx", "pdf") for part in ("--out", tmp_path / f"day.{suffix}")]
    flags = ["--area", "1", "--irradiance", "1000", "--u-irradiance", "0.01", "--u-area", "0.005"]
    flags += ["--model", "one-diode", "--json"]
    assert runs.ivbench("summary", day, bad, *flags, *outputs) == 1
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    best = printed["rows"][0]["metrics"]["efficiency"]
    assert best["sigma_systematic"] / best["value"] == pytest.approx(np.hypot(0.0106, 0.005), rel=0.02)
    table = pd.read_csv(tmp_path / "day.csv")
    assert (table["sample"][2], table.state.iloc[-1], table.efficiency[0]) == (
        "'=e2",
        "failed",
        pytest.approx(best["value"]),
    )
    assert list(pd.read_excel(tmp_path / "day.xlsx", "Groups")["count"]) == [2, 5]
    text = runs.pdf_text(tmp_path / "day.pdf")
    assert [name for name in ("e1", "=e2", "c1", "c2", "c3", "c4", "c5", "new ETL") if name not in text] == []


def test_a_percentage_is_not_taken_for_a_fraction(day, capsys):
    assert runs.ivbench("summary", day, "--u-irradiance", 2) == 2
    assert "0.02" in capsys.readouterr().err


def test_helpers_give_the_results_in_order():
    with Workers(2) as workers:
        assert workers.map(abs, range(-500, 0), "Working") == list(range(500, 0, -1))
