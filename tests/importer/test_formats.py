"""Containers, formats that identify themselves, and other packages' readers."""

import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import ivbench
from ivbench.errors import DataError
from ivbench.files.importer import preview, read_all
from ivbench.files.importer.formats.readers import added_readers
from tests.importer.samples import CLEAN, COUNT, DARK, DIM, LIGHT, J, V, assert_points, codes, rows

CASES = Path(__file__).parent / "cases"


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_an_old_workbook(calamine):
    bright, dim = ivbench.read(CASES / "workbook.xls")
    assert_points(bright)
    assert_points(dim, DIM)
    assert (dim.label, dim.area_cm2) == ("dim", 0.5)


def test_a_workbook_that_repeats_a_cell_without_end(read_text):
    with zipfile.ZipFile(CASES / "workbook.ods") as book:
        files = {name: book.read(name) for name in book.namelist()}
    endless = b'<table:table-row table:number-rows-repeated="999999"><table:table-cell '
    endless += b'table:number-columns-repeated="9999" office:value-type="float" office:value="1"/></table:table-row>'
    files["content.xml"] = files["content.xml"].replace(b"</table:table>", endless + b"</table:table>")
    with pytest.raises(DataError, match="cells, and the limit"):
        read_text(zipped(files))


def test_a_zip_is_read_like_a_folder(tmp_path):
    files = {
        "day/b10.csv": CLEAN,
        "day/b2.csv": CLEAN,
        "day/notes.txt": "hello",
        "__MACOSX/._b2.csv": "x",
        "a.png": "x",
    }
    (path := tmp_path / "day.zip").write_bytes(zipped(files | {"../../out.csv": CLEAN}))
    curves, [failure] = read_all([path])
    assert [Path(curve.source) for curve in curves] == [path / "day/b2.csv", path / "day/b10.csv", path / "out.csv"]
    assert Path(failure.source) == path / "day/notes.txt"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(zipped({"a.csv": CLEAN})[:-30], "cannot be unpacked"), (zipped({"a.png": "x"}), "no data files")],
    ids=range(2),
)
def test_a_zip_that_gives_nothing_says_why(read_text, content, cause):
    with pytest.raises(DataError, match=cause):
        read_text(content, "day.zip")


@pytest.mark.parametrize("current", [LIGHT, DARK])
@pytest.mark.parametrize("elements", ["vi", "iv", "vit", "virts", "tvi"])
def test_a_reply_to_read(read_text, current, elements):
    columns = {"v": V, "i": -current, "r": 9.91e37 + 0 * V, "t": 812 + COUNT * 0.07, "s": 21508 + 0 * V}
    reply = ",".join(f"{number:+.6E}" for number in np.column_stack([columns[one] for one in elements]).ravel())
    [curve] = read_text(reply + "\n")
    assert_points(curve, current)
    assert "current_unit.assumed" not in codes(curve)


def test_simulators_that_list_the_parts_of_the_current(read_text):
    names = "v(V)\t jtot(mA/cm2)\t j_total_rec(mA/cm2)\t j_total_gen(mA/cm2)\t jbulk(mA/cm2)\n\n"
    assert_points(*read_text("SCAPS 3.3\n" + names + rows(V, -J, 36 - J, 36, -0.9 * J, sep="\t")), J / 1e3)
    assert_points(*read_text("Vext Jext errJ P JShunt\n" + rows(V, -10 * J, 0, V * J, V, sep=" ")), J / 1e3)


PLUGIN = """
import json
from ivbench import Curve
from ivbench.files.importer import Reader

def read(path, options):
    data = json.loads(path.read_text())
    return [Curve(data["volts"], data["amps"])]

TRACER = Reader(lambda path, start: start.startswith(b'{"tracer"'), read)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(entry_points):
        (info := tmp_path / "site" / "tracer-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text("Name: tracer\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[ivbench.readers]\n{entry_points}\n")
        (info.parent / "tracer_reader.py").write_text(PLUGIN)
        monkeypatch.syspath_prepend(info.parent)
        added_readers.cache_clear()

    yield install
    added_readers.cache_clear()
    sys.modules.pop("tracer_reader", None)


def test_another_packages_reader(install, tmp_path):
    install("tracer = tracer_reader:TRACER")
    (folder := tmp_path / "data").mkdir()
    (folder / "a.json").write_text(f'{{"tracer": 1, "volts": {V.tolist()}, "amps": {LIGHT.tolist()}}}')
    (folder / "b.csv").write_text(CLEAN)
    (folder / "c.json").write_text('{"tracer": 1}')
    own, plain = ivbench.read(folder / "a.json", temperature_C=30)[0], preview(folder / "a.json").curves[0]
    assert_points(own)
    assert (own.label, own.mean_temperature_K, plain.mean_temperature_K) == ("a", 303.15, 298.15)
    curves, [failure] = read_all([folder])
    assert [curve.label for curve in curves] == ["a", "b"]
    assert "The reader 'tracer' failed" in failure.error


def test_a_broken_reader_does_not_stop_the_others(install, read_text):
    install("gone = no_such_module:READER")
    [curve] = read_text(CLEAN)
    assert "reader.broken" in codes(curve)


@pytest.mark.parametrize("headings", ["V (V),I (A)," * 120 + "\n", ""])
def test_a_wide_table_is_no_reply(read_text, headings):
    curves = read_text(headings + rows(*[V[::2], LIGHT[::2]] * 120))
    assert len(curves) == 120
    assert_points(curves[-1], LIGHT[::2], V[::2])


def test_bare_numbers_across_the_page(read_text):
    assert_points(*read_text("".join(" ".join(map(str, values)) + "\n" for values in (V, LIGHT))))
