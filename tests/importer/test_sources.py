"""Folders, failures, limits, options and the preview."""

import pytest

import ivbench
from ivbench.errors import DataError, UsageError
from ivbench.files.importer import ImportOptions, preview, read_all
from ivbench.files.importer.layout import limits
from tests.importer.samples import CLEAN, COUNT, DIM, LIGHT, V, assert_points, rows


def test_a_batch_goes_on_past_a_bad_file(tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("cell10.csv", "cell2.csv", "more/cell1.csv", "plot.png", ".hidden", "~$open.xlsx"):
        (tmp_path / name).write_text(CLEAN, encoding="utf-8")
    (tmp_path / "cell3.csv").write_text("nothing here", encoding="utf-8")
    seen = []
    curves, [failure] = read_all([tmp_path], progress=lambda stage, done, total: seen.append((done, total)))
    assert [curve.label for curve in curves] == ["cell2", "cell10", "cell1"]
    assert failure.source == str(tmp_path / "cell3.csv")
    assert seen[-1] == (4, 4)
    assert len(ivbench.read(tmp_path / "cell1*.csv")) == 1
    with pytest.raises(DataError, match=r"cell3\.csv"):
        ivbench.read(tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("V,I\n", "at least 3 rows"),
        ("V,I\n0,1\n0.5,0\n", "at least 3 rows"),
        (rows(V), "one column"),
        ("V,I\n" + rows(V, 0.1), "'I' is constant"),
        ("Wavelength (nm),EQE (%)\n" + rows(300 + 10 * COUNT, 80 - V), "No two columns"),
        ("Time (s),Current (A)\n" + rows(COUNT / 3, LIGHT), "No two columns"),
        ('{"voltage": [0, 0.1, 0.2], "current": [1, 0.9, 0]}', "JSON or XML"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "binary"),
        (b"PK\x03\x04 broken", "xlsx"),
    ],
    ids=range(10),
)
def test_what_is_no_curve_says_why(read_text, content, cause):
    with pytest.raises(DataError, match=cause):
        read_text(content)


def test_a_broken_old_workbook_says_why(read_text, calamine):
    with pytest.raises(DataError, match="Save it as"):
        read_text(b"\xd0\xcf\x11\xe0")


def test_missing_file_and_empty_folder(tmp_path):
    _, failures = read_all([tmp_path / "gone.csv", tmp_path, "x" * 5000])
    assert ["no such file" in failures[0].error, "no data files" in failures[1].error] == [True, True]
    assert len(failures) == 3


def test_limits_on_size(tmp_path, read_text):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * limits.MAX_BYTES)
    with pytest.raises(DataError, match="400 MB, and the limit is 200"):
        ivbench.read(tmp_path / "huge.csv")
    with pytest.raises(DataError, match="rows, and the limit"):
        read_text("1,2\n" * (limits.MAX_ROWS + 1))


@pytest.mark.parametrize(
    "options",
    [{"cells": 0}, {"area_cm2": -1}, {"s_current": -1}, {"current_unit": "V"}, {"encoding": "x"}, {"temprature_C": 3}],
)
def test_wrong_options(read_text, options):
    with pytest.raises(UsageError):
        read_text(CLEAN, **options)


def test_one_curve_of_several(read_text):
    text = "V,I a,I b\n" + rows(V, LIGHT, DIM)
    assert_points(*read_text(text, curve="b"), DIM)
    with pytest.raises(DataError, match="1 'a', 2 'b'"):
        read_text(text, curve="c")


def test_the_previews_guesses_are_options_that_change_nothing(tmp_path):
    path = tmp_path / "cell.txt"
    path.write_text("Title\nI (mA);U\n" + rows(-1e3 * LIGHT, V, sep=";").replace(".", ","), encoding="utf-8")
    shown = preview(path)
    assert (shown.lines[0], shown.column_names, shown.rows[0][1]) == ("Title", ["I (mA)", "U"], "-0,1")
    assert shown.guesses.items() >= {"voltage_column": 2, "photocurrent": "negative", "decimal": "comma"}.items()
    [curve] = preview(path, ImportOptions(**shown.guesses)).curves
    assert_points(curve)
    assert curve.notes == ()


def test_the_preview_shows_the_rows_of_a_file_that_fails(tmp_path):
    path = tmp_path / "cell.txt"
    path.write_text(rows(COUNT * 0.5, V + 0.1, LIGHT), encoding="utf-8")
    shown = preview(path)
    assert "voltage_column" in shown.error_options
    assert (len(shown.rows[0]), shown.curves) == (3, ())
